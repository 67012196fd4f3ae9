import gzip

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pymatgen.electronic_structure.core import Magmom
from pymatgen.io.vasp import Poscar

from pmg_spinspg import FileFormatError, SizeLimitError, SpinSymmetryWarning
from pmg_spinspg.io import read_structure, read_vasp
from pmg_spinspg.io.base import text
from pmg_spinspg.io.reader import load


@pytest.fixture
def run(save, samples):
    return save("POSCAR", samples.poscar).parent


def moments(path, magmoms=None):
    return read_vasp(path, magmoms).site_properties["magmom"]


@pytest.mark.parametrize(
    "incar",
    [
        "MAGMOM = 2.5 -2.5 0",
        "SYSTEM = 表\nMAGMOM = 2.5 -2.5 0".encode("cp932"),
        "ispin=2; magmom=1*2.5 1*1*-2.5 0 ! MAGMOM = 3*0",
        "# MAGMOM = 3*1\nMAGMOM = 2.5 \\\n  -2.5 \\ # down\n 0\nENCUT = 500",
        "MAGMOM = 2.5 -2.5 0\nMAGMOM = 1*2.50 -2.5 0.0\nLSORBIT = F; LSORBIT = .false.",
        "ISPIN = 2\nISPIN = 2 (or set LSORBIT = T)\nMAGMOM = 2.5 -2.5 0",
        "ENCUT = 500 (more if LSORBIT = T)\nMAGMOM = 2.5 -2.5 0",
        'MAGMOM = "2.5\n-2.5\n0"',
        "MAGMOM = 0.25D1, −25.0d-1, 0.  initial guess for 3 atoms",
        'SYSTEM = 5" wafer, MAGMOM = 1\nMAGMOM = 2.5 -2.5 0\nSAXIS = 1 0 0\nLSORBIT = .FALSE.',
    ],
)
def test_scalar_moments(run, save, incar):
    save("INCAR", (b"ISPIN=2\n" if isinstance(incar, bytes) else "ISPIN=2\n") + incar)
    assert moments(run) == [2.5, -2.5, 0.0]


@pytest.mark.parametrize("saxis", [(0, 0, 1), (1, 0, 0), (0, 0, -1), (-1, 2, 3)])
@pytest.mark.parametrize("flag", ["LSORBIT = T", "LNONCOLLINEAR = .true."])
def test_saxis(run, save, saxis, flag):
    save("INCAR", f"{flag}\nSAXIS = {' '.join(map(str, saxis))}\nMAGMOM = 0 0 2 1 2 0 3*0")
    found = moments(run)
    assert_allclose(found[0], 2 * np.array(saxis) / np.linalg.norm(saxis), atol=1e-12)
    assert_allclose(found[1], Magmom([1, 2, 0], saxis=saxis).global_moment, atol=1e-12)


@pytest.mark.parametrize(
    ("incar", "message"),
    [
        ("\nMAGMOM = 2*1", "INCAR, line 2, MAGMOM: has 2 values, but there are 3 sites"),
        ("MAGMOM = 9*1", "neither LNONCOLLINEAR"),
        ("VCA = 0.5 0.5\nMAGMOM = 3*1", "VCA: the mixed atoms"),
        ("LSORBIT = T\nMAGMOM = 8*1", "needs 9"),
        ("MAGMOM = 1 1..5 0", "'1..5' is not a number"),
        ("MAGMOM = 2,5 0", "decimal comma"),
        ("MAGMOM = 3*1\nMAGMOM = 3*2", "line 2, MAGMOM: is given twice"),
        ("LSORBIT = T\nLSORBIT = F\nMAGMOM = 3*2", "LSORBIT: is given twice"),
        ("LSORBIT = yes\nMAGMOM = 3*1", "neither .TRUE."),
        ("LSORBIT = T SAXIS = 1 0 0\nMAGMOM = 9*1", "semicolon is missing"),
        ("LSORBIT = T; SAXIS = 3*0; MAGMOM = 9*1", "no direction"),
        ("LNONCOLLINEAR=T; LSPIRAL=T; QSPIRAL=0 0 .3; MAGMOM = 9*1", "spin spiral"),
    ],
)
def test_bad_incar(run, save, incar, message):
    save("INCAR", incar)
    with pytest.raises(FileFormatError, match=message):
        read_vasp(run)


