"""From the listed atoms and the operations to every site of the cell."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pmg_spinspg.adapters.site_list import Occupant, SiteList
from pmg_spinspg.core.base.arrays import wrapped
from pmg_spinspg.core.base.matching import closest_pair_within
from pmg_spinspg.errors import SizeLimitError
from pmg_spinspg.io.base.text import check_site_count, excerpt, warn
from pmg_spinspg.io.cif.atoms import OCCUPANCY_SLACK, ListedAtoms
from pmg_spinspg.io.cif.operations import Array, Operations, grid_keys
from pmg_spinspg.io.cif.syntax import Block

MAX_IMAGES = 5_000_000
# Å. Positions this close are one site.
SAME_SITE = 0.02
# Å. Images of an atom that fills over half of its site cannot be a split position, so they are
# one site from further apart: 0.333 for 1/3 is this far off in a large cell.
SAME_FULL_SITE = 0.25
# μB. Rounded components break a site's symmetry by less than this.
SAME_MOMENT = 0.05

_NEIGHBOURS = 8

Indices = NDArray[np.intp]


def expand_sites(
    block: Block,
    lattice: Array,
    atoms: ListedAtoms,
    moments: Array | None,
    operations: Operations,
) -> SiteList:
    """The whole cell, in the order of the listed atoms. Empty positions are left out."""
    present = np.flatnonzero(atoms.occupancies > 1e-8)
    if not len(present):
        raise block.error(atoms.labels[0], "every occupancy is zero")
    if len(present) * len(operations) > MAX_IMAGES:
        raise SizeLimitError(
            f"{block.path}: {len(present):,} atoms times {len(operations):,} operations "
            f"are more than the limit of {MAX_IMAGES:,}"
        )
    centres, stabilizers = _special_positions(block, lattice, atoms, present, operations)
    check_site_count(block.path, int((len(operations) // stabilizers.sum(axis=1)).sum()))
    images = wrapped(images_of(centres, operations)).reshape(-1, 3)
    site_of_image = coincidences(images, lattice)

    # An occupant is one listed atom on one site, however many operations take it there.
    atom_of_image = np.repeat(np.arange(len(present)), len(operations))
    _, first_images = np.unique(site_of_image * len(present) + atom_of_image, return_index=True)
    sites, rows = site_of_image[first_images], atom_of_image[first_images]
    starts = np.flatnonzero(np.diff(sites, prepend=-1))
    _check_multiplicities(block, atoms, present, np.bincount(rows), len(operations))

    vectors = np.zeros((len(rows), 3))
    if moments is not None:
        allowed = _allowed_moments(block, atoms, present, moments[present], stabilizers, operations)
        turns = operations.spin_rotations[first_images % len(operations)]
        vectors = np.einsum("nij,nj->ni", turns, allowed[rows])
    weights = atoms.occupancies[present[rows]]
    totals = np.add.reduceat(weights, starts)
    means = np.add.reduceat(weights[:, None] * vectors, starts) / totals[:, None]

    known: dict[tuple[int, ...], tuple[tuple[Occupant, ...], str]] = {}
    owners, bounds = present[rows].tolist(), [*starts.tolist(), len(rows)]
    occupants, labels = [], []
    for start, stop in pairwise(bounds):
        sharers = tuple(owners[start:stop])
        if sharers not in known:
            main = max(sharers, key=lambda index: atoms.occupancies[index])
            site = _occupants(block, atoms, sharers, vectors[start:stop])
            known[sharers] = site, atoms.labels[main].text
        occupants.append(known[sharers][0])
        labels.append(known[sharers][1])
    site_moments = None if moments is None else np.round(means, 12) + 0.0
    return SiteList(lattice, images[first_images[starts]], occupants, labels, site_moments)


def images_of(positions: Array, operations: Operations) -> Array:
    """Shape (positions, operations, 3)."""
    turned = positions @ operations.rotations.reshape(-1, 3).T
    return turned.reshape(len(positions), -1, 3) + operations.translations


def _special_positions(
    block: Block, lattice: Array, atoms: ListedAtoms, present: Indices, operations: Operations
) -> tuple[Array, NDArray[np.bool_]]:
    """Each atom moved to the mean of its nearby images, and the operations that fix it."""
    centres = atoms.positions[present]
    reach = np.where(atoms.occupancies[present] > 0.5 + OCCUPANCY_SLACK, SAME_FULL_SITE, SAME_SITE)
    # Moving towards a special position can bring further images within reach.
    for _ in range(6):
        steps = images_of(centres, operations) - centres[:, None]
        steps -= np.round(steps)
        distances = np.linalg.norm(steps @ lattice, axis=2)
        stabilizers = distances < reach[:, None]
        if not stabilizers.any(axis=1).all():
            raise block.error(atoms.labels[0], "the operations lack the identity")
        if distances[stabilizers].max() < 1e-9:
            break
        centres = centres + (steps * stabilizers[..., None]).sum(1) / stabilizers.sum(1)[:, None]
    shifts = np.linalg.norm((centres - atoms.positions[present]) @ lattice, axis=1)
    for row in np.flatnonzero(shifts > SAME_SITE)[:10]:
        label = atoms.labels[present[row]]
        warn(
            f"{block.locate(label)}: {excerpt(label.text)} overlaps its own images, and is moved "
            f"by {shifts[row]:.3f} Å onto the special position"
        )
    return centres, stabilizers


def _check_multiplicities(
    block: Block, atoms: ListedAtoms, present: Indices, found: Indices, operations: int
) -> None:
    stated = atoms.multiplicities[present]
    # SHELXL gives the order of the site's symmetry under the same tag.
    for row in np.flatnonzero((stated > found) & (stated * found != operations))[:1]:
        label = atoms.labels[present[row]]
        warn(
            f"{block.locate(label)}: {excerpt(label.text)} has the multiplicity {stated[row]:g}, "
            f"but the listed operations give {found[row]}; are some missing?"
        )


def coincidences(positions: Array, lattice: Array) -> Indices:
    """For each position, the index of the first one on the same site."""
    _, firsts, inverse = np.unique(grid_keys(positions, 20), return_index=True, return_inverse=True)
    distinct = positions[firsts]
    if closest_pair_within(lattice, distinct, SAME_SITE) is None:
        return firsts[inverse]
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    # The tree needs a rectangular box, so it only proposes pairs, which the true metric judges.
    lengths = np.linalg.norm(lattice, axis=1)
    radius = SAME_SITE * np.linalg.norm(np.linalg.inv(lattice) * lengths, 2)
    tree = KDTree(distinct * lengths % lengths, boxsize=lengths)
    _, found = tree.query(tree.data, k=_NEIGHBOURS, distance_upper_bound=radius)
    left, column = np.nonzero(found < len(distinct))
    right = found[left, column]
    steps = distinct[left] - distinct[right]
    close = np.linalg.norm((steps - np.round(steps)) @ lattice, axis=1) < SAME_SITE
    graph = coo_array((np.ones(close.sum()), (left[close], right[close])), (len(distinct),) * 2)
    count, cluster = connected_components(graph, directed=False)
    earliest = np.full(count, len(positions))
    np.minimum.at(earliest, cluster, firsts)
    return earliest[cluster][inverse]


def _allowed_moments(
    block: Block,
    atoms: ListedAtoms,
    present: Indices,
    moments: Array,
    stabilizers: NDArray[np.bool_],
    operations: Operations,
) -> Array:
    """Moments with their rounding averaged out. One that breaks its site symmetry is kept."""
    projectors = (stabilizers @ operations.spin_rotations.reshape(-1, 9)).reshape(-1, 3, 3)
    allowed = np.einsum("nij,nj->ni", projectors, moments) / stabilizers.sum(axis=1)[:, None]
    forbidden = np.linalg.norm(allowed - moments, axis=1)
    # The relative bound keeps a small moment from being averaged away.
    broken = forbidden > np.minimum(SAME_MOMENT, 0.5 * np.linalg.norm(moments, axis=1))
    for row in np.flatnonzero(broken)[:10]:
        label = atoms.labels[present[row]]
        warn(
            f"{block.locate(label)}: the moment of {excerpt(label.text)} contradicts its site "
            f"symmetry by {forbidden[row]:.3g} μB; it is kept as written"
        )
    return np.where(broken[:, None], moments, allowed)


def _occupants(
    block: Block, atoms: ListedAtoms, sharers: tuple[int, ...], moments: Array
) -> tuple[Occupant, ...]:
    """The occupancy of each element on the site that these listed atoms share."""
    amounts: dict[tuple[str, float], float] = defaultdict(float)
    for index in sharers:
        amounts[atoms.species[index]] += float(atoms.occupancies[index])
    total = sum(amounts.values())
    if total > 1 + OCCUPANCY_SLACK:
        label = atoms.labels[sharers[-1]]
        names = ", ".join(excerpt(atoms.labels[index].text) for index in sharers[:4])
        problem = f"the occupancies on the site of {names} add up to {total:.4g}"
        if np.ptp(moments, axis=0).max() > SAME_MOMENT and len(amounts) == 1:
            raise block.error(label, f"{problem}, with different moments")
        warn(f"{block.locate(label)}: {problem}; they are scaled to 1")
    # Rounding lets 0.1 + 0.2 equal 0.3.
    return tuple(
        Occupant(*species, round(amount / max(total, 1.0), 10))
        for species, amount in amounts.items()
    )
