import random

import numpy as np
import pytest
from matplotlib.mathtext import MathTextParser

from pmg_spinspg import SpinSpaceGroupType, SpinSymmetryError

# As FindSpinGroup 0.16.5 writes them, and whether we choose the same setting and spin frame.
PUBLISHED = [
    ("136.65.1.1.L", "P -1|4_{2}/ 1|m -1|n 1|m ∞_{001}m|1", True),
    ("205.2.1.1", "P 2_{100}|a 3^{1}_{111}|-3", True),
    ("12.12.2.1.L", "C 1|2/ 1|m : -1|(0,0,1/2) ∞_{001}m|1", True),
    ("164.149.3.1.P", "P 2_{100}|-3 2_{100}|m 1|1 : (3^{1}_{001},3^{1}_{001},1) m_{001}|1", True),
    ("15.2.2.1.P3", "C 2_{001}|2/ 2_{001}|c : (1,1,1;2_{010}) m_{010}|1", False),
    ("188.1.1.6", "P -6^{5}_{001}|-6 m_{010}|c 2_{1/2,sqrt(3)/2,0}|2", False),
    ("142.82.1.4", "I -1|4_{1}/ -1|a m_{001}|c 2_{001}|d", False),
    ("146.145.3.1.P", "P 1|3_{2} : 3^{2}_{001}|(1/3,2/3,1/3) m_{22-3}|1", False),
]


@pytest.mark.parametrize(("index", "symbol", "same_setting"), PUBLISHED)
def test_published_symbols(index, symbol, same_setting):
    found = SpinSpaceGroupType.from_symbol(symbol)
    assert found.index == index
    assert found.symbol == symbol or not same_setting
    assert found.symbol == SpinSpaceGroupType.from_index(index).symbol


def test_a_slash_needs_no_space_after_it():
    assert SpinSpaceGroupType.from_symbol("P -1|6_3/-1|m 1|m -1|c ∞m|1").index == "194.164.1.1.L"


@pytest.mark.parametrize("lattice", ["P 2_{100}|2_{1}/ 1|c", "P 2_{100}|2/ 1|c"])
def test_a_long_spiral_with_many_turns_is_read_into_a_plain_cell(lattice):
    found = SpinSpaceGroupType.from_symbol(f"{lattice} : (4998^{{1909}}_{{001}},1,1) m_{{001}}|1")
    assert found == SpinSpaceGroupType.from_symbol(found.symbol)
    rows = found.standard_group.family_lattice
    assert np.allclose(rows @ rows.T, np.eye(3))


def test_latex():
    mnf2 = SpinSpaceGroupType.from_index("136.65.1.1.L")
    assert mnf2.latex_symbol == (
        r"P\,{}^{\overline{1}}4_{2}/{}^{1}m\,{}^{\overline{1}}n\,{}^{1}m\,{}^{{\infty}_{001}m}1"
    )
    odd = SpinSpaceGroupType.from_symbol("P 10^{1}_{001}|2_{1}/ 2_{100}|m : (1,5^{1}_{001},1)")
    tilted = SpinSpaceGroupType.from_index("33.1.8.18")
    assert r"\cos(" in tilted.latex_symbol
    for found in (odd, tilted, *(SpinSpaceGroupType.from_index(row[0]) for row in PUBLISHED)):
        MathTextParser("path").parse(f"${found.latex_symbol}$")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no space group"),
        ("P 1|5", "no space group"),
        ("P m m m", "no spin part"),
        ("P 3^{1}_{001}|2", "do not multiply"),
        ("P 1|4 : (-1,1,1) ∞_{001}m|1", "do not multiply"),
        ("P 1 : (2_{100},3^{1}_{001},1)", "do not multiply"),
        ("C 1|2 : (1,1,1)", "needs 4 spin parts"),
        ("P 1|4 : -1|(1/2,0,0) ∞_{001}m|1", "do not keep the lattice"),
        ("P 2_{001}|2 ∞_{001}m|1", "must be 1 or -1"),
        ("P 2_{110}|2 m_{100}|1", "do not keep the spins' plane"),
        ("P 2_{alpha,beta,0}|2", "no direction"),
        ("P 1 : 9999999^{1}_{001}|(0,0,1/2)", "needs a cell of more than"),
        ("P 1 : (997^{1}_{001},991^{1}_{001},983^{1}_{001})", "needs a cell of more than"),
        ("P 1 : (200000^{1}_{001},m_{001},1)", "needs a cell of more than"),
        ("P 1 : 2_{001}|(1/9999990,1/9999973,1/9999971)", "needs a cell of more than"),
        ("P 2_{cos(pi/2),0,0}|2", "no direction"),
        ("P 1 :", "no spin translations"),
        (None, "a symbol is text"),
    ],
)
def test_bad_symbols(text, cause):
    with pytest.raises(SpinSymmetryError, match=cause):
        SpinSpaceGroupType.from_symbol(text)


def test_a_damaged_symbol_is_refused_or_names_a_type():
    rng, refused = random.Random(0), 0
    for _ in range(400):
        letters = list(rng.choice(PUBLISHED)[1])
        letters[rng.randrange(len(letters))] = rng.choice(["", *"01236-,;:|/ m()"])
        try:
            found = SpinSpaceGroupType.from_symbol("".join(letters))
        except SpinSymmetryError:
            refused += 1
        else:
            assert SpinSpaceGroupType.from_symbol(found.symbol) == found
    assert 200 < refused < 400
