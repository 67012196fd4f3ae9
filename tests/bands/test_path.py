import json
import warnings
from itertools import pairwise

import numpy as np
import pytest
import seekpath
from ase.calculators.test import FreeElectrons
from ase.dft.kpoints import parse_path_string
from ase.spectrum.band_structure import calculate_band_structure
from band_checks import BandChecks
from band_model import BandModel, cartesian, point_between
from crystals import bcc, crystal, hexagonal, mn3ir, mnf2, mnte, random_rotation, spiral
from models import MODELS, as_slab, lieb_layer
from monty.json import MontyDecoder
from pymatgen.io.vasp import Kpoints

from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSymmetryError, SpinSymmetryWarning
from pmg_spinspg.cli import main

LEFT_HANDED = [[0, 1, 0], [1, 0, 0], [0, 0, 1]]


def path_of(crystal, soc=False):
    return SpinSpaceGroupAnalyzer(tuple(crystal)).get_band_path(soc=soc)


def lines(path, kind):
    return [(s.start_label, s.end_label) for s in path.segments if s.kind == kind]


@pytest.mark.parametrize(
    "crystal",
    [mnte(), mnf2(), mn3ir(), bcc(), mnte().supercell(LEFT_HANDED), mnf2().supercell([2, 1, 1])],
)
def test_the_path_begins_with_seekpaths(crystal):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        standard = seekpath.get_path_orig_cell(crystal[:3])
    path = path_of(crystal)
    assert lines(path, "standard") == standard["path"]
    assert path.bravais_lattice == standard["bravais_lattice_extended"]
    for segment, (start, end) in zip(path.segments, standard["path"], strict=False):
        assert np.allclose(segment.start, standard["point_coords"][start])
        assert np.allclose(segment.end, standard["point_coords"][end])


@pytest.mark.parametrize(
    ("crystal", "k", "image"),
    [
        (mnte(), (5 / 18, 1 / 9, 1 / 4), (-1 / 9, 7 / 18, 1 / 4)),
        (mnf2(), (1 / 6, 1 / 3, 1 / 4), (-1 / 3, 1 / 6, 1 / 4)),
    ],
)
def test_the_general_point_is_alterseek_paths_and_its_image_has_reversed_spin(crystal, k, image):
    points, model = path_of(crystal).points, BandModel(crystal)
    assert np.allclose([points["k"], points["k'"]], [k, image])
    here, there = (model.level_spins(cartesian(point, crystal.lattice)) for point in (k, image))
    assert np.allclose(here[0], there[0])
    assert np.allclose(here[1], -there[1])
    assert np.allclose(np.linalg.norm(here[1], axis=1), 1)


def test_mnte_splits_only_on_the_added_lines_and_has_four_planes_through_gamma():
    path = path_of(mnte())
    assert lines(path, "general") == [("L", "k"), ("k", "GAMMA"), ("GAMMA", "k'"), ("k'", "L'")]
    for segment in path.segments:
        assert segment.spin_directions.tolist() == [[0, 1, 0]] * (segment.kind == "general")
    inner = [str(plane) for plane in path.nodal_planes if plane.through_gamma]
    assert inner == ["2k1 + k2 = 0", "k1 + 2k2 = 0", "k1 - k2 = 0", "k3 = 0"]
    assert [plane.offset for plane in path.nodal_planes[4:]] == [1, 1, 1, 0.5]


@pytest.mark.parametrize("name", MODELS)
def test_the_model_is_unpolarized_exactly_where_the_path_says(name):
    analyzer = SpinSpaceGroupAnalyzer(tuple(MODELS[name]))
    checks = BandChecks(analyzer)
    assert checks.segments() == []
    assert checks.nodal_planes(np.random.default_rng(0)) == []
    is_split = analyzer.get_properties().splitting_order is not None
    general = [len(s.spin_directions) for s in checks.path.segments if s.kind == "general"]
    assert bool(general) == is_split
    assert all(general)


