"""A crystal with exactly a given spin space group, made without the package's own algebra."""

import numpy as np
from crystals import Crystal


def generic_crystal(operations, lattice, dimension, rng, orbits=3):
    """Generic orbits under (R, t, U) triples that list the whole group in a cell."""
    rotations, translations, spins = operations
    strain = np.eye(3) + rng.uniform(-0.15, 0.15, (3, 3))
    metric = lattice @ strain @ strain.T @ lattice.T
    lattice = np.linalg.cholesky(np.mean(rotations.swapaxes(1, 2) @ metric @ rotations, axis=0))
    lattice *= (25 * orbits * len(rotations) / np.linalg.det(lattice)) ** (1 / 3)
    # Orthogonal moments of different sizes span the spin space well.
    frame = np.linalg.qr(rng.normal(size=(dimension, dimension)))[0]
    positions, moments = [], []
    for orbit in range(orbits):
        positions.append(_spread_orbit(rotations, translations, lattice, positions, rng))
        moment = (2 + 0.7 * orbit) * frame[orbit % dimension]
        moments.append(np.pad(spins @ moment, ((0, 0), (0, 3 - dimension))))
    numbers = np.repeat(25 + np.arange(orbits), len(rotations))
    return Crystal(lattice, np.concatenate(positions), numbers, np.concatenate(moments))


def _spread_orbit(rotations, translations, lattice, others, rng):
    while True:
        orbit = (rotations @ rng.random(3) + translations) % 1
        steps = np.concatenate([orbit[1:], *others]) - orbit[0]
        if np.linalg.norm((steps - np.rint(steps)) @ lattice, axis=1).min(initial=9) > 0.8:
            return orbit


def operations_from_generators(generators):
    """The whole group in a supercell whose lattice turns no spin, and that supercell's rows.

    The generators are (R, t, U) in a conventional cell, with a, b and c last.
    """
    repeats = np.array([_order(spin) for _, _, spin in generators[-3:]])
    steps = [
        (rotation * repeats // repeats[:, None], np.array(shift, float) / repeats, spin)
        for rotation, shift, spin in generators
    ]
    elements = [(np.eye(3, dtype=int), np.zeros(3), np.eye(len(steps[0][2])))]
    seen = {_label(*elements[0][:2], repeats)}
    for rotation, shift, spin in elements:
        for step in steps:
            product = step[0] @ rotation, (step[0] @ shift + step[1]) % 1, step[2] @ spin
            if (label := _label(*product[:2], repeats)) not in seen:
                seen.add(label)
                elements.append(product)
    return [np.array(part) for part in zip(*elements, strict=True)], np.diag(repeats)


def _order(matrix):
    powers = (np.linalg.matrix_power(matrix, n) for n in range(1, 100))
    return next(n for n, power in enumerate(powers, 1) if np.allclose(power, np.eye(len(matrix))))


def _label(rotation, shift, repeats):
    return rotation.tobytes(), (np.rint(shift * repeats * 24) % (repeats * 24) + 0.0).tobytes()


def crystal_of_type(group_type, rng):
    operations = group_type.get_operations()
    dimension = {"collinear": 1, "coplanar": 2, "noncoplanar": 3}[group_type.kind]
    spins = operations.spin_rotations[:, :dimension, :dimension]
    listed = operations.rotations, operations.translations, spins
    return generic_crystal(listed, operations.lattice, dimension, rng)
