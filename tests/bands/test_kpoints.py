import io

import ase
import numpy as np
import pytest
from ase.io.espresso import write_espresso_in
from crystals import bcc, mn3ir, mnf2, mnte
from models import MODELS, as_slab, lieb_layer, ru2cl2o
from pymatgen.io.vasp import Kpoints
from pymatgen.symmetry.analyzer import SpacegroupAnalyzer

from pmg_spinspg import (
    SizeLimitError,
    SpinSpaceGroupAnalyzer,
    SpinSymmetryError,
    SpinSymmetryWarning,
)


def analyzer_of(crystal):
    return SpinSpaceGroupAnalyzer(tuple(crystal))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("crystal", [mnte(), mnf2(), mn3ir(), mnf2().supercell([2, 1, 1])])
@pytest.mark.parametrize("mesh", [(4, 4, 4), (5, 5, 2), (6, 3, 2), (1, 1, 1)])
@pytest.mark.parametrize("shift", [(0, 0, 0), (0, 0, 1), (1, 1, 1), (True, False, 0.5)])
def test_without_moments_the_mesh_is_pymatgens(crystal, mesh, shift):
    crystal = crystal._replace(moments=0 * crystal.moments)
    structure = crystal.structure()
    structure.remove_site_property("magmom")
    ours, theirs = analyzer_of(crystal), SpacegroupAnalyzer(structure)
    for method in ("get_ir_reciprocal_mesh", "get_ir_reciprocal_mesh_map"):
        np.testing.assert_equal(
            getattr(ours, method)(mesh, shift), getattr(theirs, method)(mesh, shift)
        )


def test_the_weights_go_into_vasp_and_ase_inputs():
    points, weights = zip(*analyzer_of(mnte()).get_ir_reciprocal_mesh((6, 6, 4)), strict=True)
    assert {type(weight) for weight in weights} == {int}
    kpoints = Kpoints(style="Reciprocal", num_kpts=len(points), kpts=points, kpts_weights=weights)
    read = Kpoints.from_str(str(kpoints))
    assert np.allclose(read.kpts, points)
    assert sum(read.kpts_weights) == 144

    if ase.__version__.startswith("3.23"):
        pytest.skip("ASE 3.23 cannot write a list of k-points for pw.x")
    text, atoms = io.StringIO(), mnte().atoms()
    atoms.set_initial_magnetic_moments(None)
    table = np.column_stack([points, weights])
    write_espresso_in(text, atoms, pseudopotentials={"Mn": "Mn", "Te": "Te"}, kpts=table)
    count, *rows = text.getvalue().split("K_POINTS crystal")[1].strip().splitlines()
    assert np.allclose(np.loadtxt(rows[: int(count)]), table)


@pytest.mark.parametrize("axis", range(3))
def test_a_slab_has_a_flat_mesh_and_ignores_k_along_its_normal(axis):
    analyzer = SpinSpaceGroupAnalyzer(as_slab(lieb_layer(), axis))
    assert len(analyzer.get_ir_reciprocal_mesh(np.roll([4, 4, 1], axis + 1))) == 6
    for mesh, shift in (((4, 4, 4), (0, 0, 0)), (np.roll([4, 4, 1], axis + 1), (1, 1, 1))):
        with pytest.raises(SpinSymmetryError, match=f"does not repeat along axis {axis}"):
            analyzer.get_ir_reciprocal_mesh(mesh, shift)
    k = [0.1, 0.23, 0.3]
    layer = SpinSpaceGroupAnalyzer(as_slab(ru2cl2o(), axis))
    assert len(layer.get_little_group(np.roll(k, axis + 1)).spin_directions) == 0
    assert len(analyzer_of(ru2cl2o()).get_little_group(k).spin_directions) == 1


@pytest.mark.parametrize(
    ("mesh", "shift", "message"),
    [
        *[
            (mesh, (0, 0, 0), "mesh must be")
            for mesh in (4, (4, 4), (4, 0, 4), (4, -2, 4), (4, 2.5, 4), (4, np.inf, 4), "444", None)
        ],
        *[
            ((4, 4, 4), shift, "is_shift must be")
            for shift in (True, (0, 0), (0.25, 0, 0), (0, np.nan, 0), "000", (0, [0, 1], 0))
        ],
    ],
)
def test_bad_meshes_are_refused(mesh, shift, message):
    with pytest.raises(SpinSymmetryError, match=message):
        analyzer_of(mnte()).get_ir_reciprocal_mesh(mesh, shift)


