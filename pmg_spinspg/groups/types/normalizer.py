"""The changes of setting that keep a standard space group and its handedness."""

from functools import cache, lru_cache
from itertools import permutations, product

import numpy as np

from pmg_spinspg.core.base.arrays import INTEGER_IDENTITY, FloatArray, IntArray, rounded
from pmg_spinspg.groups.types.oblique_bases import oblique_bases
from pmg_spinspg.groups.types.settings import GRID, Changes, StandardGroup

_LAST_MONOCLINIC = 15


def normalizer(
    group: StandardGroup,
    wavevectors: list[list[int]],
    denominator: int,
    lattice: FloatArray | None = None,
) -> Changes:
    """The changes among which a representation at these k-points finds its standard form.

    From orthorhombic upwards that is the whole proper affine normalizer, up to lattice vectors
    and shifts along polar axes. Below, it is infinite, and `oblique_bases` picks enough of it;
    given the rows of the `lattice`, it picks short bases.
    """
    if group.number > _LAST_MONOCLINIC or (denominator <= 2 and lattice is None):
        return short_changes(group)
    conventional = np.array(wavevectors) @ group.conventional % denominator
    if group.number > 2:
        conventional[:, 1] = 0
    spiral = conventional[(2 * conventional % denominator).any(axis=1)][:1].ravel()
    if not len(spiral) and lattice is None:
        return short_changes(group)
    rows = None if lattice is None else group.conventional.T @ lattice
    return _completed(group, oblique_bases(group.number > 2, spiral.tolist(), denominator, rows))


@cache
def short_changes(group: StandardGroup) -> Changes:
    """The part of the normalizer that is enough where every oblique k has only halves."""
    if group.number <= _LAST_MONOCLINIC:
        return _completed(group, oblique_bases(group.number > 2, [], 1, None))
    return _completed(group, lattice_rotations(hexagonal=143 <= group.number <= 194))


@cache
def lattice_rotations(hexagonal: bool) -> IntArray:
    """The proper rotations of a hexagonal lattice, or of a cubic one."""
    if hexagonal:
        sixfold = np.array([[1, -1, 0], [1, 0, 0], [0, 0, 1]])
        turns = np.array([np.linalg.matrix_power(sixfold, power) for power in range(6)])
        return np.concatenate([turns, turns @ np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])])
    signed = [
        INTEGER_IDENTITY[list(order)] * signs
        for order in permutations(range(3))
        for signs in product((1, -1), repeat=3)
    ]
    return np.array(signed)[np.linalg.det(signed) > 0]


def _completed(group: StandardGroup, conventional: IntArray) -> Changes:
    """Those of the conventional matrices that can keep the group, each with every origin shift."""
    cells = round(np.linalg.det(group.conventional))
    scaled = group.conventional @ conventional @ rounded(cells * group.to_conventional)
    linear = scaled[~(scaled % cells).any(axis=(1, 2))] // cells
    rotations, count = group.rotations, len(group.rotations)
    if group.number <= _LAST_MONOCLINIC:
        cosets = np.tile(np.arange(count), (len(linear), 1))
    else:
        cosets = group.coset_of(
            linear[:, None] @ rotations @ rounded(np.linalg.inv(linear))[:, None]
        )
        kept = cosets.min(axis=1) >= 0
        linear, cosets = linear[kept], cosets[kept]

    # The origin shift p solves (1 - R) p = t - P t' for every old operation (R, t).
    steps = rounded(GRID * group.translations)
    gaps = steps @ linear.swapaxes(1, 2) - steps[cosets]
    wanted = np.empty_like(gaps)
    wanted[np.arange(len(linear))[:, None], cosets] = -gaps % GRID
    solver, divisors, basis, free = _origin_equations(group)
    shifts = (wanted.reshape(len(linear), -1) @ solver.T // divisors @ basis)[:, None] + free
    moves = shifts[:, :, None] - np.einsum("ngij,nsj->nsgi", rotations[cosets], shifts)
    carries, misses = np.divmod(gaps[:, None] + moves, GRID)
    which, shift = np.nonzero(~misses.any(axis=(2, 3)))
    return Changes(linear[which], shifts[which, shift] / GRID, cosets[which], carries[which, shift])


@lru_cache(maxsize=230)
def _origin_equations(group: StandardGroup) -> tuple[IntArray, IntArray, IntArray, IntArray]:
    """The stacked matrices 1 - R, made diagonal by integer row and column operations.

    The results are the row operations, the diagonal, the column operations, and the solutions
    of the homogeneous equations. Polar directions, where the diagonal is 0, are left out.
    """
    size = 3 * len(group.rotations)
    table = np.zeros((size + 3, size + 3), dtype=np.int64)
    table[:size, :3] = (INTEGER_IDENTITY - group.rotations).reshape(size, 3)
    table[:size, 3:], table[size:, :3] = np.eye(size, dtype=np.int64), INTEGER_IDENTITY
    rank = 0
    while (rest := np.abs(table[rank:size, rank:3])).any():
        row, column = divmod(int(np.where(rest, rest, rest.max() + 1).argmin()), 3 - rank)
        table[[rank, rank + row]] = table[[rank + row, rank]]
        table[:, [rank, rank + column]] = table[:, [rank + column, rank]]
        pivot, below, right = table[rank, rank], slice(rank + 1, size), slice(rank + 1, 3)
        table[below] -= np.outer(table[below, rank] // pivot, table[rank])
        table[:, right] -= np.outer(table[:, rank], table[rank, right] // pivot)
        rank += not (table[below, rank].any() or table[rank, right].any())
    divisors, basis = table.diagonal()[:rank], table[size:, :rank].T
    multiples = list(product(*(range(abs(divisor)) for divisor in divisors)))
    free = np.array(multiples, dtype=np.int64).reshape(len(multiples), rank) * (GRID // divisors)
    return table[:rank, 3:], divisors, basis, free @ basis
