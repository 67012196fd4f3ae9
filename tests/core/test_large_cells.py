"""Cells large enough for the near-linear paths. Their speed is measured in benchmarks/."""

import tracemalloc

import numpy as np
import pytest
from crystals import bcc, crse, crystal, mnf2, spiral
from oracles import assert_group, summary

from pmg_spinspg import SizeLimitError, SpinSpaceGroupAnalyzer, SpinSymmetryWarning


def simple_cubic(side):
    return crystal(2.5 * np.eye(3), [[0, 0, 0]], [26], [[0, 0, 2]]).supercell([side] * 3)


@pytest.mark.parametrize("backend", ["moyopy", "spglib"])
def test_a_noisy_supercell(backend):
    rng = np.random.default_rng(0)
    cell = crse().supercell((5, 5, 4)).noisy(rng, positions=0.003, moments=0.006)
    analyzer = SpinSpaceGroupAnalyzer(cell.sites(rng.permutation(1200)), backend=backend)
    assert summary(analyzer) == summary(crse())
    assert len(analyzer.get_operations()) == 7200
    assert_group(analyzer.get_operations())


@pytest.mark.parametrize("site", [0, 501])
def test_a_vacancy(site):
    cell = bcc(2, -2).supercell((8, 8, 8))
    assert summary(cell.sites(np.arange(1024) != site))[:-1] == ("collinear", 48, 221, 221, 1, 1)


@pytest.mark.parametrize("site", [0, 333])
def test_one_site_moved_or_one_moment_changed(site):
    cell = simple_cubic(9)
    cell.moments[site] *= 1.02
    assert summary(cell)[:-1] == ("collinear", 48, 221, 221, 1, 1)
    cell = simple_cubic(9)
    cell.positions[site, 2] += 0.03 / 22.5
    assert summary(cell)[:-1] == ("collinear", 8, 99, 99, 1, 1)


def test_random_moments():
    cell = simple_cubic(10)
    moments = np.random.default_rng(1).normal(size=(1000, 3))
    moments /= np.linalg.norm(moments, axis=1, keepdims=True)
    assert summary(cell._replace(moments=moments)) == ("noncoplanar", 1, 1, 1, 1, 1, "1.1")


def test_a_hedgehog_lattice():
    cell = simple_cubic(12)
    cell = cell._replace(moments=2 * np.sin(2 * np.pi * (cell.positions + 1 / 24)))
    assert summary(cell)[:-1] == ("noncoplanar", 384, 221, 47, 6, 8)


def test_a_slow_modulation_is_no_translation():
    """Neighbours differ by less than the tolerance, but the wave as a whole does not."""
    wave = np.cos(2 * np.pi * np.arange(600) / 600)
    cell = spiral(600)._replace(moments=np.outer(2 + 0.5 * wave, [0, 0, 1]))
    with pytest.warns(SpinSymmetryWarning, match="mag_symprec was tightened"):
        assert summary(cell)[:-1] == ("collinear", 16, 123, 123, 1, 1)


def test_position_noise_above_the_tolerance_leaves_only_the_identity():
    cell = simple_cubic(8).noisy(np.random.default_rng(2), positions=0.007)
    assert (summary(cell)[1], summary(cell, symprec=0.02)[1]) == (1, 48)


def test_a_slow_modulation_of_positions_is_no_translation():
    cell = spiral(600)._replace(moments=np.tile([0, 0, 2.0], (600, 1)))
    cell.positions[:, 0] += 0.1 * np.cos(2 * np.pi * np.arange(600) / 600) / 3
    with pytest.warns(SpinSymmetryWarning, match="^symprec was tightened"):
        assert summary(cell)[1:3] == (8, 51)


@pytest.mark.parametrize("side", [7, 8])
@pytest.mark.parametrize("seed", range(3))
def test_a_defect_barely_above_the_tolerance_amid_noise(side, seed):
    cell = simple_cubic(side)
    cell.positions[100, 2] += 0.018 / (2.5 * side)
    assert summary(cell.noisy(np.random.default_rng(seed), positions=0.004))[1:3] == (8, 99)


@pytest.mark.parametrize(("excess", "order"), [(0.018, 48), (0.022, 1)])
def test_moments_of_three_values_either_side_of_the_tolerance(excess, order):
    cell = simple_cubic(10)
    corners = excess * np.array([[0, 0, 0], [0, 0, 1], [0.4, 0, 0.5]])
    cell.moments[:] += corners[np.random.default_rng(3).choice(3, 1000, p=[0.8, 0.1, 0.1])]
    assert summary(cell)[1] == order


def test_a_random_alloy():
    cell = simple_cubic(10)._replace(numbers=np.random.default_rng(4).choice([26, 27], 1000))
    assert summary(cell)[1] == 1


def test_nothing_grows_as_operations_times_sites():
    cell = spiral(5000)
    SpinSpaceGroupAnalyzer(spiral(500)).get_operations()
    tracemalloc.start()
    operations = SpinSpaceGroupAnalyzer(cell).get_operations()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(operations) == 80_000
    assert peak < len(operations) * 5000 / 10


def test_size_limits():
    with pytest.raises(SizeLimitError, match="250,001 sites; the limit is 250,000"):
        SpinSpaceGroupAnalyzer(spiral(250_001))
    with pytest.raises(SizeLimitError, match="get_site_permutation for"):
        SpinSpaceGroupAnalyzer(mnf2().supercell((12, 12, 12))).get_site_permutations()
