"""Every prediction against a tight-binding model, on collinear, coplanar and noncoplanar cells."""

import itertools
from functools import cache

import numpy as np
import pytest
from crystals import crse, mn3ir, mnf2, mnte, random_rotation, spiral
from models import MODELS, order_nine, order_seven
from tight_binding import TightBinding

from pmg_spinspg import SpinSpaceGroupAnalyzer


def turned(crystal, seed):
    """With the lattice and the spins in two unrelated orientations."""
    rng = np.random.default_rng(seed)
    return crystal._replace(
        lattice=crystal.lattice @ random_rotation(rng),
        moments=crystal.moments @ random_rotation(rng),
    )


PRIMITIVE = {name: MODELS[name] for name in MODELS if name not in ("appendix C", "ferromagnet")}
del PRIMITIVE["nonmagnetic"]
PRIMITIVE |= {"turned MnTe": turned(mnte(), 1), "turned CrSe": turned(crse(), 2)}
SUPERCELLS = {
    "MnF2 2x1x1": mnf2().supercell([2, 1, 1]),
    "sheared Mn3Ir": mn3ir().supercell([[1, 1, 0], [0, 1, 0], [1, 0, 2]]),
    "spiral 1x2x1": spiral(3).supercell([1, 2, 1]),
}
HIGH_ORDERS = {"order 7": order_seven(), "order 9": order_nine()}
CRYSTALS = MODELS | PRIMITIVE | SUPERCELLS | HIGH_ORDERS


@cache
def judged(name):
    return SpinSpaceGroupAnalyzer(tuple(CRYSTALS[name])), TightBinding(CRYSTALS[name])


def outside_span(vector, rows):
    vector, rows = np.ravel(vector), np.reshape(rows, (len(rows), np.size(vector)))
    return np.abs(vector - vector @ np.linalg.pinv(rows) @ rows).max()


def test_the_cells_cover_every_kind():
    kinds = {judged(name)[0].get_spin_only_group().kind for name in MODELS}
    assert kinds == {"nonmagnetic", "collinear", "coplanar", "noncoplanar"}


@pytest.mark.parametrize("name", [name for name in CRYSTALS if name not in HIGH_ORDERS])
@pytest.mark.parametrize(
    ("mesh", "shift"),
    [
        ((4, 4, 4), (0, 0, 0)),
        ((4, 4, 2), (1, 1, 1)),
        ((6, 3, 2), (0, 0, 0)),
        ((2, 4, 3), (1, 0, 0)),
    ],
)
def test_bands_are_equal_across_each_orbit_and_weighted_sums_are_exact(name, mesh, shift):
    analyzer, model = judged(name)
    kpoints, mapping = analyzer.get_ir_reciprocal_mesh_map(mesh, shift)
    bands = model.bands(kpoints @ model.reciprocal)
    assert np.abs(bands - bands[mapping]).max() < 1e-10

    points, weights = zip(*analyzer.get_ir_reciprocal_mesh(mesh, shift), strict=True)
    few = model.bands(np.array(points) @ model.reciprocal)
    full = model.bands(
        ((np.array(list(np.ndindex(mesh))) + np.divide(shift, 2)) / mesh) @ model.reciprocal
    )
    assert np.array(weights) @ np.tanh(few) == pytest.approx(np.tanh(full).sum(axis=0), abs=1e-9)


@pytest.mark.parametrize(
    "name", ["MnTe", "MnF2", "Mn3Ir", "CrSe", "all-in all-out", "reversing translation"]
)
def test_no_two_irreducible_points_have_the_same_bands(name):
    analyzer, model = judged(name)
    points = np.array([point for point, _ in analyzer.get_ir_reciprocal_mesh((5, 5, 5))])
    bands = model.bands(points @ model.reciprocal)
    gaps = np.abs(bands[:, None] - bands).max(axis=2)
    assert gaps[np.triu_indices(len(points), 1)].min() > 1e-7


