"""The bare crystal: its space group S, and how S moves the sites that are to carry moments."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, IntArray, norms, rounded
from pmg_spinspg.core.base.cell import Cell
from pmg_spinspg.core.base.lattice import reducing_matrix, symmetrized_lattice
from pmg_spinspg.core.base.matching import match_exact
from pmg_spinspg.core.base.tolerance import Tolerances
from pmg_spinspg.core.crystal import Crystal, find_crystal

# Sizes on equivalent sites that differ by less than this many μB are one size, with noise.
SAME_SIZE = 0.1
# A moment that a structure carries is induced, or noise, if it is under both this many μB and
# this share of the largest.
_INDUCED = 0.1
# Bonds reach this many times the distance from a site to its nearest magnetic neighbour.
_BOND_REACH = 1.8


@dataclass(frozen=True)
class Bonds:
    """From site `start` to the copy of site `end` that lies `steps` lattice vectors away."""

    start: IntArray
    end: IntArray
    steps: IntArray
    weights: FloatArray


@dataclass(frozen=True)
class Parent:
    """The crystal, with the sites that have no moment told apart. All is in its primitive basis.

    That takes symmetry away only if a site with a moment is equivalent to one without.
    """

    cell: Cell  # the input
    crystal: Crystal
    bare_cells: int  # how many of the bare crystal's primitive cells this one holds
    bare_index: int  # and the index of this group in the bare crystal's
    magnetic: IntArray  # the primitive cell's sites that carry a moment
    requested: FloatArray  # (cells of the input, magnetic sites): their sizes
    images: IntArray  # (operations, magnetic sites): the place in `magnetic` of each image
    offsets: IntArray  # (operations, magnetic sites, 3): and the cell that it lies in

    @cached_property
    def lattice(self) -> FloatArray:
        return symmetrized_lattice(self.crystal.lattice, self.crystal.table.rotations)

    @property
    def normal(self) -> IntArray | None:
        """The lattice vector across a slab, which no magnetic cell may multiply."""
        axis = self.cell.aperiodic_axis
        return None if axis is None else self.crystal.supercell[axis]

    @cached_property
    def orbits(self) -> IntArray:
        """For each magnetic site, the first that is equivalent to it."""
        return self.images.min(axis=0)

    @cached_property
    def sizes(self) -> FloatArray:
        """For each magnetic site, the mean size that was requested on its orbit."""
        return _means(self.requested.mean(axis=0), self.orbits)

    @cached_property
    def carries(self) -> IntArray:
        """(n, n, 3): the lattice vector by which a product exceeds the table's operation."""
        table = self.crystal.table
        moved = table.translations @ table.rotations.swapaxes(1, 2) + table.translations[:, None]
        return rounded(moved - table.translations[table.products])

    @cached_property
    def bonds(self) -> Bonds:
        """Pairs of near moments, with a weight that falls smoothly to zero with distance."""
        reduction = reducing_matrix(self.lattice, self.normal)
        reduced, inverse = reduction @ self.lattice, np.linalg.inv(reduction)
        positions = self.crystal.positions[self.magnetic]
        spans = np.array([2, 2, 2 if self.normal is None else 0])
        box = np.indices((2 * spans + 1).tolist()).reshape(3, -1).T - spans
        nearest: dict[int, float] = {}
        parts = []
        for start, position in enumerate(positions):
            apart = (positions - position) @ inverse
            steps = box - rounded(apart)[:, None] * (spans > 0)
            distances = norms((apart[:, None] + steps) @ reduced)
            distances[distances < 1e-6] = np.inf
            reach = _BOND_REACH * nearest.setdefault(self.orbits[start], distances.min())
            ends, _ = near = np.nonzero(distances < reach)
            weights = (reach / distances[near] - 1) ** 2 * self.sizes[start] * self.sizes[ends]
            parts.append((np.full(len(ends), start), ends, steps[near] @ reduction, weights))
        start_of, end_of, step_of, weight_of = map(np.concatenate, zip(*parts, strict=True))
        return Bonds(start_of, end_of, step_of, weight_of / weight_of.sum())


def find_parent(cell: Cell, tolerances: Tolerances, backend: str, drop_induced: bool) -> Parent:
    """Only the sizes of the cell's moments count."""
    sizes = norms(cell.moments)
    bare = crystal = find_crystal(cell, tolerances, backend)
    orbits = _site_images(bare, bare.positions)[0].min(axis=0)[bare.site_of]
    if drop_induced:
        # Levelled first, so that noise cannot put equivalent sites on both sides of the limit.
        sizes = levelled(sizes, orbits)
        sizes *= sizes >= _INDUCED * min(1.0, sizes.max())
    marked = np.unique(2 * orbits + (sizes > 0), return_inverse=True)[1]
    if marked.max() >= len(np.unique(orbits)):
        crystal = find_crystal(replace(cell, types=marked, occupancies=None), tolerances, backend)
    cells = bare.cells.size // crystal.cells.size
    index = cells * len(bare.table.rotations) // len(crystal.table.rotations)
    magnetic = sizes[crystal.sites[0]].nonzero()[0]
    requested = levelled(sizes, marked)[crystal.sites[:, magnetic]]
    images, offsets = _site_images(crystal, crystal.positions[magnetic])
    return Parent(cell, crystal, cells, index, magnetic, requested, images, offsets)


def _site_images(crystal: Crystal, positions: FloatArray) -> tuple[IntArray, IntArray]:
    table = crystal.table
    moved = positions @ table.rotations.swapaxes(1, 2) + table.translations[:, None]
    return match_exact(moved, positions)


def levelled(sizes: FloatArray, orbits: IntArray) -> FloatArray:
    """The sizes, with each run of nearly equal ones within an orbit replaced by its mean."""
    order = np.lexsort((sizes, orbits))
    cuts = (np.diff(orbits[order]) != 0) | (np.diff(sizes[order]) > SAME_SIZE - 1e-9)
    runs = np.zeros(len(order), dtype=np.int64)
    runs[order[1:]] = np.cumsum(cuts)
    return _means(sizes, runs)


def _means(values: FloatArray, labels: IntArray) -> FloatArray:
    # Rounding gives back the very number that was asked for.
    return (np.bincount(labels, weights=values)[labels] / np.bincount(labels)[labels]).round(12)
