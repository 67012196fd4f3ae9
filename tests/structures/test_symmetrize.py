"""Symmetrized and primitive structures."""

import numpy as np
import pytest
from ase.constraints import FixAtoms
from crystals import EXAMPLES, Crystal, bcc, mnf2, mnte
from oracles import disguised, summary
from pymatgen.core import IStructure, Species, Structure

from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSymmetryWarning

TIGHT = {"symprec": 1e-6, "mag_symprec": 1e-6}


def noisy(cell, rng):
    cell = cell.noisy(rng, positions=0.002, moments=0.003)
    return cell._replace(lattice=cell.lattice @ (np.eye(3) + rng.uniform(-1e-4, 1e-4, (3, 3))))


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize("multiple", [1, 2])
def test_symmetrizing_is_a_projection(name, multiple):
    rng = np.random.default_rng(multiple)
    cell = noisy(disguised(EXAMPLES[name], rng, multiple), rng)
    once = Crystal(*SpinSpaceGroupAnalyzer(cell).get_symmetrized_structure())
    assert summary(once, **TIGHT) == summary(EXAMPLES[name])
    assert np.abs((once.positions - cell.positions) @ cell.lattice).max() < 0.005
    assert np.abs(once.moments - cell.moments).max() < 0.01
    for keywords in ({}, TIGHT):
        twice = SpinSpaceGroupAnalyzer(once, **keywords).get_symmetrized_structure()
        assert all(np.abs(a - b).max() < 1e-10 for a, b in zip(once, twice, strict=True))


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_primitive_structure(name):
    rng = np.random.default_rng(3)
    analyzer = SpinSpaceGroupAnalyzer(noisy(disguised(EXAMPLES[name], rng, 3), rng))
    whole = Crystal(*analyzer.get_symmetrized_structure())
    primitive, mapping = (
        Crystal(*analyzer.get_primitive_structure()),
        analyzer.get_primitive_mapping(),
    )
    again = SpinSpaceGroupAnalyzer(primitive, **TIGHT)
    assert summary(again) == summary(EXAMPLES[name])
    assert len(again.get_operations()) == again.get_spin_space_group().order
    assert np.allclose(primitive.moments[mapping], whole.moments)
    steps = (
        whole.positions @ whole.lattice @ np.linalg.inv(primitive.lattice)
        - primitive.positions[mapping]
    )
    assert np.allclose(steps, np.rint(steps))


def test_a_distortion_that_the_order_allows_is_kept():
    """Four sites in a chain, up-up-down-down, may pair up by less than the tolerance."""
    chain = bcc().sites([0]).supercell((1, 1, 4))
    chain.moments[2:] *= -1
    chain.positions[:, 2] += np.array([1, -1, 1, -1]) * 0.002 / chain.lattice[2, 2]
    assert np.allclose(
        SpinSpaceGroupAnalyzer(chain).get_symmetrized_structure()[1], chain.positions, atol=1e-12
    )


def test_scalar_moments_stay_scalar():
    cell = noisy(mnf2(), np.random.default_rng(4))._replace(moments=[4.6, -4.603, 0.001, 0, 0, 0])
    symmetric = SpinSpaceGroupAnalyzer(cell).get_symmetrized_structure()
    assert np.allclose(symmetric[3], [4.6015, -4.6015, 0, 0, 0, 0], atol=3e-4)
    assert summary(symmetric, **TIGHT) == summary(mnf2())


@pytest.mark.parametrize("cls", [Structure, IStructure])
def test_a_structure_keeps_what_it_carries(cls):
    cell = mnte().supercell((2, 1, 1))
    structure = cls(
        cell.lattice,
        ["Mn2+", "Mn2+", "Te2-", "Te2-"] * 2,
        cell.positions,
        site_properties={"magmom": list(cell.moments), "note": list("abcdefgh")},
        labels=[f"site{index}" for index in range(8)],
        properties={"id": 7},
    )
    analyzer = SpinSpaceGroupAnalyzer(structure)
    for back, size in (
        (analyzer.get_symmetrized_structure(), 8),
        (analyzer.get_primitive_structure(), 4),
    ):
        assert type(back) is cls
        assert back.species == structure.species[:size]
        assert back.labels == structure.labels[:size]
        assert back.site_properties["note"] == list("abcdefgh")[:size]
        assert back.properties == {"id": 7}
        moments = back.site_properties["magmom"]
        assert {type(moment) for moment in moments} == {list}
        assert {type(part) for moment in moments for part in moment} == {float}


def test_species_spins_come_back_as_magmom():
    species = [Species("Fe", 2, spin=4), Species("Fe", 2, spin=-4)]
    structure = Structure(bcc().lattice, species, bcc().positions)
    back = SpinSpaceGroupAnalyzer(structure).get_symmetrized_structure()
    assert back.species == [Species("Fe", 2)] * 2
    assert back.site_properties["magmom"] == pytest.approx([4, -4])


def test_atoms_keep_what_they_carry():
    atoms = mnte().supercell((2, 1, 1)).atoms()
    atoms.set_tags(range(8))
    atoms.info["id"] = 7
    atoms.set_constraint(FixAtoms([5]))
    analyzer = SpinSpaceGroupAnalyzer(atoms)
    assert analyzer.get_symmetrized_structure().constraints[0].index.tolist() == [5]
    with pytest.warns(SpinSymmetryWarning, match="constraints"):
        primitive = analyzer.get_primitive_structure()
    assert (primitive.get_tags().tolist(), primitive.info) == ([0, 1, 2, 3], {"id": 7})
    assert np.allclose(primitive.get_initial_magnetic_moments(), mnte().moments)


def test_a_weak_component_is_neither_turned_nor_lost():
    moments = np.array([[0.0095, 0, 0.5], [0.0095, 0.0116, -0.25], [0.0095, -0.0116, -0.25]])
    analyzer = SpinSpaceGroupAnalyzer(bcc().sites([0]).supercell((1, 1, 3)), magmoms=moments)
    with pytest.warns(SpinSymmetryWarning, match="for the magnetic group"):
        symmetric = analyzer.get_symmetrized_structure()
    assert np.allclose(symmetric[3], moments)
    assert summary(symmetric, **TIGHT) == summary(analyzer)


def test_a_tuple_keeps_its_types_apart():
    cell = bcc()._replace(numbers=[1, "1"])
    assert SpinSpaceGroupAnalyzer(cell).get_symmetrized_structure()[2] == [1, "1"]
