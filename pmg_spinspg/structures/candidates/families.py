"""Families of orders: a family group F, with a real representation on the span of the moments."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from itertools import chain, combinations_with_replacement, product
from operator import and_, or_

import numpy as np

from pmg_spinspg.core.base.arrays import IDENTITY, BoolArray, FloatArray, IntArray, frozen, rounded
from pmg_spinspg.core.base.lattice import quotient_by
from pmg_spinspg.groups.types.representations import real_irreps
from pmg_spinspg.structures.candidates.cells import Star
from pmg_spinspg.structures.candidates.sizes import Fit, fit_sizes
from pmg_spinspg.structures.candidates.subgroups import Subgroup

# Generic numbers of about 1 are equal only by symmetry, and then to rounding.
ROUNDING = 1e-8
# Among millions of sums, one may keep its length by chance, but not this many together.
_PROBES = 2
# The irreducible parts of each dimension of spin space and number of parts: {dimension: count}.
PARTITIONS = {
    (1, 1): {1: 1},
    (2, 1): {2: 1},
    (2, 2): {1: 2},
    (3, 1): {3: 1},
    (3, 2): {1: 1, 2: 1},
    (3, 3): {1: 3},
}


@lru_cache(maxsize=256)
def generic(*shape: int) -> FloatArray:
    """Numbers in no special relation. numpy promises never to change this generator's stream."""
    return frozen(np.random.RandomState(1).normal(size=shape))


def are_symmetries(moments: FloatArray, images: IntArray) -> BoolArray:
    """(..., operations): whether each site map keeps all scalar products of (..., n, d) moments."""
    # Generic sums of the moments then keep their lengths. Moving their weights instead of the
    # moments makes that one matrix product.
    weights = generic(moments.shape[-2], _PROBES)
    moved = weights[np.vstack([np.arange(len(weights)), images.argsort(axis=1)]).T]
    squares = (np.tensordot(moments, moved, axes=(-2, 0)) ** 2).sum(axis=-3)
    return np.abs(squares[..., 1:, :] - squares[..., :1, :]).max(axis=-1) < ROUNDING


@dataclass(frozen=True, eq=False)
class Family:
    """All the arrangements that one spin space group keeps. A generic one has no other symmetry."""

    subgroup: Subgroup
    fit: Fit
    parts: tuple[FloatArray, ...]  # each irreducible one: (members, d, d)
    free_parameters: int
    stabilizer: list[int]  # the places in the subgroup's normalizer that keep the representation

    @cached_property
    def matrices(self) -> FloatArray:
        """(members, d, d): the spin rotation of each member of F."""
        size, start = sum(part.shape[-1] for part in self.parts), 0
        matrices = np.zeros((len(self.subgroup.members), size, size))
        for part in self.parts:
            block = slice(start, start := start + part.shape[-1])
            matrices[:, block, block] = part
        return matrices

    @property
    def dimension(self) -> int:
        return self.matrices.shape[-1]

    @cached_property
    def projectors(self) -> FloatArray:
        """(orbits, d, d): onto the moments that each orbit's leader may have."""
        flat = self.subgroup.site_averages @ self.matrices.reshape(len(self.matrices), -1)
        return flat.reshape(-1, *self.matrices.shape[1:])

    @cached_property
    def freedoms(self) -> IntArray:
        """The dimension of each of those spaces."""
        return rounded(self.projectors.trace(axis1=1, axis2=2))

    def spread(self, vectors: FloatArray) -> FloatArray:
        """(..., sites, d): the arrangement that has (..., orbits, d) moments on the leaders."""
        subgroup = self.subgroup
        return (self.matrices[subgroup.carriers] @ vectors[..., subgroup.orbit_of, :, None])[..., 0]


