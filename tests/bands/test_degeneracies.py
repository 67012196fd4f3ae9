import re
from collections import Counter

import numpy as np
import pytest
from band_checks import BandChecks, mesh_error
from band_model import BandModel
from crystals import bcc, mnf2, mnte, spiral, triple_q
from generic_crystals import crystal_of_type, generic_crystal
from models import as_slab, lieb_layer

from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSymmetryError, SpinSymmetryWarning
from pmg_spinspg.bands import degeneracies
from pmg_spinspg.core.base.backends import space_group_table
from pmg_spinspg.groups.types.group_type import SpinSpaceGroupType

TYPES = {
    "collinear, with screws": "19.4.1.1.L",
    "collinear, with a translation that flips": "29.33.2.1.L",
    "ferromagnet, with a fourfold screw": "76.76.1.1.L",
    "coplanar": "12.2.1.2.P1",
    "coplanar, with a half turn": "76.4.2.1.P1",
    "coplanar spiral": "146.145.3.1.P",
    "coplanar spiral of even period": "4.1.6.9.P",
    "coplanar, with anticommuting translations": "17.18.4.1.P3",
    "noncoplanar": "14.2.1.2",
    "a translation that reverses time": "77.3.2.5",
    "cone": "161.143.3.1",
    "spiral with a translation that reverses time": "6.1.6.22",
    "anticommuting translations": "11.4.4.5",
    "anticommuting translations, and one that reverses time": "3.4.8.5",
}


def primitive_analyzer(index):
    crystal = crystal_of_type(SpinSpaceGroupType.from_index(index), np.random.default_rng(0))
    primitive = SpinSpaceGroupAnalyzer(tuple(crystal), slab=False).get_primitive_structure()
    return SpinSpaceGroupAnalyzer(primitive, slab=False)


HEXAGONAL_POINTS = {
    "Γ": (0, 0, 0),
    "A": (0, 0, 1 / 2),
    "K": (1 / 3, 1 / 3, 0),
    "H": (1 / 3, 1 / 3, 1 / 2),
    "M": (1 / 2, 0, 0),
    "L": (1 / 2, 0, 1 / 2),
}


def test_the_dimensions_that_irssg_gives():
    """From IRSSG 1.0.4, for MAGNDATA's MnTe, Mn3Sn and NpBi. The last has the triple-q group."""

    def table(crystal, points):
        analyzer = SpinSpaceGroupAnalyzer(tuple(crystal))
        return ["".join(map(str, analyzer.get_degeneracies(k))) for k in points]

    points, general = list(HEXAGONAL_POINTS.values()), (0.11, 0.23, 0.37)
    expected = ["222244", "222244", "224", "224", "2222", "2222", "11"]
    assert table(mnte(), [*points, general]) == expected
    mn3sn = crystal_of_type(SpinSpaceGroupType.from_index("194.11.1.1.P"), np.random.default_rng(0))
    assert table(mn3sn, points) == ["111111112222", "224", "111122", "222", "11111111", "22"]
    points = [(0, 0, 0), (0.5, 0, 0), (0.5, 0.5, 0), (0.5, 0.5, 0.5), general]
    assert table(triple_q(), points) == ["22222266", "222244", "44", "444444", "2"]


@pytest.mark.parametrize("index", TYPES.values(), ids=TYPES)
def test_the_model_has_exactly_these_levels(index):
    checks = BandChecks(primitive_analyzer(index))
    assert checks.degeneracies(checks.kpoints(np.random.default_rng(0), 6)) == []


@pytest.mark.parametrize("index", ["19.4.1.1.L", "29.33.2.1.L", "12.2.1.2.P1", "76.4.2.1.P1"])
def test_with_spin_orbit_coupling_the_model_has_these_levels_and_spins(index):
    checks, rng = BandChecks(primitive_analyzer(index), soc=True), np.random.default_rng(0)
    assert checks.degeneracies(checks.kpoints(rng, 8)) == []
    assert checks.segments() == []


