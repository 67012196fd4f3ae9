import numpy as np
import pytest
from crystals import bcc, mnf2, mnte, random_rotation
from models import MODELS, as_slab, lieb_layer
from scipy.spatial.transform import Rotation

from pmg_spinspg import SizeLimitError, SpinSpaceGroupAnalyzer, SpinSymmetryError


def analyzer_of(crystal):
    return SpinSpaceGroupAnalyzer(tuple(crystal))


def spin_only_elements(spin_only):
    """A finite subgroup that tensors of rank 4 cannot tell from the whole."""
    if spin_only.kind == "nonmagnetic":
        turns = Rotation.create_group("I").as_matrix()
        return np.concatenate([turns, -turns])
    if spin_only.kind == "collinear":
        turns = Rotation.from_rotvec(np.outer(np.arange(7) * 2 * np.pi / 7, spin_only.axis))
        normal = np.cross(spin_only.axis, [1, 2, 3])
        mirror = np.eye(3) - 2 * np.outer(normal, normal) / (normal @ normal)
        return np.concatenate([turns.as_matrix(), turns.as_matrix() @ mirror])
    return np.array([np.eye(3), 2 * spin_only.projector - np.eye(3)])


def group_average(tensor, indices, time_odd, pairs):
    rotations, spin_rotations = np.array(pairs).swapaxes(0, 1)
    theta, hand = np.linalg.det(spin_rotations), np.linalg.det(rotations)
    matrices = {
        "p": rotations,
        "a": hand[:, None, None] * rotations,
        "s": theta[:, None, None] * spin_rotations,
    }
    images = np.multiply.outer(theta**time_odd, tensor)
    for letter in indices:
        images = np.einsum("gj...,gij->g...i", images, matrices[letter])
    return images.mean(axis=0)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("soc", [False, True])
def test_the_form_spans_the_averages_over_every_listed_operation(name, soc):
    rng, analyzer = np.random.default_rng(0), analyzer_of(MODELS[name])
    if soc:
        magnetic = analyzer.get_magnetic_comparison()
        pairs = list(zip(magnetic.cartesian_rotations, magnetic.spin_rotations, strict=True))
    else:
        spin_only = spin_only_elements(analyzer.get_spin_only_group())
        pairs = [
            (rotation, operation.spin_rotation @ extra)
            for operation in analyzer.get_operations("primitive")
            for rotation in [operation.cartesian_rotation]
            for extra in spin_only
        ]
    for indices in ("", "a", "ss", "pa", "sss", "sps", "asps"):
        for time_odd in (False, True):
            form = analyzer.get_tensor_form(indices, time_odd=time_odd, soc=soc)
            for tensor in form.basis[:3]:
                assert np.allclose(group_average(tensor, indices, time_odd, pairs), tensor)
            average = group_average(rng.normal(size=(3,) * len(indices)), indices, time_odd, pairs)
            places = [tuple(map("xyz".index, n)) if indices else () for n in form.free_components]
            rebuilt = np.tensordot([average[place] for place in places], form.basis, 1)
            assert np.allclose(rebuilt, average)


@pytest.mark.parametrize("name", MODELS)
def test_the_flags_agree_with_the_tensors(name):
    analyzer = analyzer_of(MODELS[name])
    for soc, suffix in ((False, "_without_soc"), (True, "_with_soc")):
        for flag, form in {
            "net_moment": analyzer.get_tensor_form("s", time_odd=True, soc=soc),
            "polarization": analyzer.get_tensor_form("p", time_odd=False, soc=soc),
            "hall": analyzer.get_tensor_form("anomalous_hall", soc=soc),
        }.items():
            assert getattr(analyzer.get_properties(), flag + suffix) == form.is_allowed


@pytest.mark.parametrize(("crystal", "count"), [(bcc(), 3), (mnte(), 5), (mnf2(), 6)])
def test_the_number_of_elastic_constants_in_any_orientation_and_cell(crystal, count):
    turned = crystal._replace(lattice=crystal.lattice @ random_rotation(np.random.default_rng(0)))
    for cell in (crystal, turned.supercell([3, 1, 2])):
        form = analyzer_of(cell).get_tensor_form("pppp", time_odd=False, symmetry="ijkl=jikl=klij")
        assert len(form.free_components) == count
        assert np.allclose(form.basis, form.basis.transpose(0, 3, 4, 2, 1))


def test_the_printed_forms():
    assert str(analyzer_of(bcc()).get_tensor_form("conductivity", soc=True)).splitlines()[2:] == [
        "  [  xx  xy   0 ]",
        "  [ -xy  xx   0 ]",
        "  [   0   0  zz ]",
    ]
    form = analyzer_of(mnf2()).get_tensor_form("spin_hall_odd")
    assert form.components[2].tolist() == [["0", "zxy", "0"], ["zxy", "0", "0"], ["0", "0", "0"]]
    assert "forbidden" in str(analyzer_of(mnf2()).get_tensor_form("edelstein"))
    elastic = analyzer_of(bcc()).get_tensor_form("pppp", time_odd=False, symmetry="ijkl=jikl=klij")
    assert "xxxx = yyyy = zzzz" in str(elastic)


def test_a_slab_carries_no_current_along_its_normal():
    analyzer = SpinSpaceGroupAnalyzer(as_slab(lieb_layer(2, (1, 0, 0))))
    assert analyzer.get_tensor_form("conductivity", soc=True).free_components == ("xx", "yy")
    assert "zz" in analyzer.get_tensor_form("pp", time_odd=False).free_components


@pytest.mark.parametrize(
    ("tensor", "keywords", "message"),
    [
        ("hall", {}, "unknown tensor 'hall'.*anomalous_hall"),
        (3, {}, "unknown tensor"),
        (["p"], {}, "unknown tensor"),
        ("pp", {}, "needs time_odd"),
        ("pp", {"time_odd": "no"}, "needs time_odd"),
        ("edelstein", {"time_odd": True}, "its own time parity"),
        ("pp", {"time_odd": True, "symmetry": [(0, 1)]}, "must look like"),
        ("pp", {"time_odd": True, "symmetry": "ijk=ikj"}, "2 different letters"),
        ("pp", {"time_odd": True, "symmetry": "ij=jk"}, "no order of"),
        ("ps", {"time_odd": True, "symmetry": "ij=ji"}, "different kinds"),
        ("ppp", {"time_odd": True, "symmetry": "ijk=jik=-ikj"}, "contradicts itself"),
    ],
)
def test_bad_requests_are_refused(tensor, keywords, message):
    with pytest.raises(SpinSymmetryError, match=message):
        analyzer_of(mnte()).get_tensor_form(tensor, **keywords)


def test_the_rank_is_limited():
    with pytest.raises(SizeLimitError, match="limit is 6"):
        analyzer_of(mnte()).get_tensor_form("p" * 7, time_odd=False)
