"""Every type with a given family group and number of spin translations."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations_with_replacement, product

import numpy as np

from pmg_spinspg.core.base.arrays import INTEGER_IDENTITY, IntArray
from pmg_spinspg.core.base.lattice import quotient_by
from pmg_spinspg.groups.types.key import BlochForm, bloch_form, key_of, standard_changes
from pmg_spinspg.groups.types.normalizer import short_changes
from pmg_spinspg.groups.types.representations import Representation, direct_sum, real_irreps
from pmg_spinspg.groups.types.settings import StandardGroup, change_between


def enumerate_types(
    group: StandardGroup, dimension: int, k_index: int
) -> Iterator[tuple[str, BlochForm]]:
    """The key and a representation of each type whose moments span so many dimensions."""
    irreps, stars, images = _irreps(group, k_index)
    seen = set()
    for sums in _sums([irrep.dimension for irrep in irreps], dimension):
        # Only to save time: a sum that a change of setting sends to an earlier one is no new type.
        weights = len(irreps) ** np.arange(sums.shape[1])
        for image in images:
            sums = sums[np.sort(image[sums], axis=1) @ weights >= np.sort(sums, axis=1) @ weights]
        for parts in sums.tolist():
            wavevectors = np.concatenate([k_index * INTEGER_IDENTITY, *(stars[i] for i in parts)])
            if quotient_by(wavevectors).size == k_index**2:
                form = bloch_form(direct_sum([irreps[part] for part in parts]), k_index)
                if (key := key_of(group, form, standard_changes(group, form)[1])) not in seen:
                    seen.add(key)
                    yield key, form


def _sums(dimensions: list[int], total: int) -> Iterator[IntArray]:
    """The ways to add irreps up to a dimension, as one array for each number of terms."""
    lines, planes, whole = ([i for i, d in enumerate(dimensions) if d == n] for n in (1, 2, total))
    ways: list[list[tuple[int, ...]]] = [[(index,) for index in whole]]
    if total > 1:
        ways.append(list(combinations_with_replacement(lines, total)))
    if total == 3:
        ways.append(list(product(planes, lines)))
    return (np.array(way) for way in ways if way)


@lru_cache(maxsize=8)
def _irreps(
    group: StandardGroup, period: int
) -> tuple[list[Representation], list[IntArray], IntArray]:
    """The irreps whose k are multiples of 1/period, their k, and how the normalizer moves them."""
    cells = quotient_by(period * INTEGER_IDENTITY)
    irreps = real_irreps(group.rotations, group.translations, cells)
    forms = [bloch_form(irrep, period) for irrep in irreps]
    unchanged = change_between(group, group, INTEGER_IDENTITY, np.zeros(3))
    places = {
        (form.denominator, form.character.codes(unchanged).tobytes()): place
        for place, form in enumerate(forms)
    }
    images = [
        [
            places[form.denominator, code.tobytes()]
            for code in form.character.codes(short_changes(group))
        ]
        for form in forms
    ]
    stars = [form.wavevectors * (period // form.denominator) for form in forms]
    return irreps, stars, np.unique(np.array(images).T, axis=0)
