"""A spin rotation as the left superscript of a symbol, and back."""

import math
import re
from fractions import Fraction

import numpy as np

from pmg_spinspg.core.base.arrays import IDENTITY, FloatArray
from pmg_spinspg.core.base.cell import MAX_SITES
from pmg_spinspg.errors import SpinSymmetryError

_IN_PLANE = {
    Fraction(0): "100",
    Fraction(1, 6): "sqrt(3)/2,1/2,0",
    Fraction(1, 4): "110",
    Fraction(1, 3): "1/2,sqrt(3)/2,0",
    Fraction(1, 2): "010",
    Fraction(2, 3): "1/2,-sqrt(3)/2,0",
    Fraction(3, 4): "1-10",
    Fraction(5, 6): "sqrt(3)/2,-1/2,0",
}
_PART = re.compile(r"(-?)(?:1|(m|[1-9]\d{0,6})(?:\^\{(\d{1,7})\})?_\{([^{}]+)\})")
_COMPONENT = re.compile(
    r"(-?)(?:(\d{1,9}\.?\d*)|sqrt\((\d{1,9})\)|(cos|sin)\((\d{0,9})pi/([1-9]\d{0,8})\))(?:/([1-9]\d{0,8}))?"
)


def spin_part_text(matrix: FloatArray, resolution: int) -> str:
    """A matrix in the standard frame, whose angles are multiples of 1/resolution of a turn."""
    (a, b, c), (d, e, f), (g, h, i) = matrix.tolist()
    sign = round(a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g))
    if abs(i) > 0.5:
        steps = round(math.atan2(sign * d, sign * a) / math.tau * resolution) % resolution
        turn, axis = Fraction(steps, resolution), "001"
        if sign * i < 0 and abs(a + e) < 0.5:
            turn, axis = Fraction(1, 2), _in_plane_text(turn)
    else:
        turn, axis = _cubic_turn(np.rint(sign * matrix))
    if turn == Fraction(1, 2):
        return f"{'m' if sign < 0 else '2'}_{{{axis}}}"
    rotation = f"{turn.denominator}^{{{turn.numerator}}}_{{{axis}}}" if turn else "1"
    return "-" * (sign < 0) + rotation


def _in_plane_text(half_turns: Fraction) -> str:
    angle = f"{half_turns.numerator if half_turns.numerator > 1 else ''}pi/{half_turns.denominator}"
    return _IN_PLANE.get(half_turns, f"cos({angle}),sin({angle}),0")


def _cubic_turn(rotation: FloatArray) -> tuple[Fraction, str]:
    fold = {-1: 2, 0: 3, 1: 4}[round(rotation.trace())]
    if fold == 2:
        axis = (rotation + IDENTITY)[rotation.diagonal().argmax()]
    else:
        axis = (rotation - rotation.T)[(2, 0, 1), (1, 2, 0)]
    sense = int(np.sign(axis[axis.nonzero()[0][0]]))
    return Fraction(sense, fold) % 1, "".join(str(sense * int(part)) for part in np.sign(axis))


def read_spin_part(text: str) -> FloatArray:
    if not (match := _PART.fullmatch(text)) or (match[2] == "m" and (match[1] or match[3])):
        raise SpinSymmetryError(
            f"{text!r} is no spin rotation, such as -1, 2_{{001}}, m_{{110}} or 3^{{1}}_{{001}}"
        )
    sign = -1 if match[1] or match[2] == "m" else 1
    if match[2] is None:
        return sign * IDENTITY
    fold = 2 if match[2] == "m" else int(match[2])
    if fold > 12 * MAX_SITES:
        raise SpinSymmetryError(f"{text!r} needs a cell of more than {MAX_SITES:,} sites")
    angle = math.tau * int(match[3] or 1) / fold
    cross = np.cross(IDENTITY, read_direction(match[4]))
    return sign * (IDENTITY + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross)


def read_direction(text: str) -> FloatArray:
    """The Cartesian unit vector of ``1-10`` or ``1/2,sqrt(3)/2,0``."""
    parts = text.split(",") if "," in text else re.findall(r"-?.", text)
    matches = [match for part in parts if (match := _COMPONENT.fullmatch(part))]
    vector = np.array([_component(match) for match in matches])
    if not len(parts) == len(matches) == 3 or np.abs(vector).max() < 1e-9:
        raise SpinSymmetryError(f"{text!r} is no direction, such as 1-10 or 1/2,sqrt(3)/2,0")
    return vector / np.linalg.norm(vector)


def _component(match: re.Match[str]) -> float:
    sign, number, radicand, function, multiple, fraction, divisor = match.groups()
    if function:
        value = getattr(math, function)(math.pi * int(multiple or 1) / int(fraction))
    else:
        value = math.sqrt(int(radicand)) if radicand else float(number)
    return (-value if sign else value) / int(divisor or 1)
