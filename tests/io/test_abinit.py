import numpy as np
import pytest
from calculations import ABINIT_ECHO, ABINIT_INPUT, ABINIT_LAST_ECHO, ABINIT_MOMENTS, ABINIT_OUTPUT
from numpy.testing import assert_allclose

from pmg_spinspg import FileFormatError, SpinSymmetryWarning
from pmg_spinspg.io import read_structure

BOHR = 0.529177210903
RPRIM = "rprim 1 0 0 0 1 0 0 0 1"
POSITIONS = "xred 3*0 3*0.5"


def moments(path, magmoms=None, **keywords):
    return read_structure(path, magmoms, **keywords).site_properties.get("magmom")


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("nsppol 1 nspden 2 spinat 0 0 2 0 0 -2", [2, -2]),
        ("NSPPOL = 2 SPINAT 2*0 2d0 ! up\n *0", [2, 0]),
        ("nsppol 2 spinat 0, 0, 1/2, 2*0 -sqrt(1/4)", [0.5, -0.5]),
        ("nspden = 4 spinat 1 0 0 0 -1 2", [[1, 0, 0], [0, -1, 2]]),
        ("nspinor 2 spinat 1 5*0", [[1, 0, 0], [0, 0, 0]]),
        ("nsppol 2 # spinat 6*1", None),
        ('nsppol 2 pp_dirpath "a spinat #"', None),
    ],
)
def test_spinat(save, settings, expected):
    structure = read_structure(save("a.in", ABINIT_INPUT + settings))
    assert structure.site_properties.get("magmom") == expected
    assert structure.cart_coords[1].tolist() == [1.5] * 3


@pytest.mark.parametrize(
    ("axes", "expected"),
    [
        ("", np.eye(3)),
        ("angdeg 90 90 120", [[1, 0, 0], [-0.5, 0.75**0.5, 0], [0, 0, 1]]),
        (
            "angdeg 3*60",
            np.array([[2, 0, 8**0.5], [-1, 3**0.5, 8**0.5], [-1, -(3**0.5), 8**0.5]]) / 12**0.5,
        ),
        ("rprim 0 1 1 1 0 1 1 1 0 scalecart 1 2 3", [[0, 2, 3], [1, 0, 3], [1, 2, 0]]),
    ],
)
def test_cells(save, axes, expected):
    lattice = read_structure(save("a.abi", ABINIT_INPUT, (RPRIM, axes))).lattice
    assert_allclose(lattice.matrix / 3, expected, atol=1e-12)


@pytest.mark.parametrize(
    "positions",
    ["xangst 3*0 *1.5", "xcart 3*0 3*1.5 angstr", "xcart 3*0 3*.15 nm", f"xcart 3*0 *{1.5 / BOHR}"],
)
def test_cartesian_positions(save, positions):
    structure = read_structure(save("a.abi", ABINIT_INPUT, (POSITIONS, positions)))
    assert_allclose(structure[1].frac_coords, [0.5] * 3)


@pytest.mark.parametrize(
    ("symmetry", "volume", "expected"),
    [
        ("natom 2 spgroup 229", 27, [2, 2]),
        ("natom 1 spgroup 229 brvltt -1", 13.5, [2]),
        ("natom 2 spgroup 221 genafm 3*1/2", 27, [2, -2]),
        (
            "natom 2 nsym 2 symrel 1 3*0 1 3*0 1 1 3*0 1 3*0 1 tnons 3*0 3*.5 symafm 1 -1",
            27,
            [2, -2],
        ),
    ],
)
def test_atoms_completed_by_symmetry(save, symmetry, volume, expected):
    text = f"acell 3*3 Angstrom znucl 26 natrd 1 xred 3*0 nsppol 2 spinat 0 0 2 {symmetry}"
    structure = read_structure(save("a.abi", text))
    assert structure.volume == pytest.approx(volume)
    assert structure.site_properties["magmom"] == expected


