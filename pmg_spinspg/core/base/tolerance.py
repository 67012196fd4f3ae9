"""The tolerances, and the one place where they are tightened."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import TypeVar

from pmg_spinspg.errors import SpinSymmetryError

_Result = TypeVar("_Result")

_MAX_ANGLE_TOLERANCE = 30.0
_TIGHTENING_FACTORS = (0.9, 0.9, 0.9, 0.85, 0.8, 0.7, 0.6, *[0.5] * 6, *[0.1] * 8)


class NotAGroupError(Exception):
    """What passes this tolerance forms no group. No caller of the package sees it."""


@dataclass(frozen=True)
class Tolerances:
    symprec: float
    mag_symprec: float
    angle_tolerance: float | None


def checked_tolerances(symprec: float, mag_symprec: float, angle: float | None) -> Tolerances:
    if angle is not None and (angle := _positive("angle_tolerance", angle)) > _MAX_ANGLE_TOLERANCE:
        raise SpinSymmetryError(
            f"angle_tolerance={angle:g} is too large: the limit is {_MAX_ANGLE_TOLERANCE:g} degrees"
        )
    return Tolerances(_positive("symprec", symprec), _positive("mag_symprec", mag_symprec), angle)


def _positive(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, float | Real):
        raise SpinSymmetryError(f"{name} must be a positive number, not {value!r}")
    if not 0 < float(value) < math.inf:
        raise SpinSymmetryError(f"{name} must be positive and finite, not {value}")
    return float(value)


def tighten_until_group(attempt: Callable[[float], _Result], name: str, start: float) -> _Result:
    """The result of `attempt` at the first of a falling series of tolerances that gives a group."""
    tolerance = start
    for factor in _TIGHTENING_FACTORS:
        try:
            return attempt(tolerance)
        except NotAGroupError as error:
            reason = str(error)
        tolerance = float(f"{tolerance * factor:.3g}")
    raise SpinSymmetryError(
        f"no {name} from {start:g} down to {tolerance:g} gives a group ({reason})"
    )
