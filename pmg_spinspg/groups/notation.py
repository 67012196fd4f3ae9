"""Operations as text."""

import math
from fractions import Fraction

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, IntArray
from pmg_spinspg.groups.identify import angles_and_axes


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


def direction_text(vector: FloatArray) -> str:
    """A direction as ``[1 1 0]`` where small integers give it, else as a unit vector."""
    scaled = vector / np.abs(vector).max()
    for multiple in (1, 2, 3):
        if np.abs(multiple * scaled - np.rint(multiple * scaled)).max() < 1e-4:
            return "[" + " ".join(str(round(part)) for part in multiple * scaled) + "]"
    unit = np.round(vector / np.linalg.norm(vector), 3) + 0.0
    return "[" + " ".join(f"{part:g}" for part in unit) + "]"


def spin_rotation_text(matrix: FloatArray) -> str:
    """An orthogonal matrix as ``1``, ``-1``, ``m[0 0 1]``, ``3[0 0 1]`` or ``-5^2[0 0 1]``.

    ``n^p`` turns by p/n of a circle, right-handed about the Cartesian direction.
    """
    improper = np.linalg.det(matrix) < 0
    proper = -matrix if improper else matrix
    (angle,), (axis,) = angles_and_axes(proper[None])
    sign = "-" if improper else ""
    if angle < 1e-6:
        return sign + "1"
    if angle > math.pi - 1e-6:
        outer = proper + np.eye(3)
        return ("m" if improper else "2") + direction_text(outer[outer.diagonal().argmax()])
    turn = Fraction(angle / (2 * math.pi)).limit_denominator(500_000)
    power = "" if turn.numerator == 1 else f"^{turn.numerator}"
    return f"{sign}{turn.denominator}{power}{direction_text(axis)}"
