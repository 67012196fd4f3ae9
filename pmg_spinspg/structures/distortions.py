"""The displacements and strains that the spatial parts of a spin space group allow."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, IntArray, group_means, norms
from pmg_spinspg.core.base.lattice import cartesian_rotations, symmetrized_lattice
from pmg_spinspg.core.sites import project_vectors
from pmg_spinspg.structures.layers import WIDEST_BULK_GAP, layer_normal, rejoining_steps


@dataclass(frozen=True, eq=False)
class Distortions:
    """How the group moves the sites. It holds no origin, so the sites may be shifted and wrapped.

    Methods take the current cell, and Cartesian vectors. They work in the basis of the family
    group's translations, where rotations that the cell's lattice breaks are integer too.
    """

    input_matrix: IntArray  # the cell in that basis
    rotations: IntArray
    class_of: IntArray  # as in SiteOrbits
    class_images: IntArray
    aperiodic_axis: int | None
    height: float  # of a slab's cell, signed

    @cached_property
    def _leaders(self) -> IntArray:
        return np.unique(self.class_of, return_index=True)[1]

    @property
    def orbit_of(self) -> IntArray:
        """For each site, a number that it shares with the sites equivalent to it."""
        return np.unique(self.class_images.min(axis=0), return_inverse=True)[1][self.class_of]

    def reordered(self, order: IntArray) -> Distortions:
        return replace(self, class_of=self.class_of[order])

    def upright(self, cell: FloatArray) -> FloatArray:
        """The cell, but for a slab with a normal third vector, whatever it had."""
        upright = np.array(cell)
        if (axis := self.aperiodic_axis) is not None:
            normal = layer_normal(cell, axis)
            upright[axis] = self.height * normal / np.linalg.norm(normal)
        return upright

    def _basis(self, cell: FloatArray) -> FloatArray:
        return np.linalg.solve(self.input_matrix, self.upright(cell))

    def symmetric_cell(self, cell: FloatArray) -> FloatArray:
        basis = self._basis(cell)
        return cell @ np.linalg.solve(basis, symmetrized_lattice(basis, self.rotations))

    def symmetric_stress(self, cell: FloatArray, stress: FloatArray) -> FloatArray:
        turns = cartesian_rotations(self.rotations, self._basis(cell))
        return np.mean(turns @ stress @ turns.swapaxes(1, 2), axis=0)

    def symmetric_steps(self, cell: FloatArray, steps: FloatArray) -> FloatArray:
        turns = cartesian_rotations(self.rotations, self._basis(cell))
        return project_vectors(steps, self.class_of, self.class_images, turns)

    def symmetric_forces(self, cell: FloatArray, forces: FloatArray) -> FloatArray:
        """The transpose of `symmetric_steps`; the two differ only if the cell is a little off."""
        turns = np.linalg.inv(cartesian_rotations(self.rotations, self._basis(cell)))
        return project_vectors(forces, self.class_of, self.class_images, turns.swapaxes(1, 2))

    def lattice_jumps(self, cell: FloatArray, steps: FloatArray) -> FloatArray:
        """The whole cell vectors in each step, which wrapping adds and which move nothing."""
        if (axis := self.aperiodic_axis) is not None:
            normal = layer_normal(cell, axis)
            # A slab's own third vector may be too short to tell a jump from a step.
            if abs(cell[axis] @ normal) < WIDEST_BULK_GAP * norms(normal):
                upright = self.upright(cell)
                jumps = np.rint(steps @ np.linalg.inv(upright))
                jumps[:, axis] = 0
                return jumps @ upright
        return np.rint(steps @ np.linalg.inv(cell)) @ cell

    def symmetric_positions(
        self, cell: FloatArray, positions: FloatArray
    ) -> tuple[FloatArray, float]:
        """The nearest symmetric positions, and the most that an operation misses a site by."""
        as_given = self._symmetric_positions(cell, positions)
        if self.aperiodic_axis is None:
            return as_given
        steps = rejoining_steps(cell, positions, self.aperiodic_axis, periodic=True)
        if not steps.any():
            return as_given
        # The group tells whether the layer is wrapped; its sites stay on their side of the cell.
        rejoined, miss = self._symmetric_positions(cell, positions + steps)
        return (rejoined - steps, miss) if miss < as_given[1] else as_given

    def _symmetric_positions(
        self, cell: FloatArray, positions: FloatArray
    ) -> tuple[FloatArray, float]:
        basis = self._basis(cell)
        fractional = positions @ np.linalg.inv(basis)
        within = fractional - fractional[self._leaders][self.class_of]
        within -= np.rint(within)
        centres = group_means(within, self.class_of)
        within -= centres[self.class_of]
        centres += fractional[self._leaders]
        # Each operation's translation is fitted: it is what all its gaps have in common.
        gaps = centres[self.class_images] - centres @ self.rotations.swapaxes(1, 2)
        gaps = gaps - gaps[:, :1]
        gaps -= np.rint(gaps)
        gaps -= gaps.mean(axis=1, keepdims=True)
        between = group_means(gaps.reshape(-1, 3), self.class_images.ravel())
        miss = max(norms(within @ basis).max(), norms(gaps @ basis).max())
        return positions - (within + between[self.class_of]) @ basis, float(miss)

    def cell_miss(self, cell: FloatArray) -> float:
        """How far, in Å, the primitive vectors are from a symmetric lattice."""
        return float(norms(self._basis(self.symmetric_cell(cell)) - self._basis(cell)).max())

    def freedom(self) -> tuple[int, int]:
        """The numbers of independent displacements and strains, from the group's characters."""
        traces = np.trace(self.rotations, axis1=1, axis2=2)
        of_squares = np.trace(self.rotations @ self.rotations, axis1=1, axis2=2)
        unmoved = (self.class_images == np.arange(len(self._leaders))).sum(axis=1)
        return round(np.mean(traces * unmoved)), round(np.mean(traces**2 + of_squares) / 2)

    def is_subgroup_of(self, other: Distortions) -> bool:
        """Whether another group of the same cell and sites has all of these operations."""
        coarse = other.class_of[self._leaders]
        if (coarse[self.class_of] != other.class_of).any():
            return False
        ours, theirs = (
            cartesian_rotations(group.rotations, np.linalg.inv(group.input_matrix))
            for group in (self, other)
        )
        gaps = np.abs(ours[:, None] - theirs).max(axis=(2, 3))
        images = other.class_images[gaps.argmin(axis=1)][:, coarse]
        return bool(gaps.min(axis=1).max() < 1e-8 and (images == coarse[self.class_images]).all())
