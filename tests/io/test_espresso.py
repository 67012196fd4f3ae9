import numpy as np
import pytest
from calculations import PW_INPUT, PW_MOMENTS, PW_OUTPUT
from numpy.testing import assert_allclose

from pmg_spinspg import FileFormatError, SpinSpaceGroupAnalyzer, SpinSymmetryWarning
from pmg_spinspg.io import read_structure
from pmg_spinspg.io.espresso.species import element_of

BOHR = 0.529177210903
CELL = "CELL_PARAMETERS angstrom\n3 0 0\n0 3 0\n0 0 3\n"
STARTING = "starting_magnetization(1) = 2.0, starting_magnetization(2) = -2.0d0"
LAST_SITE = "Fe1 0.5 0.5 0.5\n"


def moments(path, magmoms=None):
    return read_structure(path, magmoms).site_properties["magmom"]


def setting(text):
    return "nspin = 2", text


@pytest.mark.parametrize(
    "spelling",
    [
        STARTING,
        "STARTING_MAGNETIZATION = 2, -2",
        "starting_magnetization( 1 ) = 2.d0\n -20.-1",
        "starting_magnetization(1:2) = 2*2 starting_magnetization(2) = -2",
        "starting_magnetization(:) = 2, 5; starting_magnetization = , -2",
        "starting_magnetization = 2 starting_magnetization = 1* -2",
        "input_dft = 'a/b ! c', starting_magnetization(1:3:2) = 2 9 starting_magnetization(2)=-2",
    ],
)
def test_namelist_spellings(save, spelling):
    assert moments(save("scf.in", PW_INPUT, (STARTING, spelling))) == [2, -2]


@pytest.mark.parametrize("opening", ["$SYSTEM", "&control\n/ &system"])
def test_namelist_openings(save, opening):
    assert moments(save("scf.in", PW_INPUT, ("&SYSTEM", opening))) == [2, -2]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("noncolin = .true., angle1(1) = 90, angle2(1) = 90", [[0, 2, 0], [0, 0, -2]]),
        ("nspin = 4, angle1 = 2*90", [[2, 0, 0], [-2, 0, 0]]),
        ("noncolin = T, lforcet = T, angle1(1) = 90, angle1(2) = 30", [[2, 0, 0], [-2, 0, 0]]),
    ],
)
def test_directions(save, settings, expected):
    assert_allclose(moments(save("a.pwi", PW_INPUT, setting(settings))), expected, atol=1e-12)


# pw.x 6.7 prints these axes, in units of alat, for celldm = 8, 1.2, 1.5, 0.1, 0.2, 0.3.
AXES = {
    1: [1, 0, 0, 0, 1, 0, 0, 0, 1],
    2: [-0.5, 0, 0.5, 0, 0.5, 0.5, -0.5, 0.5, 0],
    3: [0.5, 0.5, 0.5, -0.5, 0.5, 0.5, -0.5, -0.5, 0.5],
    -3: [-0.5, 0.5, 0.5, 0.5, -0.5, 0.5, 0.5, 0.5, -0.5],
    4: [1, 0, 0, -0.5, 0.866025, 0, 0, 0, 1.5],
    5: [0.67082, -0.387298, 0.632456, 0, 0.774597, 0.632456, -0.67082, -0.387298, 0.632456],
    -5: [
        -0.267307,
        0.681376,
        0.681376,
        0.681376,
        -0.267307,
        0.681376,
        0.681376,
        0.681376,
        -0.267307,
    ],
    6: [1, 0, 0, 0, 1, 0, 0, 0, 1.5],
    7: [0.5, -0.5, 0.75, 0.5, 0.5, 0.75, -0.5, -0.5, 0.75],
    8: [1, 0, 0, 0, 1.2, 0, 0, 0, 1.5],
    9: [0.5, 0.6, 0, -0.5, 0.6, 0, 0, 0, 1.5],
    -9: [0.5, -0.6, 0, 0.5, 0.6, 0, 0, 0, 1.5],
    91: [1, 0, 0, 0, 0.6, -0.75, 0, 0.6, 0.75],
    10: [0.5, 0, 0.75, 0.5, 0.6, 0, 0, 0.6, 0.75],
    11: [0.5, 0.6, 0.75, -0.5, 0.6, 0.75, -0.5, -0.6, 0.75],
    12: [1, 0, 0, 0.12, 1.193985, 0, 0, 0, 1.5],
    -12: [1, 0, 0, 0, 1.2, 0, 0.3, 0, 1.469694],
    13: [0.5, 0, -0.75, 0.12, 1.193985, 0, 0.5, 0, 0.75],
    -13: [0.5, 0.6, 0, -0.5, 0.6, 0, 0.3, 0, 1.469694],
    14: [1, 0, 0, 0.36, 1.144727, 0, 0.3, 0.062897, 1.468347],
}


