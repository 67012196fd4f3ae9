"""Seeded damage to good files gives a sound structure or a refusal, and never hangs."""

import contextlib
import random
import re
import time
import warnings

import calculations
import numpy as np
import pytest
from outcomes import FOREIGN_EXCEPTION
from pymatgen.core import Structure

from pmg_spinspg import SpinSymmetryError, SpinSymmetryWarning
from pmg_spinspg.io.reader import load

ROUNDS = 250
INSERTS = [
    *"'\";[]{}()#?.,*/\\-+=_0\n\x00\xb2−",
    *("loop_", "data_", "\n;", '"""', "1e308", "1e-300", "9" * 30, "nan", "null", "sqrt(", "1/0"),
]


def damaged(text, rng):
    pieces = re.findall(rng.choice([r"(?s).", r"\S+|\s+", r".*\n|.+", r"\w+|\W"]), text)
    for _ in range(rng.choice([1, 1, 2, 5])):
        here, there = rng.randrange(len(pieces)), rng.randrange(len(pieces))
        insert = rng.choice(INSERTS)
        pieces[here] = rng.choice(["", insert, pieces[here] + insert, pieces[there]])
    return "".join(pieces[: rng.randrange(len(pieces))] if rng.random() < 0.05 else pieces)


def good_files(samples):
    structure = Structure(np.eye(3), ["Fe"], [[0, 0, 0]], site_properties={"magmom": [[1, 2, 3]]})
    return {
        "a.mcif": samples.magcif,
        "a.scif": samples.spincif,
        "a.json": structure.to_json(),
        "POSCAR": samples.poscar,
        "INCAR": "LSORBIT = .TRUE.; SAXIS = 1 1 0\nMAGMOM = 0 0 1.0d0 \\\n 2*0 -1 3*0 # guess\n",
        "OUTCAR": "ions per type = 2 1\nSAXIS = 0 0 1\n" + samples.table("x", [1, -1, 0]),
    }


@pytest.mark.parametrize("name", ["a.mcif", "a.scif", "a.json", "POSCAR", "INCAR", "OUTCAR"])
def test_damaged_files(save, samples, name):
    save("POSCAR", samples.poscar)
    original, rng, refusals = good_files(samples)[name], random.Random(name), 0
    for _ in range(ROUNDS):
        path = save(name, damaged(original, rng))
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", SpinSymmetryWarning)
            try:
                structure = load(path, final=name == "OUTCAR").structure
            except SpinSymmetryError:
                refusals += 1
                continue
        if hasattr(structure, "to_structure"):
            structure = structure.to_structure()
        assert np.isfinite(structure.cart_coords).all()
        assert np.isfinite(structure.site_properties.get("magmom", 0)).all()
    assert 0 < refusals < ROUNDS


@pytest.mark.parametrize("name", ["a.mcif", "POSCAR", "INCAR", "OUTCAR", "a.txt"])
def test_repetition_takes_linear_time(save, samples, name):
    save("POSCAR", samples.poscar)
    original = good_files(samples).get(name, "")
    for unit in ("[ ", "[[\n", "'a ", '"""a ', "\n", " ", "1", "1,", "\\\n", "_a ", 'MAGMOM="'):
        path = save(name, original[:-20] + unit * 20_000 + original[-20:])
        start = time.process_time()
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(SpinSymmetryError):
            load(path, final=name == "OUTCAR")
        assert time.process_time() - start < 5, unit


CALCULATIONS = {
    "a.pwi": calculations.PW_INPUT + "HUBBARD atomic\nU Fe-3d 4\nV Fe1-3d Fe1-3d 2 2 4\n",
    "b.pwi": calculations.PW_INPUT.replace("ibrav = 0", "ibrav = 14, celldm = 5 1 2 3*.1").replace(
        "CELL_PARAMETERS", "K_POINTS"
    ),
    "a.pwo": calculations.PW_OUTPUT,
    "a.abi": calculations.ABINIT_INPUT + "ndtset 2 nsppol 2 spinat: 5*0 sqrt(2) spinat+ 5*0 1/2",
    "b.abi": "acell 3*5 angdeg 3*80 znucl 26 natom 2 natrd 1 spgroup 2 xcart 1 0 0 spinat 0 0 1",
    "a.abo": calculations.ABINIT_OUTPUT,
    "OUTCAR": calculations.OUTCAR,
    "vasprun.xml": calculations.VASPRUN,
    "a.vasp": calculations.POSCAR.replace("5\n", "5 0 0 1\n"),
    "b.vasp": calculations.POSCAR + "# MAGMOM=2*0 1 3*0\n",
    "phonopy.yaml": calculations.PHONOPY,
}


@pytest.mark.parametrize("name", CALCULATIONS)
def test_damaged_calculations(save, name):
    rng, refusals = random.Random(name), 0
    for _ in range(ROUNDS):
        path = save(name, damaged(CALCULATIONS[name], rng))
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", SpinSymmetryWarning)
            try:
                structure = load(path, final=name in ("a.pwo", "a.abo", "OUTCAR")).structure
            except SpinSymmetryError as error:
                refusal = str(error)
            else:
                assert np.isfinite(structure.cart_coords).all()
                continue
        assert not FOREIGN_EXCEPTION.search(refusal)
        refusals += 1
    assert 0 < refusals < ROUNDS
