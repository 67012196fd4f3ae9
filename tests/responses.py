"""The named tensors of a generic tight-binding model, from Kubo's formula and perturbation theory.

The model sees a crystal's sites and moments, and no symmetry operation.
"""

import itertools

import numpy as np
from tight_binding import PAULI

TEMPERATURE, BROADENING = 0.4, 0.6
CHEMICAL_POTENTIALS = np.array([-1.2, -0.3, 0.7])


class GenericModel:
    """One s orbital a site, with exchange, and hopping that is direct or by way of a third site.

    Spin-orbit coupling turns the spin about the normal of that path's triangle, as in Kane and
    Mele's model. `periodic` marks the cell vectors along which the crystal repeats.
    """

    def __init__(self, crystal, soc, periodic=(True, True, True), mesh=3, reach=4.4):
        self.crystal, self.soc, self.reach = crystal, soc, reach
        lattice, positions = crystal.lattice, crystal.positions
        reciprocal = np.linalg.inv(lattice).T
        spans = np.ceil(reach * np.linalg.norm(reciprocal, axis=1)).astype(int) * periodic
        cells = np.array(list(itertools.product(*(range(-n, n + 1) for n in spans))))
        steps = positions[None] - positions[:, None]
        bonds = ((steps - np.rint(steps) * periodic)[:, :, None] + cells) @ lattice
        lengths = np.linalg.norm(bonds, axis=-1)
        self.first, self.second, _ = near = np.nonzero((lengths > 1e-9) & (lengths < reach))
        self.bonds = bonds[near]
        self.in_plane = np.linalg.pinv(lattice[list(periodic)]) @ lattice[list(periodic)]
        points = np.array(list(np.ndindex(*np.where(periodic, mesh, 1)))) / mesh
        self.phases = np.exp(2j * np.pi * points @ reciprocal @ self.bonds.T)
        strength = 1 + 0.3 * np.sin(crystal.numbers)
        self.strengths = strength[self.first] * strength[self.second]
        self.strengths *= 2.5 / np.bincount(self.first, self._decay(self.bonds)).max()

    def _decay(self, bonds):
        return np.maximum(1 - np.linalg.norm(bonds, axis=-1) / self.reach, 0) ** 3

    def _bloch(self, amplitudes):
        count = len(self.crystal.numbers)
        matrices = np.zeros((len(self.phases), count, count), complex)
        np.add.at(matrices, (slice(None), self.first, self.second), amplitudes * self.phases)
        return matrices

    def _hopping(self, bonds, direction=None):
        """(k, 2n, 2n): the hopping for these bond vectors, or its derivative in k."""
        amplitudes = self.strengths * self._decay(bonds)
        # The last row is the hop alone; the others weigh it by a component of its bond.
        weights = np.vstack([bonds.T, np.ones(len(bonds))]) * amplitudes
        hops = np.array([self._bloch(row) for row in weights])
        if direction is None:
            direct, paths = hops[3], lambda i, j: hops[i] @ hops[j]
        else:
            slopes = np.array([self._bloch(1j * bonds @ direction * row) for row in weights])
            direct, paths = slopes[3], lambda i, j: slopes[i] @ hops[j] + hops[i] @ slopes[j]
        total = np.kron(-direct + 0.3 * sum(paths(i, i) for i in range(3)), np.eye(2))
        for axis in range(3 * self.soc):
            i, j = (axis + 1) % 3, (axis + 2) % 3
            total += np.kron(1j * (paths(i, j) - paths(j, i)), PAULI[axis])
        return total

    def _slope(self, change):
        """The derivative of the Hamiltonian as the bond vectors change."""
        step = 1e-5
        ends = [self._hopping(self.bonds + sign * step * change) for sign in (1, -1)]
        return (ends[0] - ends[1]) / (2 * step)

    def tensors(self):
        """Each named tensor, at each chemical potential along its first axis.

        Time reversal, which negates the moments, separates the odd parts from the even ones.
        """
        charges = np.cos(2.0 * self.crystal.numbers)
        dipoles = charges[self.second] - charges[self.first]
        strains = [np.outer(a, b) + np.outer(b, a) for a in np.eye(3) for b in np.eye(3)]
        operators = (
            self._hopping(self.bonds),
            np.array([self._hopping(self.bonds, direction) for direction in self.in_plane]),
            # An electric field shifts each ion by its charge; a stress strains every bond.
            np.array([self._slope(np.outer(dipoles, axis)) for axis in np.eye(3)]),
            np.array([self._slope(self.bonds @ strain) for strain in strains]),
        )
        given, negated = (self._responses(sign, *operators) for sign in (1, -1))
        even = {name: (given[name] + negated[name]) / 2 for name in given}
        odd = {name: (given[name] - negated[name]) / 2 for name in given}
        return {
            "conductivity": given["charge"],
            "anomalous_hall": odd["charge"],
            "spin_hall_even": even["spin current"],
            "spin_hall_odd": odd["spin current"],
            "edelstein": even["spin"],
            "magnetoelectric": given["polar"].swapaxes(1, 2),
            "piezomagnetic": given["strain"].reshape(-1, 3, 3, 3),
        }

    def _responses(self, sign, hopping, velocity, polar, strain):
        _, _, numbers, moments = self.crystal
        exchange = sign * moments / (np.linalg.norm(moments, axis=1).max() or 1)
        on_site = np.kron(np.diag(0.5 * np.cos(numbers)), np.eye(2)) + sum(
            np.kron(np.diag(part), sigma) for part, sigma in zip(exchange.T, PAULI, strict=True)
        )
        energies, states = np.linalg.eigh(hopping + on_site)
        spin = np.array([np.kron(np.eye(len(numbers)), sigma) for sigma in PAULI])[:, None]
        spin, velocity, polar, strain = (
            states.conj().swapaxes(1, 2) @ part @ states for part in (spin, velocity, polar, strain)
        )
        spin_current = (spin[:, None] @ velocity + velocity @ spin[:, None]) / 2
        # (f_n − f_m) / (E_n − E_m), in a form that holds for equal energies too.
        scaled = (energies - CHEMICAL_POTENTIALS[:, None, None]) / (2 * TEMPERATURE)
        halves = (energies[:, :, None] - energies[:, None]) / (2 * TEMPERATURE)
        static = -np.sinc(1j * halves / np.pi).real / (4 * TEMPERATURE * len(energies))
        static = static / (np.cosh(scaled)[..., None] * np.cosh(scaled)[..., None, :])
        # Its diagonal is Boltzmann's term, and the rest holds the Berry curvature's.
        kubo = -1j * static / (2 * TEMPERATURE * halves + 1j * BROADENING)

        def response(observed, weights, driving):
            weighted = weights[:, None] * driving.swapaxes(-1, -2)
            return np.moveaxis(np.tensordot(observed, weighted, ([-3, -2, -1],) * 2).real, -2, 0)

        return {
            "charge": response(velocity, kubo, velocity),
            "spin current": response(spin_current, kubo, velocity),
            "spin": response(spin, kubo, velocity),
            "polar": response(spin, static, polar),
            "strain": response(spin, static, strain),
        }
