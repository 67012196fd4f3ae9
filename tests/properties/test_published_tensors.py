"""Tensor forms under the magnetic group, against the literature.

[Bhowal] Bhowal and Spaldin, "Ferroically ordered magnetic octupoles in d-wave altermagnets",
    Phys. Rev. X 14, 011019 (2024); the preprint's equation numbers.
[Schiff] Schiff, McClarty, Rau and Romhányi, "Collinear altermagnets and their Landau theories",
    arXiv:2412.18025v3.
[Mn3Sn] "Efficient spin-pumping and spin transport across epitaxial Mn3Sn(0001) noncollinear
    antiferromagnet/permalloy interfaces", npj Spintronics, doi:10.1038/s44306-026-00136-0.
[Hsieh] Hsieh, Prasad and Guo, arXiv:2205.10040.
[Benny] Benny, Izadi Vishkayi, Fakhredine, Barman and Autieri, arXiv:2606.12311.

A form depends only on the Wyckoff positions and the pattern of moments, so lattice constants and
free coordinates are rounded, typical values. Fe2O3, CrF2 and La2CuO4 have those of [Schiff].
"""

import numpy as np
import pytest
from crystals import crystal, hexagonal, mnf2, mnte
from pymatgen.core import Lattice, SymmOp

from pmg_spinspg import SpinSpaceGroupAnalyzer


def collinear(lattice, generators, sites, axis):
    """Expand (number, position, moment) sites by generators that keep (1) or flip (−1) spins."""
    operations = [(SymmOp.from_xyz_str(text), sign) for text, sign in generators.items()]
    sites = list(sites)
    for number, position, moment in sites:
        for operation, sign in operations:
            image = operation.operate(position) % 1
            steps = np.array([site[1] for site in sites]) - image
            if np.abs(steps - np.rint(steps)).max(axis=1).min() > 1e-6:
                sites.append((number, image, sign * moment))
    numbers, positions, moments = zip(*sites, strict=True)
    return crystal(lattice, positions, numbers, np.outer(moments, axis))


def hematite():
    """Below the Morin transition, with a twofold axis along y, as in [Schiff]'s polynomials."""
    lattice = np.array(hexagonal(5.04, 13.75)) @ [[0, 1, 0], [-1, 0, 0], [0, 0, 1]]
    generators = {"-y,x-y,z": 1, "-x,-y,-z": 1, "x+2/3,y+1/3,z+1/3": 1, "y,x,-z+1/2": -1}
    sites = [(26, [0, 0, 0.355], 4), (8, [0.306, 0, 0.25], 0)]
    return collinear(lattice, generators, sites, [0, 0, 1])


def crf2(axis):
    lattice = Lattice.monoclinic(4.73, 4.72, 3.5, 96.5).matrix
    generators = {"-x,-y,-z": 1, "-x+1/2,y+1/2,-z+1/2": -1}
    return collinear(lattice, generators, [(24, [0, 0, 0], 4), (9, [0.3, 0.3, 0.04], 0)], axis)


def la2cuo4(axis):
    generators = {"-x,y,z": 1, "-x,-y,-z": 1, "x+1/2,y,z+1/2": 1, "x+1/2,y+1/2,-z": -1}
    sites = [
        (29, [0, 0, 0], 0.6),
        (57, [0, 0.008, 0.361], 0),
        (8, [0.25, 0.25, 0.008], 0),
        (8, [0, -0.04, 0.184], 0),
    ]
    return collinear(np.diag([5.34, 5.42, 13.1]), generators, sites, axis)


def mn3sn(x=0.839):
    """The inverse triangular order whose weak moment is along y."""
    layer = np.array([[x, 2 * x, 0.25], [-2 * x, -x, 0.25], [x, -x, 0.25]])
    angles = np.radians([90, -30, -150])
    moments = 3 * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(3)])
    return crystal(
        hexagonal(5.67, 4.53),
        [*layer, *-layer, [1 / 3, 2 / 3, 0.25], [2 / 3, 1 / 3, 0.75]],
        [25] * 6 + [50] * 2,
        [*moments, *moments, [0, 0, 0], [0, 0, 0]],
    )


def cosi():
    generators = {"z,x,y": 1, "-x+1/2,-y,z+1/2": 1}
    sites = [(27, [0.14] * 3, 0), (14, [0.843] * 3, 0)]
    return collinear(4.44 * np.eye(3), generators, sites, [0, 0, 1])


# Each string lists components that are equal, up to the signs shown, and free of all others.
PUBLISHED = {
    "MnF2 [Bhowal] eq. 7": (mnf2(), "piezomagnetic", ["xyz xzy yxz yzx", "zxy zyx"]),
    "Fe2O3 [Schiff] table IX": (
        hematite(),
        "piezomagnetic",
        ["xxy xyx yxx -yyy", "yxz yzx -xyz -xzy"],
    ),
    "CrF2, N along x [Schiff] table VI": (crf2([1, 0, 0]), "anomalous_hall", ["zx -xz"]),
    "CrF2, N along y [Schiff] table VI": (crf2([0, 1, 0]), "anomalous_hall", ["yz -zy", "xy -yx"]),
    "CrF2, N along z [Schiff] table VI": (crf2([0, 0, 1]), "anomalous_hall", ["zx -xz"]),
    # The table is of the magnetization, which transforms as the Hall vector does.
    "La2CuO4, N along x [Schiff] table VII": (la2cuo4([1, 0, 0]), "anomalous_hall", []),
    "La2CuO4, N along y [Schiff] table VII": (la2cuo4([0, 1, 0]), "anomalous_hall", ["xy -yx"]),
    "La2CuO4, N along z [Schiff] table VII": (la2cuo4([0, 0, 1]), "anomalous_hall", ["zx -xz"]),
    "Mn3Sn, even [Mn3Sn] table 1": (
        mn3sn(),
        "spin_hall_even",
        ["xyz", "xzy", "yxz", "yzx", "zxy", "zyx"],
    ),
    "Mn3Sn, odd [Mn3Sn] table 1": (
        mn3sn(),
        "spin_hall_odd",
        ["xxy", "xyx", "yxx", "yyy", "yzz", "zyz", "zzy"],
    ),
    "CoSi [Hsieh] abstract": (cosi(), "spin_hall_even", ["zxy xyz yzx", "yxz xzy zyx"]),
    "MnTe, N along y [Benny] abstract": (mnte([0, 1, 0]), "anomalous_hall", ["xy -yx"]),
}


@pytest.mark.parametrize("case", PUBLISHED)
def test_the_form_is_the_published_one(case):
    material, tensor, relations = PUBLISHED[case]
    form = SpinSpaceGroupAnalyzer(tuple(material)).get_tensor_form(tensor, soc=True)
    assert len(form.basis) == len(relations)
    for relation in relations:
        published = np.zeros(form.basis.shape[1:])
        for name in relation.split():
            published[tuple(map("xyz".index, name.lstrip("-")))] = -1 if "-" in name else 1
        free = [published[tuple(map("xyz".index, name))] for name in form.free_components]
        assert np.tensordot(free, form.basis, 1) == pytest.approx(published, abs=1e-9)


def test_hematite_has_the_axes_of_its_table():
    """[Schiff] gives the multipole as y (y² − 3x²) z."""
    polynomials = SpinSpaceGroupAnalyzer(tuple(hematite())).get_properties().splitting_polynomials
    assert polynomials == ("(kx**2*ky*kz - 0.33333*ky**3*kz)*sz",)
