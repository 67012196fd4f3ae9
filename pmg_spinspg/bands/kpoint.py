"""A user's k-point, which may have been copied with few digits, and what keeps it."""

import math
import warnings
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from pmg_spinspg.bands.action import BandAction, input_matrix
from pmg_spinspg.core.base.arrays import IDENTITY, BoolArray, FloatArray
from pmg_spinspg.core.base.cell import float_array
from pmg_spinspg.core.base.lattice import multiplication_table
from pmg_spinspg.errors import SpinSymmetryError, SpinSymmetryWarning
from pmg_spinspg.groups.space_group import SpinSpaceGroup

_MAX_COORDINATE = 1e6
_MAX_TOLERANCE = 0.01
# The most that a coordinate loses when it is cut off after three decimals.
_COPYING_ERROR = 1e-3


def read_kpoint(
    group: SpinSpaceGroup, action: BandAction, kpoint: ArrayLike, cartesian: bool, atol: float
) -> tuple[FloatArray, BoolArray]:
    """k in the magnetic primitive cell, and the operations that keep it, which form a group."""
    given = _checked_coordinates(kpoint)
    if not isinstance(atol, float | Real) or not 0 < atol <= _MAX_TOLERANCE:
        raise SpinSymmetryError(f"atol must be above 0 and at most {_MAX_TOLERANCE}, not {atol!r}")
    to_primitive = (
        group.primitive_lattice / (2 * np.pi) if cartesian else np.linalg.inv(input_matrix(group))
    )
    if group.aperiodic_axis is not None:
        to_primitive[group.aperiodic_axis] = 0.0
    k = to_primitive @ given + 0.0
    # Thirds with five decimals miss by exactly the default atol, where rounding decides.
    for tolerance in (atol, atol * (1 + 1e-6)):
        kept = action.keeping(k, tolerance)
        if multiplication_table(np.unique(action.on_k[kept], axis=0)).min() >= 0:
            _warn_of_near_miss(action, given, to_primitive, kept, atol)
            return k, kept
    raise SpinSymmetryError(
        f"k = {kpoint!r} is about atol={atol:g} from a special point, so what keeps it is "
        "no group: give more digits, or another atol"
    )


def _checked_coordinates(kpoint: ArrayLike) -> FloatArray:
    if isinstance(kpoint, str):
        label = "GAMMA" if kpoint.lower() in ("γ", "gamma") else kpoint
        raise SpinSymmetryError(
            f"the k-point must be three numbers, not the label {kpoint!r}: "
            f'get_band_path().points["{label}"] gives those of a point on the path'
        )
    given = float_array(kpoint, "k-point")
    if given.shape != (3,) or not np.abs(given).max() < _MAX_COORDINATE:
        raise SpinSymmetryError(
            f"the k-point must be three finite numbers below {_MAX_COORDINATE:g}, not {kpoint!r}"
        )
    return given


def _warn_of_near_miss(
    action: BandAction, given: FloatArray, to_primitive: FloatArray, kept: BoolArray, atol: float
) -> None:
    """Warn if more operations would keep k, but for the errors that its coordinates may have."""
    # A number with all its digits was computed, and a random one often lies near some mirror.
    is_copied = np.abs(given - given.round(5)) < 1e-7
    errors = np.where(is_copied, 1, 0.1) * min(100 * atol, _COPYING_ERROR)
    slopes, misses = (action.on_k - IDENTITY) @ to_primitive, action.misses(to_primitive @ given)
    reach = np.minimum(np.abs(slopes) @ errors, _MAX_TOLERANCE / 2)
    near = kept | (np.abs(misses) <= reach + 1e-12).all(axis=1)
    if (near == kept).all():
        return
    shift = np.linalg.lstsq(slopes[near].reshape(-1, 3), misses[near].ravel(), rcond=1e-9)[0]
    special = given - shift
    worst = np.abs(misses[action.keeping(to_primitive @ special)]).max()
    enough = min(10.0 ** math.ceil(math.log10(1.01 * max(worst, atol))), _MAX_TOLERANCE)
    warnings.warn(
        f"k = {_text(given)} just misses {_text(special)}, which has more symmetry, and the answer "
        f"is for k as given. If you mean that point, give more digits, or pass atol={enough:g}",
        SpinSymmetryWarning,
        stacklevel=5,
    )


def _text(k: FloatArray) -> str:
    return "(" + ", ".join(f"{x:.10g}" for x in k.round(8) + 0.0) + ")"
