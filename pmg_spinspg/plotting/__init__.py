"""Pictures of a magnetic cell and of its spin splitting. They need neither pyplot nor a display."""

from __future__ import annotations

from itertools import product
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from mpl_toolkits.mplot3d.art3d import Line3DCollection
from numpy.typing import ArrayLike

from pmg_spinspg.analyzer import SpinSpaceGroupAnalyzer
from pmg_spinspg.core.base.arrays import (
    IDENTITY,
    FloatArray,
    IntArray,
    norms,
    with_parity,
    wrapped,
)
from pmg_spinspg.core.base.cell import Cell, float_array
from pmg_spinspg.errors import SizeLimitError, SpinSymmetryError
from pmg_spinspg.groups.notation import direction_text
from pmg_spinspg.properties.invariants import spin_action

if TYPE_CHECKING:
    from collections.abc import Callable

    from matplotlib.axes import Axes
    from mpl_toolkits.mplot3d import Axes3D

__all__ = ["plot_spin_splitting", "plot_structure", "plot_summary"]

_WIDTH, _HEIGHT = 5.8, 5.6
_MAX_SITES = 5_000
_MAX_LEGEND_ENTRIES = 10
_COLOURS = ("#c0392b", "#2166ac", "#1b9e77", "#e6a000", "#7b3294", "#17becf", "#8c564b", "#e377c2")
_GREYS = ("0.8", "0.55", "0.3", "0.95")
_NODAL = 1e-9


def plot_summary(analyzer: SpinSpaceGroupAnalyzer) -> Figure:
    """`plot_structure` and `plot_spin_splitting` side by side."""
    figure = Figure(figsize=(2 * _WIDTH, _HEIGHT))
    plot_structure(analyzer, _panel(figure, 0, 2, "3d"))
    plot_spin_splitting(analyzer, _panel(figure, 1, 2))
    return figure


def _panel(figure: Figure, column: int, columns: int, projection: str | None = None) -> Any:
    """Axes with fixed margins: automatic layouts clip the labels of axes of a fixed aspect."""
    left, bottom, width, height = (0.05, 0.2, 0.9, 0.7) if projection else (0.12, 0.1, 0.8, 0.8)
    box = (column + left) / columns, bottom, width / columns, height
    return figure.add_axes(box, projection=projection)


def plot_structure(analyzer: SpinSpaceGroupAnalyzer, ax: Axes3D | None = None) -> Axes3D:
    """The input cell with its moments as arrows, coloured by sublattice.

    A sublattice is a set of equivalent sites with one moment. `ax` needs ``projection="3d"``;
    without one, a new figure is made, which is ``ax.figure``.
    """
    cell = _checked(analyzer)._cell
    if len(cell.types) > _MAX_SITES:
        raise SizeLimitError(
            f"the cell has {len(cell.types):,} sites, and a picture at most {_MAX_SITES:,}: "
            "analyse get_primitive_structure() instead"
        )
    if ax is None:
        ax = _panel(Figure(figsize=(_WIDTH, _HEIGHT)), 0, 1, "3d")
    elif getattr(ax, "name", None) != "3d":
        raise SpinSymmetryError('plot_structure needs axes made with projection="3d"')
    moments, names = analyzer._orbits.symmetric_moments(), _site_names(analyzer)
    magnetic = norms(moments) >= analyzer.get_spin_space_group().mag_symprec
    # Equal moments differ by rounding; an odd step keeps round values off the bins' edges.
    keys = np.column_stack([analyzer.get_equivalent_sites(), np.rint(moments / 1.37e-5)])
    keys[~magnetic] = -1 - cell.types[~magnetic, None]
    _, leaders, sublattice = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    leader_of = leaders[sublattice.ravel()]

    sites, points, corners = _drawn_points(cell)
    extent = float(np.ptp(np.vstack([points, corners]), axis=0).max())
    spacing = min(_site_spacing(points[magnetic[sites]], extent), extent / 3)
    arrows = 0.8 * spacing * moments / max(norms(moments).max(), 1e-9)
    size = float(np.clip((110 * spacing / extent) ** 2 / 12, 6, 110))
    handles = []
    for chosen, colours in ((magnetic, _colours), (~magnetic, _greys)):
        own_leaders = np.sort(leaders[chosen[leaders]])
        for leader, colour in zip(own_leaders, colours(len(own_leaders)), strict=True):
            here, arrow, label = points[leader_of[sites] == leader], arrows[leader], names[leader]
            ax.scatter(*here.T, s=size, color=colour, edgecolors="0.2", lw=0.5, depthshade=False)
            if magnetic[leader]:
                _draw_arrows(ax, here, arrow, colour)
                label += f"  {norms(moments[leader]):.3g} μB {direction_text(moments[leader])}"
            handles.append(Line2D([], [], ls="", marker="o", mfc=colour, mec="0.2", label=label))
    _draw_box(ax, corners, cell.aperiodic_axis)
    _frame(ax, np.vstack([points, corners]), 0.4 * spacing)
    _look_across(ax, moments[leaders[magnetic[leaders]]])
    _draw_legend(ax, handles)
    kind, ordering = analyzer.get_spin_only_group().kind, analyzer.get_properties().ordering
    verdict = kind if kind == ordering else f"{kind} {ordering}"
    ax.set_title(": ".join(filter(None, [analyzer._source.formula(), verdict])), parse_math=False)
    return ax


