"""A magnetic cell, with its moments as arrows."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from pmg_spinspg.analyzer import SpinSpaceGroupAnalyzer
from pmg_spinspg.core.base.arrays import IDENTITY, FloatArray, IntArray, norms, wrapped
from pmg_spinspg.core.base.cell import Cell
from pmg_spinspg.errors import SizeLimitError, SpinSymmetryError
from pmg_spinspg.groups.types.classify import type_names
from pmg_spinspg.groups.types.concordance import MAX_K_INDEX
from pmg_spinspg.plotting import typeset
from pmg_spinspg.plotting.canvas import HEIGHT, WIDTH, checked, panel, set_titles
from pmg_spinspg.plotting.glyphs import Sites, Tripod
from pmg_spinspg.plotting.sublattices import (
    Sublattice,
    magnetic_sublattices,
    nonmagnetic_sublattices,
)
from pmg_spinspg.plotting.view import aim_camera, best_view

if TYPE_CHECKING:
    from mpl_toolkits.mplot3d import Axes3D

_MAX_SITES = 5_000
_MAX_LEGEND_ENTRIES = 12
_MAX_LINKS = 150
_FEW_ARROWS = 100


def plot_structure(analyzer: SpinSpaceGroupAnalyzer, ax: Axes3D | None = None) -> Axes3D:
    """Draw the input cell with its moments as arrows, from the side that shows them best.

    Args:
        analyzer: the crystal to draw.
        ax: axes made with ``projection="3d"``. Without them, a new figure is made.

    Returns:
        The axes. Their `figure` can be saved, and their `view_init` changes the view.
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
    group, moments = analyzer.get_spin_space_group(), analyzer._orbits.symmetric_moments()
    magnetic = norms(moments) >= group.mag_symprec
    orbits = analyzer.get_equivalent_sites()
    sublattices = magnetic_sublattices(analyzer._source, cell, moments, magnetic, orbits)
    sublattices += nonmagnetic_sublattices(analyzer._source, cell, magnetic)
    colours = np.zeros((len(moments), 3))
    for sublattice in sublattices:
        own = sublattice.site_colours
        colours[sublattice.sites] = sublattice.colour if own is None else own

    sites, points, corners = _drawn_points(cell)
    everything, has_arrow = np.vstack([points, corners]), magnetic[sites]
    extent = float(np.ptp(everything, axis=0).max())
    length = min(0.85 * _site_spacing(points[has_arrow], extent), 0.27 * extent)
    arrows = (length * moments * magnetic[:, None] / max(norms(moments).max(), 1e-9))[sites]
    upright = 2 if cell.aperiodic_axis is None else cell.aperiodic_axis
    view = best_view(cell.lattice, upright, points[has_arrow], arrows[has_arrow])
    # In a deep cell, arrows that are far apart in space still crowd the picture.
    room = 1.7 * _site_spacing(points[has_arrow] @ view[:2].T, extent)
    # In a long cell with few moments, they would be too small to read.
    least = 0.08 * np.ptp(everything @ view[:2].T, axis=0).max() * (has_arrow.sum() <= _FEW_ARROWS)
    scale = max(float(np.clip(room / length, 0.7, 1)), least / length)
    length, arrows = scale * length, scale * arrows

    # Layers, not depth, decide what is in front, so that nothing can hide a moment.
    ax.computed_zorder = False
    _draw_box(ax, corners, cell.aperiodic_axis)
    if group.spin_only_group.kind in ("coplanar", "noncoplanar"):
        _draw_links(ax, points[has_arrow])
    pale_radius = min(0.085 * length, 0.13 * _site_spacing(points, extent))
    line = float(np.clip(4 * length / extent, 0.2, 0.6))
    for chosen, radius, edge, layer in (
        (~has_arrow, pale_radius, "0.5", 2),
        (has_arrow, 0.115 * length, "0.1", 3),
    ):
        if chosen.any():
            parts = points[chosen], radius, arrows[chosen], colours[sites[chosen]]
            balls = Sites(*parts, edgecolors=edge, linewidths=line, zorder=layer)
            ax.add_collection(balls, autolim=False)
    tips = np.vstack([everything, points + arrows / 2, points - arrows / 2])
    aim_camera(ax, view, tips, 0.15 * length)
    periodic = [axis for axis in range(3) if axis != cell.aperiodic_axis]
    names = "".join("abc"[axis] for axis in periodic)
    ax.add_artist(Tripod((-0.1, 0.08), cell.lattice[periodic], names))
    if any(sublattice.is_cartesian for sublattice in sublattices):
        ax.add_artist(Tripod((1.09, 0.08), IDENTITY, "xyz"))
    _draw_legend(ax, sublattices)
    set_titles(ax, *_titles(analyzer))
    return ax


