"""Array types and the few array helpers that every stage uses."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]

_Array = TypeVar("_Array", bound=np.ndarray)


def frozen(array: _Array) -> _Array:
    """Make an array read-only, so that a caller cannot corrupt a cached result."""
    array.setflags(write=False)
    return array


IDENTITY = frozen(np.eye(3))
INTEGER_IDENTITY = frozen(np.eye(3, dtype=np.int64))
_ONES = frozen(np.ones(3))


def rounded(values: FloatArray) -> IntArray:
    return np.rint(values).astype(np.int64)


def inverse_3x3(matrix: np.ndarray | list[list[float]]) -> FloatArray:
    """By cofactors: several times faster than LAPACK at this size, and exact for integers."""
    (a, b, c), (d, e, f), (g, h, i) = matrix if isinstance(matrix, list) else matrix.tolist()
    adjugate = [
        [e * i - f * h, c * h - b * i, b * f - c * e],
        [f * g - d * i, a * i - c * g, c * d - a * f],
        [d * h - e * g, b * g - a * h, a * e - b * d],
    ]
    determinant = a * adjugate[0][0] + b * adjugate[1][0] + c * adjugate[2][0]
    return np.array([[entry / determinant for entry in row] for row in adjugate])


def squared_norms(vectors: FloatArray) -> FloatArray:
    """Squared lengths along the last axis."""
    if vectors.ndim == 2 and vectors.shape[1] == 3:
        return (vectors * vectors).dot(_ONES)
    return np.einsum("...i,...i->...", vectors, vectors)


def norms(vectors: FloatArray) -> FloatArray:
    return np.sqrt(squared_norms(vectors))


def wrapped(fractional: FloatArray) -> FloatArray:
    """Coordinates in [0, 1), with rounding errors just below 1 sent to 0."""
    return np.maximum(fractional - np.floor(fractional + 1e-11), 0.0)


def determinants(orthogonal: FloatArray) -> FloatArray:
    """Exactly +1 or −1 for each matrix."""
    return np.sign(np.linalg.det(orthogonal))


def with_parity(orthogonal: FloatArray, power: int) -> FloatArray:
    """det(M)^power M for each of (n, 3, 3) matrices."""
    return determinants(orthogonal)[:, None, None] * orthogonal if power % 2 else orthogonal


def nearest_orthogonal(matrices: FloatArray) -> FloatArray:
    """The polar factor of each (..., m, n) matrix, which solves the Procrustes problem."""
    if matrices.shape[-2:] == (1, 1):
        return np.copysign(1.0, matrices)
    left, _, right = np.linalg.svd(matrices, full_matrices=False)
    return left @ right


def group_means(values: FloatArray, labels: IntArray) -> FloatArray:
    """The mean of the (n, 3) rows that share each label; labels are 0, 1, ... with no gap."""
    sums = np.column_stack([np.bincount(labels, weights=column) for column in values.T])
    return sums / np.bincount(labels)[:, None]
