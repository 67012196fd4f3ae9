import pytest
from crystals import EXAMPLES, bcc, spiral

from pmg_spinspg import SpinSpaceGroupAnalyzer
from pmg_spinspg.groups.point_group import spin_point_symbol


@pytest.mark.parametrize("example", [*EXAMPLES.values(), bcc(2, -2), bcc(0, 0), spiral(60, 7)])
def test_the_quick_spin_symbol_is_the_point_groups(example):
    analyzer = SpinSpaceGroupAnalyzer(example.structure())
    expected = analyzer.get_spin_point_group().spin_symbol
    assert spin_point_symbol(analyzer.get_spin_space_group()) == expected
