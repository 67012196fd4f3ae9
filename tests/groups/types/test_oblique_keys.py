"""Triclinic and monoclinic spirals, whose normalizer is infinite, in random bases."""

import numpy as np
import pytest

from pmg_spinspg.core.base.lattice import quotient_by
from pmg_spinspg.core.spin_only import KINDS
from pmg_spinspg.groups.types.classify import Classifier
from pmg_spinspg.groups.types.group_type import _spin_only
from pmg_spinspg.groups.types.key import bloch_form
from pmg_spinspg.groups.types.representations import direct_sum, irreps_at, real_irreps
from pmg_spinspg.groups.types.settings import SpaceGroup, change_between, standard_group


def in_a_random_basis(group, form, rng):
    linear, origin = np.eye(3, dtype=int), rng.random(3)
    for _ in range(6):
        target, other = rng.permutation(3)[:2]
        linear[:, target] += rng.integers(-2, 3) * linear[:, other]
    inverse = np.rint(np.linalg.inv(linear)).astype(int)
    translations = (group.translations + group.rotations @ origin - origin) @ inverse.T % 1
    new = SpaceGroup(linear.T @ group.lattice, inverse @ group.rotations @ linear, translations)
    form = form.changed(change_between(group, new, linear, origin))
    return Classifier(new, form, _spin_only(KINDS[len(form.waves)]))


@pytest.mark.parametrize("number", range(1, 16))
@pytest.mark.parametrize("period", [18, 2048, 5000])
def test_key_and_symbol_do_not_depend_on_the_basis(number, period):
    rng, group = np.random.default_rng(number), standard_group(number)
    operations = group.rotations, group.translations
    wavevectors = 2 * rng.integers(period, size=(4, 3)) * [1, 0, 1] @ group.to_conventional
    spirals = irreps_at(*operations, np.rint(wavevectors).astype(int) % period, period)
    halves = real_irreps(*operations, quotient_by(2 * np.eye(3, dtype=int)))
    lines = [irrep for irrep in halves if irrep.dimension == 1]
    form = bloch_form(direct_sum([rng.choice(spirals), rng.choice(lines)]), period)
    assert form.denominator > 2
    found = [in_a_random_basis(group, form, rng) for _ in range(2)]
    assert len({(classifier.key, classifier._symbol()) for classifier in found}) == 1
