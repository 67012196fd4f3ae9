"""Task documents built by emmet's own classes, from synthetic OUTCARs that pymatgen parses."""

import json
from pathlib import Path

import numpy as np
import pytest
from atomate2.vasp.flows.core import DoubleRelaxMaker
from crystals import crse, mnte
from emmet.core.tasks import OutputDoc, TaskDoc
from emmet.core.vasp.calculation import Calculation, CalculationInput, CalculationOutput
from monty.json import jsanitize
from pymatgen.electronic_structure.core import Magmom
from pymatgen.io.vasp import Outcar
from workflows.jobs import CannedRelaxMaker, echo, run
from workflows.parts import outcar_text

from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSymmetryError, SpinSymmetryWarning
from pmg_spinspg.workflows.jobflow import RelaxAndCompareMaker, spin_symmetry_job

# emmet types `magmom` as a float, and says so whenever it stores a vector.
pytestmark = pytest.mark.filterwarnings("ignore:Pydantic serializer warnings")

SPIN, SOC = {"ISPIN": 2}, {"ISPIN": 1, "LSORBIT": True}
ANTIPARALLEL = [4.6, -4.6, 0, 0]
# The least that pymatgen's parser needs.
OUTCAR_HEADER = "number of bands NBANDS= 8\ntotal plane-waves  NPLWV = 1000\nIBRION = 2\n"


def calculation(crystal, moments, tags):
    """As emmet does it, except that without a table the structure keeps the guess."""
    structure, outcar = crystal.structure(), {"@module": "pymatgen.io.vasp", "@class": "Outcar"}
    if moments is not None:
        header = "LNONCOLLINEAR =      T\n" if np.ndim(moments) == 2 else ""
        Path("OUTCAR").write_text(OUTCAR_HEADER + header + outcar_text(moments))
        outcar["magnetization"] = Outcar("OUTCAR").magnetization
        structure.add_site_property("magmom", [row["tot"] for row in outcar["magnetization"]])
    return Calculation(
        input=CalculationInput(incar=tags, parameters=tags, structure=crystal.structure()),
        output=CalculationOutput(structure=structure, outcar=outcar, energy=-1.0),
    )


def task(crystal, moments, tags, **fields):
    """Two runs, of which the first has other settings and moments."""
    last = calculation(crystal, moments, tags)
    first = calculation(crystal, np.ones(len(crystal.numbers)), SPIN)
    structure = last.output.structure
    output = OutputDoc(structure=structure)
    return TaskDoc(calcs_reversed=[last, first], input=first.input, output=output, **fields)


def by_reference(document):
    return run([first := echo(document), spin_symmetry_job(first.output)])


def as_object(document):
    return run(spin_symmetry_job(document))


def as_dict(document):
    return as_object(json.loads(json.dumps(jsanitize(document, strict=True, enum_values=True))))


def as_file(document):
    Path("task.json").write_text(json.dumps(jsanitize(document, strict=True, enum_values=True)))
    return SpinSpaceGroupAnalyzer.from_file("task.json", magmoms="final").get_dataset()


routes = pytest.mark.parametrize("analyze", [as_object, by_reference, as_dict])


@routes
def test_collinear_moments_are_the_calculated_ones(analyze):
    ferromagnet = mnte()._replace(moments=np.array([5.0, 5, 0, 0]))
    dataset = analyze(task(ferromagnet, ANTIPARALLEL, SPIN))
    assert dataset.is_altermagnet
    assert dataset.moment_source == "VASP task: OUTCAR magnetization"


@routes
@pytest.mark.parametrize("saxis", [(0, 0, 1), (1, 0, 0), (-1, 2, 3)])
def test_noncollinear_moments_are_turned_from_the_spin_frame(analyze, saxis):
    local = [Magmom.from_global_moment_and_saxis(m, saxis).moment for m in crse().moments]
    dataset = analyze(task(crse(), local, SOC | {"SAXIS": list(saxis)}))
    assert (dataset.kind, dataset.order, dataset.bns_number) == ("noncoplanar", 72, "157.55")
    assert "SAXIS" in dataset.moment_source


def test_a_stored_task_is_read_with_the_last_runs_spin_frame():
    local = [Magmom.from_global_moment_and_saxis(m, (1, 0, 0)).moment for m in crse().moments]
    assert as_file(task(crse(), local, SOC | {"SAXIS": [1, 0, 0]})).bns_number == "157.55"


@pytest.mark.parametrize("analyze", [as_object, by_reference, as_dict, as_file])
@pytest.mark.parametrize(
    ("moments", "tags", "cause"),
    [
        (None, SPIN, "only the initial guess"),
        (None, SOC, "only the initial guess"),
        (None, {"ISPIN": 1}, "not spin-polarised"),
        (ANTIPARALLEL, SOC, "saved as scalars"),
        (ANTIPARALLEL, {}, "lacks the INCAR"),
        (mnte().moments, SOC | {"LSPIRAL": True, "QSPIRAL": [0, 0, 0.3]}, "spin spiral"),
    ],
)
def test_runs_without_usable_moments(analyze, moments, tags, cause):
    with pytest.raises(SpinSymmetryError, match=cause):
        analyze(task(mnte(), moments, tags))


def test_vectors_that_pydantic_flattened_are_refused():
    flattened = json.loads(task(crse(), crse().moments, SOC).model_dump_json())
    with pytest.raises(SpinSymmetryError, match="saved as scalars"):
        as_object(flattened)


@pytest.mark.parametrize(
    ("moments", "cause"),
    [((crse().moments * 2).tolist(), "not OUTCAR's result"), (["2.9"] * 12, "not one or three")],
)
def test_a_structure_with_other_moments_than_the_table_is_refused(moments, cause):
    document = task(crse(), crse().moments, SOC)
    document.structure = document.structure.copy(site_properties={"magmom": moments})
    with pytest.raises(SpinSymmetryError, match=cause):
        as_object(document)


def test_a_failed_run_warns():
    with pytest.warns(SpinSymmetryWarning, match="'failed'"):
        assert as_object(task(mnte(), ANTIPARALLEL, SPIN, state="failed")).is_altermagnet


def test_a_vasp_relaxation_that_loses_the_order():
    relax = CannedRelaxMaker(task(mnte(), [0.001, -0.001, 0, 0], SPIN))
    change = run(RelaxAndCompareMaker(relax).make(mnte().structure()))
    assert (change.before.kind, change.after.kind) == ("collinear", "nonmagnetic")
    assert "kind" in change.differences


def test_the_comparison_waits_for_the_last_job_of_a_vasp_flow():
    flow = RelaxAndCompareMaker(DoubleRelaxMaker()).make(crse().atoms(), prev_dir="earlier")
    (first, second), compare = flow.jobs
    assert compare.input_uuids == (second.uuid,)
    assert first.function_args[0].site_properties["magmom"] == crse().moments.tolist()
    assert first.function_kwargs["prev_dir"] == "earlier"
