"""Each space group in its standard setting, and the changes of setting that lead to it.

Keys are computed in these bases and with this order of the operations, so neither may change.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property

import moyopy
import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, IntArray, frozen, inverse_3x3, rounded
from pmg_spinspg.errors import SpinSymmetryError

# Every standard translation, and every origin shift that keeps a group, is a multiple of 1/GRID.
GRID = 288

# The columns are the conventional a, b and c in the primitive basis.
_CONVENTIONAL = {
    "P": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
    "A": [[1, 0, 0], [0, 1, 1], [0, -1, 1]],
    "C": [[1, -1, 0], [1, 1, 0], [0, 0, 1]],
    "I": [[0, 1, 1], [1, 0, 1], [1, 1, 0]],
    "F": [[-1, 1, 1], [1, -1, 1], [1, 1, -1]],
    "R": [[1, 0, 1], [-1, 1, 1], [0, -1, 1]],
}
_CENTRINGS = {
    "P": [],
    "A": ["0 1/2 1/2"],
    "C": ["1/2 1/2 0"],
    "I": ["1/2 1/2 1/2"],
    "F": ["1/2 1/2 0", "1/2 0 1/2", "0 1/2 1/2"],
    "R": ["2/3 1/3 1/3", "1/3 2/3 2/3"],
}


@dataclass(frozen=True, eq=False)
class SpaceGroup:
    """Coset representatives in a right-handed primitive basis, identity first."""

    lattice: FloatArray  # any rows that the rotations keep; they only steer towards short cells
    rotations: IntArray
    translations: FloatArray

    def coset_of(self, rotations: IntArray) -> IntArray:
        """The index of each (..., 3, 3) rotation, or -1 where the group lacks it."""
        matches = (rotations[..., None, :, :] == self.rotations).all(axis=(-2, -1))
        return np.where(matches.any(axis=-1), matches.argmax(axis=-1), -1)


@dataclass(frozen=True, eq=False)
class StandardGroup(SpaceGroup):
    """Unique axis b, cell choice 1, hexagonal axes and origin choice 2, made primitive."""

    number: int
    centring: str
    conventional: IntArray  # x_primitive = conventional @ x_conventional

    @cached_property
    def to_conventional(self) -> FloatArray:
        return frozen(inverse_3x3(self.conventional))

    @cached_property
    def centrings(self) -> list[tuple[Fraction, ...]]:
        """The conventional cell's other lattice points, in the order that symbols list them."""
        return [tuple(map(Fraction, point.split())) for point in _CENTRINGS[self.centring]]

    @cached_property
    def is_chiral(self) -> bool:
        return bool((np.linalg.det(self.rotations) > 0).all())


@cache
def standard_group(number: int) -> StandardGroup:
    centring = moyopy.SpaceGroupType(number).hm_short[0]
    conventional = np.array(_CONVENTIONAL[centring])
    listed = moyopy.operations_from_number(number, setting=moyopy.Setting.standard())
    rotations = rounded(conventional @ np.array(listed.rotations) @ inverse_3x3(conventional))
    steps = rounded(GRID * np.array(listed.translations) @ conventional.T) % GRID
    cosets = dict(zip(map(tuple, rotations.reshape(-1, 9).tolist()), steps, strict=True))
    order = sorted(cosets, key=lambda entries: (sum(entries[::4]) != 3, entries))
    rotations = np.array(order).reshape(-1, 3, 3)
    translations = np.array([cosets[entries] for entries in order]) / GRID
    lattice = invariant_lattice(rotations, inverse_3x3(conventional).T)
    arrays = frozen(lattice), frozen(rotations), frozen(translations)
    return StandardGroup(*arrays, number, centring, frozen(conventional))


def invariant_lattice(rotations: IntArray, start: FloatArray) -> FloatArray:
    """Right-handed rows that the rotations keep, with the mean of the metric of `start`."""
    return np.linalg.cholesky((rotations.swapaxes(1, 2) @ start @ start.T @ rotations).mean(axis=0))


@dataclass(frozen=True, eq=False)
class Changes:
    """Changes of setting x_old = P x_new + p, and what each does to the coset representatives.

    Representative g of the new setting is the old one `cosets[g]`, followed by the old lattice
    vector `carries[g]`. Every array has a first axis that runs over the changes.
    """

    linear: IntArray
    origins: FloatArray
    cosets: IntArray
    carries: IntArray

    def __getitem__(self, chosen: np.ndarray | slice) -> Changes:
        return Changes(
            self.linear[chosen], self.origins[chosen], self.cosets[chosen], self.carries[chosen]
        )


def change_between(
    old: SpaceGroup, new: SpaceGroup, linear: IntArray, origin: FloatArray
) -> Changes:
    """The one change with this P and p, which must turn one group into the other."""
    matches = ((linear @ new.rotations)[:, None] == old.rotations @ linear).all(axis=(2, 3))
    cosets = matches.argmax(axis=1)
    steps = (
        new.translations @ linear.T + origin - (old.rotations @ origin + old.translations)[cosets]
    )
    carries = rounded(steps)
    if np.count_nonzero(matches) != len(old.rotations) or np.abs(steps - carries).max() > 0.01:
        raise SpinSymmetryError("a space group could not be brought to its standard setting")
    return Changes(linear[None], origin[None], cosets[None], carries[None])


def find_setting(group: SpaceGroup) -> tuple[StandardGroup, Changes]:
    """The standard group of this type, and a change to it that keeps the handedness."""
    try:
        found = moyopy.SpaceGroup(
            group.rotations.tolist(),
            (group.translations % 1.0).tolist(),
            basis=group.lattice.tolist(),
            setting=moyopy.Setting.standard(),
        )
    except ValueError as error:
        raise SpinSymmetryError(f"a space group could not be named: {error}") from error
    standard, basis = _from_moyopy(found.hall_number)
    linear = np.array(found.linear) @ basis
    return standard, change_between(group, standard, linear, np.array(found.origin_shift))


@cache
def _from_moyopy(hall_number: int) -> tuple[StandardGroup, IntArray]:
    """Our standard group, and its primitive basis as columns in moyopy's."""
    entry = moyopy.HallSymbolEntry(hall_number)
    standard = standard_group(entry.number)
    return standard, rounded(np.array(entry.centering.linear) @ standard.to_conventional)
