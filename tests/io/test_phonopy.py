import pytest
from calculations import PHONOPY

from pmg_spinspg import FileFormatError
from pmg_spinspg.io import read_structure
from pmg_spinspg.io.discover import find_inputs

VERSION = '  version: "2.30.0"\n'
UNIT = 'physical_unit:\n  length: "angstrom"\n'


def test_scalars_and_vectors(save):
    path = save("phonopy_disp.yaml", PHONOPY)
    assert read_structure(path).site_properties["magmom"] == [2, -2]
    assert find_inputs(path.parent) == [path]
    path = save("cell.yml", PHONOPY, ("-2.0", "[0, 1, 0]"), ("t: 2.0", "t: [1, 0, 0]"))
    assert read_structure(path).site_properties["magmom"] == [[1, 0, 0], [0, 1, 0]]


@pytest.mark.parametrize("edit", [("angstrom", "au"), (UNIT, "  calculator: qe\n")])
def test_cell_in_bohr(save, edit):
    assert read_structure(save("a.yaml", PHONOPY, edit)).lattice.a == pytest.approx(1.5875316)


def test_moments_among_the_settings(save):
    edits = ("magnetic_moment", "mass"), (VERSION, '  configuration:\n    magmom: "1 -1"\n')
    assert read_structure(save("a.yaml", PHONOPY, *edits)).site_properties["magmom"] == [1, -1]


def test_force_constants_are_not_parsed(save):
    assert len(read_structure(save("a.yaml", PHONOPY + "force_constants:\n  - [ 1.0, {\n"))) == 2


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("magnetic_moment: -2.0", "weight: 0.5"), "mixed sites"),
        (("    magnetic_moment: -2.0\n", ""), "site 1 is missing"),
        (("0.5, 0.5, 0.5", "0.5, 0.5"), "coordinates: should be 2 rows"),
        (("angstrom", "nm"), "the unit 'nm'"),
        (("Fe # 2", "Qq"), "'Qq' is no element"),
    ],
)
def test_refusals(save, edit, message):
    with pytest.raises(FileFormatError, match=message):
        read_structure(save("a.yaml", PHONOPY, edit))
