"""Indices are those of Chen et al., Phys. Rev. X 14, 031038 (2024)."""

import hashlib
import json
from collections import Counter

import numpy as np
import pytest
from crystals import EXAMPLES, Crystal, bcc, crse, crystal, mnte, spiral
from generic_crystals import crystal_of_type
from type_checks import (
    assert_named_alike,
    assert_standard,
    in_any_setting,
    mirror_image,
    triclinic_spiral,
    type_of,
)

from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSpaceGroupType, SpinSymmetryError
from pmg_spinspg.groups.types.classify import _names
from pmg_spinspg.groups.types.concordance import ARCHIVE, _listed, index_of
from pmg_spinspg.groups.types.enumeration import enumerate_types
from pmg_spinspg.groups.types.settings import standard_group


@pytest.mark.parametrize(
    ("name", "index", "key"),
    [
        ("MnTe", "194.164.1.1.L", "194-L1-4b6617c836d36376"),
        ("MnF2", "136.65.1.1.L", "136-L1-dbab81e57439f641"),
        ("triple q", "225.47.4.2", "225-N2-b57ef46b18b0ecbd"),
        ("CrSe", "194.149.3.3", "194-N3-3584b1b3504384e0"),
        ("nonmagnetic", None, "229-O"),
    ],
)
def test_known_magnets_and_keys_that_must_never_change(name, index, key):
    found = type_of(EXAMPLES[name])
    assert (found.index, found.mirror_index, found.key) == (index, index, key)
    dataset = SpinSpaceGroupAnalyzer(EXAMPLES[name]).get_dataset()
    assert (dataset.type_index, dataset.type_key) == (index, key)
    assert dataset.type_symbol == found.symbol
    assert found.symbol in "".join(str(dataset).splitlines()[:3])


def test_the_standard_groups_that_keys_rest_on_never_change():
    groups = [standard_group(number) for number in range(1, 231)]
    listed = [(g.rotations.tolist(), np.rint(24 * g.translations).tolist()) for g in groups]
    assert hashlib.sha256(json.dumps(listed).encode()).hexdigest()[:16] == "c6fcd2f03b513441"


def random_indices(count):
    rng = np.random.default_rng(0)
    for number, ending in zip(rng.integers(1, 195, count), ["L", "P", ""] * count, strict=False):
        rests = [rest for rest in _listed(number).values() if ending in rest.rpartition(".")[2]]
        yield f"{number}.{rng.choice([rest for rest in rests if int(rest.split('.')[1]) < 5])}"


LOW_AND_HIGH = [
    "1.1.7.1",
    "2.1.8.4.P",
    "5.1.6.2",
    "9.1.8.3",
    "79.1.3.3",
    "205.2.1.1",
    "210.196.1.2.P1",
]


@pytest.mark.parametrize("index", [*random_indices(18), *LOW_AND_HIGH])
def test_a_generic_crystal_is_named_alike_in_any_setting(index):
    rng, listed = np.random.default_rng(1), SpinSpaceGroupType.from_index(index)
    group = listed.standard_group
    numbers = group.family_number, group.maximal_subgroup_number, group.k_index
    assert index.startswith("{}.{}.{}.".format(*numbers))
    cell = Crystal(*SpinSpaceGroupAnalyzer(crystal_of_type(listed, rng)).get_primitive_structure())
    assert_named_alike(cell, index, listed.mirror_index, rng)


@pytest.mark.parametrize("number", [1, 4, 9, 43, 146, 198, 227])
def test_the_enumeration_gives_the_published_list(number):
    found = [
        index_of(number, key).partition(".")[2]
        for k_index in range(1, 9)
        for dimension in (1, 2, 3)
        for key, _ in enumerate_types(standard_group(number), dimension, k_index)
    ]
    assert sorted(found) == sorted(_listed(number).values())


def test_the_concordance_is_whole_and_small():
    rests = [rest for number in range(1, 231) for rest in _listed(number).values()]
    kinds = Counter(rest.rpartition(".")[2].strip("0123456789") for rest in rests)
    assert kinds == {"L": 1421, "P": 18250, "": 110390}
    assert ARCHIVE.stat().st_size < 1_000_000


def test_groups_that_differ_only_slightly_do_not_share_remembered_names():
    cells = [spiral(20), spiral(20, 3), spiral(21), spiral(20, cone=1.0), bcc(), bcc(0, 0)]
    keys = [SpinSpaceGroupAnalyzer(cell).get_dataset().type_key for cell in cells]
    assert keys == [type_of(cell).key for cell in cells]
    assert len(set(keys)) == len(cells)


def test_a_chiral_crystal_and_its_mirror_image_differ():
    cell = crystal_of_type(SpinSpaceGroupType.from_index("76.4.1.1.L"), np.random.default_rng(0))
    assert type_of(cell).mirror_index == type_of(mirror_image(cell)).index == "78.4.1.1.L"
    assert type_of(cell) != type_of(mirror_image(cell))


