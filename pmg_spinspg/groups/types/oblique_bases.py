"""Enough of the infinitely many bases of a triclinic or monoclinic lattice.

Where k has only halves along the oblique axes, a basis matters only modulo 2 (triclinic) or 4
(monoclinic). A spiral of period m is first given k = ±1/m along one axis and 0 along the others.
What then keeps k again matters only through a few remainders, however long the spiral is.
"""

import math
from functools import cache, lru_cache
from itertools import permutations, product

import numpy as np

from pmg_spinspg.core.base.arrays import (
    INTEGER_IDENTITY,
    FloatArray,
    IntArray,
    inverse_3x3,
    rounded,
    squared_norms,
)
from pmg_spinspg.core.base.lattice import reducing_matrix

_SIGNS = np.array([[[1, 1, 1]], [[-1, -1, 1]], [[-1, 1, -1]], [[1, -1, -1]]])
_REVERSED = np.diag([-1, 1, -1])
_EXCHANGED = np.array([[0, 0, 1], [0, -1, 0], [1, 0, 0]])


def oblique_bases(
    monoclinic: bool, spiral: list[int], denominator: int, lattice: FloatArray | None
) -> IntArray:
    """(n, 3, 3): right-handed bases, as columns in the conventional one.

    `spiral` is its wavevector times `denominator`, or is empty. Given the rows of a `lattice`,
    short bases are listed, with every choice of signs, in the place of equivalent ones.
    """
    axes = (0, 2) if monoclinic else (0, 1, 2)
    if not spiral:
        bases = (
            _remainders(axes, keeping_k=False).copy()
            if lattice is None
            else _shortest(axes, lattice)
        )
        return _right_handed(bases)
    signs = _SIGNS[:1] if lattice is None else _SIGNS
    lattice = np.eye(3) if lattice is None else lattice
    start = _shortened(INTEGER_IDENTITY.copy(), lattice, axes, 1)
    common = math.gcd(denominator, *spiral)
    period = denominator // common
    wavevector = np.array(spiral) // common @ start
    start = _shortened(start @ _along_c(wavevector, period, axes), lattice, axes, period)
    return (_right_handed(start @ _keeping_k(axes, period))[:, None] * signs).reshape(-1, 3, 3)


def _shortest(axes: tuple[int, ...], lattice: FloatArray) -> IntArray:
    """For each remainder, the shortest bases that have it."""
    if len(axes) == 2:
        start = _shortened(INTEGER_IDENTITY.copy(), lattice, axes, 1)
    else:
        start = reducing_matrix(lattice).T
    small, remainders = _small_bases(axes)
    lengths = squared_norms((start @ small).swapaxes(1, 2) @ lattice)[:, axes].sum(axis=1)
    least = np.full(remainders.max() + 1, np.inf)
    np.minimum.at(least, remainders, lengths)
    return start @ small[lengths < (1 + 1e-6) * least[remainders]]


@cache
def _small_bases(axes: tuple[int, ...]) -> tuple[IntArray, IntArray]:
    """All that can be the shortest in a reduced cell, and a number for each one's remainder."""
    count, modulus = len(axes), _modulus(axes)
    blocks = np.indices([2 * modulus - 1] * count**2).reshape(count**2, -1).T - (modulus - 1)
    bases = np.tile(INTEGER_IDENTITY, (len(blocks), 1, 1))
    bases[:, np.array(axes)[:, None], axes] = blocks.reshape(-1, count, count)
    volumes = (np.cross(bases[:, 0], bases[:, 1]) * bases[:, 2]).sum(axis=1)
    # A monoclinic basis is made right-handed later, by the sign of b.
    kept = (np.abs(volumes) if count == 2 else volumes) == 1
    return bases[kept], blocks[kept] % modulus @ modulus ** np.arange(count**2)


def _right_handed(bases: IntArray) -> IntArray:
    """Reverses b where needed. The entries may be huge, so the sign is found modulo 3."""
    bases[:, :, 1] *= np.where(rounded(np.linalg.det(bases % 3)) % 3 == 1, 1, -1)[:, None]
    return bases


