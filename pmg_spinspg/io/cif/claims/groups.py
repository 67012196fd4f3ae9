"""The group that a block names, against the operations that it lists."""

import re
from bisect import bisect_left
from functools import cache, lru_cache
from typing import NamedTuple

import moyopy
import numpy as np

from pmg_spinspg.adapters.site_list import SiteList
from pmg_spinspg.core.base.arrays import rounded
from pmg_spinspg.core.base.cell import numbered_types
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.identify import space_group_number, space_group_symbol
from pmg_spinspg.io.base.text import excerpt, warn
from pmg_spinspg.io.cif.operations import Operations
from pmg_spinspg.io.cif.syntax import Block, Value

_GROUP_KEY = re.compile(r"_(magnetic_|magn_)?(space_?group|symmetry)(?!\w*(symop|equiv|parent))")
_NAME_KEY = re.compile(
    r"name|number|hall|symbol|h-m|bns$|generator_xyz|centring_type|multiplicity|group$"
)
_NOT_A_NAME_KEY = re.compile(r"point_group|patterson|description|transform|wyckoff|_l0_|oriented")
_TRIVIAL_NAME = re.compile(r"|p|p?1(\.1){0,3}(\.[lp])?|c1[.^]1|p1\(.*|p1?1?1|\+?x,\+?y,\+?z")
_SETTING = re.compile(r":.*|\(.*|\s[hrsz]$|origin.*")
_CENTRINGS = {"a": 2, "b": 2, "c": 2, "i": 2, "r": 3, "f": 4}
# The last space group of each run whose point groups have one number of operations.
_ORDERS = {
    **{1: 1, 9: 2, 46: 4, 74: 8, 82: 4, 122: 8, 142: 16, 146: 3, 161: 6, 167: 12},
    **{174: 6, 190: 12, 194: 24, 199: 12, 220: 24, 230: 48},
}


class _Named(NamedTuple):
    """What a name demands. For a magnetic group, `number` is the first half of its BNS number."""

    number: int | None
    centrings: int = 1
    has_antitranslation: bool = False

    @property
    def rotations(self) -> int:
        # Any name but P1's stands for more than the identity.
        return 2 if self.number is None else next(n for k, n in _ORDERS.items() if self.number <= k)

    @property
    def operations(self) -> int:
        return self.rotations * self.centrings * (1 + self.has_antitranslation)


@lru_cache(maxsize=1024)
def _is_name_key(key: str) -> bool:
    return bool(_GROUP_KEY.match(key) and _NAME_KEY.search(key)) and not _NOT_A_NAME_KEY.search(key)


def stated_names(block: Block) -> list[tuple[str, Value]]:
    """Each key and value that names a group other than P1."""
    return [
        (key, value)
        for key in filter(_is_name_key, block.tables)
        for value in block.stated(key)[:2]
        if not _TRIVIAL_NAME.fullmatch(value.text.replace(" ", "").lower())
    ]


def check_names(block: Block, sites: SiteList, operations: Operations, is_magnetic: bool) -> None:
    """Refuse operations that are too few for the named group, as atoms would be lost.

    `is_magnetic` says that the operations are those of the magnetic order, and so may be fewer
    than the crystal's.
    """
    is_grey = (operations.is_unrotated & ~operations.is_translation)[operations.time_reversals < 0]
    names = stated_names(block)
    # A BNS number says all that the other magnetic names do, and needs no table of symbols.
    if any(key.endswith("number_bns") and _numbered(value.text) for key, value in names):
        names = [name for name in names if "magn" not in name[0] or name[0].endswith("number_bns")]
    for key, value in names:
        # Without its spaces, the grey group I4 1' would pass for I4_1'.
        text = value.text.strip()[:100].removesuffix("1'" if is_grey.any() else "")
        named = _named(key, text)
        if named is None or _are_enough(named, sites, operations):
            continue
        number, count = _symmetry_of_atoms(sites)
        has_the_group = number == named.number and not named.has_antitranslation
        is_complete = has_the_group or count >= named.operations
        problem = f"the group {excerpt(value.text)} has more operations than are listed"
        if is_magnetic and "magn" not in key and "spin" not in key:
            if not is_complete:
                warn(f"{block.locate(value)}: {problem}, and the atoms lack them; are some lost?")
        elif not is_complete:
            raise block.error(
                value, f"{problem}, and the atoms lack them; list them all, or remove the name"
            )
        elif number != named.number or sites.moments is not None:
            warn(f"{block.locate(value)}: {problem}; only the listed ones are applied")
        else:
            continue
        return


