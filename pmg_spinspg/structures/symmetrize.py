"""Exactly symmetric and primitive versions of the searched cell."""

from dataclasses import dataclass, replace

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
from pmg_spinspg.core.sites import SiteOrbits
from pmg_spinspg.groups.magnetic import MagneticComparison
from pmg_spinspg.groups.space_group import SpinSpaceGroup


@dataclass(frozen=True)
class SymmetricCell:
    """A cell that both its groups keep exactly. Its site i stands for input site ``sources[i]``."""

    cell: Cell
    sources: IntArray
    group: SpinSpaceGroup
    magnetic: MagneticComparison


def symmetrized_cell(
    cell: Cell,
    orbits: SiteOrbits,
    group: SpinSpaceGroup,
    magnetic: MagneticComparison,
    keep_scalars: bool,
) -> SymmetricCell:
    """With `keep_scalars`, moments that came as scalars stay along their axis."""
    strain = np.linalg.solve(group.primitive_lattice, group.symmetric_primitive_lattice)
    turn = _turn_onto_magnetic_group(group, replace(magnetic, lattice=magnetic.lattice @ strain))
    if keep_scalars and cell.scalar_axis is not None:
        # Scalars cannot turn, so a tilt that noise gave the lattice is taken out of that instead.
        if np.abs(turn - IDENTITY).max() < 2 * group.symprec / norms(group.family_lattice).min():
            strain = strain @ turn
        turn = IDENTITY
    symmetric = replace(
        cell,
        lattice=cell.lattice @ strain,
        positions=orbits.symmetric_positions(),
        moments=orbits.symmetric_moments() @ turn.T,
    )
    moved = replace(with_turned_spins(group, turn), family_lattice=group.family_lattice @ strain)
    strained = replace(magnetic, lattice=magnetic.lattice @ strain)
    return SymmetricCell(symmetric, np.arange(len(cell.types)), moved, strained)


def with_turned_spins(group: SpinSpaceGroup, turn: FloatArray) -> SpinSpaceGroup:
    """The group of the same crystal once every moment is turned by one rotation."""
    axis = group.spin_only_group.axis
    return replace(
        group,
        spin_only_group=replace(group.spin_only_group, axis=None if axis is None else turn @ axis),
        family_lattice_spin_rotations=turn @ group.family_lattice_spin_rotations @ turn.T,
        family_spin_rotations=turn @ group.family_spin_rotations @ turn.T,
    )


def _turn_onto_magnetic_group(group: SpinSpaceGroup, magnetic: MagneticComparison) -> FloatArray:
    """The small global spin rotation Q with Q W = θ det(R) R Q on the moments' span.

    The spin group does not see Q, but without it the magnetic group would hold only roughly.
    """
    operations = group.get_operations("primitive")
    span = group.spin_only_group.projector
    found = np.array([operations[index].spin_rotation for index in magnetic.spin_indices])
    intertwiner = np.mean(magnetic.spin_rotations @ span @ found.swapaxes(1, 2), axis=0)
    # Directions outside the span are free; these complete Q as the smallest rotation.
    image = np.linalg.svd(intertwiner)[0][:, : round(np.trace(span))]
    return nearest_orthogonal(intertwiner + (IDENTITY - image @ image.T) @ (IDENTITY - span))


def primitive_cell(whole: SymmetricCell, orbits: SiteOrbits) -> SymmetricCell:
    """The same crystal in its magnetic primitive cell."""
    cell, lattice = whole.cell, whole.magnetic.lattice
    sources = np.unique(orbits.primitive_sites(), return_index=True)[1]
    unwrapped = cell.positions[sources] @ np.rint(cell.lattice @ np.linalg.inv(lattice))
    positions = wrapped(unwrapped)
    if (axis := cell.aperiodic_axis) is not None:
        positions[:, axis] = unwrapped[:, axis]
    primitive = replace(
        cell,
        lattice=lattice,
        positions=positions,
        types=cell.types[sources],
        moments=cell.moments[sources],
    )
    matrix = rounded(lattice @ np.linalg.inv(whole.group.family_lattice))
    group = replace(whole.group, family_input_matrix=matrix)
    return SymmetricCell(primitive, sources, group, whole.magnetic)