class Irreps:
    """The irreducible representations of F that its magnetic sites can carry.

    What each does to the orbits, the translations and the cosets is held as bit sets, so that
    judging a sum of them takes no arrays.
    """

    def __init__(self, subgroup: Subgroup, star: Star | None) -> None:
        self.subgroup = subgroup
        padded = _padded_irreps(subgroup)
        characters = padded.trace(axis1=2, axis2=3)
        freedoms = rounded(characters @ subgroup.site_averages.T)
        carried = freedoms.any(axis=1)
        padded, characters, freedoms = padded[carried], characters[carried], freedoms[carried]
        self._dimensions = rounded(characters[:, 0]).tolist()
        self._matrices = [
            each[:, :size, :size] for each, size in zip(padded, self._dimensions, strict=True)
        ]
        # The matrices that commute with an irreducible one form a space of dimension 1 or 2.
        self._commutants = rounded((characters**2).mean(axis=1)).tolist()
        self._amplitudes = freedoms.sum(axis=1).tolist()
        self._orbits = _bit_sets(freedoms > 0)
        overlaps = characters[:, subgroup.automorphisms] @ characters.T
        self._relabellings = overlaps.argmax(axis=2).T.tolist() if len(padded) else []

        seeds = generic(len(subgroup.leaders), 3, 1)
        on_leaders = np.einsum("om,kmij->koij", subgroup.site_averages, padded) @ seeds
        moments = (padded[:, subgroup.carriers] @ on_leaders[:, subgroup.orbit_of])[..., 0]
        self._symmetries = _bit_sets(are_symmetries(moments, subgroup.cell.images[subgroup.cosets]))
        if star is None:
            periods = characters[:, 1 : subgroup.translation_count] > characters[:, :1] - ROUNDING
        else:
            periods = _periods_of_arms(subgroup, moments, star)
        self._periods = _bit_sets(periods)

    @cached_property
    def _fit(self) -> Fit:
        return fit_sizes(self.subgroup)

    def families(self, dimension: int, part_count: int) -> Iterator[Family]:
        """The sums of this shape that are the exact group of some order, up to F's normalizer."""
        every_orbit = (1 << len(self.subgroup.leaders)) - 1
        choices = [
            combinations_with_replacement(
                [place for place, found in enumerate(self._dimensions) if found == size], count
            )
            for size, count in PARTITIONS[dimension, part_count].items()
        ]
        for choice in product(*choices):
            parts = sorted(chain(*choice))
            # The parts have independent sizes, so only what keeps each of them keeps the sum.
            if (
                reduce(or_, [self._orbits[part] for part in parts]) != every_orbit
                or reduce(and_, [self._periods[part] for part in parts])
                or reduce(and_, [self._symmetries[part] for part in parts])
                or any(parts.count(part) > self._amplitudes[part] for part in parts)
            ):
                continue
            images = [sorted(labels[part] for part in parts) for labels in self._relabellings]
            if all(parts <= image for image in images):
                yield Family(
                    self.subgroup,
                    self._fit,
                    tuple(self._matrices[part] for part in parts),
                    self._free_parameters(parts),
                    [place for place, image in enumerate(images) if image == parts],
                )

    def _free_parameters(self, parts: list[int]) -> int:
        """The amplitudes, less the spin rotations that commute with the group."""
        return sum(
            self._amplitudes[part] - (self._commutants[part] - 1) - parts[:place].count(part)
            for place, part in enumerate(parts)
        )


def _padded_irreps(subgroup: Subgroup) -> FloatArray:
    """(irreps, members, 3, 3): the matrices, each in the corner of a block of zeros."""
    cell, family = subgroup.cell, subgroup.lattice
    periods = quotient_by(rounded(cell.lattice.basis @ family.inverse))
    irreps = real_irreps(*subgroup.representatives, periods)
    on_lattice = np.zeros((len(irreps), 3, 3, 3))
    on_cosets = np.zeros((len(irreps), len(irreps[0].on_cosets), 3, 3))
    for place, irrep in enumerate(irreps):
        size = irrep.dimension
        on_lattice[place, :, :size, :size] = irrep.on_lattice
        on_cosets[place, :, :size, :size] = irrep.on_cosets
    if periods.size == 1:
        return on_cosets

    padded = np.empty((len(irreps), len(subgroup.members), 3, 3))
    representatives = subgroup.members[:: periods.size]
    translations = cell.lattice.index(periods.vectors @ family.basis)
    for translation, vector in zip(translations, periods.vectors.tolist(), strict=True):
        steps = [on_lattice[:, axis, None] for axis in range(3) for _ in range(vector[axis])]
        places = np.searchsorted(subgroup.members, cell.products[translation, representatives])
        padded[:, places] = reduce(np.matmul, steps, IDENTITY) @ on_cosets
    return padded


def _periods_of_arms(subgroup: Subgroup, moments: FloatArray, star: Star) -> BoolArray:
    """(irreps, translations but 0): along which all the star's waves in each one repeat."""
    lattice = subgroup.cell.lattice
    arms = star.numerators[star.is_periodic(lattice.basis).all(axis=0)]
    turns = arms @ lattice.vectors.T % star.denominator
    by_cell = moments.reshape(len(moments), moments.shape[1] // lattice.size, lattice.size, 3)
    waves = np.exp(2j * np.pi * turns / star.denominator) @ by_cell
    present = np.abs(waves).max(axis=(1, 3)) > ROUNDING
    return ~(present @ (turns[:, 1:] != 0))


def _bit_sets(flags: BoolArray) -> list[int]:
    return [int.from_bytes(row, "little") for row in np.packbits(flags, axis=1, bitorder="little")]
