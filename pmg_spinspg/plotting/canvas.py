"""What all pictures share: their panels, their checks, and the axes of a plane."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from pmg_spinspg.analyzer import SpinSpaceGroupAnalyzer
from pmg_spinspg.core.base.arrays import IDENTITY, FloatArray, norms
from pmg_spinspg.core.base.cell import float_array
from pmg_spinspg.errors import SpinSymmetryError

WIDTH, HEIGHT = 5.8, 5.6


def panel(figure: Figure, column: int, columns: int, projection: str | None = None) -> Any:
    """Axes with fixed margins: automatic layouts clip the labels of axes of a fixed aspect."""
    left, bottom, width, height = (0.05, 0.17, 0.9, 0.7) if projection else (0.14, 0.17, 0.8, 0.7)
    box = (column + left) / columns, bottom, width / columns, height
    return figure.add_axes(box, projection=projection)


def set_titles(ax: Any, title: str, subtitle: str) -> None:
    """Both lines are the axes' title, so that a caller can replace or remove them together."""
    ax.set_title(f"{title}\n{subtitle}", y=1.0, pad=8, size=11, linespacing=1.4)
    # Axes3D lowers its title into the picture.
    ax.title.set_y(1.0)


def checked(analyzer: Any) -> SpinSpaceGroupAnalyzer:
    if not isinstance(analyzer, SpinSpaceGroupAnalyzer):
        raise SpinSymmetryError(
            f"a picture needs a SpinSpaceGroupAnalyzer, not a {type(analyzer).__name__}"
        )
    return analyzer


def unit_vector(vector: ArrayLike, name: str) -> FloatArray:
    array = float_array(vector, name)
    if array.shape != (3,) or not 0 < norms(array) < np.inf:
        raise SpinSymmetryError(f"{name} must be three finite numbers, not all 0: {vector!r}")
    return array / norms(array)


def plane_axes(normal: FloatArray) -> FloatArray:
    """Orthonormal rows: the picture's horizontal and vertical, and the normal."""
    in_plane = IDENTITY - np.outer(normal, normal)
    first = longest_row(in_plane)
    return np.array([first, longest_row(in_plane - np.outer(first, first)), normal])


def longest_row(matrix: FloatArray) -> FloatArray:
    row = matrix[norms(matrix).round(9).argmax()]
    return row / norms(row)
