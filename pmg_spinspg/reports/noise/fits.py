"""A group that was found, with how well it holds."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, norms, squared_norms
from pmg_spinspg.core.base.cell import Cell
from pmg_spinspg.core.crystal import BACKEND_SITES, Crystal
from pmg_spinspg.core.search import Search
from pmg_spinspg.groups.magnetic_partners import MagneticPartners
from pmg_spinspg.groups.space_group import SpinSpaceGroup, group_from_search
from pmg_spinspg.properties.ordering import primitive_moments
from pmg_spinspg.reports.noise import misfit

# An operation misses by up to twice the misfit, and the backends want room beyond that.
_POSITION_ROOM = 4.0
_MOMENT_ROOM = 2.2


class CrystalFit:
    """A space group of the positions."""

    def __init__(self, cell: Cell, crystal: Crystal) -> None:
        self._cell, self.crystal, self.size = cell, crystal, crystal.size
        self.alone_within = 0.0  # a symprec that is known to give no larger group

    @cached_property
    def largest_shift(self) -> float:
        sites = misfit.site_shifts(self._cell, self.crystal)
        vectors = misfit.lattice_shifts(self.crystal.lattice, self.crystal.table.rotations)
        return float(max(squared_norms(sites).max(), squared_norms(vectors).max()) ** 0.5)

    @property
    def safe_tolerance(self) -> float:
        return _POSITION_ROOM * self.largest_shift

    @property
    def is_exact(self) -> bool:
        return self.largest_shift < misfit.POSITION_ROUNDING

    @cached_property
    def shows_no_noise(self) -> bool:
        """Whether it is exact, and constrains the lattice too, as only an axis or a mirror does."""
        rotations = self.crystal.table.rotations
        return (len(rotations) > 2 or abs(rotations[-1].trace()) < 3) and self.is_exact

    def is_plainly_noisy(self) -> bool:
        if len(self._cell.types) <= BACKEND_SITES or self.is_exact:
            return False
        shifts, found = misfit.site_shifts(self._cell, self.crystal), self.misfit()
        return _is_noise(shifts, found, self._cell, self.crystal)

    def misfit(self) -> misfit.Misfit:
        return misfit.position_misfit(self._cell, self.crystal)


class SpinFit:
    """A spin space group with its magnetic subgroup, which is not named."""

    def __init__(self, found: Search) -> None:
        self.found = found

    @cached_property
    def group(self) -> SpinSpaceGroup:
        return group_from_search(self.found)

    @cached_property
    def partners(self) -> MagneticPartners:
        return MagneticPartners(self.group, primitive_moments(self.found))

    @cached_property
    def _magnetic_misses(self) -> list[float]:
        return self.partners.misses[self.partners.kept].tolist()

    @cached_property
    def size(self) -> tuple[int, ...]:
        """A subgroup's is smaller: it counts operations, spin-only ones and magnetic ones."""
        found = self.found
        cells = found.crystal.cells.size
        spatial = len(found.cosets.rotations) * cells // found.family.size
        unrotated = cells // found.primitive.size
        return spatial, -found.space.dimension, unrotated, len(self._magnetic_misses)

    @property
    def nearest_miss(self) -> float:
        """No mag_symprec below this gives a larger group."""
        passing = 2 * self._tilt
        failed = [miss for miss in self.partners.misses.tolist() if miss > passing]
        return min([self.found.nearest_miss, *failed])

    @cached_property
    def largest_shift(self) -> float:
        return float(squared_norms(misfit.moment_shifts(self.found)).max()) ** 0.5

    def holds_within(self, distance: float, share: float) -> bool:
        """Whether each moment is within this distance, or share of its size, of its ideal."""
        allowed = np.maximum(distance, share * norms(self.found.cell.moments))
        shifts = norms(misfit.moment_shifts(self.found))
        return bool((shifts <= allowed).all() and self._tilt <= allowed.max())

    @cached_property
    def _tilt(self) -> float:
        return max(self._magnetic_misses) / 2

    @property
    def safe_tolerance(self) -> float:
        return _MOMENT_ROOM * max(self.largest_shift, self._tilt)

    @property
    def is_exact(self) -> bool:
        return max(self.largest_shift, self._tilt) < misfit.MOMENT_ROUNDING

    def is_plainly_noisy(self) -> bool:
        found = self.found
        if len(found.cell.types) <= BACKEND_SITES or self.is_exact:
            return False
        return _is_noise(misfit.moment_shifts(found), self.misfit(), found.cell, found.crystal)

    def misfit(self) -> misfit.Misfit:
        return misfit.moment_misfit(self.found, self._tilt)


def _is_noise(shifts: FloatArray, found: misfit.Misfit, cell: Cell, crystal: Crystal) -> bool:
    from pmg_spinspg.reports.noise.patterns import has_pattern

    # The lattice and the tilt are averages over many sites, so noise leaves them far smaller.
    if found.exceeds_any_noise() or found.largest[-1] > found.largest.max() / 4:
        return False
    return not has_pattern(squared_norms(shifts), cell.types, crystal)