@pytest.mark.parametrize("ibrav", AXES)
def test_every_ibrav(save, ibrav):
    cos_ab = 0.3 if ibrav == 14 else 0.1
    lengths = f"A={8 * BOHR}, B={9.6 * BOHR}, C={12 * BOHR}, cosBC=.1, cosAC=.2, cosAB={cos_ab}"
    for size in ("celldm = 8, 1.2, 1.5, 0.1, 0.2, 0.3", lengths):
        path = save("a.in", PW_INPUT, (CELL, ""), ("ibrav = 0", f"ibrav = {ibrav}, {size}"))
        axes = read_structure(path).lattice.matrix / (8 * BOHR)
        assert_allclose(axes.ravel(), AXES[ibrav], atol=1e-6)


@pytest.mark.parametrize(
    ("size", "cell", "length", "positions", "site"),
    [
        ("", "{bohr}", 3 * BOHR, "(bohr)", "1.5 1.5 1.5 0 0 1"),
        ("", "", 3 * BOHR, "", "1/2 2^(-1) 0.5d0"),
        ("A = 2,", "alat", 6, "{ alat }", "1.5, 1.5, 3/2"),
        ("celldm(1) = 2,", "", 6 * BOHR, "angstrom", f"{3 * BOHR} " * 3),
    ],
)
def test_units(save, size, cell, length, positions, site):
    edits = ("nat", f"{size} nat"), ("angstrom", cell), ("crystal", f"{positions}\n# remark\n")
    structure = read_structure(save("a.in", PW_INPUT, *edits, ("0.5 0.5 0.5", site)))
    assert_allclose(structure.lattice.abc, [length] * 3)
    assert_allclose(structure[1].frac_coords, [0.5] * 3)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (("Fe1 55.8 Fe.upf", "Fe1 55.8 Fe.hole.upf"), "pseudopotential"),
        (setting("nspin = 2, lda_plus_u = .true., Hubbard_U(2) = 4"), "Hubbard_u"),
        (setting("nspin = 2, lda_plus_u = T, Hubbard_J(1,2) = 1"), "Hubbard_j"),
        (setting("nspin = 2, lda_plus_u = T, Hubbard_V(2,2,1) = 1"), "Hubbard_u"),
        ((LAST_SITE, LAST_SITE + "HUBBARD {atomic}\nU Fe-3d 4\nU Fe1-3d 5"), "Hubbard U"),
        ((LAST_SITE, LAST_SITE + "HUBBARD atomic\nV Fe-3d Fe-3d 1 1 4"), "Hubbard U-3d"),
        ((LAST_SITE, LAST_SITE + "HUBBARD atomic\nU Fe-3d 4 1 2\nU Fe1-3d 4 4 5"), "Hubbard U ORB"),
        (("Fe1 55.8 Fe.upf", "Fe1 55.8 sc.upf"), "pseudopotential"),
    ],
)
def test_species_that_differ(save, edit, cause):
    with pytest.warns(SpinSymmetryWarning, match=f"Fe atoms differ in '{cause}"):
        analyzer = SpinSpaceGroupAnalyzer.from_file(save("a.in", PW_INPUT, edit))
    assert analyzer.get_dataset().family_number == 221


@pytest.mark.parametrize(
    "edit",
    [
        setting("nspin = 2, Hubbard_U(2) = 4"),
        (LAST_SITE, LAST_SITE + "HUBBARD {atomic}\nU Fe-3d 4.3011\nU Fe1-3d 4.3014\nJ0 Fe-3d 0"),
        (LAST_SITE, LAST_SITE + "HUBBARD atomic\nU Fe-3d 4\nV Fe1-3d Fe1-3d 2 2 4"),
        ("Fe1 55.8", "Fe1 57"),
    ],
)
def test_species_that_are_alike(save, edit):
    assert "tags" not in read_structure(save("a.in", PW_INPUT, edit)).site_properties


