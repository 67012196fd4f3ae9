"""The line of sight that shows a magnetic order best, and a camera that fills the panel."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, norms, squared_norms

if TYPE_CHECKING:
    from mpl_toolkits.mplot3d import Axes3D

_ELEVATIONS = np.radians([12, 18, 25, 35, 45, 55, 65, 72, 78])
_AZIMUTHS = np.radians(np.arange(-177, 180, 3))
# The customary view of a cell: c up, a to the right, and b receding.
_USUAL_ELEVATION, _USUAL_AZIMUTH = np.radians([18, -72])
_MAX_JUDGED = 60


def best_view(
    lattice: FloatArray,
    upright_axis: int,
    points: FloatArray,
    arrows: FloatArray,
) -> FloatArray:
    """Orthonormal rows: the picture's right and up, and the direction towards the viewer.

    The view keeps the `arrows` at the magnetic `points` from being seen end on or hiding one
    another, and their angles from being squashed. Among equals it is the customary one.
    """
    first, second = lattice[(upright_axis + 1) % 3], lattice[(upright_axis + 2) % 3]
    up = np.cross(first, second)
    up *= np.sign(up @ lattice[upright_axis]) / norms(up)
    frame = np.array([first / norms(first), np.cross(up, first / norms(first)), up])
    elevation, azimuth = (grid.ravel() for grid in np.meshgrid(_ELEVATIONS, _AZIMUTHS))
    flat = np.cos(elevation) * np.array([np.cos(azimuth), np.sin(azimuth)])
    sights = np.vstack([flat, np.sin(elevation)]).T @ frame
    cost = 0.1 * (1 - np.cos(azimuth - _USUAL_AZIMUTH)) + 0.2 * (elevation - _USUAL_ELEVATION) ** 2
    # A face that is seen edge on takes the depth out of the box.
    faces = np.linalg.inv(lattice).T
    cost += 0.3 * np.exp(-((sights @ faces.T / norms(faces) / 0.17) ** 2)).sum(axis=1)
    if len(points):
        central = squared_norms(points - points.mean(axis=0)).argsort(kind="stable")[:_MAX_JUDGED]
        cost += _foreshortening(arrows, sights) + _crowding(
            points[central], arrows[central], sights
        )
    sight = sights[cost.round(6).argmin()]
    # From above, the upright axis is too short to stand by, so the first one is laid level.
    is_from_above = sight @ up > 0.85
    right = first - (first @ sight) * sight if is_from_above else np.cross(up, sight)
    right = right / norms(right)
    return np.array([right, np.cross(sight, right), sight])


def _foreshortening(moments: FloatArray, sights: FloatArray) -> FloatArray:
    units = moments / norms(moments)[:, None]
    # The share of the moments that lies along the line of sight is lost from the picture.
    weights, axes = np.linalg.eigh(moments.T @ moments)
    lost = (sights @ axes) ** 2 @ np.sqrt(np.maximum(weights / weights[-1], 0))
    end_on = np.abs(np.unique(units.round(2), axis=0) @ sights.T).max(axis=0)
    is_coplanar = weights[0] < 0.01 * weights[1] and weights[1] > 0.01 * weights[2]
    return (5 if is_coplanar else 1.5) * lost + end_on**8


def _crowding(points: FloatArray, arrows: FloatArray, sights: FloatArray) -> FloatArray:
    """For each sight, how much other arrows cover an arrow's tail, centre and head, on average."""
    spots = points[:, None] + np.array([-0.35, 0, 0.35])[:, None] * arrows[:, None]
    spots /= norms(arrows).max()
    covered = np.zeros(len(sights))
    for index, own in enumerate(spots):
        steps = np.delete(spots, index, axis=0).reshape(-1, 1, 3) - own
        apart = squared_norms(steps)[..., None] - (steps @ sights.T) ** 2
        covered += np.exp(-apart.min(axis=0, initial=np.inf) / 0.25**2).mean(axis=0)
    return 3 * covered / len(points)


def aim_camera(ax: Axes3D, view: FloatArray, points: FloatArray, margin: float) -> None:
    """Look along the `view` without perspective, as closely as holds all `points`."""
    right, _, sight = view
    azimuth = np.arctan2(sight[1], sight[0])
    level = np.array([-np.sin(azimuth), np.cos(azimuth), 0])
    roll = np.arctan2(-right @ np.cross(sight, level), right @ level)
    ax.view_init(*np.degrees([np.arcsin(np.clip(sight[2], -1, 1)), azimuth, roll]))
    ax.set_proj_type("ortho")
    ax.set_axis_off()
    seen = points @ view.T
    x, y, z = (seen.min(axis=0) + seen.max(axis=0)) / 2 @ view
    half = float(np.ptp(seen[:, :2], axis=0).max()) / 2 + margin
    ax.set(xlim=(x - half, x + half), ylim=(y - half, y + half), zlim=(z - half, z + half))
    ax.set_box_aspect((1, 1, 1))
    ax.set_box_aspect((1, 1, 1), zoom=0.5 * ax.viewLim.width / (half * camera(ax)[2]))


def camera(ax: Axes3D) -> tuple[FloatArray, FloatArray, float]:
    """The present view's rows, where the origin lies in the panel, and the panel's length of 1 Å.

    A point p lies at ``origin + scale * view[:2] @ p`` in the coordinates of `ax.transData`.
    """
    matrix = ax.get_proj()
    rows = matrix[:2] / matrix[3, 3]
    scale = float(norms(rows[0, :3]))
    right, up = rows[:, :3] / norms(rows[:, :3])[:, None]
    return np.array([right, up, np.cross(right, up)]), rows[:, 3], scale
