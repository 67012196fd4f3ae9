"""Atoms, arrows and axes that are drawn anew for each view.

mplot3d sorts whole collections by depth, and its arrows have flat heads that vanish edge on.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import PolyCollection
from matplotlib.patches import FancyArrowPatch
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from pmg_spinspg.core.base.arrays import FloatArray, norms
from pmg_spinspg.plotting.view import camera

_TURN = np.linspace(0, 2 * np.pi, 33)
_CIRCLE = np.column_stack([np.cos(_TURN), np.sin(_TURN)])
# As shares of the longest arrow.
_SHAFT_RADIUS, _HEAD_RADIUS, _HEAD_LENGTH = 0.034, 0.105, 0.26


class Sites(PolyCollection):
    """Balls, each pierced by its arrow unless that is zero, and painted from back to front."""

    def __init__(
        self,
        centres: FloatArray,
        radius: float,
        arrows: FloatArray,
        colours: FloatArray,
        **style: Any,
    ) -> None:
        super().__init__([], clip_on=False, joinstyle="round", **style)
        self.centres, self.radius, self.arrows, self.colours = centres, radius, arrows, colours

    def do_3d_projection(self) -> float:
        """The hook that Axes3D calls before it draws. It returns a depth, which is not used."""
        view, origin, scale = camera(self.axes)
        centres, arrows = self.centres @ view.T, self.arrows @ view.T
        longest = norms(arrows).max()
        outlines, colours = [], []
        for site in centres[:, 2].argsort():
            for outline, shade in _site_shapes(self.radius, arrows[site], longest):
                outlines.append(origin + scale * (centres[site, :2] + outline))
                colours.append(shade * self.colours[site])
        self.set_verts(outlines)
        self.set_facecolor(colours)
        return 0.0


def _site_shapes(
    radius: float, arrow: FloatArray, longest: float
) -> list[tuple[FloatArray, float]]:
    """The outlines and shades of one site, from back to front. `arrow` is in the view's axes."""
    ball = (radius * _CIRCLE, 1.0)
    if not (length := float(norms(arrow))):
        return [ball]
    # A weak moment gets a thinner arrow, which must still stand out of its ball.
    weight = longest * max(length / longest, 0.3) ** 0.5
    shaft, head, head_length = weight * np.array([_SHAFT_RADIUS, _HEAD_RADIUS, _HEAD_LENGTH])
    tip = max(length / 2, radius + head_length)
    neck, tail = tip - head_length, -length / 2
    sine, cosine = float(norms(arrow[:2])) / length, abs(arrow[2]) / length
    angle = np.arctan2(arrow[1], arrow[0])
    axes = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])

    def rim(at: float, size: float, angles: FloatArray) -> FloatArray:
        along = at * sine + size * cosine * np.cos(angles)
        return np.column_stack([along, size * np.sin(angles)]) @ axes

    def rod(start: float, end: float) -> tuple[FloatArray, float]:
        half = _TURN[::4] / 2 + np.pi / 2
        return np.vstack([rim(start, shaft, half), rim(end, shaft, half + np.pi)]), 1.0

    # The cone's outline leaves its rim where the line from the tip touches that.
    touch = np.arccos(min(head * cosine / max(head_length * sine, 1e-12), 1))
    outline = rim(neck, head, np.linspace(touch, 2 * np.pi - touch, 25))
    cone = (np.vstack([outline, tip * sine * axes[0]]) if touch else outline, 1.0)
    behind = [rod(tail, -radius)] if tail < -radius else []
    if arrow[2] >= 0:
        return [*behind, ball, rod(radius, neck), cone]
    return [cone, (rim(neck, head, _TURN), 0.7), rod(radius, neck), ball, *behind]


class Tripod(Artist):
    """Three named directions, about a fixed place of the panel."""

    _LENGTH = 0.08

    def __init__(self, place: tuple[float, float], vectors: FloatArray, names: str) -> None:
        super().__init__()
        self.place, self.names = place, names
        self.directions = vectors / norms(vectors)[:, None]
        self.set(clip_on=False, zorder=5)

    def parts(self) -> list[Artist]:
        ends = self._LENGTH * self.directions @ camera(self.axes)[0][:2].T
        parts: list[Artist] = []
        for end, name in zip(ends, self.names, strict=False):
            outwards = end / (norms(end) + 1e-9)
            label = end + 0.022 * outwards
            # Beside its arrow, if a longer one passes through the place beyond it.
            longer = ends[norms(ends) > norms(end)]
            if (longer @ outwards > 0.93 * norms(longer)).any():
                label = end + 0.03 * np.array([outwards[1], -outwards[0]])
            x, y = self.place + label
            arrow = FancyArrowPatch(
                self.place, tuple(self.place + end), arrowstyle="-|>", color="0.2"
            )
            arrow.set(mutation_scale=8, linewidth=0.9)
            arrow.shrinkA = arrow.shrinkB = 0
            parts += [arrow, Text(x, y, f"${name}$", size=11, ha="center", va="center")]
        for part in parts:
            part.set(figure=self.figure, transform=self.axes.transAxes)  # type: ignore[union-attr]
        return parts

    def draw(self, renderer: Any) -> None:
        if self.get_visible():
            for part in self.parts():
                part.draw(renderer)

    def get_window_extent(self, renderer: Any = None) -> Bbox:
        return Bbox.union([part.get_window_extent(renderer) for part in self.parts()])
