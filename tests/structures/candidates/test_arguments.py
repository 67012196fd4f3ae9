"""What the enumeration takes, what it gives back, and what it refuses."""

import pickle

import numpy as np
import pytest
from bare_crystals import (
    assert_has_its_group,
    nio,
    numbers_of,
    orders,
    triangular,
    triclinic,
    with_sizes,
)
from crystals import hexagonal, mnte
from order_oracles import as_crystal
from pymatgen.core import Element, Lattice, Structure
from scipy.spatial.transform import Rotation

from pmg_spinspg import (
    SizeLimitError,
    SpinSpaceGroupAnalyzer,
    SpinSymmetryError,
    SpinSymmetryWarning,
    enumerate_magnetic_orders,
)
from pmg_spinspg.structures.candidates import ranking


def bare_mnte():
    return mnte().structure().remove_site_property("magmom")


def test_magnetite_has_its_ferrimagnet():
    """A model: the spinel structure, in origin choice 1."""
    sites = [[0, 0, 0], [0.625] * 3, [0.3799] * 3]
    crystal = Structure.from_spacegroup(227, Lattice.cubic(8.394), ["Fe", "Fe", "O"], sites)
    first, second, *_ = enumerate_magnetic_orders(crystal, {"Fe": 4})
    assert sum(first.structure.site_properties["magmom"]) == 24
    assert sorted(second.structure.site_properties["magmom"]) == [-4] * 2 + [0] * 8 + [4] * 4
    assert second.free_parameters == 2


def test_structures_and_atoms_come_back_as_such_and_unchanged():
    structure = bare_mnte().add_site_property("note", list("abcd"))
    before = structure.as_dict()
    found = orders(structure, 2, 1, moments={Element("Mn"): 5, "Fe": 4})
    assert structure.as_dict() == before
    assert found[1].structure.site_properties["magmom"] == [5, -5, 0, 0]
    assert np.allclose(found[1].structure.lattice.matrix, structure.lattice.matrix)
    assert "194.164.1.1.L" in str(found[1])
    doubled = next(c for c in found if c.cell_size == 2)
    assert doubled.structure.site_properties["note"] == list("aabbccdd")
    assert np.linalg.norm(doubled.structure[0].properties["magmom"]) == pytest.approx(5)
    assert pickle.loads(pickle.dumps(found[2])).structure == found[2].structure

    atoms = next(c for c in orders(mnte().atoms(), 2, 1) if c.cell_size == 2).structure
    assert atoms.get_chemical_formula() == "Mn4Te4"
    assert atoms.get_initial_magnetic_moments().shape == (8, 3)


def test_sizes_go_by_species_before_elements_and_reach_shared_sites():
    positions = [[0, 0, 0], [0.5, 0.5, 0.5], [0.5, 0, 0]]
    species = ["Fe2+", "Fe3+", {"Fe2+": 0.5, "Zn2+": 0.5}]
    structure = Structure(Lattice.cubic(5), species, positions)
    first = next(enumerate_magnetic_orders(structure, {"Fe": 4, "Fe3+": 5}))
    assert first.structure.site_properties["magmom"] == [4, 5, 4]
    assert next(enumerate_magnetic_orders(nio()[:3], {"Ni": 2})).structure[3].tolist() == [2, 0]


def test_calculated_moments_lend_their_sizes_and_are_not_passed_on():
    structure = mnte().structure().add_site_property("final_magmom", [4, -4, 0, 0])
    first = next(enumerate_magnetic_orders(structure, "final"))
    assert first.structure.site_properties == {"magmom": [4, 4, 0, 0]}


def test_noise_and_induced_moments_are_left_out():
    noisy = mnte().noisy(np.random.default_rng(0), positions=0.002, moments=0.03)
    found = orders(noisy, 2, 2)
    assert list(map(numbers_of, found)) == list(map(numbers_of, orders(mnte(), 2, 2)))
    assert_has_its_group(found[1], symprec=1e-5, mag_symprec=1e-5)


