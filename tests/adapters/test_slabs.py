"""Layers as people store them: with vacuum along any vector, pbc true or not, wrapped or not."""

import json

import numpy as np
import pytest
from ase.calculators.lj import LennardJones
from ase.filters import FrechetCellFilter
from ase.optimize import BFGS
from crystals import EXAMPLES, crystal, mnf2
from models import as_slab, mnpse3, ru2cl2o, stored_as, v2se2o
from pymatgen.core.surface import Slab, SlabGenerator

from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSymmetryError, SpinSymmetryWarning
from pmg_spinspg.ase import FixSpinSymmetry, prepare_atoms

LAYERS = {
    "V2Se2O": (v2se2o(), ("altermagnet", "d", 16)),
    "MnPSe3": (mnpse3(), ("antiferromagnet", None, 12)),
    "MnP(S,Se)3": (mnpse3(janus=True), ("altermagnet", "i", 6)),
    "Ru2Cl2O": (ru2cl2o(), ("antiferromagnet", None, 12)),
}


def verdict(structure, **keywords):
    dataset = SpinSpaceGroupAnalyzer(structure, **keywords).get_dataset()
    assert dataset.is_slab
    return dataset.ordering, dataset.wave, dataset.order


def thickness(atoms):
    normal = np.cross(*atoms.cell[:2])
    return np.ptp(atoms.positions @ normal) / np.linalg.norm(normal)


@pytest.mark.parametrize("name", LAYERS)
@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize(("shift", "tilt"), [(0, 0), (0.5, 0), (0.47, 0), (0, 0.3), (0.52, 0.3)])
def test_monolayers_however_they_are_stored(name, axis, shift, tilt):
    layer, expected = LAYERS[name]
    stored = stored_as(layer, axis, shift, tilt)
    assert verdict(stored.structure(), slab="auto") == expected
    assert verdict(tuple(stored), slab=axis) == expected
    atoms = stored.atoms()
    assert verdict(atoms, slab="abc"[axis]) == expected
    atoms.pbc[axis] = False
    assert verdict(atoms) == expected


def test_a_flat_layer_whose_noise_scatters_it_across_the_boundary():
    flat = v2se2o().sites([0, 1, 4])
    flat.positions[:, 2] = [1e-5, 0.99999, 1.0]
    assert verdict(as_slab(flat)) == ("altermagnet", "d", 16)


def test_a_bilayer_in_a_tight_open_cell_is_not_rejoined():
    """Its widest gap is between the layers, and its third vector means nothing."""
    sites = [[0, 0, 0], [0.5, 0.5, 0.2], [0, 0, 0.75], [0.5, 0.5, 0.95]]
    atoms = as_slab(crystal(np.diag([3, 3, 7]), sites, [26, 8, 8, 26], [[0, 0, 1]] * 4))
    assert prepare_atoms(atoms).positions == pytest.approx(atoms.positions)


@pytest.mark.parametrize(
    "ask",
    [
        lambda atoms: SpinSpaceGroupAnalyzer(atoms).get_properties(),
        lambda atoms: SpinSpaceGroupAnalyzer(atoms).get_dataset(),
        lambda atoms: SpinSpaceGroupAnalyzer(atoms).get_tensor_form("conductivity"),
        prepare_atoms,
        FixSpinSymmetry,
    ],
)
def test_vacuum_is_warned_of_when_nothing_was_said(ask):
    with pytest.warns(SpinSymmetryWarning, match="26.9 Å of vacuum along a.*slab="):
        ask(stored_as(ru2cl2o(), 0, 0.5).atoms())


def test_false_means_bulk_whatever_pbc_says():
    for stack in (ru2cl2o().structure(), as_slab(ru2cl2o())):
        properties = SpinSpaceGroupAnalyzer(stack, slab=False).get_properties()
        assert (properties.wave, properties.is_slab) == ("g", False)