def _modulus(axes: tuple[int, ...]) -> int:
    return 4 if len(axes) == 2 else 2


@cache
def _remainders(axes: tuple[int, ...], keeping_k: bool) -> IntArray:
    """A small unimodular matrix for each remainder, or for each that keeps k along c."""
    steps = [INTEGER_IDENTITY - 2 * np.diag(INTEGER_IDENTITY[0])]
    for (row, column), sign in product(permutations(axes, 2), (1, -1)):
        if not (keeping_k and row == 2):
            steps.append(INTEGER_IDENTITY + sign * np.outer(*INTEGER_IDENTITY[[row, column]]))
    found = {INTEGER_IDENTITY.tobytes(): INTEGER_IDENTITY}
    newest = INTEGER_IDENTITY[None]
    while len(newest):
        products, known = (newest[:, None] @ np.array(steps)).reshape(-1, 3, 3), len(found)
        products = products[np.argsort((products**2).sum(axis=(1, 2)), kind="stable")]
        for matrix, remainder in zip(products, products % _modulus(axes), strict=True):
            found.setdefault(remainder.tobytes(), matrix)
        newest = np.array(list(found.values())[known:])
    return np.array(list(found.values()))


@lru_cache(maxsize=64)
def _keeping_k(axes: tuple[int, ...], period: int) -> IntArray:
    """The bases in which k = (0, 0, 1/m) is again ±1/m along c or, if monoclinic, along a."""
    modulus, completions = _modulus(axes), []
    for multiples in product(range(-1, modulus - 1) if modulus > 2 else (0, 1), repeat=len(axes)):
        row = INTEGER_IDENTITY[2].copy()
        row[list(axes)] += period * np.array(multiples)
        if (row % 2).any():
            while math.gcd(*row.tolist()) > 1:
                row[0] += modulus * period
            completions.append(rounded(inverse_3x3(_gathering(row, axes))))
    bases = (_remainders(axes, keeping_k=True)[:, None] @ np.array(completions)).reshape(-1, 3, 3)
    for other in (_REVERSED, _EXCHANGED) if len(axes) == 2 else ():
        bases = np.concatenate([bases, bases @ other])
    return bases


def _gathering(row: IntArray, axes: tuple[int, ...]) -> IntArray:
    """The unimodular V of Euclid's algorithm: ``row @ V`` is the divisor along c, and else 0."""
    table = np.vstack([row, INTEGER_IDENTITY])
    for axis in axes[:-1]:
        while table[0, axis]:
            table[:, 2] -= round(table[0, 2] / table[0, axis]) * table[:, axis]
            table[:, [axis, 2]] = table[:, [2, axis]]
    table[:, 2] *= np.sign(table[0, 2])
    return table[1:]


def _along_c(wavevector: IntArray, period: int, axes: tuple[int, ...]) -> IntArray:
    """A basis in which the wavevector is (0, 0, 1) modulo the period."""
    wavevector = (wavevector + period // 2) % period - period // 2
    turns = math.gcd(*wavevector.tolist())
    if turns == 1:
        return _gathering(wavevector, axes)
    inverse = (pow(turns, -1, period) + period // 2) % period - period // 2
    mixing = [[turns, 0, (inverse * turns - 1) // period], [0, 1, 0], [period, 0, inverse]]
    return _gathering(wavevector, axes) @ np.array(mixing)


def _shortened(
    basis: IntArray, lattice: FloatArray, axes: tuple[int, ...], period: int
) -> IntArray:
    """Shortens each vector by the others in turn. Only whole periods of c may be added."""
    changed = True
    while changed:
        changed = False
        for target, other in permutations(axes, 2):
            step = basis[:, other] * (period if other == 2 else 1)
            along = step @ lattice
            if abs(ratio := basis[:, target] @ lattice @ along / (along @ along)) > 0.5 + 1e-6:
                basis[:, target] -= round(float(ratio)) * step
                changed = True
    return basis
