"""The sizes of the electronic levels at a k-point of the magnetic primitive cell.

Spin translations are never multiplied out. The generalized Bloch theorem unfolds k into one
momentum κ for each of them, and what keeps a κ is a small group: its corepresentations, times the
number of κ in the star, are those of the whole little group.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pmg_spinspg.bands.action import band_action
from pmg_spinspg.bands.corepresentations import corepresentation_dimensions
from pmg_spinspg.bands.kpoint import read_kpoint
from pmg_spinspg.bands.spinors import (
    NO_SPIRAL,
    Spiral,
    quaternion_product,
    quaternions,
    unitary_spiral,
)
from pmg_spinspg.core.base.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    determinants,
    rounded,
    with_parity,
)
from pmg_spinspg.core.base.lattice import multiplication_table, quotient_by
from pmg_spinspg.groups.magnetic import MagneticComparison
from pmg_spinspg.groups.space_group import SpinSpaceGroup

# Momenta are classified this many at a time, to bound the memory of a very long spiral.
_BATCH = 4096


@dataclass(frozen=True)
class _Operations:
    """A little group: one operation for each coset of a lattice, in that lattice's basis."""

    rotations: IntArray
    translations: FloatArray
    spin_rotations: FloatArray
    time_reversals: IntArray

    def __getitem__(self, chosen: BoolArray | IntArray) -> "_Operations":
        return _Operations(*(values[chosen] for values in vars(self).values()))


def find_degeneracies(
    group: SpinSpaceGroup,
    kpoint: ArrayLike,
    cartesian: bool,
    atol: float,
    magnetic: MagneticComparison | None = None,
) -> list[int]:
    """The dimension of each irreducible corepresentation for electrons, in ascending order."""
    action = band_action(group, magnetic)
    k, kept = read_kpoint(group, action, kpoint, cartesian, atol)
    # The phases below are exact only at the special point itself, which is the mean of k's images.
    k = k - np.rint(k)
    k = k + action.misses(k)[kept].mean(axis=0)
    little = _Operations(
        action.rotations, action.translations, action.spin_rotations, action.time_reversals
    )[kept]
    if magnetic is not None:
        counts = _unfolded_dimensions(little, k, NO_SPIRAL)
    elif group.spin_only_group.kind in ("collinear", "nonmagnetic"):
        counts = _two_channel_dimensions(group, little, k)
    elif (spiral := unitary_spiral(group)) is None:
        counts = _unfolded_dimensions(_with_spin_translations(group, little), k, NO_SPIRAL)
    else:
        counts = _unfolded_dimensions(little, k, spiral)
    return sorted(counts.elements())


def _two_channel_dimensions(
    group: SpinSpaceGroup, little: _Operations, k: FloatArray
) -> Counter[int]:
    """Each spin channel holds spinless particles. What exchanges the two doubles every level."""
    axis, exchanged = group.spin_only_group.axis, True
    if axis is not None:
        flips = little.spin_rotations @ axis @ axis < 0
        if group.k_index == 1:
            little, exchanged = little[~flips], bool(flips.any())
        else:
            translations = little.translations + np.outer(
                flips, group.spin_translations.translations[1]
            )
            little = _Operations(
                little.rotations, translations, little.spin_rotations, little.time_reversals
            )
    products, vectors = _multiplied(little)
    factors = np.exp(-2j * np.pi * vectors @ k)
    channel = corepresentation_dimensions(products, factors, little.time_reversals < 0)
    return Counter({2 * d: n for d, n in channel.items()}) if exchanged else channel + channel


def _with_spin_translations(group: SpinSpaceGroup, little: _Operations) -> _Operations:
    """Every operation after each of the four spin translations that do not reverse time."""
    shifts = group.spin_translations
    unitary = determinants(shifts.spin_rotations) > 0
    copies = little[np.tile(np.arange(len(little.rotations)), unitary.sum())]
    return _Operations(
        copies.rotations,
        (shifts.translations[unitary, None] + little.translations).reshape(-1, 3),
        (shifts.spin_rotations[unitary, None] @ little.spin_rotations).reshape(-1, 3, 3),
        copies.time_reversals,
    )


