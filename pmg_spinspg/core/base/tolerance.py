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


DEFAULTS = Tolerances(0.01, 0.02, None)


@dataclass(frozen=True)
class Request:
    """Tolerances as they were asked for, with None for "auto"."""

    symprec: float | None
    mag_symprec: float | None
    angle_tolerance: float | None
    fallback: Tolerances  # with the default in place of each "auto"


def checked_request(symprec: float | str, mag_symprec: float | str, angle: float | None) -> Request:
    length = _positive_or_auto("symprec", symprec)
    moment = _positive_or_auto("mag_symprec", mag_symprec)
    angle = _checked_angle(angle)
    fallback = Tolerances(length or DEFAULTS.symprec, moment or DEFAULTS.mag_symprec, angle)
    return Request(length, moment, angle, fallback)


def checked_tolerances(symprec: float, mag_symprec: float, angle: float | None) -> Tolerances:
    return Tolerances(
        _positive("symprec", symprec), _positive("mag_symprec", mag_symprec), _checked_angle(angle)
    )


def _checked_angle(angle: float | None) -> float | None:
    if angle is not None and (angle := _positive("angle_tolerance", angle)) > _MAX_ANGLE_TOLERANCE:
        raise SpinSymmetryError(
            f"angle_tolerance={angle:g} is too large: the limit is {_MAX_ANGLE_TOLERANCE:g} degrees"
        )
    return angle


def _positive_or_auto(name: str, value: object) -> float | None:
    if not isinstance(value, str):
        return _positive(name, value)
    if value != "auto":
        raise SpinSymmetryError(f'{name} must be a positive number or "auto", not {value!r}')
    return None


def _positive(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, (float, Real)):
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
