import dataclasses
import inspect
import json
from pathlib import Path

import numpy as np
import pytest
from ase import Atoms
from ase.build import mx2
from ase.calculators.singlepoint import SinglePointCalculator
from ase.constraints import FixAtoms
from atomate2.ase.jobs import EmtRelaxMaker
from crystals import EXAMPLES, bcc, crse, crystal, mn3ir, mnte, spiral
from jobflow import JobStore
from maggma.stores import JSONStore, MongoStore
from monty.json import MontyDecoder, MontyEncoder
from pymatgen.core import Lattice, Molecule, Structure
from pymatgen.core.surface import Slab
from pymatgen.electronic_structure.core import Magmom
from workflows.jobs import CannedRelaxMaker, ModelRelaxMaker, echo, run
from workflows.parts import HOST, with_scalars

from pmg_spinspg import (
    SpinSpaceGroupAnalyzer,
    SpinSymmetryChange,
    SpinSymmetryDataset,
    SpinSymmetryError,
    SpinSymmetryWarning,
)
from pmg_spinspg.workflows.jobflow import RelaxAndCompareMaker, SpinSymmetryMaker, spin_symmetry_job
from pmg_spinspg.workflows.pipeline import change_between

ANTIPARALLEL, PARALLEL = [4.6, -4.6, 0, 0], [4.6, 4.6, 0, 0]


def direct(structure, **settings):
    return SpinSpaceGroupAnalyzer(structure, **settings).get_dataset()


def queued(flow):
    """The flow as a remote worker gets it."""
    return json.loads(json.dumps(flow, cls=MontyEncoder), cls=MontyDecoder)


def with_magmom_objects(crystal):
    moments = [Magmom(moment) for moment in crystal.moments]
    return crystal.structure().copy(site_properties={"magmom": moments})


def test_the_maker_has_every_setting_of_the_analyzer():
    _, *parameters = inspect.signature(SpinSpaceGroupAnalyzer).parameters.values()
    _, *fields = dataclasses.fields(SpinSymmetryMaker)
    assert {f.name: f.default for f in fields} == {p.name: p.default for p in parameters}


def test_documents_come_back_equal_from_a_second_job_and_a_file():
    def on_disk():
        return JobStore(JSONStore("outputs.json", read_only=False))

    firsts = [spin_symmetry_job(crystal.structure()) for crystal in EXAMPLES.values()]
    second = echo([first.output for first in firsts])
    expected = [direct(crystal.structure()) for crystal in EXAMPLES.values()]
    assert run([*firsts, second], on_disk()) == expected
    with on_disk() as reopened:
        assert second.output.resolve(reopened) == expected


def test_mongodb_returns_equal_documents_and_finds_the_altermagnets(mongo_port):
    def on_server():
        return JobStore(MongoStore("jobflow", "outputs", host=HOST, port=mongo_port))

    jobs = [spin_symmetry_job(crystal.structure()) for crystal in EXAMPLES.values()]
    run(jobs, on_server())
    with on_server() as store:
        for job, example in zip(jobs, EXAMPLES.values(), strict=True):
            stored = SpinSymmetryDataset.from_dict(store.get_output(job.uuid))
            assert stored == direct(example.structure())
        rows = store.query({"output.is_altermagnet": True})
        found = sorted((row["output"]["formula"], row["output"]["wave"]) for row in rows)
    assert found == [("MnF2", "d"), ("MnTe", "g")]


@pytest.mark.parametrize(
    ("structure", "settings"),
    [
        (crse().atoms(), {}),
        (with_magmom_objects(crse()), {"backend": "spglib", "symprec": 0.02}),
        (with_scalars(mnte(), ANTIPARALLEL).atoms(), {"spin_axis": "[0 1 -1 0]", "slab": False}),
        (crse().structure(), {"symprec": "auto", "mag_symprec": "auto"}),
        (tuple(mnte()), {"mag_symprec": 0.1, "angle_tolerance": 0.5}),
        (mnte().structure(), {"magmoms": np.array(PARALLEL), "spin_axis": np.array([1, 0, 0])}),
        (mnte().structure(), {"magmoms": [Magmom(m, saxis=(1, 0, 0)) for m in ANTIPARALLEL]}),
    ],
)
def test_inputs_and_settings_survive_a_queue(structure, settings):
    job = queued(spin_symmetry_job(structure, **settings))
    assert run(job) == direct(structure, **settings)


def test_plain_atoms_keep_their_tags_and_calculated_moments():
    atoms = with_scalars(mnte(), PARALLEL).atoms()
    atoms.set_tags([0, 0, 1, 2])
    atoms.set_constraint(FixAtoms([0]))
    atoms.info["unstorable"] = object()
    atoms.calc = SinglePointCalculator(atoms, magmoms=ANTIPARALLEL)
    settings = {"magmoms": "final", "use_tags": True}
    dataset = run(queued(spin_symmetry_job(atoms, **settings)))
    assert dataset == direct(atoms, **settings) != direct(atoms, magmoms="final")
    atoms.positions[0, 0] += 0.1
    with pytest.raises(SpinSymmetryError, match="out of date"):
        spin_symmetry_job(atoms, **settings)


