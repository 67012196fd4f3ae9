"""The orientations of a magnetic order, with their structures in the caller's type."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, overload

import numpy as np

from pmg_spinspg.adapters.source import Source, hand_back
from pmg_spinspg.adapters.stored_structure import StoredStructure
from pmg_spinspg.core.base.arrays import FloatArray, norms
from pmg_spinspg.core.search import Search
from pmg_spinspg.groups.magnetic import MagneticComparison
from pmg_spinspg.groups.notation import direction_text
from pmg_spinspg.groups.stored import Stored
from pmg_spinspg.properties.verdicts import find_properties
from pmg_spinspg.structures.orientations import TurnedCell, find_orientations
from pmg_spinspg.structures.symmetrize import SymmetricCell


@dataclass(frozen=True, eq=False, repr=False)
class Orientation(Stored):
    """One way to turn a magnetic order against its lattice, and what it allows with SOC.

    Attributes:
        description: where the spins point, in directions of the input cell's lattice.
        axis: the Cartesian unit vector along collinear spins, or normal to coplanar ones; None
            for a noncoplanar order.
        rotation: the Cartesian rotation that turns the input's moments into these.
        free_angles: by how many angles the moments can turn together and keep this magnetic
            group. Where it is not 0, `structure` is one member of that family.
        is_input: whether this is the orientation that the input has.
        domains: how many copies of this state the symmetry of the nonmagnetic crystal makes,
            counting those that differ only by time reversal or a translation.
        net_moment_with_soc: whether a magnetization is allowed.
        hall_with_soc: whether an anomalous Hall effect is allowed.
        polarization_with_soc: whether an electric polarization is allowed.
        bns_number: the number of the magnetic space group.
        magnetic: that group, with its operations.
        stored_structure: the stored form of `structure`.
    """

    description: str
    axis: FloatArray | None
    rotation: FloatArray
    free_angles: int
    is_input: bool
    domains: int
    net_moment_with_soc: bool
    hall_with_soc: bool
    polarization_with_soc: bool
    bns_number: str
    magnetic: MagneticComparison
    stored_structure: StoredStructure

    @property
    def structure(self) -> Any:
        """The symmetrized input cell, of the caller's type, with these moments as vectors."""
        return self.stored_structure.value

    @property
    def bns_symbol(self) -> str:
        """The symbol of the magnetic space group."""
        return self.magnetic.bns_symbol

    def __repr__(self) -> str:
        return f"<Orientation {self.description}: BNS {self.bns_number}, {self.domains} domains>"


@dataclass(frozen=True, eq=False, repr=False)
class Orientations(Stored, Sequence[Orientation]):
    """A sequence of `Orientation`, the most symmetric first, which prints as a table.

    Attributes:
        items: the same, as a tuple.
    """

    items: tuple[Orientation, ...]

    def __len__(self) -> int:
        return len(self.items)

    @overload
    def __getitem__(self, index: int) -> Orientation: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Orientation]: ...
    def __getitem__(self, index: int | slice) -> Orientation | Sequence[Orientation]:
        return self.items[index]

    def __repr__(self) -> str:
        return f"<Orientations: BNS {', '.join(item.bns_number for item in self)}>"

    def __str__(self) -> str:
        rows = [("BNS", "symbol", "domains", "net moment", "Hall effect", "free angles", "spins")]
        rows += [
            (
                item.bns_number,
                item.bns_symbol,
                str(item.domains),
                "allowed" if item.net_moment_with_soc else "forbidden",
                "allowed" if item.hall_with_soc else "forbidden",
                str(item.free_angles),
                item.description + " (the input)" * item.is_input,
            )
            for item in self
        ]
        return f"Orientations, and what each allows with spin-orbit coupling\n{table_text(rows)}"


def table_text(rows: Sequence[Sequence[str]]) -> str:
    """Rows of cells, indented, in columns that are aligned on the left."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def build_orientations(
    source: Source, found: Search, whole: SymmetricCell, complete: bool
) -> Orientations:
    """`whole` is the searched cell, symmetrized with vector moments."""
    crystal = found.crystal
    cells = abs(np.linalg.det(whole.magnetic.lattice) / np.linalg.det(crystal.lattice))
    # The grey group of the nonmagnetic crystal, counted in the magnetic primitive cell.
    parent_operations = 2 * len(crystal.table.rotations) * round(cells)
    as_vectors = replace(found.cell, assumed_axis=None)

    def orientation(turned: TurnedCell) -> Orientation:
        cell, magnetic = turned.symmetric.cell, turned.symmetric.magnetic
        # Only what holds with spin-orbit coupling is read, so the spin group need not be turned.
        properties = find_properties(whole.group, magnetic, found)
        axis, description = _described(turned.symmetric)
        return Orientation(
            description=description,
            axis=axis,
            rotation=turned.rotation,
            free_angles=turned.free_angles,
            is_input=turned.is_input,
            domains=parent_operations // magnetic.order,
            net_moment_with_soc=properties.net_moment_with_soc,
            hall_with_soc=properties.hall_with_soc,
            polarization_with_soc=properties.polarization_with_soc,
            bns_number=magnetic.bns_number,
            magnetic=magnetic,
            stored_structure=StoredStructure(hand_back(source, as_vectors, cell, whole.sources)),
        )

    return Orientations(tuple(map(orientation, find_orientations(whole, complete))))


def _described(symmetric: SymmetricCell) -> tuple[FloatArray | None, str]:
    """The orientation's axis, and words that tell it from the others."""
    cell, spin_only = symmetric.cell, symmetric.group.spin_only_group
    sites = np.flatnonzero(norms(cell.moments) > 1e-6)
    units = cell.moments[sites] / norms(cell.moments[sites])[:, None]
    first = direction_text(units[0], cell.lattice)
    if spin_only.kind == "collinear":
        return units[0].round(12) + 0.0, f"along {first}"
    crossed = np.cross(units[0], units)
    second = norms(crossed).round(6).argmax()
    if spin_only.kind == "coplanar":
        # Signed by the sense in which the moments turn, so that opposite senses read differently.
        normal = (crossed[second] / norms(crossed[second])).round(12) + 0.0
        plane = direction_text(normal, cell.lattice)
        return normal, f"normal to {plane}, site {sites[0]} along {first}"
    other = direction_text(units[second], cell.lattice)
    return None, f"site {sites[0]} along {first}, site {sites[second]} along {other}"
