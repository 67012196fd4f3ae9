"""Names of groups: space groups from moyopy's tables, point groups from their elements."""

from functools import cache, lru_cache

import moyopy
import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, IntArray, inverse_3x3, norms, wrapped
from pmg_spinspg.core.base.labelled import Labelled, digits_of
from pmg_spinspg.core.base.lattice import reducing_matrix, rotations_in_sublattice
from pmg_spinspg.errors import SpinSymmetryError


def _in_reduced_basis(
    lattice: FloatArray, rotations: IntArray, translations: FloatArray
) -> tuple[list, list, list]:
    # Most cells are as good as reduced. A left-handed one would name the mirror image.
    if np.abs(rotations).max() == 1 and np.linalg.det(lattice) > 0:
        return lattice.tolist(), rotations.tolist(), wrapped(translations).tolist()
    matrix = reducing_matrix(lattice)
    inverse = inverse_3x3(matrix)
    return (
        (matrix @ lattice).tolist(),
        rotations_in_sublattice(rotations, matrix, inverse).tolist(),
        wrapped(translations @ inverse).tolist(),
    )


def space_group_number(lattice: FloatArray, rotations: IntArray, translations: FloatArray) -> int:
    """The number of the space group whose exact operations in a primitive cell are given."""
    if len(rotations) == 1:
        return 1
    basis, matrices, vectors = _in_reduced_basis(lattice, rotations, translations)
    try:
        return moyopy.SpaceGroup(matrices, vectors, basis=basis).number
    except ValueError as error:
        raise SpinSymmetryError(f"a space group could not be named: {error}") from error


def magnetic_group_type(
    lattice: FloatArray, rotations: IntArray, translations: FloatArray, time_reversals: IntArray
) -> moyopy.MagneticSpaceGroupType:
    """The type of a magnetic group, from its exact operations in the magnetic primitive cell."""
    # The crystals of a database share few settings, and the cell's lengths do not change the name.
    operations = rotations, translations, time_reversals
    label = digits_of(*operations), np.linalg.det(lattice) > 0
    return _magnetic_type(Labelled(label, (lattice, *operations)))


@lru_cache(maxsize=1024)
def _magnetic_type(
    labelled: Labelled[tuple[FloatArray, IntArray, FloatArray, IntArray]],
) -> moyopy.MagneticSpaceGroupType:
    lattice, rotations, translations, time_reversals = labelled.example
    basis, matrices, vectors = _in_reduced_basis(lattice, rotations, translations)
    flags = (time_reversals < 0).tolist()
    try:
        uni_number = moyopy.MagneticSpaceGroup(matrices, vectors, flags, basis=basis).uni_number
    except ValueError as error:
        raise SpinSymmetryError(f"the magnetic group could not be named: {error}") from error
    return moyopy.MagneticSpaceGroupType(uni_number)


@cache
def space_group_symbol(number: int) -> str:
    return moyopy.SpaceGroupType(number).hm_short.replace(" ", "")


def angles_and_axes(matrices: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For proper rotations: the angle in [0, π], and the axis times twice its sine."""
    skew = matrices - matrices.swapaxes(1, 2)
    axes = skew[:, (2, 0, 1), (1, 2, 0)]
    return np.arctan2(norms(axes), np.trace(matrices, axis1=1, axis2=2) - 1), axes


def point_group_symbol(matrices: FloatArray) -> tuple[str, int]:
    """The Hermann–Mauguin symbol and the order of any finite subgroup of O(3).

    The orthogonal (n, 3, 3) matrices may hold each element several times, equally often.
    """
    proper = np.linalg.det(matrices) > 0
    angles = angles_and_axes(np.where(proper[:, None, None], matrices, -matrices))[0]
    unrotated = angles < 1e-6
    order = len(matrices) // int(np.count_nonzero(unrotated & proper))
    family, fold = _rotation_group(angles[proper])
    if proper.all():
        return _PROPER.get((family, fold)) or _axial(family, fold, "{}", "{}2", "{}22"), order
    if (unrotated & ~proper).any():
        if family == "cyclic":
            return f"-{fold}" if fold % 2 else f"{fold}/m", order
        return _CENTRED.get((family, fold)) or _axial(family, fold, "", "-{}m", "{}/mmm"), order
    # Otherwise the improper elements are the negatives of half of a larger rotation group.
    whole_family, whole_fold = _rotation_group(angles)
    if whole_family == "polyhedral":
        return "-43m", order
    if whole_family == "cyclic":
        return "m" if whole_fold == 2 else f"-{whole_fold}", order
    if family == "cyclic":
        return "mm2" if fold == 2 else _axial("dihedral", fold, "", "{}m", "{}mm"), order
    return f"-{whole_fold}m2" if whole_fold % 4 else f"-{whole_fold}2m", order


_PROPER = {("polyhedral", 3): "23", ("polyhedral", 4): "432", ("polyhedral", 5): "235"}
_CENTRED = {
    ("dihedral", 2): "mmm",
    ("polyhedral", 3): "m-3",
    ("polyhedral", 4): "m-3m",
    ("polyhedral", 5): "m-3-5",
}


def _axial(family: str, fold: int, cyclic: str, odd: str, even: str) -> str:
    return (cyclic if family == "cyclic" else odd if fold % 2 else even).format(fold)


def _rotation_group(angles: FloatArray) -> tuple[str, int]:
    """The family of a finite rotation group, and the highest order of an element."""
    turning = angles[angles >= 1e-6]
    order = len(angles) // (len(angles) - len(turning))
    fold = round(2 * np.pi / turning.min()) if len(turning) else 1
    return {1: "cyclic", 2: "dihedral"}.get(order // fold, "polyhedral"), fold
