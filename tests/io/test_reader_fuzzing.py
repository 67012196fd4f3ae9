"""Seeded damage to good files gives a sound structure or a refusal, and never hangs."""

import contextlib
import random
import re
import time
import warnings

import numpy as np
import pytest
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
