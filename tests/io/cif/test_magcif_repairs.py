"""Slips in a magCIF are mended where they leave no doubt, and never pass in silence as zero."""

import pytest
from numpy.testing import assert_allclose

from pmg_spinspg import FileFormatError, SpinSymmetryWarning
from pmg_spinspg.io import read_magcif

FIRST, SECOND = "Fe1 1.5 0 2 mx,0,mz 2.5 ? ?", "Fe2 -1.5 0 -2 mx,0,mz 2.5 ? ?"
OXYGEN = "O1 O 0.125 0.250 0.375 1"
MODEL = f"""\
data_model
_cell_length_a 4
_cell_length_b 5
_cell_length_c 6.0
_cell_angle_alpha 90
_cell_angle_beta 90
_cell_angle_gamma 90
loop_
_space_group_symop_magn_operation.xyz
x,y,z,+1
loop_
_atom_site_label
_atom_site_type_symbol
_atom_site_fract_x
_atom_site_fract_y
_atom_site_fract_z
_atom_site_occupancy
Fe1 Fe 0 0 0 1
Fe2 Fe 0.5 0.5 0.5 1
{OXYGEN}
loop_
_atom_site_moment.label
_atom_site_moment.crystalaxis_x
_atom_site_moment.crystalaxis_y
_atom_site_moment.crystalaxis_z
_atom_site_moment.symmform
_atom_site_moment.magnitude
_atom_site_moment.spherical_azimuthal
_atom_site_moment.spherical_polar
{FIRST}
{SECOND}
"""
MODULUS = (".magnitude", ".spherical_modulus")
BARE_FIRST = (FIRST, "Fe1 1.5 0 2")


@pytest.fixture
def read(save):
    return lambda *edits: read_magcif(save("a.mcif", MODEL, *edits))


def assert_is_the_model(structure):
    assert structure.formula == "Fe2 O1"
    assert_allclose(structure.cart_coords[1:], [[2, 2.5, 3], [0.5, 1.25, 2.25]])
    expected = [[1.5, 0, 2], [-1.5, 0, -2], [0, 0, 0]]
    assert_allclose(structure.site_properties["magmom"], expected, atol=1e-12)


@pytest.mark.parametrize(
    "edits",
    [
        [("mx,0,mz", "mx, 0, mz")],
        [(SECOND, SECOND[:-2]), MODULUS],
        [(SECOND, SECOND + "\nstop_")],
        [(" mx,0,mz", "\nmx,0,mz")],
        [(" ? ?", "\n? ?")],
        [(SECOND, SECOND + "\nO1 . . . 0,0,0 . . .")],
        [
            ("_atom_site_moment.label", "_magnetic_atom_site_label"),
            ("_atom_site_moment.", "_magnetic_atom_site_moment_"),
        ],
    ],
)
def test_forms_that_need_no_warning(read, edits):
    assert_is_the_model(read(*edits))


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ([BARE_FIRST, (SECOND, "Fe2 -1.5 0 -2")], "line 30.*a row is short"),
        ([BARE_FIRST], "a row is short"),
        ([("-2 mx,0,mz", "-2")], "line 31.*a row is short"),
        ([(OXYGEN, OXYGEN[:-2])], "line 20.*lack the occupancy"),
        ([(" 1\n", "\n")], "lack the occupancy"),
        ([("-1.5 ", "-1.5 (2) ")], r"read '-1.5 \(2\)'"),
        ([("6.0", "6.0 (3)")], "_cell_length_c"),
        ([(SECOND, SECOND + "\n;")], "is no row"),
        ([(SECOND, SECOND + "\n\nEnd of file")], "is no row"),
        ([("2.5", "25")], "the magnitude is 25, but the components"),
        ([(SECOND, SECOND + "\nO1 0 0 0 mx,0,0 1 90 90"), MODULUS], "every component is zero"),
        ([(SECOND, SECOND + "\nO1 0 0 0 mx,0,0 1")], "every component is zero"),
        ([(SECOND, SECOND + "\nO1 . . . mx,0,0 . ? ?")], "no moment is given"),
    ],
)
def test_slips_that_warn(read, edits, message):
    with pytest.warns(SpinSymmetryWarning, match=message):
        assert_is_the_model(read(*edits))


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ([(SECOND, "Fe2 -1.5 -2 mx,0,mz 2.5 ? ?")], "8 columns"),
        ([(SECOND, "Fe2 -1.5 -2 2.5 ? ?")], "8 columns"),
        ([(SECOND, "Fe2 -1. 5 0 -2 mx,0,mz 2.5 ? ?")], "8 columns"),
        ([(SECOND + "\n", "Fe2 -1.5 0 -2")], "8 columns"),
        ([(SECOND, "Fe")], "8 columns"),
        ([(FIRST + "\n" + SECOND, "Fe1 1.5 0 2 Fe2 -1.5 0 -2")], "before the label 'Fe2'"),
        ([(SECOND, "Fe2 . ? ? mx,0,mz . ? ?")], r"given as '\?'"),
        ([(OXYGEN, "O1 O 0.125 0.250 1")], "6 columns"),
        ([(OXYGEN, "O1 O 0.125 0.250 0.5")], "6 columns"),
        ([(OXYGEN, OXYGEN[:-2]), ("0 0 0 1", "0 0 0 0.875")], "6 columns"),
    ],
)
def test_slips_that_leave_doubt(read, edits, message):
    with pytest.raises(FileFormatError, match=message):
        read(*edits)


def test_short_rows_cannot_hide_a_misspelt_label(read):
    with pytest.warns(SpinSymmetryWarning), pytest.raises(FileFormatError, match="label 'Fe3'"):
        read(BARE_FIRST, (SECOND, "Fe3 -1.5 0 -2"))


def test_time_reversal_in_a_column_of_its_own(read):
    tag = "_magnetic_space_group_symop_operation"
    old = f"{tag}_xyz\n{tag}_timereversal\nx,y,z +1\nx+1/2,y,z -1"
    structure = read(("_space_group_symop_magn_operation.xyz\nx,y,z,+1", old))
    assert_allclose(structure.site_properties["magmom"][:2], [[1.5, 0, 2], [-1.5, 0, -2]])