@pytest.mark.parametrize("line", ["ISPIN = 2 (on; LSORBIT = T)", "%LSORBIT = T", "A=1 LSORBIT=T"])
def test_tags_that_may_be_remarks(run, save, line):
    save("INCAR", f"ISPIN = 2; MAGMOM = 1 -1 0\n{line}")
    with pytest.warns(SpinSymmetryWarning, match="line 2, LSORBIT: .* remark"):
        assert moments(run) == [1, -1, 0]


def test_no_moments_are_invented(run, save):
    assert "magmom" not in read_structure(run / "POSCAR").site_properties
    save("INCAR", "ISPIN = 2")
    assert "magmom" not in read_structure(run).site_properties
    with pytest.raises(FileFormatError, match="no final moments"):
        read_vasp(run, "final")


def test_initial_and_final(run, save, samples):
    save("INCAR", "ISPIN = 2; MAGMOM = 5 5 0".encode("utf-16"))
    save("CONTCAR.gz", gzip.compress(samples.poscar.replace("0.25", "0.3").encode()))
    outcar = samples.table("x", [1, 1, 1]) + samples.table("x", [3.5, -3.5, 0.01])
    save("OUTCAR.gz", gzip.compress(outcar.encode()))
    initial, final = load(run), load(run, final=True)
    assert (initial.moment_source, final.moment_source) == ("INCAR (initial)", "OUTCAR.gz (final)")
    assert initial.structure.site_properties["magmom"] == [5, 5, 0]
    assert final.structure.site_properties["magmom"] == [3.5, -3.5, 0.01]
    assert (initial.structure[2].c, final.structure[2].c) == (0.25, 0.3)
    assert load(run / "INCAR").structure == initial.structure
    assert load(run / "OUTCAR.gz", final=True).structure == final.structure


def test_only_final_moments(run, save, samples):
    save("OUTCAR", samples.table("x", [1, -1, 0]))
    with pytest.raises(FileFormatError, match='magmoms="final"'):
        read_vasp(run)
    assert len(load(run, geometry_only=True).structure) == 3


FRAME = """\
 transformation matrix from SAXIS to cartesian coordinates
 ---------------------------------------------------------
     0.0000000 m_x     0.0000000 m_y     1.0000000 m_z
     0.0000000 m_x     1.0000000 m_y     0.0000000 m_z
    -1.0000000 m_x     0.0000000 m_y     0.0000000 m_z
"""


@pytest.mark.parametrize(("header", "incar"), [(FRAME, "SAXIS = 0 1 0"), ("", "SAXIS = 1 0 0")])
@pytest.mark.parametrize("chunk", [97, 2**22])
def test_final_vectors(run, save, samples, monkeypatch, header, incar, chunk):
    monkeypatch.setattr(text, "_CHUNK_BYTES", chunk)
    tables = map(samples.table, "xyz", [[1, 0, 0], [0, 2, 0], [3, 0, 0]])
    save("OUTCAR", header + "".join(tables), ("\n", "\r\n"))
    save("INCAR", incar)
    assert_allclose(moments(run, "final"), [[3, 0, -1], [0, 2, 0], [0, 0, 0]], atol=1e-12)


@pytest.mark.parametrize(
    ("echo", "axis"),
    [("1 0 1e-3", [1, 0, 1e-3]), ("1d0, 2*0", [1, 0, 0]), ("0 .5 0\n #SAXIS = 1 0 0", [0, 1, 0])],
)
def test_saxis_as_outcar_echoes_it(run, save, samples, echo, axis):
    tables = map(samples.table, "xyz", [[0, 0, 0], [0, 0, 0], [1, 0, 0]])
    save("OUTCAR", f" INCAR:\n   SAXIS = {echo}\n" + "".join(tables))
    assert_allclose(moments(run, "final")[0], axis / np.linalg.norm(axis), atol=1e-12)


def test_relaxation_steps_beside_a_plain_poscar(run, save, samples):
    save("CONTCAR.relax2", samples.poscar, ("0.25", "0.3"))
    save("OUTCAR.relax2", samples.table("x", [1, -1, 0]))
    save("INCAR", "ISPIN = 2; MAGMOM = 5 5 0")
    assert (moments(run), moments(run, "final")) == ([5, 5, 0], [1, -1, 0])
    assert (read_vasp(run)[2].c, read_vasp(run, "final")[2].c) == (0.25, 0.3)


