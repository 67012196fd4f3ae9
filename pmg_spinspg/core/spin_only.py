"""The subspace that the moments span, which fixes the spin-only group."""

import math
from dataclasses import dataclass

import numpy as np

from pmg_spinspg.core.base.arrays import IDENTITY, FloatArray, squared_norms

KINDS = ("nonmagnetic", "collinear", "coplanar", "noncoplanar")


@dataclass(frozen=True)
class SpinSpace:
    """The search works with the moments' coordinates in this basis, where W is unique."""

    basis: FloatArray  # (dimension, 3) orthonormal rows, strongest first, which keeps SVDs accurate
    axis: FloatArray | None  # the spin direction, or the plane's normal
    weakest: float  # the root sum of squares of the moments along their weakest direction
    nearest_miss: float = math.inf  # the tolerance above which they span fewer dimensions
    is_on_edge: bool = False  # whether rounding decided that a canting counts, or does not
    left_out: float = 0.0  # the farthest that a moment is from this space

    @property
    def dimension(self) -> int:
        return len(self.basis)

    def lifted(self, rotations: FloatArray) -> FloatArray:
        """The canonical Cartesian form of (n, d, d) spin rotations.

        It is ±E for a collinear magnet and a proper rotation for a coplanar one. Both choices
        are homomorphisms, so the lifted matrices multiply exactly.
        """
        if self.dimension == 1:
            return rotations * IDENTITY + 0.0
        # Lifting W − E keeps the identity exact.
        size = self.dimension
        lifted = self.basis.T @ (rotations - IDENTITY[:size, :size]) @ self.basis + IDENTITY
        if self.axis is not None:
            signs = (
                rotations[:, 0, 0] * rotations[:, 1, 1] - rotations[:, 0, 1] * rotations[:, 1, 0]
            )
            lifted[signs < 0] -= 2 * self.axis[:, None] * self.axis
        return lifted


_NO_SPINS = SpinSpace(IDENTITY[:0], None, 0.0)


def find_spin_space(moments: FloatArray, tolerance: float) -> SpinSpace:
    """The paper's robust eigenvector test, on (n, 3) moments."""
    if not len(moments):
        return _NO_SPINS
    squares = squared_norms(moments)
    leading = squares.argmax()
    if (largest := math.sqrt(squares[leading])) < tolerance:
        return _NO_SPINS
    # Exactly collinear moments, the commonest kind, need no eigenvectors.
    axis = moments[leading] / largest
    along = moments.dot(axis)
    across = moments - along[:, None] * axis
    if np.vdot(across, across) < min(1e-14 * largest, tolerance / 4) ** 2:
        axis = _signed(axis)
        return SpinSpace(axis[None], axis, math.sqrt(along.dot(along)), largest)

    values, vectors = np.linalg.eigh(moments.T @ moments)
    across = moments.dot(vectors[:, :2])
    across *= across
    out_of_plane, weak = across.T
    off_line = math.sqrt((out_of_plane + weak).max())
    edge = _is_half(off_line, tolerance)
    if off_line < tolerance / 2:
        axis = _signed(vectors[:, 2])
        return SpinSpace(axis[None], axis, math.sqrt(values[2]), largest, edge, off_line)
    off_plane = math.sqrt(out_of_plane.max())
    least, middle = across.sum(axis=0).tolist()
    edge = edge or _is_half(off_plane, tolerance)
    # With two equally weak directions, rounding would choose the plane, and so the answer.
    if off_plane < tolerance / 2 and least < (1 - 1e-4) * middle:
        normal, miss = _signed(vectors[:, 0]), min(largest, 2 * off_line)
        return SpinSpace(vectors.T[:0:-1], normal, math.sqrt(middle), miss, edge, off_plane)
    return SpinSpace(vectors.T[::-1], None, math.sqrt(least), min(largest, 2 * off_plane), edge)


def _is_half(canting: float, tolerance: float) -> bool:
    return abs(2 * canting - tolerance) < 1e-5 * tolerance


def _signed(axis: FloatArray) -> FloatArray:
    """The sense of an axis whose first sizeable component is positive."""
    leading = next(component for component in axis.tolist() if abs(component) > 0.01)
    return axis + 0.0 if leading > 0 else 0.0 - axis