@pytest.mark.parametrize("angle", [0.003, 0.02, 1.0])
def test_vector_moments_turn_with_a_tilted_crystal(angle):
    """Left just beside the lattice's axes, they would make the magnetic group doubtful."""
    turn = Rotation.from_rotvec(angle * np.array([0.6, 0.0, 0.8])).as_matrix()
    tilted = mnte()._replace(lattice=mnte().lattice @ turn)
    for candidate in enumerate_magnetic_orders(tilted, kinds="coplanar", max_orders=3):
        assert_has_its_group(candidate)
        assert SpinSpaceGroupAnalyzer(candidate.structure).get_stability().is_stable
        assert candidate.structure[3] @ turn[2] == pytest.approx(0, abs=1e-9)


def test_a_group_that_equal_sizes_would_enlarge_gets_unequal_ones_and_comes_late():
    found = orders(mnte(), 1, 2, kinds="collinear")
    assert [c.has_requested_sizes for c in found] == [True, True, False, False]
    assert sorted(np.abs(found[-1].structure[3])) == pytest.approx([0, 0, 0.8 * 4.6, 4.6])
    assert_has_its_group(found[-1])


@pytest.mark.parametrize("sizes", [[3, 2, 2, 2], [2, 2, 3, 2]])
def test_sizes_by_site_stay_on_their_sites_wherever_the_group_allows(sizes):
    positions = [[0.5, 0.5, 0.5], [0.5, 0, 0], [0, 0.5, 0], [0, 0, 0.5]]
    cell = with_sizes(3.6 * np.eye(3), positions, [25] * 4, sizes)
    found = orders(cell, 4, 4)
    assert len(found) == len(orders(cell, 4, 4, moments={25: 2}))
    exact = [c for c in found if c.has_requested_sizes]
    assert exact
    for candidate in exact:
        made = as_crystal(candidate.structure)
        assert np.allclose(made.positions, positions)
        assert np.linalg.norm(made.moments, axis=1) == pytest.approx(sizes)
    assert next(c for c in found if c.cell_size == 1).structure[3] == pytest.approx([2.25])