def test_bad_outcar(run, save, samples):
    table = samples.table("x", [1, -1, 0.125])
    for outcar, message in [
        (samples.table("x", [1, -1]), "has 2 rows, but there are 3 sites"),
        (table + table[: table.index("0.125") + 3], "has 2 rows"),
        (table.replace("-1.000", "******"), "line 7.*damaged"),
        ("LNONCOLLINEAR = T\n" + table, r"magnetization \(y\)' is missing"),
        ("ions per type = 1 2\n" + table, "does not fit Fe2 O1"),
    ]:
        save("OUTCAR", outcar)
        with pytest.raises(FileFormatError, match=message):
            read_vasp(run, "final")


def test_unfinished_run(run, save, samples):
    save("OUTCAR", samples.table("x", [1, -1, 0]) + "------ Iteration 2( 1) ------\n")
    save("CONTCAR", "")
    with pytest.warns(SpinSymmetryWarning) as caught:
        assert moments(run, "final") == [1, -1, 0]
    assert "is empty" in str(caught[0].message)
    assert "went on after" in str(caught[1].message)


def test_neighbours_go_by_name(save, samples):
    for step in (1, 2):
        path = save(f"POSCAR.relax{step}", samples.poscar)
        save(f"INCAR.relax{step}", f"ISPIN = 2; MAGMOM = 3*{step}")
        assert moments(path) == [step] * 3
    assert moments(path.parent) == [2] * 3
    save("INCAR", "ISPIN = 2; MAGMOM = 3*7")
    with pytest.warns(SpinSymmetryWarning, match="taken from INCAR"):
        assert load(save("cell.dat", samples.poscar)).moment_source == "INCAR (initial)"


@pytest.mark.parametrize(
    "edits",
    [
        [],
        [("2.0\n", "-50\n")],
        [("Direct", "Cartesian"), ("0.25\n", "0.25 O\n\n1 1 1\n")],
        [("Direct\n0 0 0", "Selective\nD\n0 0 0 T T F"), ("5\n", "5 T T T\n")],
        [("Fe O\n2 1", "Fe\nO\n2\n1")],
        [("model", "")],
    ],
)
def test_poscar_agrees_with_pymatgen(save, samples, edits):
    path = save("POSCAR", samples.poscar, *edits)
    ours, theirs = (
        read_vasp(path),
        Poscar.from_str(path.read_text(), read_velocities=False).structure,
    )
    assert ours.species == theirs.species
    assert_allclose(ours.lattice.matrix, theirs.lattice.matrix)
    assert_allclose(ours.frac_coords, theirs.frac_coords)


def test_potentials_in_place_of_elements(save, samples):
    assert (
        read_vasp(save("POSCAR", samples.poscar, ("Fe O", "Fe_pv/4f2a O/1b"))).formula == "Fe2 O1"
    )


def test_three_scale_factors(save, samples):
    structure = read_vasp(save("POSCAR", samples.poscar, ("2.0\n", "1 2 0.3d1\n")))
    assert_allclose(structure.lattice.abc, [2, 4, 9])


def test_poscar_without_element_line(save, samples):
    path = save("POSCAR", samples.poscar, ("Fe O\n", ""))
    with pytest.warns(SpinSymmetryWarning, match="placeholder"):
        first, second, third = read_vasp(path).species
    assert first == second != third
    save("POTCAR", " TITEL  = PAW_PBE Mn_pv 2007\n TITEL  = PAW_PBE F 2002\n")
    assert read_vasp(path).formula == "Mn2 F1"


@pytest.mark.parametrize(
    ("edits", "error", "message"),
    [
        ([("2 1\n", "1 1\n")], FileFormatError, "more positions"),
        ([("2 1\n", "2 2\n")], FileFormatError, "ends before"),
        ([("2 1\n", "2 2\n"), ("0.25\n", "0.25\n\n0 0 0\n")], FileFormatError, "blank line"),
        ([("2 1\n", "2 999999999\n")], SizeLimitError, "limit"),
        ([("0.25", "0,25")], FileFormatError, "line 11"),
    ],
)
def test_bad_poscar(save, samples, edits, error, message):
    with pytest.raises(error, match=message):
        read_vasp(save("POSCAR", samples.poscar, *edits))
