"""Real representations of a space group in up to three dimensions.

A spin space group is such a representation of its family group F, on the span of the moments.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, IntArray, frozen, rounded
from pmg_spinspg.core.base.lattice import Quotient, multiplication_table, quotient_by

MAX_DIMENSION = 3


@dataclass(frozen=True, eq=False)
class Representation:
    """The orthogonal matrices of a primitive basis, and of each coset representative.

    The operation (R, t + n) has the matrix of the lattice vector n times that of (R, t).
    """

    on_lattice: FloatArray  # (3, d, d)
    on_cosets: FloatArray  # (n, d, d)

    @property
    def dimension(self) -> int:
        return self.on_lattice.shape[-1]


def direct_sum(parts: Sequence[Representation]) -> Representation:
    size, start = sum(part.dimension for part in parts), 0
    on_lattice = np.zeros((3, size, size))
    on_cosets = np.zeros((len(parts[0].on_cosets), size, size))
    for part in parts:
        block = slice(start, start := start + part.dimension)
        on_lattice[:, block, block], on_cosets[:, block, block] = part.on_lattice, part.on_cosets
    return Representation(on_lattice, on_cosets)


def real_irreps(
    rotations: IntArray, translations: FloatArray, lattice: Quotient
) -> list[Representation]:
    """Each real irreducible representation of dimension 1 to 3 that is trivial on a sublattice.

    The coset representatives are in a primitive basis, identity first, and keep the sublattice.
    """
    dual = rounded(lattice.size * lattice.inverse.T)
    wavevectors = quotient_by(lattice.basis.T).vectors @ dual % lattice.size
    return irreps_at(rotations, translations, wavevectors, lattice.size)


def irreps_at(
    rotations: IntArray, translations: FloatArray, wavevectors: IntArray, denominator: int
) -> list[Representation]:
    """The real irreducible representations of dimension 1 to 3 at k = wavevectors / denominator."""
    products = multiplication_table(rotations)
    composed = translations @ rotations.swapaxes(1, 2) + translations[:, None]
    carries = rounded(composed - translations[products])
    inverses = rotations[products.argmin(axis=1)]
    places = np.array([denominator**2, denominator, 1])
    seen: set[int] = set()
    irreps = []
    for arms in (wavevectors @ inverses % denominator).swapaxes(0, 1):
        codes, opposite = arms @ places, -arms % denominator @ places
        star = {*codes.tolist(), *opposite.tolist()}
        if len(star) <= MAX_DIMENSION and seen.isdisjoint(star):
            seen |= star
            couplings = codes[:, None] == codes, codes[:, None] == opposite
            irreps += _induced_irreps(arms / denominator, couplings, products, carries)
    return irreps


def _induced_irreps(
    arms: FloatArray, couplings: tuple[np.ndarray, ...], products: IntArray, carries: IntArray
) -> list[Representation]:
    """The small pieces of the representation that one Bloch wave induces, taken as a real one.

    A random symmetric map z → A z + B z̄ is averaged until it commutes with the group. Its
    eigenspaces are then irreducible.
    """
    count = len(arms)
    # g sends the wave of coset h to phases[g, h] times that of coset products[g, h].
    phases = np.exp(2j * np.pi * (arms[products] * carries).sum(axis=2))
    linear, antilinear = _random_matrices(count)[:, products[:, :, None], products[:, None]]
    linear = (phases.conj()[:, :, None] * linear * phases[:, None]).sum(axis=0) * couplings[0]
    antilinear = (phases.conj()[:, :, None] * antilinear * phases.conj()[:, None]).sum(axis=0)
    plus, minus = linear + antilinear * couplings[1], linear - antilinear * couplings[1]
    real = np.concatenate([np.hstack([plus.real, -minus.imag]), np.hstack([plus.imag, minus.real])])
    values, vectors = np.linalg.eigh(real + real.T)
    waves = vectors[:count] + 1j * vectors[count:]

    steps = np.exp(2j * np.pi * arms.T)
    edges = [0, *(np.flatnonzero(np.diff(values) > 1e-8) + 1).tolist(), len(values)]
    found: dict[tuple[int, ...], Representation] = {}
    for start, stop in itertools.pairwise(edges):
        if stop - start <= MAX_DIMENSION:
            basis = waves[:, start:stop]
            on_lattice = (basis.conj().T @ (steps[:, :, None] * basis)).real
            on_cosets = (basis[products].conj().swapaxes(1, 2) @ (phases[:, :, None] * basis)).real
            # The character on the first arm and on its opposite tells the pieces apart.
            overlaps = (basis[products] * (phases[:, :, None] * basis).conj()).sum(axis=2)
            character = overlaps @ couplings[0][0] + overlaps.conj() @ couplings[1][0]
            label = tuple(rounded(-1e5 * character.view(np.float64) + 0.123).tolist())
            found.setdefault(label, Representation(frozen(on_lattice), frozen(on_cosets)))
    return sorted((found[label] for label in sorted(found)), key=lambda irrep: irrep.dimension)


@cache
def _random_matrices(size: int) -> np.ndarray:
    return frozen(np.random.default_rng(0).normal(size=(2, size, 2 * size)).view(np.complex128))
