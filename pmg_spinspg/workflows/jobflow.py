"""Jobs and Makers for jobflow and atomate2.

Queued jobs name this module, its classes and their job methods, so none of them may be renamed.
"""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from ase import Atoms
from pymatgen.core import IStructure

from pmg_spinspg.adapters.dispatch import source_of
from pmg_spinspg.analyzer import SpinSpaceGroupAnalyzer
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.reports.dataset import SpinSymmetryDataset
from pmg_spinspg.workflows import pipeline

try:
    from jobflow import Flow, Job, Maker, OutputReference, job
except ModuleNotFoundError as error:
    raise ImportError(
        f'{__name__} needs the jobflow extra: pip install "pmg-spinspg[jobflow]"'
    ) from error

# After jobflow, so that a user who lacks it gets the advice above.
from pmg_spinspg.workflows.ground_state.maker import GroundStateMaker, to_atomate2_orderings

__all__ = [
    "GroundStateMaker",
    "RelaxAndCompareMaker",
    "SpinSymmetryMaker",
    "spin_symmetry_job",
    "to_atomate2_orderings",
]

# In Å. Past this, a relaxed site is taken to be another site, and not to have moved.
_MAX_SHIFT = 1.0


@dataclass
class SpinSymmetryMaker(Maker):
    """Makes a job whose output is a `SpinSymmetryDataset`.

    The fields after `name` are the settings of `SpinSpaceGroupAnalyzer`.
    """

    name: str = "spin symmetry"
    symprec: float | str = 0.01
    mag_symprec: float | str = 0.02
    angle_tolerance: float | None = None
    magmoms: Any = None
    spin_axis: Any = (0, 0, 1)
    use_tags: bool = False
    backend: str = "moyopy"
    slab: int | str | bool | None = None

    def __post_init__(self) -> None:
        pipeline.require_valid_settings(self._settings())

    def make(self, structure: Any) -> Job:
        """The job for a Structure, Atoms, path or task document, or a job's `output` that is one.

        A task document gives its calculated moments, unless `magmoms` is an array.
        """
        return self._analyze(_job_input(structure, self.magmoms))

    def _settings(self) -> dict[str, Any]:
        names = (entry.name for entry in fields(SpinSymmetryMaker))
        return {name: getattr(self, name) for name in names if name != "name"}

    @job
    def _analyze(self, structure: Any) -> SpinSymmetryDataset:
        return pipeline.dataset_of(structure, self._settings())

    @job
    def _compare(self, start: Any, relaxed: Any, keep_moments: bool) -> pipeline.SpinSymmetryChange:
        start, settings = _starting_point(pipeline.restored(start), self), self._settings()
        before = pipeline.dataset_of(start, settings)
        if before.is_slab and self.slab is None:
            # VASP hands a layer back as a Structure that is periodic in all three directions.
            settings["slab"] = before.group.aperiodic_axis
        if keep_moments:
            after = _with_starting_moments(start, relaxed, settings)
        else:
            after = _with_calculated_moments(before, relaxed, settings)
        return pipeline.change_between(before, after)


def spin_symmetry_job(structure: Any, **settings: Any) -> Job:
    """Short for ``SpinSymmetryMaker(**settings).make(structure)``."""
    return SpinSymmetryMaker(**settings).make(structure)


