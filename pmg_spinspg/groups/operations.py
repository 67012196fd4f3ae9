"""Spin symmetry operations, singly and as a sequence kept in coset form."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from pmg_spinspg.core.base.arrays import IDENTITY, FloatArray, IntArray, frozen, rounded, wrapped
from pmg_spinspg.core.base.cell import float_array
from pmg_spinspg.core.base.lattice import cartesian_rotations
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.notation import linear_text, spin_rotation_text
from pmg_spinspg.groups.stored import Stored

if TYPE_CHECKING:
    from pymatgen.core import SymmOp


@dataclass(frozen=True, eq=False)
class SpinOperation(Stored):
    """A spatial operation and a spin rotation: (x, m) → (R x + t, W m).

    Attributes:
        rotation: R, integer, on fractional coordinates.
        translation: t, fractional.
        spin_rotation: W, on Cartesian moments. Determinant −1 includes time reversal.
        lattice: the rows of the cell to which R and t refer, in Å.
    """

    rotation: IntArray
    translation: FloatArray
    spin_rotation: FloatArray
    lattice: FloatArray

    def apply(self, position: ArrayLike, moment: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """The images of fractional positions and Cartesian moments, each (3,) or (n, 3)."""
        positions, moments = _vectors(position, "positions"), _vectors(moment, "moments")
        return positions @ self.rotation.T + self.translation, moments @ self.spin_rotation.T

    def __mul__(self, other: SpinOperation) -> SpinOperation:
        """`other` followed by this operation, with the translation reduced into [0, 1)."""
        if not isinstance(other, SpinOperation):
            return NotImplemented
        if not np.allclose(self.lattice, other.lattice):
            raise SpinSymmetryError("these operations refer to different cells")
        return SpinOperation(
            self.rotation @ other.rotation,
            wrapped(self.rotation @ other.translation + self.translation),
            self.spin_rotation @ other.spin_rotation,
            self.lattice,
        )

    __matmul__ = __mul__

    def inverse(self) -> SpinOperation:
        """The inverse, with the translation reduced into [0, 1)."""
        rotation = rounded(np.linalg.inv(self.rotation))
        translation = wrapped(-rotation @ self.translation)
        return SpinOperation(rotation, translation, self.spin_rotation.T, self.lattice)

    def is_close(self, other: SpinOperation, atol: float = 1e-6) -> bool:
        """Whether two operations agree up to rounding and a lattice vector; `==` is exact."""
        step = self.translation - other.translation
        return bool(
            (self.rotation == other.rotation).all()
            and np.abs(step - np.rint(step)).max() < atol
            and np.abs(self.spin_rotation - other.spin_rotation).max() < atol
        )

    @property
    def cartesian_rotation(self) -> FloatArray:
        """The spatial rotation as a Cartesian 3×3 matrix."""
        return cartesian_rotations(self.rotation, self.lattice)

    @property
    def cartesian_translation(self) -> FloatArray:
        """The translation as a Cartesian vector, in Å."""
        return self.translation @ self.lattice

    def to_symmop(self, cartesian: bool = False) -> SymmOp:
        """The spatial part as pymatgen's SymmOp."""
        from pymatgen.core import SymmOp

        rotation = self.cartesian_rotation if cartesian else self.rotation
        translation = self.cartesian_translation if cartesian else self.translation
        # SymmOp's default tolerance would equate translations that differ by 1/12.
        return SymmOp.from_rotation_and_translation(rotation, translation, tol=1e-6)

    def __str__(self) -> str:
        spatial = linear_text(self.rotation, self.translation)
        return f"{{{spin_rotation_text(self.spin_rotation, self.lattice)} || {spatial}}}"

    def __repr__(self) -> str:
        return f"<SpinOperation {self}>"


def _vectors(values: Any, name: str) -> FloatArray:
    # np.asarray would turn pymatgen's Magmom into its signed length.
    values = getattr(values, "global_moment", values)
    if isinstance(values, list | tuple):
        values = [getattr(value, "global_moment", value) for value in values]
    array = float_array(values, name)
    if array.shape[-1:] != (3,):
        raise SpinSymmetryError(f"the {name} have shape {array.shape}, not (3,) or (n, 3)")
    return array


