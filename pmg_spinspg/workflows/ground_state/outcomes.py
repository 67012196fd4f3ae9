"""From the outputs of the runs to their ranking."""

import math
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from pymatgen.core import IStructure, Structure

from pmg_spinspg.adapters.source import moment_vectors
from pmg_spinspg.adapters.stored_structure import StoredStructure
from pmg_spinspg.analyzer import SpinSpaceGroupAnalyzer
from pmg_spinspg.core.base.arrays import IDENTITY
from pmg_spinspg.core.base.moments import UNSIGNED, may_be_unsigned
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.io.base.text import warn
from pmg_spinspg.io.documents.tasks import calculated_moments, field_of, is_task_document
from pmg_spinspg.workflows import pipeline
from pmg_spinspg.workflows.ground_state.comparison import (
    moments_changed,
    moments_of,
    same_order,
    starting_sites,
)
from pmg_spinspg.workflows.ground_state.ranking import GroundStateRanking, RankedOrder
from pmg_spinspg.workflows.record import collected_warnings, error_text

# A candidate's spins point nowhere in particular, and induced moments may rename its ordering.
_NOT_COMPARED = ("bns_number", "magnetic_order", "ordering")
# Energies that agree to this many decimals of an eV are equal.
_DECIMALS = 7


def rank_runs(
    orders: Sequence[RankedOrder],
    starts: Sequence[IStructure],
    outputs: Sequence[Any],
    settings: dict[str, Any],
) -> GroundStateRanking:
    """Complete each of the `orders` from the output of the run that began with its start.

    An output is None if its run failed. `settings` are the analyzer's.
    """
    # One unit for all cells: pymatgen does not reduce a formula with fractional amounts.
    composition = min(starts, key=len).composition.element_composition
    formula, units = composition.get_reduced_formula_and_factor()
    unit_sites = min(map(len, starts)) / units
    runs = zip(orders, starts, outputs, strict=True)
    assessed = [_assessed(*run, unit_sites, settings) for run in runs]
    energies = {o.candidate: o.energy for o, _ in assessed if o.energy is not None and not o.error}
    lowest = min(energies.values(), default=0.0)
    gaps = {number: round(energy - lowest, _DECIMALS) for number, energy in energies.items()}
    assessed.sort(key=lambda pair: gaps.get(pair[0].candidate, math.inf))
    ranked = []
    distinct: dict[int, IStructure] = {}
    for order, primitive in assessed:
        twin = None
        if primitive is not None:
            twin = next((n for n, other in distinct.items() if same_order(other, primitive)), None)
            if twin is None:
                distinct[order.candidate] = primitive
        gap = gaps.get(order.candidate)
        ranked.append(replace(order, energy_above_ground_state=gap, same_as=twin))
    return GroundStateRanking(formula, tuple(ranked), _doubts(ranked))


def _doubts(ranked: list[RankedOrder]) -> tuple[str, ...]:
    good = [order for order in ranked if order.error is None]
    doubts = []
    if failed := len(ranked) - len(good):
        doubts.append(f"{failed} of the {len(ranked)} runs failed, and may hide a lower energy")
    rivals = [order for order in good[1:] if order.same_as is None]
    tied = [str(order.candidate) for order in rivals if order.energy_above_ground_state == 0]
    if tied and len(tied) == len(rivals):
        doubts.append("all orders have the same energy, so the calculator may ignore the moments")
    elif tied:
        doubts.append(f"other candidates have the same energy as the first: {', '.join(tied)}")
    return tuple(doubts)


def _assessed(
    order: RankedOrder, start: IStructure, output: Any, unit_sites: float, settings: dict[str, Any]
) -> tuple[RankedOrder, IStructure | None]:
    """The run's record, and the magnetic primitive cell of its result. It never raises."""
    if output is None:
        return replace(order, error="the run gave no output"), None
    primitive = None
    with collected_warnings() as messages:
        try:
            final = _final_structure(output, start)
            order = replace(order, energy=_energy(output) * unit_sites / len(final))
            _require_converged(output)
            final, source = _with_moments(output, start, final, order.kind)
            order = replace(order, stored_structure=StoredStructure(final))
        except Exception as failure:
            order = replace(order, error=error_text(failure))
        else:
            try:
                order, primitive = _with_symmetry(order, start, source, settings)
            except Exception as failure:
                warn(f"its energy is ranked, but its group is unknown: {error_text(failure)}")
    return replace(order, warnings=tuple(messages)), primitive


