"""Everything that follows from one cell and its tolerances, each found when first needed."""

from __future__ import annotations

import sys
import warnings
from functools import cached_property
from typing import TYPE_CHECKING

from pmg_spinspg.core.base.cell import Cell
from pmg_spinspg.core.base.tolerance import Request, Tolerances
from pmg_spinspg.core.crystal import find_crystal
from pmg_spinspg.core.search import Search, search_within
from pmg_spinspg.core.sites import SiteOrbits
from pmg_spinspg.core.spin_only import find_spin_space
from pmg_spinspg.errors import SpinSymmetryWarning
from pmg_spinspg.groups.magnetic import MagneticComparison, magnetic_group_of
from pmg_spinspg.properties.collinear import with_collinear_verdict
from pmg_spinspg.properties.verdicts import SymmetryProperties, find_properties
from pmg_spinspg.reports.noise.fits import CrystalFit, SpinFit
from pmg_spinspg.reports.noise.ladders import Ladders
from pmg_spinspg.reports.stability import Stability, find_stability, position_reach, warning_of

if TYPE_CHECKING:
    from pmg_spinspg.groups.types.group_type import SpinSpaceGroupType

_INSIDE = ("pmg_spinspg.", "functools")


def warn(message: str) -> None:
    """A SpinSymmetryWarning that points at the caller's own line."""
    frame, level = sys._getframe(1), 2
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_INSIDE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SpinSymmetryWarning, stacklevel=level)


class Analysis:
    """The analyzer's results. `notes` keeps what the searches warned of."""

    def __init__(self, cell: Cell, request: Request, backend: str) -> None:
        self.cell, self.request, self.backend = cell, request, backend
        self.notes: list[str] = []
        self._crystal_fit: CrystalFit | None = None

    @cached_property
    def _ladders(self) -> Ladders:
        return Ladders(self.cell, self.request.angle_tolerance, self.backend)

    @cached_property
    def tolerances(self) -> Tolerances:
        """Those asked for, with a number for each "auto"."""
        request = self.request
        is_fixed = request.symprec and request.mag_symprec
        return request.fallback if is_fixed else self._ladders.chosen(request)

    def _crystal(self, looking_around: bool = False) -> CrystalFit:
        """Stability needs a looser search anyway, which for exact positions serves for both."""
        asked = self.tolerances
        if self._crystal_fit is None and looking_around:
            reach = position_reach(asked.symprec)
            self._crystal_fit = self._ladders.exact_within(asked.symprec, reach)
        if self._crystal_fit is None:
            self._crystal_fit = CrystalFit(self.cell, find_crystal(self.cell, asked, self.backend))
        return self._crystal_fit

    @cached_property
    def search(self) -> Search:
        asked = self.tolerances
        found = search_within(self.cell, self._crystal().crystal, asked.mag_symprec)
        self._note_tightening("symprec", asked.symprec, found.crystal.symprec, "Å")
        self._note_tightening("mag_symprec", asked.mag_symprec, found.mag_symprec, "μB")
        space, mag_symprec = found.space, asked.mag_symprec
        if found.mag_symprec < mag_symprec:
            space = find_spin_space(self.cell.moments, mag_symprec)
        if space.is_on_edge:
            self._note(
                f"a canting of {mag_symprec / 2:g} μB lies right at half of mag_symprec, so "
                "rounding decides whether it counts: the kind of order and the number of "
                'operations can depend on the frame. Choose another mag_symprec, or "auto"'
            )
        return found

    @cached_property
    def fit(self) -> SpinFit:
        return SpinFit(self.search)

    @cached_property
    def orbits(self) -> SiteOrbits:
        return SiteOrbits(self.search)

    @cached_property
    def group_type(self) -> SpinSpaceGroupType:
        from pmg_spinspg.groups.types.group_type import type_of

        return type_of(self.fit.group)

    @cached_property
    def magnetic(self) -> MagneticComparison:
        fit = self.fit
        magnetic = magnetic_group_of(fit.group, fit.partners, self.cell.assumed_axis)
        asked, used = fit.found.mag_symprec, magnetic.mag_symprec
        self._note_tightening("for the magnetic group, mag_symprec", asked, used, "μB")
        return magnetic

    @cached_property
    def properties(self) -> SymmetryProperties:
        properties = find_properties(self.fit.group, self.magnetic, self.search)
        return with_collinear_verdict(properties, self.search, self.tolerances.mag_symprec)

    @cached_property
    def stability(self) -> Stability:
        crystal = self._crystal(looking_around=True)
        return find_stability(self.fit, crystal, self.tolerances, self._ladders)

    def doubts(self, soc: bool) -> str | None:
        """The warning of other answers; without `soc`, of other spin groups only."""
        others = self.stability.alternatives
        return warning_of([other for other in others if soc or not other.same_spin_group])

    def _note(self, message: str) -> None:
        warn(message)
        self.notes.append(message)

    def _note_tightening(self, name: str, asked: float, used: float, unit: str) -> None:
        if used < asked:
            self._note(
                f"{name} was tightened from {asked:g} to {used:g} {unit}, because the operations "
                f"that pass {asked:g} form no group. The input has noise or distortions of about "
                "that size, so a looser tolerance may show more symmetry"
            )
