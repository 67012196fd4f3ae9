"""Formulas, symbols, directions and polynomials in matplotlib's mathtext."""

import re
from itertools import combinations_with_replacement

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, norms
from pmg_spinspg.groups.notation import lattice_direction

BOHR_MAGNETON = r"$\mu_\mathrm{B}$"


def plain(text: str) -> str:
    """The caller's text, which must never be read as mathematics."""
    return text.replace("$", r"\$")


def formula(text: str) -> str:
    """A chemical formula with its amounts as subscripts."""
    amounts = r"(?<=[A-Za-z)])\d+(?:\.\d+)?"
    return re.sub(amounts, lambda amount: f"$_{{{round(float(amount[0]), 3):g}}}$", plain(text))


def group_symbol(text: str) -> str:
    """A Hermann–Mauguin or BNS symbol, such as ``P6_3'/m'm'c`` or ``R_I-3c``."""
    text = re.sub(r"-(\d)", r"\\bar{\1}", re.sub(r"_(.)", r"_{\1}", text))
    return "$" + text.replace("'", r"^{\prime}") + "$"


def cartesian_axis(vector: FloatArray) -> str | None:
    """The letter of the positive Cartesian axis along a unit vector, if there is one."""
    return "xyz"[vector.argmax()] if vector.max() > 1 - 1e-9 else None


def direction(vector: FloatArray, lattice: FloatArray) -> str:
    """A lattice direction in square brackets, or else a Cartesian unit vector in round ones."""
    if (indices := lattice_direction(vector, lattice)) is None:
        return components(vector / norms(vector))
    digits = (rf"\bar{{{-index}}}" if index < 0 else str(index) for index in indices)
    return "$[" + r"\,".join(digits) + "]$"


def components(vector: FloatArray) -> str:
    return "(" + ", ".join(f"{part:g}" for part in vector.round(2) + 0.0).replace("-", "−") + ")"


def polynomials(rows: FloatArray, degree: int) -> list[str]:
    """Rows of coefficients of the monomials in k, all scaled alike so as to be simple numbers."""
    rows = np.where(np.abs(rows) > 2e-3 * np.abs(rows).max(), rows, 0)
    rows = rows / np.abs(rows[rows != 0]).min()
    for scale in (1, 2, 3, 3**0.5):
        if all(_exact(size) for size in np.abs(scale * rows[rows != 0])):
            return [_polynomial(scale * row, degree) for row in rows]
    return [_polynomial(row / np.abs(rows).max(), degree) for row in rows]


def _exact(size: float) -> str | None:
    """A positive whole number, or such a multiple of √3, if the size is one."""
    for unit, name in ((1, ""), (3**0.5, r"\sqrt{3}")):
        if (whole := round(size / unit)) and whole < 100 and abs(size / unit - whole) < 2e-3:
            return str(whole) * (whole > 1 or not name) + name
    return None


def _polynomial(row: FloatArray, degree: int) -> str:
    monomials = list(combinations_with_replacement(range(3), degree))
    present = np.flatnonzero(row)
    if not len(present):
        return "0"
    powers = np.array([np.bincount(np.array(monomials[i], int), minlength=3) for i in present])
    shared = powers.min(axis=0) * (len(present) > 1)
    text = ""
    for factor, own in zip(row[present], powers - shared, strict=True):
        size = _exact(abs(factor)) or f"{abs(factor):.2g}"
        text += "+-"[int(factor < 0)] + size * (size != "1" or not own.any()) + _monomial(own)
    text = text.removeprefix("+")
    return f"{_monomial(shared)}({text})" if shared.any() else text


def _monomial(powers: np.ndarray) -> str:
    return "".join(
        f"k_{letter}" + f"^{{{power}}}" * (power > 1)
        for letter, power in zip("xyz", powers.tolist(), strict=True)
        if power
    )
