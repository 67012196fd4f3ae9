"""The direction of scalar moments, given as a Cartesian vector or as a direction of the lattice."""

import re
from typing import Any

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray
from pmg_spinspg.core.base.cell import float_array
from pmg_spinspg.errors import SpinSymmetryError

_CELL_VECTORS = {"a": "[1 0 0]", "b": "[0 1 0]", "c": "[0 0 1]"}
_FORMS = 'three Cartesian numbers, or a lattice direction as text, such as "[1 2 0]" or "c"'


def unit_spin_axis(spin_axis: Any, lattice: FloatArray) -> FloatArray:
    """The Cartesian unit vector. Text refers to the rows of `lattice`."""
    axis: FloatArray
    if isinstance(spin_axis, str):
        axis = _indices(spin_axis, lattice) @ lattice
    else:
        axis = float_array(spin_axis, "spin_axis")
    if axis.shape != (3,) or not 0 < (squared := axis @ axis) < np.inf:
        raise SpinSymmetryError(f"spin_axis must be three finite numbers, not all 0: {spin_axis!r}")
    return axis / squared**0.5


def _indices(text: str, lattice: FloatArray) -> FloatArray:
    """[u v w] from ``[1 2 0]``, ``[1,2,0]``, ``[1-10]``, ``a``, or hexagonal ``[1 1 -2 0]``."""
    match = re.fullmatch(r"\[([-0-9,\s]{3,60})\]", _CELL_VECTORS.get(text, text.strip()))
    inside = match[1].strip() if match else ""
    words = (
        re.split(r"[,\s]+", inside) if re.search(r"[,\s]", inside) else re.findall("-?.", inside)
    )
    if len(words) not in (3, 4) or not all(re.fullmatch("-?[0-9]+", word) for word in words):
        raise SpinSymmetryError(f"spin_axis must be {_FORMS}, not {text!r}")
    indices = np.array([float(word) for word in words])
    if len(indices) == 3:
        return indices
    a, b = lattice[:2]
    if indices[:3].sum() or not np.allclose([b @ b, -2 * a @ b], a @ a, rtol=0.01):
        raise SpinSymmetryError(
            f"spin_axis {text} has four indices [u v t w], which need t = -(u + v) and a hexagonal "
            "cell with 120° between a and b"
        )
    u, v, t, w = indices
    return np.array([u - t, v - t, w])