@pytest.mark.parametrize("soc", [False, True])
def test_a_nonmagnetic_crystal_has_the_levels_of_its_grey_group(soc):
    table = space_group_table(492)  # P2_13, the group of CoSi and its multifold fermions at R
    operations = table.rotations, table.translations, np.ones((12, 1, 1))
    crystal = generic_crystal(operations, np.eye(3), 1, np.random.default_rng(0))
    analyzer = SpinSpaceGroupAnalyzer(tuple(crystal._replace(moments=0 * crystal.moments)))
    checks = BandChecks(analyzer, soc)
    assert checks.degeneracies(checks.kpoints(np.random.default_rng(0))) == []
    assert analyzer.get_degeneracies((0.5, 0.5, 0.5), soc=soc) == ([2, 2, 6] if soc else [8, 8])


@pytest.mark.parametrize("repeats", [(1, 1, 1), (2, 1, 1)])
@pytest.mark.parametrize(("mesh", "shift"), [((3, 3, 3), (0, 0, 0)), ((3, 4, 2), (0, 1, 1))])
def test_a_mesh_with_soc_gives_the_full_meshs_band_sums_and_one_without_does_not(
    repeats, mesh, shift
):
    crystal = mnf2()._replace(moments=mnf2().moments[:, [2, 2, 0]]).supercell(repeats)
    analyzer, model = SpinSpaceGroupAnalyzer(tuple(crystal)), BandModel(crystal, soc=True)
    assert mesh_error(analyzer, model, crystal.lattice, mesh, shift) < 1e-12
    assert mesh_error(analyzer, model, crystal.lattice, mesh, shift, soc=False) > 1e-6
    assert len(analyzer.get_ir_reciprocal_mesh(mesh, shift, soc=True)) < np.prod(mesh)


@pytest.mark.parametrize(
    "matrix", [[[2, 1, 0], [0, 1, 0], [0, 1, 3]], [[0, 1, 0], [1, 0, 0], [1, 4, 1]]]
)
@pytest.mark.parametrize("soc", [False, True])
def test_any_cell_of_either_hand_gives_the_same(matrix, soc):
    plain, other = (SpinSpaceGroupAnalyzer(tuple(c)) for c in (mnte(), mnte().supercell(matrix)))
    for k in HEXAGONAL_POINTS.values():
        expected = plain.get_degeneracies(k, soc=soc)
        assert other.get_degeneracies(matrix @ np.add(k, (2, 0, -1)), soc=soc) == expected
        wavevector = 2 * np.pi * np.linalg.solve(mnte().lattice, k)
        assert other.get_degeneracies(wavevector, cartesian=True, soc=soc) == expected


def test_a_point_within_atol_counts_as_the_special_point():
    analyzer = SpinSpaceGroupAnalyzer(tuple(mnte()))
    assert analyzer.get_degeneracies((0.333, 0.334, 0.499), atol=0.005) == [2, 2, 4]
    assert analyzer.get_degeneracies((0.333, 0.3375, 0.497)) == [1, 1]
    with pytest.raises(SpinSymmetryError, match="no group"):
        SpinSpaceGroupAnalyzer(tuple(bcc(2, -2))).get_degeneracies((0.0007, 0, 0), atol=0.001)


@pytest.mark.parametrize("method", ["get_degeneracies", "get_little_group"])
@pytest.mark.parametrize(("label", "key"), [("K", "K"), ("Γ", "GAMMA")])
def test_a_label_is_refused_with_the_way_to_its_point(method, label, key):
    with pytest.raises(SpinSymmetryError, match=rf'get_band_path\(\).points\["{key}"\]'):
        getattr(SpinSpaceGroupAnalyzer(tuple(mnte())), method)(label)


@pytest.mark.parametrize("decimals", [3, 4])
@pytest.mark.parametrize("is_cartesian", [False, True])
@pytest.mark.parametrize("matrix", [[1, 1, 1], [[1, 4, 0], [0, 1, 0], [1, 0, -2]]])
def test_a_point_copied_with_few_digits_warns_and_the_advice_works(matrix, is_cartesian, decimals):
    cell = mnte().supercell(matrix)
    analyzer = SpinSpaceGroupAnalyzer(tuple(cell))
    exact = analyzer.get_band_path().points["H"]
    if is_cartesian:
        exact = 2 * np.pi * np.linalg.solve(cell.lattice, exact)
    copied = np.trunc(exact * 10**decimals) / 10**decimals
    for method in (analyzer.get_degeneracies, analyzer.get_little_group):
        with pytest.warns(SpinSymmetryWarning, match="just misses") as caught:
            method(copied, cartesian=is_cartesian)
        assert caught[0].filename == __file__
    point, atol = re.search(r"misses \((.*?)\).*atol=(.*)", str(caught[0].message)).groups()
    for k, tolerance in ((np.array(point.split(","), dtype=float), 1e-5), (copied, float(atol))):
        assert analyzer.get_degeneracies(k, cartesian=is_cartesian, atol=tolerance) == [2, 2, 4]


