"""The paper's three examples, with its misprints corrected as in docs/method.md."""

import numpy as np
import pytest
from crystals import Crystal, appendix_b, appendix_c, crse
from oracles import as_set, assert_group, summary, triples

from pmg_spinspg import SpinSpaceGroupAnalyzer

pytestmark = [
    pytest.mark.parametrize("form", [Crystal.structure, Crystal.atoms, tuple]),
    pytest.mark.parametrize("backend", ["moyopy", "spglib"]),
]


def test_crse(form, backend):
    analyzer = SpinSpaceGroupAnalyzer(form(crse()), backend=backend)
    group, magnetic = analyzer.get_spin_space_group(), analyzer.get_magnetic_comparison()
    assert summary(analyzer) == ("noncoplanar", 72, 194, 149, 4, 3, "157.55")
    assert (len(group.spin_translations), len(group.coset_representatives)) == (3, 24)
    assert (group.family_symbol, group.maximal_subgroup_symbol) == ("P6_3/mmc", "P312")
    assert np.allclose(group.primitive_lattice, crse().lattice)
    assert np.allclose(
        np.trace(group.spin_translations.spin_rotations, axis1=1, axis2=2), [3, 0, 0]
    )
    assert (magnetic.order, magnetic.index, magnetic.bns_symbol) == (6, 12, "P31m'")
    assert_group(analyzer.get_operations())


def test_appendix_b(form, backend):
    analyzer = SpinSpaceGroupAnalyzer(form(appendix_b()), backend=backend)
    one, two, mirror = np.eye(3, dtype=int), np.diag([-1, -1, 1]), np.diag([1, 1, -1])
    four = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])
    swap = np.array([[0, 1, 0], [1, 0, 0], [0, 0, 1]])
    printed = [
        (one, 0, one),
        (one, 0.5, two),
        (-one, 0.75, two @ swap),
        (-one, 0.25, swap),
        (two, 0.75, four.T),
        (two, 0.25, four),
        (mirror, 0.5, np.diag([-1, 1, 1])),
        (mirror, 0, np.diag([1, -1, 1])),
    ]
    expected = [(rotation, np.array([0, 0, z]), spin) for rotation, z, spin in printed]
    assert as_set(triples(analyzer.get_operations()), one) == as_set(expected, one)
    assert analyzer.get_spin_space_group().family_number == 11
    point = analyzer.get_spin_point_group()
    assert (point.order, point.spatial_symbol) == (4, "2/m")
    assert (point.spin_symbol, point.spin_order, point.translation_spin_symbol) == ("4mm", 8, "2")


def test_appendix_b_as_misprinted(form, backend):
    misprinted = form(appendix_b(fourth_site=(0.4, 0.4, 0.75)))
    assert len(SpinSpaceGroupAnalyzer(misprinted, backend=backend).get_operations()) == 2


def test_appendix_c(form, backend):
    analyzer = SpinSpaceGroupAnalyzer(form(appendix_c()), backend=backend)
    assert summary(analyzer)[:4] == ("coplanar", 32, 139, 123)
    assert len(analyzer.get_operations()) == 64
    assert len(analyzer.get_operations(cell="primitive")) == 32
    assert np.allclose(analyzer.get_spin_only_group().axis, [0, 1, 0])
