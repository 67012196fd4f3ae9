"""The lowest polynomials in k that obey S(det(W) R k) = W S(k)."""

from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, IntArray, with_parity
from pmg_spinspg.properties.invariants import PointAction, combination_text, echelon_form

# Every crystal point group lies in m-3m or 6/mmm. Polynomials are a free module over the (even)
# invariants of such a reflection group, with generators of degree up to its number of mirrors,
# 9 or 7. So a group that allows no S(k) up to degree 9 allows none at all.
MAX_ORDER = 9
# The spectroscopic letters, which skip j.
WAVES = "spdfghiklm"

_SPINS = ("sx", "sy", "sz")


def lowest_degree(action: PointAction) -> tuple[int | None, int]:
    """The lowest degree at which S(k) is allowed, and how many independent ones there are."""
    spins = [action.kept_spins(parity) for parity in (0, 1)]
    if not any(map(len, spins)):
        return None, 0
    spin_characters = [
        with_parity(action.spin_rotations, parity).reshape(-1, 9) @ (rows.T @ rows).ravel()
        for parity, rows in enumerate(spins)
    ]
    for degree, characters in enumerate(_polynomial_characters(action.rotations @ action.periodic)):
        if count := round(characters @ spin_characters[degree % 2] / len(characters)):
            return degree, count
    return None, 0


def lowest_splitting(action: PointAction) -> tuple[int | None, FloatArray]:
    """The lowest allowed degree, and (n, 3, monomials) coefficients of a basis of S(k) there."""
    degree, count = lowest_degree(action)
    if degree is None:
        return None, np.zeros(0)
    rows = action.kept_spins(degree % 2)
    matrices = rows @ with_parity(action.spin_rotations, degree) @ rows.T
    on_k = _substitutions(action.rotations @ action.periodic, degree)
    average = np.einsum("gab,gmn->ambn", matrices, on_k)
    size = average.shape[0] * average.shape[1]
    span = np.linalg.svd(average.reshape(size, size))[2][:count]
    cartesian = rows.T @ span.reshape(count, len(rows), -1)
    return degree, echelon_form(cartesian.reshape(count, -1))[0].reshape(count, 3, -1)


def _polynomial_characters(matrices: FloatArray) -> list[FloatArray]:
    """Each matrix's trace on the polynomials of degree 0 to MAX_ORDER, by Molien's series."""
    trace = matrices.trace(axis1=1, axis2=2)
    minors = (trace**2 - (matrices @ matrices).trace(axis1=1, axis2=2)) / 2
    determinant = np.linalg.det(matrices)
    series = [0 * trace, 0 * trace, np.ones_like(trace)]
    for _ in range(MAX_ORDER):
        series.append(trace * series[-1] - minors * series[-2] + determinant * series[-3])
    return series[2:]


@cache
def _monomials(degree: int) -> list[tuple[int, ...]]:
    """Each monomial as its factors' axes: xx, xy, xz, yy, yz, zz for degree 2."""
    return list(combinations_with_replacement(range(3), degree))


@cache
def _raising(degree: int) -> tuple[IntArray, IntArray, FloatArray]:
    """Each monomial as (lower monomial, last axis), and the matrix that collects such products."""
    lower, upper = _monomials(degree - 1), _monomials(degree)
    products = [upper.index(tuple(sorted((*axes, axis)))) for axes in lower for axis in range(3)]
    parents = np.array([lower.index(axes[:-1]) for axes in upper])
    return parents, np.array([axes[-1] for axes in upper]), np.eye(len(upper))[products]


def _substitutions(matrices: FloatArray, degree: int) -> FloatArray:
    """(n, monomials, monomials): each monomial of M k, expanded in the monomials of k."""
    expanded = np.ones((len(matrices), 1, 1))
    for step in range(1, degree + 1):
        parents, axes, collect = _raising(step)
        products = expanded[:, parents, :, None] * matrices[:, axes, None, :]
        expanded = products.reshape(len(matrices), len(parents), -1) @ collect
    return expanded


def monomial_values(kpoints: FloatArray, degree: int) -> FloatArray:
    """(..., monomials) for Cartesian (..., 3) k-points."""
    return np.stack([kpoints[..., list(axes)].prod(axis=-1) for axes in _monomials(degree)], -1)


@cache
def _monomial_names(degree: int) -> list[str]:
    return [
        "*".join(
            f"k{letter}" + (f"**{power}" if power > 1 else "")
            for axis, letter in enumerate("xyz")
            if (power := axes.count(axis))
        )
        for axes in _monomials(degree)
    ]


def polynomial_text(coefficients: FloatArray, degree: int) -> str:
    """S(k)·σ for (3, monomials) coefficients, as a Python expression in kx, ..., sx, ...."""
    if degree == 0:
        return combination_text(coefficients[:, 0], _SPINS)
    names = _monomial_names(degree)
    row, column = np.unravel_index(np.abs(coefficients).round(6).argmax(), coefficients.shape)
    direction = coefficients[:, column] / coefficients[row, column]
    if np.abs(np.outer(direction, coefficients[row]) - coefficients).max() < 1e-9:
        terms = [(coefficients[row], combination_text(direction, _SPINS))]
    else:
        terms = list(zip(coefficients, _SPINS, strict=True))
    factors = [(combination_text(part, names), spin) for part, spin in terms]
    products = [f"{_bracketed(k)}*{_bracketed(spin)}" for k, spin in factors if k != "0"]
    return " + ".join(products).replace("+ -", "- ")


def _bracketed(expression: str) -> str:
    return f"({expression})" if " " in expression else expression