def test_huge_meshes_and_noncollinear_channels_are_refused():
    with pytest.raises(SizeLimitError, match="8,000,000"):
        analyzer_of(mnte()).get_ir_reciprocal_mesh((10**7, 10**7, 10**7))
    with pytest.raises(SpinSymmetryError, match="coplanar ones have no spin channels"):
        analyzer_of(mn3ir()).get_ir_reciprocal_mesh((2, 2, 2), keep_spin_channels=True)


@pytest.mark.parametrize("name", MODELS)
def test_the_little_group_holds_symmetries_that_keep_k_and_fits_its_star(name):
    analyzer = analyzer_of(MODELS[name])
    primitive = SpinSpaceGroupAnalyzer(analyzer.get_primitive_structure())
    lattice, positions, _, moments = primitive.get_symmetrized_structure()
    whole = primitive.get_little_group((0, 0, 0)).order
    for k, weight in primitive.get_ir_reciprocal_mesh((3, 3, 3)):
        little = primitive.get_little_group(k)
        assert little.order * weight == whole
        wavevector = 2 * np.pi * np.linalg.solve(lattice, k)
        assert analyzer.get_little_group(wavevector, cartesian=True).order == little.order
        for operation in little.operations[-2:]:
            image = (
                np.linalg.det(operation.spin_rotation) * operation.cartesian_rotation @ wavevector
            )
            assert np.allclose(np.exp(1j * lattice @ (image - wavevector)), 1)
            places, spins = operation.apply(positions, moments)
            steps = places[:, None] - positions
            gaps = np.abs(steps - np.rint(steps)).max(axis=2)
            assert gaps.min(axis=1).max() < 1e-9
            assert np.allclose(spins, moments[gaps.argmin(axis=1)])


def test_the_little_group_does_not_depend_on_the_cell():
    matrix, k = np.array([[2, 1, 0], [0, 1, 0], [0, 1, 3]]), np.array([0.2, 0.2, 0])
    little = analyzer_of(mnf2().supercell(matrix)).get_little_group(matrix @ k)
    assert little.order == analyzer_of(mnf2()).get_little_group(k).order == 8
    assert "along [0 -1 1]" in str(little)
    assert "none" in str(analyzer_of(mnf2()).get_little_group((0.2, 0, 0)))


def test_the_tolerance_on_k():
    analyzer = analyzer_of(mnte())
    exact = analyzer.get_little_group((1 / 3, 1 / 3, 0)).order
    with pytest.warns(SpinSymmetryWarning, match="just misses"):
        assert analyzer.get_little_group((0.333, 0.333, 0)).order < exact
    assert analyzer.get_little_group((0.333, 0.333, 0), atol=0.005).order == exact
    with pytest.raises(SpinSymmetryError, match="no group"):
        analyzer_of(bcc(2, -2)).get_little_group((0.0007, 0, 0), atol=0.001)


@pytest.mark.parametrize(
    ("kpoint", "atol"),
    [((0, 0), 1e-5), ("G", 1e-5), ((0, np.nan, 0), 1e-5), ((0, 0, 0), 0), ((0, 0, 0), "a")],
)
def test_bad_kpoints_are_refused(kpoint, atol):
    with pytest.raises(SpinSymmetryError, match=r"k-point must|atol must"):
        analyzer_of(mnte()).get_little_group(kpoint, atol=atol)


def test_the_default_mesh_is_pymatgens_and_flat_for_a_slab():
    analyzer = analyzer_of(mnf2())
    np.testing.assert_equal(
        analyzer.get_ir_reciprocal_mesh(), analyzer.get_ir_reciprocal_mesh((10, 10, 10))
    )
    assert (
        len(SpinSpaceGroupAnalyzer(as_slab(lieb_layer(), 1)).get_ir_reciprocal_mesh_map()[0]) == 100
    )


def test_soc_takes_the_magnetic_group_and_has_no_spin_channels():
    analyzer = analyzer_of(mnte())
    little = analyzer.get_little_group((0, 0, 0), soc=True)
    assert little.order == analyzer.get_magnetic_comparison().order == 8
    assert np.allclose(little.spin_directions, [[0, 0, 1]])
    assert "with spin-orbit coupling" in str(little)
    with pytest.raises(SpinSymmetryError, match="mixes the channels"):
        analyzer.get_ir_reciprocal_mesh(keep_spin_channels=True, soc=True)
