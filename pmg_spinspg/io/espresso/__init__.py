"""The inputs and outputs of pw.x, the main program of Quantum ESPRESSO."""

from pmg_spinspg.io.base.contents import Contents
from pmg_spinspg.io.base.format import File, Format


def _read_input(file: File) -> Contents:
    from pmg_spinspg.io.espresso.inputs import input_contents

    return input_contents(file.path, file.text)


def _read_output(file: File) -> Contents:
    from pmg_spinspg.io.espresso.outputs import output_contents

    return output_contents(file.path, file.text)


FORMATS = (
    Format(
        _read_input,
        names=r".*\.pwi",
        sign=r"(?i)^[ \t]*+&system\b",
        listed=r".*\.pwi",
        listed_if_signed=r".*\.in",
    ),
    Format(
        _read_output,
        names=r".*\.pwo",
        sign=r"^ *+Program PWSCF\b",
        listed=r".*\.pwo",
        listed_if_signed=r".*\.out",
    ),
)
