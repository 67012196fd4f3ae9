"""Slips that give a plausible answer, so that only a warning shows them."""

import numpy as np
import pytest
from ase.calculators.singlepoint import SinglePointCalculator
from crystals import bcc, mnf2, random_rotation

from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSymmetryError, SpinSymmetryWarning


def scaled(size):
    cell = mnf2()
    return tuple(cell._replace(moments=size * np.sign(cell.moments)))


def test_an_angle_in_the_place_of_mag_symprec():
    for size in (0.05, 7):
        with pytest.warns(SpinSymmetryWarning, match="angle_tolerance"):
            SpinSpaceGroupAnalyzer(scaled(size), 0.01, 5)
    with pytest.raises(SpinSymmetryError, match="angle_tolerance"):
        SpinSpaceGroupAnalyzer(scaled(3), 0.01, 5)
    SpinSpaceGroupAnalyzer(scaled(3), 0.01, 0.5)
    SpinSpaceGroupAnalyzer(scaled(0.05), 0.01, angle_tolerance=5)


def calculated(initial, final):
    structure = bcc().structure()
    structure.add_site_property("magmom", initial)
    structure.add_site_property("final_magmom", final)
    atoms = bcc()._replace(moments=np.array(initial, float)).atoms()
    atoms.calc = SinglePointCalculator(atoms, magmoms=np.array(final))
    return structure, atoms


@pytest.mark.parametrize("initial", [[3, -3], [[3, 0, 0], [-2, 2, 0]]])
def test_final_moments_without_their_signs(initial):
    for structure in calculated(initial, [2.2, 2.2]):
        with pytest.warns(SpinSymmetryWarning, match="unsigned"):
            SpinSpaceGroupAnalyzer(structure, magmoms="final")
        SpinSpaceGroupAnalyzer(structure)


@pytest.mark.parametrize(
    ("initial", "final"), [([3, 3], [2.2, 2.2]), ([3, -3], [2.2, -2.2]), ([3, -3], [0.0, 0.001])]
)
def test_final_moments_that_are_plausible(initial, final):
    for structure in calculated(initial, final):
        assert SpinSpaceGroupAnalyzer(structure, magmoms="final").get_operations()


def test_a_canting_right_at_half_of_mag_symprec():
    cell, rng = mnf2(), np.random.default_rng(0)
    canted = cell.moments + np.outer(cell.moments.any(axis=1), [0.01, 0, 0])
    for _ in range(10):
        turn = random_rotation(rng)
        turned = cell.lattice @ turn.T, cell.positions, cell.numbers, canted @ turn.T
        with pytest.warns(SpinSymmetryWarning) as caught:
            SpinSpaceGroupAnalyzer(turned).get_operations()
        assert "right at half of mag_symprec" in str(caught[-1].message)
        auto = SpinSpaceGroupAnalyzer(turned, mag_symprec="auto").get_spin_space_group()
        assert (auto.spin_only_group.kind, auto.order) == ("coplanar", 16)
