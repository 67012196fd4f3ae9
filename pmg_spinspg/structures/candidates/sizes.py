"""The sizes of the moments: those that are requested, and the nearest that a group allows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, IntArray
from pmg_spinspg.core.base.lattice import quotient_by
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.structures.candidates.parent import levelled
from pmg_spinspg.structures.candidates.subgroups import Subgroup


@dataclass(frozen=True)
class Fit:
    """The conjugate of a family group that suits the requested sizes best.

    Attributes:
        operation: the conjugating operation, as its place in the crystal's table.
        shift: and the lattice vector that follows it.
        sizes: the mean requested size on each of the group's orbits, once they are so moved.
        is_exact: whether every site has the very size requested.
    """

    operation: int
    shift: IntArray
    sizes: FloatArray
    is_exact: bool


def fit_sizes(subgroup: Subgroup) -> Fit:
    cell, parent = subgroup.cell, subgroup.cell.parent
    leaders, inputs = subgroup.leaders // cell.size, parent.crystal.cells
    best = Fit(0, np.zeros(3, dtype=np.int64), parent.sizes[leaders], True)
    if np.abs(parent.requested - parent.sizes).max() < 1e-9:
        return best

    members = subgroup.orbit_of == np.arange(len(leaders))[:, None]
    shares, least = members.mean(axis=1), np.inf
    for operation, rotation in enumerate(parent.crystal.table.rotations):
        # Input cells that differ by a magnetic lattice vector must share their sizes.
        common = quotient_by(np.vstack([cell.lattice.basis @ rotation.T, inputs.basis]))
        alike = common.index(inputs.vectors) == np.arange(common.size)[:, None]
        folded = alike @ parent.requested / alike.sum(axis=1, keepdims=True)
        steps = parent.offsets[operation, :, None] + cell.lattice.vectors @ rotation.T
        places = common.index(steps + common.vectors[:, None, None])
        moved = folded[places, parent.images[operation, :, None]].reshape(common.size, -1)
        means = moved @ members.T / members.sum(axis=1)
        variances = (parent.requested**2).mean() - means**2 @ shares
        if variances[shift := variances.round(9).argmin()] < least - 1e-9:
            least = variances[shift]
            sizes = levelled(means[shift], parent.orbits[leaders])
            best = Fit(operation, common.vectors[shift], sizes, bool(least < 1e-9))
    return best


def sizes_by_element(table: Mapping[Any, Any], occupants: list[Any]) -> FloatArray:
    """A shared site takes the mean over those of its occupants that the table names."""
    sizes: dict[str, float] = {}
    for key, size in table.items():
        if isinstance(size, bool) or not isinstance(size, Real) or not 0 <= float(size) < math.inf:
            raise SpinSymmetryError(f"the size for {key} must be a number of μB, not {size!r}")
        sizes[str(key)] = float(size)

    found, used, present = np.zeros(len(occupants)), set(), {}
    for site, occupant in enumerate(occupants):
        values, shares = [], []
        for species, share in occupant.items() if hasattr(occupant, "items") else [(occupant, 1)]:
            names = _names(species)
            present[names[0]] = True
            if matches := [name for name in names if name in sizes]:
                used.update(matches)
                values.append(sizes[matches[0]])
                shares.append(share)
        if values:
            found[site] = np.dot(values, shares) / sum(shares)
    # One table may serve many crystals, so an absent element is no slip, unless all are absent.
    unknown = [key for key in sizes if key not in used and not (used and _is_species(key))]
    if unknown:
        raise SpinSymmetryError(
            f"moments names {', '.join(unknown)}, but the structure holds {', '.join(present)}"
        )
    return found


def _names(species: Any) -> list[str]:
    """From the most particular to the most general, such as Fe3+, Fe and 26."""
    from pymatgen.core import Element

    name = str(species).partition(",")[0]
    symbol = getattr(species, "symbol", name)
    if symbol.isdecimal() and 1 <= int(symbol) <= 118:
        return [name, Element.from_Z(int(symbol)).symbol]
    return [name, symbol, str(Element(symbol).Z)] if Element.is_valid_symbol(symbol) else [name]


def _is_species(name: str) -> bool:
    from pymatgen.core import Element

    return name.isdecimal() or Element.is_valid_symbol(name.rstrip("0123456789.+-"))