def _checked(analyzer: Any) -> SpinSpaceGroupAnalyzer:
    if not isinstance(analyzer, SpinSpaceGroupAnalyzer):
        raise SpinSymmetryError(
            f"a picture needs a SpinSpaceGroupAnalyzer, not a {type(analyzer).__name__}"
        )
    return analyzer


def _site_names(analyzer: SpinSpaceGroupAnalyzer) -> list[str]:
    structure = analyzer.get_symmetrized_structure()
    if isinstance(structure, tuple):
        return [f"type {label}" for label in structure[2]]
    if hasattr(structure, "get_chemical_symbols"):
        return structure.get_chemical_symbols()
    return [site.species_string for site in structure]


def _colours(count: int) -> list[Any]:
    if count <= len(_COLOURS):
        return list(_COLOURS[:count])
    return [tuple(colour) for colour in colormaps["turbo"](np.linspace(0.05, 0.95, count))]


def _greys(count: int) -> list[Any]:
    return [_GREYS[index % len(_GREYS)] for index in range(count)]


def _drawn_points(cell: Cell) -> tuple[IntArray, FloatArray, FloatArray]:
    """Each site and its images on the cell's faces, their positions, and the box's corners."""
    positions = wrapped(cell.positions + 0.005) - 0.005
    box = np.array(list(product((0.0, 1.0), repeat=3)))
    shifts = box
    if (axis := cell.aperiodic_axis) is not None:
        # The vacuum is left out: a slab's box is as high as its atoms.
        positions[:, axis] = heights = cell.positions[:, axis]
        shifts = box[box[:, axis] == 0]
        box[:, axis] = heights.min() + box[:, axis] * np.ptp(heights)
    sites, shift = ((shifts == 0) | (positions[:, None] < 0.005)).all(axis=2).nonzero()
    return sites, (positions[sites] + shifts[shift]) @ cell.lattice, box @ cell.lattice


def _site_spacing(points: FloatArray, default: float) -> float:
    from scipy.spatial import KDTree

    return (
        float(np.median(KDTree(points).query(points, 2)[0][:, 1])) if len(points) > 1 else default
    )


def _draw_arrows(ax: Axes3D, centres: FloatArray, arrow: FloatArray, colour: Any) -> None:
    """With barbs all round the tip: the flat heads of `quiver` vanish when seen edge on."""
    angles = np.arange(12) * np.pi / 6
    ring = np.column_stack([np.cos(angles), np.sin(angles)]) @ _plane_axes(arrow / norms(arrow))[:2]
    starts = np.vstack([-arrow / 2, 0.28 * arrow + 0.07 * norms(arrow) * ring])
    strokes = np.stack([starts, np.broadcast_to(arrow / 2, starts.shape)], axis=1)
    segments = (centres[:, None, None] + strokes).reshape(-1, 2, 3)
    ax.add_collection3d(Line3DCollection(segments, colors=[colour], linewidths=1.8))


