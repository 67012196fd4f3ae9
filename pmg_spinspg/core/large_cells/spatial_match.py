"""Finding the translation that completes a rotation of a large cell, in near-linear time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pmg_spinspg.core.base.arrays import (
    INTEGER_IDENTITY,
    BoolArray,
    FloatArray,
    IntArray,
    inverse_3x3,
    norms,
    rounded,
)
from pmg_spinspg.core.base.lattice import quotient_by, reducing_matrix
from pmg_spinspg.core.base.matching import SiteLocator
from pmg_spinspg.core.base.tolerance import NotAGroupError

# Only noise of just about symprec makes this many candidates fail without ruling out the rest.
_MAX_FAILURES = 100
_REMEMBERED_TEST_POINTS = 120
# The locator's nearest site is at most this many times as far as the truly nearest one.
_LOCATOR_DISTORTION = 3
# In symprec. A match this close shows which translations the crystal nearly has.
_NEAR_MISS = 10


@dataclass(frozen=True)
class _TestPoint:
    """A point that every operation must send to a site, or to a gap at least `width` wide."""

    point: FloatArray
    type: int
    width: float = 0.0


@dataclass(frozen=True)
class _Candidates:
    targets: IntArray  # where each sends the anchor
    steps: FloatArray  # its translation
    slack: FloatArray  # how far a true operation with this translation may miss a site

    def __getitem__(self, chosen: BoolArray | IntArray | slice) -> "_Candidates":
        return _Candidates(self.targets[chosen], self.steps[chosen], self.slack[chosen])


class OperationMatcher:
    """Tries the translations that send one site, the anchor, to each site of its type.

    A failure costs one pass over the sites. The site that failed and the gap where it landed
    then rule out most other candidates, so a single defect does not make the search quadratic.
    """

    def __init__(
        self, lattice: FloatArray, positions: FloatArray, types: IntArray, symprec: float
    ) -> None:
        self._lattice, self._positions, self._types = lattice, positions, types
        self._symprec = symprec
        self._locator = SiteLocator(lattice, positions, types)
        self._targets = np.flatnonzero(types == np.bincount(types).argmin())
        self._test_points: list[_TestPoint] = []
        # The translations that pass or nearly pass, in units of 1/n of the cell.
        self._near_lattice = quotient_by(len(types) * INTEGER_IDENTITY)
        self.anchor = int(self._targets[0])

    def matches(
        self, rotation: IntArray, untried: BoolArray
    ) -> Iterator[tuple[FloatArray, IntArray]]:
        """Yield the exact translation and the permutation of each operation, shortest first.

        The anchor is only sent to sites marked in `untried`; the caller may unmark more.
        """
        turned = self._positions @ rotation.T
        targets = self._targets[untried[self._targets]]
        steps = self._positions[targets] - turned[self.anchor]
        steps -= np.rint(steps)
        # A step between two noisy sites is itself off by up to symprec.
        left = _Candidates(targets, steps, np.full(len(steps), 2 * self._symprec))
        left = left[np.argsort(norms(steps @ self._lattice), kind="stable")]
        left = self._survivors(rotation, left, self._test_points)
        reference = np.zeros(3) if (rotation == INTEGER_IDENTITY).all() else None
        failures = 0
        while len(left.targets):
            step, left = left.steps[0], left[1:]
            images, misses = self._locator.nearest(turned + step, self._types)
            is_permutation = np.bincount(images).max() == 1
            # Over a permutation the noise cancels, which leaves the exact translation.
            drift = misses.mean(axis=0) * is_permutation
            distances = norms((misses - drift) @ self._lattice)
            worst = int(distances.argmax())
            if is_permutation and distances[worst] < _NEAR_MISS * self._symprec:
                reference = step + drift if reference is None else reference
                left = self._sharpened(left, reference, step + drift)
                if distances[worst] < self._symprec:
                    yield step + drift, images
                    left = left[untried[left.targets]]
                    continue
            if (failures := failures + 1) > _MAX_FAILURES:
                raise NotAGroupError("many operations only just miss the tolerance")
            test_points = self._test_points_of(worst, images[worst], turned[worst] + step)
            self._test_points = (test_points + self._test_points)[:_REMEMBERED_TEST_POINTS]
            # Older test points may bite now that the first near miss has made the steps exact.
            left = self._survivors(
                rotation, left, self._test_points if failures == 1 else test_points
            )

    def _sharpened(
        self, left: _Candidates, reference: FloatArray, found: FloatArray
    ) -> _Candidates:
        """Exact steps for the candidates that differ from `reference` by a near translation.

        These need no slack, so test points can tell them from a defect barely above symprec.
        """
        count = len(self._types)
        self._near_lattice = self._near_lattice.extended(rounded((found - reference) * count))
        basis = self._near_lattice.basis / count
        basis = reducing_matrix(basis @ self._lattice) @ basis
        exact = reference + np.rint((left.steps - reference) @ inverse_3x3(basis)) @ basis
        snaps = norms((exact - left.steps) @ self._lattice) < 4 * self._symprec
        return _Candidates(
            left.targets,
            np.where(snaps[:, None], exact, left.steps),
            np.where(snaps, self._symprec, left.slack),
        )

    def _test_points_of(self, site: int, nearest: int, landing: FloatArray) -> list[_TestPoint]:
        kind = self._types[site]
        test_points = [_TestPoint(self._positions[index], kind) for index in (site, nearest)]
        gap = self._locator.distances(landing[None], kind)[0]
        width = gap / _LOCATOR_DISTORTION - 2 * self._symprec
        return [_TestPoint(landing, kind, width), *test_points] if width > 0 else test_points

    def _survivors(
        self, rotation: IntArray, left: _Candidates, test_points: list[_TestPoint]
    ) -> _Candidates:
        for test in test_points:
            if not len(left.targets):
                break
            distances = self._locator.distances(rotation @ test.point + left.steps, test.type)
            left = left[distances > test.width if test.width else distances < left.slack]
        return left
