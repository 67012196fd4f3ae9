"""Messages advise in Python's terms. This rewords them for the command line."""

import re
from dataclasses import replace

from pmg_spinspg.workflows.record import BatchRecord

_REWORDINGS = {
    # A file that has final moments is told of them before it gets this far.
    r"the (atoms have|structure has) no magnetic moments: .*": (
        "has no magnetic moments; to list the magnetic orders that it could have, add "
        "--candidates --moments ELEMENT=MUB"
    ),
    r'magmoms="final"': "--magmoms final",
    r"with block=(, or with the command's --block)?": "with --block",
    r"slab=\S+ \((--slab \w+)\)": r"\1",
    r"\bsymprec=([-\d.e]+), mag_symprec=": r"--symprec \1 --mag-symprec ",
    r'"auto" as both tolerances': "--symprec auto --mag-symprec auto",
    r'\bmag_symprec="auto"': "--mag-symprec auto",
    r'\bsymprec="auto"': "--symprec auto",
    r"\b(see|Pass the) spin_axis": r"\1 --spin-axis",
    r"; read it yourself and pass .*": "",
}


def with_command_advice(record: BatchRecord) -> BatchRecord:
    error = record.error and reworded(record.error)
    return replace(record, error=error, warnings=tuple(map(reworded, record.warnings)))


def reworded(message: str) -> str:
    for pattern, wording in _REWORDINGS.items():
        message = re.sub(pattern, wording, message)
    return message
