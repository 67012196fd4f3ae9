"""The last table of moments in an OUTCAR and its geometry, found in one pass with little memory."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pmg_spinspg.errors import FileFormatError, SizeLimitError
from pmg_spinspg.io.base.calculation import checked_cell
from pmg_spinspg.io.base.elements import Occupant
from pmg_spinspg.io.base.expressions import fortran_number
from pmg_spinspg.io.base.text import (
    MAX_FILE_BYTES,
    bounded,
    check_site_count,
    excerpt,
    iter_text,
    warn,
)
from pmg_spinspg.io.vasp.incar import SPECIES_TAGS, Incar
from pmg_spinspg.io.vasp.ions import Ions, potential_in

MAX_OUTCAR_BYTES = 4 * 2**30

_TITLE = "magnetization ({})"
_STEP = "- Iteration "
_CELL = "direct lattice vectors"
_POSITIONS = "TOTAL-FORCE (eV/Angst)"
_FIRST_POSITIONS = "position of ions in fractional coordinates"
# Fixed-width numbers can run together.
_NUMBER = r" *+(-?[0-9]{1,9}(?:\.[0-9]{0,9})?)"
_FRAME = re.compile(
    r"from SAXIS to cartesian coordinates\s++-++"
    + 3 * rf"\s*+{_NUMBER} m_x{_NUMBER} m_y{_NUMBER} m_z"
)
# The INCAR is echoed as it was written, so its own reader takes the value.
_SAXIS_ECHO = re.compile(r"(?:^|;)[ \t]*+(SAXIS[ \t]*+=[^;\n]*+)", re.IGNORECASE | re.MULTILINE)


class _Part(NamedTuple):
    """The header, or one electronic step with all that is printed before the next."""

    text: str
    line: int

    def ionic_step(self) -> int:
        number = re.match(rf"{_STEP} *+([0-9]{{1,9}})", self.text)
        return int(number[1]) if number else 1


def _parts(path: Path) -> Iterator[_Part]:
    held, line = "", 1
    for piece in iter_text(path, MAX_OUTCAR_BYTES):
        first, *others = piece.split(_STEP)
        held += first
        if len(held) > MAX_FILE_BYTES:
            raise SizeLimitError(
                f"{path}: one step is past the limit of {MAX_FILE_BYTES >> 20} MiB"
            )
        for other in others:
            yield _Part(held, line)
            held, line = _STEP + other, line + held.count("\n")
    yield _Part(held, line)


class Outcar:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._table: _Part | None = None
        for index, part in enumerate(bounded(path, _parts(path), "electronic steps")):
            if index == 0:
                self._header = cell = positions = part
            cell = part if _CELL in part.text else cell
            positions = part if _POSITIONS in part.text else positions
            # A relaxation may go on after its last table, whose geometry is the one to keep.
            if (has_table := _TITLE.format("x") in part.text) or self._table is None:
                self._geometry = cell, positions
                self._table = part if has_table else None
        self.has_moments, self._goes_on = self._table is not None, self._table is not part
        self._is_finished = "General timing" in part.text
        counts = self._setting("ions per type", "[ 0-9]+").split()
        self.counts = [int(word[:12]) for word in counts]
        check_site_count(path, sum(self.counts))

    def _setting(self, name: str, value: str) -> str:
        """As VASP took it, which it prints after its echo of the INCAR."""
        return "".join(re.findall(rf"{name} *= *({value})", self._header.text)[-1:])

    def species_settings(self, count: int) -> list[dict[str, float | str]]:
        tags = {tag: self._setting(tag, "[-. 0-9]+") for tag in SPECIES_TAGS}
        tags["LDAU"] = "T" if "for each species LDAUU" in self._header.text else "F"
        text = "\n".join(f"{tag} = {value}" for tag, value in tags.items() if value)
        return Incar(self.path, text, None, SPECIES_TAGS).species_settings(count)

    def ions(self, like: Ions | None = None) -> Ions | None:
        """The geometry of the last moments, or else the last one. None if the file lacks a part.

        `like` gives the elements if the file does not.
        """
        cell, positions = (part.text for part in self._geometry)
        title = _POSITIONS if _POSITIONS in positions else _FIRST_POSITIONS
        groups = self._groups() or (like and (like.counts, like.elements, like.potentials))
        if not groups or _CELL not in cell or title not in positions:
            return None
        step = (self._table or self._header).ionic_step()
        if step > self._geometry[1].ionic_step() and not self._is_finished:
            warn(
                f"{self.path}: ends before the positions of its last moments; "
                "those of the step before are read"
            )
        if self._setting("IBRION", "-?[0-9]+") in ("5", "6"):
            warn(f"{self.path}, IBRION: in a run of finite differences, the last step is displaced")
        lattice = checked_cell(self.path, self._rows(cell, _CELL, 3))
        rows = self._rows(positions, title, sum(groups[0]))
        fractional = rows @ np.linalg.inv(lattice) if title == _POSITIONS else rows
        return Ions(self.path, lattice, fractional, *groups)

    def _groups(self) -> tuple[list[int], list[Occupant], list[str]] | None:
        titles = re.findall(r"(?m)^ *+POTCAR:(.*)", self._header.text)[: len(self.counts)]
        if not sum(self.counts) or len(titles) < len(self.counts):
            return None
        potentials = [potential_in(self.path, title) for title in titles]
        return self.counts, [pair[0] for pair in potentials], [pair[1] for pair in potentials]

    def _rows(self, text: str, title: str, count: int) -> NDArray[np.float64]:
        """The first three columns of the last table with this title."""
        table = re.sub(r"\A.*\n(?: *--+ *\n)?", "", text[text.rfind(title) :])
        columns = 3 * r" *+(-?[0-9]{1,9}\.[0-9]{1,9}+)"
        rows = [re.match(columns, line) for line in table.split("\n", count)[:-1]]
        if len(rows) < count or not all(rows):
            raise FileFormatError(f"{self.path}: the table under '{title}' is damaged or cut short")
        return np.array([row.groups() for row in rows if row], dtype=float)

    def moments(self, site_count: int) -> tuple[NDArray[np.float64], NDArray[np.float64] | None]:
        """Scalars, or vectors in the spinor frame; and that frame, if the file states it."""
        assert self._table is not None
        path, header, (text, line) = self.path, self._header.text, self._table
        start = text.rfind(_TITLE.format("x"))
        tail, line = text[start:], line + text.count("\n", 0, start)
        if self._setting("LSPIRAL", r"\.?[TF]").endswith("T"):
            raise FileFormatError(f"{path}, LSPIRAL: a spin spiral is incommensurate with its cell")
        Incar(path, "VCA = " + self._setting("VCA", "[. 0-9]+"), None).refuse_mixture()
        if self._goes_on:
            warn(f"{path}: the run went on after its last table of moments, on line {line}")
        if not (
            self._setting("LNONCOLLINEAR", r"\.?[TF]").endswith("T") or _TITLE.format("y") in tail
        ):
            return np.array(_totals(path, tail, line, "x", site_count)), None
        vectors = np.array([_totals(path, tail, line, axis, site_count) for axis in "xyz"]).T
        if frame := _FRAME.search(header):
            return vectors, np.array(frame.groups(), dtype=float).reshape(3, 3)
        if echo := _SAXIS_ECHO.search(re.sub(r"[#!].*", "", header)):
            return vectors, Incar(
                path, echo[1], 1 + echo.string.count("\n", 0, echo.start())
            ).spin_frame()
        return vectors, None


def _totals(path: Path, tail: str, tail_line: int, axis: str, site_count: int) -> list[float]:
    """The last column of one table."""
    title = _TITLE.format(axis)
    start = tail.find(title)
    if start < 0:
        raise FileFormatError(f"{path}, line {tail_line}: the table '{title}' is missing")
    first_line = tail_line + tail.count("\n", 0, start)
    totals: list[float] = []
    width = None
    *lines, unfinished = tail[start:].split("\n", site_count + 20)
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
