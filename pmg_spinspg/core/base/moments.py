"""Signs that moments are not what their owner takes them for."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray

# μB. A smaller moment of either sign may be induced, or noise.
_SIZEABLE = 0.1

UNSIGNED = (
    "the final moments are all of one sign, but the initial ones were not. If the calculator gives "
    "unsigned moments, as CHGNet does, this is no ferromagnet: pass them as magmoms= with their "
    "signs put back. Otherwise the run has lost its magnetic order"
)


def may_be_unsigned(final: Any, initial: Callable[[], Any]) -> bool:
    """Whether scalar final moments of one sign came from initial ones that oppose each other.

    `initial` gives those, or None. It is called only if the final ones are of one sign.
    """
    after = _numbers(final)
    if after is None or after.ndim != 1 or np.abs(after).max() < _SIZEABLE:
        return False
    if after.min() < 0 < after.max():
        return False
    before = _numbers(initial())
    if before is None or len(before) != len(after):
        return False
    before = before.reshape(len(before), -1)
    sizes = np.linalg.norm(before, axis=1)
    along_largest = before @ before[sizes.argmax()]
    return bool((along_largest < -_SIZEABLE * sizes.max()).any())


def _numbers(values: Any) -> FloatArray | None:
    """None for whatever is no list of moments; the reader of those says what is wrong."""
    try:
        plain = [getattr(value, "global_moment", value) for value in values]
        array = np.array([0.0 if value is None else value for value in plain], dtype=float)
    except (TypeError, ValueError):
        return None
    return array if array.size and np.isfinite(array).all() else None
