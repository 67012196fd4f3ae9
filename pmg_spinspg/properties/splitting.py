"""The lowest polynomials in k that obey S(det(W) R k) = W S(k)."""

from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, IntArray, with_parity
from pmg_spinspg.core.base.lattice import cartesian_rotations
from pmg_spinspg.groups.space_group import SpinSpaceGroup
from pmg_spinspg.properties.characters import SpinCharacters
from pmg_spinspg.properties.invariants import combination_text, echelon_form, periodic_projector

# The spectroscopic letters, which skip j.
WAVES = "spdfghiklm"

_SPINS = ("sx", "sy", "sz")


def splitting_basis(
    group: SpinSpaceGroup, characters: SpinCharacters
) -> tuple[int | None, FloatArray]:
    """The lowest allowed degree, and (n, 3, monomials) coefficients of a basis of S(k) there."""
    degree, count = characters.lowest_degree()
    if degree is None:
        return None, np.zeros(0)
    if degree == 0:
        return 0, echelon_form(_image(characters.net_moment_projector()))[0][..., None]
    rows, cosets = _image(characters.kept_spins[degree % 2]), group.coset_representatives
    matrices = rows @ with_parity(cosets.spin_rotations, degree) @ rows.T
    rotations = cartesian_rotations(cosets.rotations, group.symmetric_primitive_lattice)
    on_k = _substitutions(rotations @ periodic_projector(group), degree)
    average = np.einsum("gab,gmn->ambn", matrices, on_k)
    size = average.shape[0] * average.shape[1]
    span = np.linalg.svd(average.reshape(size, size))[2][:count]
    cartesian = rows.T @ span.reshape(count, len(rows), -1)
    return degree, echelon_form(cartesian.reshape(count, -1))[0].reshape(count, 3, -1)


def _image(projector: FloatArray) -> FloatArray:
    """Orthonormal rows that span it."""
    if (rank := round(projector.trace())) == 1:
        row = projector[projector.diagonal().argmax()]
        return row[None] / (row @ row) ** 0.5
    return np.linalg.eigh(projector)[1].T[-rank:]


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
