"""The standard spin frame, which the spin rotations that a symbol lists fix."""

from itertools import combinations

import numpy as np

from pmg_spinspg.core.base.arrays import IDENTITY, FloatArray, norms, with_parity
from pmg_spinspg.groups.identify import angles_and_axes
from pmg_spinspg.groups.types.normalizer import lattice_rotations

_NO_ANGLE = 1e-7
_PARALLEL = 1e-3


def frame_about(z: FloatArray, x: FloatArray | None = None) -> FloatArray:
    """Right-handed rows x, y, z. Without `x`, that is the nearest to the first Cartesian axis."""
    if x is None:
        x = IDENTITY[int(abs(z[0]) > 0.9)]
    x = x - (x @ z) * z
    (a, b, c), (d, e, f) = z.tolist(), (x := x / (x @ x) ** 0.5).tolist()
    return np.array([x, (b * f - c * e, c * d - a * f, a * e - b * d), z])


def standard_frame(
    listed: FloatArray, spatial: FloatArray, axis: FloatArray | None, resolution: int
) -> FloatArray:
    """The rows x, y, z of a frame in which one type always has the same (n, 3, 3) matrices.

    z is the spins' `axis` or normal, or else the main axis of the rotations, and x is the first
    twofold axis across it. Cubic rotations follow their `spatial` partners as far as they can.
    Every angle is a multiple of 1/resolution of a turn. What is left free stays near the identity.
    """
    proper = with_parity(listed, 1)
    angles, skews = angles_and_axes(proper)
    halves = _twofold_axes(proper[angles > np.pi - _NO_ANGLE])
    if axis is None and (axis := _main_axis(proper, angles, skews, halves)) is None:
        frames = lattice_rotations(hexagonal=False) @ _cubic_axes(proper)
        turned = frames[:, None] @ proper @ frames.swapaxes(1, 2)[:, None]
        likeness = np.einsum("fnij,nij->f", turned, with_parity(spatial, 1))
        marks = -np.rint(np.column_stack([likeness, turned.reshape(len(frames), -1)]))
    else:
        across = halves[np.abs(halves @ axis) < 0.5]
        starts = (across[0], -across[0]) if len(across) else (None,)
        frames = np.array([frame_about(sign * axis, x) for sign in (1, -1) for x in starts])
        turned = frames[:, None] @ proper @ frames.swapaxes(1, 2)[:, None]
        turns = np.arctan2(turned[:, :, 1, 0], turned[:, :, 0, 0]) / (2 * np.pi)
        marks = np.rint(turns * resolution) % resolution
    scores = np.column_stack([marks, -frames.trace(0, 1, 2)]).tolist()
    return frames[scores.index(min(scores))]


def _twofold_axes(halves: FloatArray) -> FloatArray:
    outer = halves + IDENTITY
    axes = outer[np.arange(len(outer)), outer.diagonal(0, 1, 2).argmax(axis=1)]
    return axes / norms(axes)[:, None]


def _main_axis(
    proper: FloatArray, angles: FloatArray, skews: FloatArray, halves: FloatArray
) -> FloatArray | None:
    """The axis that every rotation keeps or reverses, or None for a cubic group."""
    if (angles < _NO_ANGLE).all():
        return IDENTITY[2]
    if (sines := norms(skews)).max() > _NO_ANGLE:
        tried = [skews[sines.argmax()]]
    else:
        tried = [*halves, *(np.cross(*pair) for pair in combinations(halves, 2))]
    for axis in tried:
        if (size := norms(axis)) > _NO_ANGLE:
            axis = axis / size
            if (1 - np.abs(proper @ axis @ axis)).max() < _PARALLEL:
                return axis
    return None


def _cubic_axes(generators: FloatArray) -> FloatArray:
    """The three axes of the rotation group 23 or 432."""
    elements = [IDENTITY]
    for element in elements:
        for product in generators @ element:
            if np.abs(np.array(elements) - product).max(axis=(1, 2)).min() > 0.1:
                elements.append(product)
    group = np.array(elements)
    # In 432 the other twofold rotations are no squares.
    group = group @ group if len(group) == 24 else group
    halves = _twofold_axes(group[group.trace(0, 1, 2) < -0.5])
    return frame_about(halves[0], halves[np.abs(halves @ halves[0]).argmin()])
