"""The lowest allowed spin splitting, on a disc in k."""

from __future__ import annotations

from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from numpy.typing import ArrayLike

from pmg_spinspg.analyzer import SpinSpaceGroupAnalyzer
from pmg_spinspg.core.base.arrays import IDENTITY, FloatArray, norms
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.notation import lattice_direction
from pmg_spinspg.plotting import typeset
from pmg_spinspg.plotting.canvas import (
    HEIGHT,
    WIDTH,
    checked,
    longest_row,
    panel,
    plane_axes,
    set_titles,
    unit_vector,
)
from pmg_spinspg.plotting.k_plane import Disc, Splitting, best_disc, rings, spin_span

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.contour import QuadContourSet

_NODAL = 1e-9
_MAX_TERMS = 6
_FINE = rings(np.linspace(1e-3, 1, 60))


def plot_spin_splitting(
    analyzer: SpinSpaceGroupAnalyzer,
    ax: Axes | None = None,
    *,
    normal: ArrayLike | None = None,
    offset: float | None = None,
    spin_direction: ArrayLike | None = None,
    polynomial: int | None = 0,
) -> Axes:
    """Draw the lowest allowed spin polarization S(k) on a small disc in k, near Γ.

    Where S(k) keeps to one axis, colours show its sign. Where it turns, arrows show it.

    Args:
        analyzer: the crystal to draw.
        ax: where to draw. Without it, a new figure is made.
        normal: the plane's Cartesian normal. By default, the rotation axis with most lobes.
        offset: its distance from Γ, in radii of the disc. By default 0, or 0.5 if that shows more.
        spin_direction: a Cartesian direction, to show only that component of S(k).
        polynomial: which of `splitting_polynomials` to show, or None for their sum.

    Returns:
        The axes, whose `figure` can be saved.
    """
    properties, lattice = checked(analyzer).get_properties(), analyzer._cell.lattice
    count, degree = len(properties.splitting_polynomials), properties.splitting_order
    if polynomial is None or not count:
        terms, which = slice(None), f"sum of {count} terms"
    elif isinstance(polynomial, Integral) and 0 <= polynomial < count:
        terms, which = slice(polynomial, polynomial + 1), f"term {polynomial + 1} of {count}"
    else:
        raise SpinSymmetryError(f"polynomial must be from 0 to {count - 1}, not {polynomial!r}")
    along = None if spin_direction is None else unit_vector(spin_direction, "spin_direction")
    shown = IDENTITY if along is None else np.outer(along, along)

    def splitting(kpoints: FloatArray) -> FloatArray:
        return properties.evaluate_splitting(kpoints)[..., terms, :].sum(axis=-2) @ shown

    disc = best_disc(analyzer, splitting, normal, offset)
    if ax is None:
        ax = panel(Figure(figsize=(WIDTH, HEIGHT)), 0, 1)
    ax.set(aspect="equal", xlim=(-1.1, 1.1), ylim=(-1.1, 1.1))
    ax.add_patch(Circle((0, 0), 1, fill=False, color="0.3", linewidth=0.8, zorder=2))
    if degree is None:
        ax.set_title("no spin splitting without SOC")
        where = "in-plane " * properties.is_slab
        ax.text(0, 0, rf"$\mathbf{{S}} = 0$ at every {where}$\mathbf{{k}}$", ha="center")
        ax.set_axis_off()
        return ax

    span = spin_span(splitting, disc)
    if norms(splitting(disc.kpoints(_FINE))).max() < _NODAL:
        part = "splitting" if along is None else f"spin along {typeset.direction(along, lattice)}"
        ax.text(0, 0, f"nodal plane: no {part}", ha="center")
    elif len(span) == 1:
        _draw_signs(ax, splitting, disc, _signed(span[0]) if along is None else along, lattice)
    else:
        _draw_texture(ax, splitting, disc, span, lattice)
    if degree == 0 and not ax.texts:
        ax.text(0, 0, r"the same at every $\mathbf{k}$", ha="center", va="center")
    _label_axes(ax, disc, lattice)
    title = f"${properties.wave}$-wave spin splitting"
    coefficients = shown @ properties.splitting_coefficients[terms].sum(axis=0)
    set_titles(ax, title + f", {which}" * (count > 1), _formula(coefficients, degree))
    return ax


def _signed(axis: FloatArray) -> FloatArray:
    return axis * np.sign(axis[np.abs(axis).round(9).argmax()])


def _formula(coefficients: FloatArray, degree: int) -> str:
    """S(k) for (3, monomials) coefficients, if it is short enough for a title."""
    if degree and np.abs(coefficients).max() > _NODAL:
        if is_collinear := np.linalg.matrix_rank(coefficients, tol=1e-6) == 1:
            coefficients = _signed(longest_row(coefficients.T))[None] @ coefficients
        parts = typeset.polynomials(coefficients, degree)
        terms = sum(1 + part[1:].count("+") + part[1:].count("-") for part in parts if part != "0")
        if terms <= _MAX_TERMS and is_collinear:
            return rf"$S(\mathbf{{k}}) \propto {parts[0]}$"
        if terms <= _MAX_TERMS:
            return r"$\mathbf{S}(\mathbf{k}) \propto (" + r",\ ".join(parts) + ")$"
    return "without spin-orbit coupling"


