"""Inputs that users reported against other symmetry programs, rebuilt from their parameters."""

import numpy as np
import pytest
from crystals import crystal, hexagonal
from oracles import assert_group, summary
from pymatgen.core import Species, Structure

from pmg_spinspg import SpinSpaceGroupAnalyzer


def test_moments_below_the_tolerance():
    """https://github.com/spglib/moyo/issues/295"""
    cell = crystal(np.eye(3), [[0] * 3, [0.25] * 3], [1, 1], [0.003, 0.005])
    assert summary(cell) == ("nonmagnetic", 12, 166, 166, 1, 1, "166.98")


def test_nearly_collinear_noisy_moments():
    """https://github.com/spglib/spglib/issues/249"""
    cell = crystal(
        [[0, 0, -4.05], [-5, 0, 0], [-2.5, 2.5 * 3**0.5, 0]],
        np.array([[3, 2, 2], [3, 4, 4], [0, 0, 0], [0, 0, 3], [0, 3, 3], [0, 3, 0]]) / 6,
        [1, 1, 1, 2, 2, 2],
        np.column_stack(
            [
                [-0.002, 0.002, -0.001, 0, 0, 0],
                [0.002, 0, 0.002, 0, 0, 0],
                [1.9, 1.911, -2.233, -0.06, -0.032, -0.029],
            ]
        ),
    )
    analyzer = SpinSpaceGroupAnalyzer(cell, symprec=1e-5, mag_symprec=0.1)
    assert summary(analyzer)[:2] == ("collinear", 24)
    assert_group(analyzer.get_operations())


def test_an_anti_translation_carries_time_reversal():
    """https://github.com/spglib/spglib/issues/150"""
    cell = crystal(np.diag([1, 2, 3]), [[0, 0, 0], [0, 0, 0.5]], [1, 1], [[0, 0, 1], [0, 0, -1]])
    analyzer = SpinSpaceGroupAnalyzer(cell)
    assert summary(analyzer) == ("collinear", 16, 47, 47, 1, 2, "49.273")
    magnetic = analyzer.get_magnetic_comparison()
    unrotated = (magnetic.rotations == np.eye(3)).all(axis=(1, 2))
    assert np.allclose(magnetic.translations[unrotated], [[0, 0, 0], [0, 0, 0.5]])
    assert magnetic.time_reversals[unrotated].tolist() == [1, -1]


def test_nio_with_moments_or_species_spins():
    """https://github.com/materialsproject/pymatgen/pull/3157"""
    lattice = 2.085 * np.array([[1, 1, 0], [0, -1, -1], [-1, 1, -2]])
    positions = np.array([[2, 0, 2], [0, 0, 0], [1, 2, 1], [3, 2, 3]]) / 4
    species = [Species("Ni", spin=-5), Species("Ni", spin=5), "O", "O"]
    for structure in (
        crystal(lattice, positions, [28, 28, 8, 8], [-5, 5, 0, 0]),
        Structure(lattice, species, positions),
    ):
        assert summary(structure) == ("collinear", 24, 166, 166, 1, 2, "15.90")


@pytest.mark.parametrize(("pbc", "splitting_order"), [(True, 4), ((True, True, False), None)])
def test_a_slab_is_split_only_as_a_stack(pbc, splitting_order):
    """https://github.com/amchecker/amcheck/issues/2"""
    heights = 0.5 + np.array([-0.04236, 0.04236, -0.09408, 0.09408, 0])
    positions = np.column_stack([[[1 / 3, 2 / 3]] * 2 + [[0, 0]] * 3, heights])
    atoms = crystal(
        hexagonal(3.257, 33.19), positions, [44, 44, 17, 17, 8], [1, -1, 0, 0, 0]
    ).atoms()
    atoms.pbc = pbc
    analyzer = SpinSpaceGroupAnalyzer(atoms, slab=False if pbc is True else None)
    assert summary(analyzer) == ("collinear", 12, 187, 156, 2, 1, "187.211")
    assert analyzer.get_properties().splitting_order == splitting_order
