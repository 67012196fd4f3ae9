import os
import stat

import numpy as np
import pytest
from crystals import EXAMPLES, bcc, crse, crystal, hexagonal, mnf2, mnte, random_rotation, spiral
from pymatgen.core import Lattice, Structure
from written_files import group_names, mismatch, peer_names, write, written_structure

from pmg_spinspg import (
    FileFormatError,
    SpinSpaceGroupAnalyzer,
    SpinSymmetryError,
    SpinSymmetryWarning,
)
from pmg_spinspg.io import read_structure
from pmg_spinspg.io.base.atomic import write_atomically
from pmg_spinspg.io.cif.syntax import parse_cif
from pmg_spinspg.io.cif.writing import cell as writer_cell
from pmg_spinspg.io.cif.writing.magcif import write_magcif

pytestmark = pytest.mark.filterwarnings(
    "ignore:Issues encountered while parsing CIF", "ignore:Set OLD_ERROR_HANDLING"
)


@pytest.fixture(params=["mcif", "scif"])
def path(request, tmp_path):
    return tmp_path / f"out.{request.param}"


def round_trip(structure, path):
    """Write, require the same crystal and groups from each reader, and return what ours read."""
    analyzer = SpinSpaceGroupAnalyzer(structure)
    write(analyzer, path)
    read, written = read_structure(path), written_structure(analyzer)
    assert mismatch(written, read) is None
    again = SpinSpaceGroupAnalyzer(read, symprec=1e-5, mag_symprec=1e-5)
    assert group_names(again) == group_names(analyzer)
    if path.suffix == ".mcif" and structure.is_ordered:
        assert mismatch(written, Structure.from_file(path)) is None
    return read


def column(path, key):
    _, block = parse_cif(path, path.read_text(encoding="utf-8"))
    return [row[key].text for row in block.rows(key)]


def turned_and_shifted(example, rng):
    turn = random_rotation(rng)
    return example._replace(
        lattice=example.lattice @ turn,
        moments=example.moments @ turn,
        positions=example.positions + rng.random(3),
    )


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize(
    "cell",
    [(1, 1, 1), (2, 2, 2), (2, 1, 3), [[0, 1, 0], [1, 0, 0], [0, 0, 1]]],
    ids=["given", "supercell", "breaks rotations", "left-handed"],
)
def test_any_cell_orientation_origin_and_noise(name, cell, path):
    rng = np.random.default_rng(1)
    example = turned_and_shifted(EXAMPLES[name].supercell(cell), rng)
    round_trip(example.noisy(rng, 0.001, 0.002).structure(), path)


def test_left_handed_cell_keeps_the_enantiomorph(path):
    x = 0.26
    helix = crystal(
        hexagonal(4.4, 5.9),
        [[x, 0, 1 / 3], [0, x, 2 / 3], [-x, -x, 0]],
        [26] * 3,
        [[0, 0, 2]] * 3,
    )
    read = round_trip(helix.supercell([[0, 1, 0], [1, 0, 0], [0, 0, 1]]).structure(), path)
    assert SpinSpaceGroupAnalyzer(read).get_spin_space_group().family_number == 152


def test_the_judge_sees_a_mirrored_crystal_and_reversed_moments():
    example = EXAMPLES["appendix B"]
    assert mismatch(example.structure(), example._replace(moments=-example.moments).structure())
    assert mismatch(example.structure(), example._replace(lattice=-example.lattice).structure())


@pytest.mark.parametrize("example", [spiral(7, 2), spiral(200, 3, cone=0.5)])
def test_non_crystallographic_spin_rotations(example, path):
    moments = example.moments @ random_rotation(np.random.default_rng(2))
    round_trip(example._replace(moments=moments).structure(), path)


def test_skewed_cell_with_two_digit_coefficients(path):
    round_trip(mnf2().supercell([[1, 0, 0], [6, 1, 0], [0, 0, 1]]).structure(), path)
    assert "12y" in path.read_text(encoding="utf-8")


def test_origin_that_pymatgen_would_round_to_a_third(path):
    shifted = mnte().positions + np.array([0, 0, 0.33341])
    round_trip(mnte()._replace(positions=shifted).structure(), path)