def test_datasets(save):
    settings = "ndtset 3 spinat 0 0 1 0 0 1 nsppol2 2 nsppol3 2 spinat3 0 0 1 0 0 -1"
    path = save("a.abi", ABINIT_INPUT + settings)
    with pytest.warns(SpinSymmetryWarning, match="datasets differ, and dataset 2 is read"):
        assert moments(path) == [1, 1]
    assert moments(path, block=3) == [1, -1]
    with pytest.raises(FileFormatError, match="not among its datasets"):
        moments(path, block=4)
    assert moments(save("a.abi", ABINIT_INPUT + "ndtset 2 ecut1 5 nsppol 2 spinat 5*0 1")) == [0, 1]


@pytest.mark.parametrize(
    ("series", "block", "length"),
    [
        ("ndtset 3 acell: 3*4 acell+ 3*1", 3, 6),
        ("ndtset 2 jdtset 1 3 acell: 3*4 acell* 3*2", "3", 16),
        ("ndtset 6 udtset 3 2 acell:? 3*4 acell+? 3*1", 31, 6),
        ("ndtset 6 udtset 3 2 acell?2 3*7", 32, 7),
    ],
)
def test_series(save, series, block, length):
    structure = read_structure(save("a.abi", ABINIT_INPUT + series), block=block)
    assert structure.lattice.a == pytest.approx(length * BOHR)


def test_types_that_differ(save):
    def read(settings):
        edit = "ntypat 1 znucl 26 typat 2*1", f"ntypat 2 znucl 2*26 typat 1 2 {settings}"
        return read_structure(save("a.abi", ABINIT_INPUT, edit)).site_properties

    assert read('usepawu 1 lpawu 2 2 upawu 2*4 eV pseudos "Fe.xml, Fe.xml"') == {}
    for settings in ("usepawu 1 lpawu 2 2 upawu 0.1 0.105", 'pseudos "Fe.xml, Fe_sp.xml"'):
        with pytest.warns(SpinSymmetryWarning, match="Fe atoms differ"):
            assert read(settings) == {"tags": [0, 1]}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("spinat 5*0 1", "neither nsppol nor nspden"),
        ("nsppol 2 spinat 5*0 999999999*1", "after the first 6"),
        ("nsppol 2 spinat 5*0 1 spinat2 6*0", "spinat2: ABINIT ignores it without ndtset"),
    ],
)
def test_warnings(save, settings, message):
    with pytest.warns(SpinSymmetryWarning, match=message):
        assert moments(save("a.abi", ABINIT_INPUT + settings)) == [0, 1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("nsppol 2 spinat 1 0 0 -1 0 0", "only with nspden 4"),
        ("nsppol 2 spinat 0 0 1", "line 5, spinat: has 3 values, and should have 6"),
        ("nsppol 2 spinat 5*0 1,5", "not a number"),
        ("natom 3", "natom: is given twice"),
        ("xcart 6*1", "exactly one of"),
        ("natrd 1", "spgroup, or nsym and symrel"),
        ("natrd 1 spgroup 225", "natom is 2"),
        ("natrd 1 spgroup 62 spgaxor 3", "spgaxor: this setting"),
        ("natrd 1 spgroup 151", "spgroup: ABINIT's operations"),
        ("natrd 1 spgroup 16 spgroupma 3", "spgroupma: ABINIT's operations"),
        *(
            (f"{name} 2", f"{name}: ")
            for name in ("nobj", "vacnum", "nimage", "use_gbt", "ntypalch")
        ),
        *((f'{name} "a"', f"{name}: is not read") for name in ("include", "structure", "xyzfile")),
        ("supercell_latt 2 1 1", "supercell_latt: is not read"),
    ],
)
def test_refusals(save, settings, message):
    edits = [(POSITIONS, "xred 3*0")] if "natrd" in settings else []
    with pytest.raises(FileFormatError, match=message):
        moments(save("a.abi", ABINIT_INPUT + settings, *edits))


