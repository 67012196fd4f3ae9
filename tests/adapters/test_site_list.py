import random
import subprocess
import sys
from pathlib import Path

from pymatgen.core import Composition, Element

from pmg_spinspg import SpinSpaceGroupAnalyzer
from pmg_spinspg.adapters.formula import ELEMENTS, reduced_formula
from pmg_spinspg.io import read_structure

EXAMPLE = Path(__file__).parents[2] / "examples" / "MnTe.mcif"


def test_formulas_are_spelled_as_pymatgen_spells_them():
    assert set(ELEMENTS) == set(Element.__members__)
    assert reduced_formula({"O": 2, "D": 3, "H": 1}) == "H2O"
    # Releases of pymatgen differ over isotopes, and over elements with no electronegativity.
    elements = [
        symbol for symbol, value in sorted(ELEMENTS.items()) if value < 5 and symbol not in "DT"
    ]
    rng, symbols = random.Random(0), [*elements, "X", *["O", "H", "Li", "P"] * 20]
    for _ in range(3000):
        chosen = sorted(rng.sample(symbols, rng.randint(1, 4)))
        amounts = {symbol: rng.choice([1, 2, 2, 3, 4, 4, 6, 8, 12, 1.35]) for symbol in chosen}
        assert reduced_formula(amounts) == Composition(amounts).reduced_formula


def test_a_cif_is_analysed_as_its_structure_is():
    light = SpinSpaceGroupAnalyzer.from_file(EXAMPLE)
    full = SpinSpaceGroupAnalyzer(read_structure(EXAMPLE))
    assert light.get_dataset().formula == full.get_dataset().formula == "MnTe"
    assert light.get_spin_space_group() == full.get_spin_space_group()
    assert light.get_primitive_structure() == full.get_primitive_structure()
    assert light.as_dict()["input"] == full.as_dict()["input"]


def test_a_cif_needs_neither_pymatgen_nor_scipy():
    script = (
        "import sys; from pmg_spinspg import SpinSpaceGroupAnalyzer as Analyzer;"
        "Analyzer.from_file(sys.argv[1]).get_dataset();"
        "assert not {'pymatgen', 'scipy', 'ase'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, EXAMPLE], check=True)