def test_magcif_states_its_group_and_anti_centring(tmp_path):
    path = tmp_path / "out.mcif"
    round_trip(bcc(2, -2).structure(), path)
    assert column(path, "_space_group_magn_number_bns") == ["128.410"]
    assert len(column(path, "_space_group_symop_magn_operation_xyz")) == 16
    centrings = column(path, "_space_group_symop_magn_centering_xyz")
    assert centrings == ["x,y,z,+1", "x+1/2,y+1/2,z+1/2,-1"]


def test_spincif_states_its_group(tmp_path):
    path = tmp_path / "out.scif"
    write(SpinSpaceGroupAnalyzer(crse().structure()), path)
    stated = [
        column(path, f"_space_group_spin_{k}") for k in ("g0_number", "l0_number", "it", "ik")
    ]
    assert stated == [["194"], ["149"], ["4"], ["3"]]
    write(SpinSpaceGroupAnalyzer(mnte().structure()), path)
    assert column(path, "_space_group_spin_collinear_direction_xyz") == ["0.5,1,0"]
    write(SpinSpaceGroupAnalyzer(EXAMPLES["Mn3Ir"].structure()), path)
    assert column(path, "_space_group_spin_coplanar_perp_uvw") == ["1,1,1"]


@pytest.mark.parametrize("name", ["CrSe", "MnTe", "Mn3Ir"])
def test_findspingroup_reads_our_spincif(name, tmp_path):
    pytest.importorskip("findspingroup")
    example = turned_and_shifted(EXAMPLES[name], np.random.default_rng(3))
    analyzer = SpinSpaceGroupAnalyzer(example.structure())
    write(analyzer, tmp_path / "out.scif")
    assert peer_names(tmp_path / "out.scif").items() <= group_names(analyzer).items()


def test_supercell_lists_each_orbit_once(path):
    analyzer = SpinSpaceGroupAnalyzer(mnte().supercell((8, 8, 8)).structure())
    write(analyzer, path)
    assert column(path, "_atom_site_label") == ["Mn1", "Te1"]
    assert len(read_structure(path)) == 2048
    assert path.stat().st_size < 30_000


def test_file_past_the_readers_limit_is_announced(path, monkeypatch):
    monkeypatch.setattr(writer_cell, "MAX_OPERATIONS", 4)
    with pytest.warns(SpinSymmetryWarning, match="limits of this package's reader"):
        write(SpinSpaceGroupAnalyzer(mnte().structure()), path)


def test_disordered_sites(path):
    structure = mnte().structure()
    structure.replace_species({"Mn": {"Cr": 0.25, "Mn": 0.7}, "Te": {"Te": 0.9}})
    for site in structure[:2]:
        site.label = "M1"
    assert round_trip(structure, path)[0].label == "M1"


def test_oxidation_states_stay_distinct(tmp_path):
    structure = bcc().structure()
    structure.add_oxidation_state_by_site([2, 2.5])
    write(SpinSpaceGroupAnalyzer(structure), tmp_path / "out.mcif")
    read = Structure.from_file(tmp_path / "out.mcif")
    assert sorted(site.specie.oxi_state for site in read) == [2, 2.5]
    assert SpinSpaceGroupAnalyzer(read).get_spin_space_group().family_number == 221


def test_our_readers_keep_oxidation_states(path):
    structure = bcc().structure()
    structure.add_oxidation_state_by_site([2, 2.5])
    assert sorted(site.specie.oxi_state for site in round_trip(structure, path)) == [2, 2.5]


def test_atoms_arrays_and_scalar_moments_are_written(path):
    noisy = mnte(axis=(0, 0, 1)).noisy(np.random.default_rng(0), positions=0.002)
    scalars = noisy._replace(moments=noisy.moments[:, 2])
    for given in (noisy, scalars, scalars.atoms()):
        analyzer = SpinSpaceGroupAnalyzer(given, spin_axis=(1, 1e-3, 0))
        write(analyzer, path)
        again = SpinSpaceGroupAnalyzer.from_file(path, symprec=1e-5, mag_symprec=1e-5)
        assert group_names(again) == group_names(analyzer)
    with pytest.raises(SpinSymmetryError, match="atomic numbers or symbols"):
        write(SpinSpaceGroupAnalyzer(noisy._replace(numbers=[0, 0, 500, 500])), path)


