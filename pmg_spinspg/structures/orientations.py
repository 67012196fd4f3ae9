"""The distinct ways to turn a magnetic order against its lattice.

An orientation is a point of a sphere, up to the sign that time reversal changes: the spin axis of
a collinear order, or else the quaternion of the rotation Q that turns every moment. An operation
(R, W) of the spin group sends Q to R Q W⁻¹ (proper parts), which is a linear map of that sphere.
The operations that keep a point make up its magnetic group, so the orientations with more than
the least symmetry are the maps' eigenspaces and their intersections.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from pmg_spinspg.core.base.arrays import IDENTITY, FloatArray, IntArray, norms, with_parity
from pmg_spinspg.core.base.lattice import cartesian_rotations
from pmg_spinspg.errors import SizeLimitError, SpinSymmetryError
from pmg_spinspg.groups.magnetic import compare_with_magnetic_group
from pmg_spinspg.groups.space_group import SpinSpaceGroup
from pmg_spinspg.structures.symmetrize import SymmetricCell, with_turned_spins

MAX_OPERATIONS = 20_000
# Both are far above rounding, and far below the step of the longest spiral that is allowed.
_SAME = 1e-6
_KEPT = 1e-11


@dataclass(frozen=True)
class TurnedCell:
    """One orientation, which stands for all that the crystal's symmetry relates to it."""

    symmetric: SymmetricCell
    rotation: FloatArray
    free_angles: int
    is_input: bool


@dataclass(frozen=True)
class _Sphere:
    """The orientations of one magnetic order, as unit vectors of three or four components."""

    maps: FloatArray  # (n, d, d): how the spin group moves them
    turning: FloatArray  # those maps that keep some orientations, but not all
    start: FloatArray  # the input's own orientation
    trials: FloatArray  # (m, d): simple orientations, the simplest first
    lattice: FloatArray


def find_orientations(whole: SymmetricCell, complete: bool) -> list[TurnedCell]:
    """The orientations at which symmetry makes the energy stationary, most symmetric first.

    Those without a free angle are stationary. A family with free angles holds both a least and a
    greatest energy, so it is listed unless it holds two that are listed already. With `complete`,
    every family is listed.
    """
    group = whole.group
    if group.spin_only_group.kind == "nonmagnetic":
        raise SpinSymmetryError("a nonmagnetic crystal has no moments to turn")
    if group.order > MAX_OPERATIONS:
        raise SizeLimitError(
            f"the group has {group.order:,} operations in its magnetic primitive cell, and "
            f"orientations are found for at most {MAX_OPERATIONS:,}"
        )
    sphere = _axes(whole) if group.spin_only_group.kind == "collinear" else _quaternions(whole)
    orbits = _fixed_subspaces(sphere)
    listed: list[int] = []
    turned = []
    for number, orbit in enumerate(orbits):
        within = [_lie_within(smaller, orbit[0]) for smaller in orbits[:number]]
        if complete or sum(within[smaller].any() for smaller in listed) < 2:
            listed.append(number)
            turned.append(_turned(whole, sphere, orbit, orbits[:number]))
    return sorted(turned, key=lambda cell: (cell.free_angles, -cell.symmetric.magnetic.order))


def _axial_rotations(group: SpinSpaceGroup) -> FloatArray:
    rotations = group.coset_representatives.rotations
    return with_parity(cartesian_rotations(rotations, group.symmetric_primitive_lattice), 1)


def _axes(whole: SymmetricCell) -> _Sphere:
    """Time reversal makes up for any W = ±1, so only R matters."""
    maps, moments, lattice = _axial_rotations(whole.group), whole.cell.moments, whole.cell.lattice
    first = moments[(norms(moments) > _SAME).argmax()]
    steps = np.array([step for step in product(range(-3, 4), repeat=3) if any(step)])
    trials = steps[_simplest_first(steps.astype(float))] @ lattice
    turning = maps[maps.trace(axis1=1, axis2=2) < 2.5]
    return _Sphere(maps, turning, first / norms(first), trials / norms(trials)[:, None], lattice)


