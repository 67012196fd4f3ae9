"""The crystal of a calculation, whose program may treat atoms of one element differently."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from pymatgen.core import Composition, Structure

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.elements import Occupant
from pmg_spinspg.io.base.expressions import MAX_MAGNITUDE
from pmg_spinspg.io.base.text import check_site_count, excerpt, warn

BOHR = 0.529177210903  # in Å

# What a program was told of one atom, such as its pseudopotential. A missing number is zero.
Settings = Mapping[str, float | str]

# A Hubbard U that was calculated for each of two equivalent atoms differs by less, in eV.
_SAME_SETTING = 0.01
_MAX_VARIANTS = 200


def unit_axes(cos_bc: float, cos_ac: float, cos_ab: float) -> np.ndarray:
    """Unit vectors with a along x and b in the xy plane. They hold NaN if there are none."""
    with np.errstate(all="ignore"):
        sin_ab = np.sqrt(1 - cos_ab**2)
        y = (cos_bc - cos_ac * cos_ab) / sin_ab
        return np.array(
            [[1, 0, 0], [cos_ab, sin_ab, 0], [cos_ac, y, np.sqrt(1 - cos_ac**2 - y**2)]]
        )


def checked_cell(path: Path, lattice: ArrayLike) -> np.ndarray:
    cell = np.array(lattice, dtype=float)
    if not (np.abs(cell) <= MAX_MAGNITUDE).all():
        raise FileFormatError(f"{path}: the cell is too large, or its angles make no cell")
    if abs(np.linalg.det(cell)) < 1e-9:
        raise FileFormatError(f"{path}: the cell has no volume")
    return cell


def structure_of(
    path: Path,
    lattice: ArrayLike,
    elements: Sequence[Occupant],
    positions: ArrayLike,
    settings: Sequence[Settings] = (),
) -> Structure:
    """`positions` are fractional. Atoms of one element whose `settings` differ get `tags`."""
    check_site_count(path, len(elements))
    kinds = {element: Composition({element: 1}) for element in set(elements)}
    species = [kinds[element] for element in elements]
    structure = Structure(checked_cell(path, lattice), species, np.asarray(positions))
    if settings and any(tags := _tags(path, elements, settings)):
        structure.add_site_property("tags", tags)
    return structure


def _tags(path: Path, elements: Sequence[Occupant], settings: Sequence[Settings]) -> list[int]:
    variants: dict[Occupant, list[Settings]] = {}
    tags = []
    for element, own in zip(elements, settings, strict=True):
        known = variants.setdefault(element, [])
        alike = (i for i, other in enumerate(known) if other is own or not _differing(own, other))
        tags.append(next(alike, len(known)))
        if tags[-1] == len(known):
            known.append(own)
        if len(known) > _MAX_VARIANTS:
            raise FileFormatError(f"{path}: has over {_MAX_VARIANTS} kinds of {element.symbol}")
    for element, (first, *others) in variants.items():
        if names := sorted({name for other in others for name in _differing(first, other)}):
            warn(
                f"{path}: the {element.symbol} atoms differ in {excerpt(', '.join(names))}, so "
                f"they are tagged as {len(others) + 1} types that no symmetry may exchange"
            )
    return tags


def _differing(first: Settings, second: Settings) -> list[str]:
    values = ((name, first.get(name, 0.0), second.get(name, 0.0)) for name in {*first, *second})
    return [
        name
        for name, a, b in values
        if (a != b if isinstance(a, str) or isinstance(b, str) else abs(a - b) > _SAME_SETTING)
    ]
