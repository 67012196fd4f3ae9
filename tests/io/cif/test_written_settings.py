"""The names and transformations that a written file states."""

import numpy as np
import pytest
from crystals import EXAMPLES, bcc, crystal, mnte, random_rotation, spiral
from numpy.testing import assert_allclose
from written_files import lacks_bns_operations, misses_standard_operations, stated

from pmg_spinspg import SpinSpaceGroupAnalyzer

CELLS = [np.eye(3, dtype=int), [[0, 1, 0], [1, 0, 0], [1, 1, 1]], 2 * np.eye(3, dtype=int)]


def analyzer_in(example, cell):
    rng = np.random.default_rng(4)
    example, turn = example.supercell(cell), random_rotation(rng)
    shifted = example.positions + rng.random(3)
    return SpinSpaceGroupAnalyzer(
        (
            example.lattice @ turn,
            shifted,
            example.structure().atomic_numbers,
            example.moments @ turn,
        )
    )


@pytest.mark.parametrize("cell", CELLS, ids=["given", "left-handed", "supercell"])
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_stated_transformations_lead_to_the_standard_operations(tmp_path, name, cell):
    analyzer = analyzer_in(EXAMPLES[name], cell)
    analyzer.write_magcif(tmp_path / "a.mcif")
    analyzer.write_spincif(tmp_path / "a.scif")
    assert not lacks_bns_operations(tmp_path / "a.mcif")
    assert not misses_standard_operations(tmp_path / "a.scif")


def test_a_bns_setting_has_its_origin_on_an_inversion_centre(tmp_path):
    lattice = 2.5 * (1 - np.eye(3))
    diamond = crystal(lattice, [[0, 0, 0], [0.25] * 3], [26, 26], [[0, 0, 2], [0, 0, -2]])
    analyzer_in(diamond, CELLS[0]).write_magcif(tmp_path / "a.mcif")
    assert stated(tmp_path / "a.mcif", "_space_group_magn_number_bns").startswith("141.")
    assert not lacks_bns_operations(tmp_path / "a.mcif")


def test_the_judges_see_a_wrong_origin(tmp_path):
    analyzer = SpinSpaceGroupAnalyzer(mnte().structure())
    for path, write, judge in (
        (tmp_path / "a.mcif", analyzer.write_magcif, lacks_bns_operations),
        (tmp_path / "a.scif", analyzer.write_spincif, misses_standard_operations),
    ):
        write(path)
        path.write_text(path.read_text("utf-8").replace(";", ";0.1+"), "utf-8")
        assert judge(path)


def test_spincif_states_its_index_and_symbol(tmp_path):
    path = tmp_path / "a.scif"
    analyzer = SpinSpaceGroupAnalyzer(mnte().structure())
    analyzer.write_spincif(path)
    for spelling in ("spsg_chen", "chen_liu"):
        assert stated(path, f"_space_group_spin_number_{spelling}") == "194.164.1.1.L"
        assert stated(path, f"_space_group_spin_name_{spelling}").startswith("P -1|6_{3}/ -1|m")
    SpinSpaceGroupAnalyzer(spiral(11, 2).structure()).write_spincif(path)
    assert "_space_group_spin.number_Chen_Liu .\n" in path.read_text("utf-8")
    assert not misses_standard_operations(path)


@pytest.mark.parametrize(("normal", "text"), [([2, 3, 0], "2,3,0"), ([1, 0, np.pi], None)])
def test_the_normal_of_a_plane_is_in_integers_where_it_can_be(tmp_path, normal, text):
    first = np.cross(normal, [1, 1, 1])
    moments = [first, np.cross(normal, first)]
    cell = 4 * np.eye(3), [[0, 0, 0], [0.1, 0.2, 0.3]], [25, 26], np.array(moments) / 4
    SpinSpaceGroupAnalyzer(cell).write_spincif(tmp_path / "a.scif")
    written = stated(tmp_path / "a.scif", "_space_group_spin_coplanar_perp_uvw")
    assert written == text or (text is None and "." in written)
    assert_allclose(np.cross([float(part) for part in written.split(",")], normal), 0, atol=1e-8)


def test_a_magcif_says_when_the_direction_was_assumed(tmp_path):
    example = bcc(2, -2)
    for moments, count in (([2, -2], 1), (example.moments, 0)):
        cell = example.lattice, example.positions, [26, 26], moments
        SpinSpaceGroupAnalyzer(cell).write_magcif(tmp_path / "a.mcif")
        assert (tmp_path / "a.mcif").read_text("utf-8").count("# The moments were scalars") == count
