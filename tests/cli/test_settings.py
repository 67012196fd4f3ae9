"""The flags that say how to take an input, and how the answers to them show."""

import csv
import io
import json
import re
from pathlib import Path

import numpy as np
import pytest
from crystals import bcc, crystal, mnte

from pmg_spinspg.cli.arguments import parse_arguments

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture
def row(command):
    def run(*arguments):
        status, out, _ = command(*arguments, "--json")
        assert status == 0, out
        return json.loads(out)

    return run


def saved(cell, name):
    cell.structure().to(name)
    return name


def scalar_mnte():
    return saved(mnte()._replace(moments=np.array([4.6, -4.6, 0, 0])), "scalar.json")


@pytest.mark.parametrize(
    ("words", "bns_number"),
    [
        (["--spin-axis", "[1 2 0]"], "63.462"),
        (["--spin-axis", "[1", "2", "0]"], "63.462"),
        (["--spin-axis=[0 1 -1 0]"], "63.462"),
        (["--spin-axis", "0", "-1", "0"], "63.462"),
        (["--spin-axis", "b"], "63.457"),
        ([], "194.268"),
    ],
)
def test_a_spin_axis_is_cartesian_or_of_the_lattice(row, words, bns_number):
    assert row(*words, scalar_mnte())["bns_number"] == bns_number


def test_answers_that_rest_on_an_assumed_axis_are_marked(command):
    inputs = scalar_mnte(), "in/MnTe.mcif"
    _, assumed, known, footnote = command(*inputs)[1].splitlines()
    assert ("194.268*" in assumed, "*" in known, "--spin-axis" in footnote) == (True, False, True)
    rows = csv.DictReader(io.StringIO(command(*inputs, "--csv")[1]))
    assert [row["assumed_direction"][:7] for row in rows] == ["[0 0 1]", "none"]
    assert "*" not in command("in/CrSe.mcif", "in/MnTe.mcif")[1]


def test_the_table_tells_of_a_canted_altermagnet(command):
    cell = mnte()
    canted = cell._replace(moments=cell.moments + np.outer([1, 1, 0, 0], [0, 0, 0.2]))
    line = command(saved(canted, "canted.json"), "in/CrSe.mcif")[1].splitlines()[1]
    assert "canted antiferromagnet" in line
    assert "altermagnet(g)" in line


def test_a_layer(command, row):
    layer = saved(
        crystal(np.diag([3, 20, 3]), bcc().positions * [1, 0, 1], [26, 26], [2, -2]), "l.json"
    )
    unsaid = row(layer)
    assert not unsaid["is_slab"]
    assert "For a layer pass --slab auto;" in unsaid["warnings"][0]
    for words in (
        [layer, "--slab"],
        ["--slab", layer],
        ["--slab", "b", layer],
        ["--slab=1", layer],
    ):
        assert (row(*words)["is_slab"], row(*words)["warnings"]) == (True, [])
    bulk = row("--slab", "no", layer)
    assert (bulk["is_slab"], bulk["warnings"]) == (False, [])
    command(layer, "--slab", "no", "--output", "out.csv")
    assert "was made with" in command(layer, "--slab", 0, "--output", "out.csv", "--resume")[2]


def test_a_block_of_each_file(command, row):
    text = "".join(Path("in", name).read_text() for name in ("CrSe.mcif", "MnTe.mcif"))
    for name in ("one.mcif", "two.mcif"):
        Path(name).write_text(text)
    assert row("one.mcif", "--block", 0)["formula"] == "CrSe"
    assert command("one.mcif", "two.mcif", "--block", "Mn2_Te2")[1].count("altermagnet") == 2


def test_a_negative_fraction_is_no_flag():
    arguments = parse_arguments(
        ["--candidates", "--propagation-vector", "-1/3", "0", "-1/2", "a.cif"]
    )
    assert [part.strip() for part in arguments.propagation_vector] == ["-1/3", "0", "-1/2"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--slab false", "invalid choice: 'false'"),
        ("--symprec best", "a number or auto"),
        ("--soc", "--soc needs --write-kpoints"),
        ("--first 0", "--first needs --candidates"),
        ("--resume", "--resume needs --output"),
    ],
)
def test_flags_that_make_no_sense(words, cause, capsys):
    with pytest.raises(SystemExit, match="2"):
        parse_arguments([*words.split(), "a.mcif"])
    assert cause in capsys.readouterr().err


def test_the_type_is_in_every_form(command, row):
    index, symbol = "194.164.1.1.L", row("in/MnTe.mcif")["type_symbol"]
    assert row("in/MnTe.mcif")["type_index"] == index
    assert symbol.startswith("P -1|6_{3}/")
    assert f"{index}  " in (line := command("in")[1].splitlines()[-1])
    assert f"{symbol}  " in line
    (cells,) = csv.DictReader(io.StringIO(command("in/MnTe.mcif", "--csv")[1]))
    assert (cells["type_index"], cells["type_symbol"], cells["is_stable"]) == (
        index,
        symbol,
        "true",
    )


def test_a_noisy_structure_is_flagged_and_auto_mends_it(command, row):
    cell = mnte().supercell((1, 1, 2)).noisy(np.random.default_rng(0), 0.02, 0.04)
    noisy = saved(cell, "noisy.json")
    _, out, err = command(noisy, "in/MnTe.mcif")
    assert [" NO " in line for line in out.splitlines()] == [False, True, False]
    assert re.search(r"altermagnet.* --symprec [\d.]+ --mag-symprec [\d.]+", err)
    assert row(noisy)["is_stable"] is False
    chosen = row(noisy, "--symprec", "auto", "--mag-symprec", "auto")
    assert (chosen["type_index"], chosen["symprec_is_auto"]) == ("194.164.1.1.L", True)
    assert chosen["symprec"] > 0.01
    assert "symprec=auto mag_symprec=auto" in chosen["settings"]
