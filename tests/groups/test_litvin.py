import json
from dataclasses import replace

import numpy as np
import pytest
from crystals import EXAMPLES, bcc, crse, mnf2, mnte, random_rotation
from litvin_groups import axes_of, litvin_groups

from pmg_spinspg import SpinOnlyGroup, SpinPointGroup, SpinSpaceGroupAnalyzer

# The ten altermagnetic spin Laue groups: Šmejkal et al., Phys. Rev. X 12, 031042 (2022).
ALTERMAGNETIC = {23, 57, 105, 195, 198, 297, 360, 443, 449, 570}


def point_group(example):
    return SpinSpaceGroupAnalyzer(example.structure()).get_spin_point_group()


def test_altermagnets():
    rutile, nickeline = point_group(mnf2()), point_group(mnte())
    assert {rutile.litvin_number, nickeline.litvin_number} < ALTERMAGNETIC
    assert rutile.litvin_symbol.count("-1|") == 2
    assert rutile.litvin_symbol.startswith("-1|4/ 1|m")
    assert nickeline.litvin_symbol.startswith("-1|6/ -1|m")
    assert f"{rutile.litvin_number}: {rutile.litvin_symbol}" in str(rutile)


@pytest.mark.parametrize("example", [crse(), bcc(2, -2), bcc(0, 0)])
def test_spin_translations_and_nonmagnetic_crystals_are_outside_the_list(example):
    group = point_group(example)
    assert (group.litvin_number, group.litvin_symbol) == (None, None)


def test_coplanar_spin_parts_count_as_proper_rotations():
    symbol = point_group(EXAMPLES["Mn3Ir"]).litvin_symbol
    assert [place.partition("|")[0][0] for place in symbol.split()] == ["1", "3", "2"]


def test_a_document_of_the_first_format_has_its_number():
    group = point_group(mnte())
    old = json.loads(json.dumps(group.as_dict() | {"format_version": 1}))
    assert SpinPointGroup.from_dict(old).litvin_number == group.litvin_number is not None


@pytest.mark.peer
def test_all_598_agree_with_spinspg_in_random_frames():
    pytest.importorskip("spinspg")
    rng, groups = np.random.default_rng(0), litvin_groups()
    base = replace(point_group(mnte()), spin_only_group=SpinOnlyGroup("noncoplanar", None))
    assert [group.number for group in groups] == list(range(1, 599))
    for group in groups:
        pairs = group.cartesian_pairs()
        order = rng.permutation(len(pairs[0]))
        turned = [(turn := random_rotation(rng)) @ part[order] @ turn.T for part in pairs]
        found = replace(base, rotations=turned[0], spin_rotations=turned[1])
        assert found.litvin_number == group.number


@pytest.mark.peer
def test_crystals_of_each_kind_get_spinspgs_number():
    """A generic orbit, with the moments that a collinear, coplanar or noncoplanar group gives."""
    pytest.importorskip("spinspg")
    rng = np.random.default_rng(1)
    for group in litvin_groups()[2::7]:
        rotations, spin_rotations = group.pairs()[0], group.cartesian_pairs()[1]
        starts = rng.normal(size=(3, 3))
        if group.spin_symbol in ("1", "-1"):
            starts[:, :2] = 0
        elif group.spin_symbol in ("2", "3", "4", "6", "222", "32", "422", "622"):
            # The twofold axis of the group 2 is y.
            starts[:, 1 if group.spin_symbol == "2" else 2] = 0
        positions = (rotations @ rng.random((3, 3)).T).transpose(2, 0, 1).reshape(-1, 3)
        moments = (spin_rotations @ starts.T).transpose(2, 0, 1).reshape(-1, 3)
        lattice = 30 * axes_of(group.spatial_symbol).T @ random_rotation(rng)
        types = np.repeat([1, 2, 3], len(rotations))
        cell = lattice, positions, types, moments @ random_rotation(rng)
        found = SpinSpaceGroupAnalyzer(cell, 1e-4, 1e-4).get_spin_point_group()
        assert found.litvin_number == group.number, group.number
