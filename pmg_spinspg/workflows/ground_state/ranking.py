"""The document of a search for the ground state. It needs neither jobflow nor atomate2."""

from dataclasses import dataclass
from typing import Any

from pmg_spinspg.adapters.orientations import table_text
from pmg_spinspg.adapters.stored_structure import StoredStructure
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.stored import Stored
from pmg_spinspg.reports.dataset import SpinSymmetryDataset


@dataclass(frozen=True, eq=False, repr=False)
class RankedOrder(Stored):
    """What became of one candidate. A field is None where the run gave nothing to fill it.

    Attributes:
        candidate: its place among the candidates, from 0.
        kind: the candidate's "collinear", "coplanar" or "noncoplanar".
        cell_size: the number of the crystal's primitive cells in the candidate's cell.
        subgroup_index: the index of the candidate's family group in the crystal's space group.
        job_uuid: the job whose output was read.
        error: why the run is not ranked; None if it is.
        energy: in eV per formula unit.
        energy_above_ground_state: likewise.
        changed: whether there are any `differences`.
        differences: the dataset's numbers and symbols that differ from the candidate's, and
            "moments" if a moment vanished or turned by over 45° against the others.
        same_as: the `candidate` of a better ranked run that ended in the same magnetic order.
        dataset: the symmetry of the result.
        warnings: what needs a look.
        stored_structure: the stored form of `structure`.
    """

    candidate: int
    kind: str
    cell_size: int
    subgroup_index: int
    job_uuid: str | None
    error: str | None = None
    energy: float | None = None
    energy_above_ground_state: float | None = None
    changed: bool | None = None
    differences: tuple[str, ...] = ()
    same_as: int | None = None
    dataset: SpinSymmetryDataset | None = None
    warnings: tuple[str, ...] = ()
    stored_structure: StoredStructure | None = None

    @property
    def structure(self) -> Any:
        """The final pymatgen Structure, with the moments that were analysed in `magmom`."""
        return self.stored_structure and self.stored_structure.value

    def __repr__(self) -> str:
        outcome = self.error or f"{self.energy:.6f} eV per formula unit"
        return f"<RankedOrder of candidate {self.candidate}: {outcome}>"


@dataclass(frozen=True, eq=False, repr=False)
class GroundStateRanking(Stored):
    """The candidate orders of one crystal after their runs, the lowest energy first.

    Attributes:
        formula: the formula unit, to which energies refer.
        orders: one for each candidate. Equal energies keep the candidates' own sequence, and the
            runs that failed come last.
        warnings: what needs a look in the ranking as a whole.
    """

    formula: str
    orders: tuple[RankedOrder, ...]
    warnings: tuple[str, ...]

    @property
    def ground_state(self) -> RankedOrder:
        """The first of `orders`. It is an error to ask for it if every run failed."""
        if (first := self.orders[0]).error is not None:
            raise SpinSymmetryError(f"every run failed, the first because {first.error}")
        return first

    def __repr__(self) -> str:
        return f"<GroundStateRanking of {len(self.orders)} magnetic orders of {self.formula}>"

    def __str__(self) -> str:
        rows = [("candidate", "meV", "result", "type", "notes"), *map(_row, self.orders)]
        title = f"Magnetic orders of {self.formula}, by energy per formula unit above the lowest"
        return "\n".join([title, table_text(rows), *(f"Warning: {text}" for text in self.warnings)])


def _row(order: RankedOrder) -> tuple[str, ...]:
    result = group = "-"
    if (found := order.dataset) is not None:
        result = " ".join(dict.fromkeys([found.kind, found.ordering]))
        group = found.type_index or f"F = {found.family_symbol}"
    gap = order.energy_above_ground_state
    notes = [
        f"failed: {order.error}" * (order.error is not None),
        "changed" * bool(order.changed),
        f"same as {order.same_as}" * (order.same_as is not None),
        "see its warnings" * bool(order.warnings),
    ]
    energy = "-" if gap is None else f"{1000 * gap:.2f}"
    return str(order.candidate), energy, result, group, ", ".join(filter(None, notes))
