"""The list is complete, holds each order once, and each structure has just its group."""

import itertools
from collections import Counter

import numpy as np
import pytest
from bare_crystals import (
    PARENTS,
    assert_has_its_group,
    nio,
    numbers_of,
    orders,
    triangular,
    triclinic,
)
from crystals import crse, triple_q
from oracles import disguised
from order_oracles import Fingerprints, as_crystal, supercells

from pmg_spinspg import SpinSpaceGroupAnalyzer, enumerate_magnetic_orders
from pmg_spinspg.structures.candidates import signs


def test_mnte_has_three_families_in_its_own_cell():
    found = orders(PARENTS["MnTe"], 1, 1)
    assert [(c.kind, c.free_parameters) for c in found] == [
        ("collinear", 1),
        ("collinear", 1),
        ("coplanar", 2),
    ]
    assert found[0].structure[3].tolist() == [4.6, 4.6, 0, 0]
    assert found[1].structure[3].tolist() == [4.6, -4.6, 0, 0]


@pytest.mark.parametrize(
    ("name", "size", "index"),
    [("MnTe", 3, 72), ("NiO", 4, 192), ("two sublattices", 2, 3), ("screw", 2, 6), ("Mn3Ir", 2, 4)],
)
def test_collinear_orders_are_those_of_a_brute_force_search(name, size, index):
    fingerprint = Fingerprints(PARENTS[name], size)
    found = [
        (round(fingerprint(as_crystal(c.structure)), 6), (c.cell_size, c.subgroup_index))
        for c in orders(PARENTS[name], size, index, kinds="collinear")
        if c.has_requested_sizes
    ]
    assert sorted(found) == sorted(fingerprint.collinear_orders(index).items())


