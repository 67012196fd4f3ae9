"""Seeded property tests: invariances, closure under noise, a brute-force search and the peers."""

import warnings

import numpy as np
import pytest
import spglib
from crystals import EXAMPLES, bcc, crse, crystal, mn3ir, random_rotation, spiral
from oracles import (
    as_set,
    assert_group,
    assert_keeps,
    brute_force,
    crystal_of_magnetic_group,
    disguised,
    quietly,
    random_texture,
    spatial_key,
    summary,
    triples,
)

from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSymmetryWarning


def crystals(seed, count):
    rng = np.random.default_rng(seed)
    return [*EXAMPLES.values(), *(random_texture(rng) for _ in range(count))]


@pytest.mark.usefixtures("either_path")
@pytest.mark.parametrize("backend", ["moyopy", "spglib"])
def test_the_cell_does_not_matter(backend):
    rng = np.random.default_rng(1)
    for cell in crystals(2, 20):
        expected = summary(cell)
        for multiple in (1, 2, 3):
            other = disguised(cell, rng, multiple)
            analyzer = SpinSpaceGroupAnalyzer(other, backend=backend)
            assert summary(analyzer) == expected
            assert_group(analyzer.get_operations("primitive"))
        assert_group(analyzer.get_operations())
        assert_keeps(analyzer, other)


def test_a_global_spin_rotation_conjugates_the_spin_group():
    rng = np.random.default_rng(3)
    for cell in crystals(4, 30):
        turn = random_rotation(rng) * rng.choice([1, -1])
        before = SpinSpaceGroupAnalyzer(cell)
        after = SpinSpaceGroupAnalyzer(cell._replace(moments=cell.moments @ turn.T))
        assert summary(after)[:-1] == summary(before)[:-1]
        conjugated = turn @ before.get_operations().spin_rotations @ turn.T
        assert np.allclose(after.get_operations().spin_rotations, conjugated)


@pytest.mark.usefixtures("either_path")
def test_against_brute_force():
    compared = 0
    for cell in crystals(5, 40):
        operations = SpinSpaceGroupAnalyzer(cell).get_operations()
        # The brute force needs a reduced basis, which a hexagonal supercell may not have.
        if np.abs(operations.rotations).max() == 1:
            expected = as_set(brute_force(cell), cell.moments)
            assert as_set(triples(operations), cell.moments) == expected
            assert len(operations) == len(expected)
            compared += 1
    assert compared >= 40


@pytest.mark.peer
def test_against_spinspg():
    import spinspg

    compared = 0
    for cell in crystals(6, 30):
        operations = SpinSpaceGroupAnalyzer(cell).get_operations()
        if operations.is_whole_group:
            _, *theirs = quietly(spinspg.get_spin_symmetry, *cell, symprec=0.01, mag_symprec=0.02)
            expected = as_set(zip(*theirs, strict=True), cell.moments)
            assert as_set(triples(operations), cell.moments) == expected
            compared += 1
    assert compared >= 25


def test_magnetic_operations_against_spglib():
    for cell in crystals(7, 40):
        primitive = SpinSpaceGroupAnalyzer(cell).get_primitive_structure()
        ours = SpinSpaceGroupAnalyzer(primitive).get_magnetic_comparison()
        theirs = quietly(spglib.get_magnetic_symmetry_dataset, primitive, symprec=1e-4)
        assert ours.uni_number == theirs.uni_number
        assert sorted(
            zip(
                map(spatial_key, ours.rotations, ours.translations),
                ours.time_reversals < 0,
                strict=True,
            )
        ) == sorted(
            zip(
                map(spatial_key, theirs.rotations, theirs.translations),
                theirs.time_reversals,
                strict=True,
            )
        )


@pytest.mark.parametrize("backend", ["moyopy", "spglib"])
def test_magnetic_group_types_are_recovered(backend):
    rng = np.random.default_rng(8)
    for uni_number in rng.choice(np.arange(1, 1652), 40, replace=False).tolist():
        cell = disguised(crystal_of_magnetic_group(uni_number, rng), rng)
        found = SpinSpaceGroupAnalyzer(cell, backend=backend).get_magnetic_comparison()
        assert found.uni_number == uni_number


