"""The words of a verdict: induced moments, canting, and the directions on which answers rest."""

from pathlib import Path

import numpy as np
import pytest
from crystals import bcc, crystal, mn3ir, mnf2, mnte
from pymatgen.core import Structure

from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSymmetryError, SpinSymmetryWarning

CASES = Path(__file__).parents[1] / "cases"


def properties_of(structure, **keywords):
    return SpinSpaceGroupAnalyzer(structure, **keywords).get_properties()


def pair(first, second):
    return bcc(first, second)._replace(numbers=np.array([24, 53]))


def canted_rutile(degrees):
    """The order of NiF2: spins along a, canted towards b."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return mnf2()._replace(moments=2 * np.array([[cos, sin, 0], [-cos, sin, 0], *np.zeros((4, 3))]))


def scalar_mnte():
    return mnte()._replace(moments=np.array([4.6, -4.6, 0, 0]))


def test_the_case_of_induced_moments():
    analyzer = SpinSpaceGroupAnalyzer.from_file(CASES / "verdict-induced-moments", magmoms="final")
    assert analyzer.get_dataset().ordering == "ferromagnet"


def test_the_case_of_a_wrapped_monolayer():
    with pytest.warns(SpinSymmetryWarning, match="vacuum.*slab"):
        SpinSpaceGroupAnalyzer.from_file(CASES / "verdict-monolayer").get_dataset()
    dataset = SpinSpaceGroupAnalyzer.from_file(
        CASES / "verdict-monolayer", slab="auto"
    ).get_dataset()
    assert (dataset.ordering, dataset.order) == ("antiferromagnet", 12)


@pytest.mark.parametrize(
    ("moments", "ordering"),
    [((3, -0.08), "ferromagnet"), ((7, -0.5), "ferromagnet"), ((0.6, -0.08), "ferrimagnet")],
)
def test_a_moment_is_induced_only_beside_a_large_one(moments, ordering):
    assert properties_of(pair(*moments)).ordering == ordering


@pytest.mark.parametrize(
    ("second", "ordering", "share"),
    [(-4, "compensated ferrimagnet", 0), (-2, "ferrimagnet", 1 / 3)],
)
def test_the_net_moment_is_weighted_by_occupancy(second, ordering, share):
    lattice, positions, *_ = bcc()
    species, moments = ["Fe", {"Mn": 0.25, "Cr": 0.25}], {"magmom": [2, second]}
    structure = Structure(lattice, species, positions, site_properties=moments) * (2, 1, 1)
    properties = properties_of(structure)
    assert (properties.ordering, properties.net_moment_share) == (ordering, pytest.approx(share))


@pytest.mark.parametrize(
    ("degrees", "ordering", "nearest"),
    [
        (2, "canted antiferromagnet", "altermagnet"),
        (14, "canted antiferromagnet", "altermagnet"),
        (20, "canted antiferromagnet", None),
        (50, "ferromagnet", None),
        (80, "ferromagnet", "ferromagnet"),
    ],
)
def test_canting(degrees, ordering, nearest):
    analyzer = SpinSpaceGroupAnalyzer(canted_rutile(degrees).structure())
    dataset, straight = analyzer.get_dataset(), analyzer.get_collinear_approximation()
    assert (dataset.ordering, dataset.collinear_ordering) == (ordering, nearest)
    assert dataset.net_moment_share == pytest.approx(np.sin(np.radians(degrees)))
    assert not dataset.is_altermagnet
    if nearest is None:
        assert straight is None
    else:
        assert dataset.properties.canting_angle == pytest.approx(min(degrees, 90 - degrees))
        assert type(straight) is Structure
        assert properties_of(straight).ordering == nearest
        assert f"collinear approximation {nearest}" in str(dataset)


def test_a_small_rare_earth_moment_against_the_canting_makes_no_ferrimagnet():
    lattice, positions, numbers, moments = canted_rutile(10)
    extra = [[0.5, 0, 0.25], [0, 0.5, 0.25], [0.5, 0, 0.75], [0, 0.5, 0.75]]
    both = crystal(
        lattice, [*positions, *extra], [*numbers, *[70] * 4], [*moments, *[[0, -0.3, 0]] * 4]
    )
    assert properties_of(both).ordering == "canted antiferromagnet"


def test_induced_moments_may_point_anywhere_in_a_nearly_collinear_order():
    rutile = canted_rutile(3)
    rutile.moments[2:, 2] = 0.1
    assert properties_of(rutile).collinear_wave == "d"


def test_the_approximation_of_other_orders():
    for far in (mn3ir(), bcc(0, 0)):
        assert SpinSpaceGroupAnalyzer(far).get_collinear_approximation() is None
    for collinear in (mnte(), scalar_mnte()):
        analyzer = SpinSpaceGroupAnalyzer(collinear)
        assert analyzer.get_collinear_approximation()[3] == pytest.approx(collinear.moments)
        assert analyzer.get_properties().collinear_ordering is None


@pytest.mark.parametrize(
    ("spin_axis", "direction", "hall"),
    [
        ((0, 1, 0), "[1 2 0] = Cartesian (0, 1, 0)", True),
        *((text, "[1 2 0] = Cartesian (0, 1, 0)", True) for text in ("[120]", "[0 1 -1 0]")),
        *((text, "[0 1 0] = Cartesian (-0.5, 0.866, 0)", False) for text in ("[0, 1, 0]", "b")),
        ("[1-10]", "[1 -1 0] = Cartesian (0.866, -0.5, 0)", True),
        ((0.8, 0, 0.6), "Cartesian (0.8, 0, 0.6)", True),
    ],
)
def test_the_spin_axis_either_way(spin_axis, direction, hall):
    dataset = SpinSpaceGroupAnalyzer(scalar_mnte(), spin_axis=spin_axis).get_dataset()
    assert (dataset.assumed_direction, dataset.hall_with_soc) == (direction, hall)


@pytest.mark.parametrize("text", ["1 2 0", "[1 2]", "[0 0 0]", "[1 - 0]", "[1 1 1 0]", "(1 0 0)"])
def test_bad_directions_are_refused(text):
    with pytest.raises(SpinSymmetryError, match="spin_axis"):
        SpinSpaceGroupAnalyzer(scalar_mnte(), spin_axis=text)


def test_four_indices_need_a_hexagonal_cell():
    with pytest.raises(SpinSymmetryError, match="hexagonal"):
        SpinSpaceGroupAnalyzer(mnf2(), spin_axis="[1 1 -2 0]")


def test_directions_are_printed_in_the_input_cell():
    for cell, direction in ((mnte(), "[1 2 0]"), (mnte().supercell([1, 2, 1]), "[1 1 0]")):
        report = str(SpinSpaceGroupAnalyzer(cell).get_dataset())
        assert f"spins along {direction} = Cartesian (0, 1, 0)" in report


def marked(analyzer):
    answers = {
        "magnetic": analyzer.get_magnetic_comparison(),
        "properties": analyzer.get_properties(),
        "with SOC": analyzer.get_tensor_form("anomalous_hall", soc=True),
        "spin index": analyzer.get_tensor_form("spin_hall_odd"),
        "neither": analyzer.get_tensor_form("conductivity"),
    }
    assert all(("assumes" in str(one)) == bool(one.assumed_direction) for one in answers.values())
    return {name for name, answer in answers.items() if answer.assumed_direction}


def test_only_what_rests_on_an_assumed_axis_is_marked():
    scalars = SpinSpaceGroupAnalyzer(mnf2(), magmoms=mnf2().moments[:, 2])
    assert marked(scalars) == {"magnetic", "properties", "with SOC", "spin index"}
    assert not marked(SpinSpaceGroupAnalyzer(mnf2()))
    assert not marked(SpinSpaceGroupAnalyzer(mnf2(), magmoms=np.zeros(6)))
