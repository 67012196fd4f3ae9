"""SeeK-path's path for the crystal without its moments, in the magnetic primitive cell.

The path is that of Hinuma, Pizzi, Kumagai, Oba and Tanaka, Comput. Mater. Sci. 128, 140 (2017).
"""

import warnings
from dataclasses import dataclass

import numpy as np

from pmg_spinspg.bands.action import EXACT, input_matrix, matrices_on_k
from pmg_spinspg.core.base.arrays import INTEGER_IDENTITY, FloatArray, IntArray, norms, rounded
from pmg_spinspg.core.base.lattice import (
    quotient_by,
    reducing_matrix,
    rotations_in_sublattice,
    symmetrized_lattice,
)
from pmg_spinspg.core.crystal import Crystal
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.space_group import SpinSpaceGroup

_GENERAL_POSITIONS = np.array([[0.1372, 0.2943, 0.0719], [0.4127, 0.1831, 0.3557]])
# A basis whose box is this many times its volume is too skewed for spglib's own reduction.
_MAX_SKEW = 10
# Enough for any conventional cell.
_MAX_CELLS = 4


@dataclass(frozen=True)
class StandardPath:
    """k is fractional in the magnetic primitive cell's reciprocal lattice."""

    points: dict[str, FloatArray]
    lines: list[tuple[str, str]]
    bravais_lattice: str
    on_k: IntArray  # what the path takes for granted: the crystal's rotations, and k → −k


def standard_path(crystal: Crystal, group: SpinSpaceGroup) -> StandardPath:
    rotations, translations = _crystal_operations(crystal, group)
    lattice, axis = symmetrized_lattice(group.primitive_lattice, rotations), group.aperiodic_axis
    on_k = np.unique(matrices_on_k(np.concatenate([rotations, -rotations]), axis), axis=0)
    if axis is not None:
        # With a horizontal mirror and a long normal, the zone is a prism over the layer's own.
        mirror = INTEGER_IDENTITY.copy()
        mirror[axis, axis] = -1
        in_plane = on_k.swapaxes(1, 2)
        rotations = np.concatenate([in_plane, mirror @ in_plane])
        translations = np.zeros((len(rotations), 3))
        lengths = norms(lattice)
        lattice[axis] *= 3 * np.delete(lengths, axis).max() / lengths[axis]
    basis = _searched_cell(lattice, input_matrix(group))
    points, lines, bravais_lattice = _ask_seekpath(lattice, basis, rotations, translations)
    lines = [
        (start, end)
        for start, end in lines
        if np.abs(points[start] - points[end]).max() > EXACT
        and (axis is None or points[start][axis] == points[end][axis] == 0)
    ]
    used = {label: points[label] for line in lines for label in line}
    return StandardPath(used, lines, bravais_lattice, on_k)


def _crystal_operations(crystal: Crystal, group: SpinSpaceGroup) -> tuple[IntArray, FloatArray]:
    """The space group without moments, in the magnetic primitive cell.

    If that cell is larger than the crystal's, only the rotations that keep it are left. Their
    screws and glides need not close on it, and are dropped.
    """
    matrix = rounded(group.primitive_lattice @ np.linalg.inv(crystal.lattice))
    cells, inverse = quotient_by(matrix), np.linalg.inv(matrix)
    rotations = crystal.table.rotations[cells.is_kept_by(crystal.table.rotations)]
    translations = np.zeros((len(rotations), 3))
    if cells.size == 1:
        translations = crystal.table.translations + rotations @ crystal.origin - crystal.origin
    return rotations_in_sublattice(rotations, matrix, inverse), translations @ inverse


def _searched_cell(lattice: FloatArray, given: IntArray) -> IntArray:
    """The input cell where that is practical, so that SeeK-path picks the axes it picks there."""
    rows = given @ lattice
    is_skewed = norms(rows).prod() > _MAX_SKEW * abs(np.linalg.det(rows))
    return reducing_matrix(lattice) if is_skewed or quotient_by(given).size > _MAX_CELLS else given


def _ask_seekpath(
    lattice: FloatArray, basis: IntArray, rotations: IntArray, translations: FloatArray
) -> tuple[dict[str, FloatArray], list[tuple[str, str]], str]:
    """SeeK-path searches for the symmetry itself, so it is given two exact general orbits.

    It then finds our group whatever the input's noise, at a cost that ignores the number of sites.
    """
    import seekpath

    inverse = np.linalg.inv(basis)
    orbits = (
        _GENERAL_POSITIONS @ reducing_matrix(lattice) @ rotations.swapaxes(1, 2)
        + translations[:, None]
    )
    positions = (quotient_by(basis).vectors[:, None, None] + orbits).reshape(-1, 3) @ inverse
    cell = basis @ lattice, positions % 1, [1, 2] * (len(positions) // 2)
    with warnings.catch_warnings():
        # At the border between two shapes of the zone, either path will do.
        warnings.simplefilter("ignore", seekpath.EdgeCaseWarning)
        warnings.simplefilter("ignore", seekpath.SupercellWarning)
        warnings.simplefilter("ignore", DeprecationWarning)
        try:
            found = seekpath.get_path_orig_cell(cell)
        except Exception as error:  # which class depends on spglib's version and settings
            raise SpinSymmetryError(f"SeeK-path found no path for this cell: {error!r}") from error
    points = {label: tidied(inverse @ k) for label, k in found["point_coords"].items()}
    return points, found["path"], found["bravais_lattice_extended"]


def tidied(k: FloatArray) -> FloatArray:
    """Coordinates with the rounding errors taken off simple fractions."""
    fractions = np.rint(k * 144) / 144 + 0.0
    return np.where(np.abs(k - fractions) < 1e-10, fractions, k)
