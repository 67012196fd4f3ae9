import gzip
import json
import os
import pickle
import subprocess
import sys
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from crystals import EXAMPLES, crse, mnte
from fireworks import Firework, FWorker, PyTask, Workflow
from fireworks.core.rocket_launcher import launch_rocket
from jobflow import Flow, JobStore
from jobflow.managers.fireworks import flow_to_workflow
from maggma.stores import MongoStore
from pymatgen.io.ase import MSONAtoms
from workflows.jobs import echo
from workflows.parts import HOST, outcar_text

from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSymmetryDataset, SpinSymmetryError
from pmg_spinspg.workflows.fireworks import SpinSymmetryTask, spin_symmetry_firework
from pmg_spinspg.workflows.jobflow import spin_symmetry_job


def direct(structure, **settings):
    return SpinSpaceGroupAnalyzer(structure, **settings).get_dataset()


def launch_all(launchpad, **env):
    while launch_rocket(launchpad, FWorker(env=env), strm_lvl="CRITICAL"):
        pass


def vasp_run(name, moments):
    """A finished run of MnTe, compressed as atomate leaves it, whose guess was ferromagnetic."""
    folder = Path(name).absolute()
    folder.mkdir()
    files = {"CONTCAR": mnte().structure().to(fmt="poscar"), "INCAR": "ISPIN = 2\nMAGMOM = 5 5 0 0"}
    for file, text in (files | {"OUTCAR": outcar_text(moments) if moments else "\n"}).items():
        (folder / f"{file}.gz").write_bytes(gzip.compress(text.encode()))
    return str(folder)


def test_documents_come_back_equal_and_a_query_finds_the_altermagnets(launchpad):
    for name, crystal in EXAMPLES.items():
        first = spin_symmetry_firework(crystal.structure(), label=name)
        launchpad.add_wf(
            Workflow([first, Firework(PyTask(func="os.getcwd"), name=name, parents=first)])
        )
    launch_all(launchpad)
    records = launchpad.db.spin_symmetry
    for name, crystal in EXAMPLES.items():
        expected, record = direct(crystal.structure()), records.find_one({"label": name})
        assert SpinSymmetryDataset.from_dict(record) == expected
        (launch,) = launchpad.get_fw_by_id(record["fw_id"]).launches
        assert launch.action.stored_data["spin_symmetry"] == expected
        (child,) = launchpad.get_fw_ids({"name": name})
        assert launchpad.get_fw_by_id(child).spec["spin_symmetry"] == expected
    assert sorted(records.distinct("label", {"is_altermagnet": True})) == ["MnF2", "MnTe"]


def test_a_jobflow_flow_runs_on_a_launchpad(launchpad):
    store = JobStore(MongoStore(launchpad.name, "outputs", host=HOST, port=launchpad.port))
    first = spin_symmetry_job(crse().atoms())
    second = echo(first.output)
    launchpad.add_wf(flow_to_workflow(Flow([first, second]), store))
    launch_all(launchpad)
    with store:
        assert second.output.resolve(store) == direct(crse().atoms())


def test_every_kind_of_input(launchpad):
    structure, atoms = mnte().structure(), crse().atoms()
    settings = {"magmoms": np.array([4, -4, 0, 0]), "use_tags": np.False_, "symprec": 0.02}
    structure.to("MnTe.json")
    cases = [
        ({"structure": atoms}, direct(atoms)),
        ({"structure": structure, **settings}, direct(structure, **settings)),
        ({"spec": {"structure": structure}}, direct(structure)),
        ({"spec": {"relaxed": MSONAtoms(atoms)}, "spec_key": "relaxed"}, direct(atoms)),
        ({"structure": "MnTe.json"}, SpinSpaceGroupAnalyzer.from_file("MnTe.json").get_dataset()),
    ]
    newer = {"symprec": "auto", "mag_symprec": "auto", "slab": False, "spin_axis": "[1 2 0]"}
    cases.append(({"structure": structure, **newer}, direct(structure, **newer)))
    # FireWorks would make dates of these labels.
    for day, (parameters, _) in enumerate(cases, 1):
        launchpad.add_wf(spin_symmetry_firework(label=f"2024-01-0{day}T00:00:00", **parameters))
    launch_all(launchpad)
    for day, (_, expected) in enumerate(cases, 1):
        record = launchpad.db.spin_symmetry.find_one({"label": f"2024-01-0{day}T00:00:00"})
        assert SpinSymmetryDataset.from_dict(record) == expected


