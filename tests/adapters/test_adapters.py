"""Every form in which pymatgen and ASE hold a magnetic structure."""

import copy

import numpy as np
import pytest
from ase import Atoms
from ase.build import mx2
from ase.calculators.singlepoint import SinglePointCalculator
from crystals import bcc, crse, crystal, mn3ir, mnf2
from oracles import assert_group, summary
from pymatgen.core import IStructure, Lattice, Species, Structure
from pymatgen.electronic_structure.core import Magmom
from pymatgen.io.ase import AseAtomsAdaptor

from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSymmetryError

FERRO, ANTIFERRO = summary(bcc(2, 2)), summary(bcc(2, -2))
CSCL = ("collinear", 48, 221, 221, 1, 1, "123.345")


def bcc_structure(species=("Fe", "Fe"), **properties):
    return Structure(bcc().lattice, list(species), bcc().positions, site_properties=properties)


def test_the_references():
    assert FERRO == ("collinear", 48, 229, 229, 1, 1, "139.537")
    assert ANTIFERRO == ("collinear", 96, 229, 221, 1, 2, "128.410")


@pytest.mark.parametrize(
    "moments",
    [
        [2, -2],
        [np.float64(2), -2.0],
        [[0, 0, 2], (0, 0, -2)],
        list(np.array([[0, 0, 2.0], [0, 0, -2]])),
        [Magmom(2), Magmom([0, 0, -2])],
        [Magmom(2, saxis=(0, 0, -1)), 2],
        [2, [0, 0, -2]],
    ],
)
def test_forms_of_magmom(moments):
    assert summary(bcc_structure(magmom=moments)) == ANTIFERRO
    assert summary(bcc_structure(), magmoms=moments) == ANTIFERRO


def test_magmoms_keep_their_direction():
    structure = mn3ir().structure()
    along_saxis = [Magmom(np.linalg.norm(m), saxis=m) if m.any() else None for m in mn3ir().moments]
    structure.add_site_property("magmom", along_saxis)
    assert summary(structure) == summary(mn3ir()) == ("coplanar", 48, 221, 47, 6, 1, "166.101")
    assert summary(IStructure.from_sites(structure.sites)) == summary(mn3ir())


def test_a_site_without_a_moment_has_none():
    structure = mnf2().sites([0, 1]).structure()
    for position in mnf2().positions[2:]:
        structure.append("F", position)
    assert summary(structure) == summary(structure.copy()) == summary(mnf2())


def test_species_spin():
    assert (
        summary(bcc_structure([Species("Fe", 2, spin=4), Species("Fe", 2, spin=-4)])) == ANTIFERRO
    )
    vectors = [Species("Fe", spin=(0, 0, 4)), Species("Fe", spin=(0, 0, -4))]
    assert summary(bcc_structure(vectors)) == ANTIFERRO
    assert summary(bcc_structure(vectors, magmom=[1, 1])) == FERRO


def test_oxidation_states_split_types():
    assert summary(bcc_structure(["Fe2+", "Fe3+"], magmom=[2, 2])) == CSCL


def test_disordered_sites():
    alloy = {"Fe": 0.5, "Co": 0.5}
    assert summary(bcc_structure([alloy, {"Co": 0.5, "Fe": 0.5}], magmom=[2, -2])) == ANTIFERRO
    assert summary(bcc_structure([alloy, {"Fe": 0.6, "Co": 0.4}], magmom=[2, 2])) == CSCL
    up, down = ({Species("Fe", spin=spin): 0.5, "Co": 0.5} for spin in (4, -4))
    assert summary(bcc_structure([up, down])) == ANTIFERRO


def test_the_spin_axis_decides_the_magnetic_group():
    scalars = bcc_structure(magmom=[2, -2])
    magnetic = SpinSpaceGroupAnalyzer(scalars, spin_axis=(2, 2, 2)).get_magnetic_comparison()
    assert magnetic.bns_number == "167.108"
    assert np.allclose(magnetic.assumed_axis, 3**-0.5)
    assert "along [1 1 1]" in str(magnetic)
    assert SpinSpaceGroupAnalyzer(bcc(2, -2)).get_magnetic_comparison().assumed_axis is None


def test_final_moments_of_a_structure():
    structure = bcc_structure(magmom=[2, 2], final_magmom=[2, -2])
    assert (summary(structure), summary(structure, magmoms="final")) == (FERRO, ANTIFERRO)


