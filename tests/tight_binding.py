"""One s orbital a site with on-site exchange: a judge that knows no symmetry operation."""

import itertools

import numpy as np

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


class TightBinding:
    def __init__(self, crystal, reach=4.6):
        lattice, positions, numbers, moments = crystal
        self.count = len(numbers)
        self.reciprocal = 2 * np.pi * np.linalg.inv(lattice).T
        spans = np.ceil(reach * np.linalg.norm(self.reciprocal, axis=1) / (2 * np.pi)).astype(int)
        cells = np.array(list(itertools.product(*(range(-n, n + 1) for n in spans))))
        steps = positions[None] - positions[:, None]
        bonds = ((steps - np.rint(steps))[:, :, None] + cells) @ lattice
        lengths = np.linalg.norm(bonds, axis=-1)
        first, second, _ = near = np.nonzero((lengths > 0) & (lengths < reach))
        strength = 1 + 0.3 * np.sin(numbers)
        self.hoppings = -strength[first] * strength[second] * (1 - lengths[near] / reach) ** 2
        self.hoppings *= 4 / np.bincount(first, -self.hoppings).max()
        self.pairs, self.bonds = first * self.count + second, bonds[near]
        self.spin = np.array([np.kron(np.eye(self.count), sigma) for sigma in PAULI])
        exchange = moments / (np.linalg.norm(moments, axis=1).max() or 1)
        self.on_site = np.kron(np.diag(np.cos(numbers)), np.eye(2)) + sum(
            np.kron(np.diag(part), sigma) for part, sigma in zip(exchange.T, PAULI, strict=True)
        )

    def _hopping(self, kpoints, factors=1):
        terms = factors * self.hoppings * np.exp(1j * kpoints @ self.bonds.T)
        matrices = np.zeros((len(kpoints), self.count**2), complex)
        np.add.at(matrices, (slice(None), self.pairs), terms)
        return np.kron(matrices.reshape(-1, self.count, self.count), np.eye(2))

    def hamiltonians(self, kpoints):
        """At (n, 3) Cartesian k-points, which may be complex."""
        return self._hopping(kpoints) + self.on_site

    def bands(self, kpoints):
        return np.linalg.eigvalsh(self.hamiltonians(kpoints))

    def polarization(self, kpoints):
        """(n, 3): S(k) = tr[σ f(H)], for an occupation f that is a polynomial, and so analytic."""
        base = np.eye(2 * self.count) - self.hamiltonians(kpoints) / 24
        return np.einsum("sij,kji->ks", self.spin, np.linalg.matrix_power(base, 32))

    def taylor_terms(self, direction, points=56):
        """(degree, 3): the terms of S(z × direction) at z = 1, by Cauchy's formula."""
        circle = np.exp(2j * np.pi * np.arange(points) / points)
        return np.fft.fft(self.polarization(np.outer(circle, direction)), axis=0).real / points

    def responses(self, kpoints):
        """Sums of tr[f(H) A g(H) v], for A a velocity, a spin and a spin current.

        The real part has the time parity of A v, as a Kubo formula's dissipative part does, and
        the imaginary part the opposite one.
        """
        energies, states = np.linalg.eigh(self.hamiltonians(kpoints))
        into = states.conj().swapaxes(1, 2)
        velocity = np.array([into @ self._hopping(kpoints, 1j * d) @ states for d in self.bonds.T])
        spin = into @ self.spin[:, None] @ states
        current = spin[:, None] @ velocity + velocity @ spin[:, None]
        weights = np.exp(-(energies[:, :, None] ** 2)) * np.exp(-((energies[:, None] + 1) ** 2))
        weighted = weights * velocity.swapaxes(2, 3) / len(kpoints)
        return [np.tensordot(a, weighted, ([-3, -2, -1],) * 2) for a in (velocity, spin, current)]
