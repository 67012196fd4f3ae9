"""Which of a run's files give the positions, the moments and the types."""

import pytest
from calculations import OUTCAR, OUTCAR_STEP, POSCAR, VASPRUN
from numpy.testing import assert_allclose

from pmg_spinspg import FileFormatError, SpinSymmetryWarning
from pmg_spinspg.io import read_structure

MAGMOM = "ISPIN = 2\nMAGMOM = 2 -2\n"


def moments(path, magmoms=None):
    return read_structure(path, magmoms).site_properties.get("magmom")


@pytest.mark.parametrize(
    ("incar", "message"),
    [
        ("MAGMOM = 2 -2", "without ISPIN = 2"),
        ("ISPIN = 1; MAGMOM = 2 -2", "without ISPIN = 2"),
        ("ISPIN = 2; MAGMOM = 2 -2 999999999*999999999*1", "of which VASP takes 2"),
    ],
)
def test_moments_that_vasp_ignores(save, incar, message):
    save("POSCAR", POSCAR)
    with pytest.warns(SpinSymmetryWarning, match=message):
        assert moments(save("INCAR", incar)) == [2, -2]


def test_spare_values_of_another_run_are_refused(save):
    save("INCAR", "ISPIN = 2; MAGMOM = 5*1")
    with pytest.warns(SpinSymmetryWarning), pytest.raises(FileFormatError, match="has 5 values"):
        moments(save("POSCAR.other", POSCAR))


def test_constraint_against_magmom(save):
    save("POSCAR", POSCAR)
    incar = "LNONCOLLINEAR = T; MAGMOM = 2 4*0 2; I_CONSTRAINED_M = 1; M_CONSTR = "
    assert moments(save("INCAR", incar + "-1 4*0 1")) == [[2, 0, 0], [0, 0, 2]]
    with pytest.warns(SpinSymmetryWarning, match="M_CONSTR"):
        moments(save("INCAR", incar + "0 0 1 0 0 1"))


def test_final_moments_keep_their_positions(save):
    poscar, outcar = save("POSCAR", POSCAR), save("OUTCAR", OUTCAR)
    for path in (outcar, outcar.parent, save("other/run.log", OUTCAR)):
        assert read_structure(path, "final")[1].c == pytest.approx(0.4)
    with pytest.warns(SpinSymmetryWarning, match="POSCAR: is up to 0.3 Å from"):
        assert read_structure(poscar, "final")[1].c == pytest.approx(0.4)
    save("CONTCAR", POSCAR, ("0.5\n", "0.4000012\n"))
    assert read_structure(outcar.parent, "final")[1].c == 0.4000012
    save("CONTCAR", POSCAR, ("Fe Fe", "Fe Co"))
    with pytest.raises(FileFormatError, match="other elements than the POTCARs"):
        read_structure(outcar.parent, "final")


def test_outcar_without_elements_keeps_its_positions(save):
    save("POSCAR", POSCAR)
    path = save("OUTCAR", OUTCAR, ("POTCAR", ""))
    assert read_structure(path.parent, "final")[1].c == pytest.approx(0.4)


def test_finite_differences_end_displaced(save):
    with pytest.warns(SpinSymmetryWarning, match="IBRION"):
        moments(save("OUTCAR", OUTCAR, ("complex", "\n IBRION = 6")), "final")


def test_run_that_went_on_or_was_cut(save):
    step = OUTCAR_STEP.format(step=3, z=0.9)
    for ending, message in [
        (step.replace("magnetization", "charge"), "went on after"),
        (step.partition("direct")[0], "those of the step before"),
    ]:
        with pytest.warns(SpinSymmetryWarning, match=message):
            assert read_structure(save("OUTCAR", OUTCAR + ending), "final")[1].c == pytest.approx(
                0.4
            )


