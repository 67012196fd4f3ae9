"""An arrangement set into the caller's crystal: its cell, its sites and its group."""

from functools import cached_property

import numpy as np

from pmg_spinspg.core.base.arrays import IDENTITY, IntArray, rounded, wrapped
from pmg_spinspg.core.base.cell import Cell
from pmg_spinspg.core.base.lattice import quotient_by, reducing_matrix
from pmg_spinspg.core.spin_only import KINDS
from pmg_spinspg.groups.space_group import SpinSpaceGroup
from pmg_spinspg.groups.spin_only import SpinOnlyGroup
from pmg_spinspg.structures.candidates.arrangement import Arrangement


class Placement:
    """The arrangement, moved by the operation of the crystal that fits the requested sizes."""

    def __init__(self, arrangement: Arrangement) -> None:
        self.arrangement, self._family = arrangement, arrangement.order.family
        self._fit, self._cell = self._family.fit, self._family.subgroup.cell
        self.parent = self._cell.parent
        self._rotation = self.parent.crystal.table.rotations[self._fit.operation]
        self._lattice = quotient_by(self._cell.lattice.basis @ self._rotation.T)

    @cached_property
    def _matrix(self) -> IntArray:
        """A right-handed basis: multiples of the input's vectors, or else a reduced one."""
        parent, lattice, given = self.parent, self._lattice, self.parent.crystal.supercell
        multiples = np.arange(1, lattice.size + 1)[:, None, None] * given
        repeats = lattice.contains(multiples).argmax(axis=0) + 1
        if round(np.linalg.det(given)) * repeats.prod() == lattice.size:
            return repeats[:, None] * given
        normal = None if parent.normal is None else rounded(parent.normal @ lattice.inverse)
        reduction = reducing_matrix(lattice.basis @ parent.lattice, normal)
        if (axis := parent.cell.aperiodic_axis) is not None:
            reduction = np.roll(reduction, axis + 1, axis=0)
        return reduction @ lattice.basis

    def cell(self) -> tuple[Cell, IntArray]:
        """The magnetic primitive cell, and the input site of which each of its sites is a copy."""
        parent, crystal, lattice, fit = self.parent, self.parent.crystal, self._lattice, self._fit
        space = self.arrangement.space
        steps = parent.offsets[fit.operation, :, None] + fit.shift
        cells = lattice.index(steps + self._cell.lattice.vectors @ self._rotation.T)
        cartesian = (self.arrangement.moments @ space.basis).round(12) + 0.0
        moments = np.zeros((len(crystal.positions), lattice.size, 3))
        sites = parent.magnetic[parent.images[fit.operation], None]
        moments[sites, cells] = cartesian.reshape(-1, lattice.size, 3)

        unwrapped = crystal.positions[:, None] + lattice.vectors - crystal.origin
        unwrapped = unwrapped @ np.linalg.inv(self._matrix)
        positions = wrapped(unwrapped)
        sources = crystal.sites[crystal.cells.index(lattice.vectors)].T
        if (axis := parent.cell.aperiodic_axis) is not None:
            # A layer's sites keep their heights, even outside the cell.
            heights = unwrapped[..., axis]
            sense = self._matrix[axis] @ parent.normal > 0
            given = parent.cell.positions[sources, axis] * (1 if sense else -1)
            positions[..., axis] = heights + np.rint(given - heights)
        sequence = np.argsort(sources.ravel(), kind="stable")
        sources = sources.ravel()[sequence]
        built = Cell(
            self._matrix @ parent.lattice,
            positions.reshape(-1, 3)[sequence],
            parent.cell.types[sources],
            moments.reshape(-1, 3)[sequence],
            axis,
            IDENTITY[2] if space.dimension == 1 else None,
        )
        return built, sources

    def group(self, mag_symprec: float) -> SpinSpaceGroup:
        """The group by construction, with `cell` as its input cell."""
        parent, crystal, space = self.parent, self.parent.crystal, self.arrangement.space
        subgroup, matrices = self._family.subgroup, self._family.matrices
        # In the moved basis the operations read as before; negating it keeps it right-handed.
        hand = round(np.linalg.det(self._rotation))
        unmoved = hand * subgroup.lattice.basis
        basis = unmoved @ self._rotation.T
        inverse = np.linalg.inv(basis)
        shift = crystal.table.translations[self._fit.operation] + self._fit.shift
        origin = (crystal.origin - shift) @ inverse
        rotations, translations = subgroup.representatives
        along_basis = np.searchsorted(subgroup.members, self._cell.lattice.index(unmoved))
        return SpinSpaceGroup(
            SpinOnlyGroup(KINDS[space.dimension], space.axis),
            crystal.symprec,
            mag_symprec,
            parent.cell.aperiodic_axis,
            basis @ parent.lattice,
            quotient_by(rounded(self._lattice.basis.astype(float) @ inverse)).basis,
            rounded(self._matrix.astype(float) @ inverse),
            space.lifted(matrices[along_basis]),
            rotations,
            hand * translations + rotations @ origin - origin,
            space.lifted(matrices[:: subgroup.translation_count]),
        )
