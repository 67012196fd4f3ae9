"""POSCAR and CONTCAR.

pymatgen's reader is not used: it takes seconds to import, knows neither three scale factors nor
Fortran exponents, and builds as many atoms as a damaged count asks for.
"""

import re
from itertools import takewhile
from pathlib import Path

import numpy as np
from pymatgen.core import DummySpecies

from pmg_spinspg.core.base.cell import MAX_SITES
from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.elements import Occupant, occupant_named
from pmg_spinspg.io.base.expressions import fortran_number
from pmg_spinspg.io.base.text import MAX_ITEMS, check_site_count, excerpt, read_text, warn
from pmg_spinspg.io.vasp.incar import listed_moments
from pmg_spinspg.io.vasp.ions import Ions, potential_in

_COUNT = re.compile(r"[0-9]{1,12}")
_MAGMOM = re.compile(r"^[ \t#!]*+MAGMOM[ \t]*+=((?>[^\n]|\n[ \t#!]*+(?=[-+.0-9]))*+)", re.I | re.M)


class _Lines:
    """The words of each line after the title, without comments and blank lines."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        # A CHGCAR goes on for millions of lines.
        self.lines = text.split("\n", MAX_ITEMS)[:MAX_ITEMS]
        self.number = 1

    def error(self, problem: str) -> FileFormatError:
        return FileFormatError(f"{self.path}, line {self.number}: {problem}")

    def words(self, what: str) -> list[str]:
        while self.number < len(self.lines):
            self.number += 1
            line = self.lines[self.number - 1].partition("#")[0].partition("!")[0]
            if words := line.split(maxsplit=MAX_SITES):
                return words
        raise self.error(f"the file ends before {what}")

    def vector(self, words: list[str], what: str) -> list[float]:
        numbers = [number for word in words[:3] if (number := fortran_number(word)) is not None]
        if len(numbers) != 3:
            raise self.error(f"{what} should be three numbers, not {excerpt(' '.join(words))}")
        return numbers


class Poscar:
    def __init__(self, path: Path, text: str, potcar: Path | None) -> None:
        """`potcar` names the elements if the file is in the VASP 4 layout, which does not."""
        self._lines = lines = _Lines(path, text)
        scale, cell = _cell(lines)
        names, counts, words = _groups(lines)
        self._has_flags = words[0][0] in "sS"
        if self._has_flags:
            words = lines.words("the positions")
        if not words[0][0].isalpha():
            raise lines.error("'Direct' or 'Cartesian' is missing")
        first_line, positions, self._extras = lines.number, [], []
        for _ in range(sum(counts)):
            positions.append(lines.vector(row := lines.words("the last position"), "a position"))
            self._extras.append(row[6 if self._has_flags else 3 :][:8])
        _check_position_block(lines, first_line)
        fractional = np.array(positions) @ (
            np.linalg.inv(cell) if words[0][0] in "cCkK" else np.eye(3)
        )
        # VASP 6 writes each potential's name, a slash and a hash.
        potentials = [name.partition("/")[0] for name in names if "/" in name]
        elements = _elements(lines, names, len(counts), potcar)
        self.ions = Ions(path, cell * scale, fractional, counts, elements, potentials)

    def moments(self) -> np.ndarray | None:
        """FindSpinGroup's MAGMOM after the positions, or IRSSG's three further columns."""
        lines = self._lines
        if listed := _MAGMOM.search("\n".join(lines.lines[lines.number :])):
            values = re.sub(r"\n[ \t#!]*+", " ", re.sub(r"(?<=\S)[ \t]*+[#!].*", "", listed[1]))
            return listed_moments(lines.path, values, len(self._extras))
        rows = [
            list(takewhile(lambda value: value is not None, map(fortran_number, words)))
            for words in self._extras
        ]
        if not any(len(row) == 3 for row in rows):
            return None
        for site, (row, words) in enumerate(zip(rows, self._extras, strict=True), 1):
            if len(row) != 3 and words and not words[0][0].isalpha():
                raise FileFormatError(
                    f"{lines.path}: the moment of atom {site}, {excerpt(' '.join(words))}, "
                    "is not three numbers"
                )
        return np.array([row or [0.0] * 3 for row in rows])


def _cell(lines: _Lines) -> tuple[np.ndarray, np.ndarray]:
    words = lines.words("the scale factor")
    factors = [fortran_number(word) for word in words[:3]]
    if len(factors) < 2 or factors[1] is None:
        factors = factors[:1]
    scale = np.array(factors, dtype=float)
    if not ((len(scale) == 1 and abs(scale[0]) > 0) or (len(scale) == 3 and (scale > 0).all())):
        raise lines.error(f"{excerpt(' '.join(words))} is no scale factor")
    cell = np.array([lines.vector(lines.words("the cell"), "a cell vector") for _ in range(3)])
    volume = abs(np.linalg.det(cell))
    if volume < 1e-12:
        raise lines.error("the cell has no volume")
    return np.cbrt(-scale / volume) if scale[0] < 0 else scale, cell


def _groups(lines: _Lines) -> tuple[list[str], list[int], list[str]]:
    """The name and the number of each group's atoms, and the words of the line after them."""
    names: list[str] = []
    while not _COUNT.fullmatch((words := lines.words("the atom counts"))[0]):
        if not words[0][0].isalpha():
            raise lines.error(f"{excerpt(words[0])} is neither an element nor an atom count")
        names += words
    counts: list[int] = []
    while _COUNT.fullmatch(words[0]):
        for word in words:
            if word[0].isalpha():
                break
            if not _COUNT.fullmatch(word):
                raise lines.error(f"{excerpt(word)} is no atom count")
            counts.append(int(word))
        words = lines.words("the positions")
    check_site_count(lines.path, sum(counts))
    if not sum(counts) or (names and len(names) != len(counts)):
        raise lines.error(f"the counts {excerpt(counts)} do not fit the elements {excerpt(names)}")
    return names, counts, words


def _check_position_block(lines: _Lines, first_line: int) -> None:
    """A wrong count would drop atoms, or take a CONTCAR's velocities for positions."""
    blank = [not line.strip() for line in lines.lines[first_line : lines.number]]
    is_double_spaced = any(not line.strip() for line in lines.lines[1:first_line])
    if any(blank[blank.index(False) :]) and not is_double_spaced:
        raise lines.error("a blank line comes before the last position; is a count too large?")
    following = "".join(lines.lines[lines.number : lines.number + 1]).split()[:3]
    if len(following) == 3 and all(fortran_number(word) is not None for word in following):
        raise lines.error("more positions follow than the atom counts add up to")


def _elements(lines: _Lines, names: list[str], count: int, potcar: Path | None) -> list[Occupant]:
    if not names and potcar is not None and len(titles := potcar_titles(potcar)) == count:
        return [potential_in(potcar, title)[0] for title in titles]
    if len(names) != count:
        names = lines.lines[0].split()[:count]
        if len(names) != count or not all(occupant_named(name)[1] for name in names):
            warn(f"{lines.path}: names no elements, so each group of atoms gets a placeholder")
            return [DummySpecies(f"X{index + 1}") for index in range(count)]
    return elements_named(lines.path, names)


def potcar_titles(path: Path) -> list[str]:
    return re.findall(r"TITEL *=(.*)", read_text(path))


def elements_named(path: Path, names: list[str]) -> list[Occupant]:
    elements = []
    for name in names:
        element, is_exact = occupant_named(name)
        if element is None:
            raise FileFormatError(f"{path}: {excerpt(name)} names no element")
        if not is_exact:
            warn(f"{path}: read {excerpt(name)} as {element.symbol}")
        elements.append(element)
    return elements
