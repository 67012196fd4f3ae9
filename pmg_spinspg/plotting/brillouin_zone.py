"""The Brillouin zone with the band path, the nodal planes and the sign of the splitting."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from pmg_spinspg.analyzer import SpinSpaceGroupAnalyzer
from pmg_spinspg.bands.action import BandAction, band_action, spanning_directions
from pmg_spinspg.bands.path import GENERAL, SpinBandPath
from pmg_spinspg.bands.path_lines import splitting_action
from pmg_spinspg.bands.zone import reciprocal_lattice, zone_faces
from pmg_spinspg.core.base.arrays import FloatArray, norms
from pmg_spinspg.core.base.lattice import cartesian_rotations
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.plotting import typeset
from pmg_spinspg.plotting.canvas import (
    HEIGHT,
    WIDTH,
    checked,
    panel,
    set_titles,
    unit_vector,
)
from pmg_spinspg.plotting.zone_geometry import (
    clearest_sight,
    main_axis,
    screen_axes,
    section_normal,
    zone_section,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIGNS = {"−": "#92c5de", "+": "#f4a582"}
_GREEN = "#1b7837"
_NODAL_PLANE: dict[str, Any] = {"facecolor": (_GREEN, 0.05), "edgecolor": _GREEN, "linestyle": "--"}
_NODAL_FACE: dict[str, Any] = {"facecolor": (_GREEN, 0.02), "edgecolor": _GREEN}
_LINES: dict[bool, dict[str, Any]] = {
    True: {"color": "#7b3294", "linewidth": 2.4, "label": "path, spin polarized"},
    False: {"color": "0.1", "linewidth": 1.4, "label": "path, unpolarized"},
}
_GREEK = {"GAMMA": r"\Gamma", "SIGMA": r"\Sigma", "DELTA": r"\Delta", "LAMBDA": r"\Lambda"}


def plot_brillouin_zone(
    analyzer: SpinSpaceGroupAnalyzer,
    ax: Axes | None = None,
    *,
    soc: bool = False,
    view: ArrayLike | None = None,
) -> Axes:
    """Draw the magnetic primitive cell's zone, with the path and the nodal planes.

    A section through the general point k is coloured by the sign of one band's spin, taken as
    positive at k. Symmetry fixes how the sign changes between images of k, but not where it does
    so, except on nodal planes.

    Args:
        analyzer: the crystal to draw.
        ax: ordinary two-dimensional axes. Without them, a new figure is made.
        soc: true draws the path for a run with spin-orbit coupling.
        view: the Cartesian direction towards the viewer. By default, one that keeps the labels
            apart, or a slab's normal.

    Returns:
        The axes, whose `figure` can be saved.
    """
    path, group = checked(analyzer).get_band_path(soc=soc), analyzer.get_spin_space_group()
    sight = None if view is None else unit_vector(view, "view")
    if ax is None:
        ax = panel(Figure(figsize=(WIDTH, HEIGHT)), 0, 1)
    elif getattr(ax, "name", None) != "rectilinear":
        raise SpinSymmetryError("plot_brillouin_zone needs ordinary two-dimensional axes")
    reciprocal = reciprocal_lattice(group.symmetric_primitive_lattice)
    faces = zone_faces(group.symmetric_primitive_lattice) @ reciprocal
    to_cartesian = np.linalg.inv(path.lattice).T @ group.primitive_lattice.T @ reciprocal
    points: dict[str, FloatArray] = {label: k @ to_cartesian for label, k in path.points.items()}

    is_slab = group.aperiodic_axis is not None
    up = main_axis(band_action(group, None), reciprocal, path.lattice, group.aperiodic_axis)
    normal = section_normal(points, up)
    if sight is None:
        sight = up if is_slab else clearest_sight(points, faces, up, normal)
    screen = screen_axes(sight, up)

    handles = _draw_path(ax, path, points, screen)
    handles += _draw_zone(ax, path, faces, screen, sight)
    if GENERAL in points:
        action = splitting_action(group, analyzer.get_magnetic_comparison() if soc else None)
        turns = cartesian_rotations(action.on_k, reciprocal)
        section = zone_section(faces, normal, points[GENERAL])
        spin, signs = _draw_signs(ax, action, turns, points, section, screen)
        along = typeset.direction(spin, path.lattice)
        handles += [Patch(color=_SIGNS[s], label=f"{s} spin along {along}") for s in signs]
    ax.set_aspect("equal")
    ax.margins(0.06)
    ax.autoscale_view()
    ax.set_axis_off()
    ax.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=2,
        frameon=False,
        fontsize=9,
    )
    _set_titles(ax, analyzer, path)
    return ax


def _set_titles(ax: Axes, analyzer: SpinSpaceGroupAnalyzer, path: SpinBandPath) -> None:
    name = analyzer._source.formula()
    subtitle = f"{'with' if path.soc else 'without'} spin-orbit coupling"
    if path.assumed_axis is not None:
        subtitle += f", moments taken along {typeset.direction(path.assumed_axis, path.lattice)}"
    set_titles(ax, "Brillouin zone" + (f" of {typeset.formula(name)}" if name else ""), subtitle)


def _draw_zone(
    ax: Axes, path: SpinBandPath, faces: FloatArray, screen: FloatArray, sight: FloatArray
) -> list[Any]:
    """The faces and the nodal planes, and their entries for the legend."""
    handles = {}
    for plane in path.nodal_planes:
        if plane.through_gamma:
            corners = zone_section(faces, plane.normal, np.zeros(3)) @ screen
            ax.add_patch(Polygon(corners, linewidth=0.9, zorder=2, **_NODAL_PLANE))
            handles["inner"] = Patch(label="nodal plane through Γ", **_NODAL_PLANE)
    boundary = np.reshape([p.normal for p in path.nodal_planes if not p.through_gamma], (-1, 3))
    for face, unit in zip(faces, faces / norms(faces)[:, None], strict=True):
        corners = zone_section(faces, unit, face / 2) @ screen
        in_front = unit @ sight > -1e-6
        style: dict[str, Any] = {"facecolor": "none", "edgecolor": "0.45", "zorder": 2}
        if (np.abs(boundary @ unit) > 0.999).any():
            style = _NODAL_FACE | {"zorder": 3}
            handles["outer"] = Patch(label="nodal face", **_NODAL_FACE)
        ax.add_patch(Polygon(corners, linewidth=1.1 if in_front else 0.3, **style))
    return list(handles.values())


def _draw_path(
    ax: Axes, path: SpinBandPath, points: dict[str, FloatArray], screen: FloatArray
) -> list[Any]:
    handles = {}
    for segment in path.segments:
        is_split = len(segment.spin_directions) > 0
        ends = np.array([points[segment.start_label], points[segment.end_label]]) @ screen
        ax.plot(*ends.T, zorder=4 + is_split, solid_capstyle="round", **_LINES[is_split])
        handles[is_split] = Line2D([], [], **_LINES[is_split])
    places = np.array(list(points.values())) @ screen
    ax.scatter(places[:, 0], places[:, 1], s=18, color="white", edgecolors="0.1", zorder=6)
    for label in points:
        ax.annotate(
            _typeset_label(label),
            tuple(points[label] @ screen),
            xytext=tuple(12 * _free_side(label, path, points, screen)),
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
            textcoords="offset points",
            ha="center",
            va="center",
            size=12,
            zorder=7,
        )
    return [handles[is_split] for is_split in sorted(handles)]


def _free_side(
    label: str, path: SpinBandPath, points: dict[str, FloatArray], screen: FloatArray
) -> FloatArray:
    """The direction in the picture that is farthest from the lines that meet at a point."""
    lines = [(segment.start_label, segment.end_label) for segment in path.segments]
    others = np.array([points[end] for line in lines if label in line for end in line])
    steps = (others - points[label]) @ screen
    angles = np.arange(24) * np.pi / 12
    sides = np.column_stack([np.cos(angles), np.sin(angles)])
    steps = steps[norms(steps) > 0]
    return sides[(sides @ steps.T / norms(steps)).max(axis=1, initial=-1).argmin()]


def _typeset_label(label: str) -> str:
    name, prime, rest = label.partition("'")
    letter, _, index = name.partition("_")
    marks = f"({rest})" if rest.isdigit() else r"\prime" * len(prime + rest)
    text = "k" if name == GENERAL else rf"\mathrm{{{_GREEK.get(letter, letter)}}}"
    return "$" + text + f"_{{{index}}}" * bool(index) + f"^{{{marks}}}" * bool(marks) + "$"


def _draw_signs(
    ax: Axes,
    action: BandAction,
    turns: FloatArray,
    points: dict[str, FloatArray],
    section: FloatArray,
    screen: FloatArray,
) -> tuple[FloatArray, str]:
    """Colour the section by a smooth S(k) that obeys the group.

    Returns the component of S(k) that is shown, and the signs that it takes.
    """
    images = turns @ points[GENERAL] / norms(points[GENERAL])

    def polarization(kpoints: FloatArray, spin: FloatArray) -> FloatArray:
        cosines = kpoints @ images.T / np.maximum(norms(kpoints), 1e-12)[..., None]
        return np.exp(4 * cosines) @ (action.spin_rotations @ spin @ spin)

    # The component shown is the one that is most nearly reversed at the image of k.
    pair = np.array([points.get(GENERAL + "'", points[GENERAL]), points[GENERAL]])
    spins = spanning_directions(action.general_projector)
    spin = spins[np.round([np.divide(*polarization(pair, row)) for row in spins], 6).argmin()]
    centre = section.mean(axis=0)
    axes = np.linalg.svd(section - centre)[2][:2]
    flat = (section - centre) @ axes.T
    ranges = np.linspace(flat.min(axis=0), flat.max(axis=0), 160).T
    grid = centre + np.stack(np.meshgrid(*ranges), axis=-1) @ axes
    values = polarization(grid, spin)
    levels = np.abs(values).max() * np.array([-2, -1e-9, 1e-9, 2])
    x, y = np.moveaxis(grid @ screen, -1, 0)
    limits = ax.dataLim.frozen()
    filled = ax.contourf(x, y, values, levels, colors=[_SIGNS["−"], "none", _SIGNS["+"]], zorder=1)
    filled.set_clip_path(Polygon(section @ screen, transform=ax.transData))
    # The grid reaches past the zone, which alone should frame the picture.
    ax.dataLim.set(limits)
    ax.use_sticky_edges = False
    return spin, "+−" if values.min() < levels[1] else "+"
