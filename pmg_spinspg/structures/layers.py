"""The vacuum in a cell, and a layer that the cell's boundary has cut in two."""

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, inverse_3x3, norms

# Å between planes of nuclei. No bulk crystal of MAGNDATA has a gap above 4.3 Å.
WIDEST_BULK_GAP = 4.5


def gap_widths(lattice: FloatArray, positions: FloatArray) -> FloatArray:
    """For each cell vector, the widest empty sheet that it crosses, in Å along the normal."""
    levels = positions % 1.0
    levels.sort(axis=0)
    inner = (levels[1:] - levels[:-1]).max(axis=0, initial=0.0)
    return np.maximum(inner, levels[0] + 1 - levels[-1]) / norms(inverse_3x3(lattice).T)


def layer_normal(lattice: FloatArray, axis: int) -> FloatArray:
    """The cross product of the two periodic vectors."""
    return np.cross(lattice[(axis + 1) % 3], lattice[(axis + 2) % 3])


def rejoining_steps(
    lattice: FloatArray, cartesian: FloatArray, axis: int, periodic: bool
) -> FloatArray:
    """(n, 3): the multiples of the vector `axis` that put all sites on one side of the vacuum.

    They are zero for a layer that is whole. Where that vector is not `periodic` it may be
    arbitrary, so it then moves sites only to close a gap that no crystal has.
    """
    normal, unmoved = layer_normal(lattice, axis), np.zeros_like(cartesian)
    area, volume = float(norms(normal)), float(lattice[axis] @ normal)
    if abs(volume) <= 1e-6 * area:
        return unmoved
    height, levels = abs(volume) / area, cartesian @ normal / volume
    ordered = np.sort(levels % 1.0)
    gaps = np.diff(ordered, append=ordered[0] + 1)
    widest = int(gaps.argmax())
    if (np.ptp(levels) - (1 - gaps[widest])) * height < 1e-3:
        return unmoved
    tear = min(gaps[widest], np.diff(np.sort(levels)).max())
    if not periodic and tear * height < WIDEST_BULK_GAP:
        return unmoved
    steps = -np.floor(levels - ordered[widest] - gaps[widest] / 2)
    # The middle of the layer stays in the cell, near its floor rather than its ceiling.
    steps -= np.floor((levels + steps).mean() + 1e-6)
    return np.outer(steps, lattice[axis])
