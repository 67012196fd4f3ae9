"""Listing a file's candidates, and writing them."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from crystals import mnte
from pymatgen.core import Structure
from pymatgen.io.vasp import Incar

from pmg_spinspg import SpinSpaceGroupAnalyzer

OWN_CELL = ("--max-cell-size", 1, "--max-subgroup-index", 1)


@pytest.fixture(autouse=True)
def bare(tmp_path, monkeypatch):
    """MnTe with no moments, and with its elements interleaved."""
    monkeypatch.chdir(tmp_path)
    mnte().sites([2, 0, 3, 1]).structure().remove_site_property("magmom").to("bare.json")


def test_the_table_lists_the_families(command):
    status, out, err = command("bare.json", "--candidates", "--moments", "Mn=5", *OWN_CELL)
    assert (status, err, len(out.splitlines())) == (0, "", 4)
    assert out.splitlines()[2].split() == [
        *["2", "collinear", "altermagnet", "g", "1", "1", "1"],
        "194.164.1.1.L",
    ]


@pytest.mark.parametrize("form", ["magcif", "vasp"])
def test_written_candidates_read_back_as_their_type(command, form):
    flags = ("--write-candidates", "out/new", "--candidate-format", form, "--first", 5)
    status, out, _ = command("bare.json", "--moments", "Mn=5", "--json", *flags)
    rows = list(map(json.loads, out.splitlines()))
    assert (status, len(rows), len(list(Path("out/new").iterdir()))) == (0, 5, 5)
    for row in rows:
        found = SpinSpaceGroupAnalyzer.from_file(row["file"]).get_spin_space_group_type()
        assert found.index == row["type_index"]


def test_magmom_follows_the_poscar_which_has_one_block_an_element(command):
    flags = ("--write-candidates", "out", "--candidate-format", "vasp")
    assert command("bare.json", "--moments", "Mn=5", *OWN_CELL, *flags)[0] == 0
    assert Path("out/002/POSCAR").read_text().splitlines()[5:7] == ["Te Mn", "2 2"]
    assert dict(Incar.from_file("out/002/INCAR")) == {"ISPIN": 2, "MAGMOM": [0, 0, 5, -5]}
    canted = Incar.from_file("out/003/INCAR")
    assert canted["LNONCOLLINEAR"]
    assert np.linalg.norm(canted["MAGMOM"], axis=1) == pytest.approx([0, 0, 5, 5])


def test_a_propagation_vector_may_be_fractions(command):
    flags = ("--propagation-vector", "-1/3", "-1/3", 0, "--first", 2, "--csv")
    _, out, _ = command("bare.json", "--candidates", "--moments", "Mn=5", *flags)
    assert [row["cell_size"] for row in csv.DictReader(out.splitlines())] == ["3", "3"]


def test_first_may_ask_for_more_than_the_default(command):
    _, out, _ = command("bare.json", "--candidates", "--moments", "Mn=5", "--first", 51, "--json")
    assert len(out.splitlines()) == 51


def test_old_files_are_safe(command):
    Path("out").mkdir()
    Path("out/001.mcif").write_text("mine")
    for target in ("out", "out/001.mcif"):
        status, _, err = command("bare.json", "--moments", "Mn=5", "--write-candidates", target)
        assert (status, "new or empty folder" in err) == (2, True)
    assert [path.read_text() for path in Path("out").iterdir()] == ["mine"]


def test_a_poscar_is_refused_for_shared_sites_and_nothing_is_written(command):
    Structure(3 * np.eye(3), [{"Fe": 0.5, "Ni": 0.5}], [[0, 0, 0]]).to("alloy.json")
    flags = ("--write-candidates", "out", "--candidate-format", "vasp")
    status, _, err = command("alloy.json", "--moments", "Fe=2", *flags)
    assert (status, "partly occupied" in err, Path("out").exists()) == (1, True, False)


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ((), 1, "such as --moments Mn=5"),
        (("--moments", "Mn"), 2, "sizes such as Mn=5"),
        (("--moments", "Mn=5", "--max-cell-size", 99), 1, "--max-cell-size 99 with"),
        (("--propagation-vector", 0, 0, "1/0"), 2, "such as 0.5 or 1/3"),
        (("--first", 0), 2, "at least 1"),
        (("--scan",), 2, "--scan does not go with"),
    ],
)
def test_mistakes_get_one_line(command, flags, status, message):
    found, out, err = command("bare.json", "--candidates", *flags)
    assert (found, out, len(err.splitlines())) == (status, "", 1)
    assert message in err
