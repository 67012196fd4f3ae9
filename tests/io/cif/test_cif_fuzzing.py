"""Seeded damage gives a sound structure, or a refusal in the package's own words."""

import random
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from crystals import mnte
from pymatgen.core import Structure

from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSymmetryError, SpinSymmetryWarning
from pmg_spinspg.io import read_structure

CASES = sorted((Path(__file__).parents[2] / "cases").glob("*cif-*/in.*"))
ROUNDS = 40
FOREIGN = re.compile(r"[A-Z]\w+(Error|Exception)|math domain|numpy|index out of|NoneType|object")
INSERTS = [
    *"'\";[]{}()#?.,*&/-+:_0\n²٣",
    *(
        "loop_",
        "data_",
        "1e308",
        "9" * 30,
        "nan",
        "null",
        "1/0",
        "tan(90)",
        "sqrt(-1)",
        "<<: ",
        "[]",
    ),
]
STATEMENTS = """\
_space_group_magn.number_BNS 136.499
_space_group_magn.name_BNS "P4_2'/mnm'"
_space_group_name_Hall '-P 4n 2n'
_parent_space_group.child_transform_Pp_abc 'a,b,2c;0,0,0'
_parent_propagation_vector.kxkykz [0 0 1/2]
_chemical_formula_sum 'Mn F2'
_cell_volume 78.4
"""


def damaged(text, rng):
    pieces = re.findall(rng.choice([r"(?s).", r"\S+|\s+", r".*\n|.+", r"\w+|\W"]), text)
    for _ in range(rng.choice([1, 1, 2, 5])):
        here, insert = rng.randrange(len(pieces)), rng.choice(INSERTS)
        pieces[here] = rng.choice(["", insert, pieces[here] + insert, rng.choice(pieces)])
    return "".join(pieces)


def refusals_of(save, name, text, rounds):
    rng, refusals = random.Random(text), 0
    for _ in range(rounds):
        path, message = save(name, damaged(text, rng)), None
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", SpinSymmetryWarning)
            try:
                structure = read_structure(path)
            except SpinSymmetryError as error:
                message = str(error)
        if message is None:
            assert np.isfinite(structure.cart_coords).all()
            assert np.isfinite(structure.site_properties.get("magmom", 0)).all()
        else:
            assert message.startswith(str(path))
            assert not FOREIGN.search(message), message
            refusals += 1
    return refusals


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.parent.name)
def test_the_cases(save, case):
    assert refusals_of(save, case.name, case.read_text("utf-8"), ROUNDS)


def test_stated_settings_written_files_and_documents(save, samples, tmp_path):
    SpinSpaceGroupAnalyzer(mnte().structure()).write_spincif(tmp_path / "good.scif")
    iron = Structure(np.eye(3), ["Fe"], [[0, 0, 0]], site_properties={"magmom": [[1, 2, 3]]})
    for name, text in {
        "a.mcif": samples.magcif.replace("MnF2\n", f"MnF2\n{STATEMENTS}"),
        "a.scif": (tmp_path / "good.scif").read_text("utf-8"),
        "a.yaml": iron.to(fmt="yaml"),
        "a.json": iron.to_json(),
    }.items():
        assert 0 < refusals_of(save, name, text, 3 * ROUNDS) < 3 * ROUNDS
