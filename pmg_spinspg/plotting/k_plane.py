"""The plane in k on which a spin splitting shows its pattern best."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pmg_spinspg.analyzer import SpinSpaceGroupAnalyzer
from pmg_spinspg.core.base.arrays import IDENTITY, FloatArray, norms, with_parity
from pmg_spinspg.core.base.cell import float_array
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.plotting.canvas import longest_row, plane_axes, unit_vector
from pmg_spinspg.properties.invariants import spin_action

# From (..., 3) Cartesian k-points to their (..., 3) spin polarizations.
Splitting = Callable[[FloatArray], FloatArray]
# Noise in the input tilts a nodal plane a little, which must not count as a pattern.
_FAINT = 0.05


@dataclass(frozen=True)
class Disc:
    """A disc of radius 1 in k."""

    axes: FloatArray  # orthonormal rows: the picture's right and up, and the normal
    height: float  # along the normal

    def kpoints(self, places: FloatArray) -> FloatArray:
        return places @ self.axes[:2] + self.height * self.axes[2]


def rings(radii: ArrayLike) -> FloatArray:
    """(radii, angles, 2) places in the picture. No angle lies on a mirror line."""
    angles = np.linspace(0, 2 * np.pi, 361) + 0.004
    return np.multiply.outer(radii, np.column_stack([np.cos(angles), np.sin(angles)]))


def spin_span(splitting: Splitting, disc: Disc) -> FloatArray:
    """Orthonormal rows: the spin directions that S(k) takes on the disc, strongest first."""
    spins = splitting(disc.kpoints(rings([0.5, 1]))).reshape(-1, 3)
    _, weights, directions = np.linalg.svd(spins, full_matrices=False)
    return directions[weights >= _FAINT * weights[0]]


def best_disc(
    analyzer: SpinSpaceGroupAnalyzer,
    splitting: Splitting,
    normal: ArrayLike | None,
    offset: float | None,
) -> Disc:
    """The disc that shows S(k) to be noncollinear if it is, in the spins' own plane if it can.

    Among equals, it is the one with most lobes.
    """
    sphere = np.random.default_rng(0).normal(size=(200, 3))
    strongest = norms(splitting(sphere / norms(sphere)[:, None])).max()

    def merit(disc: Disc) -> tuple[bool, bool, int]:
        centre, rim = splitting(disc.kpoints(rings([0.2, 1])))
        if norms(rim).max() <= _FAINT * strongest:
            return False, False, -1
        span = spin_span(splitting, disc)
        lobes = np.count_nonzero(np.diff(centre @ span.T > 0, axis=0), axis=0)
        holds_spins = len(span) == 2 and bool(norms(span @ disc.axes[2]) < _FAINT)
        return len(span) > 1, holds_spins and bool(lobes.any()), int(lobes.max())

    normals, offsets = _planes(analyzer, normal, offset)
    for choice in normals:
        discs = (Disc(plane_axes(vector), height) for height in offsets for vector in choice)
        if merit(best := max(discs, key=merit))[-1] > 0:
            break
    return best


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
