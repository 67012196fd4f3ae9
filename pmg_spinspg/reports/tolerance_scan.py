"""The answer over a grid of tolerances. Unlike its neighbours, this searches again."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from pmg_spinspg.core.base.arrays import BoolArray, IntArray
from pmg_spinspg.core.base.cell import Cell, require_usable_tolerances
from pmg_spinspg.core.base.tolerance import Tolerances, checked_tolerances
from pmg_spinspg.core.search import search
from pmg_spinspg.errors import SizeLimitError, SpinSymmetryError
from pmg_spinspg.groups.magnetic import magnetic_group_of
from pmg_spinspg.groups.stored import Stored
from pmg_spinspg.properties.verdicts import find_properties
from pmg_spinspg.reports.noise.fits import SpinFit

SYMPRECS = (1e-5, 1e-4, 0.001, 0.003, 0.01, 0.03, 0.1)
MAG_SYMPRECS = (1e-4, 0.001, 0.005, 0.02, 0.05, 0.1, 0.3)
MAX_GRID_POINTS = 2_500


@dataclass(frozen=True, eq=False, repr=False)
class ToleranceScan(Stored):
    """Which answer each pair of tolerances gives.

    Attributes:
        symprec, mag_symprec: the analyzer's own tolerances, which the grid always includes.
        symprecs, mag_symprecs: the grid's rows (Å) and columns (μB), ascending.
        answers: each distinct group and verdict, or refusal, as one line. The analyzer's is first.
        answer_indices: (rows, columns): which of them each point gives.
        refused: (rows, columns): where the answer is a refusal.
        tightened: (rows, columns): where a tolerance had to be lowered to give a group.
    """

    symprec: float
    mag_symprec: float
    symprecs: tuple[float, ...]
    mag_symprecs: tuple[float, ...]
    answers: tuple[str, ...]
    answer_indices: IntArray
    refused: BoolArray
    tightened: BoolArray

    @property
    def _own_point(self) -> tuple[int, int]:
        return self.symprecs.index(self.symprec), self.mag_symprecs.index(self.mag_symprec)

    @property
    def symprec_range(self) -> tuple[float, float] | None:
        """The unbroken run of symprecs that gives the analyzer's answer, at its mag_symprec.

        It is None if the analyzer's own tolerances are refused.
        """
        row, column = self._own_point
        return self._run(self.symprecs, self.answer_indices[:, column], row)

    @property
    def mag_symprec_range(self) -> tuple[float, float] | None:
        """Likewise for mag_symprec, at the analyzer's symprec."""
        row, column = self._own_point
        return self._run(self.mag_symprecs, self.answer_indices[row], column)

    def _run(
        self, values: tuple[float, ...], line: IntArray, own: int
    ) -> tuple[float, float] | None:
        if self.refused[self._own_point]:
            return None
        changes = np.cumsum(line != 0)
        run = np.flatnonzero((line == 0) & (changes == changes[own]))
        return values[run[0]], values[run[-1]]

    def __repr__(self) -> str:
        return f"<ToleranceScan: {len(self.answers)} answers at {self.answer_indices.size} points>"

    def __str__(self) -> str:
        lines = [
            f"Tolerance scan about symprec {self.symprec:g} Å, mag_symprec {self.mag_symprec:g} μB"
        ]
        if (lengths := self.symprec_range) and (moments := self.mag_symprec_range):
            lines.append(f"  answer 1 holds for symprec {lengths[0]:g} to {lengths[1]:g} Å")
            lines.append(f"  answer 1 holds for mag_symprec {moments[0]:g} to {moments[1]:g} μB")
        heading = "".join(f"{value:>8g} " for value in self.mag_symprecs)
        lines += ["", "  symprec \\ mag_symprec" + heading.rstrip()]
        for value, indices, flags in zip(
            self.symprecs, self.answer_indices, self.tightened, strict=True
        ):
            cells = (
                f"{i + 1:8d}{'*' if flag else ' '}" for i, flag in zip(indices, flags, strict=True)
            )
            lines.append(f"  {value:<21g}{''.join(cells)}".rstrip())
        lines += ["", *(f"  {number}: {text}" for number, text in enumerate(self.answers, 1))]
        if self.tightened.any():
            lines.append("  *: a tolerance was tightened to give a group")
        return "\n".join(lines)


def scan_tolerances(
    cell: Cell,
    own: Tolerances,
    backend: str,
    symprecs: Iterable[float] | None,
    mag_symprecs: Iterable[float] | None,
) -> ToleranceScan:
    rows = _grid_line(own, "symprec", SYMPRECS if symprecs is None else symprecs)
    columns = _grid_line(own, "mag_symprec", MAG_SYMPRECS if mag_symprecs is None else mag_symprecs)
    shape = len(rows), len(columns)
    if shape[0] * shape[1] > MAX_GRID_POINTS:
        raise SizeLimitError(
            f"the scan has {shape[0] * shape[1]:,} points; the limit is {MAX_GRID_POINTS:,}"
        )
    texts: dict[tuple[float, float], str] = {}
    refused, tightened = np.zeros(shape, dtype=bool), np.zeros(shape, dtype=bool)
    for row, column in np.ndindex(shape):
        point = rows[row], columns[column]
        try:
            tolerances = Tolerances(*point, own.angle_tolerance)
            texts[point], tightened[row, column] = _answer(cell, tolerances, backend)
        except SpinSymmetryError as error:
            texts[point], refused[row, column] = f"refused: {error}", True
    answers = tuple(dict.fromkeys([texts[own.symprec, own.mag_symprec], *texts.values()]))
    indices = np.array([answers.index(text) for text in texts.values()]).reshape(shape)
    return ToleranceScan(
        own.symprec, own.mag_symprec, rows, columns, answers, indices, refused, tightened
    )


def _grid_line(own: Tolerances, name: str, values: Iterable[float]) -> tuple[float, ...]:
    try:
        tried = [replace(own, **{name: value}) for value in values]
    except TypeError as error:
        raise SpinSymmetryError(f"{name}s must be a list of numbers, not {values!r}") from error
    checked = [checked_tolerances(t.symprec, t.mag_symprec, None) for t in (own, *tried)]
    return tuple(sorted({getattr(tolerances, name) for tolerances in checked}))


def _answer(cell: Cell, asked: Tolerances, backend: str) -> tuple[str, bool]:
    """The groups and every verdict in one line, and whether a tolerance was tightened."""
    require_usable_tolerances(cell, asked)
    found = search(cell, asked, backend)
    fit = SpinFit(found)
    group = fit.group
    magnetic = magnetic_group_of(group, fit.partners, cell.assumed_axis)
    allowed = find_properties(group, magnetic, found)
    kind = group.spin_only_group.kind
    verdict = [kind if kind == allowed.ordering else f"{kind} {allowed.ordering}"]
    verdict.append(f"{allowed.wave}-wave" if allowed.wave else "unsplit")
    # The other flags follow from the groups' names.
    if allowed.hall_without_soc or allowed.hall_with_soc:
        verdict.append("Hall effect " + ("without SOC" if allowed.hall_without_soc else "with SOC"))
    text = (
        f"{', '.join(verdict)}; {group.order} operation{'s' * (group.order > 1)}, "
        f"F {group.family_number}, D {group.maximal_subgroup_number}, "
        f"t {group.t_index}, k {group.k_index}, BNS {magnetic.bns_number}"
    )
    if magnetic.assumed_direction:
        text += " (axis assumed)"
    return text, group.symprec < asked.symprec or magnetic.mag_symprec < asked.mag_symprec