@pytest.mark.usefixtures("either_path")
@pytest.mark.parametrize("noise", [0.004, 0.011, 0.014, 0.02])
def test_noisy_moments_give_a_group(noise):
    rng = np.random.default_rng(9)
    tightened = 0
    for cell in crystals(10, 15):
        cell = cell.supercell((2, 1, 1))
        noisy = cell.noisy(rng, moments=noise * (np.abs(cell.moments).max() > 0))
        analyzer = SpinSpaceGroupAnalyzer(noisy)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SpinSymmetryWarning)
            group = analyzer.get_spin_space_group()
        assert_group(analyzer.get_operations())
        assert_group(analyzer.get_operations("primitive"))
        assert_keeps(analyzer, noisy)
        assert len(caught) == (group.mag_symprec < 0.02)
        if caught:
            tightened += 1
            assert f"{group.mag_symprec:g}" in str(caught[0].message)
            again = SpinSpaceGroupAnalyzer(noisy, mag_symprec=group.mag_symprec)
            assert again.get_spin_space_group() == group
        if noise < 0.005:
            assert summary(analyzer) == summary(cell)
    assert (tightened > 0) == (noise > 0.005)


@pytest.mark.usefixtures("either_path")
@pytest.mark.filterwarnings("ignore::pmg_spinspg.SpinSymmetryWarning")
@pytest.mark.parametrize("backend", ["moyopy", "spglib"])
@pytest.mark.parametrize("noise", [0.002, 0.006, 0.012])
def test_noisy_positions_give_a_group(noise, backend):
    rng = np.random.default_rng(11)
    for cell in crystals(12, 10):
        noisy = cell.supercell((1, 2, 1)).noisy(rng, positions=noise)
        analyzer = SpinSpaceGroupAnalyzer(noisy, backend=backend)
        assert_group(analyzer.get_operations("primitive"))
        if noise < 0.0025:
            assert summary(analyzer) == summary(cell)
            assert_keeps(analyzer, noisy)


def test_a_supercell_says_when_it_hides_rotations():
    analyzer = SpinSpaceGroupAnalyzer(bcc().supercell((2, 1, 1)))
    operations = analyzer.get_operations()
    assert (len(operations), operations.is_whole_group) == (16 * 4, False)
    assert 'cell="primitive"' in str(operations)
    assert len(analyzer.get_operations("primitive")) == 48
    assert analyzer.get_operations("primitive").is_whole_group


def test_the_same_input_gives_the_same_output():
    first, second = (SpinSpaceGroupAnalyzer(crse()).get_operations() for _ in range(2))
    assert first == second
    assert (first.spin_rotations == second.spin_rotations).all()


def test_representatives_carry_no_spin_only_part():
    rng = np.random.default_rng(13)
    collinear = SpinSpaceGroupAnalyzer(disguised(bcc(2, -2), rng)).get_operations()
    assert {tuple(w.ravel()) for w in collinear.spin_rotations} == {
        tuple(np.eye(3).ravel()),
        tuple(-np.eye(3).ravel()),
    }
    coplanar = SpinSpaceGroupAnalyzer(disguised(spiral(5), rng)).get_operations()
    assert np.allclose(np.linalg.det(coplanar.spin_rotations), 1)


def test_a_loose_angle_tolerance_still_gives_orthogonal_rotations():
    sheared = bcc()._replace(lattice=2.87 * np.array([[1, 0.03, 0], [0, 1, 0], [0, 0, 1]]))
    assert summary(sheared)[2] < 229
    for backend in ("moyopy", "spglib"):
        analyzer = SpinSpaceGroupAnalyzer(sheared, symprec=0.1, angle_tolerance=5, backend=backend)
        rotations = analyzer.get_spin_point_group().rotations
        assert len(rotations) == 48
        assert np.allclose(rotations @ rotations.swapaxes(1, 2), np.eye(3), atol=1e-12)


def test_a_weak_canting_gives_one_magnetic_group_in_any_frame():
    weak = 0.0085
    moments = [[weak, weak, 2], [-weak, -weak, 2]]
    cell = crystal(np.diag([6, 3, 4]), [[0, 0, 0], [0.5, 0, 0]], [26, 26], moments)
    expected, rng = summary(cell, mag_symprec=1e-4), np.random.default_rng(14)
    for _ in range(20):
        with pytest.warns(SpinSymmetryWarning, match="for the magnetic group"):
            assert summary(disguised(cell, rng)) == expected


@pytest.mark.filterwarnings("ignore::pmg_spinspg.SpinSymmetryWarning")
def test_a_tolerance_as_small_as_the_rounding_still_gives_a_group():
    rng = np.random.default_rng(15)
    for _ in range(30):
        cell = disguised(mn3ir(), rng)
        rounded = cell._replace(moments=cell.moments.round(10))
        assert_group(SpinSpaceGroupAnalyzer(rounded, mag_symprec=1e-10).get_operations())


@pytest.mark.filterwarnings("ignore::pmg_spinspg.SpinSymmetryWarning")
def test_a_faint_cone_has_no_plane_in_any_frame():
    rng = np.random.default_rng(16)
    cell = spiral(3, cone=2.0, size=0.011)
    assert {summary(disguised(cell, rng)) for _ in range(30)} == {summary(cell, mag_symprec=1e-4)}
