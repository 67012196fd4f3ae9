"""The operation that each slot of a short Hermann–Mauguin symbol stands for."""

from fractions import Fraction
from functools import cache
from typing import NamedTuple

import moyopy
import numpy as np

from pmg_spinspg.core.base.arrays import IntArray, rounded
from pmg_spinspg.groups.types.settings import StandardGroup

# For the last number of each crystal system, the direction of each position of the symbol.
_DIRECTIONS = {
    2: [(0, 0, 1)],
    15: [(0, 1, 0)],
    74: [(1, 0, 0), (0, 1, 0), (0, 0, 1)],
    142: [(0, 0, 1), (1, 0, 0), (1, 1, 0)],
    194: [(0, 0, 1), (1, 0, 0), (2, 1, 0)],
    230: [(1, 0, 0), (1, 1, 1), (1, 1, 0)],
}
# In a centred cell a slot's rotation comes with several translations in [0, 1). Published symbols
# mean the least of them, but in these groups, where each digit is the place of a slot's own.
_LATER_TRANSLATIONS = {
    **{24: "101", 39: "110", 41: "110", 45: "110", 46: "110", 68: "101", 72: "110", 73: "101"},
    **{88: "11", 98: "001", 109: "010", 110: "010", 122: "011", 141: "0101", 142: "0101"},
    **{199: "10", 206: "10", 210: "102", 214: "001", 219: "303", 220: "100", 226: "003"},
    **{227: "201", 228: "301", 230: "100"},
}
_TRACES = {1: 3, 2: -1, 3: 0, 4: 1, 6: 2}


class Slot(NamedTuple):
    text: str  # such as 4_{2}/
    rotation: IntArray  # in the conventional cell
    translation: tuple[Fraction, ...]
    coset: int  # the same operation, as a representative and a primitive lattice vector
    carry: IntArray


def slot_texts(number: int) -> list[tuple[str, int]]:
    """Each slot as it is written, and its position in the symbol."""
    texts = []
    for position, word in enumerate(moyopy.SpaceGroupType(number).hm_short.split()[1:]):
        axis, slash, plane = word.partition("/")
        fold, _, screw = axis.partition("_")
        texts.append((f"{fold}_{{{screw}}}{slash}" if screw else fold + slash, position))
        texts += [(plane, position)] if plane else []
    return texts


@cache
def slots_of(group: StandardGroup) -> list[Slot]:
    directions = next(found for last, found in _DIRECTIONS.items() if group.number <= last)
    rotations = rounded(group.to_conventional @ group.rotations @ group.conventional)
    signs = rounded(np.linalg.det(rotations))
    proper = rotations * signs[:, None, None]
    traces = proper.trace(0, 1, 2)
    points = rounded(12 * np.array([(0, 0, 0), *group.centrings], dtype=float))
    places = _LATER_TRANSLATIONS.get(group.number, "0000")
    slots = []
    for (text, position), place in zip(slot_texts(group.number), places, strict=False):
        x, y, z = axis = directions[position]
        fold = 2 if text[0].isalpha() else int(text.lstrip("-")[0])
        sign = -1 if text[0].isalpha() or text[0] == "-" else 1
        fits = (proper @ axis == axis).all(axis=1) & (traces == _TRACES[fold]) & (signs == sign)
        # Of a rotation and its inverse, the slot means the anticlockwise one.
        senses = proper @ (1, 3, 7) @ (7 * y - 3 * z, z - 7 * x, 3 * x - y)
        coset = int(np.where(fits, senses, -np.inf).argmax())
        twelfths = rounded(12 * group.to_conventional @ group.translations[coset])
        chosen = sorted(((twelfths + points) % 12).tolist())[int(place)]
        carry = rounded(group.conventional @ chosen / 12 - group.translations[coset])
        translation = tuple(Fraction(part, 12) for part in chosen)
        slots.append(Slot(text, rotations[coset], translation, coset, carry))
    return slots
