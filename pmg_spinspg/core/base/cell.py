"""The checked input of the search."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, IntArray
from pmg_spinspg.core.base.matching import closest_pair_within
from pmg_spinspg.core.base.tolerance import Tolerances
from pmg_spinspg.errors import SizeLimitError, SpinSymmetryError

MAX_SITES = 250_000
# Past this, a coordinate or moment is a slip, and rounding would eat the tolerance.
_MAX_MAGNITUDE = 1e7
# A moment this large is no noise, so a tolerance that hides it is a mistake.
_ORDERED_MOMENT = 0.5
_SLAB_VACUUM = 20.0
_ANGLE_ADVICE = (
    "Unlike in pymatgen, the third argument is mag_symprec; give an angle as angle_tolerance="
)


@dataclass(frozen=True)
class Cell:
    """Finite arrays of matching shapes, with a lattice of full rank.

    For a slab, the vector along `aperiodic_axis` is normal to the other two.
    """

    lattice: FloatArray  # (3, 3) rows, Å
    positions: FloatArray  # (n, 3) fractional
    types: IntArray  # (n,) numbered from 0 with no gap
    moments: FloatArray  # (n, 3) Cartesian, μB
    aperiodic_axis: int | None = None
    assumed_axis: FloatArray | None = None  # the direction that scalar moments were given
    occupancies: FloatArray | None = None  # (types,): how full their sites are; None if all are

    @property
    def scalar_axis(self) -> FloatArray | None:
        """`assumed_axis`, unless other moments came as vectors that do not lie along it."""
        axis = self.assumed_axis
        return None if axis is None or np.abs(np.cross(self.moments, axis)).max() > 1e-12 else axis


def float_array(values: Any, name: str) -> FloatArray:
    """A copy of `values` as real numbers."""
    try:
        array = np.array(values)
        if array.dtype.kind in "fiuO":
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        pass
    raise SpinSymmetryError(f"the {name} must be a regular array of real numbers")


def require_finite(rows: FloatArray, name: str) -> None:
    """Refuse NaN and absurd values; `name` has a slot for the row."""
    # The sum of squares settles nearly every case, and faster.
    if not (np.vdot(rows, rows) < _MAX_MAGNITUDE**2 or np.abs(rows).max() < _MAX_MAGNITUDE):
        row = int(np.argmin((np.abs(rows) < _MAX_MAGNITUDE).reshape(len(rows), -1).all(axis=1)))
        fault = "is too large" if np.isfinite(rows[row]).all() else "is not finite (NaN or inf)"
        raise SpinSymmetryError(f"{name.format(row)} {fault}: {rows[row].tolist()}")


def require_site_count(count: int) -> None:
    if count == 0:
        raise SpinSymmetryError("the structure has no sites")
    if count > MAX_SITES:
        raise SizeLimitError(f"the structure has {count:,} sites; the limit is {MAX_SITES:,}")


def numbered_types(kinds: Sequence[Hashable]) -> IntArray:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(kind, len(numbers)) for kind in kinds], dtype=np.int64)


def checked_lattice(rows: Any) -> FloatArray:
    lattice = float_array(rows, "lattice")
    if lattice.shape != (3, 3):
        raise SpinSymmetryError(f"the lattice has shape {lattice.shape}, not (3, 3)")
    require_finite(lattice, "lattice vector {}")
    return lattice


def require_full_rank(lattice: FloatArray) -> None:
    (ax, ay, az), (bx, by, bz), (cx, cy, cz) = lattice.tolist()
    volume = ax * (by * cz - bz * cy) + ay * (bz * cx - bx * cz) + az * (bx * cy - by * cx)
    box = (ax**2 + ay**2 + az**2) * (bx**2 + by**2 + bz**2) * (cx**2 + cy**2 + cz**2)
    if volume**2 <= 1e-18 * box or abs(volume) < 1e-9:
        raise SpinSymmetryError(
            f"the cell is singular: its vectors {lattice.tolist()} are coplanar"
        )


def aperiodic_axis_of(pbc: Sequence[bool]) -> int | None:
    """The axis along which a slab does not repeat, or None for a bulk crystal."""
    open_axes = [axis for axis, periodic in enumerate(pbc) if not periodic]
    if len(open_axes) > 1:
        shape = "a molecule" if len(open_axes) == 3 else "a wire"
        raise SpinSymmetryError(
            f"pbc is {[bool(flag) for flag in pbc]}, so this is {shape}, which has no space group; "
            "if it is a crystal, give it a cell and set pbc=True"
        )
    return open_axes[0] if open_axes else None


def slab_lattice(lattice: FloatArray, cartesian: FloatArray, axis: int) -> FloatArray:
    """The lattice with only the normal part of its aperiodic vector, or with a new one."""
    normal = np.cross(lattice[(axis + 1) % 3], lattice[(axis + 2) % 3])
    if (area := np.linalg.norm(normal)) < 1e-9:
        raise SpinSymmetryError("the cell is singular: the slab's periodic vectors are parallel")
    normal /= area
    height, thickness = lattice[axis] @ normal, np.ptp(cartesian @ normal)
    upright = lattice.copy()
    # Sites one vector apart would otherwise count as one.
    upright[axis] = normal * (height if abs(height) > thickness + 0.5 else thickness + _SLAB_VACUUM)
    return upright


def require_usable_tolerances(cell: Cell, tolerances: Tolerances) -> None:
    """Refuse overlapping sites, and tolerances that cannot tell sites or moments apart."""
    symprec, mag_symprec = tolerances.symprec, tolerances.mag_symprec
    if pair := closest_pair_within(cell.lattice, cell.positions, 2 * symprec):
        first, second, distance = pair
        if first == second:
            cause = f"symprec={symprec:g} is too large: a lattice vector is {distance:.3g} Å long"
        elif distance < 0.1:
            cause = f"sites {first} and {second} overlap: they are {distance:.3g} Å apart"
        else:
            cause = (
                f"symprec={symprec:g} is too large: "
                f"sites {first} and {second} are {distance:.3g} Å apart"
            )
        raise SpinSymmetryError(f"{cause}, and sites must be at least twice symprec apart")
    if mag_symprec > _ORDERED_MOMENT:
        sizes = np.linalg.norm(cell.moments, axis=1)
        if _ORDERED_MOMENT <= sizes.max() < mag_symprec:
            raise SpinSymmetryError(
                f"mag_symprec={mag_symprec:g} is too large: it would hide every moment, even "
                f"{sizes.max():.3g} μB on site {sizes.argmax()}. {_ANGLE_ADVICE}"
            )


def mistaken_angle(cell: Cell, tolerances: Tolerances) -> str | None:
    """A warning for a mag_symprec that looks like the angle in pymatgen's third argument."""
    mag_symprec = tolerances.mag_symprec
    if mag_symprec < _ORDERED_MOMENT or tolerances.angle_tolerance is not None:
        return None
    if mag_symprec < 1 and not 0 < np.linalg.norm(cell.moments, axis=1).max() < mag_symprec:
        return None
    return f"mag_symprec={mag_symprec:g} μB can hide a magnetic order. {_ANGLE_ADVICE}"