def test_a_moved_group_is_still_the_structures_own():
    cell = mnte().supercell((2, 1, 2))
    sizes = np.random.default_rng(0).choice([2, 3], len(cell.numbers)) * (cell.numbers == 25)
    found = orders(cell, 4, 3, moments=sizes)
    for candidate in found[:: len(found) // 15]:
        assert_has_its_group(candidate)


def test_a_site_without_a_moment_keeps_none():
    found = orders(mnte(), 2, 2, moments=[3, 0, 0, 0])
    assert {c.subgroup_index for c in found} == {2}
    assert found[0].structure[3].tolist() == [3, 0, 0, 0]
    with pytest.raises(SpinSymmetryError, match="max_subgroup_index of at least 2"):
        orders(mnte(), 1, 1, moments=[3, 0, 0, 0])


def test_a_propagation_vector_is_read_in_the_input_cell():
    cubic = nio().supercell([[-1, 1, 1], [1, -1, 1], [1, 1, -1]])
    vector = np.array([0.5, -0.5, 0.5])
    found = next(enumerate_magnetic_orders(cubic, propagation_vector=vector))
    cell = as_crystal(found.structure)
    nickel = cell.positions[cell.numbers == 28] @ cell.lattice @ np.linalg.inv(cubic.lattice)
    wave = np.cos(2 * np.pi * (nickel - nickel[0]) @ vector)
    assert cell.moments[cell.numbers == 28, 2] == pytest.approx(2 * wave)
    several = orders(cubic, 4, 1, propagation_vector=(0, 0, 1))
    assert list(map(numbers_of, several)) == [("noncoplanar", 4, 1, 1)]


def test_a_propagation_vector_of_low_symmetry_still_gets_its_orders():
    first = next(enumerate_magnetic_orders(mnte(), propagation_vector=(1 / 8, 1 / 4, 1 / 2)))
    assert first.cell_size == 8
    assert_has_its_group(first)


def test_a_propagation_vector_is_not_taken_for_its_harmonic():
    first = next(enumerate_magnetic_orders(triangular(), propagation_vector=(0, 0, 2 / 7)))
    cell = as_crystal(first.structure)
    chain = cell.moments[np.argsort(cell.positions[:, 2])]
    assert chain[0] @ chain[1] / 9 == pytest.approx(np.cos(4 * np.pi / 7))


@pytest.mark.parametrize("axis", [0, 2])
def test_a_slab_grows_only_in_its_plane(axis):
    lattice = np.roll(hexagonal(3, 20), axis + 1, axis=0)
    positions = np.roll([[0, 0, 0.02], [1 / 3, 2 / 3, 0.95]], axis + 1, axis=1)
    found = orders(with_sizes(lattice, positions, [25, 52], [3, 0]), 3, 3, slab="auto")
    assert [numbers_of(c) for c in found if c.free_parameters == 1] == [
        ("collinear", 1, 1, 1),
        ("coplanar", 3, 1, 1),
        ("collinear", 2, 3, 1),
        ("coplanar", 3, 3, 1),
    ]
    for candidate in found:
        assert np.allclose(candidate.structure[0][axis], lattice[axis])
        assert_has_its_group(candidate, slab=axis)


def test_moments_too_small_to_analyse_are_warned_of():
    with pytest.warns(SpinSymmetryWarning, match="mag_symprec"):
        structure = orders(mnte(), 1, 1, moments={"Mn": 0.01})[1].structure
    assert SpinSpaceGroupAnalyzer(structure, mag_symprec=1e-3).get_properties().is_altermagnet


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"moments": None}, "no magnetic moments: give the sizes"),
        ({"moments": {"Fe": 4}}, "names Fe, but the structure holds Mn, Te"),
        ({"moments": {"Mn": 4, "TE": 1}}, "names TE"),
        ({"moments": {"Mn": -4}}, "size for Mn"),
        ({"moments": {"Mn": 0}}, "every moment is zero"),
        ({"moments": [1, 2]}, "4 sites"),
        ({"max_cell_size": 0}, "max_cell_size must be"),
        ({"max_subgroup_index": 2.5}, "max_subgroup_index must be"),
        ({"max_orders": 0}, "max_orders must be"),
        ({"kinds": "helical"}, "kinds must be"),
        ({"kinds": []}, "kinds must be"),
        ({"propagation_vector": (0, 0.5)}, "three finite numbers"),
        ({"propagation_vector": (0, 0, 0.1234)}, "does not repeat"),
        ({"propagation_vector": (0, 0, 0.25), "max_cell_size": 2}, "needs 4 primitive cells"),
    ],
)
def test_bad_arguments_are_refused_at_the_call(keywords, message):
    with pytest.raises(SpinSymmetryError, match=message):
        enumerate_magnetic_orders(bare_mnte(), **{"moments": {"Mn": 5}} | keywords)


@pytest.mark.parametrize(
    ("cell", "size", "index"),
    [(nio(), 10**9, 1), (mnte(), 12, 48), (triclinic(3), 24, 4), (triclinic(30), 1, 1)],
)
def test_bounds_that_would_explode_are_refused_at_the_call(cell, size, index):
    with pytest.raises(SizeLimitError, match="leave out both bounds"):
        enumerate_magnetic_orders(cell, max_cell_size=size, max_subgroup_index=index, slab=False)


def test_a_list_that_would_fill_the_memory_ends_in_an_error(monkeypatch):
    monkeypatch.setattr(ranking, "_MAX_ORDERS", 300)
    with pytest.raises(SizeLimitError, match="over 300 magnetic orders"):
        orders(triclinic(20), 4, 4)
    assert len(orders(triclinic(20), 4, 4, max_orders=300)) == 300


@pytest.mark.parametrize(("keywords", "count"), [({}, 50), ({"max_orders": 70}, 70)])
def test_the_default_count_is_of_the_kind_that_was_asked_for(keywords, count):
    found = enumerate_magnetic_orders(mnte(), kinds="noncoplanar", **keywords)
    assert [candidate.kind for candidate in found] == ["noncoplanar"] * count


def test_a_file_name_is_sent_to_the_reader():
    with pytest.raises(SpinSymmetryError, match="read_structure"):
        enumerate_magnetic_orders("Fe2O3.cif", {"Fe": 5})
