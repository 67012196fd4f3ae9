"""The ladders of one input, for positions and for moments, and the tolerances that they suggest."""

from __future__ import annotations

from dataclasses import replace

from pmg_spinspg.core.base.cell import Cell
from pmg_spinspg.core.base.matching import closest_pair_within
from pmg_spinspg.core.base.tolerance import DEFAULTS, NotAGroupError, Request, Tolerances
from pmg_spinspg.core.crystal import (
    BACKEND_SITES,
    Crystal,
    attempt_crystal,
    find_crystal,
    standard_cell,
)
from pmg_spinspg.core.search import SpinStages, search
from pmg_spinspg.reports.noise.fits import CrystalFit, SpinFit
from pmg_spinspg.reports.noise.ladder import Rung, descend, steps_from, supported

# The loosest tolerances that are tried, in Å and μB: about ten times the largest noise.
LOOSEST_SYMPREC = 0.2
LOOSEST_MAG_SYMPREC = 0.3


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
            self._crystals[top] = descend(self._crystal_at, steps)
        return self._crystals[top]

    def _crystal_at(self, symprec: float) -> CrystalFit:
        crystal = attempt_crystal(self._cell, self._angle, self._backend, symprec)
        if crystal.symprec < symprec:
            raise NotAGroupError("the backend tightened the tolerance")
        return CrystalFit(self._cell, crystal)

    def exact_within(self, symprec: float, reach: float) -> CrystalFit | None:
        """The crystal at `symprec`, if one search at `reach` shows it and that none is near."""
        if len(self._cell.types) > BACKEND_SITES or self._backend != "moyopy":
            return None
        try:
            fit = self._crystal_at(reach)
        except NotAGroupError:
            return None
        if not fit.shows_no_noise or 5 * fit.safe_tolerance > symprec:
            return None
        fit.crystal, fit.alone_within = replace(fit.crystal, symprec=symprec), reach
        return fit

    def is_largest_within(self, fit: CrystalFit, symprec: float) -> bool:
        """Whether an exact space group gains nothing at this tolerance: one small search."""
        if symprec <= fit.alone_within:
            return True
        crystal, settings = fit.crystal, (symprec, self._angle, self._backend)
        try:
            if self._cell.aperiodic_axis is not None:
                return self._crystal_at(symprec).size == fit.size
            types = self._cell.types[crystal.sites[0]]
            loose = standard_cell(crystal.lattice, crystal.positions, types, *settings)
        except NotAGroupError:
            return False
        found = len(loose.table.rotations), len(loose.positions), loose.symprec
        return found == (fit.size[0], len(types), symprec)

    def searched(self, symprec: float, mag_symprec: float) -> SpinFit:
        """What an analyzer with these tolerances finds."""
        tolerances = Tolerances(symprec, mag_symprec, self._angle)
        return SpinFit(search(self._cell, tolerances, self._backend))

    def groups(self, crystal: Crystal) -> list[Rung[SpinFit]]:
        """The spin space groups within one space group, for falling mag_symprec."""
        if crystal.size not in self._groups:
            stages = SpinStages(self._cell, crystal)

            def attempt(mag_symprec: float) -> SpinFit:
                found = stages.attempt(mag_symprec)
                if found.space.is_on_edge:
                    raise NotAGroupError("rounding decides the kind of order")
                return SpinFit(found)

            self._groups[crystal.size] = descend(attempt, steps_from(LOOSEST_MAG_SYMPREC))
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
