"""The spin translation group, and with it the lattices T_F and T_D."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmg_spinspg.core.base.arrays import IDENTITY, FloatArray, IntArray, frozen, squared_norms
from pmg_spinspg.core.base.images import extreme_points, images_agree
from pmg_spinspg.core.base.lattice import Quotient
from pmg_spinspg.core.base.procrustes import (
    EXACT,
    Action,
    PermutationAction,
    around,
    make_exact,
)
from pmg_spinspg.core.base.tolerance import NotAGroupError
from pmg_spinspg.core.large_cells.grid import GridAction, matching_shifts
from pmg_spinspg.core.spin_only import SpinSpace

# Up to this many (operation, site) pairs, trying them all beats the FFT.
DENSE_PAIRS = 40_000

_NO_SHIFT = frozen(np.zeros(1, dtype=np.int64))
_NO_ROTATION = frozen(IDENTITY[None].copy())


@dataclass(frozen=True)
class SpinTranslations:
    """The translations that admit a spin rotation. They form a group, and their W are exact.

    Lattices are in the basis of the nonmagnetic primitive cell.
    """

    cells: Quotient  # by the input lattice
    family: Quotient  # by T_F: the translations with any W
    primitive: Quotient  # by T_D: those with W = E
    members: IntArray  # the elements of `cells` that lie in T_F, ascending
    spin_rotations: FloatArray  # (members, 3, 3)
    measured: FloatArray  # (cells, sites, 3): the input's moments
    components: FloatArray  # (cells, sites, d): the nearest moments that the group keeps exactly
    spread: float  # the largest distance between the two
    nearest_miss: float  # of the translations that fail; 0 if that is not known

    def spin_rotation_of(self, vectors: IntArray) -> FloatArray:
        """The W of (..., 3) vectors of T_F."""
        return self.spin_rotations[self.members.searchsorted(self.cells.index(vectors))]

    @cached_property
    def images(self) -> FloatArray:
        """(family cells, sites, points, 3): each site's images, with their W undone."""
        starts = self.cells.index(self.family.vectors)
        images = self.measured[self.cells.add(starts[:, None], self.members)]
        image_sets = (images @ self.spin_rotations).swapaxes(1, 2)
        extremes = extreme_points(image_sets.reshape(-1, len(self.members), 3))
        return extremes.reshape(*image_sets.shape[:2], -1, 3)


def find_spin_translations(
    cells: Quotient, measured: FloatArray, space: SpinSpace, tolerance: float
) -> SpinTranslations:
    """Search the translations of the crystal, given its (cells, sites, 3) moments."""
    components: FloatArray = measured @ space.basis.T
    if cells.size == 1:
        only_identity = cells, cells, cells, _NO_SHIFT, _NO_ROTATION
        return SpinTranslations(*only_identity, measured, components, space.left_out, math.inf)

    dense = cells.size**2 * measured.shape[1] <= DENSE_PAIRS
    search = _try_all if dense else _grow_from_generators
    family, members, action, rotations, misfit, nearest_miss = search(cells, components, tolerance)
    spread = space.left_out
    if misfit > EXACT * space.weakest:
        components, rotations = make_exact(action, components, rotations, space.weakest)
        spread = float(squared_norms(measured - components @ space.basis).max()) ** 0.5
    spin_rotations = space.lifted(rotations)
    # T_D is the kernel of an exact representation, which needs no tolerance on moments.
    # So a spiral stays a spiral even when its neighbours differ by less than that.
    unrotated = np.zeros(cells.size, dtype=bool)
    unrotated[members] = squared_norms((spin_rotations - IDENTITY).reshape(-1, 9)) < 1e-13
    primitive = cells.by_subgroup(unrotated)
    if family is None or primitive is None:
        raise NotAGroupError("the translations that keep the moments are not closed")

    found = SpinTranslations(
        cells,
        family,
        primitive,
        members,
        spin_rotations,
        measured,
        components,
        spread,
        nearest_miss,
    )
    if len(members) > 1 and 2 * spread >= tolerance:
        image_sets = found.images.reshape(-1, *found.images.shape[2:])
        if not images_agree(image_sets, image_sets, tolerance).all():
            raise NotAGroupError("a product of spin translations misses the tolerance")
    return found


_Fitted = tuple[Quotient | None, IntArray, Action, FloatArray, float, float]


def _try_all(cells: Quotient, components: FloatArray, tolerance: float) -> _Fitted:
    count = components.shape[1]
    permutations = (cells.table[:, :, None] * count + np.arange(count)).reshape(cells.size, -1)
    rotations, misses = PermutationAction(permutations).misses(components)
    worst = misses.max(axis=1)
    passed = worst < tolerance**2
    members = passed.nonzero()[0]
    if (family := cells.by_subgroup(passed)) is None:
        raise NotAGroupError("the spin translations are not closed")
    misfit = float(misses[members].sum()) ** 0.5
    action, miss = PermutationAction(permutations[members]), around(worst, tolerance)[1]
    return family, members, action, rotations[members], misfit, miss


def _grow_from_generators(cells: Quotient, components: FloatArray, tolerance: float) -> _Fitted:
    family = cells
    untried = np.arange(cells.size) > 0
    for shift in matching_shifts(cells, components, components, untried, tolerance):
        family = family.extended(cells.vectors[shift])
        untried &= ~family.contains(cells.vectors)
    members = np.flatnonzero(family.contains(cells.vectors))
    action = GridAction(cells, members, family.basis)
    return family, members, action, *action.fit(components), math.inf if family.size == 1 else 0.0
