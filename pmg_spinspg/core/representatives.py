"""One spin operation for each rotation of the family space group."""

import math
from dataclasses import dataclass
from itertools import islice

import numpy as np

from pmg_spinspg.core.base.arrays import BoolArray, FloatArray, IntArray
from pmg_spinspg.core.base.backends import SpaceGroupTable
from pmg_spinspg.core.base.images import images_agree
from pmg_spinspg.core.base.lattice import is_closed
from pmg_spinspg.core.base.procrustes import EXACT, PermutationAction, around, make_exact
from pmg_spinspg.core.base.tolerance import NotAGroupError
from pmg_spinspg.core.large_cells.grid import matching_shifts
from pmg_spinspg.core.spin_only import SpinSpace
from pmg_spinspg.core.translations import DENSE_PAIRS, SpinTranslations


@dataclass(frozen=True)
class SiteImages:
    """How the table's operations move the magnetic sites of the nonmagnetic primitive cell."""

    sites: IntArray  # (operations, sites)
    offsets: IntArray  # (operations, sites, 3): the cell in which each lands


@dataclass(frozen=True)
class Representatives:
    """Identity first. Times the spin translations they form a group, and their W are exact."""

    indices: IntArray  # into the table
    shifts: IntArray  # (n, 3) lattice vectors added to the table's translations
    spin_rotations: FloatArray
    components: FloatArray  # (cells of T_D, sites, d): moments that the whole group keeps exactly
    nearest_miss: float  # of the candidates that fail; 0 if that is not known


def find_representatives(
    table: SpaceGroupTable,
    images: SiteImages,
    translations: SpinTranslations,
    space: SpinSpace,
    tolerance: float,
) -> Representatives:
    """Search in the magnetic primitive cell, so that the input cell cannot hide a rotation."""
    family, primitive = translations.family, translations.primitive
    components = translations.components
    if primitive is not translations.cells:
        components = components[translations.cells.index(primitive.vectors)]
    candidates = _candidates(table, images, translations, components, tolerance)
    indices, shifts, permutations, unsifted = candidates

    rotations, misses = PermutationAction(permutations).misses(components)
    worst = misses.max(axis=1)
    passed = worst < tolerance**2
    largest, nearest_miss = around(worst, tolerance)
    exact = largest * permutations.shape[1] ** 0.5 < min(EXACT * space.weakest, tolerance / 100)
    if largest + 2 * translations.spread >= tolerance:
        exact = False
        lifted = space.lifted(rotations[passed])
        passed[passed] = _keep_measured(translations, permutations[passed], lifted, tolerance)
        nearest_miss = math.sqrt(worst[~passed].min(initial=math.inf))
    if nearest_miss < math.inf:
        indices, shifts, rotations = indices[passed], shifts[passed], rotations[passed]
    if not passed[0] or (family.size > 1 and (indices[1:] == indices[:-1]).any()):
        raise NotAGroupError("two operations differ by a translation that fails")

    # Products of operations that hold exactly hold too, so only noisy ones need checking.
    if not exact:
        _require_closed(table, indices, shifts, translations)
        permutations = permutations[passed]
        action = PermutationAction(permutations)
        components, rotations = make_exact(action, components, rotations, space.weakest)
        if not _keep_measured(translations, permutations, space.lifted(rotations), tolerance).all():
            raise NotAGroupError("an exact spin rotation misses the tolerance")
    miss = nearest_miss if unsifted else 0.0
    return Representatives(indices, shifts, space.lifted(rotations), components, miss)


def _candidates(
    table: SpaceGroupTable,
    images: SiteImages,
    translations: SpinTranslations,
    components: FloatArray,
    tolerance: float,
) -> tuple[IntArray, IntArray, IntArray, bool]:
    """Table indices, shifts and site permutations of the operations that are worth fitting.

    The flag says that they were chosen without a look at the moments.
    """
    family, primitive = translations.family, translations.primitive
    if primitive.size == 1:
        count = len(images.sites)
        return np.arange(count), np.zeros((count, 3), dtype=np.int64), images.sites, True

    compatible = primitive.is_kept_by(table.rotations)
    if 1 < family.size < primitive.size:
        compatible &= family.is_kept_by(table.rotations)
    indices = compatible.nonzero()[0]
    count = components.shape[1]
    rotated = primitive.index(primitive.vectors @ table.rotations[indices].swapaxes(1, 2))
    cells = primitive.add(rotated[:, :, None], primitive.index(images.offsets[indices])[:, None])
    sites = images.sites[indices][:, None]
    if family.size == 1:
        shifts = np.zeros((len(indices), 3), dtype=np.int64)
        return indices, shifts, (cells * count + sites).reshape(len(indices), -1), True

    steps = primitive.index(family.vectors)
    if dense := family.size * cells.size <= 4 * DENSE_PAIRS:
        which, step = np.divmod(np.arange(len(indices) * family.size), family.size)
        shifts, steps = family.vectors[step], steps[step]
    else:
        pairs = [(0, 0)]
        for row in range(1, len(indices)):
            source = np.empty_like(components)
            source[cells[row], sites[row]] = components
            untried = np.zeros(primitive.size, dtype=bool)
            untried[steps] = True
            # A second match already shows that there is no group at this tolerance.
            found = islice(matching_shifts(primitive, source, components, untried, tolerance), 2)
            pairs += [(row, shift) for shift in found]
        which, steps = np.array(pairs).T
        shifts = primitive.vectors[steps]
    permutations = primitive.add(cells[which], steps[:, None, None]) * count + sites[which]
    return indices[which], shifts, permutations.reshape(len(which), -1), dense


def _require_closed(
    table: SpaceGroupTable, indices: IntArray, shifts: IntArray, translations: SpinTranslations
) -> None:
    place = np.full(len(table.rotations), -1)
    place[indices] = np.arange(len(indices))
    products = place[table.products[indices[:, None], indices]]
    vectors = table.translations[indices] + shifts
    if not is_closed(table.rotations[indices], vectors, products, translations.family):
        raise NotAGroupError("the operations are not closed")


def _keep_measured(
    translations: SpinTranslations,
    permutations: IntArray,
    spin_rotations: FloatArray,
    tolerance: float,
) -> BoolArray:
    """Whether all the operations of each coset keep the input's own moments."""
    family, primitive, image_sets = translations.family, translations.primitive, translations.images
    count = image_sets.shape[1]
    starts = (primitive.index(family.vectors)[:, None] * count + np.arange(count)).ravel()
    kept = []
    batch = max(1, 10 * DENSE_PAIRS // image_sets.size)
    for first in range(0, len(permutations), batch):
        cells, sites = np.divmod(permutations[first : first + batch, starts], count)
        vectors = primitive.vectors[cells]
        homes = family.index(vectors)
        carried = translations.spin_rotation_of(vectors - family.vectors[homes])
        targets = image_sets[homes, sites] @ carried.swapaxes(-1, -2)
        turned = spin_rotations[first : first + batch, None].swapaxes(-1, -2)
        sources = image_sets.reshape(targets.shape[1:]) @ turned
        shape = (-1, *targets.shape[2:])
        agree = images_agree(sources.reshape(shape), targets.reshape(shape), tolerance)
        kept.append(agree.reshape(len(cells), -1).all(axis=1))
    return np.concatenate(kept)