def test_the_pseudopotential_settles_a_label(save):
    edits = ("Fe 55.8 Fe.upf", "Cu 1 C.upf"), ("Fe 0", "Cu 0"), ("Fe1", "Fe_dn")
    assert read_structure(save("a.in", PW_INPUT, *edits)).formula == "Fe1 C1"
    assert read_structure(save("a.in", PW_INPUT, ("Fe.upf", "sr_Fe.upf"))).formula == "Fe2"


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (setting(""), "when nspin is 1"),
        (setting("nspin = 2, angle1(1) = 90"), "ignored without noncolin"),
        ((STARTING, "starting_magnetization = 0.5"), "fraction of the valence"),
        ((STARTING, "tot_magnetization = 2"), "tot_magnetization: gives no atom's moment"),
        ((LAST_SITE, LAST_SITE + "Fe 0.2 0 0\n"), "left out"),
    ],
)
def test_input_warnings(save, edit, message):
    with pytest.warns(SpinSymmetryWarning, match=message):
        assert len(read_structure(save("a.in", PW_INPUT, edit))) == 2


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("= 2.0,", "= 2..0,"), "line 3, starting_magnetization: '2..0' is not a number"),
        (("= 2.0,", "= 1/2,"), "'1/2' is not a number"),
        (("= 2.0,", "= 999999999*1,"), "astray"),
        (setting("nspin = 2, noncolin = .true."), "nspin: must be"),
        (setting("space_group = 229"), "space_group: is not read"),
        (setting("celldm(1) = 5"), "a second time"),
        (("ibrav = 0", "ibrav = 1, A = 3"), "contradicts the card CELL_PARAMETERS"),
        ((CELL, ""), "needs the card CELL_PARAMETERS"),
        (("/\n", ""), "not closed"),
        ((LAST_SITE, ""), "has 1 lines, and needs 2"),
        ((LAST_SITE, "Co 0 0 1"), "'Co' is not in ATOMIC_SPECIES"),
        (("&SYSTEM", "&control calculation = 'cp' /\n&SYSTEM"), "input of cp.x"),
        (("ATOMIC_POS", "FIRST_IMAGE\nATOMIC_POS"), "input of neb.x"),
    ],
)
def test_input_refusals(save, edit, message):
    with pytest.raises(FileFormatError, match=message):
        read_structure(save("a.pwi", PW_INPUT, edit))


def test_output_is_not_the_constraint_column(save):
    structure = read_structure(save("a.log", PW_OUTPUT), "final")
    assert (structure.formula, structure.site_properties) == ("Fe2", {"magmom": [2, -2]})
    with pytest.raises(FileFormatError, match='magmoms="final"'):
        read_structure(save("a.log", PW_OUTPUT))


def test_final_moments_keep_their_positions(save):
    step = "CELL_PARAMETERS (alat= 5.0)\n1 0 0\n0 1 0\n0 0 {0}\n\n"
    step += "ATOMIC_POSITIONS (crystal)\nup 0 0 0\ndn 0.5 0.5 0.{0}\n\n"
    text = PW_OUTPUT + step.format(2) + PW_MOMENTS + step.format(3) + "     iteration #  1\n"
    with pytest.warns(SpinSymmetryWarning, match="went on after"):
        structure = read_structure(save("a.out", text), "final")
    assert_allclose([structure.lattice.c, structure[1].c], [10 * BOHR, 0.2])


def test_final_vectors(save):
    row = "     atom number {} relative position : 0 0 0\n  charge : 6.1\n  magnetization : {}\n"
    table = row.format(1, "1.000000 0.000000 2.000000") + row.format(2, "0.000000-1.000000 0.0")
    path = save("a.out", PW_OUTPUT, (PW_MOMENTS, table))
    assert np.array_equal(moments(path, "final"), [[1, 0, 2], [0, -1, 0]])


@pytest.mark.parametrize(
    "table",
    [
        "U(up-3d) =  5.0000\n     U(dn-3d) =  {}\n",
        "U(  1) =   5.0000   J(  1) =   1.0000\n  U(  2) =   {}   J(  2) =   1.0000\n",
        "atomic species    L    U    alpha\n   up   2   5.0000  0.0\n   dn   2   {}  0.0\n\n",
        "1    1   0.00000000  V =    5.0000\n     2    2   0.00000000  V =    {}\n",
    ],
)
def test_hubbard_parameters_in_an_output(save, table):
    def read(u):
        edit = "   Cartesian axes", f"     {table.format(u)}   Cartesian axes"
        return read_structure(save("a.out", PW_OUTPUT, edit), "final").site_properties

    assert "tags" not in read("5.0000")
    with pytest.warns(SpinSymmetryWarning, match="Hubbard"):
        assert read("1.0000")["tags"] == [0, 1]


def test_output_without_final_moments(save):
    path = save("bands.out", PW_OUTPUT, (PW_MOMENTS, ""))
    with pytest.raises(FileFormatError, match="self-consistent"):
        moments(path, "final")
    with pytest.warns(SpinSymmetryWarning, match="starting magnetization"):
        assert moments(path) == [0.5, -0.5]


@pytest.mark.parametrize(("label", "element"), [("Cr2", "Cr"), ("Cu", "C"), ("C1", "C")])
def test_a_label_keeps_its_element_unless_it_only_adds_a_spin(label, element):
    assert element_of("a.in", label, "c.UPF").symbol == element
