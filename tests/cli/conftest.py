import shutil
from pathlib import Path

import pytest

from pmg_spinspg.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def command(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for name in ("CrSe.mcif", "MnTe.mcif"):
        shutil.copy(EXAMPLES / name, "in")
    Path("in/Damaged.mcif").write_text(Path("in/MnTe.mcif").read_text().replace("6.71", "6..71"))
    Path("in/README.md").write_text("No structure.")
    return "in"
