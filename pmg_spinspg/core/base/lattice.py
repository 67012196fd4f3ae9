"""Integer lattices: Hermite normal form, finite quotients and changes of basis.

Bases are rows. A sublattice is an integer matrix M with ``sub = M @ parent``, so that
``x_parent = x_sub @ M``.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache

import moyopy
import numpy as np

from pmg_spinspg.core.base.arrays import (
    INTEGER_IDENTITY,
    BoolArray,
    FloatArray,
    IntArray,
    frozen,
    inverse_3x3,
    rounded,
)

Rows = tuple[tuple[int, ...], ...]

# Quotients up to this size are cached, and add by table look-up.
_SMALL_QUOTIENT = 128


def hermite_normal_form(vectors: Iterable[Sequence[int]]) -> Rows:
    """The upper triangular basis of the lattice that integer vectors of rank 3 span."""
    rows = [list(vector) for vector in vectors]
    for column in range(3):
        pivot = rows[column]
        for index in range(column + 1, len(rows)):
            row = rows[index]
            while row[column]:
                factor = pivot[column] // row[column]
                pivot, row = row, [p - factor * r for p, r in zip(pivot, row, strict=True)]
            rows[index] = row
        rows[column] = pivot = pivot if pivot[column] > 0 else [-p for p in pivot]
        for index in range(column):
            factor = rows[index][column] // pivot[column]
            rows[index] = [r - factor * p for p, r in zip(pivot, rows[index], strict=True)]
    return tuple(tuple(row) for row in rows[:3])


def _diagonal_form(basis: Rows) -> tuple[list[int], list[list[int]]]:
    """(d, V) such that v lies in the lattice exactly when ``(v @ V) % d`` is zero."""
    rows = [list(row) for row in basis]
    transform = INTEGER_IDENTITY.tolist()
    while rows[0][1] or rows[0][2] or rows[1][2]:
        for i, j in ((0, 1), (0, 2), (1, 2)):
            while rows[i][j]:
                factor = rows[i][i] // rows[i][j]
                for row in (*rows, *transform):
                    row[i], row[j] = row[j], row[i] - factor * row[j]
        rows = [list(row) for row in hermite_normal_form(rows)]
    shape = [rows[i][i] for i in range(3)]
    return shape, [[row[j] % shape[j] for j in range(3)] for row in transform]


class Quotient:
    """The finite group Z³ / L, with its elements numbered as a periodic grid; 0 is L itself."""

    def __init__(self, basis: Rows) -> None:
        self.rows = basis
        self.basis: IntArray = frozen(np.array(basis, dtype=np.int64))
        self.size = basis[0][0] * basis[1][1] * basis[2][2]
        shape, transform = _diagonal_form(basis)
        self.shape = tuple(shape)
        self._moduli = np.array(shape, dtype=np.int64)
        self._transform = np.array(transform, dtype=np.int64)
        self._strides = np.array([shape[1] * shape[2], shape[2], 1], dtype=np.int64)

    def index(self, vectors: IntArray) -> IntArray:
        """The element that each (..., 3) integer vector stands for."""
        if self.size == 1:
            return np.zeros(vectors.shape[:-1], dtype=np.int64)
        return ((vectors @ self._transform) % self._moduli) @ self._strides

    @cached_property
    def inverse(self) -> FloatArray:
        return frozen(inverse_3x3(self.basis))

    @cached_property
    def vectors(self) -> IntArray:
        """(size, 3): one vector for each element, in order."""
        box = np.indices(self.basis.diagonal().tolist(), dtype=np.int64).reshape(3, -1).T
        ordered = np.empty((self.size, 3), dtype=np.int64)
        ordered[self.index(box)] = box
        return frozen(ordered)

    @cached_property
    def table(self) -> IntArray:
        """(size, size): the sum of every two elements."""
        return frozen(self.index(self.vectors[:, None] + self.vectors))

    def add(self, first: IntArray, second: IntArray) -> IntArray:
        """Sums of elements, broadcast."""
        if self.size <= _SMALL_QUOTIENT:
            return self.table[first, second]
        return self.index(self.vectors[first] + self.vectors[second])

    def contains(self, vectors: IntArray) -> BoolArray:
        """Whether each vector lies in L."""
        return self.index(vectors) == 0

    def is_kept_by(self, rotations: IntArray) -> BoolArray:
        """Whether each (n, 3, 3) rotation maps L onto itself."""
        return self.index(self.basis @ rotations.swapaxes(1, 2)).max(axis=1) == 0

    def extended(self, vector: IntArray) -> Quotient:
        """The quotient by the lattice that L and one more vector span."""
        return quotient_by((*self.rows, tuple(vector.tolist())))

    def by_subgroup(self, members: BoolArray) -> Quotient | None:
        """The quotient by L and the marked elements, or None if these form no group."""
        count = np.count_nonzero(members)
        if count == 1:
            return self
        if count == self.size:
            return TRIVIAL
        spanned, outside = self, self.vectors[members][1:]
        while len(outside):
            spanned = spanned.extended(outside[0])
            if spanned.size * count < self.size:
                return None
            if spanned.size * count == self.size:
                return spanned if spanned.contains(outside).all() else None
            outside = outside[~spanned.contains(outside)]
        return None


_cached_normal_form = lru_cache(maxsize=2048)(hermite_normal_form)
_cached_quotient = lru_cache(maxsize=512)(Quotient)


def quotient_by(vectors: Rows | IntArray) -> Quotient:
    """Z³ modulo the lattice that the vectors span."""
    rows = vectors if isinstance(vectors, tuple) else tuple(map(tuple, vectors.tolist()))
    basis = _cached_normal_form(rows)
    small = basis[0][0] * basis[1][1] * basis[2][2] <= _SMALL_QUOTIENT
    return _cached_quotient(basis) if small else Quotient(basis)


TRIVIAL = quotient_by(INTEGER_IDENTITY)


def rotations_in_sublattice(rotations: IntArray, matrix: IntArray, inverse: FloatArray) -> IntArray:
    """Rotations that keep the sublattice `matrix`, written in its basis."""
    return rounded(inverse.T @ rotations @ matrix.T)


def reducing_matrix(lattice: FloatArray, kept_vector: IntArray | None = None) -> IntArray:
    """The unimodular M that makes ``M @ lattice`` right-handed and Minkowski-reduced.

    `kept_vector`, in the basis of `lattice`, is a slab's normal: it stays a basis vector, the last.
    """
    if kept_vector is not None:
        normal = kept_vector @ lattice
        stretch = 4 * np.linalg.norm(lattice, axis=1).max() / np.linalg.norm(normal)
        lattice = lattice + stretch * np.outer(lattice @ normal, normal) / (normal @ normal)
    matrix = np.array(moyopy.minkowski_reduce(lattice.tolist())[1], dtype=np.int64).T
    if kept_vector is not None and (matrix[2] != kept_vector).any():
        matrix[1:] *= -1
    return matrix


def cartesian_rotations(rotations: IntArray | FloatArray, lattice: FloatArray) -> FloatArray:
    """Matrices that act on components along the rows of `lattice`, made Cartesian."""
    return lattice.T @ rotations @ inverse_3x3(lattice).T


def symmetrized_lattice(lattice: FloatArray, rotations: IntArray) -> FloatArray:
    """The lattice under the pure strain that makes a group of rotations orthogonal."""
    cartesian = cartesian_rotations(rotations, lattice)
    values, vectors = np.linalg.eigh(np.mean(cartesian.swapaxes(1, 2) @ cartesian, axis=0))
    return lattice @ (vectors * np.sqrt(values)) @ vectors.T


def multiplication_table(matrices: IntArray) -> IntArray:
    """(n, n): the index of each product of two matrices, or -1 where it is not among them."""
    index = {matrix.tobytes(): place for place, matrix in enumerate(matrices)}
    products = matrices[:, None] @ matrices
    return np.array([[index.get(product.tobytes(), -1) for product in row] for row in products])


def is_closed(
    rotations: IntArray, translations: FloatArray, products: IntArray, lattice: Quotient = TRIVIAL
) -> bool:
    """Whether operations form a group modulo a lattice, given their `multiplication_table`."""
    if products.min() < 0:
        return False
    steps = translations @ rotations.swapaxes(1, 2) + translations[:, None] - translations[products]
    whole = rounded(steps)
    return bool(np.abs(steps - whole).max() < 1e-7 and lattice.contains(whole).all())
