"""Small files that unfold into far more than any calculation holds."""

import gzip

import pytest
from calculations import ABINIT_INPUT, ABINIT_OUTPUT, POSCAR, PW_INPUT, VASPRUN

from pmg_spinspg import SizeLimitError, SpinSymmetryWarning
from pmg_spinspg.io import read_structure
from pmg_spinspg.io.abinit import variables
from pmg_spinspg.io.base import text


@pytest.mark.parametrize(
    ("name", "start"),
    [("a.pwi.gz", PW_INPUT), ("a.abi.gz", ABINIT_INPUT), ("INCAR.gz", "MAGMOM = ")],
)
def test_an_input_is_bounded(save, monkeypatch, name, start):
    monkeypatch.setattr(text, "MAX_INPUT_BYTES", 2**20)
    save("POSCAR", POSCAR)
    with pytest.raises(SizeLimitError, match="1 MiB for inputs"):
        read_structure(save(name, gzip.compress(start.encode() + b"1 " * 2**20)))


def test_abinits_echo_is_bounded(save, monkeypatch):
    monkeypatch.setattr(variables, "_MAX_WORDS", 1000)
    with pytest.raises(SizeLimitError, match="1,000 words"):
        read_structure(save("a.abo", ABINIT_OUTPUT, ("1  1\n", "1 " * 1000 + "\n")))


def test_the_atoms_of_a_vasprun_are_counted_first(save):
    content = VASPRUN.replace("<rc>", "<rc>" * 300_000, 1).encode()
    with pytest.raises(SizeLimitError, match="sites"):
        read_structure(save("vasprun.xml.gz", gzip.compress(content)))


def test_a_repeat_count_is_not_expanded(save):
    save("INCAR", "ISPIN = 2\nMAGMOM = 2 999999999*999999999*1.0")
    with pytest.warns(SpinSymmetryWarning, match="of which VASP takes 2"):
        assert read_structure(save("POSCAR", POSCAR)).site_properties["magmom"] == [2, 1]