@dataclass
class RelaxAndCompareMaker(Maker):
    """Makes a flow that relaxes a structure, and whose output is a `SpinSymmetryChange`.

    Args:
        relax_maker: any Maker whose job or flow takes a Structure and gives a task document.
        symmetry_maker: the settings for both analyses.
        keep_moments: put the starting moments on the relaxed sites, for a calculator that gives
            none. Otherwise the calculated moments are used.
        name: the name of the flow.
    """

    relax_maker: Maker
    symmetry_maker: SpinSymmetryMaker = field(default_factory=SpinSymmetryMaker)
    keep_moments: bool = False
    name: str = "relax and compare spin symmetry"

    def make(self, structure: Any, **relax_keywords: Any) -> Flow:
        """The flow for a Structure or Atoms, or a job's `output` that is a Structure.

        The keywords, such as `prev_dir`, go to the relax Maker's `make`.
        """
        start = _job_input(structure, None)
        if isinstance(start, OutputReference):
            structure = start
        else:
            structure = _as_structure(_starting_point(structure, self.symmetry_maker))
        relax = self.relax_maker.make(structure, **relax_keywords)
        compare = self.symmetry_maker._compare(start, relax.output, self.keep_moments)
        compare.name = f"{self.symmetry_maker.name} change"
        return Flow([relax, compare], output=compare.output, name=self.name)


def _job_input(item: Any, magmoms: Any) -> Any:
    item = item.output if isinstance(item, Job | Flow) else item
    return item if isinstance(item, OutputReference) else pipeline.storable(item, magmoms)


def _starting_point(structure: Any, maker: SpinSymmetryMaker) -> IStructure | Atoms:
    """Checked when the flow is made, if it can be, so that no relaxation is wasted."""
    if not isinstance(structure, IStructure | Atoms):
        raise SpinSymmetryError(
            f"a relaxation starts from a Structure or Atoms, not {type(structure).__name__}"
        )
    if maker.magmoms is not None:
        raise SpinSymmetryError(
            "a relaxation starts from the structure's own moments, so magmoms must be None"
        )
    SpinSpaceGroupAnalyzer(structure, **maker._settings())
    return structure


def _as_structure(structure: IStructure | Atoms) -> IStructure:
    if isinstance(structure, IStructure):
        return structure.copy()
    if structure.cell.rank < 3:
        raise SpinSymmetryError("a relax Maker needs three cell vectors: give the slab a vacuum")
    from pymatgen.io.ase import AseAtomsAdaptor

    # pymatgen's input sets fail on the rows of an array.
    moments = structure.get_initial_magnetic_moments().tolist()
    return AseAtomsAdaptor.get_structure(structure).copy(site_properties={"magmom": moments})


def _with_calculated_moments(
    before: SpinSymmetryDataset, relaxed: Any, settings: dict[str, Any]
) -> SpinSymmetryDataset:
    if before.kind == "collinear":
        # A collinear run forgets the axis; another one would change the magnetic group.
        settings = settings | {"spin_axis": before.group.spin_only_group.axis}
    after = pipeline.dataset_of(relaxed, settings | {"magmoms": "final"})
    if before.kind in ("coplanar", "noncoplanar") and after.magnetic.assumed_axis is not None:
        raise SpinSymmetryError(
            f"the starting moments are {before.kind}, but the relaxation flattened them to "
            "scalars; run it noncollinearly, or set keep_moments=True"
        )
    return after


def _with_starting_moments(
    start: IStructure | Atoms, relaxed: Any, settings: dict[str, Any]
) -> SpinSymmetryDataset:
    if pipeline.is_task_document(relaxed):
        relaxed = pipeline.final_structure(relaxed)
    old, new = (source_of(structure, False, False) for structure in (start, relaxed))
    same_sites = np.array_equal(old.types, new.types) and old.formula() == new.formula()
    if same_sites:
        steps = new.cartesian() @ np.linalg.inv(new.lattice)
        steps -= old.cartesian() @ np.linalg.inv(old.lattice)
        shifts = np.linalg.norm((steps - steps.round()) @ new.lattice, axis=1)
        same_sites = shifts.max() < _MAX_SHIFT
    if not same_sites:
        raise SpinSymmetryError(
            "keep_moments needs the same sites in the same order, but the relaxation reordered "
            f"them or moved one by over {_MAX_SHIFT:g} Å"
        )
    after = pipeline.dataset_of(relaxed, settings | {"magmoms": old.moments(False)})
    return replace(after, moment_source=f"{old.moment_field(False)} of the starting structure")
