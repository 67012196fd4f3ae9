"""How far an enumeration goes: the caller's bounds, checked, and refused if they would explode."""

import math
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np

from pmg_spinspg.core.base.cell import float_array
from pmg_spinspg.core.spin_only import KINDS
from pmg_spinspg.errors import SizeLimitError, SpinSymmetryError
from pmg_spinspg.structures.candidates.cells import Star, allowed_lattices
from pmg_spinspg.structures.candidates.parent import Parent
from pmg_spinspg.structures.candidates.subgroups import point_subgroups

# Nearly all measured orders lie within this cell size and index.
_USUAL_BOUND = 4
# No fixed bounds suit every crystal: those that give NiO two dozen orders give rutile hundreds.
_DEFAULT_COUNT = 50
_MAX_CELL_SIZE = 32
_MAX_SUBLATTICES = 24
_MAX_MAGNETIC_SITES = 500
# Larger cells are many, and each has all its signs.
_MAX_SPLIT_IN_USUAL_CELL, _MAX_SPLIT_IN_LARGER_CELL = 18, 11
_MAX_SUBGROUPS = 30_000
# 0.333 is a third.
_FRACTION_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Bounds:
    """Cell sizes and indices are relative to the `Parent`."""

    cell_sizes: range
    subgroup_index: int
    dimensions: frozenset[int]  # of the moments' span
    star: Star | None
    count: int | None  # of the likeliest orders to keep


def checked_bounds(
    parent: Parent,
    cell_size: Any,
    subgroup_index: Any,
    kinds: Any,
    propagation_vector: Any,
    count: Any,
) -> Bounds:
    if len(parent.magnetic) > _MAX_MAGNETIC_SITES:
        raise SizeLimitError(
            f"the primitive cell has {len(parent.magnetic):,} magnetic sites, and the limit is "
            f"{_MAX_MAGNETIC_SITES}; if it is a supercell with noise, raise symprec"
        )
    star = None if propagation_vector is None else _star(parent, propagation_vector)
    period = 1 if star is None else star.denominator
    is_default = cell_size is None and subgroup_index is None
    if is_default or count is not None:
        count = _whole_number("max_orders", count, _DEFAULT_COUNT)
    cells, lost = parent.bare_cells, parent.bare_index
    usual = period if star else _USUAL_BOUND
    cell_size = _whole_number("max_cell_size", cell_size, cells * usual)
    # A given wave may need any loss of symmetry, so it takes every subgroup.
    usual = len(parent.images) * cell_size // cells if star else _USUAL_BOUND
    index = _whole_number("max_subgroup_index", subgroup_index, lost * usual)
    if cell_size < cells or index < lost:
        raise SpinSymmetryError(
            "some sites have a moment while equivalent ones have none, which needs a "
            f"max_cell_size of at least {cells} and a max_subgroup_index of at least {lost}"
        )
    if cell_size < cells * period:
        raise SpinSymmetryError(
            f"this propagation vector needs {cells * period} primitive cells, but max_cell_size "
            f"is {cell_size}"
        )
    sizes = range(period, cell_size // cells + 1, period)
    bounds = Bounds(sizes, index // lost, _dimensions(kinds), star, count)
    if not is_default and (excess := _explosion(parent, bounds)):
        raise SizeLimitError(
            f"max_cell_size={cell_size} with max_subgroup_index={index} {excess}. Or leave out "
            f"both bounds, to get the {_DEFAULT_COUNT} likeliest orders"
        )
    return bounds


def _whole_number(name: str, value: Any, default: int) -> int:
    if value is None:
        return default
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise SpinSymmetryError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


def _dimensions(kinds: Any) -> frozenset[int]:
    if kinds is None:
        return frozenset({1, 2, 3})
    names = list(kinds) if hasattr(kinds, "__iter__") and not isinstance(kinds, str) else [kinds]
    if not names or not all(isinstance(name, str) and name in KINDS[1:] for name in names):
        raise SpinSymmetryError(
            f'kinds must be one or more of "collinear", "coplanar" and "noncoplanar", not {kinds!r}'
        )
    return frozenset(map(KINDS.index, names))


def _star(parent: Parent, vector: Any) -> Star:
    given = float_array(vector, "propagation vector")
    if given.shape != (3,) or not np.abs(given).max() < 1e6:
        raise SpinSymmetryError(f"the propagation vector must be three finite numbers: {vector!r}")
    if (axis := parent.cell.aperiodic_axis) is not None and given[axis]:
        raise SpinSymmetryError(f"a slab's propagation vector must be 0 along its axis {axis}")
    primitive = np.linalg.solve(parent.crystal.supercell, given)
    fractions = [Fraction(part).limit_denominator(_MAX_CELL_SIZE) for part in primitive.tolist()]
    period = math.lcm(*(fraction.denominator for fraction in fractions))
    misfit = np.abs(np.array(fractions, dtype=float) - primitive).max()
    if period > _MAX_CELL_SIZE or misfit > _FRACTION_TOLERANCE:
        raise SizeLimitError(
            f"the propagation vector {given.tolist()} does not repeat within {_MAX_CELL_SIZE} "
            "primitive cells; give a simpler fraction near it"
        )
    numerators = np.array([int(fraction * period) for fraction in fractions])
    return Star(numerators @ parent.crystal.table.rotations % period, period)


def _explosion(parent: Parent, bounds: Bounds) -> str | None:
    """Why the orders are too many, and what to do. Lattices and point groups tell that quickly."""
    orbits = len(np.unique(parent.orbits))
    cell_size, index = bounds.cell_sizes[-1], bounds.subgroup_index
    if orbits > _MAX_SUBLATTICES:
        return (
            f"would try every sign on {orbits} inequivalent magnetic sites, and the limit is "
            f"{_MAX_SUBLATTICES}. Give moments to fewer sites, or raise symprec if the crystal is "
            "nearly more symmetric"
        )
    if max(cell_size, index) <= _USUAL_BOUND:
        return None
    advice = f"Lower them, to {_USUAL_BOUND} each for instance, or give a propagation vector"
    if cell_size > _MAX_CELL_SIZE:
        return f"is past the limit of {_MAX_CELL_SIZE} primitive cells. {advice}"
    split = min(orbits * index, len(parent.magnetic) * cell_size)
    limit = _MAX_SPLIT_IN_LARGER_CELL if cell_size > _USUAL_BOUND else _MAX_SPLIT_IN_USUAL_CELL
    if index > _USUAL_BOUND and split > limit:
        return f"would try every sign on up to {split} sublattices. {advice}"
    rotations = len(parent.crystal.table.rotations)
    point_groups = [
        (group.generators, rotations // len(group.elements))
        for group in point_subgroups(parent.crystal.table.products)
        if len(group.elements) * index >= rotations
    ]
    subgroups = 0.0
    for size in bounds.cell_sizes:
        kept = allowed_lattices(parent, size, bounds.star)[1]
        for generators, lost in point_groups:
            # About k² subgroups also lose translations, by an index k, and `lost` are conjugate.
            lifts = sum(k**2 for k in range(1, min(size, index // lost) + 1) if size % k == 0)
            subgroups += kept[:, generators].all(axis=1).sum() * lifts / lost
        if subgroups > _MAX_SUBGROUPS:
            return f"would try over {_MAX_SUBGROUPS:,} subgroups. {advice}"
    return None
