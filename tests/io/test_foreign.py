"""CASTEP and GPAW files, whose moments ASE alone would get wrong."""

import pytest

from pmg_spinspg import FileFormatError, SpinSymmetryWarning
from pmg_spinspg.io import read_structure

CASTEP = """\
%BLOCK LATTICE_CART
3 0 0
0 3 0
0 0 3
%ENDBLOCK LATTICE_CART
%BLOCK POSITIONS_FRAC
Fe 0 0 0 {}
Fe 0.5 0.5 0.5 {}
%ENDBLOCK POSITIONS_FRAC
"""
GPAW = """\
  ___ ___ ___ _ _ _

Positions:
   0 Fe     0.000000    0.000000    0.000000    ( 0.0000,  0.0000,  3.0000)
   1 Fe     1.500000    1.500000    1.500000    ( 0.0000,  0.0000, -3.0000)

Unit cell:
           periodic     x           y           z      points  spacing
  1. axis:    yes    3.000000    0.000000    0.000000    16     0.1875
  2. axis:    yes    0.000000    3.000000    0.000000    16     0.1875
  3. axis:    yes    0.000000    0.000000    3.000000    16     0.1875

"""
GPAW_RESULT = """\
Energy contributions relative to reference atoms:

Kinetic:         +1.0
Potential:       -2.0
External:        +0.0
XC:              -1.0
Entropy (-ST):   -0.0
Local:           -0.0
--------------------------
Free energy:     -2.0
Extrapolated:    -2.0

Local magnetic moments:
   0 Fe ( 0.000000,  0.000000,  2.100000)
   1 Fe ( 0.000000,  0.000000, -2.100000)

"""


def moments(path, magmoms=None):
    return read_structure(path, magmoms).site_properties.get("magmom")


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("SPIN=2", "spin=-2", [2, -2]),
        ("magmom : 2", "Spin -2 ! down", [2, -2]),
        ("spin=0", "", [0, 0]),
        ("", "", None),
        ("# spin=2", "", None),
    ],
)
def test_castep_spins(save, first, second, expected):
    assert moments(save("a.cell", CASTEP.format(first, second))) == expected


def test_castep_vector_spins_are_refused(save):
    with pytest.raises(FileFormatError, match="does not read the moments"):
        moments(save("a.cell", CASTEP.format("SPIN=1 0 2", "")))


def test_castep_settings_that_ase_drops(save):
    with pytest.raises(FileFormatError, match="MIXTURE"):
        moments(save("a.cell", CASTEP.format("MIXTURE:(1 0.5)", "")))
    with pytest.warns(SpinSymmetryWarning, match="taken as alike"):
        moments(save("a.cell", CASTEP.format("SPIN=1", "SPIN=-1"), ("Fe 0.5", "Fe:1 0.5")))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.dat", "<Atoms.SpeciesAndCoordinates\n", "is an OpenMX file"),
        ("a.fdf", "%block ChemicalSpeciesLabel\n", "is a SIESTA input"),
        ("a.inp", "&GLOBAL\n&END\n&FORCE_EVAL\n", "is a CP2K input"),
        ("elk.in", "avec\n1 0 0\n", "is an Elk input"),
        ("a.out", "\n     Program PHONON v.7.2 starts on\n", "not of pw.x"),
        *((f"a.{end}", "1 2\n3 4\n", "no known") for end in ("dat", "in", "out", "log", "res")),
    ],
)
def test_other_formats_are_refused_as_what_they_are(save, name, text, message):
    with pytest.raises(FileFormatError, match=message):
        read_structure(save(name, text))


def test_gpaw_initial_and_final_moments_stay_apart(save):
    path = save("a.txt", GPAW + GPAW_RESULT)
    assert (moments(path), moments(path, "final")) == ([3, -3], [2.1, -2.1])
    with pytest.raises(FileFormatError, match="no final moments"):
        moments(save("a.txt", GPAW + GPAW_RESULT.partition("Local magnetic")[0]), "final")
    assert moments(save("a.txt", GPAW, ("3.0000)", "0.0000)"))) is None


@pytest.mark.parametrize("edit", [("( 0.0000,", "( 0.0100,"), ("0.000000, -2", "-1.000000, -2")])
def test_gpaw_vectors_are_refused(save, edit):
    with pytest.raises(FileFormatError, match="does not read the moments"):
        moments(save("a.txt", GPAW + GPAW_RESULT, edit))
