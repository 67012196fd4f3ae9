"""How far an answer can be trusted: its misfit, and the other answers that lie near it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from pmg_spinspg.core.base.arrays import norms
from pmg_spinspg.core.base.tolerance import Tolerances
from pmg_spinspg.core.sites import SiteOrbits
from pmg_spinspg.groups.magnetic import magnetic_group_of
from pmg_spinspg.groups.stored import Stored
from pmg_spinspg.properties.verdicts import find_properties
from pmg_spinspg.reports.noise.fits import CrystalFit, SpinFit
from pmg_spinspg.reports.noise.ladder import Rung, is_another_group, supported
from pmg_spinspg.reports.noise.ladders import LOOSEST_MAG_SYMPREC, LOOSEST_SYMPREC, Ladders
from pmg_spinspg.reports.noise.misfit import POSITION_ROUNDING, lattice_shifts


@dataclass(frozen=True, eq=False, repr=False)
class NearbyAnswer(Stored):
    """What other tolerances give.

    Attributes:
        relation: "larger" for a group that just misses, "smaller" for one that holds far better.
        fits_noise: whether this is the group that the input's own noise supports.
        same_spin_group: whether only the magnetic group differs.
        symprec: a tolerance on positions that gives it, in Å.
        mag_symprec: the tolerance on moments that goes with it, in μB.

    The other fields are those of the dataset.
    """

    relation: str
    fits_noise: bool
    same_spin_group: bool
    symprec: float
    mag_symprec: float
    kind: str
    ordering: str
    wave: str | None
    order: int
    family_number: int
    bns_number: str
    hall_with_soc: bool
    assumed_direction: str | None

    def __repr__(self) -> str:
        return f"<NearbyAnswer {self}>"

    def __str__(self) -> str:
        name = self.ordering if self.kind == self.ordering else f"{self.kind} {self.ordering}"
        if self.wave not in (None, "s"):
            name += f" ({self.wave}-wave)"
        hall = "allowed" if self.hall_with_soc else "forbidden"
        return (
            f"{name} at symprec={self.symprec:g}, mag_symprec={self.mag_symprec:g} "
            f"({self.order} operation{'s' * (self.order > 1)}, BNS {self.bns_number}, "
            f"Hall effect {hall} with SOC{', axis assumed' * bool(self.assumed_direction)})"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Stored):
    """Whether other reasonable tolerances give another group.

    Attributes:
        position_misfit: the farthest that a site or a lattice vector is from where the group
            would have it exactly, in Å. An operation misses by at most twice this.
        moment_misfit: likewise for a moment, in μB.
        is_stable: whether there are no alternatives.
        alternatives: the nearby answers, first the one that fits the noise, if any does.
    """

    is_stable: bool
    position_misfit: float
    moment_misfit: float
    alternatives: tuple[NearbyAnswer, ...]

    @property
    def warning(self) -> str | None:
        """The alternatives in one line, or None if there are none."""
        return warning_of(self.alternatives)

    def __repr__(self) -> str:
        return f"<Stability: {'stable' if self.is_stable else 'not stable'}>"

    def __str__(self) -> str:
        verdict = "no other answer is near" if self.is_stable else "other answers are near"
        return "\n".join(
            [
                f"Stability: {verdict}",
                f"  largest misfit          {self.position_misfit:.2g} Å, "
                f"{self.moment_misfit:.2g} μB",
                *(f"  {answer.relation + ' group':24}{answer}" for answer in self.alternatives),
            ]
        )


def warning_of(alternatives: Sequence[NearbyAnswer]) -> str | None:
    if not alternatives:
        return None
    others = "; ".join(
        f"{reason}: {' or '.join(map(str, answers))}"
        for reason, answers in groupby(alternatives, _reason)
    )
    advice = '. With "auto", the tolerances follow the noise' * alternatives[0].fits_noise
    return f"the answer depends on the tolerances, since {others}{advice}"


def _reason(answer: NearbyAnswer) -> str:
    if answer.relation == "smaller":
        return "a subgroup holds far better"
    return "noise hides a larger group" if answer.fits_noise else "a larger group just misses"


def find_stability(
    own: SpinFit, crystal: CrystalFit, asked: Tolerances, ladders: Ladders
) -> Stability:
    alternatives: dict[tuple[int, ...], NearbyAnswer] = {}
    for symprec, mag_symprec, fits_noise in _nearby_tolerances(own, crystal, asked, ladders):
        other = ladders.searched(symprec, mag_symprec)
        if is_another_group(other, own) and other.size not in alternatives:
            alternatives[other.size] = _described(other, own, fits_noise)
    return Stability(
        not alternatives,
        round(_position_misfit(own, crystal), 9),
        round(own.largest_shift, 9),
        tuple(alternatives.values()),
    )


def _reach(tolerance: float) -> float:
    """The tolerance, in Å or μB, within which a group just misses this one."""
    return min(3 * tolerance, tolerance + 0.02) * (1 + 1e-9)


def position_reach(symprec: float) -> float:
    return max(_reach(symprec), 4 * POSITION_ROUNDING)


def _just_misses(group: Rung[SpinFit], own: SpinFit, mag_symprec: float) -> bool:
    """Large moments may miss by more: those that differ by a few percent may be meant as equal."""
    needed, reach = group.tolerances[-1], _reach(mag_symprec)
    if needed <= reach:
        return True
    # A calculation's sublattices can differ in size by a tenth, but a canting of 2° is meant.
    by_size = own.found.space.dimension == 1 and group.fit.size[:-1] > own.size[:-1]
    factor, most, share = (10, 0.2, 0.05) if by_size else (8, 0.15, 0.03)
    return needed <= min(factor * mag_symprec, most) and group.fit.holds_within(reach / 2, share)


def _nearby_tolerances(
    own: SpinFit, crystal: CrystalFit, asked: Tolerances, ladders: Ladders
) -> Iterator[tuple[float, float, bool]]:
    """Tolerances that give other groups, and whether they are those that the noise supports."""
    reach = position_reach(asked.symprec)
    crystals: list[Rung[CrystalFit]] = []
    if not crystal.shows_no_noise:
        crystals = ladders.crystals(LOOSEST_SYMPREC)
    elif not ladders.is_largest_within(crystal, reach):
        crystals = ladders.crystals(reach)
    elif own.is_exact and own.nearest_miss > LOOSEST_MAG_SYMPREC:
        return

    def symprec_for(rung: Rung[CrystalFit]) -> float:
        is_own = rung.fit.size == crystal.size
        return asked.symprec if is_own else rung.tolerance_near(asked.symprec)

    best, symprec = crystal, asked.symprec
    if crystals:
        rung = supported(crystals)
        best, symprec = rung.fit, symprec_for(rung)
    if groups := ladders.groups(best.crystal):
        likeliest = supported(groups)
        if is_another_group(likeliest.fit, own):
            yield symprec, likeliest.tolerance_near(asked.mag_symprec), True
        if likeliest.fit.size[:-1] > own.size[:-1]:
            # The groups in between are only stages of its collapse.
            return

    near = [
        (rung.fit, symprec_for(rung))
        for rung in crystals
        if rung.tolerances[-1] <= reach and rung.fit.size > crystal.size
    ]
    for fit, symprec in [*near, (crystal, asked.symprec)]:
        for group in ladders.groups(fit.crystal):
            is_larger = group.tolerances[0] >= asked.mag_symprec and group.fit.size > own.size
            if is_larger and _just_misses(group, own, asked.mag_symprec):
                yield symprec, group.tolerance_near(asked.mag_symprec), False


def _position_misfit(own: SpinFit, crystal: CrystalFit) -> float:
    """The group may allow some of the distortion that the crystal's space group does not."""
    found = own.found
    if crystal.largest_shift < 1e-10 or own.size[0] == math.prod(crystal.size):
        return crystal.largest_shift
    sites = (found.cell.positions - SiteOrbits(found).symmetric_positions()) @ found.cell.lattice
    vectors = lattice_shifts(found.cosets.family_lattice, found.cosets.rotations)
    return float(max(norms(sites).max(), norms(vectors).max()))


def _described(fit: SpinFit, own: SpinFit, fits_noise: bool) -> NearbyAnswer:
    found, group = fit.found, fit.group
    magnetic = magnetic_group_of(group, fit.partners, found.cell.assumed_axis)
    properties = find_properties(group, magnetic, found)
    return NearbyAnswer(
        relation="larger" if fit.size > own.size else "smaller",
        fits_noise=fits_noise,
        same_spin_group=fit.size[:-1] == own.size[:-1] and fit.size != own.size,
        symprec=group.symprec,
        mag_symprec=group.mag_symprec,
        kind=group.spin_only_group.kind,
        ordering=properties.ordering,
        wave=properties.wave,
        order=group.order,
        family_number=group.family_number,
        bns_number=magnetic.bns_number,
        hall_with_soc=properties.hall_with_soc,
        assumed_direction=magnetic.assumed_direction,
    )
