"""Spin rotations as they act on an electron: SU(2) matrices, written as unit quaternions."""

from dataclasses import dataclass

import numpy as np

from pmg_spinspg.core.base.arrays import (
    IDENTITY,
    INTEGER_IDENTITY,
    FloatArray,
    IntArray,
    determinants,
    norms,
    rounded,
    with_parity,
)
from pmg_spinspg.groups.space_group import SpinSpaceGroup


def quaternions(spin_rotations: FloatArray) -> FloatArray:
    """(n, 4): one of the two lifts of each det(W) W, with the scalar part first."""
    proper = with_parity(spin_rotations, 1)
    trace = proper.trace(axis1=1, axis2=2)
    # Four times the quaternion's outer product with itself, whose longest row is the most precise.
    outer = np.empty((len(proper), 4, 4))
    outer[:, 0, 0] = 1 + trace
    outer[:, 0, 1:] = outer[:, 1:, 0] = (proper - proper.swapaxes(1, 2))[:, (2, 0, 1), (1, 2, 0)]
    outer[:, 1:, 1:] = proper + proper.swapaxes(1, 2) + (1 - trace)[:, None, None] * IDENTITY
    rows = outer[np.arange(len(outer)), norms(outer).argmax(axis=1)]
    return rows / norms(rows)[:, None]


def quaternion_product(first: FloatArray, second: FloatArray) -> FloatArray:
    """The products of (..., 4) quaternions, broadcast."""
    (a, b, c, d), (e, f, g, h) = np.moveaxis(first, -1, 0), np.moveaxis(second, -1, 0)
    parts = [
        a * e - b * f - c * g - d * h,
        a * f + b * e + c * h - d * g,
        a * g - b * h + c * e + d * f,
        a * h + b * g - c * f + d * e,
    ]
    return np.stack(parts, axis=-1)


@dataclass(frozen=True)
class Spiral:
    """A lattice of translations that commute on electrons, as all turn spins about one axis.

    The vector l, in this lattice's basis, turns the spins by 2π q·l.
    """

    primitive_matrix: IntArray  # the magnetic primitive cell in this lattice's basis
    axis: FloatArray
    q: FloatArray

    def lifts(self, vectors: FloatArray) -> FloatArray:
        """(..., 4): the quaternions of lattice vectors. They multiply with no change of sign."""
        half_angles = np.pi * (vectors @ self.q)[..., None]
        return np.concatenate([np.cos(half_angles), np.sin(half_angles) * self.axis], axis=-1)


NO_SPIRAL = Spiral(INTEGER_IDENTITY, IDENTITY[2], np.zeros(3))


def unitary_spiral(group: SpinSpaceGroup) -> Spiral | None:
    """The spin translations that do not reverse time, or None if their lifts anticommute.

    That happens only for half turns about three perpendicular axes.
    """
    steps = group.coset_representatives.step_spin_rotations
    basis = INTEGER_IDENTITY.copy()
    if (reversing := determinants(steps) < 0).any():
        first = reversing.argmax()
        basis[reversing, first] += 1
        steps = np.where(reversing[:, None, None], steps @ steps[first], steps)
    lifts = quaternions(steps)
    vectors = lifts[:, 1:]
    if norms(np.cross(vectors, np.roll(vectors, 1, axis=0))).max() > 0.5:
        return None
    count = group.k_index // (2 if reversing.any() else 1)
    if count == 1:
        return NO_SPIRAL
    axis = vectors[norms(vectors).argmax()] / norms(vectors).max()
    q = np.rint(np.arctan2(vectors @ axis, lifts[:, 0]) / np.pi * count) / count
    lattice = basis @ group.family_lattice
    return Spiral(rounded(group.primitive_lattice @ np.linalg.inv(lattice)), axis, q)
