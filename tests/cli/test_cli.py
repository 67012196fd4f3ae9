"""The command."""

import csv
import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from crystals import bcc

from pmg_spinspg import SpinSpaceGroupAnalyzer, __version__

EXAMPLES = Path(__file__).parents[2] / "examples"
MNTE = str(EXAMPLES / "MnTe.mcif")
COMMAND = [sys.executable, "-m", "pmg_spinspg"]


def json_rows(text):
    return [json.loads(line) for line in text.splitlines()]


def test_one_file_gives_a_report(command):
    status, out, err = command(MNTE, "--operations", "--scan")
    assert (status, err) == (0, "")
    for fact in ("altermagnet (g-wave)", "P6_3/mmc (194)", "63.462", "from: MnTe.mcif", "scan"):
        assert fact in out
    assert out.count(" || ") == 1 + 24


def test_a_table_goes_on_past_a_bad_file(command, folder):
    status, out, err = command(folder, "--jobs", 2)
    assert status == 1
    assert [line.split()[0] for line in out.splitlines()] == ["formula", "CrSe", "MnTe"]
    assert err.count("\n") == 1
    assert "Damaged.mcif, line" in err


def test_json_and_csv(command, folder):
    status, out, err = command(folder, "--json")
    crse, damaged, mnte = json_rows(out)
    assert (status, err) == (1, "")
    assert (crse["file"], crse["order"], crse["bns_number"]) == ("in/CrSe.mcif", 72, "157.55")
    assert "_cell_length_c" in damaged["error"]
    assert "error" not in mnte
    rows = list(csv.DictReader(io.StringIO(command(folder, "--csv")[1])))
    assert [row["is_altermagnet"] for row in rows] == ["false", "", "true"]
    assert rows[1]["error"] == damaged["error"]


def test_operations_in_json(command):
    (row,) = json_rows(command(MNTE, "--json", "--operations", "--cell", "primitive")[1])
    expected = SpinSpaceGroupAnalyzer.from_file(MNTE).get_operations("primitive")
    assert row["operations"]["spin_rotations"] == expected.spin_rotations.tolist()


def test_the_flags_reach_the_search(command, tmp_path):
    path = tmp_path / "bcc.json"
    path.write_text(bcc()._replace(moments=bcc(2, -2.05).moments[:, 2]).structure().to_json())
    assert json_rows(command(path, "--json")[1])[0]["k_index"] == 1
    flags = ["--mag-symprec", 0.1, "--symprec", 0.02, "--spin-axis", 1, -1, 1]
    (row,) = json_rows(command(path, "--json", *flags, "--backend", "spglib")[1])
    assert (row["k_index"], row["bns_number"], row["symprec"]) == (2, "167.108", 0.02)
    assert "no final moments" in command(path, "--magmoms", "final")[2]


def test_pictures_and_files(command, tmp_path):
    image, magcif, spincif = (tmp_path / name for name in ("a.png", "a.mcif", "a.scif"))
    assert (
        command(MNTE, "--plot", image, "--write-magcif", magcif, "--write-spincif", spincif)[0] == 0
    )
    assert image.read_bytes().startswith(b"\x89PNG")
    assert [row["bns_number"] for row in json_rows(command(magcif, spincif, "--json")[1])] == [
        "63.462"
    ] * 2
    status, _, err = command(MNTE, "--plot", tmp_path / "a.nothing")
    assert (status, "not supported" in err) == (1, True)


def test_bad_arguments(command, folder, tmp_path):
    assert command(MNTE, "--symprec", 0)[::2] == (
        2,
        "error: symprec must be positive and finite, not 0.0\n",
    )
    assert command(folder, "--plot", "a.png")[::2] == (2, "error: --plot takes one input, not 3\n")
    (tmp_path / "empty").mkdir()
    assert command("empty")[0] == command("missing.mcif")[0] == 1


def write_run(folder, magmom):
    Path(folder).mkdir()
    Path(folder, "POSCAR").write_text(bcc().structure().to(fmt="poscar"))
    Path(folder, "INCAR").write_text(f"ISPIN = 2\nMAGMOM = {magmom}")


def test_a_run_does_not_hide_the_runs_below_it(command, folder):
    write_run("top", "1 1")
    shutil.copy(MNTE, "top")
    assert "from: INCAR" in command("top")[1]
    write_run("top/afm", "1 -1")
    files = [row["file"] for row in json_rows(command("top", "--json")[1])]
    assert files == ["top", "top/MnTe.mcif", "top/afm"]