def test_output(save):
    path = save("a.out", ABINIT_OUTPUT)
    with pytest.warns(SpinSymmetryWarning, match='magmoms="final"'):
        initial = read_structure(path)
    final = read_structure(path, "final")
    assert (initial.site_properties["magmom"], initial[1].c) == ([4, -4], 0.5)
    assert (final.site_properties["magmom"], final[1].c) == ([2, -2], 0.4)
    assert final.lattice.a == pytest.approx(5 * BOHR)


def test_only_the_ground_state_has_final_moments(save):
    other = ABINIT_MOMENTS.replace("-2.0", "-9.0")
    steps = f"== DATASET  1 ==\n{ABINIT_MOMENTS}{other.replace('density', 'potential')}"
    edits = ("ionmov ", "ndtset 2 rfphon2"), (ABINIT_MOMENTS, f"{steps}== DATASET  2 ==\n{other}")
    assert moments(save("a.abo", ABINIT_OUTPUT, *edits), "final") == [2, -2]


def test_final_vectors(save):
    table = " Atom   Radius      Total density     mag(x)      mag(y)      mag(z)  \n"
    table += "    1   2.0  12.0  1.0 0.0 2.0\n    2   2.0  12.0  0.0 -1.0 0.0\n"
    path = save("a.abo", ABINIT_OUTPUT, (ABINIT_MOMENTS, table))
    assert moments(path, "final") == [[1, 0, 2], [0, -1, 0]]


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (ABINIT_LAST_ECHO, "ionmov: this ABINIT output ends before it gives the final positions"),
        (ABINIT_MOMENTS, "prtdensph"),
        (ABINIT_ECHO, "ABINIT output ends before it lists"),
    ],
)
def test_incomplete_outputs(save, part, message):
    with pytest.raises(FileFormatError, match=message):
        moments(save("a.abo", ABINIT_OUTPUT, (part, "")), "final")


def test_typat_is_needed_only_with_several_types(save):
    assert read_structure(save("a.abi", ABINIT_INPUT, ("typat 2*1", ""))).formula == "Fe2"
    with pytest.raises(FileFormatError, match="typat: is missing"):
        read_structure(save("a.abi", ABINIT_INPUT, ("1 znucl 26 typat 2*1", "2 znucl 26 8")))


def test_a_unit_that_abinit_does_not_know(save):
    with pytest.warns(SpinSymmetryWarning, match="may take 'ang' for bohr"):
        assert read_structure(save("a.abi", ABINIT_INPUT, ("Angstrom", "Ang"))).lattice.a == 3


def test_an_unconverged_run(save):
    notice = " scprqt:  WARNING -\n  nstep=    5 was not enough SCF cycles to converge;\n"
    edit = ABINIT_MOMENTS, f" ETOT  1  -9.0\n{notice}{ABINIT_MOMENTS}"
    with pytest.warns(SpinSymmetryWarning, match="did not converge"):
        assert moments(save("a.abo", ABINIT_OUTPUT, edit), "final") == [2, -2]
    # An early step of a relaxation does not matter.
    edit = ABINIT_MOMENTS, f"{notice} ETOT  1  -9.0\n{ABINIT_MOMENTS}"
    assert moments(save("a.abo", ABINIT_OUTPUT, edit), "final") == [2, -2]


def test_final_positions_without_the_second_echo(save):
    end = " cartesian coordinates (angstrom) at end:\n    1  0.0 0.0 0.0\n    2  1.0 1.0 1.25\n\n"
    path = save("a.abo", ABINIT_OUTPUT, (ABINIT_LAST_ECHO, end))
    assert_allclose(read_structure(path, "final").frac_coords[1] * 5 * BOHR, [1, 1, 1.25])
    with pytest.raises(FileFormatError, match="optcell"):
        moments(save("b.abo", path.read_text(), ("ionmov", "optcell")), "final")


@pytest.mark.parametrize("spelling", ["znucl *26", "ndtset 1 znucl1 26", "znucl # iron\n26"])
def test_an_input_is_known_by_its_content(save, spelling):
    assert read_structure(save("a.in", ABINIT_INPUT, ("znucl 26", spelling))).formula == "Fe2"
