"""The relative signs of a family's sublattices, each pattern once.

An orbit whose moment is bound to a line cannot turn into its opposite without vanishing, so each
sign is an order of its own. An orbit that is free in a plane can, and needs none.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pmg_spinspg.core.base.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    nearest_orthogonal,
    norms,
    rounded,
)
from pmg_spinspg.structures.candidates.families import ROUNDING, Family, are_symmetries, generic

# The signs of so many sublattices are sorted together. Any others are counted through, from a
# pattern with many antiparallel neighbours.
_SORTED_SIGNS = 10


@dataclass(frozen=True, eq=False)
class Order:
    """One connected part of a family.

    Attributes:
        directions: (orbits, d), a generic unit moment on each leader.
        alignment: the mean cosine between near moments, over all the directions left free.
        surplus: the cosets of F that the fitted sizes would turn into symmetries.
    """

    family: Family
    directions: FloatArray
    alignment: float
    surplus: IntArray

    @property
    def has_requested_sizes(self) -> bool:
        return self.family.fit.is_exact and not len(self.surplus)


def orders_of(family: Family) -> Iterator[Order]:
    """Those with no surplus first, and then those with the most antiparallel neighbours."""
    subgroup = family.subgroup
    seeds = np.abs(generic(len(subgroup.leaders), family.dimension, 1))
    directions = (family.projectors @ seeds)[..., 0]
    directions /= norms(directions)[:, None]
    units = family.spread(directions)
    couplings = _couplings(family, units)
    images = subgroup.cell.images[subgroup.cosets]
    scales = family.fit.sizes / family.fit.sizes.max()
    blocks = _sign_patterns(family, units, couplings)
    if subgroup.index == family.dimension == 1 and family.matrices.min() > 0:
        # The ferromagnet leads, as the reference for every energy.
        yield Order(family, directions, -np.inf, subgroup.cosets)
        blocks = (signs[signs.min(axis=1) < 0] for signs in blocks)
    for signs in blocks:
        surplus = are_symmetries(units * (signs * scales)[:, subgroup.orbit_of, None], images)
        alignments = (signs @ couplings * signs).sum(axis=1).round(7)
        for place in np.lexsort((alignments, surplus.any(axis=1))):
            signed = directions * signs[place, :, None]
            yield Order(family, signed, float(alignments[place]), subgroup.cosets[surplus[place]])


def _couplings(family: Family, units: FloatArray) -> FloatArray:
    """(orbits, orbits): the form in the orbits' signs that gives the alignment."""
    subgroup, count = family.subgroup, len(family.freedoms)
    start, end, weights = subgroup.cell.bonds
    first, second = subgroup.orbit_of[start], subgroup.orbit_of[end]
    cosines = np.einsum("bi,bi->b", units[start], units[end])
    if (free := family.freedoms > 1).any():
        # Averaged over its sphere, a free moment is correlated with its own orbit alone.
        frames = family.matrices[subgroup.carriers] @ family.projectors[subgroup.orbit_of]
        within = np.einsum("bij,bij->b", frames[start], frames[end]) / family.freedoms[first]
        cosines = np.where(first == second, within, cosines * ~(free[first] | free[second]))
    flat = np.bincount(first * count + second, weights * cosines, minlength=count**2)
    return flat.reshape(count, count).astype(float)


def _sign_patterns(
    family: Family, units: FloatArray, couplings: FloatArray
) -> Iterator[np.ndarray]:
    """Blocks of (patterns, orbits) signs, up to spin rotations and what keeps the group."""
    count = len(family.freedoms)
    anchors, sequence = _anchors(family, units), np.arange(count)
    start = np.ones(count, dtype=np.int8)
    if (anchors == sequence).all():
        yield start[None]
        return
    if (anchors != sequence).sum() > _SORTED_SIGNS:
        # Few get past the first block, so it must not hang on how the sites are numbered.
        start, costs = _antiparallel_signs(couplings)
        sequence = costs.round(9).argsort(kind="stable")
        last = dict(zip(anchors[sequence].tolist(), sequence.tolist(), strict=True))
        anchors = np.array([last[anchor] for anchor in anchors.tolist()])
        start = start * start[anchors]
    digits = sequence[anchors[sequence] != sequence]
    moves = [_signed_permutation(family, units, place) for place in family.stabilizer]
    inner, outer = digits[:_SORTED_SIGNS], digits[_SORTED_SIGNS:]
    for block in range(2 ** len(outer)):
        signs = np.ones((2 ** len(inner), count), dtype=np.int8)
        signs[:, inner] = 1 - 2 * (np.arange(len(signs))[:, None] >> np.arange(len(inner)) & 1)
        signs[:, outer] = [1 - 2 * (block >> bit & 1) for bit in range(len(outer))]
        signs *= start
        for targets, flips in moves:
            images = signs[:, targets] * flips
            changes = (signs - images * images[:, anchors]) * start
            signs = signs[_come_first(changes[:, digits])]
        if len(signs):
            yield signs


def _come_first(changes: np.ndarray) -> BoolArray:
    """Whether each pattern is counted no later than its image: the last digit to differ is +."""
    changes = changes[:, ::-1]
    return changes[np.arange(len(changes)), (changes != 0).argmax(axis=1)] >= 0


def _antiparallel_signs(couplings: FloatArray) -> tuple[np.ndarray, FloatArray]:
    """Signs with many antiparallel neighbours, and the alignment that reversing each would add.

    They grow from the most strongly bound orbit, and are then reversed singly while that helps.
    """
    between = couplings + couplings.T
    np.fill_diagonal(between, 0)
    strengths = np.abs(between).sum(axis=1)
    signs = np.zeros(len(between), dtype=np.int8)
    for _ in range(len(signs)):
        fields = (between @ signs).round(9)
        orbit = np.lexsort((strengths, np.abs(fields), signs == 0))[-1]
        signs[orbit] = -1 if fields[orbit] > 0 else 1
    while (costs := -2 * signs * (between @ signs)).min() < -ROUNDING:
        signs[costs.argmin()] *= -1
    return signs, costs


def _anchors(family: Family, units: FloatArray) -> IntArray:
    """For each orbit, the first one that a spin rotation can only reverse together with it."""
    subgroup, count = family.subgroup, len(family.freedoms)
    bound = family.freedoms == 1
    if family.dimension == 1:
        return np.zeros(count, dtype=np.int64)
    if bound.sum() < 2:
        return np.arange(count)
    cosines = np.abs(units @ units[subgroup.leaders].T)
    linked = (subgroup.orbit_of == np.arange(count)[:, None]) @ cosines > ROUNDING
    linked = (linked & bound & bound[:, None]) | np.eye(count, dtype=bool)
    while ((wider := linked @ linked) != linked).any():
        linked = wider
    return linked.argmax(axis=1)


def _signed_permutation(family: Family, units: FloatArray, place: int) -> tuple[IntArray, IntArray]:
    """How an element of the normalizer, with the spin rotation that suits it, moves the signs."""
    subgroup, matrices = family.subgroup, family.matrices
    conjugates = matrices[subgroup.automorphisms[place]]
    seed = generic(family.dimension, family.dimension)
    turn = nearest_orthogonal((conjugates @ seed @ matrices.swapaxes(1, 2)).sum(axis=0))
    sites = subgroup.cell.images[subgroup.normalizer[place], subgroup.leaders]
    cosines = (units[sites] @ turn * units[subgroup.leaders]).sum(axis=1)
    return subgroup.orbit_of[sites], np.where(family.freedoms == 1, rounded(cosines), 1)