def _quaternions(whole: SymmetricCell) -> _Sphere:
    from scipy.spatial.transform import Rotation

    group = whole.group
    spin = with_parity(group.get_operations("primitive").spin_rotations, 1)
    if (normal := group.spin_only_group.axis) is not None:
        spin = np.concatenate([spin, spin @ (2 * np.outer(normal, normal) - IDENTITY)])
    spatial = _axial_rotations(group)
    spatial = np.tile(spatial, (len(spin) // len(spatial), 1, 1))
    left = Rotation.from_matrix(spatial).as_quat()
    right = Rotation.from_matrix(spin.swapaxes(1, 2).copy()).as_quat()
    maps = _product_matrices(left, 1) @ _product_matrices(right, -1)
    # R Q = Q W can be solved only where R and W turn by the same angle.
    same_angle = np.abs(np.abs(left[:, 3]) - np.abs(right[:, 3])) < _SAME
    turning = maps[same_angle & (np.abs(left[:, 3]) < 0.9)]
    start = np.array([0.0, 0, 0, 1])
    trials = np.vstack([start, np.random.default_rng(0).normal(size=(60, 4))])
    return _Sphere(maps, turning, start, trials / norms(trials)[:, None], whole.cell.lattice)


def _product_matrices(quaternions: FloatArray, side: int) -> FloatArray:
    """(n, 4, 4): multiplication from the left (1) or the right (−1). The scalar part is last."""
    vectors = quaternions[:, :3]
    matrices = quaternions[:, 3, None, None] * np.eye(4)
    matrices[:, :3, :3] += side * np.cross(IDENTITY, vectors[:, None])
    matrices[:, :3, 3], matrices[:, 3, :3] = vectors, -vectors
    return matrices


def _fixed_subspaces(sphere: _Sphere) -> list[FloatArray]:
    """Each orbit of subspaces that have a magnetic group of their own, smallest subspaces first.

    An orbit is an array of projectors. The last is the whole space.
    """
    identity = np.eye(len(sphere.start))
    signed = np.concatenate([sphere.turning, -sphere.turning])
    lines, planes = _eigenspaces((signed + signed.swapaxes(1, 2)) / 2)
    plane_orbits = _orbits(planes, sphere.maps)
    crossings = [_eigenspaces(orbit[0] @ planes @ orbit[0])[0] for orbit in plane_orbits]
    line_orbits = _orbits(np.concatenate([lines, *crossings]), sphere.maps)
    return [*line_orbits, *plane_orbits, identity[None]]


def _eigenspaces(symmetric: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The projectors onto the eigenvalue 1: those that are lines, and those that are planes."""
    values, vectors = np.linalg.eigh(symmetric)
    kept = values > 1 - _KEPT
    projectors = (vectors * kept[:, None]) @ vectors.swapaxes(1, 2)
    return projectors[kept.sum(axis=1) == 1], projectors[kept.sum(axis=1) == 2]


def _orbits(projectors: FloatArray, maps: FloatArray) -> list[FloatArray]:
    from scipy.spatial import KDTree

    orbits = []
    while len(projectors):
        orbit = maps @ projectors[0] @ maps.swapaxes(1, 2)
        orbits.append(orbit)
        distances = KDTree(orbit.reshape(len(orbit), -1)).query(
            projectors.reshape(len(projectors), -1), distance_upper_bound=_SAME
        )[0]
        projectors = projectors[np.isinf(distances)]
    return orbits


def _lie_within(projectors: FloatArray, larger: FloatArray) -> np.ndarray:
    return np.abs(larger @ projectors - projectors).max(axis=(1, 2)) < _SAME


def _holds(projectors: FloatArray, point: FloatArray) -> bool:
    return bool(norms(projectors @ point - point).min(initial=1) < _SAME)


def _turned(
    whole: SymmetricCell, sphere: _Sphere, orbit: FloatArray, smaller: list[FloatArray]
) -> TurnedCell:
    rank = round(orbit[0].trace())
    others = [other for other in smaller if round(other[0].trace()) < rank]
    special = np.concatenate([orbit[:0], *others])
    is_input = _holds(orbit, sphere.start) and not _holds(special, sphere.start)
    if is_input:
        rotation: FloatArray = IDENTITY.copy()
    else:
        rotation = _simplest_rotation(sphere, sphere.maps @ _plain_member(sphere, orbit, special))
    group = with_turned_spins(whole.group, rotation)
    moments = whole.cell.moments @ rotation.T
    # The moments are exact, so the group is too: no weak component may pass for none.
    magnetic = compare_with_magnetic_group(replace(group, mag_symprec=_SAME), moments, None)
    symmetric = SymmetricCell(
        replace(whole.cell, moments=moments, assumed_axis=None),
        whole.sources,
        group,
        replace(magnetic, mag_symprec=group.mag_symprec),
    )
    return TurnedCell(symmetric, rotation, rank - 1, is_input)


def _plain_member(sphere: _Sphere, orbit: FloatArray, special: FloatArray) -> FloatArray:
    """A point of one of the orbit's subspaces that is as far as can be from more symmetry."""
    subspace = orbit[0]
    special = special[_lie_within(special, subspace)]
    if len(special) and round(subspace.trace()) == 2:
        circle = np.linalg.eigh(subspace)[1].T[-2:]
        points = np.linalg.eigh(special)[1][..., -1] @ circle.T
        angles = np.sort(np.arctan2(points[:, 1], points[:, 0]) % np.pi)
        gaps = np.diff(angles, append=angles[0] + np.pi)
        middle = (angles + gaps / 2)[gaps.argmax()]
        return np.array([np.cos(middle), np.sin(middle)]) @ circle
    if len(special):
        nearness = np.array([norms(special @ trial).max() for trial in sphere.trials])
        return sphere.trials[nearness.round(6).argmin()]
    shadows = sphere.trials @ subspace
    # An axis should be a simple lattice direction, and a rotation as small as it can be.
    least = norms(shadows).max() - _SAME if len(subspace) == 3 else 0.1
    shadow = shadows[(norms(shadows) > least).argmax()]
    return shadow / norms(shadow)


def _simplest_rotation(sphere: _Sphere, domains: FloatArray) -> FloatArray:
    """The rotation onto the domain with the simplest axis, or else onto the nearest domain."""
    from scipy.spatial.transform import Rotation

    if len(sphere.start) == 4:
        return Rotation.from_quat(domains[np.abs(domains[:, 3]).round(6).argmax()]).as_matrix()
    axes = np.concatenate([domains, -domains])
    axis = axes[_simplest_first(axes @ np.linalg.inv(sphere.lattice))[0]]
    across = np.cross(sphere.start, axis)
    angle = np.arctan2(norms(across), sphere.start @ axis)
    if norms(across) < _SAME:
        across = np.cross(axis, IDENTITY[np.abs(axis).argmin()])
    return Rotation.from_rotvec(angle * across / norms(across)).as_matrix()


def _simplest_first(directions: FloatArray) -> IntArray:
    """Lattice directions in the order of their zeros, their minus signs and their sizes."""
    sizes = np.abs(directions)
    present = sizes > _SAME * sizes.max(axis=1, keepdims=True)
    indices = (directions / np.where(present, sizes, np.inf).min(axis=1, keepdims=True)).round(4)
    total, negative = np.abs(indices).sum(axis=1), (indices < 0).sum(axis=1)
    return np.lexsort([*-indices.T[::-1], ~present[:, 0], negative, total, present.sum(axis=1)])