@pytest.mark.parametrize("period", [7, 9, 64, 200, 5000])
def test_the_pitch_matters_on_an_axis_but_not_in_a_triclinic_lattice(period):
    turns = 2 if period == 9 else 3
    assert type_of(spiral(period)) != type_of(spiral(period, turns))
    found = type_of(triclinic_spiral(period, turns))
    assert (
        found == type_of(triclinic_spiral(period)) == SpinSpaceGroupType.from_symbol(found.symbol)
    )
    assert found.symbol == f"P 2_{{100}}|-1 : (1,1,{period}^{{1}}_{{001}}) m_{{001}}|1"
    assert (found.index is None) == (period > 8)


@pytest.mark.parametrize(
    "symbol",
    [
        "P 1 : 12^{5}_{001}|(1/12,0,0) m_{001}|(0,1/2,0)",
        "P 20^{3}_{001}|c : (5^{1}_{001},1,10^{3}_{001}) m_{001}|1",
        "P 2_{100}|2_{1}/ 2_{001}|m : (12^{1}_{001},1,4^{1}_{001})",
        "C 2_{100}|2 : (9^{2}_{001},1,-3^{1}_{001};9^{1}_{001})",
        "C 32^{1}_{001}|c : (2_{001},1,16^{1}_{001};4^{1}_{001}) m_{001}|1",
    ],
)
def test_long_oblique_spirals_have_one_name(symbol):
    rng, listed = np.random.default_rng(2), SpinSpaceGroupType.from_symbol(symbol)
    cell = crystal_of_type(listed, rng)
    for _ in range(3):
        _names.cache_clear()
        analyzer = SpinSpaceGroupAnalyzer(in_any_setting(cell, rng))
        found = analyzer.get_spin_space_group_type()
        assert (found.key, found.symbol, found.index) == (listed.key, listed.symbol, None)
        assert_standard(analyzer, listed)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_transformation_leads_to_the_standardized_structure(name):
    cell = in_any_setting(EXAMPLES[name], np.random.default_rng(3))
    analyzer = SpinSpaceGroupAnalyzer(cell)
    found, standard = type_of(cell), Crystal(*analyzer.get_standardized_structure())
    rows = found.transformation_matrix @ cell.lattice
    assert np.allclose(rows @ rows.T, standard.lattice @ standard.lattice.T)
    steps = (standard.positions @ found.transformation_matrix + found.origin_shift)[:, None]
    steps = steps - cell.positions
    sites = np.abs(steps - np.rint(steps)).max(axis=2).argmin(axis=1)
    assert np.allclose(cell.moments[sites] @ found.spin_frame.T, standard.moments)
    assert (cell.numbers[sites] == standard.numbers).all()
    again = type_of(standard)
    assert np.allclose([again.transformation_matrix, again.spin_frame], np.eye(3))
    assert np.allclose(again.origin_shift, 0)


def test_standardizing_keeps_the_callers_type_and_scalars():
    scalars = bcc(2, -2)._replace(moments=np.array([2.0, -2.0])).supercell((2, 1, 1))
    structure = SpinSpaceGroupAnalyzer(scalars.structure(), spin_axis=(1, 1, 0))
    assert sorted(structure.get_standardized_structure().site_properties["magmom"]) == [
        pytest.approx(-2),
        pytest.approx(2),
    ]
    atoms = SpinSpaceGroupAnalyzer(crse().atoms()).get_standardized_structure()
    assert atoms.get_initial_magnetic_moments().shape == (36, 3)


def test_spins_may_keep_their_direction_in_the_lattice():
    analyzer = SpinSpaceGroupAnalyzer(mnte().supercell([[0, 0, 1], [1, 1, 0], [0, 1, 0]]))
    numbers = [
        SpinSpaceGroupAnalyzer(analyzer.get_standardized_structure(turn_spins=turn))
        .get_magnetic_comparison()
        .bns_number
        for turn in (True, False)
    ]
    assert numbers == ["194.268", "63.462"]


def test_a_slab_has_the_type_of_its_stack():
    layer = crystal(np.diag([20, 3, 3]), [[0, 0, 0], [0, 0.5, 0.5]], [26, 26], [2, -2])
    atoms = layer.atoms()
    atoms.pbc[0] = False
    found, stack = type_of(atoms), type_of(layer, slab=False)
    assert (found, found.is_slab, stack.is_slab) == (stack, True, False)
    assert "stack" in str(found)
    standard = SpinSpaceGroupAnalyzer(atoms).get_standardized_structure()
    assert standard.pbc.all()
    assert type_of(standard, slab=False) == found


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("194.164.1.9.L", "not in the list"),
        ("231.1.1.1", "no Chen–Liu index"),
        (194.164, "no Chen–Liu index"),
        ("1.1.9.1.P", "past the published list"),
        ("15.2.2.1.P", "needs P1, P2 or P3"),
    ],
)
def test_bad_indices(text, cause):
    with pytest.raises(SpinSymmetryError, match=cause):
        SpinSpaceGroupType.from_index(text)