@pytest.mark.parametrize("name", PARENTS)
def test_each_structure_has_exactly_its_group_and_is_far_from_any_other(name):
    fingerprint, found = Fingerprints(PARENTS[name], 3), orders(PARENTS[name], 3, 4)
    for candidate in found[:: len(found) // 8 + 1]:
        assert_has_its_group(candidate, mag_symprec=0.1)
        assert SpinSpaceGroupAnalyzer(candidate.structure).get_stability().is_stable
        cell = as_crystal(candidate.structure)
        assert len(cell.numbers) == candidate.cell_size * len(PARENTS[name].numbers)
        assert len(fingerprint.domains(cell)) == candidate.subgroup_index


@pytest.mark.parametrize("name", ["MnF2", "two sublattices"])
def test_every_relative_sign_comes_once(name):
    """Where only sizes are free, the directions and the sublattices tell an order."""
    fingerprint, reached, flipped = Fingerprints(PARENTS[name], 2), Counter(), set()
    for candidate in orders(PARENTS[name], 2, 2, kinds=("coplanar", "noncoplanar"))[:60]:
        cell = as_crystal(candidate.structure)
        orbits = SpinSpaceGroupAnalyzer(cell).get_equivalent_sites()
        leaders = np.unique(orbits[cell.moments.any(axis=1)])
        if len(leaders) == candidate.free_parameters and candidate.has_requested_sizes:
            reached[round(fingerprint(cell), 6)] += 1
            moments = cell.moments * np.where(orbits == leaders[-1], -1, 1)[:, None]
            domains = fingerprint.domains(cell._replace(moments=moments))
            if len(domains) == candidate.subgroup_index:
                flipped.add(round(domains[-1], 6))
    everything = {
        round(fingerprint(as_crystal(c.structure)), 6) for c in orders(PARENTS[name], 2, 2)
    }
    assert set(reached.values()) == {1}
    assert flipped
    assert flipped <= everything


@pytest.mark.parametrize(("name", "size"), [("NiO", 3), ("MnTe", 2), ("triangular", 3)])
def test_the_group_of_any_arrangement_is_a_candidate(name, size):
    rng, parent = np.random.default_rng(1), PARENTS[name]
    palette = np.array([[2, 0, 0], [0, 2, 0], [0, 0, 2], [1, 1, 1], [1, -1, 1], [1, 0, 0]])
    keys = {candidate.group_type.key for candidate in orders(parent, size, 500)}
    matrices = list(supercells(size))
    for _ in range(15):
        cell = parent.supercell(matrices[rng.integers(len(matrices))])
        count = len(cell.numbers)
        moments = palette[rng.integers(rng.integers(1, 7), size=count)]
        moments = moments * rng.choice([1, -1], (count, 1)) * cell.moments.any(axis=1)[:, None]
        analyzer = SpinSpaceGroupAnalyzer(cell._replace(moments=moments))
        assert analyzer.get_spin_space_group_type().key in keys


def test_famous_orders_are_among_the_defaults():
    def keys(cell):
        return (candidate.group_type.key for candidate in enumerate_magnetic_orders(cell))

    for measured in (crse(), triple_q(), PARENTS["Mn3Ir"], PARENTS["MnF2"]):
        assert SpinSpaceGroupAnalyzer(measured).get_spin_space_group_type().key in keys(measured)
    found = [(c.kind, c.group.family_number, c.cell_size) for c in enumerate_magnetic_orders(nio())]
    assert ("collinear", 166, 2) in found[:10]
    found = [numbers_of(c) for c in enumerate_magnetic_orders(triangular())]
    assert ("coplanar", 3, 1, 1) in found[:10]


@pytest.mark.parametrize("name", ["MnTe", "two sublattices", "screw"])
def test_the_sequence_does_not_depend_on_the_input_cell(name):
    other = disguised(PARENTS[name], np.random.default_rng(2), multiple=2)
    found = orders(other, 2, 2)
    assert list(map(numbers_of, found)) == list(map(numbers_of, orders(PARENTS[name], 2, 2)))
    for candidate in found[:: len(found) // 5]:
        assert_has_its_group(candidate)
        cell = as_crystal(candidate.structure)
        assert np.linalg.det(cell.lattice) > 0
        # Each site is one of the input's, up to the crystal's own translations.
        steps = (cell.positions @ cell.lattice)[:, None] - other.positions @ other.lattice
        steps = steps @ np.linalg.inv(other.lattice)
        nearest = np.abs(steps - np.rint(steps)).max(axis=2)
        assert nearest.min(axis=1).max() < 1e-8
        assert (other.numbers[nearest.argmin(axis=1)] == cell.numbers).all()


def test_narrower_bounds_and_kinds_keep_the_sequence():
    cell, fingerprint = PARENTS["MnTe"], Fingerprints(PARENTS["MnTe"], 3)
    wide = [
        c for c in orders(cell, 3, 3) if c.cell_size < 3 > c.subgroup_index and c.kind == "coplanar"
    ]
    narrow = orders(cell, 2, 2, kinds=["coplanar"])
    for first, second in zip(wide, narrow, strict=True):
        assert fingerprint(as_crystal(first.structure)) == fingerprint(as_crystal(second.structure))


def test_the_first_of_endless_orders_come_without_the_rest():
    cell = triclinic(20)
    found = list(itertools.islice(enumerate_magnetic_orders(cell, max_cell_size=4), 20))
    assert found[0].structure[3].tolist() == [3] * 20
    assert len({str(c.structure) for c in found}) == 20
    assert len(list(enumerate_magnetic_orders(triclinic(40)))) == 50


def test_more_signs_than_are_sorted_together_still_come_once_each():
    found = orders(triclinic(12), 1, 1, kinds="collinear")
    assert (
        len({(c.structure[3] * c.structure[3][0]).tobytes() for c in found}) == len(found) == 2**11
    )


def test_many_signs_that_symmetry_relates_still_come_once_each(monkeypatch):
    cell = PARENTS["two sublattices"]
    fingerprint = Fingerprints(cell, 2)

    def marks():
        found = orders(cell, 2, 3, kinds=("collinear", "coplanar"))
        fixed = (c for c in found if c.has_requested_sizes and c.kind == "collinear")
        return len(found), sorted(round(fingerprint(as_crystal(c.structure)), 6) for c in fixed)

    expected = marks()
    monkeypatch.setattr(signs, "_SORTED_SIGNS", 1)
    assert marks() == expected


def test_a_distorted_supercell_gets_its_neel_order_first_however_it_is_numbered():
    rng = np.random.default_rng(0)
    grid = np.indices((4, 2, 2)).reshape(3, -1).T
    positions = (grid + rng.normal(scale=0.02, size=grid.shape)) / (4, 2, 2)

    def first_signs(sites):
        cell = (np.diag([12, 6, 6]), positions[sites], [26] * 16)
        found = enumerate_magnetic_orders(cell, {"Fe": 1}, max_cell_size=1, kinds="collinear")
        moments = [c.structure[3][sites.argsort()] for c in itertools.islice(found, 10)]
        return [(each * each[0]).tolist() for each in moments]

    found = first_signs(np.arange(16))
    assert found[:2] == [[1] * 16, ((-1) ** grid.sum(axis=1)).tolist()]
    assert first_signs(rng.permutation(16)) == found
