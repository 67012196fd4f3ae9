"""The collinear order that a slightly canted one comes from."""

import math
from dataclasses import replace

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, squared_norms
from pmg_spinspg.core.base.cell import Cell
from pmg_spinspg.core.search import Search, search_within
from pmg_spinspg.groups.space_group import group_from_search
from pmg_spinspg.properties.ordering import INDUCED, WeightedMoments
from pmg_spinspg.properties.verdicts import SymmetryProperties, find_ordering

MAX_CANTING = 15.0  # degrees


def _near_axis(found: Search) -> tuple[FloatArray, float] | None:
    """The moments' main axis, and the largest angle to it of a moment that is not induced."""
    if found.space.dimension < 2:
        return (found.space.basis[0], 0.0) if found.space.dimension else None
    weighted = WeightedMoments.of(found)
    moments = weighted.moments
    axis = np.linalg.eigh(moments.T * weighted.occupancies @ moments)[1][:, 2]
    squares = squared_norms(moments)
    large = squares >= INDUCED**2 * squares.max()
    cosine = math.sqrt(((moments[large] @ axis) ** 2 / squares[large]).min())
    angle = math.degrees(math.acos(min(cosine, 1.0)))
    return (axis, angle) if angle <= MAX_CANTING + 1e-6 else None


def _projected(cell: Cell, axis: FloatArray) -> Cell:
    if cell.scalar_axis is not None:
        return cell
    return replace(cell, moments=np.outer(cell.moments @ axis, axis))


def collinear_approximation(found: Search) -> Cell | None:
    """The cell with each moment projected on the main axis, or None if they are far from it."""
    near = _near_axis(found)
    return near and _projected(found.cell, near[0])


def with_collinear_verdict(
    properties: SymmetryProperties, found: Search, mag_symprec: float
) -> SymmetryProperties:
    """Add the verdict on the collinear approximation, if the order is nearly but not collinear."""
    if found.space.dimension < 2 or (near := _near_axis(found)) is None:
        return properties
    straight = search_within(_projected(found.cell, near[0]), found.crystal, mag_symprec)
    ordering, wave = find_ordering(group_from_search(straight), straight)
    return replace(
        properties,
        canting_angle=round(near[1], 6),
        collinear_ordering=ordering,
        collinear_wave=wave,
    )
