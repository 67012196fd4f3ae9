"""Spin rotations from moments, and how to move them onto an exact representation.

Moments here are coordinates in the spin space: (sites, d), or (cells, sites, d) on a grid.
"""

import math
from bisect import bisect_left
from typing import Protocol

import numpy as np

from pmg_spinspg.core.base.arrays import (
    IDENTITY,
    FloatArray,
    IntArray,
    nearest_orthogonal,
)
from pmg_spinspg.core.base.tolerance import NotAGroupError

# Two spin rotations multiply to within a few times (misfit / weakest moment component).
EXACT = 1e-9
_MAX_REFINEMENTS = 12


class Action(Protocol):
    """A set of spatial operations, as they move the sites."""

    def fit(self, moments: FloatArray) -> tuple[FloatArray, float]:
        """The best spin rotation of each operation, and the largest root-sum-square misfit."""

    def average(self, moments: FloatArray, rotations: FloatArray) -> FloatArray:
        """The mean of the moments' images under all the operations."""


class PermutationAction:
    """Operations as an (operations, sites) table of where each site goes, identity first."""

    def __init__(self, permutations: IntArray) -> None:
        self._permutations = permutations

    def misses(self, moments: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The best spin rotations, and the (operations, sites) squares of ‖W m_i − m_σ(i)‖."""
        moments = moments.reshape(-1, moments.shape[-1])
        images = moments.take(self._permutations, axis=0)
        transposed = nearest_orthogonal(moments.T @ images)
        transposed[0] = IDENTITY[: moments.shape[1], : moments.shape[1]]
        images -= moments @ transposed
        return transposed.swapaxes(1, 2), np.einsum("gsi,gsi->gs", images, images)

    def fit(self, moments: FloatArray) -> tuple[FloatArray, float]:
        rotations, misses = self.misses(moments)
        return rotations, float(misses.sum(axis=1).max()) ** 0.5

    def average(self, moments: FloatArray, rotations: FloatArray) -> FloatArray:
        images = moments.reshape(-1, moments.shape[-1]).take(self._permutations, axis=0)
        return (images @ rotations).mean(axis=0).reshape(moments.shape)


def make_exact(
    action: Action, moments: FloatArray, rotations: FloatArray, weakest: float
) -> tuple[FloatArray, FloatArray]:
    """Nearby moments that a group keeps exactly, and their spin rotations.

    Averaging and fitting in turn converges quadratically. Moments that span the spin space admit
    only one W for each operation, so at the end the W multiply as the operations do.
    """
    for _ in range(_MAX_REFINEMENTS):
        moments = action.average(moments, rotations)
        rotations, misfit = action.fit(moments)
        if misfit < 1e-3 * EXACT * weakest:
            break
    remaining = np.linalg.svd(moments.reshape(-1, moments.shape[-1]), compute_uv=False)[-1]
    if not misfit < EXACT * remaining:
        raise NotAGroupError("the spin rotations do not multiply")
    return moments, rotations


def around(squared_misses: FloatArray, tolerance: float) -> tuple[float, float]:
    """The largest miss below the tolerance, and the smallest that is not, or infinity."""
    ordered = [0.0, *sorted(squared_misses.tolist()), math.inf]
    place = bisect_left(ordered, tolerance**2, 1)
    return math.sqrt(ordered[place - 1]), math.sqrt(ordered[place])