def _named(key: str, text: str) -> _Named | None:
    if "spin" in key:
        is_family = key.endswith("g0_number") and text.isascii() and text.isdigit()
        return _Named(int(text)) if is_family and 1 <= int(text) <= 230 else None
    if "number" in key and "_og" not in key:
        return _numbered(text)
    if not re.search("name|h-m|hall|symbol|bns", key) or "schoenflies" in key or "_og" in key:
        return _Named(None)
    if "hall" in key:
        number = _names().get("hall " + " ".join(text.lower().split()))
        return _Named(number, _CENTRINGS.get(text.lstrip("-")[:1].lower(), 1))
    symbol = _SETTING.sub("", text.lower())
    if is_type_four := "magn" in key and re.match(r"[a-z]\s*_[a-z]", symbol) is not None:
        symbol = re.sub(r"_[a-z]", "", symbol)
    symbol = re.sub(r"\.1'.*|[\s_']", "", symbol)
    return _Named(_names().get(symbol), _CENTRINGS.get(symbol[:1], 1), is_type_four)


@lru_cache(maxsize=2048)
def _numbered(text: str) -> _Named | None:
    match = re.fullmatch(r"([0-9]{1,3})(?:\.([0-9]{1,3}))?(?::.*)?", text)
    if match is None or not 1 <= (number := int(match[1])) <= 230:
        return None
    centrings = _CENTRINGS.get(space_group_symbol(number)[0].lower(), 1)
    if match[2] is None:
        return _Named(number, centrings)

    def bns_number(uni_number: int) -> list[int]:
        return [
            int(part) for part in moyopy.MagneticSpaceGroupType(uni_number).bns_number.split(".")
        ]

    uni_number = 1 + bisect_left(range(1, 1651), [number, int(match[2])], key=bns_number)
    if bns_number(uni_number) != [number, int(match[2])]:
        return _Named(number, centrings)
    return _Named(number, centrings, moyopy.MagneticSpaceGroupType(uni_number).construct_type == 4)


@cache
def _names() -> dict[str, int]:
    """The number for each symbol of each setting, in lower case and without spaces."""
    names = {}
    for entry in map(moyopy.HallSymbolEntry, range(1, 531)):
        names["hall " + entry.hall_symbol.lower()] = entry.number
        spellings = [entry.hm_short, entry.hm_full]
        if entry.number < 16:
            spellings.append(" ".join(part for part in entry.hm_full.split() if part != "1"))
        if entry.number > 199:
            spellings.append(entry.hm_short.replace("-3", "3"))
        if 15 < entry.number < 75:
            short = re.sub(r"2(_1)?/", "", entry.hm_full)
            spellings += [short.replace("e", glide) for glide in "abce"]
        for spelling in spellings:
            names.setdefault(re.sub(r"[ _]", "", spelling.lower()), entry.number)
    return names


def _are_enough(named: _Named, sites: SiteList, operations: Operations) -> bool:
    unrotated = operations.is_unrotated
    if len(operations) < named.rotations * np.count_nonzero(unrotated):
        # A name that is not in the table may be that of a group of translations alone.
        return named.number is None and len(operations) > 1
    signs = operations.time_reversals[operations.is_translation]
    if named.has_antitranslation and not (signs < 0).any():
        return False
    if named.centrings == 1 or named.number is None or (signs > 0).any():
        return True
    # The centring is lost, unless the cell is a primitive one of the centred lattice.
    is_unitary = (operations.time_reversals > 0) | (not len(signs))
    rotations, firsts = np.unique(rounded(operations.rotations[is_unitary]), True, axis=0)
    translations = operations.translations[is_unitary][firsts]
    try:
        return space_group_number(sites.lattice, rotations, translations) == named.number
    except SpinSymmetryError:
        return False


def _symmetry_of_atoms(sites: SiteList) -> tuple[int, int]:
    """The space group of the sites without their moments, and its operations in this cell."""
    types = numbered_types([frozenset(site) for site in sites.occupants]).tolist()
    try:
        cell = moyopy.Cell(sites.lattice.tolist(), sites.positions.tolist(), types)
        found = moyopy.MoyoDataset(cell, symprec=0.05) if len(sites) <= 2000 else None
    except ValueError:
        found = None
    # A crystal that cannot be judged gets the benefit of the doubt, which leaves a warning.
    return (0, 10**9) if found is None else (found.number, len(found.operations))
