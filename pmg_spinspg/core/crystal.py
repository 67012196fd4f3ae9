"""The space group S of the crystal without its moments, and where each site stands in it."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, IntArray, inverse_3x3, norms, squared_norms
from pmg_spinspg.core.base.backends import BACKENDS, SpaceGroupTable, StandardCell
from pmg_spinspg.core.base.cell import Cell
from pmg_spinspg.core.base.lattice import Quotient, quotient_by
from pmg_spinspg.core.base.tolerance import NotAGroupError, Tolerances, tighten_until_group

# The backends take quadratic time, so they are never given more sites than this.
BACKEND_SITES = 400


@dataclass(frozen=True)
class Crystal:
    """S in a primitive cell, to which input coordinates map as
    ``x @ supercell + origin``.

    Input site i is within symprec of ``positions[site_of[i]] + offsets[i]``, and `sites` lists
    every input site once.
    """

    table: SpaceGroupTable
    lattice: FloatArray
    positions: FloatArray  # (n, 3), exactly symmetric
    supercell: IntArray
    origin: FloatArray
    cells: Quotient  # the primitive cells within the input cell
    sites: IntArray  # (cells, n): the input site at each place
    site_of: IntArray
    offsets: IntArray
    symprec: float

    @property
    def size(self) -> tuple[int, int]:
        """The numbers of rotations and of cells. Nested groups of one size are the same."""
        return len(self.table.rotations), self.cells.size


def find_crystal(cell: Cell, tolerances: Tolerances, backend: str) -> Crystal:
    attempt = partial(attempt_crystal, cell, tolerances.angle_tolerance, backend)
    return tighten_until_group(attempt, "symprec", tolerances.symprec)


def attempt_crystal(cell: Cell, angle: float | None, backend: str, symprec: float) -> Crystal:
    """The crystal at this tolerance, or at a tighter one that the backend chose."""
    axis = cell.aperiodic_axis
    searched, centre, stretch = (cell, 0.0, 1.0) if axis is None else _isolated_layer(cell, axis)
    standard = standard_cell(
        searched.lattice, searched.positions, searched.types, symprec, angle, backend
    )
    if standard.symprec > symprec:
        raise NotAGroupError(f"{backend} found a group only at a looser tolerance")
    crystal = _placed(searched, standard)
    if axis is None:
        return crystal
    # A layer's operations send a height z to ±z about its centre, whatever the vacuum, so they
    # still hold when the heights are scaled back.
    normal = crystal.supercell[axis]
    to_height = np.linalg.inv(crystal.supercell)[:, axis]
    heights = (crystal.positions - crystal.origin) @ to_height
    heights -= np.rint(heights)
    return replace(
        crystal,
        lattice=np.linalg.solve(crystal.supercell, cell.lattice),
        positions=crystal.positions + np.outer(heights * (stretch - 1), normal),
        origin=crystal.origin - centre * normal,
    )


def _isolated_layer(cell: Cell, axis: int) -> tuple[Cell, float, float]:
    """The slab centred on height 0, with so much vacuum that no operation can tilt or stack it."""
    heights = cell.positions[:, axis]
    centre = float(heights.mean())
    lengths = norms(cell.lattice)
    in_plane = np.delete(lengths, axis).max()
    stretch = (3 * np.ptp(heights) * lengths[axis] + 1.37 * in_plane) / lengths[axis]
    lattice, positions = cell.lattice.copy(), cell.positions.copy()
    lattice[axis] *= stretch
    positions[:, axis] = (heights - centre) / stretch
    return replace(cell, lattice=lattice, positions=positions), centre, stretch


def standard_cell(
    lattice: FloatArray,
    positions: FloatArray,
    types: IntArray,
    symprec: float,
    angle: float | None,
    backend: str,
) -> StandardCell:
    """The backend's answer for a cell of any size, not yet checked."""
    search = BACKENDS[backend]
    if len(types) <= BACKEND_SITES:
        return search(lattice, positions, types, symprec, angle)
    from pmg_spinspg.core.large_cells.folding import fold
    from pmg_spinspg.core.large_cells.primitive import search_large_primitive

    folded = fold(lattice, positions, types, symprec)
    if len(folded.types) <= BACKEND_SITES:
        standard = search(folded.lattice, folded.positions, folded.types, symprec, angle)
    else:
        standard = search_large_primitive(folded, symprec, angle, search)
    return replace(
        standard,
        supercell=folded.supercell @ standard.supercell,
        site_of=standard.site_of[folded.site_of],
    )


def _placed(cell: Cell, standard: StandardCell) -> Crystal:
    """Put each input site in its place, which also checks the backend's answer."""
    steps = cell.positions.dot(standard.supercell) - standard.positions.take(standard.site_of, 0)
    steps += standard.origin
    offsets = np.rint(steps)
    steps -= offsets
    drift = steps.sum(axis=0) / len(steps)
    lattice = inverse_3x3(standard.supercell).dot(cell.lattice)
    shifts, limit = (steps - drift).dot(lattice), standard.symprec**2
    if np.vdot(shifts, shifts) >= limit and squared_norms(shifts).max() >= limit:
        raise NotAGroupError("a site is too far from its symmetric position")

    cells = quotient_by(standard.supercell)
    offsets = offsets.astype(np.int64)
    places = standard.site_of
    if cells.size > 1:
        places = places + len(standard.positions) * cells.index(offsets)
    sites = places.argsort()
    if places[sites].tolist() != list(range(cells.size * len(standard.positions))):
        raise NotAGroupError("the primitive cell does not tile the input cell")
    return Crystal(
        standard.table,
        lattice,
        standard.positions,
        standard.supercell,
        standard.origin - drift,
        cells,
        sites.reshape(cells.size, -1),
        standard.site_of,
        offsets,
        standard.symprec,
    )
