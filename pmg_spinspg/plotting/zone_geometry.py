"""Where to cut the Brillouin zone, and from where to look at it. All k are Cartesian."""

import numpy as np

from pmg_spinspg.bands.action import BandAction
from pmg_spinspg.bands.path import GENERAL
from pmg_spinspg.bands.zone import reciprocal_lattice
from pmg_spinspg.core.base.arrays import FloatArray, norms
from pmg_spinspg.core.base.lattice import cartesian_rotations
from pmg_spinspg.plotting.canvas import plane_axes


def main_axis(
    action: BandAction, reciprocal: FloatArray, lattice: FloatArray, aperiodic_axis: int | None
) -> FloatArray:
    """A slab's normal, or a main axis of more than twofold rotation, or else c*."""
    axes = reciprocal_lattice(lattice)[None, 2 if aperiodic_axis is None else aperiodic_axis]
    turns = cartesian_rotations(action.on_k, reciprocal)
    skews = (turns - turns.swapaxes(1, 2))[:, (2, 0, 1), (1, 2, 0)]
    if aperiodic_axis is None and (norms(skews) > 1).any():
        skews = skews[norms(skews) > 0.99 * norms(skews).max()]
        axes = skews[None, (skews @ axes[0] / norms(skews)).argmax()]
    return axes[0] / norms(axes[0])


def section_normal(points: dict[str, FloatArray], up: FloatArray) -> FloatArray:
    """Of the planes that hold k and its image, the most level."""
    if GENERAL + "'" not in points:
        return up
    step = points[GENERAL + "'"] - points[GENERAL]
    normal = up - (up @ step) * step / (step @ step)
    if norms(normal) < 0.1:
        normal = np.cross(step, points[GENERAL])
    return normal / norms(normal) if norms(normal) > 1e-9 else plane_axes(up)[0]


def clearest_sight(
    points: dict[str, FloatArray], faces: FloatArray, up: FloatArray, normal: FloatArray
) -> FloatArray:
    """A view from a little above, with the path in front, its points apart and no face edge on."""
    elevation, azimuth = np.radians(np.meshgrid([16, 22, 28, 34], np.arange(1, 360, 4.0)))
    flat = np.cos(elevation) * np.array([np.cos(azimuth), np.sin(azimuth)])
    sights = np.vstack([flat, np.sin(elevation)[None]]).reshape(3, -1).T @ plane_axes(up)
    places = np.array(list(points.values()))
    places = places / norms(places).max()
    steps = (places[:, None] - places)[np.triu_indices(len(places), 1)]
    apart = norms(steps)[:, None] ** 2 - (steps @ sights.T) ** 2
    cost = np.exp(-apart / 0.15**2).sum(axis=0) - 0.7 * sights @ places.mean(axis=0)
    cost += 0.3 * np.exp(-((faces @ sights.T / norms(faces)[:, None] / 0.15) ** 2)).sum(axis=0)
    return sights[(cost + 2 * np.exp(-((sights @ normal / 0.3) ** 2))).round(6).argmin()]


def screen_axes(sight: FloatArray, up: FloatArray) -> FloatArray:
    """(3, 2): takes Cartesian k to the picture."""
    right: FloatArray = np.cross(up, sight)
    right = right / norms(right) if norms(right) > 1e-3 else plane_axes(sight)[0]
    return np.column_stack([right, np.cross(sight, right)])


def zone_section(faces: FloatArray, normal: FloatArray, point: FloatArray) -> FloatArray:
    """The corners, in order, of the polygon in which a plane through the point meets the zone."""
    square = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) @ plane_axes(normal)[:2]
    corners = point + 4 * norms(faces).max() * square
    for face in faces:
        heights = corners @ face / (face @ face) - 0.5 - 1e-6
        kept = []
        for here, after in zip(range(-1, len(corners) - 1), range(len(corners)), strict=True):
            if heights[here] * heights[after] < 0:
                share = heights[here] / (heights[here] - heights[after])
                kept.append(corners[here] + share * (corners[after] - corners[here]))
            if heights[after] <= 0:
                kept.append(corners[after])
        corners = np.reshape(kept, (-1, 3))
    return corners
