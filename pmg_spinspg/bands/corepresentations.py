"""The dimensions of a finite group's irreducible projective corepresentations."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmg_spinspg.core.base.arrays import BoolArray, IntArray

ComplexArray = NDArray[np.inexact[Any]]

# Equal eigenvalues differ by rounding, and distinct ones by about 0.1.
_SAME_LEVEL = 1e-7


def corepresentation_dimensions(
    products: IntArray, factors: ComplexArray, antiunitary: BoolArray
) -> Counter[int]:
    """How many inequivalent corepresentations there are of each dimension.

    The operators multiply as ``O[a] O[b] = factors[a, b] O[products[a, b]]``.

    In the regular representation of the unitary half, a generic Hermitian multiplication from the
    right has d levels of size d for each irreducible representation of dimension d. Wigner's test,
    the mean trace of the antiunitary operators' squares, then says what time reversal does to it.
    """
    unitary = np.flatnonzero(~antiunitary)
    size, place = len(unitary), np.cumsum(~antiunitary) - 1
    block = np.ix_(unitary, unitary)

    def multiplication_by(coefficients: ComplexArray) -> ComplexArray:
        matrix = np.zeros((size, size), dtype=complex)
        matrix[place[products[block]], np.arange(size)[:, None]] = factors[block] * coefficients
        return matrix

    generic = multiplication_by(np.random.default_rng(0).normal(size=(size, 2)) @ [1, 1j])
    values, vectors = np.linalg.eigh(generic + generic.conj().T)
    starts = np.flatnonzero(np.diff(values, prepend=-np.inf) > _SAME_LEVEL)
    dimensions = np.diff(starts, append=size)

    tests = np.ones(len(starts))
    if antiunitary.any():
        squares = np.zeros(size, dtype=complex)
        np.add.at(squares, place[products.diagonal()[antiunitary]], factors.diagonal()[antiunitary])
        means = (vectors.conj() * (multiplication_by(squares / size) @ vectors)).sum(axis=0)
        tests = np.rint(np.add.reduceat(means.real, starts))

    counts: Counter[int] = Counter()
    for (d, test), levels in Counter(zip(dimensions.tolist(), tests.tolist(), strict=True)).items():
        # 1: it stays as it is. −1: it is doubled. 0: it is paired with another.
        counts[d if test == 1 else 2 * d] += levels // (2 * d if test == 0 else d)
    return counts
