"""A cell as VASP sees it: groups of ions, each with a POTCAR and settings of its own."""

from dataclasses import dataclass
from itertools import chain, repeat
from pathlib import Path
from typing import TypeVar

import numpy as np
from pymatgen.core import Structure

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.calculation import Settings, structure_of
from pmg_spinspg.io.base.elements import Occupant, occupant_named
from pmg_spinspg.io.base.text import excerpt

T = TypeVar("T")


@dataclass(frozen=True)
class Ions:
    path: Path
    lattice: np.ndarray
    positions: np.ndarray  # fractional
    counts: list[int]
    elements: list[Occupant]
    potentials: list[str]  # such as `Fe_pv`; empty if the file does not name them

    def per_site(self, per_group: list[T]) -> list[T]:
        return list(chain.from_iterable(map(repeat, per_group, self.counts)))

    def structure(self, settings: list[Settings]) -> Structure:
        elements = self.per_site(self.elements)
        return structure_of(
            self.path, self.lattice, elements, self.positions, self.per_site(settings)
        )

    def distance_to(self, other: "Ions") -> float:
        """The largest difference in a cell vector or in the position of an ion, in Å."""
        shifts = ((self.positions - other.positions + 0.5) % 1 - 0.5) @ self.lattice
        return np.linalg.norm([*shifts, *(self.lattice - other.lattice)], axis=1).max()


def potential_in(path: Path, title: str) -> tuple[Occupant, str]:
    """The element and the potential in a POTCAR's title, such as `PAW_PBE Fe_pv 02Aug2007`."""
    for word in title.split()[:3]:
        element, is_exact = occupant_named(word)
        if element is not None and is_exact:
            return element, word
    raise FileFormatError(f"{path}: the POTCAR title {excerpt(title.strip())} names no element")
