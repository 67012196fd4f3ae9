"""The spin space group, as the paper's coset decomposition."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pmg_spinspg.core.base.arrays import (
    IDENTITY,
    INTEGER_IDENTITY,
    FloatArray,
    IntArray,
    frozen,
    inverse_3x3,
    rounded,
)
from pmg_spinspg.core.base.lattice import (
    quotient_by,
    reducing_matrix,
    rotations_in_sublattice,
    symmetrized_lattice,
)
from pmg_spinspg.core.search import Search
from pmg_spinspg.core.spin_only import KINDS
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.identify import space_group_number, space_group_symbol
from pmg_spinspg.groups.operations import SpinOperations
from pmg_spinspg.groups.spin_only import SpinOnlyGroup
from pmg_spinspg.groups.stored import Stored


@dataclass(frozen=True, eq=False, repr=False)
class SpinSpaceGroup(Stored):
    """G = coset representatives × spin translations × (primitive lattice × spin-only group).

    Every name and number describes the whole group, whatever cell it was found in.

    Attributes:
        spin_only_group: the spin rotations that need no spatial operation.
        symprec: the tolerance on positions that was used, in Å.
        mag_symprec: the tolerance on moments that was used, in μB.
        aperiodic_axis: for a slab, the input cell's vector that is normal to it; else None.

    The other fields are the stored form, in the basis `family_lattice` of the family group's
    translations; docs/stored-format.md describes them.
    """

    spin_only_group: SpinOnlyGroup
    symprec: float
    mag_symprec: float
    aperiodic_axis: int | None
    family_lattice: FloatArray
    family_primitive_matrix: IntArray
    family_input_matrix: IntArray
    family_lattice_spin_rotations: FloatArray
    family_rotations: IntArray
    family_translations: FloatArray
    family_spin_rotations: FloatArray

    def get_operations(self, cell: str = "input") -> SpinOperations:
        """The operations in the "input" cell or the magnetic "primitive" one, with no search."""
        if cell == "input":
            return self._input_operations
        if cell == "primitive":
            return self._primitive_operations
        raise SpinSymmetryError(f'cell must be "input" or "primitive", not {cell!r}')

    @cached_property
    def _input_operations(self) -> SpinOperations:
        return self._operations_in(self.family_input_matrix)

    @cached_property
    def _primitive_operations(self) -> SpinOperations:
        return self._operations_in(self._primitive_matrix)

    def _operations_in(self, matrix: IntArray) -> SpinOperations:
        cells, inverse = quotient_by(matrix), inverse_3x3(matrix)
        rotations, translations = self.family_rotations, self.family_translations
        spin_rotations = self.family_spin_rotations
        if cells.size > 1 and not (kept := cells.is_kept_by(rotations)).all():
            rotations, translations = rotations[kept], translations[kept]
            spin_rotations = spin_rotations[kept]
        return SpinOperations(
            matrix @ self.family_lattice,
            len(rotations) == len(self.family_rotations),
            rotations_in_sublattice(rotations, matrix, inverse),
            translations @ inverse,
            spin_rotations,
            inverse,
            self.family_lattice_spin_rotations,
            tuple(cells.basis.diagonal().tolist()),
        )

    @cached_property
    def _primitive_matrix(self) -> IntArray:
        """The input cell itself if it is primitive, else a reduced right-handed one."""
        given, matrix = self.family_input_matrix, self.family_primitive_matrix
        if quotient_by(given).size == self.k_index:
            return given
        lattice = matrix @ self.family_lattice
        if (axis := self.aperiodic_axis) is None:
            return reducing_matrix(lattice) @ matrix
        normal = rounded(given[axis] @ np.linalg.inv(matrix))
        return np.roll(reducing_matrix(lattice, normal), axis + 1, axis=0) @ matrix

    @property
    def input_lattice(self) -> FloatArray:
        """The rows of the input cell, in Å, to which printed directions [u v w] refer."""
        return self.family_input_matrix @ self.family_lattice

    @property
    def primitive_lattice(self) -> FloatArray:
        """The rows of the magnetic primitive cell, in Å. It shares the input's origin."""
        return self._primitive_operations.lattice

    @cached_property
    def symmetric_primitive_lattice(self) -> FloatArray:
        """`primitive_lattice`, strained so that every Cartesian rotation is exactly orthogonal."""
        operations = self._primitive_operations
        lattice, rotations = operations.lattice, operations.coset_rotations
        metric = lattice @ lattice.T
        if np.abs(rotations.swapaxes(1, 2) @ metric @ rotations - metric).max() < 1e-13:
            return lattice
        return frozen(symmetrized_lattice(lattice, rotations))

    @cached_property
    def spin_translations(self) -> SpinOperations:
        """The operations in the primitive cell that have no spatial rotation."""
        return replace(
            self._primitive_operations,
            is_whole_group=len(self.family_rotations) == 1,
            coset_rotations=INTEGER_IDENTITY[None],
            coset_translations=np.zeros((1, 3)),
            coset_spin_rotations=IDENTITY[None],
        )

    @cached_property
    def coset_representatives(self) -> SpinOperations:
        """One operation in the primitive cell for each spatial rotation."""
        return replace(
            self._primitive_operations, is_whole_group=self.k_index == 1, step_counts=(1, 1, 1)
        )

    @cached_property
    def k_index(self) -> int:
        """The number of spin translations, |T_F / T_D|."""
        return quotient_by(self.family_primitive_matrix).size

    @property
    def t_index(self) -> int:
        """The index of D's point group in that of F."""
        return len(self.family_rotations) // len(self._maximal_subgroup[0])

    @property
    def order(self) -> int:
        """The number of operations in the magnetic primitive cell."""
        return self.k_index * len(self.family_rotations)

    @cached_property
    def family_number(self) -> int:
        """The space group F of all spatial parts."""
        return space_group_number(
            self.family_lattice, self.family_rotations, self.family_translations
        )

    @property
    def family_symbol(self) -> str:
        """The Hermann–Mauguin symbol of F."""
        return space_group_symbol(self.family_number)

    @cached_property
    def _maximal_subgroup(self) -> tuple[IntArray, FloatArray]:
        """The rotations and translations, in the primitive cell, of the operations with W = E."""
        shifts, cosets = self.spin_translations, self._primitive_operations
        inverses = cosets.coset_spin_rotations.swapaxes(1, 2).reshape(-1, 9)
        along = shifts.spin_rotations.reshape(-1, 9)
        # A long spiral's table of overlaps is made a row at a time, to save memory.
        blocks = inverses[:, None] if len(along) > 1000 else [inverses]
        best = np.concatenate([(block @ along.T).argmax(axis=1) for block in blocks])
        unrotated = np.abs(along[best] - inverses).max(axis=1) < 1e-7
        translations = cosets.coset_translations + shifts.translations[best]
        return cosets.coset_rotations[unrotated], translations[unrotated]

    @cached_property
    def maximal_subgroup_number(self) -> int:
        """The space group D of the operations that need no spin rotation."""
        if self.k_index == self.t_index == 1:
            return self.family_number
        return space_group_number(self.primitive_lattice, *self._maximal_subgroup)

    @property
    def maximal_subgroup_symbol(self) -> str:
        """The Hermann–Mauguin symbol of D."""
        return space_group_symbol(self.maximal_subgroup_number)

    def __repr__(self) -> str:
        return (
            f"<SpinSpaceGroup {self.spin_only_group.kind}, F={self.family_number}, "
            f"D={self.maximal_subgroup_number}, t={self.t_index}, k={self.k_index}>"
        )

    def __str__(self) -> str:
        return (
            f"Spin space group with {self.order} operations in the magnetic primitive cell\n"
            f"  spin-only group         {self.spin_only_group._text(self.input_lattice)}\n"
            f"  family space group F    {self.family_symbol} ({self.family_number})\n"
            f"  maximal subgroup D      {self.maximal_subgroup_symbol} "
            f"({self.maximal_subgroup_number})\n"
            f"  t-index, k-index        {self.t_index}, {self.k_index}\n"
            f"  tolerances used         {self.symprec:g} Å, {self.mag_symprec:g} μB"
        )


def group_from_search(found: Search) -> SpinSpaceGroup:
    cosets = found.cosets
    return SpinSpaceGroup(
        SpinOnlyGroup(KINDS[found.space.dimension], found.space.axis),
        found.crystal.symprec,
        found.mag_symprec,
        found.cell.aperiodic_axis,
        cosets.family_lattice,
        cosets.primitive_matrix,
        cosets.input_matrix,
        cosets.lattice_spin_rotations,
        cosets.rotations,
        cosets.translations,
        cosets.spin_rotations,
    )
