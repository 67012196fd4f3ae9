"""Flags and "auto" on model crystals, whose answer without noise is known."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from crystals import EXAMPLES, bcc, crse, crystal, mn3ir, mnf2, mnte, random_rotation

from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSymmetryError, SpinSymmetryWarning

AUTO = {"symprec": "auto", "mag_symprec": "auto"}
NAMES = ("kind", "order", "family_number", "maximal_subgroup_number", "k_index", "bns_number")


def dataset_of(cell, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SpinSymmetryWarning)
        return SpinSpaceGroupAnalyzer(tuple(cell), **keywords).get_dataset()


def names(dataset):
    return [getattr(dataset, name) for name in NAMES]


def shaken(cell, positions, moments, lattice=0.0, seed=0):
    """With Gaussian noise on every component."""
    rng = np.random.default_rng(seed)
    steps = rng.normal(0, positions, cell.positions.shape) @ np.linalg.inv(cell.lattice)
    return cell._replace(
        lattice=cell.lattice + rng.normal(0, lattice, (3, 3)),
        positions=cell.positions + steps,
        moments=cell.moments + rng.normal(0, moments, cell.moments.shape),
    )


def as_scalars(cell):
    return cell._replace(moments=cell.moments[:, 2])


def framework(moment_gap=0.0, shift=0.0):
    """Two square units that a translation with a spin flip relates, but for their ligands."""
    square = np.array([[0.24, 0.05, 0], [-0.05, 0.24, 0], [-0.24, -0.05, 0], [0.05, -0.24, 0]])
    stretch = 1 + shift / 2 * np.array([1, -1, 1, -1])[:, None]
    ligands = np.vstack([square * stretch, square * (2 - stretch) + [0.5, 0.5, 0]])
    pair = [0.04, 0.04 + moment_gap]
    moments = [2.5, -2.5, *np.negative(pair * 2), *pair[::-1] * 2]
    positions = [[0, 0, 0], [0.5, 0.5, 0], *ligands]
    return crystal(np.diag([8, 8, 4]), positions, [24, 24] + [8] * 8, moments)


@pytest.mark.parametrize("name", EXAMPLES)
def test_exact_crystals_are_stable_and_auto_keeps_the_defaults(name):
    cell = tuple(EXAMPLES[name])
    stability = SpinSpaceGroupAnalyzer(cell).get_dataset().stability
    assert (stability.is_stable, stability.alternatives, stability.warning) == (True, (), None)
    assert max(stability.position_misfit, stability.moment_misfit) < 1e-6
    auto = dataset_of(cell, **AUTO)
    assert (auto.symprec, auto.mag_symprec) == (0.01, 0.02)


@pytest.mark.parametrize("cell", [mnte(), mnf2(), crse(), mn3ir(), mnte().supercell([2, 2, 1])])
@pytest.mark.parametrize("noise", [(0.005, 0.02), (0, 0.02), (0.01, 0), (0.004, 0.015, 0.004)])
def test_noise_is_flagged_and_auto_sees_through_it(cell, noise):
    clean, noisy = dataset_of(cell), shaken(cell, *noise)
    default, auto = dataset_of(noisy), dataset_of(noisy, **AUTO)
    assert names(default) != names(clean) == names(auto)
    assert not default.is_stable
    # The stages of the collapse are no alternatives.
    (other,) = default.stability.alternatives
    assert (other.relation, other.fits_noise, other.ordering) == ("larger", True, clean.ordering)
    assert clean.ordering in default.warnings[-1]
    for found in (other, auto):
        again = dataset_of(noisy, symprec=found.symprec, mag_symprec=found.mag_symprec)
        assert names(again) == names(clean)
        assert again.is_stable


@pytest.mark.parametrize("seed", range(5))
def test_noise_within_the_tolerances_is_no_cause_for_doubt(seed):
    for cell in (mnte(), crse(), as_scalars(mnf2().supercell([1, 1, 2]))):
        noisy = shaken(cell, 0.0005, 0.001, seed=seed)
        stability = SpinSpaceGroupAnalyzer(tuple(noisy)).get_stability()
        assert stability.is_stable
        assert 1e-4 < stability.position_misfit < 0.003
        assert 1e-4 < stability.moment_misfit < 0.006


def test_the_misfit_is_how_far_symmetrizing_moves_the_input():
    noisy = shaken(crse(), 0.001, 0.002)
    analyzer = SpinSpaceGroupAnalyzer(tuple(noisy))
    moved = (analyzer.get_symmetrized_structure()[1] - noisy.positions) @ noisy.lattice
    farthest = np.linalg.norm(moved, axis=1).max()
    assert analyzer.get_stability().position_misfit == pytest.approx(farthest, abs=1e-8)
    unequal = SpinSpaceGroupAnalyzer(tuple(bcc(2, -2.01))).get_stability()
    assert unequal.moment_misfit == pytest.approx(0.005)


def test_sublattices_that_differ_by_a_few_percent_may_be_an_antiferromagnet():
    analyzer = SpinSpaceGroupAnalyzer(tuple(bcc(1.89, -1.97)))
    for call in (analyzer.get_properties, analyzer.get_dataset):
        with pytest.warns(SpinSymmetryWarning, match="antiferromagnet at symprec=0.01") as caught:
            assert call().ordering == "ferrimagnet"
        assert caught[0].filename == __file__
    assert dataset_of(bcc(1.89, -1.97), **AUTO).ordering == "antiferromagnet"
    for keywords in ({}, AUTO):
        clear = dataset_of(bcc(2.2, -1.9), **keywords)
        assert (clear.ordering, clear.is_stable) == ("ferrimagnet", True)


@pytest.mark.parametrize(
    "cell",
    [
        framework(moment_gap=0.003),
        framework(moment_gap=0.016),
        framework(shift=0.004),
        shaken(framework(moment_gap=0.015).supercell([1, 1, 2]), 0.0003, 0.0007),
        shaken(framework(moment_gap=0.015).supercell([4, 4, 3]), 0.0003, 0.0007),
    ],
)
def test_ligands_that_break_the_spin_flip_translation_make_an_altermagnet(cell):
    for mag_symprec in (0.02, 0.1):
        default = dataset_of(cell, mag_symprec=mag_symprec)
        other = default.stability.alternatives[0]
        assert (default.ordering, other.relation) == ("antiferromagnet", "smaller")
        assert "altermagnet (d-wave)" in default.warnings[-1]
    assert dataset_of(cell, **AUTO).ordering == "altermagnet"


def test_the_last_printed_digit_and_a_clear_difference_raise_no_doubt():
    assert dataset_of(framework(moment_gap=0.001)).is_stable
    clear = dataset_of(framework(moment_gap=0.06))
    assert (clear.ordering, clear.is_stable) == ("altermagnet", True)


@pytest.mark.parametrize(
    "ligands",
    [
        # A translation holds in a subgroup of the altermagnet's size, a little better than all.
        [-40, -49, -40, -49, 48, 41, 48, 41],
        [-40, -55, -40, -55, 56, 39, 55, 41],
        # The gap is only four times the last digit.
        [-40, -44, -41, -44, 45, 40, 44, 41],
    ],
)
def test_a_weak_altermagnet_shows_through_rounded_ligand_moments(ligands):
    cell = framework()._replace(moments=np.array([2500, -2500, *ligands]) / 1000)
    assert dataset_of(cell).stability.alternatives[0].ordering == "altermagnet"
    assert dataset_of(cell, **AUTO).ordering == "altermagnet"


@pytest.mark.parametrize(
    ("up", "down", "is_flagged"), [(1.9, 2.03, True), (4.4, 4.56, True), (1.9, 2.3, False)]
)
def test_sublattices_within_a_tenth_of_each_other_may_be_meant_as_equal(up, down, is_flagged):
    cell = (2.88 * np.eye(3), [[0, 0, 0], [0.5, 0.5, 0.5]], [26, 26], [up, -down])
    others = dataset_of(cell).stability.alternatives
    assert [other.ordering for other in others] == ["antiferromagnet"] * is_flagged


def test_a_distortion_that_just_misses_is_named_but_not_taken_for_noise():
    cell = mnf2()
    strained = cell._replace(lattice=cell.lattice * [[1.004], [1], [1]])
    default = dataset_of(strained)
    other = default.stability.alternatives[0]
    assert (default.family_number, other.family_number, other.fits_noise) == (58, 136, False)
    assert dataset_of(strained, **AUTO).family_number == 58


def test_a_tilt_puts_only_the_answers_with_spin_orbit_coupling_in_doubt():
    analyzer = SpinSpaceGroupAnalyzer(tuple(as_scalars(mnf2())), spin_axis=(0.005, 0, 1))
    analyzer.get_tensor_form("anomalous_hall")
    analyzer.get_spin_space_group_type()
    with pytest.warns(SpinSymmetryWarning, match="136.499, Hall effect forbidden"):
        assert analyzer.get_properties().hall_with_soc
    with pytest.warns(SpinSymmetryWarning, match="136.499"):
        analyzer.get_tensor_form("anomalous_hall", soc=True)


def test_noise_alone_is_no_magnet_but_a_weak_order_is():
    cell = mnf2().supercell([1, 1, 2])
    noise = shaken(cell._replace(moments=0 * cell.moments), 0, 0.015)
    assert dataset_of(noise).kind != "nonmagnetic" == dataset_of(noise, **AUTO).kind
    weak = cell._replace(moments=cell.moments / 460)
    assert dataset_of(weak).kind == "nonmagnetic"
    assert dataset_of(weak, **AUTO).ordering == "altermagnet"


def test_a_large_noisy_cell_and_a_noisy_layer():
    large = shaken(mnte().supercell([6, 6, 6]), 0.003, 0.01)
    assert names(dataset_of(large, **AUTO)) == names(dataset_of(mnte()))
    layer = framework(moment_gap=0.2)._replace(lattice=np.diag([8, 8, 20]))
    clean, noisy = dataset_of(layer, slab="c"), shaken(layer, 0.005, 0.01)
    assert not dataset_of(noisy, slab="c").is_stable
    assert names(dataset_of(noisy, slab="c", **AUTO)) == names(clean)


@pytest.mark.parametrize("backend", ["moyopy", "spglib"])
def test_auto_does_not_depend_on_the_frame_or_the_backend(backend):
    noisy, turn = shaken(crse(), 0.004, 0.02), random_rotation(np.random.default_rng(1))
    turned = noisy._replace(lattice=noisy.lattice @ turn.T, moments=noisy.moments @ turn.T)
    assert names(dataset_of(turned, backend=backend, **AUTO)) == names(dataset_of(crse()))


def test_auto_is_recorded_and_stored():
    analyzer = SpinSpaceGroupAnalyzer(tuple(shaken(mnte(), 0, 0.02)), 0.005, "auto")
    dataset = analyzer.get_dataset()
    assert (dataset.symprec, dataset.symprec_is_auto) == (0.005, False)
    assert dataset.mag_symprec_is_auto
    assert dataset.mag_symprec == dataset.mag_symprec_used > 0.02
    assert analyzer.as_dict()["mag_symprec"] == "auto"
    assert SpinSpaceGroupAnalyzer.from_dict(analyzer.as_dict()).get_dataset() == dataset
    assert analyzer.scan_tolerances([], []).mag_symprec == dataset.mag_symprec
    with pytest.raises(SpinSymmetryError, match="or \"auto\", not 'Auto'"):
        SpinSpaceGroupAnalyzer(tuple(mnte()), "Auto")


@pytest.mark.parametrize("cell", [crse(), mnf2().supercell([2, 1, 1]), bcc(1.89, -1.97)])
def test_the_dataset_is_stored_whole_and_does_not_depend_on_the_order_of_calls(cell):
    dataset, analyzer = dataset_of(cell), SpinSpaceGroupAnalyzer(tuple(cell))
    assert type(dataset).from_dict(dataset.as_dict()) == dataset
    assert analyzer.get_spin_space_group() == dataset.group
    assert analyzer.get_stability() == dataset.stability
    assert str(dataset.stability) in str(dataset)


@pytest.mark.parametrize(
    ("case", "found", "likely"),
    [
        ("verdict-noisy-antiferromagnet", "ferrimagnet", "antiferromagnet"),
        ("verdict-weak-altermagnet", "antiferromagnet", "altermagnet"),
    ],
)
def test_calculations_whose_verdict_hangs_on_the_tolerance(case, found, likely):
    folder, keywords = Path(__file__).parents[1] / "cases" / case, {"magmoms": "final"}
    analyzer = SpinSpaceGroupAnalyzer.from_file(folder, slab=False, **keywords)
    with pytest.warns(SpinSymmetryWarning, match=likely):
        dataset = analyzer.get_dataset()
    assert (dataset.ordering, dataset.is_stable) == (found, False)
    with warnings.catch_warnings(action="ignore"):
        auto = SpinSpaceGroupAnalyzer.from_file(folder, **keywords, **AUTO).get_dataset()
    assert auto.ordering == likely
