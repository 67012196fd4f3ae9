"""Deciding whether a structure is a layer, and which of its vectors crosses the vacuum."""

from __future__ import annotations

import warnings
from numbers import Integral
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, inverse_3x3
from pmg_spinspg.core.base.cell import Cell, aperiodic_axis_of, require_finite, require_full_rank
from pmg_spinspg.core.base.lattice import reducing_matrix
from pmg_spinspg.errors import SpinSymmetryError, SpinSymmetryWarning
from pmg_spinspg.structures.layers import gap_widths

if TYPE_CHECKING:
    from pmg_spinspg.adapters.source import Source

# The vector that crosses the vacuum; False for a crystal that is said to be bulk; None for one that
# is bulk because nothing was said. Letters, because the axis 0 would equal False.
SlabChoice = str | Literal[False] | None

AXES = ("a", "b", "c")
# Å between planes of nuclei: well above any bulk crystal, and below the 8 Å of a thrifty supercell.
VACUUM = 6.0
# Å³ for each site. No denser cell is searched for a layer that lies askew to its vectors.
_SPARSE = 30.0


def chosen_slab(source: Source, slab: Any) -> SlabChoice:
    """What the argument `slab` means for this structure. The result is a valid `slab` too."""
    declared = aperiodic_axis_of(source.pbc)
    if isinstance(slab, bool | np.bool_) and not slab:
        return False
    if slab is None or isinstance(slab, bool | np.bool_) or _is_word(slab, "auto"):
        if declared is not None or source.layer_axis is not None:
            return AXES[declared if declared is not None else source.layer_axis or 0]
        return None if slab is None else _found_by_vacuum(source, not isinstance(slab, str))
    if isinstance(slab, Integral) and int(slab) in range(3):
        slab = AXES[int(slab)]
    if not _is_word(slab, *AXES):
        raise SpinSymmetryError(
            'slab must be "auto", False, or the cell vector that crosses the vacuum '
            f'(0, 1, 2 or "a", "b", "c"), not {slab!r}'
        )
    if declared is not None and slab != AXES[declared]:
        raise SpinSymmetryError(
            f"slab names the vector {slab}, but pbc is false along {AXES[declared]}"
        )
    return slab


def _is_word(value: Any, *words: str) -> bool:
    return isinstance(value, str) and value in words


def _found_by_vacuum(source: Source, required: bool) -> SlabChoice:
    require_finite(source.positions, "the position of site {}")
    require_full_rank(source.lattice)
    gaps = gap_widths(source.lattice, source.positions)
    if (gaps >= VACUUM).sum() == 1:
        return AXES[gaps.argmax()]
    if problem := _unusable_vacuum(source.lattice, source.positions, gaps):
        raise SpinSymmetryError(f"{problem}. To analyse it as bulk, pass slab=False (--slab no)")
    if required:
        raise SpinSymmetryError(
            f"slab=True needs {VACUUM:g} Å of vacuum, but the widest gap is {gaps.max():.1f} Å: "
            'name the vector that crosses the layer, as in slab="c"'
        )
    return False


def _unusable_vacuum(lattice: FloatArray, positions: FloatArray, gaps: FloatArray) -> str | None:
    """What is wrong, if there is vacuum and yet no single cell vector crosses it."""
    if gaps.max() < VACUUM:
        if abs(np.linalg.det(lattice)) < _SPARSE * len(positions):
            return None
        matrix = reducing_matrix(lattice)
        gaps = gap_widths(matrix @ lattice, positions @ inverse_3x3(matrix))
    count = int((gaps >= VACUUM).sum())
    if count == 1:
        return (
            f"the cell holds {gaps.max():.1f} Å of vacuum, but no two of its vectors lie in the "
            "layer, as those of a slab must: reduce the cell first"
        )
    shape = {2: "two directions, like a wire", 3: "every direction, like a molecule"}.get(count)
    return shape and f"the cell has vacuum in {shape}, so it is no slab"


def vacuum_warning(cell: Cell) -> str | None:
    """What to say of a cell that is taken as bulk only because nothing was said.

    The stack's operations hold for the layer too, so only what follows from them needs this.
    """
    gaps = gap_widths(cell.lattice, cell.positions)
    if sum(gap >= VACUUM for gap in gaps.tolist()) == 1:
        return (
            f"the cell has {gaps.max():.1f} Å of vacuum along {AXES[gaps.argmax()]}, but is "
            "analysed as a bulk stack of layers, whose spin splitting and Hall effect can differ "
            'from those of one layer. For a layer pass slab="auto" (--slab auto); for bulk, '
            "slab=False (--slab no)"
        )
    if problem := _unusable_vacuum(cell.lattice, cell.positions, gaps):
        return f"{problem}. It is analysed as bulk; if that is meant, pass slab=False (--slab no)"
    return None


def warn_of_vacuum(cell: Cell) -> None:
    if message := vacuum_warning(cell):
        warnings.warn(message, SpinSymmetryWarning, stacklevel=3)
