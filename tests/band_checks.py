"""The package's answers on bands, set against the model. Each check lists what disagrees."""

from functools import cached_property

import numpy as np
from band_model import BandModel, cartesian, point_between, point_on


class BandChecks:
    """`analyzer` must have been given arrays, so that it hands arrays back."""

    def __init__(self, analyzer, soc=False):
        self.analyzer, self.soc, self.path = analyzer, soc, analyzer.get_band_path(soc=soc)
        self.axis = analyzer.get_spin_space_group().aperiodic_axis
        self.primitive = analyzer.get_primitive_structure()
        self.model = BandModel(self.primitive, soc, self.axis)

    def in_model(self, k):
        """The model's cell is symmetrized, so k is taken there by its fractional coordinates."""
        primitive = self.analyzer.get_spin_space_group().primitive_lattice
        return cartesian(
            cartesian(k, self.path.lattice) @ primitive.T / 2 / np.pi, self.primitive[0]
        )

    def kpoints(self, rng, special=None):
        """The path's points (or a sample of them), a point on one segment, and a general one."""
        points = rng.permutation(list(self.path.points.values()))[:special]
        segment = self.path.segments[rng.integers(len(self.path.segments))]
        return [*points, point_between(segment), rng.random(3) * (np.arange(3) != self.axis)]

    def degeneracies(self, kpoints):
        answers = (
            (
                k,
                self.analyzer.get_degeneracies(k, soc=self.soc),
                self.model.level_sizes(self.in_model(k)),
            )
            for k in kpoints
        )
        return [(k, ours, found) for k, ours, found in answers if ours != found]

    def spin_projector(self, k):
        """What the model finds on the crystal's own sites, or with three generic orbits added."""
        found = self.model.spin_projector(self.in_model(k))
        if (
            found.trace()
            < self.analyzer.get_little_group(k, soc=self.soc).spin_projector.trace() - 0.5
        ):
            return self.generic_model.spin_projector(self.in_model(k))
        return found

    @cached_property
    def generic_model(self):
        """Orbitals of one kind on special sites can have more symmetry than the crystal."""
        group, rng = self.analyzer.get_spin_space_group(), np.random.default_rng(0)
        operations = group.get_operations("primitive")
        lattice, positions, numbers, moments = self.primitive
        for number in numbers.max() + np.arange(1, 4):
            site = np.where(np.arange(3) == self.axis, positions[0] + 0.03, rng.random(3))
            moment = group.spin_only_group.projector @ rng.normal(size=3)
            positions = np.vstack(
                [positions, operations.rotations @ site + operations.translations]
            )
            moments = np.vstack([moments, operations.spin_rotations @ moment])
            numbers = np.append(numbers, [number] * len(operations))
        return BandModel((lattice, positions, numbers, moments), self.soc, self.axis)

    def segments(self):
        return [
            segment
            for segment in self.path.segments
            if np.abs(self.spin_projector(point_between(segment)) - segment.spin_projector).max()
            > 0.01
        ]

    def nodal_planes(self, rng):
        """Listed planes that are polarized, and unpolarized planes that are not listed.

        The planes tried besides are those that bisect, or are normal at Γ to, a short vector of
        the reciprocal lattice, if some rotation axis of the lattice lies along it.
        """
        listed = [(plane.normal, plane.distance) for plane in self.path.nodal_planes]
        faults = [plane for plane in listed if self._is_polarized(*plane, rng)]
        if not any(len(segment.spin_directions) for segment in self.path.segments):
            return faults + listed
        for normal, distance in self._mirror_planes():
            is_listed = any(abs(normal @ n) > 0.999 and abs(distance - d) < 1e-3 for n, d in listed)
            if not is_listed and not self._is_polarized(normal, distance, rng):
                faults.append((normal, distance))
        return faults

    def _is_polarized(self, normal, distance, rng):
        k = point_on(normal, distance, rng, self.path.lattice, self.axis)
        return self.spin_projector(self.path.lattice @ k / 2 / np.pi).any()

    def _mirror_planes(self):
        lattice = self.analyzer.get_spin_space_group().primitive_lattice
        steps = np.indices((5, 5, 5)).reshape(3, -1).T[63:] - 2
        steps = steps[np.gcd.reduce(steps, axis=1) == 1]
        if self.axis is not None:
            steps = steps[steps[:, self.axis] == 0]
        vectors = cartesian(steps, lattice)
        for vector in vectors:
            normal = vector / np.linalg.norm(vector)
            mirror = lattice @ (np.eye(3) - 2 * np.outer(normal, normal)) @ np.linalg.inv(lattice)
            if np.allclose(mirror, np.rint(mirror), atol=1e-5):
                yield normal, 0.0
                reaches = np.abs(vectors @ vector) / (vectors**2).sum(axis=1)
                if (reaches > 1 - 1e-5).sum() == 1:
                    yield normal, np.linalg.norm(vector) / 2


def mesh_error(analyzer, model, lattice, mesh, shift=(0, 0, 0), soc=True):
    """How far each band's sum over the irreducible mesh is from its sum over the full one."""
    full, _ = analyzer.get_ir_reciprocal_mesh_map(mesh, shift, soc=soc)
    bands = {tuple(k): model.bands(cartesian(k, lattice)) for k in full}
    points = analyzer.get_ir_reciprocal_mesh(mesh, shift, soc=soc)
    reduced = sum(weight * bands[tuple(k)] for k, weight in points)
    return np.abs(reduced - sum(bands.values())).max() / len(full)
