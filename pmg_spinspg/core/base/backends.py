"""The nonmagnetic search of moyopy or spglib, and their tables of space groups."""

import logging
import math
import os
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import moyopy
import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, IntArray, frozen, inverse_3x3, rounded
from pmg_spinspg.core.base.lattice import multiplication_table
from pmg_spinspg.core.base.tolerance import NotAGroupError


@dataclass(frozen=True)
class SpaceGroupTable:
    """The exact operations of a space group in a primitive cell, identity first."""

    rotations: IntArray
    translations: FloatArray

    @cached_property
    def products(self) -> IntArray:
        return frozen(multiplication_table(self.rotations))


@cache
def space_group_table(hall_number: int) -> SpaceGroupTable:
    operations = moyopy.operations_from_number(
        moyopy.HallSymbolEntry(hall_number).number,
        setting=moyopy.Setting.hall_number(hall_number),
        primitive=True,
    )
    rotations = np.array(operations.rotations, dtype=np.int64)
    return SpaceGroupTable(frozen(rotations), frozen(np.array(operations.translations)))


@dataclass(frozen=True)
class StandardCell:
    """A right-handed primitive cell in which the table's operations hold exactly.

    The searched cell's coordinates map to it as ``x @ supercell + origin``.
    """

    table: SpaceGroupTable
    positions: FloatArray
    supercell: IntArray
    origin: FloatArray
    site_of: IntArray
    symprec: float


class _QuietDuringSearch(logging.Filter, threading.local):
    """Drops what moyopy logs during our own calls, and no others.

    It reports that a supercell loses rotations, which ours do not, and that symmetrizing moved
    sites, which is checked here against symprec.
    """

    searching = False

    def filter(self, record: logging.LogRecord) -> bool:
        return not self.searching


_QUIET = _QuietDuringSearch()
for _name in ("moyo", "moyo.base.tolerance", "moyo.symmetrize.symmetrization"):
    logging.getLogger(_name).addFilter(_QUIET)


def _search_moyopy(
    lattice: FloatArray, positions: FloatArray, types: IntArray, symprec: float, angle: float | None
) -> StandardCell:
    cell = moyopy.Cell(lattice.tolist(), positions.tolist(), types.tolist())
    radians = None if angle is None else math.radians(angle)
    _QUIET.searching = True
    try:
        dataset = moyopy.MoyoDataset(cell, symprec=symprec, angle_tolerance=radians)
    except BaseException as error:
        # A Rust panic is no Exception, and has no importable class.
        if isinstance(error, ValueError) or type(error).__name__ == "PanicException":
            raise NotAGroupError(f"moyopy: {error}") from error
        raise
    finally:
        _QUIET.searching = False
    supercell = rounded(inverse_3x3(dataset.prim_std_linear).T)
    return StandardCell(
        space_group_table(dataset.hall_number),
        np.array(dataset.prim_std_cell.positions),
        supercell,
        -np.array(dataset.prim_std_origin_shift).dot(supercell),
        np.array(dataset.mapping_std_prim, dtype=np.int64),
        dataset.symprec,
    )


def _search_spglib(
    lattice: FloatArray, positions: FloatArray, types: IntArray, symprec: float, angle: float | None
) -> StandardCell:
    import spglib

    # spglib raises or returns None, as the environment says, and warns either way. Its C code
    # also prints, unless this is set.
    os.environ.setdefault("SPGLIB_WARNING", "OFF")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            dataset = spglib.get_symmetry_dataset(
                (lattice.tolist(), positions.tolist(), types.tolist()),
                symprec=symprec,
                angle_tolerance=-1.0 if angle is None else angle,
            )
    except spglib.SpglibError as error:
        raise NotAGroupError(f"spglib: {error}") from error
    if dataset is None:
        raise NotAGroupError("spglib found no space group")
    to_primitive = np.array(moyopy.HallSymbolEntry(dataset.hall_number).centering.linear).T
    first_copies = np.unique(dataset.std_mapping_to_primitive, return_index=True)[1]
    return StandardCell(
        space_group_table(dataset.hall_number),
        dataset.std_positions[first_copies] @ to_primitive,
        rounded(dataset.transformation_matrix.T @ to_primitive),
        dataset.origin_shift @ to_primitive,
        dataset.mapping_to_primitive.astype(np.int64),
        symprec,
    )


Backend = Callable[[FloatArray, FloatArray, IntArray, float, float | None], StandardCell]
BACKENDS: dict[str, Backend] = {"moyopy": _search_moyopy, "spglib": _search_spglib}