def test_a_folder_gives_its_calculated_moments_or_an_error():
    def result(spec=None, **parameters):
        return SpinSymmetryTask(**parameters).run_task(spec or {}).stored_data

    relax, static = vasp_run("relax", [4.6, 4.6, 0, 0]), vasp_run("static", [4.6, -4.6, 0, 0])
    spec = {"calc_locs": [{"name": "relax", "path": relax}, {"name": "static", "path": static}]}
    document = result(calc_dir=Path("static"))["spin_symmetry"]
    assert (document["is_altermagnet"], document["moment_source"]) == (True, "OUTCAR.gz (final)")
    assert result(spec, calc_loc=True)["spin_symmetry"] == document
    assert not result(spec, calc_loc="relax")["spin_symmetry"]["is_altermagnet"]
    failed = result(calc_dir=vasp_run("no LORBIT", None))
    assert failed["spin_symmetry"] is None
    assert "no final moments" in failed["spin_symmetry_error"]


def test_warnings_are_kept():
    folder = vasp_run("run", [4.6, -4.6, 0, 0])
    Path(folder, "OUTCAR").write_text(outcar_text([4.6, -4.6, 0, 0]) + "--- Iteration 2(1) ---\n")
    (warning,) = (
        SpinSymmetryTask(calc_dir=folder).run_task({}).stored_data["spin_symmetry_warnings"]
    )
    assert "went on after" in warning


@pytest.mark.parametrize(
    ("parameters", "spec", "cause"),
    [
        ({"structure": "a", "calc_dir": "b"}, {}, "one input"),
        ({"simprec": 0.1}, {}, "unknown setting"),
        ({"symprec": 0}, {}, "symprec"),
        ({"calc_loc": False}, {}, "True or a name"),
        ({"calc_dir": 3}, {}, "must be a path"),
        ({}, {}, "spec has no 'structure'"),
        ({}, {"structure": str(mnte().atoms())}, "into text"),
        ({"calc_loc": True}, {}, "not among"),
        ({"calc_loc": "a"}, {"calc_locs": [{"name": "a", "filesystem": "b"}]}, "filesystem"),
        ({"structure": "a", "db_file": ">>db_file<<"}, {}, "env has no 'db_file'"),
        ({"structure": "a", "collection": "b"}, {}, "_add_launchpad_and_fw_id"),
    ],
)
def test_a_badly_built_task_is_refused(parameters, spec, cause):
    with pytest.raises(SpinSymmetryError, match=cause):
        SpinSymmetryTask(**parameters).run_task(spec)


def test_a_task_keeps_its_name_and_identity():
    task = SpinSymmetryTask(structure=mnte().atoms())
    stored = task.to_dict()
    assert stored["_fw_name"] == "{{pmg_spinspg.workflows.fireworks.SpinSymmetryTask}}"
    assert pickle.loads(pickle.dumps(task)).to_dict() == stored


def test_tasks_share_no_record_and_a_rerun_replaces_its_own(launchpad):
    shared, other = SpinSymmetryTask(), SpinSymmetryTask(structure="late.json")
    for crystal, tasks in [(crse(), [shared]), (mnte(), [shared, other])]:
        spec = {"structure": crystal.structure(), "_add_launchpad_and_fw_id": True}
        launchpad.add_wf(Firework(tasks, spec=spec))
    launch_all(launchpad)
    records = launchpad.db.spin_symmetry
    (failed,) = records.find({"error": {"$ne": None}})
    mnte().structure().to(failed["path"])
    launchpad.rerun_fw(failed["fw_id"])
    launch_all(launchpad)
    found = sorted((record["formula"], record["error"]) for record in records.find())
    assert found == [("CrSe", None), ("MnTe", None), ("MnTe", None)]