@pytest.mark.parametrize(("crystal", "soc"), [(MODELS["umbrella"], False), (mnte(), True)])
def test_inequivalent_lines_complete_the_path_and_repeat_nothing(crystal, soc):
    """Every image of a standard line has the bands of exactly one line of the path."""
    checks = BandChecks(SpinSpaceGroupAnalyzer(tuple(crystal)), soc)
    bare = SpinSpaceGroupAnalyzer(tuple(crystal._replace(moments=0 * crystal.moments)))
    turns = bare.get_operations().rotations

    def spectrum(k):
        return checks.generic_model.bands(checks.in_model(k))

    listed = [s for s in checks.path.segments if s.kind != "general"]
    spectra = np.array([spectrum((s.start + s.end) / 2) for s in listed])
    assert any(segment.kind == "inequivalent" for segment in listed)
    for segment in listed[: len(lines(checks.path, "standard"))]:
        for k in np.unique((segment.start + segment.end) / 2 @ np.vstack([turns, -turns]), axis=0):
            assert (np.abs(spectra - spectrum(k)).max(axis=1) < 1e-9).sum() == 1


def test_a_larger_magnetic_cell_gets_the_path_of_its_own_zone():
    assert path_of(bcc()).bravais_lattice == "cI1"
    assert path_of(bcc(2, -2)).bravais_lattice == "cP2"
    long = path_of(spiral(3000))
    assert long.points["Z"].tolist() == [0, 0, 0.5]
    assert [str(plane) for plane in long.nodal_planes] == ["k3 = 0", "k3 = ±1/2"]


@pytest.mark.parametrize(
    "matrix",
    [LEFT_HANDED, [[1, 7, 0], [0, 1, 0], [9, 4, 1]], [[2, 1, 0], [0, 1, 0], [0, 1, -3]], [1, 1, 2]],
)
def test_the_path_is_the_same_in_any_cell_and_frame_and_with_noise(matrix):
    rng = np.random.default_rng(0)
    turn, cell = random_rotation(rng), mnte().supercell(matrix).noisy(rng, 1e-3, 1e-3)
    strain = np.eye(3) + rng.uniform(-2e-5, 2e-5, (3, 3))
    cell = cell._replace(lattice=cell.lattice @ strain @ turn.T, moments=cell.moments @ turn.T)
    analyzer, plain = SpinSpaceGroupAnalyzer(tuple(cell)), path_of(mnte())
    path = analyzer.get_band_path()
    assert path.primitive_cells == len(cell.numbers) // 4
    assert ("bands fold" in str(path.to_kpoints())) == (path.primitive_cells > 1)
    for ours, theirs in zip(path.segments, plain.segments, strict=True):
        k, expected = cartesian(ours.end, cell.lattice), cartesian(theirs.end, plain.lattice)
        assert np.isclose(np.linalg.norm(k), np.linalg.norm(expected), atol=1e-3)
        assert np.allclose(ours.spin_projector, turn @ theirs.spin_projector @ turn.T, atol=1e-3)
        little = analyzer.get_little_group(point_between(ours))
        assert np.allclose(little.spin_projector, ours.spin_projector)
    assert len(path.nodal_planes) == 8
    for plane in path.nodal_planes:
        k = np.cross(plane.direction, rng.random(3))
        k += plane.offset * plane.direction / (plane.direction @ plane.direction)
        assert np.isclose(cartesian(k, cell.lattice) @ plane.normal, plane.distance)
        assert len(analyzer.get_little_group(k).spin_directions) == 0


def layer(cell):
    return crystal(
        [*cell, [0, 0, 20]], [[0, 0, 0.5], [0.3, 0.3, 0.55]], [26, 8], [[0, 0, 2], [0, 0, 0]]
    )


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize(
    ("stack", "labels"),
    [
        (lieb_layer(), "M X"),
        (
            layer(hexagonal(3, 1)[:2])._replace(
                positions=np.array([[0, 0, 0.5], [1 / 3, 2 / 3, 0.55]])
            ),
            "K M",
        ),
        (layer([[3, 2, 0], [3, -2, 0]]), "C_0 S SIGMA_0 Y"),
        (layer([[3, 0, 0], [1, 4, 0]]), "A B Y_2"),
    ],
)
def test_a_slab_gets_a_path_in_its_plane(stack, labels, axis):
    atoms = as_slab(stack, axis)
    path = SpinSpaceGroupAnalyzer(atoms).get_band_path()
    assert {label for line in lines(path, "standard") for label in line} == {
        "GAMMA",
        *labels.split(),
    }
    assert all(k[axis] == 0 for k in path.points.values())
    assert lines(path, "general")
    assert path.to_ase().cell.any(1).tolist() == atoms.pbc.tolist()


