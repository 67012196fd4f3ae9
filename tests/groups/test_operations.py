"""What can be done with operations, and how they relate to the magnetic ones."""

import numpy as np
import pytest
from crystals import EXAMPLES, bcc, crse, mnf2, mnte, spiral
from oracles import site_images
from pymatgen.electronic_structure.core import Magmom

from pmg_spinspg import SpinOperation, SpinSpaceGroupAnalyzer, SpinSymmetryError


def test_items_agree_with_the_arrays():
    operations = SpinSpaceGroupAnalyzer(spiral(7).supercell((2, 2, 3))).get_operations()
    assert len(operations) == 7 * 12 * 16
    for name in ("rotation", "translation", "spin_rotation"):
        items = [getattr(operation, name) for operation in operations]
        assert np.allclose(items, getattr(operations, name + "s"), atol=1e-13)
    assert operations.rotations.dtype.kind == "i"
    assert operations[-1] == operations[len(operations) - 1]
    assert operations[1:3] == [operations[1], operations[2]]
    with pytest.raises(IndexError):
        operations[len(operations)]
    with pytest.raises(ValueError, match="read-only"):
        operations.spin_rotations[0] = 0


def test_products_and_inverses():
    operations = SpinSpaceGroupAnalyzer(crse()).get_operations()
    point, moment = [0.1, 0.2, 0.3], [1.0, 2.0, 3.0]
    for first, second in zip(operations[::5], operations[::-5], strict=True):
        assert first * second in operations
        assert (first * first.inverse()).is_close(operations[0])
        in_turn, at_once = (
            first.apply(*second.apply(point, moment)),
            (first * second).apply(point, moment),
        )
        assert np.allclose(np.sin(np.pi * (in_turn[0] - at_once[0])), 0)
        assert np.allclose(in_turn[1], at_once[1])
    assert operations.index(operations[40] * operations[0]) == 40
    assert (
        SpinOperation(np.eye(3, dtype=int), np.zeros(3), -np.eye(3), crse().lattice)
        not in operations
    )
    with pytest.raises(SpinSymmetryError, match="different cells"):
        operations[1] * SpinSpaceGroupAnalyzer(bcc()).get_operations()[1]


def test_a_magmom_is_applied_as_a_vector():
    identity = SpinSpaceGroupAnalyzer(bcc()).get_operations()[0]
    assert np.allclose(identity.apply([0, 0, 0], Magmom(2, saxis=(1, 0, 0)))[1], [2, 0, 0])


def test_cartesian_and_pymatgen_forms():
    lattice, point = crse().lattice, np.array([0.1, 0.2, 0.3])
    for operation in SpinSpaceGroupAnalyzer(crse()).get_operations():
        image = operation.apply(point, [0, 0, 0])[0]
        assert np.allclose(operation.to_symmop().operate(point), image)
        assert np.allclose(
            operation.to_symmop(cartesian=True).operate(point @ lattice), image @ lattice
        )
        assert np.allclose(operation.cartesian_rotation @ operation.cartesian_rotation.T, np.eye(3))


@pytest.mark.parametrize("name", EXAMPLES)
def test_site_permutations(name):
    cell = EXAMPLES[name].supercell([[1, 1, 0], [-1, 1, 0], [0, 0, 1]])
    cell = cell.noisy(np.random.default_rng(0), positions=0.002)
    analyzer = SpinSpaceGroupAnalyzer(cell)
    operations, table = analyzer.get_operations(), analyzer.get_site_permutations()
    for index in range(0, len(operations), 7):
        expected = site_images(cell, operations.rotations[index], operations.translations[index])
        assert (table[index] == expected).all()
        assert (analyzer.get_site_permutation(index) == expected).all()
        assert (analyzer.get_site_permutation(operations[index]) == expected).all()


def test_equivalent_sites_use_the_whole_group():
    analyzer = SpinSpaceGroupAnalyzer(mnf2().supercell((2, 1, 1)))
    assert not analyzer.get_operations().is_whole_group
    assert analyzer.get_equivalent_sites().tolist() == [0, 0, 2, 2, 2, 2] * 2
    assert SpinSpaceGroupAnalyzer(bcc(2, 1)).get_equivalent_sites().tolist() == [0, 1]


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_map_between_magnetic_and_spin_operations(name):
    cell = EXAMPLES[name]
    analyzer = SpinSpaceGroupAnalyzer(cell)
    magnetic, spin_only = analyzer.get_magnetic_comparison(), analyzer.get_spin_only_group()
    operations = analyzer.get_operations("primitive")
    images = [magnetic.to_spin_operation(index) for index in range(magnetic.order)]
    assert len(set(images)) == magnetic.order
    for index, (image, partner) in enumerate(zip(images, magnetic.spin_indices, strict=True)):
        listed = operations[partner]
        assert (image.rotation == listed.rotation).all()
        assert np.allclose(image.translation, listed.translation)
        assert spin_only.contains(listed.spin_rotation.T @ image.spin_rotation)
        assert index in magnetic.magnetic_indices(partner)
    for index in magnetic.broken_indices:
        assert magnetic.magnetic_indices(index) == []
        turn = operations[index].cartesian_rotation
        for sign in (1, -1):
            assert not spin_only.contains(sign * operations[index].spin_rotation.T @ turn)


def test_magsymmops_keep_the_moments():
    cell = crse()
    magnetic = SpinSpaceGroupAnalyzer(cell).get_magnetic_comparison()
    pairs = zip(magnetic.to_magsymmops(), magnetic.to_magsymmops(cartesian=True), strict=True)
    for fractional, cartesian in pairs:
        images = site_images(cell, fractional.rotation_matrix, fractional.translation_vector)
        turned = [cartesian.operate_magmom(Magmom(moment)).global_moment for moment in cell.moments]
        assert np.allclose(turned, cell.moments[images])


def test_names_of_the_magnetic_group():
    """MnF2 is P4_2'/mnm', as MAGNDATA's entry 0.15 states."""
    magnetic = SpinSpaceGroupAnalyzer(mnf2()).get_magnetic_comparison()
    assert (magnetic.bns_symbol, magnetic.bns_number) == ("P4_2'/mnm'", "136.499")
    assert (magnetic.og_number, magnetic.uni_number, magnetic.type) == ("136.5.1156", 1159, 3)
    assert (magnetic.index, magnetic.spatial_index) == (None, 1)
    assert SpinSpaceGroupAnalyzer(mnte()).get_magnetic_comparison().spatial_index == 3


def test_text():
    analyzer = SpinSpaceGroupAnalyzer(mnte())
    assert "P6_3/mmc (194)" in str(analyzer.get_spin_space_group())
    assert "P-3m1 (164)" in str(analyzer.get_spin_space_group())
    assert "{-1 || x-y,x,z+1/2}" in str(analyzer.get_operations())
    shifts = SpinSpaceGroupAnalyzer(spiral(5, turns=2)).get_spin_space_group().spin_translations
    assert "{5^2[0 0 1] || x,y,z+1/5}" in str(shifts)
