"""A tuple of (lattice rows, fractional positions, types, moments)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, IntArray
from pmg_spinspg.core.base.cell import (
    checked_lattice,
    float_array,
    numbered_types,
    require_site_count,
)
from pmg_spinspg.errors import SpinSymmetryError


class ArraySource:
    pbc: tuple[bool, ...] = (True, True, True)
    layer_axis: int | None = None

    def __init__(self, parts: Sequence[Any]) -> None:
        if len(parts) not in (3, 4):
            raise SpinSymmetryError(
                f"a tuple must be (lattice, positions, types, moments), not {len(parts)} items"
            )
        self.lattice = checked_lattice(parts[0])
        self.positions = float_array(parts[1], "positions")
        require_site_count(len(self.positions) if self.positions.ndim else 0)
        if self.positions.shape[1:] != (3,):
            raise SpinSymmetryError(f"the positions have shape {self.positions.shape}, not (n, 3)")
        try:
            self._labels = parts[2].tolist() if isinstance(parts[2], np.ndarray) else list(parts[2])
            self.types = numbered_types(self._labels)
        except TypeError as error:
            raise SpinSymmetryError("the types must be one number or name for each site") from error
        if len(self.types) != len(self.positions):
            raise SpinSymmetryError(
                f"there are {len(self.types)} types for {len(self.positions)} positions"
            )
        self._moments = parts[3] if len(parts) == 4 else None

    def cartesian(self) -> FloatArray:
        return self.positions @ self.lattice

    def moments(self, final: bool) -> Any:
        if final:
            raise SpinSymmetryError('magmoms="final" needs a Structure or Atoms, not a tuple')
        if self._moments is None:
            raise SpinSymmetryError(
                "the tuple has no moments; for a nonmagnetic crystal, give zeros"
            )
        return self._moments

    def moment_field(self, final: bool) -> str:
        return "tuple"

    def occupants(self) -> list[Any]:
        return self._labels

    def occupancies(self) -> None:
        """A tuple has no way to give them."""

    def formula(self) -> None:
        """Types in a tuple need not be elements."""

    def rebuilt(
        self, sources: IntArray, lattice: FloatArray, cartesian: FloatArray, moments: FloatArray
    ) -> tuple[Any, ...]:
        labels = [self._labels[site] for site in sources]
        # numpy would make one type of 1 and "1".
        uniform = len({type(label) for label in labels}) == 1 and np.isscalar(labels[0])
        types = np.array(labels) if uniform else labels
        return lattice, cartesian @ np.linalg.inv(lattice), types, moments

    def as_builtins(self) -> dict[str, Any]:
        labels = [
            label.item() if isinstance(label, np.generic) else label for label in self._labels
        ]
        plain = all(type(label) in (int, float, str) for label in labels)
        return {
            "type": "arrays",
            "lattice": self.lattice.tolist(),
            "positions": self.positions.tolist(),
            "types": labels if plain else self.types.tolist(),
        }