@pytest.mark.parametrize("name", ["MnTe", "CrSe", "appendix B"])
def test_auto_leaves_bulk_alone(name):
    found, default = (SpinSpaceGroupAnalyzer(EXAMPLES[name], slab=slab) for slab in ("auto", None))
    assert found.get_dataset() == default.get_dataset()


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (crystal(np.diag([3, 15, 15]), [[0, 0, 0]], [26], [[0, 0, 2]]), "like a wire"),
        (crystal(15 * np.eye(3), [[0, 0, 0]], [26], [[0, 0, 2]]), "like a molecule"),
        (v2se2o().supercell([[1, 0, 1], [0, 1, 0], [0, 0, 1]]), "reduce the cell"),
    ],
)
def test_vacuum_that_makes_no_slab(cell, cause):
    with pytest.raises(SpinSymmetryError, match=cause):
        SpinSpaceGroupAnalyzer(cell, slab="auto")
    with pytest.warns(SpinSymmetryWarning, match=cause):
        SpinSpaceGroupAnalyzer(cell).get_properties()


@pytest.mark.parametrize(
    ("structure", "slab", "cause"),
    [
        *((v2se2o(), slab, "slab must be") for slab in (3, -1, "z", 2.0, [2], np.arange(3))),
        (as_slab(v2se2o()), 0, "pbc is false along c"),
        (mnf2(), True, "widest gap is 1.7 Å"),
    ],
)
def test_bad_choices_are_refused(structure, slab, cause):
    with pytest.raises(SpinSymmetryError, match=cause):
        SpinSpaceGroupAnalyzer(structure, slab=slab)


def test_a_pymatgen_slab_is_one_and_stays_one():
    slab = SlabGenerator(mnf2().structure(), (0, 0, 1), 6, 5, primitive=False).get_slab()
    analyzer = SpinSpaceGroupAnalyzer(slab)
    assert analyzer.get_properties().is_slab
    back = analyzer.get_symmetrized_structure()
    assert (type(back), back.miller_index) == (Slab, (0, 0, 1))
    assert back.lattice.matrix == pytest.approx(slab.lattice.matrix)
    assert verdict(back) == verdict(slab)
    assert SpinSpaceGroupAnalyzer.from_dict(analyzer.as_dict()).get_properties().is_slab


@pytest.mark.parametrize("slab", ["auto", 0, False])
def test_a_stored_analyzer_keeps_the_choice(slab):
    analyzer = SpinSpaceGroupAnalyzer(stored_as(ru2cl2o(), 0, 0.5).structure(), slab=slab)
    restored = SpinSpaceGroupAnalyzer.from_dict(json.loads(analyzer.to_json()))
    assert restored.get_dataset() == analyzer.get_dataset()
    assert restored.get_dataset().is_slab is (slab is not False)


@pytest.mark.parametrize("primitive", [False, True])
@pytest.mark.parametrize("pbc", [True, (True, True, False)])
def test_a_wrapped_layer_comes_back_whole(primitive, pbc):
    layer = mnpse3(janus=True).supercell([2, 1, 1]).noisy(np.random.default_rng(0), 1e-3)
    atoms = stored_as(layer, 2, 0.5, 0.3).atoms()
    atoms.pbc = pbc
    assert thickness(atoms) > 15
    prepared = prepare_atoms(atoms, primitive, slab="auto")
    assert thickness(prepared) == pytest.approx(3.234, abs=0.01)
    assert (prepared.pbc == atoms.pbc).all()
    assert prepared.cell[2] == pytest.approx(atoms.cell[2])
    assert verdict(prepared, slab="auto", symprec=1e-8) == LAYERS["MnP(S,Se)3"][1]


@pytest.mark.parametrize("tilt", [0, 0.3])
def test_a_wrapped_layer_relaxes_as_the_whole_one_does(tilt):
    energies = []
    for shift in (0, 0.5):
        atoms = stored_as(v2se2o(), 2, shift, tilt).atoms()
        atoms.calc = LennardJones(sigma=2.0, rc=5.0, smooth=True)
        atoms.set_constraint(FixSpinSymmetry(atoms, slab="auto"))
        start = atoms.get_potential_energy()
        for _ in range(2):
            BFGS(FrechetCellFilter(atoms), logfile=None).run(steps=4)
            atoms.set_positions(atoms.get_positions(wrap=True))
        energies.append(atoms.get_potential_energy())
        assert energies[-1] < start - 0.01
        assert verdict(atoms, slab="auto", symprec=1e-8) == LAYERS["V2Se2O"][1]
    assert energies[0] == pytest.approx(energies[1], abs=1e-6)
