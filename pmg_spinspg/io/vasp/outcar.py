"""The last table of moments in an OUTCAR, found in one pass with little memory."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.expressions import fortran_number
from pmg_spinspg.io.base.text import excerpt, iter_text, warn
from pmg_spinspg.io.vasp.incar import Incar

MAX_OUTCAR_BYTES = 4 * 2**30

_TITLE = "magnetization ({})"
_CHARACTERS_PER_SITE = 600
_NUMBER = r" *+(-?[0-9]{1,9}(?:\.[0-9]*+)?)"
_SETTINGS = {
    "noncollinear": re.compile(r"LNONCOLLINEAR *= *\.?([TF])"),
    "spiral": re.compile(r"LSPIRAL *= *\.?([TF])"),
    "counts": re.compile(r"ions per type *=([ 0-9]+)"),
    "frame": re.compile(
        r"from SAXIS to cartesian coordinates\s++-++"
        + 3 * rf"\s*+{_NUMBER} m_x{_NUMBER} m_y{_NUMBER} m_z"
    ),
}
# The INCAR is echoed as it was written, so its own reader takes the value.
_SAXIS_ECHO = re.compile(r"(?:^|;)[ \t]*+(SAXIS[ \t]*+=[^;\n]*+)", re.IGNORECASE | re.MULTILINE)
# The settings are printed before the first electronic step.
_STEP = "- Iteration "


@dataclass(frozen=True)
class FinalMoments:
    values: NDArray[np.float64]  # (n,), or (n, 3) in the spinor frame
    frame: NDArray[np.float64] | None  # spinor frame to Cartesian, if the file states it
    counts: list[int] | None  # ions of each type, if the file states them


def read_outcar(path: Path, site_count: int) -> FinalMoments | None:
    """None if the file has no table of moments."""
    settings: dict[str, tuple[str, ...]] = {}
    tail, overlap, tail_line, line = "", "", 0, 1
    in_header, steps_follow = True, False
    saxis_echo = None
    for piece in iter_text(path, MAX_OUTCAR_BYTES):
        if in_header:
            for name, pattern in _SETTINGS.items():
                if match := pattern.search(overlap + piece):
                    settings[name] = match.groups()
            if match := _SAXIS_ECHO.search(re.sub(r"[#!].*", "", piece)):
                saxis_echo = match[1], line + match.string.count("\n", 0, match.start())
            overlap, in_header = (overlap + piece[-1000:])[-1000:], _STEP not in piece
        start = piece.rfind(_TITLE.format("x"))
        if start >= 0:
            tail, tail_line, steps_follow = piece[start:], line + piece.count("\n", 0, start), False
        elif tail and len(tail) < 10_000 + _CHARACTERS_PER_SITE * site_count:
            tail += piece
        steps_follow = steps_follow or piece.find(_STEP, max(start, 0)) >= 0
        line += piece.count("\n")
    if not tail:
        return None
    if settings.get("spiral") == ("T",):
        raise FileFormatError(f"{path}, LSPIRAL: a spin spiral is incommensurate with its cell")
    if steps_follow:
        warn(f"{path}: the run went on after its last table of moments, on line {tail_line}")

    is_vector = settings.get("noncollinear") == ("T",) or _TITLE.format("y") in tail
    columns = [
        _totals(path, tail, tail_line, axis, site_count) for axis in ("xyz" if is_vector else "x")
    ]
    frame = None
    if "frame" in settings:
        frame = np.array(settings["frame"], dtype=float).reshape(3, 3)
    elif is_vector and saxis_echo:
        frame = Incar(path, *saxis_echo).spin_frame()
    counts = None
    if "counts" in settings:
        counts = [int(word[:12]) for word in settings["counts"][0].split()]
    return FinalMoments(np.array(columns).T if is_vector else np.array(columns[0]), frame, counts)


def _totals(path: Path, tail: str, tail_line: int, axis: str, site_count: int) -> list[float]:
    """The last column of one table."""
    title = _TITLE.format(axis)
    start = tail.find(title)
    if start < 0:
        raise FileFormatError(f"{path}, line {tail_line}: the table '{title}' is missing")
    first_line = tail_line + tail.count("\n", 0, start)
    totals: list[float] = []
    width = None
    *lines, unfinished = tail[start:].split("\n")
    # A last line with no line end is whole only if it has VASP's three decimals.
    if re.search(r"\.[0-9]{3}\s*$", unfinished[-20:]):
        lines.append(unfinished)
    for number, line in enumerate(lines[1:], start=first_line + 1):
        words = line.split()
        if line.lstrip().startswith("# of ion"):
            width = len(words) - 2
        elif words and words[0].isdigit():
            width = width or len(words)
            value = fortran_number(words[-1])
            if value is None or len(words) != width or words[0] != str(len(totals) + 1):
                raise FileFormatError(
                    f"{path}, line {number}, {title}: {excerpt(line.strip())} is damaged"
                )
            totals.append(value)
        elif words and (totals or not words[0].startswith("--")):
            break
    if len(totals) != site_count:
        raise FileFormatError(
            f"{path}, line {first_line}, {title}: has {len(totals)} rows, "
            f"but there are {site_count} sites"
        )
    return totals