def test_missing_table_names_lorbit(save):
    with pytest.raises(FileFormatError, match="LORBIT = 11"):
        moments(save("OUTCAR", OUTCAR, ("magnetization", "charge")), "final")


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("INCAR", MAGMOM + "LDAU = T; LDAUU = 5 3", "LDAUU"),
        ("INCAR", MAGMOM + "ICORELEVEL = 2; CLNT = 2", "core hole"),
        ("POTCAR", "TITEL = PAW_PBE Fe 2000\nTITEL = PAW_PBE Fe_pv 2000", "POTCAR"),
        ("OUTCAR", OUTCAR.replace("Fe", "Fe_sv", 1), "POTCAR"),
        (
            "OUTCAR",
            OUTCAR.replace("complex", "\n U (eV) for each species LDAUU = 5.0 0.0"),
            "LDAUU",
        ),
    ],
)
def test_groups_that_differ(save, name, text, cause):
    save("POSCAR", POSCAR)
    with pytest.warns(SpinSymmetryWarning, match=f"Fe atoms differ in .*{cause}"):
        structure = read_structure(save(name, text).parent, "final" if name == "OUTCAR" else None)
    assert structure.site_properties["tags"] == [0, 1]


@pytest.mark.parametrize(
    "tags", ["LDAUU = 5 3", "LDAU = T; LDAUL = 2*-1; LDAUU = 5 3", "LDAU = T; LDAUU = 2*5"]
)
def test_groups_that_are_alike(save, tags):
    save("POSCAR", POSCAR)
    assert read_structure(save("INCAR", MAGMOM + tags)).site_properties == {"magmom": [2, -2]}


def test_vasprun(save):
    assert moments(save("a/run.xml", VASPRUN)) == [2, -2]
    assert moments(save("b/vasprun.xml", VASPRUN).parent) == [2, -2]
    flags = '<i name="LSORBIT"> T </i><v name="SAXIS"> 1 0 0</v></parameters>'
    path = save("vasprun.xml", VASPRUN, ("2.0 -2.0", "0 0 2 0 0 -2"), ("</parameters>", flags))
    assert_allclose(moments(path), [[2, 0, 0], [-2, 0, 0]], atol=1e-12)
    default = ('<incar>\n  <v name="MAGMOM"> 2.0 -2.0</v>', "<incar>"), ("2.0 -2.0", "1.5 1.5")
    assert moments(save("vasprun.xml", VASPRUN, *default)) == [1.5, 1.5]
    shared = "</parameters>", '<i name="NUPDOWN"> 3.0</i></parameters>'
    assert moments(save("vasprun.xml", VASPRUN, *default, shared)) is None
    assert moments(save("vasprun.xml", VASPRUN, *default, ("1.5 1.5", "1.0 1.0"))) is None


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        ([("0.5\n", "0.5\n# MAGMOM=2 -2\n")], [2, -2]),
        ([("0.5\n", "0.5\n\nmagmom = 2*0 2 ! up\n 1 2*0\n")], [[0, 0, 2], [1, 0, 0]]),
        ([("0.5\n", "0.5 1 0 2 Fe\n")], [[0, 0, 0], [1, 0, 2]]),
        (
            [("Direct\n0 0 0", "S\nD\n0 0 0 T T F"), ("5\n", "5 T T T 0 0 1\n")],
            [[0, 0, 0], [0, 0, 1]],
        ),
        ([("0.5\n", "0.5 2 Fe\n")], None),
    ],
)
def test_moments_in_a_poscar(save, edits, expected):
    assert moments(save("POSCAR", POSCAR, *edits)) == expected


def test_poscar_against_its_incar(save):
    save("INCAR", MAGMOM)
    assert moments(save("POSCAR", POSCAR + "# MAGMOM=0 0 2 0 0 -2")) == [2, -2]
    assert moments(save("other.vasp", POSCAR + "# MAGMOM=1 1")) == [1, 1]
    with pytest.warns(SpinSymmetryWarning, match="moments of its own"):
        assert moments(save("POSCAR", POSCAR + "# MAGMOM=1 1")) == [2, -2]
    with pytest.raises(FileFormatError, match="2 sites need 2 or 6"):
        moments(save("POSCAR", POSCAR + "# MAGMOM=1 1 1"))


def test_a_dummy_is_not_hydrogen(save):
    with pytest.warns(SpinSymmetryWarning, match="Dummy"):
        structure = read_structure(save("POSCAR", POSCAR, ("Fe Fe", "Fe Dummy")))
    assert structure[1].specie.symbol.startswith("X")