@pytest.mark.parametrize("final", [[2.0, -2.0], [[0, 0, 2.0], [0, 0, -2.0]]])
def test_final_moments_of_atoms(final):
    atoms = bcc()._replace(moments=np.array([2.0, 2.0])).atoms()
    atoms.calc = SinglePointCalculator(atoms, magmoms=final)
    assert (summary(atoms), summary(atoms, magmoms="final")) == (FERRO, ANTIFERRO)
    assert summary(AseAtomsAdaptor.get_structure(atoms), magmoms="final") == ANTIFERRO
    atoms.positions[0, 0] += 0.1
    with pytest.raises(SpinSymmetryError, match="out of date: positions"):
        SpinSpaceGroupAnalyzer(atoms, magmoms="final")


def test_tags_split_types_on_request():
    atoms = bcc().atoms()
    atoms.set_tags([0, 1])
    for structure in (atoms, AseAtomsAdaptor.get_structure(atoms)):
        assert (summary(structure), summary(structure, use_tags=True)) == (FERRO, CSCL)


def test_a_slab_with_a_zero_third_vector():
    slab = mx2("VSe2", kind="1T", a=3.35)
    slab.set_initial_magnetic_moments([1, 0, 0])
    assert slab.cell.rank == 2
    analyzer = SpinSpaceGroupAnalyzer(slab)
    assert summary(analyzer) == ("collinear", 12, 164, 164, 1, 1, "164.89")
    back = analyzer.get_symmetrized_structure()
    assert np.allclose(back.cell, slab.cell)
    assert np.allclose(back.positions, slab.positions)
    assert back.pbc.tolist() == [True, True, False]


@pytest.mark.parametrize("axis", [0, 1, 2])
@pytest.mark.parametrize("lean", [0, 0.7])
def test_a_slab_neither_tilts_nor_repeats(axis, lean):
    """Two layers cut from a cubic crystal keep one fourfold axis, however the box leans."""
    cell = np.diag([5.0, 2.5, 5.0])
    cell[2, 0] = lean
    positions = [[x, 0, z] for x in (0, 2.5) for z in (1, 3.5)]
    slab = Atoms("Fe4", positions, cell=np.roll(cell, axis + 1, axis=0), magmoms=[2] * 4)
    slab.pbc = np.arange(3) != axis
    analyzer = SpinSpaceGroupAnalyzer(slab)
    assert summary(analyzer) == ("collinear", 16, 123, 123, 1, 1, "123.345")
    assert_group(analyzer.get_operations())
    assert analyzer.get_site_permutations().shape == (16, 4)
    primitive = analyzer.get_primitive_structure()
    assert np.allclose(primitive.cell[axis], slab.cell[axis])
    assert np.allclose(primitive.positions[:, 2], [1, 3.5])
    assert summary(primitive) == summary(analyzer)


def test_a_structure_can_be_a_slab():
    layer = crystal(2.5 * np.eye(3), [[0, 0, 0.3]], [26], [2])
    lattice = Lattice(layer.lattice, pbc=(True, True, False))
    slab = Structure(lattice, ["Fe"], layer.positions, site_properties={"magmom": [2]})
    assert (summary(layer)[2], summary(slab)[2]) == (221, 123)
    assert SpinSpaceGroupAnalyzer(slab).get_symmetrized_structure().pbc == (True, True, False)


@pytest.mark.parametrize("form", ["structure", "atoms", "arrays"])
def test_the_callers_object_is_neither_changed_nor_followed(form):
    noisy = crse().noisy(np.random.default_rng(0), positions=0.002, moments=0.004)
    given = noisy if form == "arrays" else getattr(noisy, form)()
    before = copy.deepcopy(given)
    analyzer = SpinSpaceGroupAnalyzer(given)
    SpinSpaceGroupAnalyzer(given).get_primitive_structure()
    if form == "structure":
        assert given.as_dict() == before.as_dict()
        given[0].properties["magmom"][0] = 9
        given.translate_sites([1], [0.1, 0, 0])
    elif form == "atoms":
        assert all((given.arrays[key] == before.arrays[key]).all() for key in before.arrays)
        given.positions[0] += 0.5
    else:
        assert all((now == then).all() for now, then in zip(given, before, strict=True))
        given.moments[0] = 9
    assert summary(analyzer) == summary(analyzer.get_symmetrized_structure()) == summary(crse())
