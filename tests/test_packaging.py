"""The files that describe the package agree with one another."""

import re
import tomllib
from pathlib import Path

import yaml

from pmg_spinspg import __version__

ROOT = Path(__file__).parents[1]
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
PROJECT = SETTINGS["project"]


def test_the_oldest_libraries_that_are_tested_are_the_oldest_that_are_accepted():
    pins = re.findall(r"^\w.*", (ROOT / ".ci" / "oldest.txt").read_text(), re.M)
    assert pins == [need.replace(">=", "==") for need in PROJECT["dependencies"]]


def test_every_file_of_the_package_is_shipped():
    patterns = ["*.py", *SETTINGS["tool"]["setuptools"]["package-data"]["*"]]
    for path in (ROOT / "pmg_spinspg").rglob("[!.]*.*"):
        if "__pycache__" not in path.parts:
            assert any(map(path.match, patterns)), path
            assert path.with_name("__init__.py").exists(), path


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert (citation["version"], citation["license"]) == (__version__, PROJECT["license"])


def test_github_runs_every_step_that_needs_no_reference_data():
    (steps,) = re.findall(r"STEPS:-(.*)\}", (ROOT / ".ci" / "run").read_text())
    workflow = yaml.safe_load((ROOT / ".github" / "workflows" / "checks.yml").read_text())
    jobs = workflow["jobs"]["checks"]["strategy"]["matrix"]["include"]
    assert {step for job in jobs for step in job["steps"].split()} == {*steps.split()} - {
        "reference"
    }
