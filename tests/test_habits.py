"""What users of pymatgen and spinspg type first."""

import pickle
import re

import numpy as np
import pytest
from crystals import EXAMPLES, bcc, mnte

import pmg_spinspg
from pmg_spinspg import (
    SpinOnlyGroup,
    SpinOnlyGroupType,
    SpinSpaceGroupAnalyzer,
    SpinSymmetryError,
    get_spin_symmetry,
    guesses,
)


def as_a_set(spin_only, rotations, translations, spin_rotations):
    """Each operation, with its spin rotation only as far as it acts on the moments."""
    parts = rotations, np.round(translations, 5) % 1, spin_rotations @ spin_only.projector
    return {tuple(np.round(np.hstack([*map(np.ravel, op)]), 4)) for op in zip(*parts, strict=True)}


@pytest.mark.peer
@pytest.mark.parametrize("cell", [*EXAMPLES.values(), bcc(0, 0), mnte().supercell((1, 1, 2))])
def test_get_spin_symmetry_is_that_of_spinspg(cell):
    import spinspg

    their_group, *theirs = spinspg.get_spin_symmetry(*cell)
    group, *ours = get_spin_symmetry(*cell)
    assert [(a.shape, a.dtype) for a in ours] == [(a.shape, a.dtype) for a in theirs]
    assert as_a_set(group, *ours) == as_a_set(group, *theirs)
    assert their_group.spin_only_group_type == group.spin_only_group_type
    assert str(group).partition("[")[0] == str(their_group).partition("[")[0]
    for spin_rotation in [*theirs[2], *-theirs[2]]:
        assert group.contain(spin_rotation) == their_group.contain(spin_rotation)
    if group.axis is not None:
        assert abs(group.axis @ their_group.axis) == pytest.approx(1)


def test_get_spin_symmetry_has_the_defaults_of_spinspg():
    cell = bcc(2, -2.001)
    assert len(get_spin_symmetry(*cell)[1]) == 48
    assert len(get_spin_symmetry(*cell, 0.01)[1]) == 96
    assert len(get_spin_symmetry(*cell, 0.01, 1e-4, 5, "moyopy")[1]) == 48
    group, rotations, *_ = get_spin_symmetry(*cell)
    rotations[0] = 0
    assert group.spin_only_group_type is SpinOnlyGroupType.COLLINEAR != SpinOnlyGroupType.COPLANAR
    assert SpinOnlyGroup.from_dict(group.as_dict()) == group == pickle.loads(pickle.dumps(group))


def test_pymatgens_names():
    analyzer = SpinSpaceGroupAnalyzer(mnte())
    assert analyzer.get_symmetry_operations() == analyzer.get_operations()
    assert analyzer.get_symmetry_dataset() == analyzer.get_dataset()
    assert sum(weight for _, weight in analyzer.get_ir_reciprocal_mesh()) == 1000
    with pytest.raises(SpinSymmetryError, match="cartesian_rotation"):
        analyzer.get_symmetry_operations(cartesian=True)


def owners():
    analyzer = SpinSpaceGroupAnalyzer(mnte())
    results = analyzer, analyzer.get_dataset(), analyzer.get_operations()[0]
    return {"pmg_spinspg": pmg_spinspg} | {type(result).__name__: result for result in results}


def test_a_wrong_guess_names_the_right_call():
    analyzer = SpinSpaceGroupAnalyzer(mnte())
    with pytest.raises(AttributeError, match=r"use get_primitive_structure\(\)"):
        analyzer.find_primitive()
    with pytest.raises(AttributeError, match="use get_spin_space_group_type"):
        analyzer.get_space_group_symbol()
    with pytest.raises(AttributeError, match=r"no attribute 'nonsense'$"):
        analyzer.nonsense()
    for name, owner in owners().items():
        for call, names in guesses._RIGHT_CALLS[name].items():
            for guess in names.split():
                with pytest.raises(AttributeError, match=re.escape(call)):
                    getattr(owner, guess)


def test_every_call_that_is_advised_exists():
    known = {name for owner in owners().values() for name in dir(owner)}
    known |= {"read_structure", "prepare_atoms", "analyze_many", "pmg_spinspg"}
    advice = " ".join(call for calls in guesses._RIGHT_CALLS.values() for call in calls)
    assert set(re.findall(r"\w+_\w+", advice)) - known == set()


def test_a_property_that_fails_shows_its_own_error():
    class Faulty(guesses.NamesTheRightCall):
        answer = property(lambda self: None.missing)

    with pytest.raises(AttributeError, match="'NoneType' object has no attribute 'missing'"):
        _ = Faulty().answer
