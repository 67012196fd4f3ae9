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


def find_spin_space(moments: FloatArray, tolerance: float) -> SpinSpace:
    """The paper's robust eigenvector test, on (n, 3) moments."""
    if not len(moments) or squared_norms(moments).max() < tolerance**2:
        return SpinSpace(IDENTITY[:0], None, 0.0)
    values, vectors = np.linalg.eigh(moments.T @ moments)
    across = moments @ vectors[:, :2]
    limit = (tolerance / 2) ** 2
    if squared_norms(across).max() < limit:
        axis = _signed(vectors[:, 2])
        return SpinSpace(axis[None], axis, math.sqrt(values[2]))
    out_of_plane, weak = (across * across).T
    # With two equally weak directions, rounding would choose the plane, and so the answer.
    if out_of_plane.max() < limit and out_of_plane.sum() < (1 - 1e-4) * weak.sum():
        return SpinSpace(vectors.T[:0:-1], _signed(vectors[:, 0]), math.sqrt(weak.sum()))
    return SpinSpace(vectors.T[::-1], None, math.sqrt(out_of_plane.sum()))


def _signed(axis: FloatArray) -> FloatArray:
    """The sense of an axis whose first sizeable component is positive."""
    leading = next(component for component in axis.tolist() if abs(component) > 0.01)
    return axis + 0.0 if leading > 0 else 0.0 - axis
