"""A judge of band symmetry that knows no symmetry operation: a generic tight-binding model.

Each site has one orbital and an exchange field along its moment. Hoppings are random smooth
functions of the distance, one for each pair of species. On three generic orbits, the model has
the crystal's symmetry and no more.
"""

import itertools

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def neighbours(lattice, positions, reach, aperiodic_axis):
    """Every bond shorter than `reach`: its two sites, the second one's cell, and its vector."""
    periodic = np.arange(3) != aperiodic_axis
    spans = np.ceil(reach * np.linalg.norm(np.linalg.inv(lattice), axis=0)).astype(int) * periodic
    cells = np.array(list(itertools.product(*(range(-n, n + 1) for n in spans))))
    sites = np.where(periodic, positions % 1, positions) @ lattice
    images = (sites + (cells @ lattice)[:, None]).reshape(-1, 3)
    pairs = KDTree(sites).sparse_distance_matrix(KDTree(images), reach, output_type="ndarray")
    first, image = (pairs[name][pairs["v"] > 1e-9] for name in "ij")
    return first, image % len(sites), cells[image // len(sites)], images[image] - sites[first]


def is_connected(lattice, positions, reach, aperiodic_axis):
    """Whether the bonds join all sites of a cell that is doubled along each periodic vector."""
    first, second, cells, _ = neighbours(lattice, positions, reach, aperiodic_axis)
    copies = np.arange(8)[:, None]
    ends = (8 * first + copies).ravel(), (8 * second + (copies ^ cells % 2 @ (1, 2, 4))).ravel()
    graph = coo_array((np.ones(len(ends[0])), ends), shape=(8 * len(positions),) * 2)
    return connected_components(graph.tocsr())[0] == (1 if aperiodic_axis is None else 2)


class BandModel:
    """k-points are Cartesian, in 1/Å."""

    def __init__(self, crystal, soc=False, aperiodic_axis=None):
        lattice, positions, numbers, moments = (np.asarray(part) for part in crystal)
        self.count, self.soc = len(numbers), soc
        self.species = np.unique(numbers, return_inverse=True)[1]
        self.exchange = moments / (np.linalg.norm(moments, axis=1).max() or 1)
        # Parts of a crystal that no strong bond joins would have levels in common by accident.
        reach = 1.7 * (abs(np.linalg.det(lattice)) / self.count) ** (1 / 3)
        while not is_connected(lattice, positions, reach, aperiodic_axis):
            reach *= 1.2
        self.reach = 2.1 * reach
        self.first, self.second, _, bonds = neighbours(
            lattice, positions, self.reach, aperiodic_axis
        )
        self.bonds = bonds / self.reach
        self.lengths = np.linalg.norm(self.bonds, axis=1)
        self.terms = [self._terms(seed) for seed in (1, 2)]

    def _terms(self, seed):
        """The 2×2 matrix of each bond and of each site."""
        rng, kinds = np.random.default_rng(seed), self.species.max() + 1

        def radial():
            phases = rng.uniform(0, np.pi, (kinds, kinds))
            phases = (phases + phases.T)[self.species[self.first], self.species[self.second]]
            return np.cos(7 * self.lengths + phases) * (1 - self.lengths**2)

        # All terms are of one size: a weak one would split some levels only in high order.
        def scaled(values):
            return values * (self.count / max((values**2).sum(), 0.01)) ** 0.5

        hops = scaled(radial())[:, None, None] * np.eye(2, dtype=complex)
        # Hopping that feels the moments at its ends lets a splitting appear on short loops.
        here, there = self.exchange[self.first], self.exchange[self.second]
        hops += np.tensordot(scaled(radial()[:, None] * (here + there)), PAULI, 1)
        hops += 1j * np.tensordot(scaled(radial()[:, None] * np.cross(here, there)), PAULI, 1)
        if self.soc:
            # Rashba's term, in the electric field that each site's neighbours make.
            fields = np.zeros((self.count, 3))
            np.add.at(fields, self.first, radial()[:, None] * self.bonds)
            axial = np.cross(fields[self.first] + fields[self.second], self.bonds)
            hops += 1j * np.tensordot(scaled(radial()[:, None] * axial), PAULI, 1)
        levels, couplings = rng.uniform(0.5, 1.5, (2, kinds))[:, self.species, None, None]
        return hops, levels * np.eye(2) + 2 * couplings * np.tensordot(self.exchange, PAULI, 1)

    def hamiltonian(self, k, which=0):
        hops, on_site = self.terms[which]
        phases = np.exp(1j * self.reach * self.bonds @ k)
        places = self.first * self.count + self.second, np.arange(len(hops))
        sums = coo_array((phases, places), shape=(self.count**2, len(hops))) @ hops.reshape(-1, 4)
        blocks = sums.reshape(self.count, self.count, 2, 2)
        blocks[np.diag_indices(self.count)] += on_site
        return blocks.swapaxes(1, 2).reshape(2 * self.count, -1)

    def bands(self, k):
        return np.linalg.eigvalsh(self.hamiltonian(k))

    def level_sizes(self, k):
        """The size of a level of each irreducible corepresentation, in ascending order.

        Levels belong to the same one exactly when a second model of the crystal couples them.
        """
        energies, states = np.linalg.eigh(self.hamiltonian(k))
        starts = np.flatnonzero(np.diff(energies, prepend=-np.inf) > 1e-11)
        sizes = np.diff(starts, append=len(energies))
        couplings = np.abs(states.conj().T @ self.hamiltonian(k, 1) @ states)
        between = np.maximum.reduceat(np.maximum.reduceat(couplings, starts), starts, axis=1)
        kinds = connected_components(between > 1e-4, directed=False)[1]
        return sorted(size for _, size in set(zip(kinds.tolist(), sizes.tolist(), strict=True)))

    def level_spins(self, k):
        """Each state's energy and spin."""
        energies, states = np.linalg.eigh(self.hamiltonian(k))
        spinors = states.reshape(self.count, 2, -1)
        densities = np.einsum("ian,ibn->abn", spinors.conj(), spinors)
        return energies, np.einsum("abn,sab->ns", densities, PAULI).real

    def spin_projector(self, k):
        """The projector onto the span of the levels' spin polarizations."""
        energies, spins = self.level_spins(k)
        # Smooth weights in energy add up a level without having to find it.
        weights = np.cos(np.outer(np.linspace(0.5, 12, 24), energies) + 1)
        _, strengths, directions = np.linalg.svd(weights @ spins)
        return directions[strengths > 1e-8].T @ directions[strengths > 1e-8]


def cartesian(k, lattice):
    return 2 * np.pi * np.asarray(k) @ np.linalg.inv(lattice).T


def point_between(segment):
    """A point of a segment that is special in no way."""
    return segment.start + 0.3719 * (segment.end - segment.start)


def point_on(normal, distance, rng, lattice, aperiodic_axis=None):
    """A random Cartesian k on a plane."""
    k = rng.uniform(-0.5, 0.5, 3) * (np.arange(3) != aperiodic_axis)
    k = cartesian(k, lattice)
    return k + (distance - k @ normal) * normal
