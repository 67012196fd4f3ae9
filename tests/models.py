"""Model crystals whose splitting is known by construction, and the slabs of the tests."""

import itertools

import numpy as np
from crystals import EXAMPLES, crystal, hexagonal


def closure(generators):
    group = [np.eye(len(generators[0]))]
    for element in group:
        for product in (generator @ element for generator in generators):
            if not any(np.allclose(product, known) for known in group):
                group.append(product)
    return np.array(group)


def turn(fold):
    cos, sin = np.cos(2 * np.pi / fold), np.sin(2 * np.pi / fold)
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


CUBIC = closure([turn(4), np.roll(np.eye(3), 1, axis=0), -np.eye(3)])
HEXAGONAL = closure([turn(6), np.diag([1, -1, -1]), -np.eye(3)])


def orbit(lattice, rotations, site, moments, flipped_at=None):
    """A general orbit about the origin; and if asked, a shifted copy with reversed moments."""
    points, moments = rotations @ site, np.array(moments, float)
    if flipped_at is not None:
        points, moments = np.vstack([points, points + flipped_at]), np.vstack([moments, -moments])
    return crystal(lattice, points @ np.linalg.inv(lattice), [26] * len(points), moments)


def i_wave():
    """The sign of the spin is that of the in-plane determinant, as is that of sin 6φ."""
    signs = np.linalg.det(HEXAGONAL[:, :2, :2])
    return orbit(hexagonal(5, 3), HEXAGONAL, [1.7, 0.45, 0.6], np.outer(signs, [0, 0, 1]))


def handed_moments(rotations):
    """The normal spin goes with det R, which first occurs in the product of all mirrors."""
    return [[1, 0.7 * sign, 0] for sign in np.linalg.det(rotations)]


def order_seven():
    moments = handed_moments(HEXAGONAL)
    return orbit(hexagonal(5, 6), HEXAGONAL, [1.7, 0.45, 0.6], moments, [0, 0, 3])


def order_nine():
    lattice = 5.4 * (1 - np.eye(3))
    return orbit(lattice, CUBIC, [2.1, 1.3, 0.5], handed_moments(CUBIC), [5.4, 0, 0])


def reversing_translation():
    """Noncoplanar, with no rotation, and a half translation that reverses every moment."""
    rng = np.random.default_rng(5)
    half = np.array([[0.1, 0.2, 0.05], [0.6, 0.3, 0.2], [0.3, 0.7, 0.3], [0.8, 0.8, 0.4]])
    moments = rng.normal(size=(4, 3))
    lattice = [[3.5, 0, 0], [0.3, 3.8, 0], [0.2, 0.4, 7]]
    return crystal(lattice, [*half, *half + np.array([0, 0, 0.5])], [26] * 8, [*moments, *-moments])


def all_in_all_out():
    """Noncoplanar tetrahedra of a breathing pyrochlore lattice."""
    corners = np.array([c for c in itertools.product((1, -1), repeat=3) if np.prod(c) > 0])
    lattice = 3.5 * (1 - np.eye(3))
    return crystal(lattice, 0.8 * corners @ np.linalg.inv(lattice), [26] * 4, corners)


def chiral_umbrella():
    """Three tilted moments about a threefold axis: a scalar spin chirality that does not cancel."""
    rotations = closure([turn(3)])
    return orbit(hexagonal(4.5, 3), rotations, [1.2, 0.3, 0], rotations @ [1, 0.2, 0.8])


def ru2cl2o():
    """The layer of https://github.com/amchecker/amcheck/issues/2, as a stack."""
    positions = [
        [1 / 3, 2 / 3, 0.45764],
        [1 / 3, 2 / 3, 0.54236],
        [0, 0, 0.40592],
        [0, 0, 0.59408],
        [0, 0, 0.5],
    ]
    moments = np.outer([1, -1, 0, 0, 0], [0, 0, 1])
    return crystal(hexagonal(3.257, 33.19), positions, [44, 44, 17, 17, 8], moments)


def lieb_layer(second=-2.0, axis=(0, 0, 1)):
    """A square layer, which is a d-wave altermagnet if its two moments are opposite."""
    positions = [[0.5, 0, 0.5], [0, 0.5, 0.5], [0, 0, 0.5]]
    return crystal(np.diag([4, 4, 20]), positions, [23, 23, 8], np.outer([2, second, 0], axis))


def v2se2o():
    """The d-wave monolayer of Ma et al., Nat. Commun. 12, 2846 (2021), with rounded distances."""
    positions = [[0.5, 0, 0], [0, 0.5, 0], [0.5, 0.5, 0.08], [0.5, 0.5, -0.08], [0, 0, 0]]
    moments = np.outer([2, -2, 0, 0, 0], [0, 0, 1])
    positions = np.add(positions, [0, 0, 0.5])
    return crystal(np.diag([4.0, 4.0, 20]), positions, [23, 23, 34, 34, 8], moments)


def mnpse3(janus=False):
    """A Néel honeycomb with rounded distances. With sulphur on one face it is i-wave.

    See Mazin, González-Hernández and Šmejkal, arXiv:2309.02355.
    """
    x, height = 0.34, 0.08 - 0.006 * janus
    upper = [[x, 0, height], [0, x, height], [-x, -x, height]]
    lower = [[-x, 0, -0.08], [0, -x, -0.08], [x, x, -0.08]]
    core = [[1 / 3, 2 / 3, 0], [2 / 3, 1 / 3, 0], [0, 0, 0.053], [0, 0, -0.053]]
    numbers = [25, 25, 15, 15, *[16 if janus else 34] * 3, *[34] * 3]
    moments = np.outer([4.6, -4.6, *[0] * 8], [0, 0, 1])
    return crystal(hexagonal(6.39, 21), np.add(core + upper + lower, [0, 0, 0.5]), numbers, moments)


def stored_as(stack, axis=2, shift=0.0, tilt=0.0):
    """The layer moved along c and wrapped, with c tilted and then made the vector `axis`."""
    lattice = stack.lattice.copy()
    lattice[2] += tilt * (lattice[0] + 0.6 * lattice[1])
    positions = (stack.positions @ stack.lattice @ np.linalg.inv(lattice) + [0, 0, shift]) % 1
    return with_c_as(stack._replace(lattice=lattice, positions=positions), axis)


def with_c_as(stack, axis):
    return stack._replace(
        lattice=np.roll(stack.lattice, axis + 1, axis=0),
        positions=np.roll(stack.positions, axis + 1, axis=1),
    )


def as_slab(stack, axis=2):
    """Atoms that do not repeat along the stack's c, which becomes the cell's vector `axis`."""
    atoms = with_c_as(stack, axis).atoms()
    atoms.pbc[axis] = False
    return atoms


MODELS = EXAMPLES | {
    "i-wave": i_wave(),
    "reversing translation": reversing_translation(),
    "all-in all-out": all_in_all_out(),
    "umbrella": chiral_umbrella(),
}
