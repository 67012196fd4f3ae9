"""Data flows one way, and no name is public by accident."""

import ast
import dataclasses
import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest
from monty.json import MSONable

import pmg_spinspg

PACKAGE = Path(pmg_spinspg.__file__).parent
DOCS = Path(__file__).parents[1] / "docs"
LAYERS = [
    {"_version", "errors", "guesses", "spelling"},
    {"core"},
    {"groups"},
    {"properties"},
    {"bands", "structures"},
    {"reports"},
    {"adapters"},
    {"io"},
    {"analyzer"},
    {"compat", "orders"},
    {"ase", "plotting", "workflows"},
    {"cli"},
    {"__init__", "__main__"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}
PUBLIC_MODULES = [
    "",
    ".io",
    ".ase",
    ".plotting",
    ".cli",
    ".workflows",
    ".workflows.jobflow",
    ".workflows.fireworks",
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield node.module.split(".")
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_a_layer_imports_only_from_below():
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for library, *rest in imports(path):
            assert library not in ("spinspg", "findspingroup"), path
            assert layer != "core" or library not in ("pymatgen", "ase"), path
            if library == "pmg_spinspg":
                assert rest, path
                assert rest[0] == layer or LEVEL[rest[0]] < LEVEL[layer], (path, rest)


def documented(*pages):
    text = " ".join(page.read_text("utf-8") for page in pages)
    return set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", text))))


@pytest.mark.parametrize("suffix", PUBLIC_MODULES)
def test_exported_names_are_on_the_api_page(suffix):
    module = importlib.import_module(f"pmg_spinspg{suffix}")
    assert all(hasattr(module, name) for name in module.__all__)
    assert set(module.__all__) - documented(DOCS / "api.md") == set()


def test_members_of_public_classes_are_in_the_manual():
    known = documented(*DOCS.glob("*.md"))
    for cls in (getattr(pmg_spinspg, name) for name in pmg_spinspg.__all__):
        if isinstance(cls, type) and issubclass(cls, MSONable):
            fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
            members = {*vars(cls), *(field.name for field in fields)}
            assert {name for name in members - known if not name.startswith("_")} == set(), cls


def test_importing_loads_no_workflow_library():
    script = (
        "import sys, pmg_spinspg, pmg_spinspg.workflows; from pmg_spinspg import *;"
        "heavy = {'jobflow', 'fireworks', 'distributed', 'pymongo', 'matplotlib'};"
        "assert not heavy & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
