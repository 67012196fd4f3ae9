"""The site permutations of the operations in the input cell."""

from numbers import Integral

import numpy as np

from pmg_spinspg.core.base.arrays import INTEGER_IDENTITY, IntArray
from pmg_spinspg.core.sites import SiteOrbits
from pmg_spinspg.errors import SizeLimitError, SpinSymmetryError
from pmg_spinspg.groups.operations import SpinOperation, SpinOperations

MAX_TABLE_ENTRIES = 250_000_000


def one_permutation(
    orbits: SiteOrbits, operations: SpinOperations, operation: SpinOperation | int
) -> IntArray:
    if isinstance(operation, Integral) and -len(operations) <= int(operation) < len(operations):
        operation = operations[int(operation)]
    if not isinstance(operation, SpinOperation):
        raise SpinSymmetryError(
            f"expected an operation or an index below {len(operations)}, not {operation!r}"
        )
    if not np.allclose(operation.lattice, operations.lattice):
        raise SpinSymmetryError("this operation refers to another cell than the input cell")
    images = orbits.permutations(operation.rotation[None], operation.translation[None])
    if images is None:
        raise SpinSymmetryError(f"{operation} does not map the sites onto one another")
    return images[0]


def all_permutations(orbits: SiteOrbits, operations: SpinOperations) -> IntArray:
    """Only the representatives and three steps are matched; the rest are their products."""
    sites = len(orbits.class_of)
    if len(operations) * sites > MAX_TABLE_ENTRIES:
        raise SizeLimitError(
            f"{len(operations):,} operations × {sites:,} sites is past the limit of "
            f"{MAX_TABLE_ENTRIES:,} entries; use get_site_permutation for those you need"
        )
    matched = orbits.permutations(
        np.concatenate([np.tile(INTEGER_IDENTITY, (3, 1, 1)), operations.coset_rotations]),
        np.concatenate([operations.step_translations, operations.coset_translations]),
    )
    if matched is None:
        raise SpinSymmetryError("the operations do not map the sites onto one another")
    table = matched[3:]
    for axis in (2, 1, 0):
        blocks = [table]
        for _ in range(1, operations.step_counts[axis]):
            blocks.append(matched[axis][blocks[-1]])
        table = np.concatenate(blocks)
    return table