def _multiplied(little: _Operations) -> tuple[IntArray, FloatArray]:
    """For each pair: the listed operation, and the lattice vector, that make up their product."""
    rotations, translations = little.rotations, little.translations
    _, leaders, kinds = np.unique(rotations, axis=0, return_index=True, return_inverse=True)
    kinds, reversing = kinds.ravel(), little.time_reversals < 0

    def code(kind: IntArray, translation: FloatArray, reverses: BoolArray) -> IntArray:
        # Listed operations with one rotation differ by halves of lattice vectors.
        halves = rounded(2 * (translation - translations[leaders[kind]])) % 2
        return 16 * kind + 8 * reverses + halves @ (4, 2, 1)

    place = np.zeros(16 * len(leaders), dtype=np.int64)
    place[code(kinds, translations, reversing)] = np.arange(len(rotations))
    sums = translations @ rotations.swapaxes(1, 2) + translations[:, None]
    product_kinds = multiplication_table(rotations[leaders])[np.ix_(kinds, kinds)]
    products = place[code(product_kinds, sums, reversing[:, None] ^ reversing)]
    return products, np.rint(sums - translations[products])


def _unfolded_dimensions(little: _Operations, k: FloatArray, spiral: Spiral) -> Counter[int]:
    """The corepresentations for spin one half, given the operations in the primitive cell."""
    matrix, inverse = spiral.primitive_matrix, np.linalg.inv(spiral.primitive_matrix)
    little = _Operations(
        rounded(matrix.T @ little.rotations @ inverse.T),
        little.translations @ matrix,
        little.spin_rotations,
        little.time_reversals,
    )
    products, vectors = _multiplied(little)
    lifts, reversing = quaternions(little.spin_rotations), little.time_reversals < 0
    listed = quaternion_product(spiral.lifts(vectors), lifts[products])
    signs = np.sign((quaternion_product(lifts[:, None], lifts) * listed).sum(axis=-1))
    # Time reversal commutes with every spin rotation, and its square is −1.
    signs[np.ix_(reversing, reversing)] *= -1

    # A whole turn of the spins is −1 on an electron, which shifts the momenta by q / 2.
    momenta = ((k + quotient_by(matrix.T).vectors) @ inverse.T + spiral.q / 2) % 1
    states: Counter[tuple[int, int]] = Counter()
    for momentum, keeps, count in _momentum_classes(little, momenta, spiral):
        block, star = np.ix_(keeps, keeps), len(keeps) // int(keeps.sum())
        factors = signs[block] * np.exp(-2j * np.pi * vectors[block] @ momentum)
        place = np.cumsum(keeps) - 1
        found = corepresentation_dimensions(place[products[block]], factors, reversing[keeps])
        states.update({(star, d): count * n for d, n in found.items()})
    counts: Counter[int] = Counter()
    for (star, d), n in states.items():
        counts[star * d] += n // star
    return counts


def _momentum_classes(
    little: _Operations, momenta: FloatArray, spiral: Spiral
) -> list[tuple[FloatArray, BoolArray, int]]:
    """One κ of each class, the operations that keep it, and the size of its class.

    Two κ are of one class when each operation that keeps them moves both by the same reciprocal
    lattice vector. Their factor systems are then equivalent.
    """
    senses = np.rint(with_parity(little.spin_rotations, 1) @ spiral.axis @ spiral.axis)
    # Conjugating a spin translation can give the other lift of its image.
    shifts = (np.outer(senses, spiral.q) - spiral.q @ little.rotations) / 2
    sizes: Counter[bytes] = Counter()
    examples: dict[bytes, tuple[FloatArray, BoolArray]] = {}
    for start in range(0, len(momenta), _BATCH):
        batch = momenta[start : start + _BATCH]
        images = little.time_reversals[:, None] * (batch[:, None] + shifts)
        steps = (batch @ little.rotations).swapaxes(0, 1) - images
        # Every step is a multiple of one over the number of momenta.
        keeps = np.abs(steps - np.rint(steps)).max(axis=2) < 0.5 / len(momenta)
        keys = [row.tobytes() for row in np.where(keeps[..., None], np.rint(steps) + 0.0, 0.5)]
        sizes.update(keys)
        examples.update(zip(keys, zip(batch, keeps, strict=True), strict=True))
    return [(*examples[key], size) for key, size in sizes.items()]