def test_tags_that_split_types_are_not_lost_silently(path):
    atoms = bcc().atoms()
    atoms.set_tags([0, 1])
    with pytest.warns(SpinSymmetryWarning, match="tags are not written"):
        write(SpinSpaceGroupAnalyzer(atoms, use_tags=True), path)


@pytest.mark.parametrize(
    ("given", "written"),
    [
        (["Fe1", "Fe1"], ["Fe1", "Fe1_2"]),
        (["FE1", "fe1"], ["FE1", "fe1_2"]),
        ([None, "Fe1"], ["Fe2", "Fe1"]),
        (["Fe1'", 'a "b"'], ["Fe1'", "a__b_"]),
        (["_cell_length_a", "#1"], ["Fe__cell_length_a", "Fe__1"]),
        (["data_x", "LOOP_"], ["Fe_data_x", "Fe_LOOP_"]),
        (["a\nloop_\n;", "'"], ["a_loop___", "Fe_'"]),
        (["Feα", "Feβ"], ["Fe_", "Fe__2"]),
        (["Fé₁", "."], ["Fe1", "Fe_."]),
    ],
)
def test_labels_stay_plain_and_unique(given, written, path):
    structure = bcc(1, 3).structure()
    for site, label in zip(structure, given, strict=True):
        site.label = label
    assert round_trip(structure, path).labels == written


def slab(third_vector):
    lattice = Lattice([[3, 0, 0], [0, 3, 0], third_vector], pbc=(True, True, False))
    positions, moments = [[0, 0, 1], [1.5, 1.5, 2]], {"magmom": [[0, 0, 2], [0, 0, -2]]}
    return Structure(
        lattice, ["Fe"] * 2, positions, coords_are_cartesian=True, site_properties=moments
    )


@pytest.mark.parametrize("third_vector", [(0, 0, 15), (1, 2, 15), (1, 0, -15)])
def test_slab_becomes_an_upright_stack(third_vector, path):
    analyzer = SpinSpaceGroupAnalyzer(slab(third_vector))
    write(analyzer, path)
    read = read_structure(path)
    assert read.lattice.parameters == pytest.approx((3, 3, 15, 90, 90, 90))
    assert group_names(SpinSpaceGroupAnalyzer(read)) == group_names(analyzer)


def test_slab_without_vacuum_is_announced(path):
    with pytest.warns(SpinSymmetryWarning, match="add vacuum"):
        write(SpinSpaceGroupAnalyzer(slab((0, 0, 2))), path)


@pytest.mark.parametrize(
    ("analysed", "given", "cause"),
    [
        (bcc(2, -2), bcc(2, 2), "does not have the symmetry"),
        (mnf2(), mnf2()._replace(positions=mnf2().positions + 0.01), "does not have the symmetry"),
        (bcc(), bcc()._replace(numbers=[26, 27]), "does not have the symmetry"),
        (bcc().supercell((2, 1, 1)), bcc().supercell((2, 1, 1)), "breaks some rotations"),
    ],
)
def test_structure_that_does_not_fit_its_group_is_refused(analysed, given, cause, tmp_path):
    analyzer = SpinSpaceGroupAnalyzer(analysed.structure())
    groups = analyzer.get_spin_space_group(), analyzer.get_magnetic_comparison()
    with pytest.raises(SpinSymmetryError, match=cause):
        write_magcif(tmp_path / "out.mcif", given.structure(), *groups)
    assert not list(tmp_path.iterdir())


def test_failed_write_leaves_the_old_file(path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(FileFormatError, match=rf"{path.name}: cannot be written: No space"):
        write(SpinSpaceGroupAnalyzer(mnte().structure()), path)
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("name", ["missing/out", ".", "a\0b"])
def test_unusable_paths(name, tmp_path):
    with pytest.raises(FileFormatError, match="cannot be written"):
        write_atomically(tmp_path / name, "new")
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX links and modes")
def test_replacing_keeps_links_and_permissions(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    write_atomically(link, "∞")
    assert link.is_symlink()
    assert target.read_bytes() == "∞".encode()
    assert stat.S_IMODE(target.stat().st_mode) == 0o640
