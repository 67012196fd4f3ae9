"""What release 0.1.0 left in queues and on disks still runs, opens and resumes.

The documents of results are in tests/stored. Never regenerate any of these files.
"""

import csv
import json
import shutil
from pathlib import Path

import ase.io
import numpy as np
import pytest
from crystals import mnf2
from fireworks.utilities.fw_serializers import load_object
from monty.serialization import loadfn
from workflows.jobs import run

from pmg_spinspg.ase import FixSpinSymmetry
from pmg_spinspg.cli import main

RELEASE = Path(__file__).parent / "v0.1.0"
EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_queued_job():
    dataset = run(loadfn(RELEASE / "job.json"))
    assert (dataset.wave, dataset.bns_number) == ("g", "63.462")
    assert (dataset.symprec, dataset.mag_symprec) == (0.02, 0.05)


def test_a_queued_relaxation():
    change = run(loadfn(RELEASE / "relax_and_compare.json"))
    assert (change.changed, change.before.order, change.after.order) == (True, 24, 6)


def test_a_queued_firetask():
    stored = json.loads((RELEASE / "firetask.json").read_text())
    task = load_object(stored)
    assert task.to_dict() == stored
    document = task.run_task({}).stored_data["spin_symmetry"]
    assert (document["order"], document["mag_symprec"]) == (72, 0.05)


def test_a_trajectory_keeps_its_constraint():
    atoms = ase.io.read(RELEASE / "constrained.traj")
    (stored,) = atoms.constraints
    assert type(stored) is FixSpinSymmetry
    forces = np.random.default_rng(0).normal(size=(len(atoms), 3))
    expected = forces.copy()
    stored.adjust_forces(atoms, forces)
    FixSpinSymmetry(mnf2().atoms()).adjust_forces(atoms, expected)
    assert forces == pytest.approx(expected)
    assert np.linalg.matrix_rank(forces, tol=1e-9) == 2


@pytest.mark.parametrize("name", ["results.csv", "results.jsonl"])
def test_a_results_file_resumes(name):
    Path("in").mkdir()
    for source, target in [("CrSe", "CrSe"), ("MnTe", "Damaged"), ("MnTe", "MnTe")]:
        shutil.copy(EXAMPLES / f"{source}.mcif", f"in/{target}.mcif")
    begun = (RELEASE / name).read_text()
    Path(name).write_text(begun + begun.splitlines()[-1][:12])
    for _ in range(2):
        assert main(["in", "--output", name, "--resume"]) == 1
    lines = Path(name).read_text().splitlines()
    assert lines[:-1] == begun.splitlines()
    *_, old, new = csv.DictReader(lines) if name.endswith(".csv") else map(json.loads, lines)
    assert (Path(new["file"]).name, new["wave"], new["bns_number"]) == ("MnTe.mcif", "g", "63.462")
    assert (new["settings"], new.get("error", "")) == (old["settings"], "")
    assert None not in new, "the row has more cells than the header"
