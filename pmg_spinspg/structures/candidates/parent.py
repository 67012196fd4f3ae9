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
_SAME_SIZE = 0.1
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
    """A crystal whose equivalent sites have equal moment sizes. All is in its primitive basis."""

    cell: Cell  # the input
    crystal: Crystal
    magnetic: IntArray  # the primitive cell's sites that carry a moment
    sizes: FloatArray  # theirs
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

    @property
    def sublattice_count(self) -> int:
        return len(np.unique(self.images.min(axis=0)))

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
        leaders, nearest, parts = self.images.min(axis=0), {}, []
        for start, position in enumerate(positions):
            apart = (positions - position) @ inverse
            steps = box - rounded(apart)[:, None] * (spans > 0)
            distances = norms((apart[:, None] + steps) @ reduced)
            distances[distances < 1e-6] = np.inf
            reach = _BOND_REACH * nearest.setdefault(leaders[start], distances.min())
            ends, _ = near = np.nonzero(distances < reach)
            weights = (reach / distances[near] - 1) ** 2 * self.sizes[start] * self.sizes[ends]
            parts.append((np.full(len(ends), start), ends, steps[near] @ reduction, weights))
        start_of, end_of, step_of, weight_of = map(np.concatenate, zip(*parts, strict=True))
        return Bonds(start_of, end_of, step_of, weight_of / weight_of.sum())


def find_parent(cell: Cell, tolerances: Tolerances, backend: str) -> Parent:
    """Only the sizes of the cell's moments count. Sites of unlike sizes are not equivalent."""
    sizes = norms(cell.moments)
    crystal = find_crystal(cell, tolerances, backend)
    orbits = _site_images(crystal, crystal.positions)[0].min(axis=0)[crystal.site_of]
    classes = _size_classes(orbits, sizes)
    if classes.max() >= len(np.unique(orbits)):
        crystal = find_crystal(replace(cell, types=classes), tolerances, backend)
    means = np.bincount(classes, weights=sizes) / np.bincount(classes)
    # Rounding gives back the very number that was asked for.
    sizes = means.round(12)[classes[crystal.sites[0]]]
    magnetic = sizes.nonzero()[0]
    images, offsets = _site_images(crystal, crystal.positions[magnetic])
    return Parent(cell, crystal, magnetic, sizes[magnetic], images, offsets)


def _site_images(crystal: Crystal, positions: FloatArray) -> tuple[IntArray, IntArray]:
    table = crystal.table
    moved = positions @ table.rotations.swapaxes(1, 2) + table.translations[:, None]
    return match_exact(moved, positions)


def _size_classes(orbits: IntArray, sizes: FloatArray) -> IntArray:
    """Each orbit, cut wherever its sorted sizes leave zero or jump."""
    order = np.lexsort((sizes, orbits))
    rising = sizes[order]
    cuts = (np.diff(orbits[order]) != 0) | (np.diff(rising) > _SAME_SIZE - 1e-9)
    cuts |= np.diff(rising > 0)
    classes = np.zeros(len(order), dtype=np.int64)
    classes[order[1:]] = np.cumsum(cuts)
    return classes
