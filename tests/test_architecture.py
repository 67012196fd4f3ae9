"""Data flows one way, and no name is public by accident."""

import ast
import dataclasses
import importlib
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from monty.json import MSONable
from release.interface import MODULES

import pmg_spinspg

PACKAGE = Path(pmg_spinspg.__file__).parent
TESTS = Path(__file__).parent
DOCS = TESTS.parent / "docs"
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
PEERS = {"spinspg", "findspingroup", "spinforge", "irssg"}
# "About a dozen", not counting __init__.py.
MAX_MODULES = 13


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path}: a relative import would hide its layer"
            yield node.module.split(".")
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_a_layer_imports_only_from_below():
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for library, *rest in imports(path):
            assert library not in PEERS, path
            assert layer != "core" or library not in ("pymatgen", "ase"), path
            if library == "pmg_spinspg":
                assert rest, path
                assert rest[0] == layer or LEVEL[rest[0]] < LEVEL[layer], (path, rest)


def test_the_tools_of_a_layer_import_none_of_its_stages():
    for path in PACKAGE.glob("*/base/*.py"):
        layer = path.parents[1].name
        own = [parts[2] for parts in imports(path) if parts[:2] == ["pmg_spinspg", layer]]
        assert set(own) <= {"base"}, path


def test_no_folder_has_more_than_about_a_dozen_modules():
    sizes = Counter(path.parent for path in PACKAGE.rglob("[!_]*.py"))
    assert {folder: size for folder, size in sizes.items() if size > MAX_MODULES} == {}


def test_the_tests_mirror_the_folders_of_the_package():
    folders = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert folders - {path.parent.name for path in TESTS.glob("*/test_*.py")} == set()


def documented(*pages):
    text = " ".join(page.read_text("utf-8") for page in pages)
    return set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", text))))


@pytest.mark.parametrize("path", MODULES)
def test_exported_names_are_on_the_api_page(path):
    module = importlib.import_module(path)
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


def possessive_groups(line):
    """Where each group that is repeated possessively starts."""
    starts = []
    for token in re.finditer(r"\\.|\(|\)[*+?]\+|\)", line):
        if token[0] == "(":
            starts.append(token.start())
        elif token[0][0] == ")" and starts:
            start = starts.pop()
            yield from [start] * (token[0] != ")")


def test_possessive_groups_are_atomic():
    """Before Python 3.11.5, as in Debian 12, any other group keeps what its failed turn matched."""
    assert list(possessive_groups(r"a(?:\([^()]\))*+(b)")) == [1]
    for path in PACKAGE.rglob("*.py"):
        for line in path.read_text("utf-8").splitlines():
            assert all(line.startswith("(?>", at) for at in possessive_groups(line)), (path, line)
