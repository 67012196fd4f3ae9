"""Spin rotations that no crystal has, and the names of their groups."""

import itertools

import numpy as np
import pytest
from crystals import EXAMPLES, crystal, random_rotation, spiral
from oracles import assert_group, assert_keeps, summary
from scipy.spatial.transform import Rotation

from pmg_spinspg import SpinSpaceGroupAnalyzer
from pmg_spinspg.groups.identify import point_group_symbol


@pytest.mark.parametrize(("period", "turns"), [(5, 1), (5, 2), (7, 1), (7, 3), (200, 1), (200, 77)])
@pytest.mark.parametrize("noise", [0, 0.003])
def test_spirals(period, turns, noise):
    cell = spiral(period, turns).noisy(np.random.default_rng(period), moments=noise)
    analyzer = SpinSpaceGroupAnalyzer(cell)
    assert summary(analyzer)[:-1] == ("coplanar", 16 * period, 123, 99, 2, period)
    shifts = analyzer.get_spin_space_group().spin_translations
    angles = 2 * np.pi * turns * shifts.translations[:, 2]
    exact = Rotation.from_rotvec(np.outer(angles, analyzer.get_spin_only_group().axis))
    assert np.allclose(shifts.spin_rotations, exact.as_matrix(), atol=1e-9)
    point = analyzer.get_spin_point_group()
    assert point.spin_order == 4 * period
    assert point.spin_symbol == (f"-{2 * period}m2" if period % 2 else f"{period}/mmm")
    assert_group(analyzer.get_operations())
    assert_keeps(analyzer, cell)


def test_a_spiral_finer_than_the_tolerance_is_still_a_spiral():
    assert summary(spiral(1000, size=1.0))[:-1] == ("coplanar", 16000, 123, 99, 2, 1000)


def test_a_cone():
    analyzer = SpinSpaceGroupAnalyzer(spiral(7, cone=0.8))
    assert summary(analyzer)[:-1] == ("noncoplanar", 112, 123, 99, 2, 7)
    assert analyzer.get_spin_point_group().spin_symbol == "7m"


def icosahedral_moments():
    golden = (1 + 5**0.5) / 2
    signs = list(itertools.product((1, -1), repeat=2))
    return np.array([np.roll([0, a, b * golden], n) for n in range(3) for a, b in signs])


def test_moments_on_an_icosahedron():
    """A hedgehog keeps only what the cubic lattice and the icosahedron share: m-3."""
    moments = icosahedral_moments()
    cell = crystal(9 * np.eye(3), moments / 9, [26] * 12, moments)
    analyzer = SpinSpaceGroupAnalyzer(cell)
    assert summary(analyzer)[:-1] == ("noncoplanar", 24, 200, 1, 24, 1)
    assert analyzer.get_spin_point_group().spin_symbol == "m-3"


@pytest.mark.parametrize("noise", [0, 0.003])
def test_the_fivefold_rotations_of_an_icosahedron(noise):
    """Its ten off-axis vertices in turn along a chain: each step is the rotoinversion -5."""
    vertices = icosahedral_moments()
    step = -Rotation.from_rotvec(
        2 * np.pi / 5 * vertices[0] / np.linalg.norm(vertices[0])
    ).as_matrix()
    moments = np.array([np.linalg.matrix_power(step, n) @ vertices[4] for n in range(10)])
    assert np.abs(moments[:, None] - vertices).sum(axis=2).min(axis=1).max() < 1e-12
    cell = spiral(10)._replace(moments=moments).noisy(np.random.default_rng(0), moments=noise)
    analyzer = SpinSpaceGroupAnalyzer(cell)
    point = analyzer.get_spin_point_group()
    assert (point.translation_spin_symbol, point.spin_symbol, point.spin_order) == ("-5", "-5m", 20)
    assert_group(analyzer.get_operations())
    assert_keeps(analyzer, cell)


def _generated(*generators):
    elements = [np.eye(3)]
    for element in elements:
        for generator in generators:
            product = generator @ element
            if np.abs(np.array(elements) - product).max(axis=(1, 2)).min() > 1e-8:
                elements.append(product)
    return np.array(elements)


def _turn(fold):
    return Rotation.from_rotvec([0, 0, 2 * np.pi / fold]).as_matrix()


TWO_X, INVERSION = np.diag([1.0, -1, -1]), -np.eye(3)
T, O_, I_ = (Rotation.create_group(name).as_matrix() for name in "TOI")


@pytest.mark.parametrize(
    ("symbol", "order", "generators"),
    [
        ("1", 1, []),
        ("-1", 2, [INVERSION]),
        ("m", 2, [-TWO_X]),
        ("2/m", 4, [TWO_X, INVERSION]),
        ("222", 4, [_turn(2), TWO_X]),
        ("mm2", 4, [_turn(2), -TWO_X]),
        ("mmm", 8, [_turn(2), TWO_X, INVERSION]),
        ("4", 4, [_turn(4)]),
        ("-4", 4, [-_turn(4)]),
        ("-42m", 8, [-_turn(4), TWO_X]),
        ("4mm", 8, [_turn(4), -TWO_X]),
        ("-3", 6, [-_turn(3)]),
        ("32", 6, [_turn(3), TWO_X]),
        ("-6", 6, [-_turn(6)]),
        ("-6m2", 12, [-_turn(6), TWO_X]),
        ("622", 12, [_turn(6), TWO_X]),
        ("5m", 10, [_turn(5), -TWO_X]),
        ("-7m", 28, [-_turn(7), TWO_X]),
        ("-82m", 16, [-_turn(8), TWO_X]),
        ("12/mmm", 48, [_turn(12), TWO_X, INVERSION]),
        ("23", 12, T),
        ("m-3", 24, [*T, INVERSION]),
        ("432", 24, O_),
        ("-43m", 24, [*T, -_turn(4)]),
        ("m-3m", 48, [*T, _turn(4), INVERSION]),
        ("235", 60, I_[::7]),
        ("m-3-5", 120, [*I_[::7], INVERSION]),
    ],
)
def test_point_group_names(symbol, order, generators):
    turn = random_rotation(np.random.default_rng(order))
    elements = turn @ _generated(*generators) @ turn.T
    assert point_group_symbol(elements) == (symbol, order)
    assert point_group_symbol(np.concatenate([elements] * 3)) == (symbol, order)


@pytest.mark.parametrize(
    ("name", "spatial", "spin", "order"),
    [
        ("nonmagnetic", "m-3m", "∞∞m", None),
        ("ferromagnet", "m-3m", "∞m", None),
        ("MnTe", "6/mmm", "∞/mm", None),
        ("Mn3Ir", "m-3m", "-6m2", 12),
        ("triple q", "m-3m", "-43m", 24),
        ("CrSe", "6/mmm", "-3m", 12),
    ],
)
def test_spin_point_groups(name, spatial, spin, order):
    point = SpinSpaceGroupAnalyzer(EXAMPLES[name]).get_spin_point_group()
    assert (point.spatial_symbol, point.spin_symbol, point.spin_order) == (spatial, spin, order)
