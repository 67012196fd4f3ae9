import json

import numpy as np
import pytest
from crystals import bcc, crystal, mnf2, mnte, random_rotation, spiral
from models import (
    MODELS,
    as_slab,
    lieb_layer,
    order_nine,
    order_seven,
    ru2cl2o,
)
from monty.json import MontyDecoder

from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSymmetryError

FLAGS = [
    f"{effect}_{soc}_soc"
    for effect in ("net_moment", "polarization", "hall")
    for soc in ("without", "with")
]


def properties_of(structure, **keywords):
    structure = tuple(structure) if isinstance(structure, tuple) else structure
    return SpinSpaceGroupAnalyzer(structure, **keywords).get_properties()


def verdict(properties):
    names = ["ordering", "splitting_order", "is_altermagnet", *FLAGS]
    return [getattr(properties, name) for name in names]


@pytest.mark.parametrize(
    ("model", "ordering", "order", "wave"),
    [
        (mnte(), "altermagnet", 4, "g"),
        (mnf2(), "altermagnet", 2, "d"),
        (MODELS["i-wave"], "altermagnet", 6, "i"),
        (MODELS["Mn3Ir"], "antiferromagnet", 2, "d"),
        (MODELS["CrSe"], "antiferromagnet", 3, "f"),
        (MODELS["triple q"], "antiferromagnet", None, None),
        (spiral(5), "antiferromagnet", 1, "p"),
        (order_seven(), "antiferromagnet", 7, "k"),
        (order_nine(), "antiferromagnet", 9, "m"),
        (bcc(0, 0), "nonmagnetic", None, None),
        (bcc(2, 2), "ferromagnet", 0, "s"),
        (bcc(2, 1), "ferromagnet", 0, "s"),
        (spiral(3, cone=0.3), "canted antiferromagnet", 0, "s"),
        (bcc(2, -1), "ferrimagnet", 0, "s"),
        (bcc(2, -2), "antiferromagnet", None, None),
        (bcc(2, -2)._replace(numbers=np.array([25, 26])), "compensated ferrimagnet", 0, "s"),
    ],
)
def test_ordering_and_wave(model, ordering, order, wave):
    properties = properties_of(model)
    assert (properties.ordering, properties.splitting_order) == (ordering, order)
    assert properties.wave == wave
    assert properties.is_altermagnet is (ordering == "altermagnet")
    assert bool(properties.splitting_polynomials) == (order is not None)
    assert ordering in str(properties)


def test_the_polynomials_of_mnte_and_mnf2():
    assert properties_of(mnf2()).splitting_polynomials == ("kx*ky*sz",)
    assert properties_of(mnte()).splitting_polynomials == ("(kx**2*ky*kz - 0.33333*ky**3*kz)*sy",)


def test_mnf2_is_d_wave_in_any_supercell():
    rng, expected = np.random.default_rng(0), verdict(properties_of(mnf2()))
    matrices = [m for m in rng.integers(-2, 3, (80, 3, 3)) if 1.5 < abs(np.linalg.det(m)) < 12.5]
    assert len(matrices) >= 40
    for matrix in matrices:
        properties = properties_of(mnf2().supercell(matrix))
        assert verdict(properties) == expected
        assert properties.splitting_polynomials == ("kx*ky*sz",)


def test_a_sum_of_noisy_moments_decides_nothing():
    large = mnf2().supercell([4, 4, 4])
    biased = large._replace(moments=large.moments + [0, 0, 0.004] * (large.numbers == 25)[:, None])
    assert biased.moments.sum(axis=0)[2] > 0.5
    assert properties_of(biased).ordering == "altermagnet"


