"""Folding a large cell into its nonmagnetic primitive cell, in near-linear time."""

import math
from dataclasses import dataclass

import numpy as np

from pmg_spinspg.core.base.arrays import (
    INTEGER_IDENTITY,
    FloatArray,
    IntArray,
    group_means,
    norms,
    rounded,
)
from pmg_spinspg.core.base.images import extreme_points, images_agree
from pmg_spinspg.core.base.lattice import Quotient, quotient_by, reducing_matrix
from pmg_spinspg.core.base.tolerance import NotAGroupError
from pmg_spinspg.core.large_cells.spatial_match import OperationMatcher


@dataclass(frozen=True)
class FoldedCell:
    """A primitive cell. The sites that fold onto one of its sites agree within symprec."""

    lattice: FloatArray
    positions: FloatArray
    types: IntArray
    supercell: IntArray  # the input lattice in this basis
    site_of: IntArray  # for each input site


def fold(lattice: FloatArray, positions: FloatArray, types: IntArray, symprec: float) -> FoldedCell:
    """Find the pure translations from a few generators, and average the sites that they relate."""
    reducing = reducing_matrix(lattice)
    unreducing = rounded(np.linalg.inv(reducing))
    lattice, positions = reducing @ lattice, positions @ unreducing
    translations, permutations = _translation_generators(lattice, positions, types, symprec)

    count = len(positions)
    supercell = rounded(count * np.linalg.inv(translations.basis))
    primitive = np.linalg.solve(supercell, lattice)
    reducing = reducing_matrix(primitive)
    primitive, supercell = reducing @ primitive, supercell @ rounded(np.linalg.inv(reducing))

    leaders, site_of = np.unique(_orbit_leaders(count, permutations), return_inverse=True)
    copies = count**3 // translations.size
    if (np.bincount(site_of) != copies).any():
        raise NotAGroupError("the translations do not act freely on the sites")
    positions = positions @ supercell
    steps = positions - positions[leaders][site_of]
    steps -= np.rint(steps)
    centres = group_means(steps, site_of)
    offsets = (steps - centres[site_of]) @ primitive
    if 2 * norms(offsets).max() >= symprec:
        image_sets = extreme_points(offsets[np.argsort(site_of)].reshape(-1, copies, 3))
        if not images_agree(image_sets, image_sets, symprec).all():
            raise NotAGroupError("a sum of translations moves a site too far")
    means = positions[leaders] + centres
    return FoldedCell(primitive, means % 1.0, types[leaders], unreducing @ supercell, site_of)


def _translation_generators(
    lattice: FloatArray, positions: FloatArray, types: IntArray, symprec: float
) -> tuple[Quotient, list[IntArray]]:
    """The translation lattice in units of 1/n of the cell, and its generators' permutations."""
    count = len(positions)
    found = quotient_by(count * np.eye(3, dtype=np.int64))
    if math.gcd(*np.bincount(types).tolist()) == 1:
        return found, []

    matcher = OperationMatcher(lattice, positions, types, symprec)
    untried = np.arange(count) != matcher.anchor
    permutations: list[IntArray] = []
    for translation, images in matcher.matches(INTEGER_IDENTITY, untried):
        found = found.extended(rounded(translation * count))
        permutations.append(images)
        leaders = _orbit_leaders(count, permutations)
        untried &= leaders != leaders[matcher.anchor]
    return found, permutations


def _orbit_leaders(count: int, permutations: list[IntArray]) -> IntArray:
    """The lowest site of each site's orbit under commuting permutations."""
    leaders = np.arange(count)
    for jump in permutations:
        while ((lower := np.minimum(leaders, leaders[jump])) != leaders).any():
            leaders, jump = lower, jump[jump]
    return leaders
