"""What every kind of input has in common."""

import copy
import sys
from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np

from pmg_spinspg.adapters.slabs import AXES, SlabChoice
from pmg_spinspg.adapters.spin_axis import unit_spin_axis
from pmg_spinspg.adapters.turning import turn_site_vectors
from pmg_spinspg.core.base.arrays import FloatArray, IntArray
from pmg_spinspg.core.base.cell import (
    Cell,
    aperiodic_axis_of,
    float_array,
    require_finite,
    require_full_rank,
    slab_lattice,
)
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.structures.layers import rejoining_steps

# The symbol, oxidation state and occupancy of each species on a site.
Occupants = tuple[tuple[str, float, float], ...]


class Source(Protocol):
    """A private copy of the caller's structure, so that later edits to it change nothing."""

    lattice: FloatArray
    positions: FloatArray  # fractional; for a slab see `cartesian`
    pbc: tuple[bool, ...]
    types: IntArray
    layer_axis: int | None  # where the structure's class says that it is a slab, whatever its pbc

    def cartesian(self) -> FloatArray: ...

    def moments(self, final: bool) -> Any:
        """The structure's own moments, in any form that `moment_vectors` takes."""

    def moment_field(self, final: bool) -> str:
        """Where `moments` takes them from, for the record."""

    def occupants(self) -> list[Any]:
        """What stands on each site, in any form that pymatgen's Structure takes."""

    def occupancies(self) -> FloatArray | None:
        """How full each site is, or None if all of them are."""

    def formula(self) -> str | None: ...

    def rebuilt(
        self, sources: IntArray, lattice: FloatArray, cartesian: FloatArray, moments: FloatArray
    ) -> Any:
        """A new structure of the caller's type, whose site i is a copy of site ``sources[i]``."""

    def as_builtins(self) -> dict[str, Any]:
        """The structure for storage; its moments need not be included."""


def is_instance_of(value: Any, module: str, name: str) -> bool:
    """`isinstance` with no import: an object's class cannot come from a module not yet loaded."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def site_kind(
    occupants: Iterable[tuple[str, float, float]],
) -> frozenset[tuple[tuple[str, float], float]]:
    """What makes two sites alike: elements, oxidation states and occupancies, but not spins."""
    occupancies: dict[tuple[str, float], float] = {}
    for symbol, oxidation, occupancy in occupants:
        key = (symbol, oxidation or 0)
        occupancies[key] = occupancies.get(key, 0.0) + occupancy
    return frozenset((key, round(occupancy, 6)) for key, occupancy in occupancies.items())


def asks_for_final(magmoms: Any) -> bool:
    """Whether `magmoms` is "final". Any other text is refused."""
    if isinstance(magmoms, str) and magmoms != "final":
        raise SpinSymmetryError(f'magmoms must be None, "final" or an array, not {magmoms!r}')
    return isinstance(magmoms, str)


def build_cell(source: Source, magmoms: Any, spin_axis: Any, slab: SlabChoice = None) -> Cell:
    """`slab` is what `chosen_slab` gave; None follows pbc."""
    if (final := asks_for_final(magmoms)) or magmoms is None:
        magmoms = source.moments(final)
    lattice, positions, types = source.lattice, source.positions, source.types
    moments, assumed_axis = moment_vectors(magmoms, len(types), unit_spin_axis(spin_axis, lattice))
    require_finite(positions, "the position of site {}")
    declared = aperiodic_axis_of(source.pbc)
    axis = AXES.index(slab) if slab else declared if slab is None else None
    if axis is not None:
        cartesian = source.cartesian()
        cartesian = cartesian + rejoining_steps(lattice, cartesian, axis, source.pbc[axis])
        lattice = slab_lattice(lattice, cartesian, axis)
        positions = cartesian @ np.linalg.inv(lattice)
    require_full_rank(lattice)
    if axis is None and declared is not None:
        positions = source.cartesian() @ np.linalg.inv(lattice)
    if (occupancies := source.occupancies()) is not None:
        occupancies = np.bincount(types, occupancies) / np.bincount(types)
    return Cell(lattice, positions, types, moments, axis, assumed_axis, occupancies=occupancies)


def hand_back(
    source: Source, searched: Cell, cell: Cell, sources: IntArray, turn: FloatArray | None = None
) -> Any:
    """A cell derived from `searched`, in the caller's type and with moments as they came in.

    If it stands in another Cartesian frame, `turn` takes row vectors there.
    """
    lattice = cell.lattice.copy()
    axis = cell.aperiodic_axis
    if axis is not None and not np.allclose(source.lattice[axis], searched.lattice[axis]):
        lattice[axis] = source.lattice[axis]
    if axis is None and (source.layer_axis is not None or not all(source.pbc)):
        # A stack of the layers, whose vectors may have been chosen anew.
        source = copy.copy(source)
        source.pbc, source.layer_axis = (True, True, True), None
    moments = cell.moments if (along := cell.scalar_axis) is None else cell.moments @ along
    structure = source.rebuilt(sources, lattice, cell.positions @ cell.lattice, moments + 0.0)
    if turn is not None:
        turn_site_vectors(structure, turn)
    return structure


def moment_vectors(
    values: Any, count: int, axis: FloatArray
) -> tuple[FloatArray, FloatArray | None]:
    """(count, 3) Cartesian moments, and `axis` if any of them was a scalar that needed it."""
    if isinstance(values, np.ndarray) and (values.dtype != object or not values.ndim):
        array, scalars = float_array(values, "moments"), values.ndim == 1
    elif (plain := _plain_array(values)) is not None:
        array, scalars = plain, plain.ndim == 1
    else:
        array, scalars = _site_by_site(values, axis)
    if array.shape not in ((count,), (count, 3)):
        raise SpinSymmetryError(
            f"the moments have shape {array.shape}; {count} sites need ({count},) or ({count}, 3)"
        )
    require_finite(array, "the moment of site {}")
    return array[:, None] * axis if array.ndim == 1 else array, axis if scalars else None


def _plain_array(values: Any) -> FloatArray | None:
    """The usual case, a list of floats or of lists of floats, at one stroke."""
    if type(values) is not list or set(map(type, values)) not in ({float}, {list}, {np.ndarray}):
        return None
    try:
        array = np.array(values)
    except ValueError:
        return None
    return array if array.dtype == np.float64 and array.shape[1:] in ((), (3,)) else None


def _site_by_site(values: Any, axis: FloatArray) -> tuple[FloatArray, bool]:
    """Moments in mixed forms. numpy alone would turn a Magmom into its signed length."""
    if not hasattr(values, "__len__") or isinstance(values, dict | set):
        raise SpinSymmetryError(f"the moments must be a sequence, one for each site: {values!r}")
    vectors = np.zeros((len(values), 3))
    any_vector = any_scalar = False
    for site, value in enumerate(values):
        if value is None:
            continue
        moment = float_array(getattr(value, "global_moment", value), f"moment of site {site}")
        if moment.shape == (3,):
            vectors[site], any_vector = moment, True
        elif moment.shape:
            raise SpinSymmetryError(
                f"the moment of site {site} has shape {moment.shape}: it must be a number or "
                "three of them"
            )
        elif moment:
            with np.errstate(invalid="ignore"):
                vectors[site], any_scalar = moment * axis, True
    if len(values) and all(value is None for value in values):
        raise SpinSymmetryError("no site has a moment; for a nonmagnetic crystal, give zeros")
    return vectors, any_scalar or not any_vector
