"""The inputs and outputs of pw.x, the main program of Quantum ESPRESSO."""

from pmg_spinspg.io.base.format import Format, lazy_reader

FORMATS = (
    Format(
        lazy_reader("espresso.inputs", "input_contents"),
        names=r".*\.pwi",
        sign=r"(?i)^[ \t/]*+[&$]system\b",
        listed=r".*\.pwi",
        listed_if_signed=r".*\.in",
        program="pw.x",
    ),
    Format(
        lazy_reader("espresso.outputs", "output_contents"),
        names=r".*\.pwo",
        sign=r"^ *+Program PWSCF\b",
        listed=r".*\.pwo",
        listed_if_signed=r".*\.out",
        program="pw.x",
        is_output=True,
    ),
)
