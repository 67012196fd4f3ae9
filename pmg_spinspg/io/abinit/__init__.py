"""ABINIT's inputs and outputs."""

from pmg_spinspg.io.base.format import Format, lazy_reader

FORMATS = (
    Format(
        lazy_reader("abinit.runs", "input_contents"),
        names=r".*\.abi",
        sign=r"(?i)^[^#!\n]*?(?<!\S)(znucl[0-9?]*+[\s=]++[0-9*#!]"
        r'|structure[\s=]++"(abifile|abivars|poscar):)',
        listed=r".*\.abi",
        listed_if_signed=r".*\.in",
        has_blocks=True,
        program="ABINIT",
    ),
    Format(
        lazy_reader("abinit.runs", "output_contents"),
        names=r".*\.abo[a-z0-9]{0,4}",
        sign=r"^\.Version ++[0-9]\S*+ ++of ABINIT\b|^ *+-outvars: echo values",
        listed=r".*\.abo",
        listed_if_signed=r".*\.out",
        has_blocks=True,
        program="ABINIT",
        is_output=True,
    ),
)
