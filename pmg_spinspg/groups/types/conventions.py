"""Which of the many ways to the standard setting is taken. No name depends on this choice."""

from itertools import product

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, IntArray, norms, squared_norms
from pmg_spinspg.core.base.lattice import symmetrized_lattice
from pmg_spinspg.groups.types.key import BlochForm, standard_changes
from pmg_spinspg.groups.types.settings import Changes, SpaceGroup, StandardGroup, change_between

_NEIGHBOURS = np.array(list(product((0, -1, 1), repeat=3)))


def conventional_change(
    family: SpaceGroup, standard: StandardGroup, first: Changes, form: BlochForm, given: IntArray
) -> Changes:
    """The most conventional cell, then the one turned and shifted the least from the input's.

    `first` leads to any standard setting of the family group, where `form` is its representation.
    The rows of the input cell are `given` in the family group's basis.
    """
    lattice = symmetrized_lattice(family.lattice, family.rotations)
    changes = standard_changes(standard, form, first.linear[0].T @ lattice)[0]
    linear = first.linear[0] @ changes.linear
    axes = (linear @ standard.conventional).swapaxes(1, 2)
    cells = axes @ lattice
    squares, directions = squared_norms(cells), cells / norms(cells)[:, :, None]
    lengths = squares.sum(axis=1)
    # Either all three angles are acute, as in some reduced triclinic cells, or none is.
    is_mixed = ((directions * directions[:, (1, 2, 0)]).sum(axis=2) > 1e-9).sum(axis=1) % 3 > 0
    is_turned = np.cross(axes, given).any(axis=(1, 2)) | ((axes * given).sum(axis=2) < 0).any(
        axis=1
    )
    origins = changes.origins @ first.linear[0].T + first.origins[0]
    origins = (origins - np.rint(origins))[:, None] + _NEIGHBOURS
    origins -= origins @ family.rotations.mean(axis=0).T
    distances = np.round(squared_norms(origins @ lattice), 6)
    preferences = [
        _beyond_least(lengths),
        is_mixed,
        _beyond_least(squares[:, 0]),
        _beyond_least(squares[:, 1]),
        is_turned,
        -np.round(directions.trace(0, 1, 2), 6),
        distances.min(axis=1),
    ]
    best = np.lexsort(preferences[::-1])[0]
    return change_between(family, standard, linear[best], origins[best, distances[best].argmin()])


def _beyond_least(values: FloatArray) -> FloatArray:
    return np.round(np.log(values / values.min()), 6)