def test_runs_that_share_a_linked_poscar_stay_apart(command, folder):
    write_run("fm", "1 1")
    write_run("afm", "1 -1")
    Path("afm/POSCAR").unlink()
    Path("afm/POSCAR").symlink_to("../fm/POSCAR")
    command("fm/POSCAR", "--output", "out.jsonl")
    command("./fm/POSCAR", "afm/POSCAR", "fm/../afm/POSCAR", "--output", "out.jsonl", "--resume")
    rows = json_rows(Path("out.jsonl").read_text())
    assert [row["ordering"] for row in rows] == ["ferromagnet", "antiferromagnet"]


def test_of_an_input_and_its_output_the_one_with_the_moments_is_taken(command, folder):
    Path("pw").mkdir()
    for name in ("scf.pwi", "scf.pwo"):
        Path("pw", name).touch()
    for moments, name in (("initial", "scf.pwi"), ("final", "scf.pwo")):
        (row,) = json_rows(command("pw", "--json", "--magmoms", moments)[1])
        assert Path(row["file"]).name == name


def test_advice_is_for_the_command_line(command, folder):
    structure = bcc().structure().remove_site_property("magmom")
    structure.to("none.json")
    structure.add_site_property("final_magmom", [1, -1]).to("final.json")
    Path("two.mcif").write_text(Path(MNTE).read_text() * 2)
    Path("none.xyz").write_text('1\nLattice="3 0 0 0 3 0 0 0 3"\nFe 0 0 0\n')
    rows = json_rows(command("none.json", "none.xyz", "final.json", "two.mcif", "--json")[1])
    endings = ["--candidates --moments ELEMENT=MUB"] * 2 + ["--magmoms final", "--block"]
    for row, ending in zip(rows, endings, strict=True):
        assert row["error"].endswith(ending)
    assert all("has no magnetic moments;" in row["error"] for row in rows[:2])


def test_file_names_stay_text(command, folder):
    names = ["=SUM(A1).mcif", 'a,"b"\n\x1b[2J.mcif']
    for name in names:
        shutil.copy(MNTE, name)
    rows = list(csv.DictReader(io.StringIO(command(*names, "--csv")[1])))
    assert [row["file"] for row in rows] == ["'=SUM(A1).mcif", 'a,"b"\\n\\x1b[2J.mcif']
    assert "\x1b" not in command(*names)[1] + command(names[1])[1]
    assert [row["file"] for row in json_rows(command(*names, "--json")[1])] == names
    for _ in range(2):
        assert command(*names, "--output", "out.csv", "--resume")[0] == 0
    assert len(Path("out.csv").read_text().splitlines()) == 3


def test_help_and_version_load_no_numerical_library():
    for flag, text in (("--help", "FILE_OR_FOLDER"), ("--version", __version__)):
        arguments = [sys.executable, "-X", "importtime", *COMMAND[1:], flag]
        run = subprocess.run(arguments, capture_output=True, text=True, check=True)
        assert text in run.stdout
        assert "numpy" not in run.stderr


def test_a_magcif_loads_no_slow_library():
    arguments = [sys.executable, "-X", "importtime", *COMMAND[1:], MNTE]
    run = subprocess.run(arguments, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("| ")[2].strip() for line in run.stderr.splitlines()}
    assert "moyopy" in loaded
    assert not loaded & {"scipy", "pymatgen.core", "ase", "matplotlib", "multiprocessing"}


@pytest.mark.parametrize(("encoding", "units"), [("ascii", "0.01 A,"), ("cp1252", "0.01 Å,")])
def test_a_console_that_lacks_a_symbol_gets_it_spelt_out(encoding, units):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    run = subprocess.run([*COMMAND, MNTE, "∞.mcif"], capture_output=True, env=environment)
    assert run.stderr.startswith(b"error: inf.mcif")
    run = subprocess.run([*COMMAND, MNTE], capture_output=True, env=environment, check=True)
    report = run.stdout.decode(encoding)
    assert f"{units} 0.02 muB" in report
    assert "(infm)" in report
    assert "\\" not in report


def test_wildcards_that_no_shell_expanded(command, folder):
    Path(folder).rename("in[1]")
    files = [row["file"] for row in json_rows(command("in[1]/???e.mcif", "--json")[1])]
    assert files == [str(Path("in[1]", name)) for name in ("CrSe.mcif", "MnTe.mcif")]
    assert command("in[1]/Mn*")[1].startswith("formula")
    status, _, err = command("*.nothing")
    assert (status, "*.nothing: " in err) == (1, True)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar():
    import termios

    reader, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    subprocess.run(
        [*COMMAND, MNTE, EXAMPLES / "CrSe.mcif"],
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        check=True,
    )
    assert b"0/2" in os.read(reader, 10_000)
    os.close(reader)
    os.close(terminal)
