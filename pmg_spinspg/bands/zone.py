"""The first Brillouin zone, and the planes in it on which no band is spin polarized."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from pmg_spinspg.bands.action import BandAction, input_matrix
from pmg_spinspg.core.base.arrays import (
    IDENTITY,
    INTEGER_IDENTITY,
    FloatArray,
    IntArray,
    norms,
    rounded,
)
from pmg_spinspg.core.base.lattice import reducing_matrix
from pmg_spinspg.groups.notation import linear_text, number_text
from pmg_spinspg.groups.space_group import SpinSpaceGroup
from pmg_spinspg.groups.stored import Stored


@dataclass(frozen=True, eq=False, repr=False)
class NodalPlane(Stored):
    """A plane on which symmetry forbids any spin polarization. In a slab it is a line.

    It passes through Γ, or stands for a pair of opposite faces of the zone.

    Attributes:
        direction: the normal, as a direction [u v w] of the input cell's lattice.
        offset: the plane is ``direction @ k == offset``, for fractional k of the input cell.
        normal: the same normal as a Cartesian unit vector.
        distance: from Γ, in 1/Å with the 2π.
    """

    direction: IntArray
    offset: float
    normal: FloatArray
    distance: float

    @property
    def through_gamma(self) -> bool:
        """Whether the plane passes through Γ. Otherwise it lies on the zone's boundary."""
        return self.offset == 0

    def __str__(self) -> str:
        text = linear_text(self.direction[None], letters="abc")
        terms = text.translate({ord(letter): f"k{n}" for n, letter in enumerate("abc", 1)})
        side = "0" if self.through_gamma else f"±{number_text(self.offset)}"
        return f"{terms.replace('+', ' + ').replace('-', ' - ')} = {side}"

    def __repr__(self) -> str:
        return f"<NodalPlane {self}>"


def reciprocal_lattice(lattice: FloatArray) -> FloatArray:
    return 2 * np.pi * np.linalg.inv(lattice).T


def zone_faces(lattice: FloatArray) -> IntArray:
    """The reciprocal lattice vectors whose bisecting planes are faces of the zone."""
    reciprocal = reciprocal_lattice(lattice)
    # In units of the shortest vector, as the reduction has a fixed tolerance.
    matrix = reducing_matrix(reciprocal / norms(reciprocal).min())
    neighbours = np.array([n for n in product((-1, 0, 1), repeat=3) if any(n)]) @ matrix
    vectors = neighbours @ reciprocal
    overlaps = vectors @ vectors.T
    # The midpoint of a face's vector lies strictly inside every other bisecting plane.
    return neighbours[(overlaps > (1 - 1e-7) * overlaps.diagonal()).sum(axis=1) == 1]


def find_nodal_planes(group: SpinSpaceGroup, action: BandAction) -> tuple[NodalPlane, ...]:
    """Those through Γ first. There are none if no k at all allows a polarization.

    A whole plane is kept only by an operation that mirrors k in it. That operation also keeps the
    parallel plane that bisects a reciprocal lattice vector, so both are nodal or neither is.
    """
    if not action.is_split:
        return ()
    faces, matrix = zone_faces(group.symmetric_primitive_lattice), input_matrix(group)
    adjugate = rounded(np.linalg.inv(matrix) * abs(np.linalg.det(matrix)))
    planes = []
    for mirror in np.unique(action.on_k, axis=0):
        if mirror.trace() != 1 or np.linalg.det(mirror) > 0:
            continue
        kept = action.keeping_all(np.zeros(3), (IDENTITY + mirror).T)
        if action.spin_projector(kept).trace() > 0.5:
            continue
        # E − M is the outer product of the normal in the reciprocal and in the direct lattice.
        across = INTEGER_IDENTITY - mirror
        direction = _shortest(across[np.abs(across).sum(axis=1).argmax()] @ adjugate)
        vector = direction @ group.input_lattice
        normal = np.round(vector / norms(vector), 12) + 0.0
        offsets = faces[(faces @ mirror.T == -faces).all(axis=1)] @ (direction @ matrix) / 2
        planes += [
            NodalPlane(direction, offset, normal, float(2 * np.pi * offset / norms(vector)))
            for offset in [0.0, *offsets[offsets > 0].tolist()]
        ]
    planes.sort(key=lambda plane: (not plane.through_gamma, (-plane.direction).tolist()))
    return tuple(planes)


def _shortest(vector: IntArray) -> IntArray:
    """The shortest integer vector on the same line, with its first nonzero entry positive."""
    return vector // (math.gcd(*vector.tolist()) * np.sign(vector[vector.nonzero()[0][0]]))
