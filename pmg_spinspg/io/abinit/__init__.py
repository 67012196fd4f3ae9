"""ABINIT's inputs and outputs."""

from pmg_spinspg.io.base.contents import Contents
from pmg_spinspg.io.base.format import File, Format


def _read_input(file: File) -> Contents:
    from pmg_spinspg.io.abinit.runs import input_contents

    return input_contents(file)


def _read_output(file: File) -> Contents:
    from pmg_spinspg.io.abinit.runs import output_contents

    return output_contents(file)


FORMATS = (
    Format(
        _read_input,
        names=r".*\.abi",
        sign=r"(?i)^[^#!\n]*?(?<!\S)znucl[\s=]++[0-9]",
        listed=r".*\.abi",
        listed_if_signed=r".*\.in",
        has_blocks=True,
    ),
    Format(
        _read_output,
        names=r".*\.abo[a-z0-9]{0,4}",
        sign=r"^\.Version ++[0-9]\S*+ ++of ABINIT\b|^ *+-outvars: echo values",
        listed=r".*\.abo",
        listed_if_signed=r".*\.out",
        has_blocks=True,
    ),
)
