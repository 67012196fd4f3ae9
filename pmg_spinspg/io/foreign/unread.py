"""Formats that nothing here reads, known only so that a refusal can name them."""

import re
from pathlib import Path

from pmg_spinspg.errors import FileFormatError

_SIGNS = {
    "an OpenMX file": r"^[ \t]*+<Atoms\.SpeciesAndCoordinates",
    "a SIESTA input": r"^[ \t]*+%block[ \t]++(AtomicCoordinatesAnd|Chemical.?Species)",
    "a CP2K input": r"\A(?! *+# Version information)(?s:.*?)^[ \t]*+&FORCE_EVAL\b",
    "an ABACUS STRU file": r"^[ \t]*+LATTICE_CONSTANT\b",
    "an Elk input": r"^avec[ \t]*+$",
    "a FLEUR input": r"<fleurInput\b",
    "a FullProf control file": r"^! ?Job ++Npr ++Nph",
    "the XML output of Quantum ESPRESSO": r"<qes:espresso\b",
    "an output of Quantum ESPRESSO, but not of pw.x": r"^ {5}Program \S++ v\.\S++.* starts on",
    "the output of one of ABINIT's tools": r"^\.Version ++[0-9]\S*+ ++of [A-Z]",
}


def refuse_unread_format(path: Path, text: str) -> None:
    for name, sign in _SIGNS.items():
        if re.search(sign, text[:100_000], re.IGNORECASE | re.MULTILINE):
            raise FileFormatError(
                f"{path}: is {name}, which is not read; save the crystal and its moments as magCIF "
                "or extended XYZ"
            )
