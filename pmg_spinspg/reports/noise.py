"""The ladders of one input, for positions and for moments, and the tolerances that they suggest."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, norms, squared_norms
from pmg_spinspg.core.base.cell import Cell
from pmg_spinspg.core.base.matching import closest_pair_within
from pmg_spinspg.core.base.tolerance import DEFAULTS, NotAGroupError, Request, Tolerances
from pmg_spinspg.core.crystal import Crystal, attempt_crystal, find_crystal
from pmg_spinspg.core.search import Search, SpinStages
from pmg_spinspg.groups.magnetic_partners import MagneticPartners
from pmg_spinspg.groups.space_group import SpinSpaceGroup, group_from_search
from pmg_spinspg.reports import misfit
from pmg_spinspg.reports.ladder import Rung, descend, steps_from, supported

# The loosest tolerances that are tried, in Å and μB: about ten times the largest noise.
LOOSEST_SYMPREC = 0.2
LOOSEST_MAG_SYMPREC = 0.3
# An operation misses by up to twice the misfit, and the backends want room beyond that.
_POSITION_ROOM = 4.0
_MOMENT_ROOM = 2.2


class CrystalFit:
    """A space group of the positions."""

    def __init__(self, cell: Cell, crystal: Crystal) -> None:
        self._cell, self.crystal, self.size = cell, crystal, crystal.size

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
        found = self.found
        return MagneticPartners(self.group, (found.texture @ found.space.basis).reshape(-1, 3))

    @cached_property
    def _magnetic_misses(self) -> FloatArray:
        return self.partners.misses[self.partners.within(self.found.mag_symprec)[0]]

    @cached_property
    def size(self) -> tuple[int, ...]:
        """A subgroup's is smaller: the operations a cell, then the spin-only and magnetic groups."""
        found = self.found
        cells = found.crystal.cells.size
        spatial = len(found.cosets.rotations) * cells // found.family.size
        unrotated = cells // found.primitive.size
        return spatial, -found.space.dimension, unrotated, len(self._magnetic_misses)

    @property
    def nearest_miss(self) -> float:
        """No mag_symprec below this gives a larger group."""
        misses = self.partners.misses
        failed = misses[misses > self._magnetic_misses.max()]
        return min(self.found.nearest_miss, float(failed.min(initial=np.inf)))

    @cached_property
    def largest_shift(self) -> float:
        return float(norms(misfit.moment_shifts(self.found)).max())

    @cached_property
    def _tilt(self) -> float:
        return float(self._magnetic_misses.max()) / 2

    @property
    def safe_tolerance(self) -> float:
        return _MOMENT_ROOM * max(self.largest_shift, self._tilt)

    @property
    def is_exact(self) -> bool:
        return max(self.largest_shift, self._tilt) < misfit.MOMENT_ROUNDING

    def misfit(self) -> misfit.Misfit:
        return misfit.moment_misfit(self.found, self._tilt)


class Ladders:
    """Each ladder of one cell is climbed down once, when first needed."""

    def __init__(self, cell: Cell, angle_tolerance: float | None, backend: str) -> None:
        self._cell, self._angle, self._backend = cell, angle_tolerance, backend
        self._crystals: dict[float, list[Rung[CrystalFit]]] = {}
        self._groups: dict[tuple[int, ...], list[Rung[SpinFit]]] = {}

    def crystals(self, top: float = LOOSEST_SYMPREC) -> list[Rung[CrystalFit]]:
        """The space groups of the positions, for symprec from `top` down."""
        if top not in self._crystals:
            pair = closest_pair_within(self._cell.lattice, self._cell.positions, 2 * top)
            steps = steps_from(top if pair is None else pair[2] / 2)
            self._crystals[top] = descend(self.crystal_at, steps)
        return self._crystals[top]

    def crystal_at(self, symprec: float) -> CrystalFit:
        crystal = attempt_crystal(self._cell, self._angle, self._backend, symprec)
        if crystal.symprec < symprec:
            raise NotAGroupError("the backend tightened the tolerance")
        return CrystalFit(self._cell, crystal)

    def groups(self, crystal: Crystal) -> list[Rung[SpinFit]]:
        """The spin space groups within one space group, for falling mag_symprec."""
        if crystal.size not in self._groups:
            stages = SpinStages(self._cell, crystal)
            self._groups[crystal.size] = descend(
                lambda tolerance: SpinFit(stages.attempt(tolerance)),
                steps_from(LOOSEST_MAG_SYMPREC),
            )
        return self._groups[crystal.size]

    def chosen(self, asked: Request) -> Tolerances:
        """Numbers for each "auto": the defaults, unless the noise supports another group."""
        symprec, mag_symprec = asked.fallback.symprec, asked.fallback.mag_symprec
        if asked.symprec is None and (rungs := self.crystals()):
            symprec = supported(rungs).tolerance_near(DEFAULTS.symprec)
        if asked.mag_symprec is None:
            tolerances = Tolerances(symprec, mag_symprec, self._angle)
            if groups := self.groups(find_crystal(self._cell, tolerances, self._backend)):
                mag_symprec = supported(groups).tolerance_near(DEFAULTS.mag_symprec)
        return Tolerances(symprec, mag_symprec, self._angle)