@pytest.mark.parametrize("name", ["MnTe", "MnF2", "i-wave", "antiferromagnet", "MnF2 2x1x1"])
def test_each_spin_channel_is_right_when_the_channels_are_kept(name):
    analyzer, model = judged(name)
    kpoints, mapping = analyzer.get_ir_reciprocal_mesh_map((7, 7, 3), keep_spin_channels=True)
    spins = model.polarization(kpoints @ model.reciprocal)
    assert np.abs(spins - spins[mapping]).max() < 1e-9
    merged = analyzer.get_ir_reciprocal_mesh_map((7, 7, 3))[1]
    if analyzer.get_properties().is_altermagnet and name != "MnF2 2x1x1":
        assert np.abs(spins - spins[merged]).max() > 1e-7
    elif name == "antiferromagnet":
        assert (merged == mapping).all()


# A supercell's trace sums over folded k-points, so it has only that cell's symmetry.
@pytest.mark.parametrize("name", [name for name in CRYSTALS if name not in SUPERCELLS])
def test_the_polarization_starts_at_the_predicted_order_with_the_predicted_form(name):
    analyzer, model = judged(name)
    properties = analyzer.get_properties()
    order, count = properties.splitting_order, len(properties.splitting_polynomials)
    directions = np.random.default_rng(0).normal(size=(count + 2, 3))
    directions *= 0.4 / np.linalg.norm(directions, axis=1, keepdims=True)
    terms = np.array([model.taylor_terms(direction)[:12] for direction in directions])
    noise = 1e-13 * np.abs(np.exp(-model.bands(np.zeros((1, 3))) * 4 / 3)).sum()
    assert np.abs(terms[:, :order]).max(initial=0) < noise
    if order is not None:
        assert np.abs(terms[:, order]).max() > 100 * noise
        predicted = properties.evaluate_splitting(directions).swapaxes(0, 1)
        assert outside_span(terms[:, order], predicted) < 10 * noise


@pytest.mark.parametrize("name", PRIMITIVE)
def test_the_spin_at_special_points_lies_in_the_allowed_directions(name):
    analyzer, model = judged(name)
    points = np.array(list(itertools.product((0, 0.5, 1 / 3, 0.137), repeat=3)))
    spins = model.polarization(points @ model.reciprocal).real
    for point, spin in zip(points, spins, strict=True):
        allowed = analyzer.get_little_group(point).spin_directions
        assert outside_span(spin, allowed) < 1e-9
        # Elsewhere the model has extra zeros: Mn3Ir's sublattices decouple on the zone's edges.
        if name in ("MnF2", "MnTe", "turned MnTe", "all-in all-out"):
            assert (np.abs(spin).max() > 1e-9) == bool(len(allowed))


@pytest.mark.parametrize("name", [name for name in PRIMITIVE if name != "i-wave"])
def test_responses_have_the_form_that_the_spin_group_allows(name):
    analyzer, model = judged(name)
    mesh = np.array(list(np.ndindex(3, 3, 3))) / 3
    charge, spin, current = model.responses(mesh @ model.reciprocal)
    for tensor, values in {
        "conductivity": charge.real + charge.imag,
        "anomalous_hall": charge.imag,
        "edelstein": spin.real,
        "magnetoelectric": spin.imag.T,
        "spin_hall_odd": current.real,
        "spin_hall_even": current.imag,
    }.items():
        form = analyzer.get_tensor_form(tensor)
        assert outside_span(values, form.basis) < 1e-10, tensor
        # Elsewhere the model is simpler than its group demands, and has more zeros.
        if name in ("MnF2", "MnTe", "Mn3Ir", "umbrella", "reversing translation"):
            assert (np.abs(values).max() > 1e-8) == form.is_allowed, tensor
    if name in ("umbrella", "triple q", "reversing translation"):
        assert (np.abs(charge.imag).max() > 1e-8) == analyzer.get_properties().hall_without_soc
