"""Counting what a group allows from its characters, which needs no Cartesian matrices."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from pmg_spinspg.core.base.arrays import IDENTITY, FloatArray, IntArray, rounded, with_parity
from pmg_spinspg.groups.magnetic import MagneticComparison
from pmg_spinspg.groups.space_group import SpinSpaceGroup

# Every crystal point group lies in m-3m or 6/mmm. Polynomials are a free module over the (even)
# invariants of such a reflection group, with generators of degree up to its number of mirrors,
# 9 or 7. So a group that allows no S(k) up to degree 9 allows none at all.
MAX_DEGREE = 9


@dataclass(frozen=True)
class SpatialCharacters:
    """One number for each rotation R of a group. The mean of a character counts invariants."""

    polar: IntArray  # trace R
    handedness: IntArray  # det R
    normal: IntArray | None  # for a slab, −1 where R turns it over

    @classmethod
    def of(cls, rotations: IntArray, normal: IntArray | None) -> "SpatialCharacters":
        """For integer rotations, and a slab's normal in their basis."""
        flips = None if normal is None else np.sign(rotations @ normal @ normal)
        return cls(rotations.trace(axis1=1, axis2=2), rounded(np.linalg.det(rotations)), flips)

    def allows_polarization(self) -> bool:
        return bool(self.polar.sum() > 0)

    def allows_axial_vector(self, time_reversals: np.ndarray) -> bool:
        """A time-odd one, such as the magnetization with SOC."""
        return bool((time_reversals * self.handedness) @ self.polar > 0.5)

    def allows_hall_effect(self, time_reversals: np.ndarray) -> bool:
        """The Hall vector is axial and time-odd; a slab's lies along its normal."""
        directions = self.polar if self.normal is None else self.normal
        return bool((time_reversals * self.handedness) @ directions > 0.5)

    def on_polynomials(self) -> FloatArray:
        """(n, degrees): the trace on the polynomials in k, which for a slab lies in its plane."""
        if self.normal is None:
            return _molien()[self.polar, self.handedness * self.polar, self.handedness]
        return _molien()[self.polar - self.normal, self.handedness * self.normal, 0]


@cache
def _molien() -> FloatArray:
    """The series of 1/det(1 − t R), by R's trace, sum of principal minors and determinant."""
    values = [0, 1, 2, 3, -3, -2, -1]  # so that each is its own index
    trace, minors, determinant = np.meshgrid(values, values, [0, 1, -1], indexing="ij")
    series = [0 * trace, 0 * trace, np.ones_like(trace)]
    for _ in range(MAX_DEGREE):
        series.append(trace * series[-1] - minors * series[-2] + determinant * series[-3])
    return np.stack(series[2:], axis=-1).astype(float)


def magnetic_characters(group: SpinSpaceGroup, magnetic: MagneticComparison) -> SpatialCharacters:
    axis = group.aperiodic_axis
    return SpatialCharacters.of(
        magnetic.rotations, None if axis is None else rounded(IDENTITY[axis])
    )


class SpinCharacters:
    """Those of a spin group, on S(k) with S(det(W) R k) = W S(k)."""

    def __init__(self, group: SpinSpaceGroup) -> None:
        self._group, axis = group, group.aperiodic_axis
        normal = None if axis is None else group.family_input_matrix[axis]
        self.spatial = SpatialCharacters.of(group.family_rotations, normal)

    @cached_property
    def kept_spins(self) -> tuple[FloatArray, FloatArray]:
        """Projectors onto the spins that an even and an odd S(k) may have, before any rotation."""
        group = self._group
        kind, even = group.spin_only_group.kind, group.spin_only_group.projector
        # An odd S(k) turns by det(W) W, so a mirror of the spin-only group keeps its normal.
        odd = IDENTITY - even if kind == "coplanar" else even * (kind == "noncoplanar")
        if group.k_index == 1:
            return even, odd
        turns = group.spin_translations.spin_rotations
        signed = with_parity(turns, 1) if kind == "noncoplanar" else turns
        return even @ turns.sum(axis=0) / len(turns), odd @ signed.sum(axis=0) / len(turns)

    @cached_property
    def _time_reversals(self) -> FloatArray:
        return np.sign(np.linalg.det(self._group.family_spin_rotations))

    def lowest_degree(self) -> tuple[int | None, int]:
        """The lowest degree at which S(k) is allowed, and how many independent ones there are."""
        projectors = np.array(self.kept_spins).reshape(2, 9)
        if projectors.max() < 0.1:
            return None, 0
        spins = projectors @ self._group.family_spin_rotations.reshape(-1, 9).T
        spins[1] *= self._time_reversals
        sums = (spins @ self.spatial.on_polynomials()).tolist()
        for degree in range(MAX_DEGREE + 1):
            if count := round(sums[degree % 2][degree] / spins.shape[1]):
                return degree, count
        return None, 0

    def net_moment_projector(self) -> FloatArray:
        turns = self._group.family_spin_rotations
        return self.kept_spins[0] @ turns.sum(axis=0) / len(turns)

    def allows_hall_effect(self) -> bool:
        group = self._group
        # Any other spin-only group reverses time, and so may a translation.
        if group.spin_only_group.kind != "noncoplanar":
            return False
        if np.linalg.det(group.family_lattice_spin_rotations).min() < 0:
            return False
        return self.spatial.allows_hall_effect(self._time_reversals)
