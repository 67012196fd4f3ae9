"""The crystal in the standard setting of its spin space group's type."""

from dataclasses import replace

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, IntArray, norms, rounded, wrapped
from pmg_spinspg.core.base.cell import MAX_SITES, Cell, checked_lattice, require_full_rank
from pmg_spinspg.core.base.lattice import quotient_by
from pmg_spinspg.core.sites import SiteOrbits
from pmg_spinspg.errors import SizeLimitError, SpinSymmetryError
from pmg_spinspg.groups.types.group_type import SpinSpaceGroupType


def standardized_cell(
    symmetric: Cell, orbits: SiteOrbits, group_type: SpinSpaceGroupType, turn_spins: bool
) -> tuple[Cell, IntArray]:
    """The standard cell, and the input site that each of its sites copies. A slab is stacked.

    `symmetric` is the symmetrized input cell, whose moments keep their direction in the lattice
    unless `turn_spins` takes them to the standard spin frame.
    """
    group, matrix = group_type.standard_group, group_type.transformation_matrix
    leaders = np.unique(orbits.primitive_sites(), return_index=True)[1]
    supercell = rounded(group.family_input_matrix @ np.linalg.inv(group.family_primitive_matrix))
    cells = quotient_by(supercell)
    if (count := cells.size * len(leaders)) > MAX_SITES:
        raise SizeLimitError(f"the standard cell has {count:,} sites; the limit is {MAX_SITES:,}")
    lattice = _usable(group.get_operations().lattice)
    starts = (symmetric.positions[leaders] - group_type.origin_shift) @ np.linalg.inv(matrix)
    positions = wrapped(starts[:, None] + cells.vectors @ np.linalg.inv(supercell)).reshape(-1, 3)
    sources = leaders.repeat(cells.size)

    if turn_spins:
        turn, moments = group_type.spin_frame, orbits.symmetric_moments()
    else:
        turn, moments = np.linalg.solve(matrix @ symmetric.lattice, lattice).T, symmetric.moments
    axis = symmetric.scalar_axis
    cell = replace(
        symmetric,
        lattice=lattice,
        positions=positions,
        types=symmetric.types[sources],
        moments=np.round(moments[sources] @ turn.T, 13),
        aperiodic_axis=None,
        assumed_axis=turn @ axis if turn_spins and axis is not None else None,
    )
    return cell, sources


def _usable(lattice: FloatArray) -> FloatArray:
    try:
        require_full_rank(checked_lattice(lattice))
    except SpinSymmetryError:
        raise SpinSymmetryError(
            "the standard cell of this spiral is too long and oblique to compute with: its sides "
            f"are {np.round(norms(lattice), 1).tolist()} Å. Use get_primitive_structure()"
        ) from None
    return lattice
