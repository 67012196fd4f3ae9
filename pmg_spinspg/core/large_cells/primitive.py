"""The space group of a primitive cell that is too large for the backends' quadratic search."""

import numpy as np

from pmg_spinspg.core.base.arrays import INTEGER_IDENTITY, IntArray, squared_norms
from pmg_spinspg.core.base.backends import Backend, SpaceGroupTable, StandardCell
from pmg_spinspg.core.base.lattice import multiplication_table, rotations_in_sublattice
from pmg_spinspg.core.base.tolerance import NotAGroupError
from pmg_spinspg.core.large_cells.folding import FoldedCell
from pmg_spinspg.core.large_cells.spatial_match import OperationMatcher


def search_large_primitive(
    cell: FoldedCell, symprec: float, angle: float | None, backend: Backend
) -> StandardCell:
    """The backend finds only the lattice's rotations; a few generators are matched to the sites."""
    bare = backend(cell.lattice, np.zeros((1, 3)), np.zeros(1, dtype=np.int64), symprec, angle)
    inverse = np.linalg.inv(bare.supercell)
    holohedry = rotations_in_sublattice(bare.table.rotations, bare.supercell, inverse)
    permutations = _permutations(cell, holohedry, symprec)
    indices = sorted(permutations)

    positions = cell.positions
    translations, correction = np.zeros((len(indices), 3)), np.zeros_like(positions)
    for row, index in enumerate(indices):
        rotation, images = holohedry[index], permutations[index]
        steps = positions[images] - positions @ rotation.T
        steps -= np.rint(steps - steps[0])
        translations[row] = steps.mean(axis=0)
        misses = steps - translations[row]
        if squared_norms(misses @ cell.lattice).max() >= symprec**2:
            raise NotAGroupError("a product of operations moves a site too far")
        correction[images] -= misses
    return StandardCell(
        SpaceGroupTable(holohedry[indices], translations),
        positions + correction / len(indices),
        INTEGER_IDENTITY,
        np.zeros(3),
        np.arange(len(positions)),
        bare.symprec,
    )


def _permutations(cell: FoldedCell, holohedry: IntArray, symprec: float) -> dict[int, IntArray]:
    """The site permutation of each of the lattice's rotations that the crystal keeps."""
    matcher = OperationMatcher(cell.lattice, cell.positions, cell.types, symprec)
    products = multiplication_table(holohedry).tolist()
    anywhere = np.ones(len(cell.types), dtype=bool)
    group = {0: np.arange(len(cell.types))}
    generators: list[int] = []
    failed: list[int] = []
    powers = [_powers(index, products) for index in range(len(holohedry))]
    # Low orders first: a rotation fails if one of its powers has.
    for index in sorted(range(len(holohedry)), key=lambda index: len(powers[index])):
        implied = (products[power][member] for power in powers[index] for member in group)
        if index in group or any(product in failed for product in implied):
            continue
        if (found := next(matcher.matches(holohedry[index], anywhere), None)) is None:
            failed.append(index)
            continue
        group[index] = found[1]
        generators.append(index)
        _close(group, generators, products)
    return group


def _powers(index: int, products: list[list[int]]) -> list[int]:
    powers = [index]
    while powers[-1]:
        powers.append(products[index][powers[-1]])
    return powers


def _close(group: dict[int, IntArray], generators: list[int], products: list[list[int]]) -> None:
    pending = list(group)
    for member in pending:
        for generator in generators:
            product, images = products[generator][member], group[generator][group[member]]
            if product not in group:
                group[product] = images
                pending.append(product)
            elif (group[product] != images).any():
                raise NotAGroupError("two operations differ by a translation that fails")
