"""Generic tight-binding models fill each named tensor's form: no more, and no less.

Every crystal is built from the generators of a spin group, on general orbits with general moments.
Comparing spans, rather than components, also finds a missing relation such as ijk=ikj.
"""

from typing import NamedTuple

import numpy as np
import pytest
from crystals import crystal, hexagonal
from models import closure, turn
from responses import CHEMICAL_POTENTIALS, GenericModel
from scipy.linalg import block_diag

from pmg_spinspg import SpinSpaceGroupAnalyzer
from pmg_spinspg.properties.tensor_kinds import NAMED

E, TWO_X, TWO_Z = np.eye(3), np.diag([1, -1, -1]), turn(2)
TRICLINIC = [[3.3, 0, 0], [0.4, 3.6, 0], [0.3, 0.5, 3.9]]
ORTHORHOMBIC, TETRAGONAL = np.diag([3.4, 3.7, 4.0]), np.diag([3.8, 3.8, 3.3])
NONE, ALONG_Z, IN_PLANE, ANY = [0, 0, 0], [0, 0, 1], [1, 1, 0], [1, 1, 1]


class Order(NamedTuple):
    ordering: str
    lattice: list
    components: list  # those that the moments have
    generators: tuple = ()  # pairs of Cartesian R and W
    step: tuple = (E,)  # the W of equal steps along c
    slab: bool = False


ORDERS = {
    "nonmagnetic": Order("nonmagnetic", TRICLINIC, NONE),
    "collinear, no symmetry": Order("ferromagnet", TRICLINIC, ALONG_Z),
    "collinear, tetragonal": Order("ferromagnet", TETRAGONAL, ALONG_Z, [(turn(4), E)]),
    "collinear, PT": Order("antiferromagnet", TRICLINIC, ALONG_Z, [(-E, -E)]),
    "collinear, spin-flip translation": Order("antiferromagnet", TRICLINIC, ALONG_Z, step=(E, -E)),
    "d-wave, monoclinic": Order("altermagnet", ORTHORHOMBIC, ALONG_Z, [(TWO_Z, -E)]),
    "d-wave, tetragonal": Order("altermagnet", TETRAGONAL, ALONG_Z, [(turn(4), -E)]),
    "g-wave, as hematite": Order(
        "altermagnet", hexagonal(4.2, 3.4), ALONG_Z, [(turn(3), E), (TWO_X, -E)]
    ),
    "coplanar, no symmetry": Order("ferromagnet", TRICLINIC, IN_PLANE),
    "canted": Order("canted antiferromagnet", ORTHORHOMBIC, [0.2, 1, 0], [(TWO_X, TWO_X)]),
    "triangular": Order("antiferromagnet", hexagonal(4.2, 3.4), IN_PLANE, [(turn(3), turn(3))]),
    "p-wave": Order("antiferromagnet", TRICLINIC, IN_PLANE, step=(E, TWO_Z)),
    "helix": Order("antiferromagnet", TRICLINIC, IN_PLANE, step=(E, turn(3), turn(3).T)),
    "noncoplanar, no symmetry": Order("ferromagnet", TRICLINIC, ANY),
    "cone": Order("ferromagnet", TRICLINIC, [1, 1, 2], step=(E, turn(3), turn(3).T)),
    "noncoplanar, PT": Order("antiferromagnet", TRICLINIC, ANY, [(-E, -E)]),
    "noncoplanar, time-reversing translation": Order(
        "antiferromagnet", TRICLINIC, ANY, step=(E, -E)
    ),
    "noncoplanar, 222": Order(
        "antiferromagnet", ORTHORHOMBIC, ANY, [(TWO_X, TWO_X), (TWO_Z, TWO_Z)]
    ),
    "d-wave slab": Order("altermagnet", TETRAGONAL, ALONG_Z, [(turn(4), -E)], slab=True),
    "noncoplanar slab": Order("ferromagnet", ORTHORHOMBIC, ANY, slab=True),
}


def generic_crystal(order, rng):
    pairs = closure([np.eye(6), *(block_diag(*pair) for pair in order.generators)])
    steps, sites = len(order.step), []
    lattice = np.diag([1, 1, steps]) @ order.lattice
    for number in range(1, 4 + (len(pairs) * steps == 1)):
        place, moment = rng.uniform(-1.6, 1.6, 3), rng.uniform(0.5, 1.5, 3) * order.components
        # Each orbit has another short component, which keeps it off the others' line or plane.
        moment[number % 3] *= 1 if sum(np.sign(order.components)) < 2 else 0.2
        sites += [
            (pair[:3, :3] @ place + index * lattice[2] / steps, number, W @ pair[3:, 3:] @ moment)
            for index, W in enumerate(order.step)
            for pair in pairs
        ]
    places, numbers, moments = zip(*sites, strict=True)
    return crystal(lattice, places @ np.linalg.inv(lattice), numbers, moments)


@pytest.mark.parametrize("soc", [False, True])
@pytest.mark.parametrize("name", ORDERS)
def test_responses_span_exactly_the_allowed_form(name, soc):
    order, rng = ORDERS[name], np.random.default_rng(1)
    cell = tuple(generic_crystal(order, rng))
    analyzer = SpinSpaceGroupAnalyzer(cell, 1e-4, 1e-4, slab="c" if order.slab else False)
    assert analyzer.get_properties().ordering == order.ordering
    forms = {tensor: analyzer.get_tensor_form(tensor, soc=soc) for tensor in NAMED}
    count = 2 + max(len(form.basis) for form in forms.values()) // len(CHEMICAL_POTENTIALS)
    periodic = (True, True, not order.slab)
    samples = [
        GenericModel(generic_crystal(order, rng), soc, periodic).tensors() for _ in range(count)
    ]
    for tensor, form in forms.items():
        values = np.concatenate([sample[tensor] for sample in samples])
        values = values.reshape(len(values), -1)
        basis = form.basis.reshape(-1, values.shape[1])
        assert np.abs(values - values @ np.linalg.pinv(basis) @ basis).max() < 1e-9, tensor
        assert np.linalg.matrix_rank(values, tol=1e-7) == len(basis), tensor