def _component(letter: str, axis: FloatArray, lattice: FloatArray) -> str:
    """A component of k or S, by its Cartesian name and its lattice direction, as far as known."""
    along = f"along {typeset.direction(axis, lattice)}"
    if (name := typeset.cartesian_axis(axis)) is None:
        return f"${letter}$ {along}"
    return f"${letter}_{name}$" + f" {along}" * (lattice_direction(axis, lattice) is not None)


def _label_axes(ax: Axes, disc: Disc, lattice: FloatArray) -> None:
    for axis, direction in ((ax.xaxis, disc.axes[0]), (ax.yaxis, disc.axes[1])):
        axis.set_ticks([-1, 0, 1], labels=["$-k_0$", "0", "$k_0$"])
        axis.set_label_text(_component("k", direction, lattice))
    if name := typeset.cartesian_axis(disc.axes[2]):
        height = rf"{disc.height:g}\,k_0" if disc.height else "0"
        plane = f"The plane $k_{name} = {height}$"
    else:
        height = rf"${disc.height:g}\,k_0$ from Γ" if disc.height else "through Γ"
        plane = f"The plane normal to {typeset.direction(disc.axes[2], lattice)}, {height}"
    ax.set_xlabel(f"{ax.get_xlabel()}\n{plane}, where $k_0$ is small.", linespacing=2)


def _draw_signs(
    ax: Axes, splitting: Splitting, disc: Disc, axis: FloatArray, lattice: FloatArray
) -> None:
    values = splitting(disc.kpoints(_FINE)) @ axis
    values /= np.abs(values).max()
    # No level is white, so that the sign shows even where a high power of k is small.
    shades = colormaps["RdBu_r"](np.r_[np.linspace(0.08, 0.38, 6), np.linspace(0.62, 0.92, 6)])
    is_uniform = np.ptp(values) < _NODAL
    filled = _fill(ax, 0.2 * values if is_uniform else values, shades, -1)
    if values.min() < -_NODAL and values.max() > _NODAL:
        ax.contour(*_FINE.transpose(2, 0, 1), values, [0], colors="0.15", linewidths=0.9)
    _draw_bar(ax, filled, _component("S", axis, lattice), {-1: "−", 0: "0", 1: "+"})


def _draw_texture(
    ax: Axes, splitting: Splitting, disc: Disc, span: FloatArray, lattice: FloatArray
) -> None:
    """Arrows for two components of S(k), over colours for the third or else for its size."""
    frame = disc.axes
    # Without spin-orbit coupling the spins' plane need not be that of k, and is then laid on it.
    if len(span) == 2 and abs((across := np.cross(*span)) @ frame[2]) < 0.999:
        frame = plane_axes(_signed(across))
    spins = splitting(disc.kpoints(_FINE)) @ frame.T
    largest = norms(spins).max()
    if len(span) == 2:
        shades = colormaps["YlOrBr"](np.linspace(0.02, 0.5, 12))
        filled = _fill(ax, norms(spins) / largest, shades, 0)
        _draw_bar(ax, filled, r"$|\mathbf{S}|$ (arbitrary units)", {0: "0", 1: "1"})
    else:
        shades = colormaps["RdBu_r"](np.r_[np.linspace(0.2, 0.44, 6), np.linspace(0.56, 0.8, 6)])
        filled = _fill(ax, spins[..., 2] / np.abs(spins[..., 2]).max(), shades, -1)
        _draw_bar(ax, filled, _component("S", frame[2], lattice), {-1: "−", 0: "0", 1: "+"})
    places = np.vstack([rings(r)[:-1:step] for r, step in ((0.3, 30), (0.58, 15), (0.86, 15))])
    spins = splitting(disc.kpoints(places)) @ frame.T
    # A high power of k would leave only the outer arrows, so the lengths are evened out.
    sizes = np.maximum(norms(spins), _NODAL * largest)
    arrows = spins[:, :2] * (0.21 * (sizes / sizes.max()) ** 0.25 / sizes)[:, None]
    style: dict[str, Any] = {"color": "0.1", "width": 0.007, "headwidth": 4, "minlength": 0}
    ax.quiver(*places.T, *arrows.T, scale_units="xy", scale=1, pivot="middle", zorder=3, **style)
    if frame is not disc.axes:
        right, up = (_component("S", axis, lattice) for axis in frame[:2])
        key = f"↑ {up}\n→ {right}"
        ax.text(0.015, 0.01, key, transform=ax.transAxes, size=8, va="bottom")
        ax.set(xlim=(-1.25, 1.25), ylim=(-1.35, 1.15))


def _fill(ax: Axes, values: FloatArray, shades: FloatArray, lowest: float) -> QuadContourSet:
    levels = np.linspace(lowest - 0.001, 1.001, len(shades) + 1)
    filled = ax.contourf(*_FINE.transpose(2, 0, 1), values, levels, colors=shades)
    # Without an edge of their own colour, the bands show seams in a PDF.
    filled.set(edgecolor="face", linewidth=0.2)
    return filled


def _draw_bar(ax: Axes, filled: QuadContourSet, label: str, ticks: dict[int, str]) -> None:
    bar = ax.figure.colorbar(filled, ax=ax, shrink=0.7, fraction=0.1, label=label)
    bar.set_ticks(list(ticks), labels=list(ticks.values()))
