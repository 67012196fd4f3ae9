"""The cards of pw.x, which its outputs print as its inputs give them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from pmg_spinspg.core.base.cell import MAX_SITES
from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.calculation import BOHR, checked_cell
from pmg_spinspg.io.base.expressions import fortran_expression
from pmg_spinspg.io.base.text import bounded, excerpt, words_of

_CARD = re.compile(
    r"(?im)^[ \t]*+(atomic_(?:species|positions|velocities|forces)|(?:ref_)?cell_parameters"
    r"|(?:additional_)?k_points|constraints|occupations|solvents|hubbard|total_charge)"
    r"(?=[ \t({\n]|\Z)([^\n!#]*+)"
)
# An output has two for each step of a relaxation or of molecular dynamics.
_MAX_CARDS = 500_000
_LINE = re.compile(r"\n([^\n!#]*+)")


@dataclass(frozen=True)
class Card:
    path: Path
    text: str
    heading: re.Match[str]

    @property
    def name(self) -> str:
        return self.heading[1].upper()

    def error(self, problem: str) -> FileFormatError:
        line = self.text.count("\n", 0, self.heading.start()) + 1
        return FileFormatError(f"{self.path}, line {line}, {self.name}: {problem}")

    def lines(self) -> Iterator[list[str]]:
        """The words of each line up to the next card or namelist."""
        lines = _LINE.finditer(self.text, self.heading.end())
        for line in bounded(self.path, lines, f"lines in {self.name}", 2 * MAX_SITES):
            if _CARD.match(line[1]) or line[1].lstrip().startswith(("&", "$", "/")):
                return
            if words := words_of(self.path, line[1].replace(",", " ").replace(";", " ")):
                yield words

    def rows(self, count: int, width: int) -> list[list[str]]:
        rows = list(islice(self.lines(), count))
        if len(rows) < count:
            raise self.error(f"has {len(rows)} lines, and needs {count}")
        if short := [row for row in rows if len(row) < width]:
            raise self.error(f"{excerpt(' '.join(short[0]))} should have {width} columns")
        return rows

    def numbers(self, words: list[str]) -> list[float]:
        values = [value for word in words if (value := fortran_expression(word)) is not None]
        if len(values) != len(words):
            raise self.error(f"{excerpt(' '.join(words))} should be numbers")
        return values

    def unit(self, *known: str) -> str:
        words = re.findall(r"[a-z_]+", self.heading[2].lower())
        if words and words[0] not in known:
            raise self.error(f"the unit {excerpt(words[0])} is not read")
        return words[0] if words else ""

    def cell(self, alat: float) -> np.ndarray:
        """CELL_PARAMETERS in Å. `alat` is in Å too, or zero if there is none."""
        unit = self.unit("alat", "bohr", "angstrom", "cubic", "hexagonal")
        if printed := re.search(r"alat *= *([0-9.]+)", self.heading[2]):
            alat = self.numbers([printed[1]])[0] * BOHR
        if unit == "alat" and not alat:
            raise self.error("is in units of alat, but neither celldm(1) nor A is given")
        scale = {"bohr": BOHR, "angstrom": 1.0}.get(unit, alat or BOHR)
        rows = [self.numbers(row[:3]) for row in self.rows(3, 3)]
        return checked_cell(self.path, scale * np.array(rows))

    def positions(self, count: int, cell: np.ndarray, alat: float) -> tuple[list[str], np.ndarray]:
        """The labels and fractional coordinates of ATOMIC_POSITIONS."""
        unit = self.unit("alat", "bohr", "angstrom", "crystal")
        rows = self.rows(count, 4)
        positions = np.array([self.numbers(row[1:4]) for row in rows])
        if unit != "crystal":
            scale = {"bohr": BOHR, "angstrom": 1.0}.get(unit, alat)
            positions = scale * positions @ np.linalg.inv(cell)
        return [row[0] for row in rows], positions


def cards_in(path: Path, text: str, start: int) -> list[Card]:
    headings = bounded(path, _CARD.finditer(text, start), "cards", _MAX_CARDS)
    return [Card(path, text, heading) for heading in headings]
