"""Bare crystals in primitive cells, of whose moments only the sizes count, and their orders."""

import numpy as np
from crystals import crystal, hexagonal, mn3ir, mnf2, mnte
from oracles import as_set, triples
from order_oracles import as_crystal

from pmg_spinspg import SpinSpaceGroupAnalyzer, enumerate_magnetic_orders

_FCC = (np.ones((3, 3)) - np.eye(3)) / 2


def with_sizes(lattice, positions, numbers, sizes):
    return crystal(lattice, positions, numbers, np.outer(sizes, [0, 0, 1]))


def nio():
    """A model of NiO: rock salt."""
    return with_sizes(4.177 * _FCC, [[0, 0, 0], [0.5, 0.5, 0.5]], [28, 8], [2, 0])


def triangular():
    """A model: stacked triangular layers."""
    return with_sizes(hexagonal(3, 5), [[0, 0, 0]], [25], [3])


def two_sublattices():
    """A model: an orthorhombic crystal with two magnetic elements, on one site and on two."""
    positions = [[0, 0, 0], [0.5, 0.5, 0.3], [0.5, 0.5, 0.7]]
    return with_sizes(np.diag([3, 3.7, 6.1]), positions, [26, 25, 25], [2, 3, 3])


def screw():
    """A model: a chiral crystal in P3_1, whose subgroups may be of either hand."""
    positions = [[0.3, 0.1, 0], [-0.1, 0.2, 1 / 3], [-0.2, -0.3, 2 / 3]]
    others = [[0.45, 0.05, 0.14], [-0.05, 0.4, 0.14 + 1 / 3], [-0.4, -0.45, 0.14 + 2 / 3]]
    return with_sizes(hexagonal(6, 7), positions + others, [26] * 3 + [8] * 3, [3] * 3 + [0] * 3)


def triclinic(count):
    """A model with no symmetry."""
    positions = np.random.default_rng(count).random((count, 3))
    lattice = [[9, 0, 0], [1, 10, 0], [2, 1.5, 11]]
    return with_sizes(lattice, positions, [26] * count, [3] * count)


PARENTS = {
    "MnTe": mnte(),
    "MnF2": mnf2(),
    "Mn3Ir": mn3ir(),
    "NiO": nio(),
    "triangular": triangular(),
    "two sublattices": two_sublattices(),
    "screw": screw(),
}


def orders(cell, size, index, **keywords):
    bounds = {"max_cell_size": size, "max_subgroup_index": index}
    return list(enumerate_magnetic_orders(cell, **bounds, **keywords))


def numbers_of(candidate):
    return candidate.kind, candidate.cell_size, candidate.subgroup_index, candidate.free_parameters


def assert_has_its_group(candidate, **keywords):
    analyzer = SpinSpaceGroupAnalyzer(candidate.structure, **keywords)
    found, moments = analyzer.get_spin_space_group(), as_crystal(candidate.structure).moments
    assert found.spin_only_group.kind == candidate.kind
    assert found.order == len(analyzer.get_operations()) == candidate.group.order
    claimed = as_set(triples(candidate.group.get_operations()), moments)
    assert as_set(triples(analyzer.get_operations()), moments) == claimed
