"""Operations as text."""

import math
from fractions import Fraction

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, IntArray, norms
from pmg_spinspg.groups.identify import angles_and_axes

_MAX_INDEX = 6
# Radians: about what a cell with noise of 0.005 Å is turned by.
_SAME_DIRECTION = 2e-3


def number_text(value: float, digits: int = 6) -> str:
    """A small fraction where the value is one, else a decimal."""
    fraction = Fraction(value).limit_denominator(48)
    if abs(fraction - value) < 10.0 ** -(digits + 1):
        return str(fraction)
    return f"{value:.{digits}f}".rstrip("0").rstrip(".")


def linear_text(
    matrix: IntArray | FloatArray,
    constants: FloatArray | None = None,
    letters: str = "xyz",
    digits: int = 6,
) -> str:
    """An affine map in the crystallographers' form, such as ``-y,x-y,z+1/2``."""
    rows = []
    shifts = [0.0] * len(matrix) if constants is None else constants.tolist()
    for row, shift in zip(matrix.tolist(), shifts, strict=True):
        text = ""
        for factor, letter in zip([*row, shift], [*letters, ""], strict=True):
            size = number_text(abs(factor), digits)
            if size != "0":
                text += "-" if factor < 0 else "+"
                text += letter if letter and size == "1" else size + letter
        rows.append(text.removeprefix("+") or "0")
    return ",".join(rows)


def lattice_direction(vector: FloatArray, lattice: FloatArray) -> tuple[int, ...] | None:
    """The small indices [u v w] of a Cartesian direction along the rows of `lattice`, if any."""
    components = np.linalg.solve(lattice.T, vector)
    candidates = np.rint(np.outer(np.arange(1, _MAX_INDEX + 1), components / abs(components).max()))
    steps = candidates @ lattice
    fits = norms(steps / norms(steps)[:, None] - vector / norms(vector)) < _SAME_DIRECTION
    return tuple(map(int, candidates[fits.argmax()])) if fits.any() else None


def _cartesian_components(vector: FloatArray) -> str:
    return "(" + ", ".join(f"{part:g}" for part in np.round(vector / norms(vector), 3) + 0.0) + ")"


def direction_text(vector: FloatArray, lattice: FloatArray | None = None) -> str:
    """``[1 2 0]`` for a direction of `lattice`; any other as ``Cartesian (0.6, 0.8, 0)``."""
    if lattice is None or (indices := lattice_direction(vector, lattice)) is None:
        return f"Cartesian {_cartesian_components(vector)}"
    return "[" + " ".join(map(str, indices)) + "]"


def axis_text(vector: FloatArray, lattice: FloatArray | None = None) -> str:
    """A direction both ways, where it is one of `lattice`: ``[1 2 0] = Cartesian (0, 1, 0)``."""
    return " = ".join(dict.fromkeys([direction_text(vector, lattice), direction_text(vector)]))


def spin_rotation_text(matrix: FloatArray, lattice: FloatArray | None = None) -> str:
    """An orthogonal matrix as ``1``, ``-1``, ``m[0 0 1]``, ``3[0 0 1]`` or ``-5^2[0 0 1]``.

    ``n^p`` turns by p/n of a circle, right-handed about the direction of `lattice`. An axis
    that is none is Cartesian, as in ``2xyz(0.6, 0.8, 0)``.
    """
    improper = np.linalg.det(matrix) < 0
    proper = -matrix if improper else matrix
    (angle,), (axis,) = angles_and_axes(proper[None])
    sign = "-" if improper else ""
    if angle < 1e-6:
        return sign + "1"
    if angle > math.pi - 1e-6:
        outer = proper + np.eye(3)
        return ("m" if improper else "2") + _suffix(outer[outer.diagonal().argmax()], lattice)
    turn = Fraction(angle / (2 * math.pi)).limit_denominator(500_000)
    power = "" if turn.numerator == 1 else f"^{turn.numerator}"
    return f"{sign}{turn.denominator}{power}{_suffix(axis, lattice)}"


def _suffix(axis: FloatArray, lattice: FloatArray | None) -> str:
    return direction_text(axis, lattice).replace("Cartesian ", "xyz")
