"""How a group that was found moves the sites of the input cell."""

from functools import cached_property

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, IntArray, group_means
from pmg_spinspg.core.base.matching import match_exact
from pmg_spinspg.core.search import Search


class SiteOrbits:
    """The sites, grouped into classes that the translations of T_F relate."""

    def __init__(self, found: Search) -> None:
        self._found = found
        crystal = found.crystal
        count = len(crystal.positions)
        self.class_of: IntArray = found.family.index(crystal.offsets) * count + crystal.site_of
        exact = crystal.positions[crystal.site_of] + crystal.offsets - crystal.origin
        # Coordinates that the nonmagnetic group keeps exactly, in the basis of T_F.
        self._exact: FloatArray = exact @ found.family.inverse

    @cached_property
    def _leaders(self) -> IntArray:
        return np.unique(self.class_of, return_index=True)[1]

    @cached_property
    def _matched(self) -> tuple[IntArray, IntArray]:
        cosets, positions = self._found.cosets, self._exact[self._leaders]
        moved = positions @ cosets.rotations.swapaxes(1, 2) + cosets.translations[:, None]
        return match_exact(moved, positions)

    @property
    def class_images(self) -> IntArray:
        """(representatives, classes): the class to which each coset sends each class."""
        return self._matched[0]

    def free_components(self) -> FloatArray:
        """Each site's share of the moment components that the group leaves free, by characters."""
        cosets, basis = self._found.cosets, self._found.space.basis
        images, offsets = self._matched
        which, classes = (images == np.arange(images.shape[1])).nonzero()
        # A lattice vector brings the site back, and has a spin rotation of its own.
        turns = cosets.spin_rotations[which]
        for step, counts in zip(
            cosets.lattice_spin_rotations, -offsets[which, classes].T, strict=True
        ):
            distinct, place = np.unique(counts, return_inverse=True)
            turns = np.array([np.linalg.matrix_power(step, n) for n in distinct])[place] @ turns
        traces = (basis @ turns @ basis.T).trace(axis1=1, axis2=2)
        free = np.bincount(classes, weights=traces) / len(images) / np.bincount(self.class_of)
        return free[self.class_of]

    @cached_property
    def exact_positions(self) -> FloatArray:
        """Fractional positions in the input cell that the nonmagnetic group keeps exactly."""
        return self._exact @ np.linalg.inv(self._found.cosets.input_matrix)

    def equivalent_sites(self) -> IntArray:
        """For each site, the lowest site that some operation of the whole group sends it to."""
        return self._leaders[self.class_images].min(axis=0)[self.class_of]

    def permutations(self, rotations: IntArray, translations: FloatArray) -> IntArray | None:
        """(n, sites) for operations in the input cell, or None if one is no symmetry of it."""
        positions = self.exact_positions
        moved = positions @ rotations.swapaxes(1, 2) + translations[:, None]
        images, offsets = match_exact(moved, positions)
        types = self._found.cell.types
        fits = np.abs(moved - positions[images] - offsets).max() < 1e-6
        return images if fits and (types[images] == types).all() else None

    def symmetric_moments(self) -> FloatArray:
        """(sites, 3): the nearest moments that the group keeps exactly."""
        return symmetric_moments(self._found)

    def symmetric_positions(self) -> FloatArray:
        """The nearest fractional positions that the group keeps exactly.

        A distortion that the magnetic order allows is kept, however small it is.
        """
        cell, cosets = self._found.cell, self._found.cosets
        exact = self.exact_positions
        steps = (cell.positions - exact) @ cosets.input_matrix
        kept = project_vectors(steps, self.class_of, self.class_images, cosets.rotations)
        return exact + kept @ np.linalg.inv(cosets.input_matrix)

    def primitive_sites(self) -> IntArray:
        """For each site, its number in the magnetic primitive cell, by first appearance."""
        crystal = self._found.crystal
        places = self._found.primitive.index(crystal.offsets) * len(crystal.positions)
        _, first, number = np.unique(
            places + crystal.site_of, return_index=True, return_inverse=True
        )
        return first.argsort().argsort()[number]


def symmetric_moments(found: Search) -> FloatArray:
    """(sites, 3): the moments nearest to the input's that the group keeps exactly."""
    crystal = found.crystal
    moments = np.zeros((found.primitive.size, len(crystal.positions), 3))
    moments[:, found.magnetic_sites] = found.components @ found.space.basis
    return moments[found.primitive.index(crystal.offsets), crystal.site_of]


def project_vectors(
    vectors: FloatArray, class_of: IntArray, class_images: IntArray, rotations: np.ndarray
) -> FloatArray:
    """The symmetric part of one polar vector a site; `rotations` are in the vectors' basis."""
    means = group_means(vectors, class_of)
    turned = means @ rotations.swapaxes(1, 2)
    return group_means(turned.reshape(-1, 3), class_images.ravel())[class_of]