def _final_structure(output: Any, start: IStructure) -> IStructure:
    """The start itself, for a static run that reports no structure."""
    structure = field_of(output, "structure") or field_of(output, "output", "structure")
    return start if structure is None else pipeline.restored(structure)


def _energy(output: Any) -> float:
    for path in (("output", "energy"), ("energy",)):
        if isinstance(energy := field_of(output, *path), Real) and math.isfinite(energy):
            return float(energy)
    raise SpinSymmetryError("the output has no finite number in output.energy or in energy")


def _require_converged(output: Any) -> None:
    state = field_of(output, "state")
    if (state := getattr(state, "value", state)) not in (None, "successful"):
        raise SpinSymmetryError(f"the run did not converge: its state is {state!r}")


def _with_moments(
    output: Any, start: IStructure, final: IStructure, kind: str
) -> tuple[Structure, str]:
    """The final structure with plain moments, the calculated ones if any, and their source."""
    try:
        if is_task_document(output):
            moments, source = calculated_moments(output, final)
        elif (moments := final.site_properties.get("final_magmom")) is not None:
            source = "final_magmom"
        elif _has_new_magmom(start, final):
            moments, source = final.site_properties["magmom"], "magmom"
        else:
            raise SpinSymmetryError("the output's structure has no calculated moments")
    except SpinSymmetryError as cause:
        if (sites := starting_sites(start, final)) is None:
            raise SpinSymmetryError("the run gave no moments, and its sites moved far") from cause
        warn(f"its group is that of the starting moments: {str(cause).split(';')[0]}")
        moments = [start[site].properties["magmom"] for site in sites]
        source = "magmom of the starting structure"
    vectors, scalar_axis = moment_vectors(moments, len(final), IDENTITY[2])
    if scalar_axis is not None and kind != "collinear":
        raise SpinSymmetryError(f"the candidate is {kind}, but the run gave scalar moments")
    plain = vectors if scalar_axis is None else vectors[:, 2]
    if may_be_unsigned(plain, lambda: start.site_properties["magmom"]):
        warn(UNSIGNED)
    properties = {"magmom": np.array(plain).tolist()}
    species = final.species_and_occu
    return Structure(final.lattice, species, final.frac_coords, site_properties=properties), source


def _has_new_magmom(start: IStructure, final: IStructure) -> bool:
    """Whether `magmom` is a result, and not the starting guess handed back."""
    if "magmom" not in final.site_properties:
        return False
    moments = moment_vectors(final.site_properties["magmom"], len(final), IDENTITY[2])[0]
    sites = starting_sites(start, final)
    return sites is None or not np.allclose(moments, moments_of(start)[sites])


def _with_symmetry(
    order: RankedOrder, start: IStructure, source: str, settings: dict[str, Any]
) -> tuple[RankedOrder, IStructure]:
    final = order.structure
    analyzer = SpinSpaceGroupAnalyzer(final, **settings)
    after = replace(analyzer.get_dataset(), moment_source=source)
    # Warnings about the start would read as if they were about the result.
    with collected_warnings():
        before = SpinSpaceGroupAnalyzer(start, **settings).get_dataset()
    labels = pipeline.change_between(before, after).differences
    differences = tuple(name for name in labels if name not in _NOT_COMPARED)
    if before.type_key != after.type_key and "type_key" not in differences:
        differences += ("type_key",)
    sites = starting_sites(start, final)
    if sites is not None and moments_changed(moments_of(start)[sites], moments_of(final)):
        differences += ("moments",)
    order = replace(order, dataset=after, changed=bool(differences), differences=differences)
    return order, analyzer.get_primitive_structure()