@pytest.mark.parametrize("by_uri", [False, True])
def test_after_an_atomate_preset(launchpad, by_uri):
    from atomate.vasp.workflows.presets.core import wf_structure_optimization

    workflow = wf_structure_optimization(mnte()._replace(moments=np.ones(4)).structure())
    symmetry = spin_symmetry_firework(calc_loc=True, db_file=">>db_file<<")
    workflow.append_wf(Workflow([symmetry]), workflow.leaf_fw_ids)
    # There is no VASP here: its files are made up, and only the step that passes them on runs.
    (relax,) = (firework for firework in workflow.fws if firework is not symmetry)
    relax.tasks = [task for task in relax.tasks if "PassCalcLocs" in task.fw_name]
    relax.spec["_launch_dir"] = vasp_run("relax", [4.6, -4.6, 0, 0])
    database = f"{launchpad.name}_results"
    address = {"host": HOST, "port": launchpad.port, "admin_user": ""}
    address = {"host_uri": f"mongodb://{HOST}:{launchpad.port}"} if by_uri else address
    db_file = Path("db.json").absolute()
    db_file.write_text(json.dumps(address | {"database": database, "collection": "tasks"}))
    launchpad.add_wf(workflow)
    launch_all(launchpad, db_file=str(db_file))
    (record,) = launchpad.connection[database].spin_symmetry.find()
    assert (record["wave"], record["path"]) == ("g", relax.spec["_launch_dir"])


def screening_inputs(count):
    """Label -> (structure, the cause of its error or None). Every tenth is bad."""
    good = list(EXAMPLES.values())
    overlapping = mnte()._replace(positions=np.zeros((4, 3))).structure()
    bad = [
        (mnte().structure().remove_site_property("magmom"), "no magnetic moments"),
        (mnte()._replace(moments=np.full(4, np.nan)).structure(), "moment of site 0"),
        (overlapping, "sites"),
        (mnte().structure().as_dict() | {"sites": [{}]}, "damaged"),
        ("missing.mcif", "missing.mcif"),
    ]
    inputs = {}
    for label in range(count):
        crystal = good[label % len(good)]
        stretched = crystal._replace(lattice=crystal.lattice * (1 + label / 1000)).structure()
        inputs[label] = bad[label // 10 % len(bad)] if label % 10 == 0 else (stretched, None)
    return inputs


def start_worker(stack, launchpad, folder, *hang):
    Path(folder).mkdir()
    tests = str(Path(__file__).parents[1])
    path = os.pathsep.join(filter(None, [tests, os.environ.get("PYTHONPATH")]))
    worker = subprocess.Popen(
        [sys.executable, "-m", "workflows.worker", str(launchpad.port), launchpad.name, *hang],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": path},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )
    stack.enter_context(worker)
    stack.callback(worker.kill)
    return worker


def test_two_workers_of_which_one_is_killed(launchpad):
    inputs, records = screening_inputs(200), launchpad.db.spin_symmetry
    with ExitStack() as stack:
        victim = start_worker(stack, launchpad, "victim", "40")
        survivor = start_worker(stack, launchpad, "survivor")
        fireworks = [spin_symmetry_firework(item, label=n) for n, (item, _) in inputs.items()]
        launchpad.bulk_add_wfs([Workflow([firework]) for firework in fireworks])
        assert [worker.stdout.readline() for worker in (victim, survivor)] == ["ready\n"] * 2
        for worker in (victim, survivor):
            print(file=worker.stdin, flush=True)
        assert victim.stdout.readline() == "hanging\n"
        victim.kill()
        victim.wait()
        assert launchpad.get_fw_ids({"state": "READY"}, count_only=True) > 0
        survivor.communicate(timeout=300)
        assert survivor.returncode == 0

    workers = Counter(launch["fworker"]["name"] for launch in launchpad.launches.find())
    assert workers == {"victim": 40, "survivor": 160}
    _, (lost,), _ = launchpad.detect_lostruns(expiration_secs=0, rerun=True)
    assert records.count_documents({"fw_id": lost}) == 1
    launch_all(launchpad)

    assert launchpad.launches.count_documents({"fw_id": lost}) == 2
    assert launchpad.get_fw_ids({"state": "COMPLETED"}, count_only=True) == 200
    assert sorted(record["label"] for record in records.find()) == list(inputs)
    for record in records.find():
        structure, cause = inputs[record["label"]]
        if cause is None:
            assert SpinSymmetryDataset.from_dict(record) == direct(structure)
        else:
            assert cause in record["error"]
            assert "kind" not in record
