"""The one arrangement that stands for an order: the size and direction of each moment."""

import itertools
from dataclasses import dataclass

import numpy as np

from pmg_spinspg.core.base.arrays import (
    IDENTITY,
    FloatArray,
    IntArray,
    nearest_orthogonal,
    norms,
    with_parity,
)
from pmg_spinspg.core.base.lattice import cartesian_rotations
from pmg_spinspg.core.spin_only import SpinSpace
from pmg_spinspg.structures.candidates.families import ROUNDING, generic
from pmg_spinspg.structures.candidates.parent import SAME_SIZE, Parent
from pmg_spinspg.structures.candidates.signs import Order

# Free directions are drawn so many times, and the draw furthest from more symmetry is kept.
_DRAWS = 32
# A sublattice that must differ from its like shrinks by this share. Under 1 μB that would be near
# the tolerance, so it grows by this many μB.
_SIZE_STEP = 0.2


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Moments on the sites of an order's `MagneticCell`.

    Attributes:
        moments: (sites, d), in the basis of the family's matrices.
        space: where that basis points in Cartesian space.
        margin: how far in μB some moment is from giving the arrangement another symmetry.
    """

    order: Order
    moments: FloatArray
    space: SpinSpace
    margin: float


def arrange(order: Order) -> Arrangement:
    family = order.family
    directions = order.directions[None]
    if family.free_parameters > len(family.freedoms):
        drawn = (family.projectors @ generic(_DRAWS, *order.directions.shape, 1))[..., 0]
        drawn /= norms(drawn)[..., None]
        directions = np.where(family.freedoms[:, None] > 1, drawn, directions)
    moments = family.spread(directions * _orbit_sizes(order)[:, None])
    margins = _margins(moments, family.subgroup.cell.images[family.subgroup.cosets])
    best = margins.round(7).argmax()
    # Collinear moments are handed back as scalars, which every reader takes along z.
    frame = IDENTITY if family.dimension == 1 else _lattice_frame(family.subgroup.cell.parent)
    basis, margin = _spin_frame(moments[best], family.matrices) @ frame, float(margins[best])
    axis = frame[2] if family.dimension < 3 else None
    return Arrangement(order, moments[best], SpinSpace(basis, axis, margin, margin), margin)


def _orbit_sizes(order: Order) -> FloatArray:
    """The fitted sizes, changed on just enough orbits to break the surplus symmetry."""
    subgroup, sizes, surplus = order.family.subgroup, order.family.fit.sizes.copy(), order.surplus
    cell, orbit_of = subgroup.cell, subgroup.orbit_of
    kinds = cell.parent.orbits[subgroup.leaders // cell.size]
    while len(surplus):
        # Each of them moves some orbit: else no choice of sizes would break it.
        leaves = orbit_of[cell.images[surplus]] != orbit_of
        orbit = orbit_of[(leaves.any(axis=0) * sizes[orbit_of]).argmax()]
        sizes[orbit] = _other_size(sizes[orbit], sizes[kinds == kinds[orbit]])
        surplus = surplus[~leaves[:, orbit_of == orbit].any(axis=1)]
    return sizes


def _other_size(size: float, taken: FloatArray) -> float:
    """The nearest of a few steps away that is clearly unlike all those taken."""
    smaller = (size * (1 - _SIZE_STEP * steps) for steps in (1, 2, 3) if size >= 1)
    larger = (size + _SIZE_STEP * max(size, 1) * steps for steps in itertools.count(1))
    return next(s for s in itertools.chain(smaller, larger) if np.abs(taken - s).min() > SAME_SIZE)


def _margins(moments: FloatArray, images: IntArray) -> FloatArray:
    """For (draws, sites, d) moments: the least miss of a flatter span or of a further operation."""
    weakest = np.linalg.eigh(moments.swapaxes(1, 2) @ moments)[1][..., :1]
    margins = np.abs(moments @ weakest).max(axis=(1, 2))
    if len(images):
        moved, kept = moments[:, images], moments[:, None]
        misses = norms(moved - kept @ nearest_orthogonal(kept.swapaxes(2, 3) @ moved))
        margins = np.minimum(margins, misses.max(axis=2).min(axis=1))
    return margins


def _spin_frame(moments: FloatArray, matrices: FloatArray) -> FloatArray:
    """(d, 3): collinear moments go along z, and coplanar ones into the xy plane.

    The spin rotations' own axes become the Cartesian ones. An axis at a generic angle could lie
    just beside one of the lattice's, and the magnetic group would then hang on the tolerance.
    """
    dimension = moments.shape[1]
    if dimension == 1:
        return (np.sign(moments.sum().round(6)) or np.sign(moments[0, 0])) * IDENTITY[2:]
    basis = np.zeros((dimension, 3))
    rest = np.vstack([_symmetry_axes(matrices, moments[0]), moments / norms(moments)[:, None]])
    for axis in (0, 1) if dimension == 2 else (2, 0, 1):
        lengths = norms(rest)
        first = (lengths > 0.01 * lengths.max()).argmax()
        unit = rest[first] / lengths[first]
        along = moments @ unit
        basis[:, axis] = unit * np.sign(along[(np.abs(along) > ROUNDING).argmax()])
        rest = rest - np.outer(rest @ unit, unit)
    return basis


def _lattice_frame(parent: Parent) -> FloatArray:
    """Rows: the Cartesian axes, turned onto the crystal's own if it does not lie as usual."""
    rotations = cartesian_rotations(parent.crystal.table.rotations, parent.lattice)
    axes = _symmetry_axes(rotations, IDENTITY[2])
    if not len(axes):
        return IDENTITY
    main = axes[0]
    across = axes[np.abs(axes @ main) < ROUNDING]
    if not len(across):
        across = np.cross(main, IDENTITY[[np.abs(main).argmin()]])
    second = across[np.abs(across).max(axis=1).round(7).argmax()]
    second = second / norms(second)
    frames = np.array(list(itertools.permutations([main, second, np.cross(main, second)])))
    frame = frames[np.abs(frames).trace(axis1=1, axis2=2).round(7).argmax()]
    return np.copysign(1, frame.diagonal())[:, None] * frame


def _symmetry_axes(matrices: FloatArray, moment: FloatArray) -> FloatArray:
    """Mirror lines or rotation axes: the main ones first, and then those nearest the moment."""
    if len(moment) == 3:
        matrices = with_parity(matrices, 1)
    values, vectors = np.linalg.eigh(matrices + matrices.swapaxes(1, 2))
    axes = vectors[values[:, -1] - values[:, -2] > ROUNDING, :, -1]
    keepers = (np.abs(((axes @ matrices) * axes).sum(axis=2)) > 1 - ROUNDING).sum(axis=0)
    return axes[np.lexsort((-np.abs(axes @ moment).round(7), -keepers))]
