"""Irreducible meshes in the input cell's reciprocal lattice, laid out as spglib's are."""

import math

import numpy as np
from numpy.typing import ArrayLike

from pmg_spinspg.bands.action import band_action, input_matrix
from pmg_spinspg.core.base.arrays import FloatArray, IntArray, rounded
from pmg_spinspg.core.base.cell import float_array
from pmg_spinspg.core.base.lattice import quotient_by
from pmg_spinspg.errors import SizeLimitError, SpinSymmetryError
from pmg_spinspg.groups.magnetic import MagneticComparison
from pmg_spinspg.groups.space_group import SpinSpaceGroup

MAX_MESH_POINTS = 8_000_000
# pymatgen's default. A slab takes one point along its normal instead.
DEFAULT_MESH = (10, 10, 10)


def mesh_map(
    group: SpinSpaceGroup,
    mesh: ArrayLike,
    is_shift: ArrayLike,
    keep_spin_channels: bool,
    magnetic: MagneticComparison | None = None,
) -> tuple[FloatArray, IntArray]:
    """Every fractional k-point, and for each the lowest index of an equivalent one.

    Two points are merged when any operation relates them, even one that sends others off the mesh.
    """
    counts, shifts = _checked_mesh(mesh, is_shift, group.aperiodic_axis)
    matrices = _reciprocal_rotations(group, keep_spin_channels, magnetic)
    steps = [np.arange(count) for count in counts]
    # In units of 1 / (2 common), every coordinate of every image is an integer.
    common = math.lcm(*counts)
    units = [common // count for count in counts]
    z, y, x = np.ix_(*[(2 * steps[i] + shifts[i]) * units[i] for i in (2, 1, 0)])
    total = math.prod(counts)
    lowest = np.arange(total).reshape(counts[::-1])
    # For each coordinate, its part of the index; too large where it lies between mesh planes.
    strides = (1, counts[0], counts[0] * counts[1])
    parts = np.full((3, 2 * common), total)
    for axis, coordinates in enumerate((x, y, z)):
        parts[axis, coordinates.ravel()] = steps[axis] * strides[axis]
    for matrix in matrices.tolist():
        images = sum(
            part[sum(f * k for f, k in zip(row, (x, y, z), strict=True) if f) % (2 * common)]
            for part, row in zip(parts, matrix, strict=True)
        )
        np.minimum(lowest, images, out=lowest)
    grid = np.indices(counts[::-1]).reshape(3, -1)[::-1].T
    grid -= (grid > np.array(counts) // 2) * counts
    return (grid + np.array(shifts) / 2) / counts, lowest.ravel()


def weighted_points(kpoints: FloatArray, mapping: IntArray) -> list[tuple[FloatArray, int]]:
    leaders, weights = np.unique(mapping, return_counts=True)
    return list(zip(kpoints[leaders], weights.tolist(), strict=True))


def _reciprocal_rotations(
    group: SpinSpaceGroup, keep_spin_channels: bool, magnetic: MagneticComparison | None
) -> IntArray:
    """The distinct det(W) R, on fractional k, of the operations that keep the input lattice."""
    action, matrix = band_action(group, magnetic), input_matrix(group)
    usable = quotient_by(matrix).is_kept_by(action.rotations)
    if keep_spin_channels:
        if magnetic is not None:
            raise SpinSymmetryError(
                "keep_spin_channels needs soc=False: spin-orbit coupling mixes the channels"
            )
        kind = group.spin_only_group.kind
        if kind not in ("collinear", "nonmagnetic"):
            raise SpinSymmetryError(
                f"keep_spin_channels needs collinear moments; {kind} ones have no spin channels"
            )
        # A translation that flips the spins undoes the flip of any operation.
        if (axis := group.spin_only_group.axis) is not None and group.k_index == 1:
            usable &= action.spin_rotations @ axis @ axis > 0
    return np.unique(rounded(matrix @ action.on_k[usable] @ np.linalg.inv(matrix)), axis=0)


def _checked_mesh(
    mesh: ArrayLike, is_shift: ArrayLike, aperiodic_axis: int | None
) -> tuple[list[int], list[int]]:
    sizes = float_array(mesh, "mesh")
    if sizes.shape != (3,) or not all(n >= 1 and n.is_integer() for n in sizes.tolist()):
        raise SpinSymmetryError(f"the mesh must be three positive whole numbers, not {mesh!r}")
    counts = [int(size) for size in sizes]
    if mesh is DEFAULT_MESH and aperiodic_axis is not None:
        counts[aperiodic_axis] = 1
    if math.prod(counts) > MAX_MESH_POINTS:
        raise SizeLimitError(
            f"the mesh has {math.prod(counts):,} points; the limit is {MAX_MESH_POINTS:,}"
        )
    flags = np.array(is_shift, dtype=object)
    if flags.shape != (3,) or not all(np.isscalar(flag) and flag in (0, 0.5, 1) for flag in flags):
        raise SpinSymmetryError(
            f"is_shift must be three flags, 0 for no shift or 1 for half a step, not {is_shift!r}"
        )
    shifts = [int(bool(flag)) for flag in flags]
    if aperiodic_axis is not None and (counts[aperiodic_axis] > 1 or shifts[aperiodic_axis]):
        raise SpinSymmetryError(
            f"this slab does not repeat along axis {aperiodic_axis}, so the mesh must have one "
            "unshifted point along it"
        )
    return counts, shifts
