"""Whether many pairs of points all lie within a tolerance, without trying every pair.

A group keeps a site or a moment to within the tolerance exactly when its images, each with its
operation undone, are all nearer to one another than that.
"""

import numpy as np

from pmg_spinspg.core.base.arrays import BoolArray, FloatArray, norms, squared_norms

# Smaller sets are compared as they are.
_HULL_ABOVE = 200


def extreme_points(image_sets: FloatArray) -> FloatArray:
    """(n, points, 3) sets with only their hulls' vertices, which have the same largest distances.

    Vertices are repeated so that all sets keep one size.
    """
    if image_sets.shape[1] <= _HULL_ABOVE:
        return image_sets
    from scipy.spatial import ConvexHull

    hulls = []
    for points in image_sets:
        spread = np.ptp(points, axis=0).max()
        # Joggling lets Qhull take sets that are flat, straight or full of repeats.
        hull = ConvexHull((points - points[0]) / spread, qhull_options="QJ") if spread else None
        hulls.append(points[:1] if hull is None else points[hull.vertices])
    size = max(map(len, hulls))
    return np.array([np.resize(hull, (size, 3)) for hull in hulls])


def images_agree(first: FloatArray, second: FloatArray, tolerance: float) -> BoolArray:
    """Whether every point of first[i] is within the tolerance of every point of second[i].

    Both are (n, points, 3). Only outlying points are compared in pairs, the farthest first.
    """
    centres = (first.min(axis=1, keepdims=True) + first.max(axis=1, keepdims=True)) / 2
    radii = norms(first - centres)
    reach = norms(second - centres).max(axis=1)
    agree = np.ones(len(first), dtype=bool)
    undecided = np.arange(len(first))
    for points in np.argsort(-radii, axis=1).T:
        worst_case = radii[undecided, points[undecided]] + reach[undecided]
        undecided = undecided[agree[undecided] & (worst_case >= tolerance)]
        if not len(undecided):
            break
        gaps = second[undecided] - first[undecided, points[undecided]][:, None]
        agree[undecided] = squared_norms(gaps).max(axis=1) < tolerance**2
    return agree