def test_a_path_is_read_from_any_folder(monkeypatch):
    mnte().structure().to("MnTe.json")
    job = spin_symmetry_job(Path("MnTe.json"))
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert run(job).is_altermagnet


def test_the_settings_of_a_job_can_be_updated():
    job = spin_symmetry_job(bcc(2.2, 2.1).structure())
    job.update_maker_kwargs({"mag_symprec": 0.3})
    with pytest.warns(SpinSymmetryWarning, match="depends on the tolerances"):
        assert (direct(bcc(2.2, 2.1)).family_number, run(job).family_number) == (221, 229)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"symprec": -1}, "symprec"), ({"magmoms": "last"}, "magmoms"), ({"backend": 1}, "backend")],
)
def test_bad_settings_are_refused_at_once(settings, cause):
    with pytest.raises(SpinSymmetryError, match=cause):
        SpinSymmetryMaker(**settings)


@pytest.mark.parametrize(
    ("item", "cause"),
    [
        (object(), "cannot be stored"),
        ({"energy": 1}, "neither a structure nor"),
        ({"lattice": 1}, "damaged"),
        (Molecule(["O"], [[0, 0, 0]]), "molecule"),
        (None, "NoneType"),
    ],
)
def test_bad_inputs(item, cause):
    with pytest.raises(SpinSymmetryError, match=cause):
        run(spin_symmetry_job(item))


@pytest.mark.parametrize(("steps", "field"), [(50, "final_magmom"), (1, "ionic_steps")])
def test_an_ase_job_gives_its_calculated_moments_and_not_the_guess(steps, field):
    guess = with_scalars(mnte(), PARALLEL).structure()
    relax = ModelRelaxMaker(moments=ANTIPARALLEL, steps=steps).make(guess)
    job = spin_symmetry_job(relax.output)
    dataset, task = run([relax, job, echo([job.output, relax.output])])
    assert dataset.is_altermagnet
    assert field in dataset.moment_source
    assert run(spin_symmetry_job(task)) == dataset
    assert run(spin_symmetry_job(json.loads(json.dumps(task, cls=MontyEncoder)))) == dataset
    given = run(spin_symmetry_job(task, magmoms=PARALLEL))
    assert (given.is_altermagnet, given.moment_source) == (False, "magmoms argument")
    with pytest.raises(SpinSymmetryError, match="without signs"):
        run(spin_symmetry_job(task.model_copy(update={"ase_calculator_name": "CHGNetCalculator"})))


def test_a_calculator_that_may_have_dropped_the_signs():
    start = with_scalars(mnte(), ANTIPARALLEL).structure()
    with pytest.warns(SpinSymmetryWarning, match="all of one sign"):
        change = run(RelaxAndCompareMaker(ModelRelaxMaker(moments=PARALLEL)).make(start))
    assert (change.before.warnings, change.after.ordering) == ((), "ferromagnet")
    assert "all of one sign" in change.after.warnings[0]


def test_an_ase_job_without_moments_is_refused_unless_they_are_kept():
    nickel = mn3ir()._replace(numbers=np.array([78, 28, 28, 28]))
    start = with_magmom_objects(nickel)
    with pytest.raises(SpinSymmetryError, match="only the initial guess"):
        run(RelaxAndCompareMaker(EmtRelaxMaker()).make(start))
    change = run(RelaxAndCompareMaker(EmtRelaxMaker(), keep_moments=True).make(start))
    assert (change.changed, change.after.kind) == (False, "coplanar")
    assert change.after.moment_source == "magmom of the starting structure"
    assert abs(np.linalg.det(change.after.group.primitive_lattice)) != pytest.approx(start.volume)


def test_a_relaxation_that_restores_the_symmetry():
    start = with_scalars(mnte(), ANTIPARALLEL).atoms()
    start.positions[2, 2] += 0.1
    relax = ModelRelaxMaker(moments=ANTIPARALLEL, relax_kwargs={"fmax": 1e-3})
    change = run(queued(RelaxAndCompareMaker(relax).make(start)))
    assert change.changed
    assert (change.before.is_altermagnet, change.after.is_altermagnet) == (False, True)
    assert f"{change.before.family_number} -> 194" in str(change)
    assert SpinSymmetryChange.from_dict(json.loads(json.dumps(change.as_dict()))) == change


