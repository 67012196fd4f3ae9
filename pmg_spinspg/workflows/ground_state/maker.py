"""The flow that finds a magnetic ground state.

Queued jobs name this module, `runs`, and their classes and jobs, so none of them may be renamed.
"""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from ase import Atoms
from jobflow import Flow, Job, Maker, OnMissing, OutputReference, Response, job
from pymatgen.core import IStructure, Structure

from pmg_spinspg.errors import SpinSymmetryError, SpinSymmetryWarning
from pmg_spinspg.io.documents.tasks import is_task_document
from pmg_spinspg.orders import MagneticOrderCandidate, enumerate_magnetic_orders
from pmg_spinspg.workflows import pipeline
from pmg_spinspg.workflows.ground_state.outcomes import rank_runs
from pmg_spinspg.workflows.ground_state.ranking import GroundStateRanking, RankedOrder
from pmg_spinspg.workflows.ground_state.runs import make_run

# More would not fit in one MongoDB document.
_MAX_ORDERS = 200


@dataclass
class GroundStateMaker(Maker):
    """Makes a flow that runs a crystal's candidate orders, and outputs a `GroundStateRanking`.

    Args:
        run_maker: any static or relax Maker, whose job or flow takes a Structure and gives a task
            document. A dict with `energy`, and perhaps `structure`, will do too.
        moments: the sizes of the moments, as for `enumerate_magnetic_orders`.
        max_orders: how many of the likeliest candidates to run, at most 200.
        max_cell_size: as for `enumerate_magnetic_orders`.
        max_subgroup_index: likewise.
        kinds: likewise.
        propagation_vector: likewise.
        symprec: the tolerance on positions, in Å, for the crystal and for the results.
        mag_symprec: the tolerance on the moments of the results, in μB. "auto" follows their noise.
        slab: as for the analyzer.
        name: the name of the flow.
    """

    run_maker: Maker
    moments: Any = None
    max_orders: int = 50
    max_cell_size: int | None = None
    max_subgroup_index: int | None = None
    kinds: Any = None
    propagation_vector: Any = None
    symprec: float = 0.01
    mag_symprec: float | str = "auto"
    slab: int | str | bool | None = None
    name: str = "magnetic ground state"

    def __post_init__(self) -> None:
        if not isinstance(self.run_maker, Maker):
            kind = type(self.run_maker).__name__
            raise SpinSymmetryError(f"run_maker must be an instance of a Maker, not a {kind}")
        count = self.max_orders
        if not isinstance(count, int | np.integer) or not 1 <= count <= _MAX_ORDERS:
            raise SpinSymmetryError(f"max_orders must be from 1 to {_MAX_ORDERS}, not {count!r}")
        pipeline.require_valid_settings(self._settings())
        # A queue stores the Maker, and takes neither sets nor Elements as keys.
        if isinstance(self.moments, Mapping):
            self.moments = {str(element): size for element, size in self.moments.items()}
        if isinstance(self.kinds, set | frozenset):
            self.kinds = sorted(self.kinds)

    def make(self, structure: Any, **run_keywords: Any) -> Flow:
        """The flow for a Structure, Atoms or task document, or a job's `output` that is one.

        The keywords, such as `prev_dir`, go to the run Maker's `make`.
        """
        structure = structure.output if isinstance(structure, Job | Flow) else structure
        if isinstance(structure, OutputReference):
            step = self._make_later(structure, run_keywords)
            return Flow([step], output=step.output, name=self.name)
        candidates = enumerate_magnetic_orders(
            _as_structure(structure),
            self.moments,
            max_cell_size=self.max_cell_size,
            max_subgroup_index=self.max_subgroup_index,
            kinds=self.kinds,
            propagation_vector=self.propagation_vector,
            max_orders=self.max_orders,
            symprec=self.symprec,
            slab=self.slab,
        )
        orders, starts, runs = [], [], []
        for number, candidate in enumerate(candidates):
            starts.append(_start_of(candidate))
            runs.append(run := make_run(self.run_maker, starts[-1], run_keywords))
            run.append_name(f" {number} ({candidate.kind})")
            uuid = getattr(run.output, "uuid", None)
            sizes = candidate.cell_size, candidate.subgroup_index
            orders.append(RankedOrder(number, candidate.kind, *sizes, uuid))
        if not runs:
            raise SpinSymmetryError("no magnetic order lies within these bounds and kinds")
        ranking = self._rank(orders, starts, [run.output for run in runs])
        ranking.name = f"{self.name} ranking"
        ranking.config.on_missing_references = OnMissing.NONE
        return Flow([*runs, ranking], output=ranking.output, name=self.name)

    def _settings(self) -> dict[str, Any]:
        return {"symprec": self.symprec, "mag_symprec": self.mag_symprec, "slab": self.slab}

    @job
    def _make_later(self, structure: Any, run_keywords: dict[str, Any]) -> Response:
        return Response(replace=self.make(structure, **run_keywords))

    @job
    def _rank(
        self, orders: list[RankedOrder], starts: list[IStructure], outputs: list[Any]
    ) -> GroundStateRanking:
        return rank_runs(orders, starts, outputs, self._settings())


def to_atomate2_orderings(
    candidates: Iterable[MagneticOrderCandidate],
) -> tuple[list[Structure], list[str]]:
    """The candidates as the `orderings` that atomate2's `run_ordering_calculations` takes.

    Those jobs are collinear, so other candidates are left out with a warning.

    Returns:
        The structures, and for each its origin, which is "fm", "afm" or "ferrimagnetic".
    """
    candidates = list(candidates)
    structures = [_start_of(item) for item in candidates if item.kind == "collinear"]
    if left_out := len(candidates) - len(structures):
        warnings.warn(
            f"atomate2's magnetic orderings are collinear, so {left_out} candidates are left out; "
            'enumerate them with kinds="collinear"',
            SpinSymmetryWarning,
            stacklevel=2,
        )
    return structures, [_origin(structure) for structure in structures]


def _origin(structure: Structure) -> str:
    moments = np.array(structure.site_properties["magmom"])
    if moments.min() >= 0 or moments.max() <= 0:
        return "fm"
    return "afm" if abs(moments.sum()) < 1e-6 else "ferrimagnetic"


def _start_of(candidate: MagneticOrderCandidate) -> Structure:
    structure = _as_structure(candidate.structure)
    start = Structure.from_sites(structure, structure._charge, properties=structure.properties)
    # An earlier run's moments would pass for this run's result.
    if "final_magmom" in start.site_properties:
        start.remove_site_property("final_magmom")
    return start


def _as_structure(item: Any) -> IStructure:
    item = pipeline.restored(item) if isinstance(item, dict) else item
    if is_task_document(item):
        return pipeline.final_structure(item)
    if isinstance(item, IStructure):
        return item
    if not isinstance(item, Atoms):
        raise SpinSymmetryError(
            f"the runs start from a Structure, Atoms or task document, not {type(item).__name__}"
        )
    if item.cell.rank < 3:
        raise SpinSymmetryError("a Maker needs three cell vectors: give the slab a vacuum")
    from pymatgen.io.ase import AseAtomsAdaptor

    return AseAtomsAdaptor.get_structure(item)
