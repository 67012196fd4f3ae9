import bz2
import gzip
import lzma
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pymatgen.core import Composition, Lattice, Structure
from pymatgen.io.cif import CifParser, CifWriter

from pmg_spinspg import FileFormatError, SizeLimitError, SpinSymmetryWarning
from pmg_spinspg.io import read_magcif, read_structure

MNF2_MOMENTS = [[0, 0, -4.6], [0, 0, 4.6]] + [[0, 0, 0]] * 4
MOMENT_ROW = "Mn1 0.0 0.0 -4.6(1) 0,0,mz"


def moments(structure):
    return structure.site_properties["magmom"]


def assert_is_mnf2(structure):
    assert [site.species_string for site in structure] == ["Mn"] * 2 + ["F"] * 4
    assert_allclose(structure.lattice.abc, [4.8736, 4.8736, 3.3])
    assert_allclose(structure.frac_coords[:3], [[0, 0, 0], [0.5, 0.5, 0.5], [0.305, 0.305, 0]])
    assert_allclose(moments(structure), MNF2_MOMENTS, atol=1e-10)


def model(angles, operations, atom, moment_tags, moment):
    cell = zip(("alpha", "beta", "gamma"), angles, strict=True)
    return "\n".join(
        [
            "data_model\n_cell_length_a 9\n_cell_length_b 9\n_cell_length_c 5",
            *(f"_cell_angle_{name} {value}" for name, value in cell),
            "loop_\n_space_group_symop_magn_operation.xyz",
            *operations,
            "loop_\n_atom_site_label\n_atom_site_fract_x\n_atom_site_fract_y\n_atom_site_fract_z",
            f"Fe1 {atom}\nloop_\n_atom_site_moment.label",
            *(f"_atom_site_moment.{tag}" for tag in moment_tags),
            f"Fe1 {moment}\n",
        ]
    )


THREEFOLD = ["x,y,z,+1", "-y,x-y,z,+1", "-x+y,-x,z,+1"]
AXES = ["crystalaxis_x", "crystalaxis_y", "crystalaxis_z"]


@pytest.mark.parametrize("name", ["a.mcif", "a.MCIF", "a.cif", "a.txt", "a", "POSCAR.json"])
def test_any_name(save, samples, name):
    structure = read_structure(save(name, samples.magcif))
    assert_is_mnf2(structure)
    assert structure.labels == ["Mn1"] * 2 + ["F1"] * 4
    assert {type(value) for moment in moments(structure) for value in moment} == {float}


SAVINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: ("# Néel\n" + text.replace("-4.6", "–4.6")).encode("cp1252"),
    "cyrillic": lambda text: ("# Неель … x\n" + text).encode("cp1251"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "controls": lambda text: text.replace("loop_\n", "\x0cloop_\x00\n") + "\x1a",
    "minus": lambda text: text.replace("-", "−"),
    "hard spaces": lambda text: text.replace(" ", "\xa0"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "upper case": str.upper,
    "one line": lambda text: text.replace("\n", " "),
    "underscores": lambda text: re.sub(r"(?m)^(_\w+)\.", r"\1_", text),
    "dots": lambda text: re.sub(r"(?m)^(_cell|_atom_site)_(?!moment)", r"\1.", text),
    "old names": lambda text: re.sub(r"symop_magn_(\w+)\.", r"symop.magn_\1_", text),
    "spaced operations": lambda text: re.sub(
        r"(?m)^\d+ .*", lambda m: m[0].replace(",", ", "), text
    ),
    "empty blocks": lambda text: f"data_global\n_journal_year 2010\n{text}data_end\n",
}


@pytest.mark.parametrize("way", SAVINGS)
def test_ways_of_saving(save, samples, way):
    assert_is_mnf2(read_structure(save("a.mcif", SAVINGS[way](samples.magcif))))


@pytest.mark.parametrize(
    "remark",
    [
        'loop_\n_citation_author_name\n"A. O\'Neil\n"B" C"\n',
        "loop_\n_irrep_id\n_irrep_dimension\nmGM1 1 .\n",
        "_k [0 0\n_t {'a':[1 2]}\n",
        "_note\n;\nloop_\n_cell_length_a 1\n;\n",
        '_note """two\n_cell_length_a lines"""\n',
        "_note\n;\nnever closed\n",
        "_no_value\nstray words\n",
    ],
)
def test_faults_that_do_not_matter(save, samples, remark):
    assert_is_mnf2(read_magcif(save("a.mcif", samples.magcif, ("MnF2\n", "MnF2\n" + remark))))


@pytest.mark.parametrize(
    "row", ["MN1 0 0 -4.6 0,0,mz", "Mn1 ? . -46e-1 0,0,mz", "Mn1 0 0 -4.6(1.3) 0,0,mz 4.6 ?"]
)
def test_moment_rows_that_leave_no_doubt(save, samples, row):
    assert_is_mnf2(read_magcif(save("a.mcif", samples.magcif, (MOMENT_ROW, row))))


@pytest.mark.parametrize("slip", ["-4.6.", "-4.6)", "-4.6(1", "-4.6(1),", "-4.6(3)(1)"])
def test_obvious_slips_warn(save, samples, slip):
    with pytest.warns(SpinSymmetryWarning, match=r"line 46, _atom_site_moment.crystalaxis_z"):
        assert_is_mnf2(read_magcif(save("a.mcif", samples.magcif, ("-4.6(1)", slip))))


@pytest.mark.parametrize("slip", ["4..6", "4.6lS", "4,6", "?", "nan", "1e999", "4.6(1)2", "--4"])
def test_ambiguous_numbers_are_refused(save, samples, slip):
    with pytest.raises(FileFormatError, match=r"a.mcif, line 46, _atom_site_moment.crystalaxis_z"):
        read_magcif(save("a.mcif", samples.magcif, ("-4.6(1)", slip)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3.3000", "3. 3000", "line 4, _cell_length_c"),
        ("_cell_length_c 3.3000\n", "", "_cell_length_c is missing"),
        ("3.3000", "3.3\n_cell_length_c 6.6", "more than once"),
        ("gamma 90", "gamma 190", "out of range"),
        ("7 y,x,-z,-1\n", "", "do not form a group"),
        ("7 y,x,-z,-1", "7 y,x,-z,+1", "do not form a group"),
        ("7 y,x,-z,-1", "7 y,x,-z", "time reversal"),
        ("7 y,x,-z,-1", "7 y,y,-z,-1", "line 17.*does not map the lattice"),
        ("magn_centering.xyz", "magn_centering.xzy", "centring operations"),
        ("magn_operation.xyz", "magn_operatoin.xyz", "magnetic operations"),
        ("0.305 0.305 0 1", "0.305 0 1", "line 39.*6 columns"),
        ("0.305 0.305 0 1", "0.305 0.305 0 5", "occupancy"),
        ("_atom_site_occupancy", "_atom_site_occupany", "should be _atom_site_occupancy"),
        ("moment.crystalaxis_y", "moment.crystalaxis_q", "three components"),
        ("moment.crystalaxis", "moment.axis", "moments are not under a known tag"),
        (MOMENT_ROW, "Mn2 0 0 4.6 0,0,mz", "no atom has the label 'Mn2'"),
        (MOMENT_ROW, "Mn1 ? ? ? 0,0,mz", r"given as '\?'"),
        (MOMENT_ROW, "Mn1 0 4.6 0,0,mz", "5 columns"),
        (MOMENT_ROW, "", "has no value"),
        (MOMENT_ROW, MOMENT_ROW + "\nloop_\n_atom_site_moment.Cartn\n[0 0 1]", "outside the loop"),
        ("loop_\n_space_group_symop_magn_centering.id\n", "", "no loop_ comes before"),
        (MOMENT_ROW, MOMENT_ROW + "\nMn1 0 0 1 0,0,mz", "different moments"),
        ("F1 F", "Mn2 Mn 0.5 0.5 0.5 1\nF1 F", "different moments"),
        ("MnF2", "MnF2\n_cell_modulation_dimension 1", "incommensurate"),
        ("MnF2", "MnF2\n_space_group_symop_magn_ssg_operation.algebraic x1", "incommensurate"),
    ],
)
def test_damage_that_matters(save, samples, old, new, message):
    with pytest.raises(FileFormatError, match=message):
        read_magcif(save("a.mcif", samples.magcif, (old, new)))


def test_stray_semicolons_cannot_hide_a_loop(save, samples):
    edits = (
        ("16 y,x,z,-1\n", "16 y,x,z,-1\n_a\n;\n"),
        ("loop_\n_atom_site_l", ";\nloop_\n_atom_site_l"),
    )
    with pytest.raises(FileFormatError, match=r"magn_centering.*inside the text"):
        read_magcif(save("a.mcif", samples.magcif, *edits))


@pytest.mark.filterwarnings("ignore:Cannot determine chemical composition")
def test_hexagonal_moments_agree_with_pymatgen(save):
    path = save("a.mcif", model((90, 90, 120), THREEFOLD, "0.5 0 0", AXES, "2 1 0.5"))
    ours, theirs = read_magcif(path), CifParser(path).parse_structures(primitive=False)[0]
    order = ours.lattice.get_all_distances(ours.frac_coords, theirs.frac_coords).argmin(axis=1)
    assert_allclose(moments(ours), [moments(theirs)[i].global_moment for i in order], atol=1e-10)
    assert_allclose(np.sum(moments(ours), axis=0), [0, 0, 1.5], atol=1e-10)


@pytest.mark.parametrize(
    ("tags", "moment"),
    [
        (AXES, "2 0 0"),
        (["crystalaxis"], "[2.0(1) 0 0]"),
        (["Cartn_x", "Cartn_y", "Cartn_z"], "2 0 0"),
        ([*AXES, "Cartn"], "? ? ? [2 0 0]"),
        (["spherical_modulus", "spherical_polar", "spherical_azimuthal"], "2 90 0"),
    ],
)
def test_every_form_puts_x_along_a(save, tags, moment):
    structure = read_magcif(save("a", model((90, 110, 90), THREEFOLD[:1], "0 0 0", tags, moment)))
    assert_allclose(moments(structure)[0], structure.lattice.matrix[0] * 2 / 9, atol=1e-10)


def test_cartesian_z_is_along_c_star(save):
    text = model((80, 110, 95), THREEFOLD[:1], "0 0 0", ["Cartn"], "[0 0 2]")
    structure = read_magcif(save("a", text))
    c_star = structure.lattice.reciprocal_lattice.matrix[2]
    assert_allclose(moments(structure)[0], 2 * c_star / np.linalg.norm(c_star), atol=1e-10)


@pytest.mark.parametrize("position", ["0.333 0.667 0", "0.333 0.666 0", "1/3 2/3 0"])
def test_truncated_coordinates_merge_on_the_special_position(save, position):
    structure = read_magcif(save("a", model((90, 90, 120), THREEFOLD, position, AXES, "0 0 2")))
    assert_allclose(structure.frac_coords, [[1 / 3, 2 / 3, 0]], atol=1e-12)


def test_coarse_coordinates_merge_with_a_warning(save):
    with pytest.warns(SpinSymmetryWarning, match="'Fe1' overlaps its own images"):
        structure = read_magcif(
            save("a", model((90, 90, 120), THREEFOLD, ".33 .67 0", AXES, "0 0 2"))
        )
    assert len(structure) == 1


def test_split_positions_stay_apart(save, samples):
    assert len(read_magcif(save("a", samples.magcif, ("0.305 0 1", "0.305 0.02 0.5")))) == 10


def test_anti_centring(save, samples):
    edits = ("xyz\n1 x,y,z,+1\nloop_", "xyz\n1 x,y,z,+1\n2 x,y,z+1/2,-1\nloop_")
    structure = read_magcif(save("a", samples.magcif, edits))
    assert len(structure) == 12
    assert_allclose(structure.frac_coords[2], [0, 0, 0.5])
    assert_allclose(moments(structure)[2], [0, 0, 4.6])


@pytest.mark.parametrize(("zinc", "total"), [(0.25, 1.0), (0.05, 0.8), (0.29, 1.04)])
def test_shared_site_has_the_weighted_mean(save, samples, zinc, total):
    rows = f"Zn1 Zn 0.5 0.5 0.5001 {zinc}\nCo1 Co 0 0 0 0.000(2)\nMn1 Mn2+ 0 0 0 0.75"
    structure = read_magcif(save("a", samples.magcif, ("Mn1 Mn 0 0 0 1", rows)))
    scale = max(total, 1)
    assert len(structure) == 6
    assert structure[0].species.almost_equals(Composition(Mn=0.75 / scale, Zn=zinc / scale), 1e-9)
    assert structure[0].label == "Mn1"
    assert_allclose(moments(structure)[1], [0, 0, -4.6 * 0.75 / total])


def test_atom_listed_twice_is_one_site(save, samples):
    with pytest.warns(SpinSymmetryWarning, match="'F2', 'F1' add up to 2"):
        structure = read_magcif(save("a", samples.magcif, ("F1 F", "F2 F .695 .695 0 1\nF1 F")))
    assert structure.composition == Composition("Mn2F4")


@pytest.mark.parametrize(("symbol", "name"), [("F1-", "F"), ("D", "D"), ("CL", "Cl"), ("?", "F")])
def test_type_symbols(save, samples, symbol, name):
    assert read_magcif(save("a", samples.magcif, ("F1 F", f"F1 {symbol}")))[2].specie.name == name


@pytest.mark.parametrize("symbol", ["Ln", "E"])
def test_unknown_symbol_is_a_placeholder(save, samples, symbol):
    with pytest.warns(SpinSymmetryWarning, match=f"read '{symbol}' as Xx{symbol.lower()}"):
        assert len(read_magcif(save("a", samples.magcif, ("F1 F", f"F1 {symbol}")))) == 6


def test_moment_against_its_site_symmetry(save, samples):
    with pytest.warns(SpinSymmetryWarning, match="'Mn1' contradicts its site symmetry"):
        structure = read_magcif(save("a", samples.magcif, (MOMENT_ROW, "Mn1 3 0 0 mx,0,0")))
    assert_allclose(np.linalg.norm(moments(structure)[:2], axis=1), 3)


def test_several_structures(save, samples):
    second = samples.magcif.replace("MnF2", "hot").replace("-4.6(1)", "1")
    path = save("a.mcif", samples.magcif + second)
    with pytest.raises(FileFormatError, match=r"2 structures \('MnF2', 'hot'\).*block="):
        read_structure(path)
    assert_is_mnf2(read_magcif(path, block=0))
    assert moments(read_magcif(path, block="HOT"))[0] == [0, 0, 1]
    with pytest.raises(FileFormatError, match="block=2"):
        read_magcif(path, block=2)
    plain = second[: second.index("loop_\n_atom_site_moment")]
    with pytest.warns(SpinSymmetryWarning, match="only 'MnF2' has moments"):
        assert_is_mnf2(read_structure(save("b.mcif", plain + samples.magcif)))


def test_files_that_pymatgen_writes(save):
    vectors = [[1.0, 2, 0], [0, 0, -3.0]]
    lattice = Lattice.from_parameters(4, 5, 6, 90, 105, 90)
    original = Structure(lattice, ["Fe", "Fe"], [[0, 0, 0], [0.5, 0.5, 0.5]])
    plain = read_structure(save("a.cif", str(CifWriter(original, symprec=0.01))))
    assert plain.matches(original)
    assert "magmom" not in plain.site_properties
    original.add_site_property("magmom", vectors)
    magnetic = read_structure(save("a.mcif", str(CifWriter(original, write_magmoms=True))))
    assert_allclose(moments(magnetic), vectors, atol=1e-4)


def test_operations_are_never_guessed(save):
    text = model((90, 90, 120), THREEFOLD, "0.5 0 0", AXES, "0 0 2")
    edits = ("_space_group_symop_magn_operation.xyz", "_symmetry_equiv_pos_as_xyz"), (",+1", "")
    with pytest.raises(FileFormatError, match="no time reversal"):
        read_magcif(save("a", text, *edits))
    named = re.sub(r"(?s)loop_\n_space.*?loop_", "_space_group_magn.number_BNS 143.1\nloop_", text)
    with pytest.raises(FileFormatError, match="operations are not listed"):
        read_magcif(save("a", named))


def test_limit_on_expanded_sites(save):
    shifts = [f"x+{i}/400,y,z,+1" for i in range(400)]
    atoms = "0 0 0" + "".join(f"\nO{i} 0 {i / 3000} 0" for i in range(1, 3000))
    text = model((90, 90, 90), shifts, atoms, AXES, "0 0 2").replace("_a 9", "_a 900")
    with pytest.raises(SizeLimitError, match="1,200,000 sites"):
        read_magcif(save("a", text))
