"""The moments of a GPAW log. ASE gives one set, whichever it saw last, as initial and final."""

import re
from itertools import takewhile
from pathlib import Path

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.expressions import fortran_number


def _last_step(text: str) -> str:
    return text.lower().rpartition("\npositions:\n")[2]


def has_final_moments(text: str) -> bool:
    return "\nlocal magnetic moments" in _last_step(text)


def starting_moments(path: Path, text: str) -> list[float | None] | None:
    """The z components that follow the positions, if the log is new enough to print them."""
    lines = (re.sub("[(,)]", " ", line).split() for line in _last_step(text).split("\n"))
    rows = list(takewhile(lambda words: len(words) >= 5, lines))
    if not any(words[5:] for words in rows):
        return None
    if any(len(words) not in (6, 8) for words in rows):
        raise FileFormatError(f"{path}: the last table of positions is damaged")
    return [fortran_number(words[-1]) for words in rows]
