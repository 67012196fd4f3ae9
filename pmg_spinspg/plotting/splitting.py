"""The lowest allowed spin splitting, on a disc in k."""

from __future__ import annotations

from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from numpy.typing import ArrayLike

from pmg_spinspg.analyzer import SpinSpaceGroupAnalyzer
from pmg_spinspg.core.base.arrays import IDENTITY, FloatArray, norms, with_parity
from pmg_spinspg.core.base.cell import float_array
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.notation import direction_text
from pmg_spinspg.plotting.canvas import (
    HEIGHT,
    WIDTH,
    checked,
    longest_row,
    panel,
    plane_axes,
    unit_vector,
)
from pmg_spinspg.properties.invariants import spin_action

if TYPE_CHECKING:
    from collections.abc import Callable

    from matplotlib.axes import Axes

_NODAL = 1e-9


def plot_spin_splitting(
    analyzer: SpinSpaceGroupAnalyzer,
    ax: Axes | None = None,
    *,
    normal: ArrayLike | None = None,
    offset: float | None = None,
    spin_direction: ArrayLike | None = None,
    polynomial: int = 0,
) -> Axes:
    """The sign pattern of the lowest allowed S(k) on a disc in k, of radius 1 in arbitrary units.

    Args:
        ax: where to draw; without one, a new figure is made, which is ``ax.figure``.
        normal: the plane's Cartesian normal. By default, the rotation axis with most lobes.
        offset: its distance from Γ. By default 0, or 0.5 where that shows more.
        spin_direction: the Cartesian component of S(k) to show. By default the spins' own axis
            where S(k) has only one, else the strongest of x, y and z.
        polynomial: which of `splitting_polynomials` to show.
    """
    properties = checked(analyzer).get_properties()
    normals, offsets = _planes(analyzer, normal, offset)
    direction = None if spin_direction is None else unit_vector(spin_direction, "spin_direction")
    if ax is None:
        ax = panel(Figure(figsize=(WIDTH, HEIGHT)), 0, 1)
    ax.set(aspect="equal", xlim=(-1.05, 1.05), ylim=(-1.05, 1.05))
    ax.set(xticks=[-1, 0, 1], yticks=[-1, 0, 1])
    ax.add_patch(Circle((0, 0), 1, fill=False, color="0.3", zorder=3))
    if not (count := len(properties.splitting_polynomials)):
        ax.set_title("no spin splitting without SOC")
        ax.text(0, 0, "S(k) = 0 at every " + "in-plane " * properties.is_slab + "k", ha="center")
        ax.set_axis_off()
        return ax
    if not isinstance(polynomial, Integral) or not 0 <= polynomial < count:
        raise SpinSymmetryError(f"polynomial must be from 0 to {count - 1}, not {polynomial!r}")
    along = (
        _spin_axis(properties.splitting_coefficients[polynomial])
        if direction is None
        else direction
    )

    def splitting(kpoints: FloatArray) -> FloatArray:
        return properties.evaluate_splitting(kpoints)[..., polynomial, :] @ along

    for choice in normals:
        planes = [(plane_axes(vector), height) for height in offsets for vector in choice]
        axes, height = max(planes, key=lambda plane: _lobes(splitting, *plane))
        if _lobes(splitting, axes, height) > 0:
            break
    _draw_disc(ax, splitting, axes, height, f"spin along {_axis_text(along)}")
    across, up, out = (f"k{_axis_text(axis)}".replace("k[", "k along [") for axis in axes)
    ax.set(xlabel=across, ylabel=up)
    which = f", polynomial {polynomial + 1} of {count}" * (count > 1)
    ax.set_title(
        f"{properties.wave}-wave spin splitting{which}\nat {out} = {height:g} (arbitrary units)"
    )
    return ax


def _planes(
    analyzer: SpinSpaceGroupAnalyzer, normal: ArrayLike | None, offset: float | None
) -> tuple[list[list[FloatArray]], list[float]]:
    """Lists of normals, each for when those before it show no lobes, and the offsets to try."""
    offsets = [0.0, 0.5]
    if offset is not None:
        if (height := float_array(offset, "offset")).shape or not np.isfinite(height):
            raise SpinSymmetryError(f"offset must be one finite number, not {offset!r}")
        offsets = [float(height)]
    if normal is not None:
        return [[unit_vector(normal, "normal")]], offsets
    action = spin_action(analyzer.get_spin_space_group())
    if (across := IDENTITY - action.periodic).any():
        return [[longest_row(across)]], offsets
    # R + Rᵀ − (tr R − 1) E of a proper rotation is a multiple of its axis times itself.
    turns = [r + r.T - (r.trace() - 1) * IDENTITY for r in with_parity(action.rotations[1:], 1)]
    axes = [longest_row(turn) for turn in turns if turn.trace() > 0.1]
    axes.sort(key=lambda axis: np.round(-np.abs(axis[::-1]), 2).tolist())
    cartesian = list(IDENTITY[::-1])
    return [axes or cartesian, cartesian], offsets


def _spin_axis(coefficients: FloatArray) -> FloatArray:
    if np.linalg.matrix_rank(coefficients, tol=_NODAL) == 1:
        axis = longest_row(coefficients.T)
        return axis * np.sign(axis[np.abs(axis).round(9).argmax()])
    return longest_row(np.diag(norms(coefficients)))


def _disc(axes: FloatArray, height: float, radii: FloatArray) -> tuple[FloatArray, FloatArray]:
    """(radii, angles, 2) places in the picture, and their k. No angle lies on a mirror line."""
    angles = np.linspace(0, 2 * np.pi, 361) + 0.004
    places = radii[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return places, places @ axes[:2] + height * axes[2]


def _lobes(splitting: Callable[[FloatArray], FloatArray], axes: FloatArray, height: float) -> int:
    """How many lobes meet at the disc's centre; −1 if there is next to nothing to see."""
    centre, rim = splitting(_disc(axes, height, np.array([0.2, 1]))[1])
    # Noise in the input tilts a nodal plane a little, which must not count as a pattern.
    sphere = np.random.default_rng(0).normal(size=(200, 3))
    if np.abs(rim).max() < 0.05 * np.abs(splitting(sphere / norms(sphere)[:, None])).max():
        return -1
    return int(np.count_nonzero(np.diff(centre > 0)))


def _draw_disc(
    ax: Axes,
    splitting: Callable[[FloatArray], FloatArray],
    axes: FloatArray,
    height: float,
    label: str,
) -> None:
    places, kpoints = _disc(axes, height, np.linspace(1e-3, 1, 60))
    values = splitting(kpoints)
    if (largest := np.abs(values).max()) < _NODAL:
        ax.text(0, 0, f"nodal plane: no {label}", ha="center")
        return
    x, y, values = places[..., 0], places[..., 1], values / largest
    # No level is white, so that the sign shows even where a high power of k is small.
    shades = colormaps["RdBu_r"](np.r_[np.linspace(0.05, 0.38, 6), np.linspace(0.62, 0.95, 6)])
    filled = ax.contourf(x, y, values, np.linspace(-1.001, 1.001, 13), colors=shades)
    if values.min() < -_NODAL and values.max() > _NODAL:
        ax.contour(x, y, values, [0], colors="0.15", linewidths=0.9)
    bar = ax.figure.colorbar(filled, ax=ax, shrink=0.7, fraction=0.1, label=label)
    bar.set_ticks([-1, 0, 1], labels=["−", "0", "+"])


def _axis_text(vector: FloatArray) -> str:
    return "xyz"[vector.argmax()] if vector.max() > 1 - 1e-9 else direction_text(vector)
