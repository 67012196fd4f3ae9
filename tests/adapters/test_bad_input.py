"""Bad input gets a SpinSymmetryError that names the cause."""

import logging
import subprocess
import sys

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, molecule
from crystals import bcc, mnte
from oracles import summary
from pymatgen.core import Molecule
from pymatgen.electronic_structure.core import Magmom

from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSymmetryError

GOOD = mnte()


def changed(name, index, value):
    array = getattr(GOOD, name).copy()
    array[index] = value
    return GOOD._replace(**{name: array})


def with_magmom(values):
    structure = GOOD.structure()
    structure.add_site_property("magmom", values)
    return structure


def with_pbc(pbc):
    atoms = GOOD.atoms()
    atoms.pbc = pbc
    return atoms


def crowded():
    cell = GOOD.supercell((5, 5, 5))
    cell.positions[321] = cell.positions[17] + 1
    return cell


@pytest.mark.parametrize(
    ("structure", "cause"),
    [
        (GOOD.structure().remove_site_property("magmom"), "no magnetic moments"),
        (with_magmom([None] * 4), "no magnetic moments"),
        (bulk("Cr"), "no magnetic moments"),
        (GOOD[:3], "no moments"),
        (changed("moments", 2, np.nan), "moment of site 2 is not finite"),
        (changed("moments", 1, 1e300), "moment of site 1 is too large"),
        (with_magmom([1, np.inf, 0, 0]), "moment of site 1 is not finite"),
        (with_magmom([1, 1, 0, Magmom(None)]), "site 3"),
        (with_magmom([1, [1, 2], 0, 0]), r"site 1 has shape \(2,\)"),
        (with_magmom([1, "-2.2", 0, 0]), "moment of site 1 must be"),
        (with_magmom([1, 1j, 0, 0]), "moment of site 1 must be"),
        (GOOD._replace(moments=np.ones((4, 2))), r"shape \(4, 2\)"),
        (GOOD._replace(moments=[1, 2, 3]), "4 sites need"),
        (GOOD._replace(moments=2.0), "one for each site"),
        (changed("positions", 3, np.nan), "position of site 3 is not finite"),
        (changed("positions", 3, np.nan).atoms(), "position of site 3 is not finite"),
        (GOOD._replace(positions=np.ones((4, 2))), "positions have shape"),
        (GOOD._replace(positions=[[0, 0, 0], [0, 0]]), "regular array"),
        (GOOD._replace(numbers=[1, 2]), "2 types for 4 positions"),
        (GOOD._replace(numbers=7), "types must be"),
        (changed("positions", 1, [1, 0, 1e-4]), "sites 0 and 1 overlap"),
        (changed("positions", 2, [0, 0, 0.5]).structure(), "sites 1 and 2 overlap"),
        (crowded(), "sites 17 and 321 overlap"),
        (changed("lattice", 2, GOOD.lattice[0]), "singular"),
        (Atoms("Fe", cell=[3, 3, 0], magmoms=[2], pbc=True), "singular"),
        (changed("lattice", 0, np.inf), "lattice vector 0 is not finite"),
        (GOOD._replace(lattice=np.eye(2)), "lattice has shape"),
        (GOOD.sites([]), "no sites"),
        (molecule("O2"), "a molecule"),
        (with_pbc(False), "set pbc=True"),
        (with_pbc([True, False, False]), "a wire"),
        (Molecule(["O", "O"], [[0, 0, 0], [0, 0, 1.2]]), "a molecule"),
        ("MnTe.mcif", "from_file"),
        (None, "not NoneType"),
    ],
)
def test_bad_structures(structure, cause):
    with pytest.raises(SpinSymmetryError, match=cause):
        SpinSpaceGroupAnalyzer(structure)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"symprec": 0}, "symprec must be positive"),
        ({"symprec": np.nan}, "symprec must be positive"),
        ({"symprec": "0.01"}, "symprec must be a positive number"),
        ({"symprec": 1.6}, "symprec=1.6 is too large"),
        ({"symprec": 50}, "symprec=50 is too large"),
        ({"mag_symprec": -1}, "mag_symprec must be positive"),
        ({"mag_symprec": None}, "mag_symprec must be a positive number"),
        ({"mag_symprec": 5}, "would hide every moment, even 4.6 μB on site 0"),
        ({"angle_tolerance": -1}, "angle_tolerance must be positive"),
        ({"angle_tolerance": 60}, "angle_tolerance=60 is too large"),
        ({"spin_axis": (0, 0, 0)}, "spin_axis"),
        ({"spin_axis": "z"}, "spin_axis"),
        ({"magmoms": "initial"}, "magmoms must be"),
        ({"magmoms": "final"}, 'magmoms="final" needs'),
        ({"backend": "fast"}, "backend must be"),
    ],
)
@pytest.mark.parametrize("form", ["structure", "atoms"])
def test_bad_settings(keywords, cause, form):
    with pytest.raises(SpinSymmetryError, match=cause):
        SpinSpaceGroupAnalyzer(getattr(GOOD, form)(), **keywords)


def test_an_unknown_cell():
    with pytest.raises(SpinSymmetryError, match="cell must be"):
        SpinSpaceGroupAnalyzer(GOOD).get_operations("conventional")


def test_explicit_zeros_mean_nonmagnetic():
    assert summary(bcc(0, 0).structure()) == ("nonmagnetic", 48, 229, 229, 1, 1, "229.141")


@pytest.mark.parametrize("backend", ["moyopy", "spglib"])
def test_a_search_on_arrays_is_silent_and_loads_neither_pymatgen_nor_ase(backend):
    script = f"""
import sys, pmg_spinspg
cell = [[6, 0, 0], [0, 3, 0], [0, 0, 3]], [[0, 0, 0], [0.5, 0, 0]], [1, 1], [1, 1]
analyzer = pmg_spinspg.SpinSpaceGroupAnalyzer(cell, backend={backend!r})
assert len(analyzer.get_operations()) == 32
assert not {{"pymatgen", "ase", "matplotlib", "jobflow", "fireworks"}} & set(sys.modules)
"""
    run = subprocess.run([sys.executable, "-W", "always", "-c", script], capture_output=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, b"", b"")


def test_bad_arguments_to_results():
    analyzer = SpinSpaceGroupAnalyzer(GOOD)
    operations = analyzer.get_operations()
    for call, cause in (
        (lambda: operations.index(3), "not among"),
        (lambda: operations[0].apply([[0, 0, 0], [0]], [0, 0, 1]), "regular array"),
        (lambda: analyzer.get_spin_only_group().contains([1, 2]), "shape"),
        (lambda: analyzer.get_magnetic_comparison().to_spin_operation(99), "0 to 7, not 99"),
        (lambda: analyzer.get_site_permutation(24), "index below 24"),
    ):
        with pytest.raises(SpinSymmetryError, match=cause):
            call()


@pytest.mark.filterwarnings("ignore::pmg_spinspg.SpinSymmetryWarning")
@pytest.mark.parametrize("backend", ["moyopy", "spglib"])
def test_the_backends_say_nothing_about_noisy_positions(backend, capfd, caplog):
    for seed in range(30):
        noisy = GOOD.supercell((2, 1, 1)).noisy(np.random.default_rng(seed), positions=0.006)
        SpinSpaceGroupAnalyzer(noisy, backend=backend).get_operations()
    assert (capfd.readouterr().err, caplog.text) == ("", "")
    logging.getLogger("moyo").warning("from the user's own call")
    assert "own call" in caplog.text
