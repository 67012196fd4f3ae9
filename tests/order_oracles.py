"""Plain ways to compare and count magnetic orders, which share no code with the enumeration."""

import itertools

import numpy as np
import spglib
from crystals import Crystal
from oracles import quietly


def supercells(size):
    for a, b, c in itertools.product(range(1, size + 1), repeat=3):
        if a * b * c == size:
            for x, y, z in itertools.product(range(b), range(c), range(c)):
                yield np.array([[a, x, y], [0, b, z], [0, 0, c]])


def cells_of_any_lattice(size):
    """Lattice vectors that reach every coset of every sublattice up to this index."""
    box = np.indices([size] * 3).reshape(3, -1).T
    return box[(box + 1).prod(axis=1) <= size]


def as_crystal(structure):
    """A candidate's tuple, with vector moments."""
    lattice, positions, numbers, moments = structure
    vectors = np.outer(moments, [0, 0, 1]) if np.ndim(moments) == 1 else moments
    return Crystal(*map(np.array, (lattice, positions, numbers, vectors)))


class Fingerprints:
    """One number for each order of a primitive crystal, up to its operations and spin rotations.

    The moments on a patch of sites are added with random weights. The length of that sum ignores
    spin rotations, and its values under all the crystal's operations tell the order's domains.
    """

    def __init__(self, parent, max_cell_size):
        self.parent, self.max_cell_size = parent, max_cell_size
        found = quietly(spglib.get_symmetry, parent[:3], symprec=1e-3)
        self.rotations, self.translations = found["rotations"], found["translations"]
        # Two orders that agree on a period of both agree everywhere.
        wide = cells_of_any_lattice(max_cell_size**2)
        patch = (parent.positions[parent.moments.any(axis=1), None] + wide).reshape(-1, 3)
        moved = patch @ self.rotations.swapaxes(1, 2) + self.translations[:, None]
        points = (moved[:, None] + cells_of_any_lattice(max_cell_size)[:, None]).reshape(-1, 3)
        labels = points.round(4) @ [1, 100 * np.e, 1e4 * np.pi]
        _, first, self.places = np.unique(labels, return_index=True, return_inverse=True)
        self.points = points[first] @ parent.lattice
        self.weights = np.random.default_rng(0).normal(size=len(patch))

    def weights_on(self, cell):
        """(operations, sites of the cell): the weight that each site collects."""
        fractional = self.points @ np.linalg.inv(cell.lattice)
        overlaps = np.exp(2j * np.pi * fractional) @ np.exp(-2j * np.pi * cell.positions).T
        assert overlaps.real.max(axis=1).min() > 3 - 1e-6, "the crystal has moved"
        sites = overlaps.real.argmax(axis=1)[self.places].reshape(-1, len(self.weights))
        return np.array([np.bincount(row, self.weights, len(cell.positions)) for row in sites])

    def domains(self, cell, weights=None):
        """Sorted, one for each coset of the family group."""
        weights = self.weights_on(cell) if weights is None else weights
        lengths = np.sort(np.linalg.norm(weights @ cell.moments, axis=1))
        return lengths[np.diff(lengths, prepend=-1) > 1e-7]

    def __call__(self, cell):
        return self.domains(cell)[-1]

    def collinear_orders(self, max_subgroup_index):
        """{fingerprint: (cell size, subgroup index)}, from every sign in every supercell."""
        found = {}
        for size in range(1, self.max_cell_size + 1):
            for matrix in supercells(size):
                cell = self.parent.supercell(matrix)
                weights, sizes = self.weights_on(cell), np.linalg.norm(cell.moments, axis=1)
                magnetic = sizes.nonzero()[0]
                for signs in itertools.product((1, -1), repeat=len(magnetic) - 1):
                    moments = np.outer(sizes, [0, 0, 1])
                    moments[magnetic[1:], 2] *= signs
                    domains = self.domains(cell._replace(moments=moments), weights)
                    if len(domains) <= max_subgroup_index:
                        found.setdefault(round(domains[-1], 6), (size, len(domains)))
        return found
