"""Every tutorial, and every example of the README and the manual, runs as written."""

import io
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path

import pytest

from pmg_spinspg.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIALS = {
    "1_first_analysis.py": ("12 of the 24 operations reverse the spins", "MnTe.png"),
    "2_crse_spin_and_magnetic.py": ("breaks 66 of the 72 spin operations", "CrSe.png"),
    "3_screening.py": ("MnF2.json: d-wave", "MnF2.png"),
    "4_ase_relaxation.py": ("c/a 0.92", "relaxation.png"),
    "5_jobflow.py": ("Found by query: MnTe, g-wave", None),
    "6_fireworks.py": ("3 records for 3 structures", None),
    "7_candidate_orders.py": ("167.148.1.1.L   10 atoms  altermagnet (g-wave)", None),
    "8_band_path.py": ("Largest splitting on the standard lines: 0.00 eV", "MnTe_bands.png"),
}
# These start workers or a workflow manager, so each gets a process of its own.
PIPELINES = {
    "batch.md",
    "ground-state.md",
    "pipelines.md",
    "3_screening.py",
    "5_jobflow.py",
    "6_fireworks.py",
}
MARKS = dict.fromkeys(PIPELINES, pytest.mark.server) | {
    # This page is about the warning. Elsewhere, one fails the example.
    "tolerances.md": pytest.mark.filterwarnings("default::pmg_spinspg.SpinSymmetryWarning")
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(page):
    return re.findall(r"(?:^|&& )pmg-spinspg (.*)", "".join(blocks(page, "sh")), re.M)


def cases(paths):
    return [pytest.param(path, id=path.name, marks=MARKS.get(path.name, ())) for path in paths]


def run_script(path, name):
    """What the script prints."""
    if name in PIPELINES:
        arguments = [sys.executable, "-X", "utf8", path]
        run = subprocess.run(arguments, capture_output=True, encoding="utf-8", check=False)
        assert run.returncode == 0, run.stderr
        return run.stdout
    with redirect_stdout(io.StringIO()) as printed:
        runpy.run_path(str(path), run_name="__main__")
    return printed.getvalue()


@pytest.fixture(autouse=True)
def in_a_fresh_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", cases(p for p in PAGES if blocks(p, "python") or commands(p)))
def test_examples_run_and_print_what_the_page_shows(page, capsys):
    for arguments in commands(page):
        assert main(shlex.split(arguments)) == 0
    Path("page.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    printed = capsys.readouterr().out + run_script("page.py", page.name)
    for shown in blocks(page, "text"):
        for excerpt in re.split(r"(?m)^\.\.\.\n", shown):
            assert excerpt in printed


@pytest.mark.parametrize("script", cases(sorted((ROOT / "tutorials").glob("*.py"))))
def test_tutorials(script):
    expected, picture = TUTORIALS[script.name]
    assert expected in run_script(script, script.name)
    if picture:
        assert Path(picture).stat().st_size > 10_000
        assert f"images/{picture}" in (ROOT / "docs" / "tutorials.md").read_text("utf-8")


def test_links_lead_somewhere():
    def anchors(page):
        titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
        return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}

    for page in [*PAGES, ROOT / "CONTRIBUTING.md"]:
        for target, anchor in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            destination = page.parent / target if target else page
            assert destination.exists(), f"{page.name}: {target}"
            assert not anchor or anchor in anchors(destination), f"{page.name}: {anchor}"


def test_the_readme_and_the_contents_list_every_page():
    readme, contents = ((ROOT / name).read_text("utf-8") for name in ("README.md", "docs/index.md"))
    for page in PAGES[1:]:
        assert f"(docs/{page.name}" in readme
        assert f"]({page.name}) |" in contents or page.name == "index.md"