def test_a_collinear_relaxation_keeps_the_starting_axis():
    first = echo(with_magmom_objects(mnte()))
    maker = RelaxAndCompareMaker(ModelRelaxMaker(moments=ANTIPARALLEL))
    change = run([first, maker.make(first.output)])
    assert (change.changed, change.differences) == (False, ())
    assert change.after.bns_number != direct(mnte((0, 0, 1))).bns_number
    assert "kept" in str(change)


def test_flattened_moments_are_refused():
    maker = RelaxAndCompareMaker(ModelRelaxMaker(moments=[0, 2.4, -2.4, 2.4]))
    with pytest.raises(SpinSymmetryError, match="flattened"):
        run(maker.make(with_magmom_objects(mn3ir())))


def test_a_doubled_cell_of_the_same_type_is_a_change():
    chain = crystal(np.diag([3, 3, 8]), [[0, 0, 0], [0, 0, 0.5]], [26, 26], [2, 2])
    pairs = chain._replace(positions=np.array([[0, 0, 0], [0, 0, 0.48]]))
    relax = CannedRelaxMaker(pairs.structure())
    change = run(RelaxAndCompareMaker(relax, keep_moments=True).make(chain.structure()))
    assert change.differences == ("primitive_sites",)


def test_a_change_that_only_the_type_shows():
    one, two = (direct(spiral(5, turns)) for turns in (1, 2))
    change = change_between(one, two)
    assert (change.changed, change.differences) == (True, ("type_key",))
    assert f"{one.type_symbol} -> {two.type_symbol}" in str(change)


def test_a_bare_relaxed_structure_does_not_pass_its_guess_for_a_result():
    maker = RelaxAndCompareMaker(CannedRelaxMaker(mnte().structure()))
    with pytest.raises(SpinSymmetryError, match="final_magmom"):
        run(maker.make(mnte().structure()))


@pytest.mark.parametrize("order", [[1, 0, 2, 3], [2, 3, 0, 1], [0, 1, 2]])
def test_moments_are_not_kept_on_other_sites(order):
    relax = CannedRelaxMaker(mnte().sites(order).structure())
    with pytest.raises(SpinSymmetryError, match="same sites in the same order"):
        run(RelaxAndCompareMaker(relax, keep_moments=True).make(mnte().structure()))


def test_a_bad_start_is_refused_before_the_relaxation():
    relax, start = EmtRelaxMaker(), mnte().structure()
    with pytest.raises(SpinSymmetryError, match="magmoms must be None"):
        RelaxAndCompareMaker(relax, SpinSymmetryMaker(magmoms="final")).make(start)
    with pytest.raises(SpinSymmetryError, match="Structure or Atoms"):
        RelaxAndCompareMaker(relax).make("MnTe.mcif")
    with pytest.raises(SpinSymmetryError, match="three cell vectors"):
        RelaxAndCompareMaker(relax).make(Atoms(mx2(), magmoms=[1, 0, 0]))
    with pytest.raises(SpinSymmetryError, match="no magnetic moments"):
        RelaxAndCompareMaker(relax).make(start.remove_site_property("magmom"))


def layer(pbc=(True, True, True)):
    positions = [[0, 0, 0.5], [0.5, 0.5, 0.5]]
    lattice = Lattice(np.diag([3, 3, 20]), pbc=pbc)
    return Structure(lattice, ["Fe", "Fe"], positions, site_properties={"magmom": [2, -2]})


def test_every_record_keeps_its_warnings():
    with pytest.warns(SpinSymmetryWarning, match="vacuum"):
        dataset = run(spin_symmetry_job(layer()))
    assert ["vacuum" in text for text in dataset.warnings] == [True]
    flow = RelaxAndCompareMaker(CannedRelaxMaker(layer()), keep_moments=True).make(layer())
    with pytest.warns(SpinSymmetryWarning, match="vacuum"):
        change = run(flow)
    assert change.before.warnings == change.after.warnings == dataset.warnings
    assert "vacuum" in str(change)
    assert run(spin_symmetry_job(mnte().structure())).warnings == ()


def test_a_layer_stays_one_in_a_queue_and_through_a_relaxation():
    cell = layer()
    cut = Slab(
        cell.lattice,
        cell.species,
        cell.frac_coords,
        (0, 0, 1),
        cell,
        0,
        np.eye(3),
        reorient_lattice=False,
        site_properties=cell.site_properties,
    )
    for start, settings in [(cut, {}), (cell, {"slab": "auto"}), (cell, {"slab": 2})]:
        dataset = run(queued(spin_symmetry_job(start, **settings)))
        assert (dataset.is_slab, dataset) == (True, direct(start, **settings))
    maker = RelaxAndCompareMaker(CannedRelaxMaker(cell), keep_moments=True)
    change = run(queued(maker.make(layer(pbc=(True, True, False)))))
    assert (change.changed, change.after.is_slab) == (False, True)
