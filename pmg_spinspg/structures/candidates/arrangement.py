"""The one arrangement that stands for an order: its moments, its cell and its group."""

from dataclasses import dataclass

import numpy as np

from pmg_spinspg.core.base.arrays import (
    IDENTITY,
    FloatArray,
    IntArray,
    nearest_orthogonal,
    norms,
    rounded,
    wrapped,
)
from pmg_spinspg.core.base.cell import Cell
from pmg_spinspg.core.base.lattice import quotient_by, reducing_matrix
from pmg_spinspg.core.spin_only import KINDS, SpinSpace
from pmg_spinspg.groups.space_group import SpinSpaceGroup
from pmg_spinspg.groups.spin_only import SpinOnlyGroup
from pmg_spinspg.structures.candidates.cells import MagneticCell
from pmg_spinspg.structures.candidates.families import generic
from pmg_spinspg.structures.candidates.signs import Order

# Free directions are drawn so many times, and the draw furthest from more symmetry is kept.
_DRAWS = 32
# A sublattice that must differ from its like shrinks by this share, or, if under 1 μB, grows by
# this many μB.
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
    basis, margin = _spin_frame(moments[best]), float(margins[best])
    axis = IDENTITY[2] if family.dimension < 3 else None
    return Arrangement(order, moments[best], SpinSpace(basis, axis, margin, margin), margin)


def _orbit_sizes(order: Order) -> FloatArray:
    """The requested sizes, changed on just enough orbits to break the surplus symmetry."""
    subgroup = order.family.subgroup
    cell, leaders, orbit_of = subgroup.cell, subgroup.leaders, subgroup.orbit_of
    sizes = cell.parent.sizes[leaders // cell.size]
    surplus, steps = order.surplus, 0
    while len(surplus):
        # Each of them moves some orbit: else no choice of sizes would break it.
        leaves = orbit_of[cell.images[surplus]] != orbit_of
        orbit = orbit_of[(leaves.any(axis=0) * sizes[orbit_of]).argmax()]
        steps += 1
        if sizes[orbit] < 1:
            sizes[orbit] += _SIZE_STEP * steps
        else:
            sizes[orbit] *= (1 - _SIZE_STEP) ** steps
        surplus = surplus[~leaves[:, orbit_of == orbit].any(axis=1)]
    return sizes


def _margins(moments: FloatArray, images: IntArray) -> FloatArray:
    """For (draws, sites, d) moments: the least miss of a flatter span or of a further operation."""
    weakest = np.linalg.eigh(moments.swapaxes(1, 2) @ moments)[1][..., :1]
    margins = np.abs(moments @ weakest).max(axis=(1, 2))
    if len(images):
        moved, kept = moments[:, images], moments[:, None]
        misses = norms(moved - kept @ nearest_orthogonal(kept.swapaxes(2, 3) @ moved))
        margins = np.minimum(margins, misses.max(axis=2).min(axis=1))
    return margins


def _spin_frame(moments: FloatArray) -> FloatArray:
    """Collinear moments lie along z. Else the first is along x, and the next new one towards y."""
    dimension = moments.shape[1]
    if dimension == 1:
        sense = np.sign(moments.sum().round(6)) or np.sign(moments[0, 0])
        return sense * IDENTITY[2:]
    basis, rest = np.zeros((dimension, 3)), moments
    for axis in range(dimension):
        lengths = norms(rest)
        site = (lengths > 1e-3 * lengths.max()).argmax()
        basis[:, axis] = unit = rest[site] / lengths[site]
        rest = rest - np.outer(rest @ unit, unit)
    return basis


def cell_matrix(cell: MagneticCell) -> IntArray:
    """A right-handed basis of the lattice: multiples of the input's vectors, else a reduced one."""
    parent, lattice = cell.parent, cell.lattice
    given = parent.crystal.supercell
    repeats = (
        lattice.contains(np.arange(1, cell.size + 1)[:, None, None] * given).argmax(axis=0) + 1
    )
    if quotient_by(given).size * repeats.prod() == cell.size and np.linalg.det(given) > 0:
        return repeats[:, None] * given
    normal = None if parent.normal is None else rounded(parent.normal @ lattice.inverse)
    reduction = reducing_matrix(lattice.basis @ parent.lattice, normal)
    if (axis := parent.cell.aperiodic_axis) is not None:
        reduction = np.roll(reduction, axis + 1, axis=0)
    return reduction @ lattice.basis


def magnetic_cell_of(arrangement: Arrangement, matrix: IntArray) -> tuple[Cell, IntArray]:
    """The whole crystal in that basis, and the input site of which each of its sites is a copy."""
    cell = arrangement.order.family.subgroup.cell
    parent, crystal, vectors = cell.parent, cell.parent.crystal, cell.lattice.vectors
    moments = np.zeros((len(crystal.positions), cell.size, 3))
    cartesian = (arrangement.moments @ arrangement.space.basis).round(12) + 0.0
    moments[parent.magnetic] = cartesian.reshape(-1, cell.size, 3)
    sources = crystal.sites[crystal.cells.index(vectors)].T
    # Each site stays where its source is, if that is one of its places.
    offsets = crystal.offsets[sources]
    places = cell.lattice.index(offsets) == np.arange(cell.size)
    steps = np.where(places[..., None], offsets, vectors)
    unwrapped = (crystal.positions[:, None] + steps - crystal.origin) @ np.linalg.inv(matrix)
    positions = wrapped(unwrapped)
    if (axis := parent.cell.aperiodic_axis) is not None:
        positions[..., axis] = unwrapped[..., axis]
    sequence = np.argsort(sources.ravel(), kind="stable")
    sources = sources.ravel()[sequence]
    built = Cell(
        matrix @ parent.lattice,
        positions.reshape(-1, 3)[sequence],
        parent.cell.types[sources],
        moments.reshape(-1, 3)[sequence],
        axis,
        IDENTITY[2] if arrangement.space.dimension == 1 else None,
    )
    return built, sources


def group_of(arrangement: Arrangement, matrix: IntArray, mag_symprec: float) -> SpinSpaceGroup:
    """The group by construction, with `matrix` as its input cell."""
    family, space = arrangement.order.family, arrangement.space
    subgroup = family.subgroup
    cell, lattice, parent = subgroup.cell, subgroup.lattice, subgroup.cell.parent
    rotations, translations = subgroup.representatives
    origin = parent.crystal.origin @ lattice.inverse
    along_basis = np.searchsorted(subgroup.members, cell.lattice.index(lattice.basis))
    return SpinSpaceGroup(
        SpinOnlyGroup(KINDS[space.dimension], space.axis),
        parent.crystal.symprec,
        mag_symprec,
        parent.cell.aperiodic_axis,
        lattice.basis @ parent.lattice,
        quotient_by(rounded(cell.lattice.basis @ lattice.inverse)).basis,
        rounded(matrix @ lattice.inverse),
        space.lifted(family.matrices[along_basis]),
        rotations,
        translations + rotations @ origin - origin,
        space.lifted(family.matrices[:: subgroup.translation_count]),
    )
