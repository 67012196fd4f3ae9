"""Of the cells with the standard operations, the one that a crystallographer would choose."""

import numpy as np
import pytest
from crystals import Crystal
from generic_crystals import crystal_of_type
from pymatgen.core import Lattice
from type_checks import in_any_setting, triclinic_spiral, type_of

from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSpaceGroupType, SpinSymmetryError


def standardized(cell):
    return Crystal(*SpinSpaceGroupAnalyzer(cell).get_standardized_structure())


def strained(index, rng):
    """A generic crystal of a triclinic or monoclinic type, far from the reduced cell."""
    cell = crystal_of_type(SpinSpaceGroupType.from_index(index), rng)
    shear = np.eye(3)
    shear[2, 0], shear[0, 2] = rng.uniform(-2, 2), rng.uniform(-0.2, 0.2)
    return cell._replace(lattice=cell.lattice @ shear)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("index", ["2.2.2.1.L", "2.2.2.2.P1", "14.14.2.1.L", "12.2.2.1.P3"])
def test_an_oblique_crystal_has_one_standard_cell_which_is_then_left_alone(index, seed):
    rng = np.random.default_rng(seed)
    cell = strained(index, rng)
    first, second = (standardized(in_any_setting(cell, rng)) for _ in range(2))
    assert np.allclose(first.lattice, second.lattice)
    assert sum(angle < 90 - 1e-6 for angle in Lattice(first.lattice).angles) in (0, 3)
    again = type_of(first)
    assert again.index == index
    assert np.allclose([again.transformation_matrix, again.spin_frame], np.eye(3))
    assert np.allclose(again.origin_shift, 0)


@pytest.mark.parametrize("seed", range(4))
def test_a_triclinic_ferromagnet_gets_the_reduced_cell(seed):
    rng = np.random.default_rng(seed)
    cell = in_any_setting(strained("2.2.1.1.L", rng), rng)
    primitive = SpinSpaceGroupAnalyzer(cell).get_primitive_structure()[0]
    reduced = Lattice(primitive).get_niggli_reduced_lattice()
    assert np.allclose(Lattice(standardized(cell).lattice).parameters, reduced.parameters)


def test_a_cell_too_oblique_to_compute_with_is_refused_but_its_type_is_named():
    analyzer = SpinSpaceGroupAnalyzer(triclinic_spiral(5000, 1237))
    assert analyzer.get_spin_space_group_type().key.startswith("2-P5000-")
    with pytest.raises(SpinSymmetryError, match="too long and oblique"):
        analyzer.get_standardized_structure()
