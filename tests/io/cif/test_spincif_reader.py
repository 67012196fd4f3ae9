import re
from contextlib import nullcontext

import numpy as np
import pytest
from crystals import mnte
from numpy.testing import assert_allclose

from pmg_spinspg import FileFormatError, SpinSpaceGroupAnalyzer, SpinSymmetryWarning
from pmg_spinspg.io import read_spincif, read_structure
from pmg_spinspg.io.base.expressions import parse_linear


def assert_is_helix(structure, start_degrees):
    """The spin starts at this angle from a, and gains 90° about c from site to site."""
    a, _, c = structure.lattice.matrix / np.array(structure.lattice.abc)[:, None]
    angles = np.radians(start_degrees + 90 * np.arange(4))[:, None]
    expected = 2 * (np.cos(angles) * a + np.sin(angles) * np.cross(c, a))
    assert_allclose(structure.frac_coords[:, 2], [0, 0.25, 0.5, 0.75])
    assert_allclose(structure.site_properties["magmom"], expected, atol=1e-5)


def test_irrational_spin_rotations(save, samples):
    assert_is_helix(read_spincif(save("a.scif", samples.spincif)), 0)
    assert_is_helix(read_structure(save("a.cif", samples.spincif)), 0)


@pytest.mark.parametrize("frame", ["a+b,-a,c", "(a+b)/mod(a),-a/mod(a),c/mod(c)"])
def test_spin_frame(save, samples, frame):
    assert_is_helix(read_spincif(save("a", samples.spincif, ("a,b,c", frame))), 60)


def test_spin_frame_as_the_draft_misspells_it(save, samples):
    edit = ("transform_spinframe_P_abc 'a,b,c'", "tansform_spinframe_P_abc 'a+b,-a,c'")
    assert_is_helix(read_spincif(save("a", samples.spincif, edit)), 60)


def test_trigonometry_is_in_degrees(save, samples):
    edit = (
        ("1/sqrt(3)u-2/sqrt(3)v", "tan(30)u-1/COS(360/(12))*v"),
        ("-u,-v,w", "cos(180)u,sin(-90)v,w"),
    )
    assert_is_helix(read_spincif(save("a", samples.spincif, *edit)), 0)


@pytest.mark.parametrize("tag", ["coplanar_perp_uvw 1,0,0", "collinear_direction_xyz 0,0,1"])
def test_a_stated_plane_or_line_that_the_moments_contradict(save, samples, tag):
    with pytest.warns(SpinSymmetryWarning, match="contradicts the moments"):
        read_spincif(save("a", samples.spincif, ("rotation_angle ?", tag)))


@pytest.mark.parametrize(
    ("stated", "is_wrong"),
    [
        ("Chen_Liu 194.164.1.1.L", False),
        ("SpSG_Chen 194.164.1.1.L", False),
        ("SpSG_Chen 164.194.1.7.L", False),
        ("SpSG_Chen ''", False),
        ("Chen_Liu 194.164.1.2.L", True),
        ("Chen_Liu 194.164.1.1.P", True),
        ("Chen_Liu 194.163.1.1.L", True),
        ("SpSG_Chen 164.194.2.1.L", True),
    ],
)
def test_a_stated_index_is_held_against_the_operations(tmp_path, stated, is_wrong):
    path = tmp_path / "a.scif"
    SpinSpaceGroupAnalyzer(mnte().structure()).write_spincif(path)
    text = re.sub(r"_space_group_spin.number_.*\n", "", path.read_text("utf-8"))
    path.write_text(f"{text}_space_group_spin.number_{stated}\n", "utf-8")
    warns = pytest.warns(SpinSymmetryWarning, match="contradicts the listed.* give 194.164.1.1.L")
    with warns if is_wrong else nullcontext():
        assert len(read_spincif(path)) == 4


def test_the_index_is_the_operations_and_not_the_structures(save, samples):
    """The helix lists only translations, though its one atom gives it much more symmetry."""
    with pytest.warns(SpinSymmetryWarning, match=r"give 1\.1\.4\.") as caught:
        read_spincif(save("a", samples.spincif, ("rotation_angle ?", "number_Chen_Liu 2.1.4.1.P")))
    index = str(caught[0].message).split()[-1]
    read_spincif(save("a", samples.spincif, ("rotation_angle ?", f"number_Chen_Liu {index}")))


def test_overall_rotation(save, samples):
    edits = ("axis_xyz ?", "axis_xyz '0,0,1'"), ("angle ?", "angle 30")
    assert_is_helix(read_spincif(save("a", samples.spincif, *edits)), 30)


def test_spin_parts_by_reference(save, samples):
    loop = "loop_\n_space_group_symop_spin_Upart.id\n_space_group_symop_spin_Upart.uvw\n7 u,v,w\n"
    edit = ("operation.uvw\n1 x,y,z,+1 u,v,w\n", "operation.uvw_id\n1 x,y,z,+1 7\n" + loop)
    assert_is_helix(read_spincif(save("a", samples.spincif, edit)), 0)


def test_orbital_moments_are_not_dropped_silently(save, samples):
    with pytest.warns(SpinSymmetryWarning, match="orbital moments"):
        read_spincif(save("a", samples.spincif + "_atom_site_orbital_moment.label Fe1"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-u,-v,w", "__import__('os'),v,w", "line 23"),
        ("-u,-v,w", "9**9**9u,v,w", "line 23.*unexpected"),
        ("-u,-v,w", "-2u,-v,w", "no rotation"),
        ("-u,-v,w", "-u,-v,-w", "contradicts the row's time reversal"),
        ("-u,-v,w", "-u+1,-v,w", "constant term"),
        ("3 x,y,z+1/2,+1 -u,-v,w\n", "", "do not form a group"),
        ("a,b,c", "a,a,c", "lie in a plane"),
        ("angle ?", "angle 30", "no axis"),
        ("transform_spinframe_P_abc 'a,b,c'", "spinframe_orientation_cartn [30 0 0]", "not read"),
        (
            "transform_spinframe_P_abc 'a,b,c'",
            "tansform_spinframe_P_matrix [[0 1 0] [1 0 0] [0 0 -1]]",
            "frame",
        ),
        ("rotation_angle ?", "transform_spinframe_P_matrix [[0 1 0] [1 0 0] [0 0 -1]]", "frame"),
        ("rotation_angle ?", "spinframe_euler_angles [10 0 0]", "frame"),
        ("-u,-v,w", "cos(u),-v,w", "line 23"),
    ],
)
def test_refusals(save, samples, old, new, message):
    with pytest.raises(FileFormatError, match=message):
        read_spincif(save("a", samples.spincif, (old, new)))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1/2+x", (1, 0, 0, 0.5)),
        ("-X + 2*y - .25", (-1, 2, 0, -0.25)),
        ("1/2x-y/4", (0.5, -0.25, 0, 0)),
        ("2sqrt(9)/3(x-z)", (2, 0, -2, 0)),
        ("1e-2z", (0, 0, 0.01, 0)),
    ],
)
def test_expressions(text, expected):
    assert_allclose(parse_linear(text, "xyz"), expected)


@pytest.mark.parametrize(
    "text", ["", "x+", "x1/2", "xy", "1/x", "1/0", "sqrt(-1)", "(x", "x)", "1 2", "(" * 99 + "x"]
)
def test_bad_expressions(text):
    with pytest.raises(ValueError, match=r"unexpected|too early|linear|zero|domain|negative|long"):
        parse_linear(text, "xyz")