def _titles(analyzer: SpinSpaceGroupAnalyzer) -> tuple[str, str]:
    kind, ordering = analyzer.get_spin_only_group().kind, analyzer.get_properties().ordering
    verdict = kind if kind == ordering else f"{kind} {ordering}"
    formula = typeset.formula(analyzer._source.formula() or "")
    magnetic = analyzer.get_magnetic_comparison()
    groups = f"magnetic group {typeset.group_symbol(magnetic.bns_symbol)}"
    if magnetic.assumed_axis is not None and kind != "nonmagnetic":
        groups += " (assumed axis)"
    group = analyzer.get_spin_space_group()
    # A slab's index would be that of a stack of its layers.
    is_listed = group.k_index <= MAX_K_INDEX and group.aperiodic_axis is None
    if is_listed and (index := type_names(group).index):
        groups = f"type {index}, {groups}"
    return ": ".join(filter(None, [formula, verdict])), groups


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

    if len(points) < 2:
        return default
    return float(np.median(KDTree(points).query(points, 2)[0][:, 1]))


def _draw_box(ax: Axes3D, corners: FloatArray, aperiodic_axis: int | None) -> None:
    for axis, bit in enumerate((4, 2, 1)):
        style = ":" if axis == aperiodic_axis else "-"
        for start in (corner for corner in range(8) if not corner & bit):
            edge = corners[[start, start + bit]]
            ax.plot(*edge.T, style, color="0.35", lw=0.8, zorder=1, clip_on=False)


def _draw_links(ax: Axes3D, points: FloatArray) -> None:
    """Lines between nearest magnetic neighbours, which show the triangles and chains."""
    from scipy.spatial import KDTree

    pairs = KDTree(points).query_pairs(1.1 * _site_spacing(points, 0), output_type="ndarray")
    if 0 < len(pairs) <= _MAX_LINKS:
        links = Line3DCollection(points[pairs], colors="0.8", linewidths=1.6, zorder=0.5)
        links.set_clip_on(False)
        ax.add_collection(links, autolim=False)


def _draw_legend(ax: Axes3D, sublattices: list[Sublattice]) -> None:
    handles = [
        Line2D([], [], ls="", marker="o", mfc=part.colour, mec="0.3", mew=0.6, label=part.label)
        for part in sublattices
    ]
    if (hidden := len(handles) - _MAX_LEGEND_ENTRIES) > 0:
        handles = [*handles[: -hidden - 1], Line2D([], [], ls="", label=f"and {hidden + 1} more")]
    style: dict[str, Any] = {"handletextpad": 0.1, "columnspacing": 0.8, "labelspacing": 0.3}
    style |= {"loc": "upper center", "bbox_to_anchor": (0.5, -0.01), "frameon": False}
    columns = 2 if len(handles) == 4 else 3
    for size in (9, 8, 7, 6):
        legend = ax.legend(handles=handles, ncols=columns, fontsize=size, **style)
        if legend.get_window_extent().width < 0.95 * WIDTH * ax.figure.dpi:
            break
