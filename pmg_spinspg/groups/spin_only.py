"""The spin-only group."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pmg_spinspg.core.base.arrays import IDENTITY, FloatArray
from pmg_spinspg.core.base.cell import float_array
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.notation import axis_text
from pmg_spinspg.groups.stored import Stored

_SYMBOLS = {"nonmagnetic": "∞∞m", "collinear": "∞m", "coplanar": "m", "noncoplanar": "1"}


@dataclass(frozen=True, eq=False)
class SpinOnlyGroup(Stored):
    """The spin rotations that keep every moment without moving any site.

    Attributes:
        kind: "nonmagnetic", "collinear", "coplanar" or "noncoplanar".
        axis: the Cartesian unit vector along the spins, or normal to their plane; else None.
    """

    kind: str
    axis: FloatArray | None

    @property
    def symbol(self) -> str:
        """∞∞m if nonmagnetic, ∞m if collinear, m if coplanar, and otherwise 1."""
        return _SYMBOLS[self.kind]

    @property
    def projector(self) -> FloatArray:
        """The 3×3 projector onto the moments' span: the vectors that this group keeps."""
        if self.axis is None:
            return IDENTITY * (self.kind == "noncoplanar")
        along = np.outer(self.axis, self.axis)
        return along if self.kind == "collinear" else IDENTITY - along

    def contains(self, spin_rotation: ArrayLike, atol: float = 1e-6) -> bool:
        """Whether a Cartesian 3×3 matrix belongs to this group."""
        matrix = float_array(spin_rotation, "spin rotation")
        if matrix.shape != (3, 3):
            raise SpinSymmetryError(f"the spin rotation has shape {matrix.shape}, not (3, 3)")
        keeps_moments = np.abs((matrix - IDENTITY) @ self.projector).max() < atol
        return bool(keeps_moments and np.abs(matrix @ matrix.T - IDENTITY).max() < atol)

    def __str__(self) -> str:
        return self._text(None)

    def _text(self, lattice: FloatArray | None) -> str:
        if self.axis is None:
            return f"{self.kind} ({self.symbol})"
        relation = "along" if self.kind == "collinear" else "normal to"
        return f"{self.kind} ({self.symbol}), spins {relation} {axis_text(self.axis, lattice)}"
