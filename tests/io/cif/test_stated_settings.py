"""What a block states besides its sites is honoured, or refused by name."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pymatgen.core import Structure

from pmg_spinspg import FileFormatError, SpinSpaceGroupAnalyzer, SpinSymmetryWarning
from pmg_spinspg.io import read_structure

IDENTITY = "loop_\n_space_group_symop_magn_operation.xyz\nx,y,z,+1\n"
ANTITRANSLATION = IDENTITY + "x,y,z+1/2,-1\n"
PLAIN = "loop_\n_symmetry_equiv_pos_as_xyz\nx,y,z\n"
PARENT_K = "loop_\n_parent_propagation_vector.id\n_parent_propagation_vector.kxkykz\nk1 [0 0 1/2]\n"
CHILD = "_parent_space_group.child_transform_Pp_abc '{};0,0,0'\n"
COLUMNS_K = "".join(
    f"_magnetic_propagation_vector_k{x} {k}\n" for x, k in zip("xyz", (0, 0, 0.5), strict=True)
)


def block(header, atoms=("Mn1 Mn 0 0 0",), moments=("Mn1 0 0 4",), cell=(3, 4, 5), name="model"):
    lines = [f"data_{name}", *(f"_cell_length_{x} {v}" for x, v in zip("abc", cell, strict=True))]
    lines += [f"_cell_angle_{angle} 90" for angle in ("alpha", "beta", "gamma")]
    lines += [header, "loop_", "_atom_site_label", "_atom_site_type_symbol"]
    lines += [*(f"_atom_site_fract_{x}" for x in "xyz"), *atoms]
    if moments is not None:
        lines += ["loop_", "_atom_site_moment.label"]
        lines += [*(f"_atom_site_moment.crystalaxis_{x}" for x in "xyz"), *moments]
    return "\n".join(lines) + "\n"


@pytest.fixture
def read(save):
    return lambda text, *edits, **keywords: read_structure(save("a.cif", text, *edits), **keywords)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("_space_group_name_H-M_ref 'F m -3 m'", "'F m -3 m' is named"),
        ("_space_group.name_H-M_full 'P 1 21 1'", "is named"),
        ("_space_group_name_Schoenflies Oh.5", "is named"),
        ("_space_group.magn_number_BNS 62.448", "is named"),
        ("_space_group_magn.Hall_symbol '-P 2'", "is named"),
        ("_space_group.centring_type I", "is named"),
        ("loop_\n_space_group_generator.xyz\n-x,-y,-z", "is named"),
        (PLAIN + "_symmetry_space_group_name_H-M 'I m m m'", "'I m m m' has more operations"),
        (PLAIN + "_symmetry_space_group_name_H-M F m -3 m", "'F m -3 m' has more operations"),
        (PLAIN + "_space_group_IT_number 225", "'225' has more operations"),
        (IDENTITY + "_space_group_magn.number_BNS 136.499", "'136.499' has more operations"),
        (IDENTITY + '_space_group_magn.name_BNS "C_c m m m"', "has more operations"),
        (IDENTITY + PARENT_K, r"propagation vector is \(0, 0, 0.5\)"),
        (IDENTITY + PARENT_K + CHILD.format("a,b,c"), "propagation vector"),
        (IDENTITY + PARENT_K.replace("1/2", "0.237(2)"), "propagation vector"),
        (IDENTITY + "_magnetic_propagation_vector_kxkykz '0,0,1/2'", "propagation vector"),
        (IDENTITY + COLUMNS_K, "propagation vector"),
        (IDENTITY + "_magnetic_structure_k_vector_3 1", "propagation vector"),
        (IDENTITY + "_space_group_magn.OG_wavevector_kxkykz [0 0 0.5]", "OG setting"),
        (IDENTITY + "_space_group_magn.ssg_name 'P1(abg)'", "incommensurate"),
        (IDENTITY + "_atom_site_moment.modulation_flag yes", "incommensurate"),
        (IDENTITY + "_jana_atom_site_crenel_w 0.5", "incommensurate"),
        (IDENTITY.replace("x,y,z", "x1,x2,x3,x4"), "incommensurate"),
        (PLAIN.replace("x,y,z", "x,y,z,t,1"), "incommensurate"),
        (IDENTITY + "-1/2x-1/2y,3/2x-1/2y,z,+1", "does not map the lattice"),
        (
            IDENTITY.replace("\nx,y,z,+1", "\n_space_group_symop_magn_operation.mxmymz\n")
            + "x,y,z,+1 mx,my,mz\n-x,-y,-z,+1 -mx,-my,-mz",
            "is not what the row's operation does",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*does not fit the cell's shape")
def test_refused_by_name(read, header, message):
    with pytest.raises(FileFormatError, match=message):
        read(block(header))


@pytest.mark.parametrize(
    ("header", "message"),
    [
        (PLAIN + "_space_group_name_H-M_alt Pmmm", "only the listed ones are applied"),
        (IDENTITY + "_space_group_name_H-M_alt Fmmm", "'Fmmm'.*are some lost"),
        (IDENTITY + PLAIN + "x+1/2,y+1/2,z", "give atoms that the magnetic operations do not"),
        (ANTITRANSLATION + PARENT_K + CHILD.format("2a,b,c"), "whole periods"),
        (IDENTITY + "_cell_volume 120", "give 60"),
        (IDENTITY + "_chemical_formula_sum 'Mn F2 H'", "no site holds the formula's F$"),
        (IDENTITY + "_atom_site_rotation.crystalaxis [0 0 0.1]", "rigid units"),
        (IDENTITY + "_atom_site_orbital_moment.axis_w 1", "orbital moments"),
    ],
)
def test_doubts_warn(read, header, message):
    with pytest.warns(SpinSymmetryWarning, match=message):
        read(block(header))


@pytest.mark.parametrize(
    ("header", "sites"),
    [
        ("_space_group_name_H-M_alt 'P 1'\n_space_group_IT_number 1", 1),
        (IDENTITY + "_space_group_name_H-M_alt Pmmm", 1),
        (IDENTITY + PARENT_K.replace("1/2", "0"), 1),
        (IDENTITY + PARENT_K + CHILD.format("a,b,2c"), 1),
        (ANTITRANSLATION + PARENT_K + "_space_group_magn.number_BNS 1.3", 2),
        (ANTITRANSLATION.replace("x,y,z", "x1,x2,x3").replace("1\n", "m\n"), 2),
    ],
)
def test_statements_that_agree_are_quiet(read, header, sites):
    assert len(read(block(header))) == sites


def test_a_lost_anticentring_is_noticed(read):
    atoms = ["Mn1 Mn 0 0 0", "O1 O 0.1 0.2 0.3", "F1 F 0.4 0.1 0.2"]
    with pytest.raises(FileFormatError, match=r"'1.3' has more operations"):
        read(block(IDENTITY + "_space_group_magn.number_BNS 1.3", atoms))


def test_a_primitive_cell_needs_no_centring(read):
    header = PLAIN + "y,x,-z\n_space_group_name_H-M_alt 'C 1 2 1'"
    assert len(read(block(header, ["Mn1 Mn 0.1 0.2 0.3"], None, (4, 4, 5)))) == 2


def test_a_supercell_in_p1_is_read_as_listed(read):
    text = block(
        IDENTITY + PARENT_K, ["Mn1 Mn 0 0 0", "Mn2 Mn 0 0 0.5"], ["Mn1 0 0 4", "Mn2 0 0 -4"]
    )
    with pytest.warns(SpinSymmetryWarning, match="read as listed"):
        assert len(read(text)) == 2


def test_a_multiplicity_shows_missing_operations(read):
    edit = ("fract_z\nMn1 Mn 0 0 0", "fract_z\n_atom_site_symmetry_multiplicity\nMn1 Mn 0 0 0 4")
    with pytest.warns(SpinSymmetryWarning, match="multiplicity 4"):
        read(block(IDENTITY), edit)


def test_rotations_with_halves_in_a_centred_cell(read):
    threefold = "-1/2x-1/2y,3/2x-1/2y,z,+1\n-1/2x+1/2y,-3/2x-1/2y,z,+1\n"
    centring = "loop_\n_space_group_symop_magn_centering.xyz\nx,y,z,+1\nx+1/2,y+1/2,z,+1"
    text = block(
        IDENTITY + threefold + centring, ["Mn1 Mn 0.1 0 0"], ["Mn1 2 0 0"], (48**0.5, 4, 6)
    )
    structure = read(text)
    # Each moment points away from the nearest threefold axis.
    axes = np.array([[i / 2, j / 2, 0] for i in range(3) for j in range(3) if (i + j) % 2 == 0])
    steps = structure.cart_coords[:, None] - axes @ structure.lattice.matrix
    outward = steps[range(6), np.linalg.norm(steps, axis=2).argmin(axis=1)]
    assert_allclose(structure.site_properties["magmom"], outward * 20 / 48**0.5, atol=1e-9)


def test_pymatgens_file_of_zero_moments(read):
    zeros = Structure(3 * np.eye(3), ["Co"], [[0, 0, 0]], site_properties={"magmom": [0]})
    with pytest.warns(SpinSymmetryWarning, match="every moment is zero"):
        assert read(zeros.to(fmt="mcif")).site_properties["magmom"] == [[0, 0, 0]]


@pytest.mark.parametrize(
    ("kind", "name"), [("MCO2", "Co"), ("MNI2", "Ni"), ("JHO3", "Ho"), ("MV3", "V"), ("57Fe", "Fe")]
)
def test_form_factors_and_isotopes(read, kind, name):
    assert read(block(IDENTITY, [f"Mn1 {kind} 0 0 0"]))[0].specie.symbol == name


@pytest.mark.parametrize(
    ("kind", "name"),
    [("Wat", "Xxwat"), ("Vac", "Xxvac"), ("Center", "Xxcenter"), ("NH4", "N"), ("Fe/Ni", "Fe")],
)
def test_no_guess_is_silent(read, kind, name):
    with pytest.warns(SpinSymmetryWarning, match=f"read '{kind}' as {name}$"):
        read(block(IDENTITY, [f"Mn1 {kind} 0 0 0"]))


def test_a_stated_element_settles_a_type(read):
    header = IDENTITY + "loop_\n_atom_type.symbol\n_atom_type.element_symbol\nSpin Gd"
    assert read(block(header, ["Mn1 Spin 0 0 0"])).formula == "Gd1"


def test_dummy_sites_are_left_out(read):
    flagged = (
        "fract_z\nMn1 Mn 0 0 0",
        "fract_z\n_atom_site_calc_flag\nMn1 Mn 0 0 0 d\nO O . . . dum",
    )
    for text, edits in [
        (block(IDENTITY, ["Mn1 Mn 0 0 0", "D1 Dummy 0 0 0.1"]), []),
        (block(IDENTITY), [flagged]),
    ]:
        with pytest.warns(SpinSymmetryWarning, match="Dummy sites"):
            assert read(text, *edits).formula == "Mn1"


def test_what_bears_on_a_structure_must_be_in_its_block(read):
    with pytest.raises(FileFormatError, match="not in the data block of the atoms"):
        read(f"data_global\n{PLAIN}-x,-y,-z\n" + block("", moments=None))
    with pytest.raises(FileFormatError, match="propagation vector"):
        read(f"data_global\n{PARENT_K}" + block(IDENTITY))
    with pytest.raises(FileFormatError, match="Cartn_x: is not read"):
        read(block(IDENTITY), ("fract_", "Cartn_"))


def test_from_file_chooses_a_block(save):
    path = save("a.cif", block(IDENTITY) + block(IDENTITY, ["Mn1 Fe 0 0 0"], name="iron"))
    for wanted in ("iron", "data_IRON", 1, "1", -1):
        assert SpinSpaceGroupAnalyzer.from_file(path, block=wanted).get_dataset().formula == "Fe"


# A model with no symmetry but translations: chains of Mn, with F and O at general positions.
NUCLEAR = block(PLAIN, ["Mn Mn 0 0 0", "F F .1 .2 .3", "O O .4 .1 .2"], None, (3, 4, 5), "nuclear")


@pytest.mark.parametrize(
    ("header", "cell", "setting", "fluorine"),
    [
        (ANTITRANSLATION, (3, 4, 10), "a,b,2c;0,0,0", [0.1, 0.2, 0.15]),
        (ANTITRANSLATION + CHILD.format("b,c,2a"), (4, 5, 6), "b,c,2a;0,0,0", [0.2, 0.3, 0.05]),
    ],
)
def test_a_magnetic_block_is_completed(read, header, cell, setting, fluorine):
    with pytest.warns(SpinSymmetryWarning, match=f"completed with the F, O of .*{setting}"):
        structure = read(NUCLEAR + block(header, cell=cell))
    assert structure.composition.formula == "Mn2 O2 F2"
    assert_allclose(structure.frac_coords[2:4], [fluorine, np.add(fluorine, [0, 0, 0.5])])
    assert_allclose(np.array(structure.site_properties["magmom"])[:, 2], [4, -4, 0, 0, 0, 0])


def test_a_setting_that_is_not_stated_is_found(read):
    """Rock salt, whose magnetic block has a body-centred tetragonal cell and another origin."""
    centred = PLAIN + "x+1/2,y+1/2,z\nx+1/2,y,z+1/2\nx,y+1/2,z+1/2"
    nuclear = block(centred, ["Mn Mn 0 0 0", "O O .5 .5 .5"], None, (4.4,) * 3, "nuclear")
    header = IDENTITY + "x+1/2,y+1/2,z+1/2,-1"
    magnetic = block(header, ["Mn1 Mn 0 0 0.25"], cell=(3.11, 3.11, 4.4))
    with pytest.warns(SpinSymmetryWarning, match="completed with the O"):
        structure = read(nuclear + magnetic)
    assert sorted(structure.frac_coords[2:].round(9).tolist()) == [[0, 0, 0.75], [0.5, 0.5, 0.25]]


@pytest.mark.parametrize(
    "text",
    [
        NUCLEAR + block(IDENTITY, cell=(3.5, 4, 5)),
        # The axes are permuted, and nothing says which of them are reversed.
        NUCLEAR + block(IDENTITY, cell=(4, 5, 3)),
        # F and O break the magnetic block's inversion.
        NUCLEAR + block(IDENTITY + "-x,-y,-z,+1"),
        NUCLEAR.replace(PLAIN, "_space_group_IT_number 2") + block(IDENTITY),
    ],
)
def test_otherwise_the_missing_atoms_are_named(read, text):
    with pytest.warns(SpinSymmetryWarning, match="'model' lacks the F, O of 'nuclear'"):
        assert len(read(text)) == 1


def test_another_phase_is_not_mixed_in(read):
    with pytest.warns(SpinSymmetryWarning, match="only 'model' has moments"):
        assert len(read(NUCLEAR.replace("Mn", "Al") + block(IDENTITY))) == 1