@pytest.mark.parametrize("soc", [False, True])
def test_the_model_of_a_slab_agrees_with_its_path(soc):
    checks = BandChecks(SpinSpaceGroupAnalyzer(tuple(lieb_layer()), slab="auto"), soc)
    assert [str(plane) for plane in checks.path.nodal_planes] == ["k1 + k2 = 0", "k1 - k2 = 0"]
    assert checks.segments() + checks.nodal_planes(np.random.default_rng(0)) == []
    assert np.allclose(checks.path.to_ase().cell, lieb_layer().lattice)


def test_vasp_gets_every_segment(tmp_path):
    path = path_of(mnte(), soc=True)
    path.to_kpoints(31).write_file(tmp_path / "KPOINTS")
    read = Kpoints.from_file(tmp_path / "KPOINTS")
    assert (read.style, read.num_kpts) == (Kpoints.supported_modes.Line_mode, 31)
    assert read.coord_type == "Reciprocal"
    assert np.allclose(read.kpts, [k for s in path.segments for k in (s.start, s.end)])
    assert read.labels == [name for s in path.segments for name in (s.start_label, s.end_label)]


@pytest.mark.parametrize("crystal", [mnte(), bcc()._replace(lattice=np.diag([3.0, 3, 4]))])
def test_ase_gets_every_segment_and_calculates_along_them(crystal):
    path, atoms = path_of(crystal, soc=True), crystal.atoms()
    theirs = path.to_ase(200)
    assert len(theirs.special_points) == len(path.points)
    ends = [
        [theirs.special_points[name] for name in pair]
        for run in parse_path_string(theirs.path)
        for pair in pairwise(run)
    ]
    assert np.allclose(ends, [[s.start, s.end] for s in path.segments])
    atoms.set_initial_magnetic_moments(None)
    atoms.calc = FreeElectrons(nvalence=1, gridsize=2)
    assert calculate_band_structure(atoms, theirs).energies.shape[1] == len(theirs.kpts) == 200


@pytest.mark.parametrize("keywords", [{}, {"npoints": 5}, {"npoints": 100}, {"density": 5}])
@pytest.mark.parametrize("crystal", [mnte(), spiral(100)])
def test_ase_plots_every_segment_at_its_length(crystal, keywords):
    """Its own sampling leaves a short segment two points, which it then takes for a jump."""
    path = path_of(crystal)
    widths = np.diff(path.to_ase(**keywords).get_linear_kpoint_axis()[1])
    spans = cartesian([s.end - s.start for s in path.segments], crystal.lattice)
    assert np.allclose(widths[widths > 0], np.linalg.norm(spans, axis=1))


def test_ases_points_are_evenly_spaced_at_the_density_asked_for():
    gaps = np.diff(path_of(mnte()).to_ase(density=100).get_linear_kpoint_axis()[0])
    assert np.allclose(gaps[gaps > 0], 0.01, rtol=0.05)


@pytest.mark.parametrize("soc", [False, True])
def test_the_command_writes_kpoints(tmp_path, soc):
    mnte().structure().to(str(source := tmp_path / "MnTe.json"))
    assert main([str(source), "--write-kpoints", str(tmp_path / "K"), *["--soc"] * soc]) == 0
    assert (tmp_path / "K").read_text() == str(path_of(mnte(), soc).to_kpoints())


def test_a_path_can_be_stored():
    path = path_of(mnte())
    restored = json.loads(json.dumps(path.as_dict()), cls=MontyDecoder)
    assert restored == path
    assert str(restored) == str(path)


@pytest.mark.parametrize(
    ("method", "keywords", "message"),
    [
        ("to_kpoints", {"divisions": 1}, "divisions must"),
        ("to_kpoints", {"divisions": 2.5}, "divisions must"),
        ("to_ase", {"npoints": 0}, "npoints must"),
        ("to_ase", {"density": 1e12}, "more than 1,000,000"),
        ("to_ase", {"density": "high"}, "density must"),
        ("to_ase", {"npoints": 50, "density": 5}, "not both"),
    ],
)
def test_bad_sampling_is_refused(method, keywords, message):
    with pytest.raises(SpinSymmetryError, match=message):
        getattr(path_of(mnf2()), method)(**keywords)


@pytest.mark.parametrize(
    ("method", "arguments"), [("get_band_path", []), ("get_degeneracies", [(0, 0, 0)])]
)
def test_an_answer_that_noise_decides_comes_with_a_warning(method, arguments):
    """Moments that differ as in an unconverged run would split an antiferromagnet everywhere."""
    with pytest.warns(SpinSymmetryWarning, match="depends on the tolerances"):
        getattr(SpinSpaceGroupAnalyzer(tuple(bcc(2.2, -2.15))), method)(*arguments)
