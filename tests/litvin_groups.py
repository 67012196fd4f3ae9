"""Litvin's 598 spin point groups as spinspg numbers them, for a test and for our concordance."""

from typing import NamedTuple

import numpy as np

# Orthonormal coordinates of the hexagonal axes, as columns.
HEXAGONAL = np.array([[1, -1 / 2, 0], [0, 3**0.5 / 2, 0], [0, 0, 1]])


class LitvinGroup(NamedTuple):
    number: int
    spatial_symbol: str
    spin_symbol: str
    generators: list  # pairs (R, W) of integer matrices, one for each place of the spatial symbol

    def pairs(self):
        """Every R and its W, in the crystallographic axes of either part."""
        found = {}
        pending = [(np.eye(3, dtype=int), np.eye(3, dtype=int))]
        while pending:
            rotation, spin = pending.pop()
            if rotation.tobytes() not in found:
                found[rotation.tobytes()] = rotation, spin
                pending += [(rotation @ r, spin @ w) for r, w in self.generators]
            assert np.array_equal(found[rotation.tobytes()][1], spin), self.number
        return np.array(list(found.values())).swapaxes(0, 1)

    def cartesian_pairs(self):
        frames = axes_of(self.spatial_symbol), axes_of(self.spin_symbol)
        return [f @ part @ np.linalg.inv(f) for f, part in zip(frames, self.pairs(), strict=True)]


def axes_of(symbol):
    return HEXAGONAL if symbol.lstrip("-")[0] in "36" else np.eye(3)


def litvin_groups():
    from spinspg import pointgroup as peer

    def elements(symbol):
        return np.array(peer.get_pointgroup_representative_from_symbol(symbol), dtype=int)

    groups = []
    for spatial, by_kernel in peer.SPIN_POINT_GROUP_TYPES.items():
        rotations = elements(spatial)[peer.POINT_GROUP_GENERATORS[spatial]]
        for by_spin in by_kernel.values():
            for spin, entries in by_spin.items():
                for number, images in entries:
                    generators = list(zip(rotations, elements(spin)[images], strict=True))
                    groups.append(LitvinGroup(number, spatial, spin, generators))
    return sorted(groups, key=lambda group: group.number)