@pytest.mark.parametrize("name", MODELS)
def test_orientation_and_noise_change_no_verdict_and_the_text_is_the_numbers(name):
    rng, model = np.random.default_rng(1), MODELS[name]
    turn = random_rotation(rng)
    turned = model._replace(lattice=model.lattice @ turn, moments=model.moments @ turn)
    assert verdict(properties_of(turned.noisy(rng, 1e-3, 1e-3))) == verdict(properties_of(model))
    for properties in (properties_of(model), properties_of(turned)):
        k, s = rng.uniform(-1, 1, (2, 3))
        names = dict(zip(["kx", "ky", "kz", "sx", "sy", "sz"], [*k, *s], strict=True))
        from_text = [eval(text, {}, names) for text in properties.splitting_polynomials]
        assert from_text == pytest.approx(properties.evaluate_splitting(k) @ s, abs=2e-4)


@pytest.mark.parametrize(
    ("model", "allowed"),
    [
        (mnte([0, 1, 0]), {"net_moment_with_soc", "hall_with_soc"}),
        (mnte([1, 0, 0]), set()),
        (mnte([0, 0, 1]), set()),
        (bcc(), {"net_moment_without_soc", "net_moment_with_soc", "hall_with_soc"}),
        # A cycloid is polar only through spin-orbit coupling.
        (spiral(6)._replace(moments=np.roll(spiral(6).moments, 1, 1)), {"polarization_with_soc"}),
        (
            crystal(np.diag([3, 3, 5]), [[0, 0, 0], [0, 0, 0.4]], [8, 22], np.zeros((2, 3))),
            {"polarization_without_soc", "polarization_with_soc"},
        ),
    ],
)
def test_allowed_effects(model, allowed):
    properties = properties_of(model)
    assert {flag for flag in FLAGS if getattr(properties, flag)} == allowed


@pytest.mark.parametrize("axis", range(3))
def test_only_in_plane_k_counts_for_a_slab(axis):
    stack, layer = properties_of(ru2cl2o(), slab=False), properties_of(as_slab(ru2cl2o(), axis))
    assert (stack.ordering, stack.wave, stack.is_slab) == ("altermagnet", "g", False)
    assert (layer.ordering, layer.wave, layer.is_slab) == ("antiferromagnet", None, True)
    assert properties_of(as_slab(lieb_layer(), axis)).splitting_polynomials == (
        "(kx**2 - ky**2)*sz",
    )


def test_a_slab_has_a_hall_effect_only_about_its_normal():
    in_plane, upright = lieb_layer(2, (1, 0, 0)), lieb_layer(2)
    assert properties_of(in_plane, slab=False).hall_with_soc
    assert properties_of(as_slab(in_plane)).net_moment_with_soc
    assert not properties_of(as_slab(in_plane)).hall_with_soc
    assert properties_of(as_slab(upright)).hall_with_soc


def test_a_long_spiral_is_not_mistaken_for_a_ferromagnet():
    analyzer = SpinSpaceGroupAnalyzer(tuple(spiral(20_000)), mag_symprec=1e-5)
    assert analyzer.get_spin_space_group().k_index == 20_000
    assert analyzer.get_properties().splitting_polynomials == ("kz*sz",)
    assert analyzer.get_tensor_form("edelstein").free_components == ("zz",)
    assert analyzer.get_little_group((0, 0, 0.2)).spin_directions.tolist() == [[0, 0, 1]]


@pytest.mark.parametrize("name", ["MnTe", "Mn3Ir", "nonmagnetic", "ferromagnet"])
def test_every_result_survives_json(name):
    analyzer = SpinSpaceGroupAnalyzer(tuple(MODELS[name]))
    for result in (
        analyzer.get_properties(),
        analyzer.get_tensor_form("spin_hall_odd"),
        analyzer.get_little_group((0.1, 0.1, 0.2)),
        analyzer.scan_tolerances([5], [0.1]),
    ):
        rebuilt = json.loads(json.dumps(result.as_dict()), cls=MontyDecoder)
        assert rebuilt == result
        assert str(rebuilt) == str(result)
    assert all(type(getattr(analyzer.get_properties(), flag)) is bool for flag in FLAGS)


@pytest.mark.parametrize("kpoints", [[0, 1], [0, np.nan, 0], "abc"])
def test_bad_kpoints_are_refused(kpoints):
    with pytest.raises(SpinSymmetryError, match="k-points"):
        properties_of(mnte()).evaluate_splitting(kpoints)
