"""Finding which site stands at a given place in a periodic cell."""

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, IntArray, inverse_3x3, norms, rounded, wrapped
from pmg_spinspg.core.base.lattice import reducing_matrix

# Up to this many (point, site) pairs, comparing them all beats a tree.
_DENSE_PAIRS = 300_000
_DENSE_OVERLAP_SITES = 300


class SiteLocator:
    """A periodic k-d tree over fractional positions. Its basis should be reduced."""

    def __init__(self, lattice: FloatArray, positions: FloatArray, types: IntArray) -> None:
        # Importing scipy.spatial takes longer than hundreds of small searches.
        from scipy.spatial import cKDTree

        self._lattice = lattice
        self._positions = positions
        self._lengths = norms(lattice)
        # Types lie far apart along a fourth axis, so a site only ever matches its own type.
        self._type_gap = 2 * self._lengths.sum()
        box = [*self._lengths, self._type_gap * (types.max() + 1)]
        self._tree = cKDTree(self._embedded(positions, types), boxsize=box, balanced_tree=False)

    def _embedded(self, points: FloatArray, types: IntArray | int) -> FloatArray:
        embedded = np.empty((len(points), 4))
        embedded[:, :3] = wrapped(points) * self._lengths
        embedded[:, 3] = types * self._type_gap
        return embedded

    def nearest(self, points: FloatArray, types: IntArray | int) -> tuple[IntArray, FloatArray]:
        """The nearest site of each point's type, and the fractional step from the point to it."""
        sites = self._tree.query(self._embedded(points, types))[1]
        steps = self._positions[sites] - points
        return sites, steps - np.rint(steps)

    def distances(self, points: FloatArray, types: IntArray | int) -> FloatArray:
        """The distance in Å from each point to that site."""
        return norms(self.nearest(points, types)[1] @ self._lattice)

    def neighbour_pairs(self) -> IntArray:
        """(2, n): each site and the nearest other site."""
        found = self._tree.query(self._tree.data, k=2)[1]
        own = np.arange(len(found))
        return np.array([own, np.where(found[:, 0] == own, found[:, 1], found[:, 0])])


def _on_torus(fractional: FloatArray) -> FloatArray:
    """Six numbers a point, whose dot product is 3 only for points a lattice vector apart."""
    return np.exp(2j * np.pi * np.ascontiguousarray(fractional)).view(np.float64)


def match_exact(points: FloatArray, positions: FloatArray) -> tuple[IntArray, IntArray]:
    """For (..., 3) points that stand on sites: the site, and the lattice vector from it."""
    flat = points.reshape(-1, 3)
    if len(positions) == 1:
        sites = np.zeros(len(flat), dtype=np.int64)
    elif len(flat) * len(positions) <= _DENSE_PAIRS:
        sites = _on_torus(flat).dot(_on_torus(positions).T).argmax(axis=1)
    else:
        locator = SiteLocator(np.eye(3), positions, np.zeros(len(positions), dtype=np.int64))
        sites = locator.nearest(flat, 0)[0]
    shaped = sites.reshape(points.shape[:-1])
    return shaped, rounded(points - positions.take(shaped, axis=0))


def closest_pair_within(
    lattice: FloatArray, positions: FloatArray, reach: float
) -> tuple[int, int, float] | None:
    """The two closest sites and their distance, if that is under `reach`.

    A site that is this close to its own periodic image is paired with itself.
    """
    inverse = inverse_3x3(lattice)
    fractional_reach_squared = reach**2 * np.vdot(inverse, inverse)
    if len(positions) <= _DENSE_OVERLAP_SITES and fractional_reach_squared < 0.2:
        embedded = _on_torus(positions)
        near = embedded.dot(embedded.T.copy()) > 3 - 1e-13 - 2 * np.pi**2 * fractional_reach_squared
        if np.count_nonzero(near) == len(positions):
            return None
        pairs = np.array(np.nonzero(np.triu(near, 1)))
    else:
        lattice = reducing_matrix(lattice) @ lattice
        if (shortest := float(norms(lattice).min())) < reach:
            return 0, 0, shortest
        if len(positions) == 1:
            return None
        positions = positions @ np.linalg.inv(lattice @ inverse)
        untyped = np.zeros(len(positions), dtype=np.int64)
        pairs = SiteLocator(lattice, positions, untyped).neighbour_pairs()
    steps = positions[pairs[0]] - positions[pairs[1]]
    distances = norms((steps - np.rint(steps)) @ lattice)
    closest = distances.argmin()
    if distances[closest] >= reach:
        return None
    first, second = sorted(pairs[:, closest].tolist())
    return first, second, float(distances[closest])
