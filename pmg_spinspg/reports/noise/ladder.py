"""The groups that falling tolerances give, and the one among them that the noise supports."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, Protocol, TypeVar

from pmg_spinspg.core.base.tolerance import NotAGroupError
from pmg_spinspg.reports.noise.misfit import Misfit

_ROUND_NUMBERS = (8.5, 7, 6, 5, 4.5, 4, 3.5, 3, 2.5, 2, 1.7, 1.5, 1.2, 1)
_STEPS = tuple(round(number / 10**power, 6) for power in (1, 2, 3) for number in _ROUND_NUMBERS)


def steps_from(top: float) -> list[float]:
    """Round tolerances, about 15% apart, down to 0.001."""
    return [step for step in _STEPS if step <= top * (1 + 1e-9)]


class Fit(Protocol):
    """A group that was found at some tolerance."""

    @property
    def size(self) -> tuple[int, ...]:
        """What tells it from its subgroups."""

    @property
    def safe_tolerance(self) -> float:
        """All its operations pass any tolerance above this."""

    @property
    def is_exact(self) -> bool:
        """Whether it holds to within rounding."""

    def is_plainly_noisy(self) -> bool:
        """Whether it is known, with no search, that no subgroup holds far better."""

    def misfit(self) -> Misfit: ...


_Fit = TypeVar("_Fit", bound=Fit)


@dataclass
class Rung(Generic[_Fit]):
    """One group, and the falling tolerances that give it."""

    fit: _Fit
    tolerances: list[float] = field(default_factory=list)

    @cached_property
    def misfit(self) -> Misfit:
        return self.fit.misfit()

    def tolerance_near(self, wanted: float) -> float:
        """`wanted` if it gives this group; else one on that side, but not at the very edge."""
        tolerances = self.tolerances
        if tolerances[-1] <= wanted <= tolerances[0]:
            return wanted
        margin = int(len(tolerances) > 2)
        return tolerances[margin] if wanted > tolerances[0] else tolerances[-1 - margin]


def is_another_group(fit: Fit, known: Fit) -> bool:
    """Two subgroups of one group can have one size. The one that holds far better is new."""
    if fit.size != known.size:
        return True
    return not known.is_exact and fit.safe_tolerance < known.safe_tolerance / 2


def descend(attempt: Callable[[float], _Fit], steps: Sequence[float]) -> list[Rung[_Fit]]:
    """The groups along falling tolerances, down to the first that needs no subgroups."""
    rungs: list[Rung[_Fit]] = []
    for tolerance in steps:
        if not rungs or tolerance <= rungs[-1].fit.safe_tolerance:
            try:
                fit = attempt(tolerance)
            except NotAGroupError:
                continue
            if not rungs or is_another_group(fit, rungs[-1].fit):
                if rungs and rungs[-1].fit.is_exact:
                    break
                rungs.append(Rung(fit))
                if fit.is_plainly_noisy():
                    safe = min(tolerance, fit.safe_tolerance)
                    rungs[-1].tolerances += [step for step in steps if safe <= step <= tolerance]
                    break
        rungs[-1].tolerances.append(tolerance)
    return rungs


def supported(rungs: Sequence[Rung[_Fit]]) -> Rung[_Fit]:
    """The largest group whose misfit is noise: none of its subgroups holds far better."""
    for place, rung in enumerate(rungs[:-1]):
        misfit, below = rung.misfit, rungs[place + 1 :]
        if not misfit.exceeds_any_noise() and not any(
            misfit.stands_out_from(subgroup.misfit) for subgroup in below
        ):
            return rung
    return rungs[-1]
