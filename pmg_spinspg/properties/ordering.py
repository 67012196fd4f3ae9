"""The word for a magnetic order that may have a net moment, which the moments' sizes decide."""

from dataclasses import dataclass

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, norms
from pmg_spinspg.core.search import Search

# A moment below this fraction of the largest is induced: that of iodine in CrI3 is 0.03.
INDUCED = 0.1
# Moments that lie along the net moment by less than this, on average, are canted by under 30°.
# The two-in, two-out order of spin ice, which is called a ferromagnet, has 0.58.
_CANTED = 0.5


def primitive_moments(found: Search) -> FloatArray:
    """(n, 3): the exactly symmetric moments of the magnetic primitive cell."""
    return (found.components @ found.space.basis).reshape(-1, 3)


@dataclass(frozen=True)
class WeightedMoments:
    """The moments of the magnetic primitive cell, and how full the site of each is."""

    moments: FloatArray
    occupancies: FloatArray

    @classmethod
    def of(cls, found: Search) -> "WeightedMoments":
        moments, cell = primitive_moments(found), found.cell
        if cell.occupancies is None:
            return cls(moments, np.ones(len(moments)))
        types = cell.types[found.crystal.sites[0, found.magnetic_sites]]
        return cls(moments, np.tile(cell.occupancies[types], len(found.components)))

    @property
    def net(self) -> FloatArray:
        return self.occupancies @ self.moments

    @property
    def saturated(self) -> float:
        """The net moment that there would be if all the moments were parallel."""
        return float(self.occupancies @ norms(self.moments))

    @property
    def net_share(self) -> float:
        return round(float(norms(self.net)) / self.saturated, 9)


def ordering_with_net_moment(
    weighted: WeightedMoments, allowed: FloatArray, tolerance: float
) -> str:
    """Symmetry allows a net moment in the image of the projector `allowed`."""
    moments, net = weighted.moments, weighted.net
    size = float(norms(net))
    # Equivalent sites share this part, so only inequivalent ones can cancel.
    aligned = float(weighted.occupancies @ norms(moments @ allowed.T))
    if size < min(tolerance, aligned / 2):
        ordering = "compensated ferrimagnet"
    else:
        along = moments @ net / (size or 1.0)
        aligned = float(weighted.occupancies @ np.abs(along))
        opposed = along.min() < -max(tolerance, INDUCED * norms(moments).max())
        ordering = "ferrimagnet" if opposed else "ferromagnet"
    return "canted antiferromagnet" if aligned < _CANTED * weighted.saturated else ordering
