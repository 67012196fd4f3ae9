"""A magnetic cell, with its moments as arrows."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from pmg_spinspg.analyzer import SpinSpaceGroupAnalyzer
from pmg_spinspg.core.base.arrays import FloatArray, IntArray, norms, wrapped
from pmg_spinspg.core.base.cell import Cell
from pmg_spinspg.errors import SizeLimitError, SpinSymmetryError
from pmg_spinspg.groups.notation import direction_text
from pmg_spinspg.plotting.canvas import HEIGHT, WIDTH, checked, panel, plane_axes

if TYPE_CHECKING:
    from mpl_toolkits.mplot3d import Axes3D

_MAX_SITES = 5_000
_MAX_LEGEND_ENTRIES = 10
_COLOURS = ("#c0392b", "#2166ac", "#1b9e77", "#e6a000", "#7b3294", "#17becf", "#8c564b", "#e377c2")
_GREYS = ("0.8", "0.55", "0.3", "0.95")


def plot_structure(analyzer: SpinSpaceGroupAnalyzer, ax: Axes3D | None = None) -> Axes3D:
    """The input cell with its moments as arrows, coloured by sublattice.

    A sublattice is a set of equivalent sites with one moment. `ax` needs ``projection="3d"``;
    without one, a new figure is made, which is ``ax.figure``.
    """
    cell = checked(analyzer)._cell
    if len(cell.types) > _MAX_SITES:
        raise SizeLimitError(
            f"the cell has {len(cell.types):,} sites, and a picture at most {_MAX_SITES:,}: "
            "analyse get_primitive_structure() instead"
        )
    if ax is None:
        ax = panel(Figure(figsize=(WIDTH, HEIGHT)), 0, 1, "3d")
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
    ring = np.column_stack([np.cos(angles), np.sin(angles)]) @ plane_axes(arrow / norms(arrow))[:2]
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
