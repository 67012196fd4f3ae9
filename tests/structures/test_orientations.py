import json

import numpy as np
import pytest
from crystals import EXAMPLES, FCC, bcc, crystal, mn3ir, mnf2, mnte, random_rotation, spiral
from models import as_slab, lieb_layer
from monty.json import MontyDecoder

from pmg_spinspg import SizeLimitError, SpinSpaceGroupAnalyzer, SpinSymmetryError


def orientations_of(structure, **keywords):
    return SpinSpaceGroupAnalyzer(structure).get_orientations(**keywords)


def rows(orientations):
    return [(o.description, o.bns_number, o.domains, o.hall_with_soc) for o in orientations]


def groups(orientations):
    return sorted((o.bns_number, o.domains, o.free_angles) for o in orientations)


def test_mnte_and_mnf2():
    assert rows(orientations_of(tuple(mnte()))) == [
        ("along [0 0 1]", "194.268", 2, False),
        ("along [1 2 0]", "63.462", 6, True),
        ("along [1 0 0]", "63.457", 6, False),
    ]
    assert rows(orientations_of(tuple(mnf2()))) == [
        ("along [0 0 1]", "136.499", 2, False),
        ("along [1 0 0]", "58.398", 4, True),
        ("along [1 1 0]", "65.486", 4, True),
    ]


def test_type_two_order_has_the_direction_of_nio_though_an_angle_is_free():
    nickel = crystal(4.17 * np.eye(3), FCC, [28] * 4, np.zeros((4, 3))).supercell([2, 2, 2])
    signs = np.cos(2 * np.pi * nickel.positions.sum(axis=1))
    found = orientations_of((*nickel[:3], 2 * signs))
    # Four twins, three axes in each, and time reversal.
    assert groups(found) == [("12.63", 24, 0), ("15.90", 24, 1), ("167.108", 8, 0)]
    found = orientations_of((*nickel[:3], np.outer(signs, [1, 2, 4])))
    assert found[2].description == "along [1 1 -2]"


def test_the_two_triangular_states_of_an_antiperovskite():
    first, second = orientations_of(tuple(mn3ir()))[:2]
    assert {(o.bns_number, o.domains, o.net_moment_with_soc) for o in (first, second)} == {
        ("166.97", 8, False),
        ("166.101", 8, True),
    }


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name != "nonmagnetic"])
def test_each_structure_is_the_same_order_with_the_stated_group(name):
    cell = EXAMPLES[name]
    analyzer = SpinSpaceGroupAnalyzer(tuple(cell))
    found = analyzer.get_orientations(complete=True)
    own = [o.bns_number for o in found if o.is_input]
    assert own == [analyzer.get_magnetic_comparison().bns_number]
    for orientation in found:
        assert np.linalg.det(orientation.rotation) == pytest.approx(1)
        assert np.allclose(orientation.structure[3], cell.moments @ orientation.rotation.T)
        again = SpinSpaceGroupAnalyzer(orientation.structure)
        assert again.get_magnetic_comparison().bns_number == orientation.bns_number
        assert again.get_properties().hall_with_soc == orientation.hall_with_soc


@pytest.mark.parametrize("name", ["MnTe", "Mn3Ir", "CrSe", "triple q", "spiral"])
def test_the_list_does_not_depend_on_the_cell_the_frame_or_the_start(name):
    cell, rng = EXAMPLES[name], np.random.default_rng(1)
    other = cell.supercell([[1, 1, 0], [0, 2, 0], [0, 0, 1]]).noisy(rng, 1e-3, 1e-3)
    other = other._replace(
        lattice=other.lattice @ random_rotation(rng), moments=other.moments @ random_rotation(rng)
    )
    assert groups(orientations_of(tuple(other))) == groups(orientations_of(tuple(cell)))


def test_the_domains_of_a_cubic_ferromagnet_are_its_easy_directions():
    assert [(o.description, o.domains) for o in orientations_of(tuple(bcc()))] == [
        ("along [0 0 1]", 6),
        ("along [1 1 1]", 8),
        ("along [1 1 0]", 12),
    ]


def test_a_slab_has_a_hall_effect_only_about_its_normal():
    layer = lieb_layer()
    ferromagnet = as_slab(layer._replace(moments=np.abs(layer.moments)))
    found = orientations_of(ferromagnet)
    assert [o.hall_with_soc for o in found] == [True, False, False]
    assert all(o.net_moment_with_soc for o in found)
    assert tuple(found[0].structure.pbc) == (True, True, False)


@pytest.mark.parametrize("form", ["structure", "atoms", "tuple"])
def test_scalars_come_back_as_vectors_of_the_callers_type_and_are_stored(form):
    cell = mnte()._replace(moments=np.array([4.6, -4.6, 0, 0]))
    given = tuple(cell) if form == "tuple" else getattr(cell, form)()
    found = orientations_of(given)
    stored = json.loads(json.dumps(found.as_dict()), cls=MontyDecoder)
    assert stored == found
    for orientation in (*found, *stored):
        assert type(orientation.structure) is type(given)
        magnetic = SpinSpaceGroupAnalyzer(orientation.structure).get_magnetic_comparison()
        assert (magnetic.bns_number, magnetic.assumed_axis) == (orientation.bns_number, None)


def test_what_cannot_be_turned_is_refused(monkeypatch):
    with pytest.raises(SpinSymmetryError, match="no moments to turn"):
        orientations_of(tuple(bcc(0, 0)))
    monkeypatch.setattr("pmg_spinspg.structures.orientations.MAX_OPERATIONS", 50)
    with pytest.raises(SizeLimitError, match="at most 50"):
        orientations_of(tuple(spiral(5)))
