"""The way to the BNS setting of a magnetic group, as the ISO-MAG tables in pymatgen give it.

moyopy's own transformation leads to origin choice 1, and to other axes for a few groups.
"""

from functools import cache

import numpy as np
from pymatgen.symmetry.maggroups import MagneticSpaceGroup

from pmg_spinspg.core.base.arrays import (
    INTEGER_IDENTITY,
    FloatArray,
    IntArray,
    rounded,
    squared_norms,
)
from pmg_spinspg.core.base.lattice import reducing_matrix, rotations_in_sublattice
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.magnetic import MagneticComparison
from pmg_spinspg.groups.types.normalizer import short_changes
from pmg_spinspg.groups.types.settings import SpaceGroup, find_setting, standard_group


def bns_setting(magnetic: MagneticComparison, cell: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The rows and the origin of the BNS cell, in the basis of the rows `cell`."""
    reducing = reducing_matrix(magnetic.lattice)
    inverse, lattice = np.linalg.inv(reducing), reducing @ magnetic.lattice
    rotations = rotations_in_sublattice(magnetic.rotations, reducing, inverse)
    translations, signs = magnetic.translations @ inverse, magnetic.time_reversals
    # BNS start from the space group of all operations, or if there are more than it has
    # rotations, of those without time reversal. Its normalizer then puts the primes in place.
    kept = signs > 0 if magnetic.type != 3 else np.ones(len(signs), dtype=bool)
    standard, first = find_setting(SpaceGroup(lattice, rotations[kept], translations[kept]))
    changes = short_changes(standard)
    linear = first.linear[0] @ changes.linear
    origins = changes.origins @ first.linear[0].T + first.origins[0]

    wanted_signs, wanted_shift = _tabulated(magnetic.bns_number)
    fits = np.ones(len(linear), dtype=bool)
    if magnetic.type == 3:
        fits = (signs[first.cosets[0][changes.cosets]] == wanted_signs).all(axis=1)
    elif magnetic.type == 4:
        gaps = linear @ wanted_shift - translations[_antitranslation(rotations, signs)]
        fits = np.abs(gaps - np.rint(gaps)).max(axis=1) < 1e-6
    if not fits.any():
        raise SpinSymmetryError(f"no setting of BNS {magnetic.bns_number} is the tabulated one")

    cells = (linear[fits] @ standard.conventional).swapaxes(1, 2) @ lattice
    to_cell = np.linalg.inv(cell)
    rows, origins = cells @ to_cell, origins[fits] @ lattice @ to_cell
    origins -= np.floor(origins + 1e-9)
    # The shortest cell, turned and shifted the least.
    sizes = squared_norms(cells).sum(axis=1)
    marks = origins.sum(axis=1), -rows.trace(axis1=1, axis2=2), sizes / sizes.min()
    best = np.lexsort(np.round(marks, 6))[0]
    return rows[best], origins[best]


def _antitranslation(rotations: IntArray, signs: IntArray) -> int:
    return int(((rotations == INTEGER_IDENTITY).all(axis=(1, 2)) & (signs < 0)).argmax())


@cache
def _tabulated(bns_number: str) -> tuple[IntArray, FloatArray]:
    """For type III, θ of each standard rotation; for type IV, the primitive anti-translation."""
    number = [int(part) for part in bns_number.split(".")]
    standard, listed = standard_group(number[0]), MagneticSpaceGroup(number).symmetry_ops
    matrices = np.array([operation.affine_matrix[:3] for operation in listed])
    rotations = rounded(standard.conventional @ matrices[:, :, :3] @ standard.to_conventional)
    signs = np.array([operation.time_reversal for operation in listed])
    by_coset = np.zeros(len(standard.rotations), dtype=np.int64)
    by_coset[standard.coset_of(rotations)] = signs
    return by_coset, standard.conventional @ matrices[_antitranslation(rotations, signs), :, 3]