def _draw_box(ax: Axes3D, corners: FloatArray, aperiodic_axis: int | None) -> None:
    for axis, (bit, name) in enumerate(zip((4, 2, 1), "abc", strict=True)):
        style = ":" if axis == aperiodic_axis else "-"
        for start in (corner for corner in range(8) if not corner & bit):
            ax.plot(*corners[[start, start + bit]].T, style, color="0.45", lw=0.8)
        if axis != aperiodic_axis:
            ax.text(*(0.35 * corners[0] + 0.65 * corners[bit]), name, style="italic", size=12)


def _frame(ax: Axes3D, points: FloatArray, margin: float) -> None:
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]))
    ax.set_box_aspect(high - low, zoom=1.1)
    ax.set_proj_type("ortho")
    ax.set_axis_off()


def _look_across(ax: Axes3D, moments: FloatArray) -> None:
    """Of a few views that are along no cell edge, the first from which no arrow is seen end on."""
    elevation, azimuths = np.radians(20), np.radians([-72, -108, -18, 18])
    flat = np.cos(elevation) * np.array([np.cos(azimuths), np.sin(azimuths)])
    sights = np.vstack([flat, np.full(4, np.sin(elevation))])
    end_on = np.abs(moments / norms(moments)[:, None] @ sights).max(axis=0, initial=0.7)
    ax.view_init(elev=np.degrees(elevation), azim=np.degrees(azimuths[end_on.round(3).argmin()]))


def _draw_legend(ax: Axes3D, handles: list[Line2D]) -> None:
    if (hidden := len(handles) - _MAX_LEGEND_ENTRIES) > 0:
        handles = [*handles[: -hidden - 1], Line2D([], [], ls="", label=f"and {hidden + 1} more")]
    legend = ax.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0.02),
        ncols=2,
        frameon=False,
        fontsize=9,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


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
    properties = _checked(analyzer).get_properties()
    normals, offsets = _planes(analyzer, normal, offset)
    direction = None if spin_direction is None else _unit(spin_direction, "spin_direction")
    if ax is None:
        ax = _panel(Figure(figsize=(_WIDTH, _HEIGHT)), 0, 1)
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
        planes = [(_plane_axes(vector), height) for height in offsets for vector in choice]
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


def _unit(vector: ArrayLike, name: str) -> FloatArray:
    array = float_array(vector, name)
    if array.shape != (3,) or not 0 < norms(array) < np.inf:
        raise SpinSymmetryError(f"{name} must be three finite numbers, not all 0: {vector!r}")
    return array / norms(array)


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
        return [[_unit(normal, "normal")]], offsets
    action = spin_action(analyzer.get_spin_space_group())
    if (across := IDENTITY - action.periodic).any():
        return [[_longest_row(across)]], offsets
    # R + Rᵀ − (tr R − 1) E of a proper rotation is a multiple of its axis times itself.
    turns = [r + r.T - (r.trace() - 1) * IDENTITY for r in with_parity(action.rotations[1:], 1)]
    axes = [_longest_row(turn) for turn in turns if turn.trace() > 0.1]
    axes.sort(key=lambda axis: np.round(-np.abs(axis[::-1]), 2).tolist())
    cartesian = list(IDENTITY[::-1])
    return [axes or cartesian, cartesian], offsets


def _longest_row(matrix: FloatArray) -> FloatArray:
    row = matrix[norms(matrix).round(9).argmax()]
    return row / norms(row)


def _spin_axis(coefficients: FloatArray) -> FloatArray:
    if np.linalg.matrix_rank(coefficients, tol=_NODAL) == 1:
        axis = _longest_row(coefficients.T)
        return axis * np.sign(axis[np.abs(axis).round(9).argmax()])
    return _longest_row(np.diag(norms(coefficients)))


def _plane_axes(normal: FloatArray) -> FloatArray:
    """Orthonormal rows: the picture's horizontal and vertical, and the normal."""
    in_plane = IDENTITY - np.outer(normal, normal)
    first = _longest_row(in_plane)
    return np.array([first, _longest_row(in_plane - np.outer(first, first)), normal])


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