@dataclass(frozen=True, eq=False, repr=False)
class SpinOperations(Stored, Sequence[SpinOperation]):
    """The operations in one cell, one per coset of (its lattice × spin-only group).

    The identity is first. The arrays `rotations`, `translations` and `spin_rotations` are built
    when first read; length, items and storage need none of them.

    Attributes:
        lattice: the rows of that cell, in Å.
        is_whole_group: false where the cell's lattice breaks some rotations of the group.

    The other fields are the stored form: every operation is a sum of the three steps, each taken
    fewer than its count times, after one of the coset representatives.
    """

    lattice: FloatArray
    is_whole_group: bool
    coset_rotations: IntArray
    coset_translations: FloatArray
    coset_spin_rotations: FloatArray
    step_translations: FloatArray
    step_spin_rotations: FloatArray
    step_counts: tuple[int, ...]

    @property
    def _shift_count(self) -> int:
        first, second, third = self.step_counts
        return first * second * third

    @cached_property
    def rotations(self) -> IntArray:
        """(n, 3, 3) integer matrices on fractional coordinates."""
        return frozen(np.tile(self.coset_rotations, (self._shift_count, 1, 1)))

    @cached_property
    def translations(self) -> FloatArray:
        """(n, 3) fractional translations in [0, 1)."""
        shifts = np.indices(self.step_counts).reshape(3, -1).T @ self.step_translations
        return frozen(wrapped(shifts[:, None] + self.coset_translations).reshape(-1, 3))

    @cached_property
    def spin_rotations(self) -> FloatArray:
        """(n, 3, 3) orthogonal matrices on Cartesian moments."""
        products = self.coset_spin_rotations
        for axis in (2, 1, 0):
            if (count := self.step_counts[axis]) > 1:
                powers = _powers(self.step_spin_rotations[axis], count)
                products = (powers[:, None] @ products).reshape(-1, 3, 3)
        return frozen(products)

    def __len__(self) -> int:
        return self._shift_count * len(self.coset_rotations)

    @overload
    def __getitem__(self, index: int) -> SpinOperation: ...
    @overload
    def __getitem__(self, index: slice) -> list[SpinOperation]: ...
    def __getitem__(self, index: int | slice) -> SpinOperation | list[SpinOperation]:
        if isinstance(index, slice):
            return [self[item] for item in range(len(self))[index]]
        shift, coset = divmod(range(len(self))[operator.index(index)], len(self.coset_rotations))
        multiples = [int(count) for count in np.unravel_index(shift, self.step_counts)]
        spin_rotation = self.coset_spin_rotations[coset]
        for axis in (2, 1, 0):
            if multiples[axis]:
                spin_rotation = (
                    _power(self.step_spin_rotations[axis], multiples[axis]) @ spin_rotation
                )
        translation = np.array(multiples) @ self.step_translations + self.coset_translations[coset]
        return SpinOperation(
            self.coset_rotations[coset], wrapped(translation), spin_rotation, self.lattice
        )

    def __iter__(self) -> Iterator[SpinOperation]:
        return (self[index] for index in range(len(self)))

    def __contains__(self, operation: object) -> bool:
        """Whether an operation is listed here, up to rounding and a lattice vector."""
        return self._find(operation) is not None

    def index(self, value: SpinOperation, start: int = 0, stop: int | None = None) -> int:
        """Where an operation is listed, up to rounding and a lattice vector."""
        if (found := self._find(value)) is None or found not in range(len(self))[start:stop]:
            raise SpinSymmetryError(f"{value} is not among these operations")
        return found

    def _find(self, operation: object) -> int | None:
        if not isinstance(operation, SpinOperation):
            return None
        cosets = np.flatnonzero((self.coset_rotations == operation.rotation).all(axis=(1, 2)))
        if not len(cosets):
            return None
        steps = self.translations[cosets[0] :: len(self.coset_rotations)] - operation.translation
        shift = np.abs(steps - np.rint(steps)).max(axis=1).argmin()
        index = int(shift * len(self.coset_rotations) + cosets[0])
        return index if self[index].is_close(operation) else None

    def __repr__(self) -> str:
        part = "" if self.is_whole_group else ", not the whole group"
        return f"<SpinOperations: {len(self)} operations{part}>"

    def __str__(self) -> str:
        return listing(self, min(len(self), 400))


def listing(operations: SpinOperations, shown: int) -> str:
    """The first `shown` operations, one a line."""
    lines = [f"{len(operations)} spin operations {{spin rotation || spatial operation}}"]
    lines.append("A spin axis [u v w] is a direction of this cell, and xyz(...) is Cartesian.")
    if not operations.is_whole_group:
        lines.append('These are not the whole group; cell="primitive" has all of it.')
    lines += [f"{index:5d}  {operations[index]}" for index in range(shown)]
    if shown < len(operations):
        lines.append(f"       and {len(operations) - shown} more")
    return "\n".join(lines)


def _powers(matrix: FloatArray, count: int) -> FloatArray:
    """(count, 3, 3): the powers 0, 1, ... of a matrix, by doubling."""
    powers = np.empty((count, 3, 3))
    powers[0], powers[1], filled = IDENTITY, matrix, 2
    while filled < count:
        matrix = matrix @ matrix
        powers[filled : 2 * filled] = powers[: min(filled, count - filled)] @ matrix
        filled *= 2
    return powers


def _power(matrix: FloatArray, exponent: int) -> FloatArray:
    """One power, multiplied in the order of `_powers` so that both give the same digits."""
    power = IDENTITY
    while exponent:
        if exponent & 1:
            power = power @ matrix
        matrix, exponent = matrix @ matrix, exponent >> 1
    return power