def test_a_near_miss_keeps_its_own_answer_and_a_small_atol_says_that_it_is_meant():
    analyzer, k = SpinSpaceGroupAnalyzer(tuple(mnte())), (0.3333, 0.3333, 0)
    with pytest.warns(SpinSymmetryWarning, match=r"misses \(0.33333333, 0.33333333, 0\)"):
        assert analyzer.get_degeneracies(k) == [2, 2]
    assert analyzer.get_degeneracies(k, atol=1e-8) == [2, 2]
    # A computed point is near a mirror by chance.
    assert analyzer.get_degeneracies((0.11, 0.23, np.pi * 1e-4)) == [1, 1]


@pytest.mark.parametrize("k", [(0.33333, 0.33333, 0), (0.66667, -0.33333, 0)])
def test_five_digits_are_enough(k):
    assert SpinSpaceGroupAnalyzer(tuple(mnte())).get_degeneracies(k) == [2, 2, 4]


@pytest.mark.parametrize("axis", range(3))
def test_a_slab_ignores_k_along_its_normal(axis):
    analyzer = SpinSpaceGroupAnalyzer(as_slab(lieb_layer(), axis))
    assert analyzer.get_degeneracies(np.roll([0.1, 0.3, 0.27], axis + 1)) == [1, 1, 1, 1]
    assert analyzer.get_degeneracies(np.roll([0.2, 0.2, 0.27], axis + 1)) == [2, 2]


def test_a_long_spiral_solves_no_more_small_groups_than_a_short_one(monkeypatch):
    solved, solve = Counter(), degeneracies.corepresentation_dimensions

    def counting(products, *rest):
        solved[period] += len(products)
        return solve(products, *rest)

    monkeypatch.setattr(degeneracies, "corepresentation_dimensions", counting)
    for period in (5, 5001):
        analyzer = SpinSpaceGroupAnalyzer(tuple(spiral(period, turns=2)))
        assert analyzer.get_degeneracies((0.1, 0.23, 0.3)) == [1] * period
        # Of the momenta along the helix, one is its own mirror image, and the others pair up.
        pairs = (period - 1) // 2
        assert Counter(analyzer.get_degeneracies((0, 0, 0))) == {1: 8, 2: 2 + 4 * pairs, 4: pairs}
    assert solved[5001] == solved[5]


def test_answers_with_soc_say_when_they_rest_on_an_assumed_axis():
    scalars = (*mnte()[:3], [4.6, -4.6, 0, 0])
    analyzer = SpinSpaceGroupAnalyzer(scalars)
    for method in ("get_degeneracies", "get_ir_reciprocal_mesh", "get_ir_reciprocal_mesh_map"):
        getattr(analyzer, method)((1, 1, 1))
        with pytest.warns(SpinSymmetryWarning, match=r"taken along \[0 0 1\]") as caught:
            getattr(analyzer, method)((1, 1, 1), soc=True)
        assert caught[0].filename == __file__
    path = analyzer.get_band_path(soc=True)
    for text in (analyzer.get_little_group((0, 0, 0), soc=True), path, path.to_kpoints()):
        assert "scalar moments were taken along [0 0 1]" in str(text)
    assert analyzer.get_band_path().assumed_axis is None

    chosen = SpinSpaceGroupAnalyzer(scalars, spin_axis=(0, 1, 0))
    vectors = SpinSpaceGroupAnalyzer(tuple(mnte()))
    assert vectors.get_little_group((0, 0, 0), soc=True).assumed_axis is None
    for k in HEXAGONAL_POINTS.values():
        assert chosen.get_degeneracies(k, soc=True) == vectors.get_degeneracies(k, soc=True)
