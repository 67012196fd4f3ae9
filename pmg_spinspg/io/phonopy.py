"""The unit cell in phonopy's YAML files."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.contents import Contents, Moments
from pmg_spinspg.io.base.format import File, Format
from pmg_spinspg.io.base.text import excerpt

_SECTION = re.compile(r"^(\w++):.*+\n?(?>[-\s#].*+\n?)*+", re.MULTILINE)
_MAX_SECTIONS = 1000
# The rest, such as force constants, can be a thousand times larger.
_NEEDED = re.compile(
    r"phono3?py|physical_unit|calculator|length_unit|(unit|primitive)_cell|lattice|points|atoms"
)
_CALCULATORS_IN_BOHR = re.compile(
    r"abacus|abinit|dftbp|elk|exciting|fleur|pwscf|qe|qlm|siesta|turbomole|wien2k"
)


def _read(file: File) -> Contents:
    from pmg_spinspg.io.base.calculation import structure_of
    from pmg_spinspg.io.base.elements import occupant_named
    from pmg_spinspg.io.documents.bounded import load_yaml

    path = file.path
    text = _SECTION.sub(
        lambda part: part[0] if _NEEDED.fullmatch(part[1]) else "", file.text, _MAX_SECTIONS
    )
    document = _mapping(load_yaml(path, text))
    # A band or mesh file holds only the primitive cell, at its top level.
    place = next((key for key in ("unit_cell", "primitive_cell") if key in document), "")
    cell = _mapping(document.get(place, document))
    points = cell.get("points") or cell.get("atoms")
    if not isinstance(points, list):
        raise FileFormatError(f"{path}: this phonopy file holds no unit_cell with points")
    points = [_mapping(point) for point in points]
    elements = []
    for point in points:
        if "mixture" in point or "weight" in point:
            raise FileFormatError(f"{path}, mixture or weight: phonopy's mixed sites are not read")
        element, is_exact = occupant_named(str(point.get("symbol")))
        if element is None or not is_exact:
            raise FileFormatError(f"{path}, symbol: {excerpt(point.get('symbol'))} is no element")
        elements.append(element)
    lattice = _rows(path, "lattice", cell.get("lattice"), 3) * _length_unit(path, document)
    coordinates = [point.get("coordinates", point.get("position")) for point in points]
    structure = structure_of(
        path, lattice, elements, _rows(path, "coordinates", coordinates, len(points))
    )

    def initial() -> Moments | None:
        if any("magnetic_moment" in point for point in points):
            return Moments([point.get("magnetic_moment") for point in points], path.name)
        return _configured_moments(path, document, len(points)) if place == "unit_cell" else None

    return Contents(structure, initial, final_advice=": phonopy keeps only those that it was given")


def _mapping(node: Any) -> dict[str, Any]:
    return node if isinstance(node, dict) else {}


def _header(document: dict[str, Any]) -> dict[str, Any]:
    return _mapping(document.get("phonopy") or document.get("phono3py"))


def _rows(path: Path, name: str, rows: Any, count: int) -> np.ndarray:
    def is_triplet(row: Any) -> bool:
        is_list = isinstance(row, list) and len(row) == 3
        return is_list and all(type(value) in (int, float) and abs(value) < 1e9 for value in row)

    if not isinstance(rows, list) or len(rows) != count or not all(map(is_triplet, rows)):
        raise FileFormatError(f"{path}, {name}: should be {count} rows of three numbers")
    return np.array(rows, dtype=float)


def _length_unit(path: Path, document: dict[str, Any]) -> float:
    """phonopy keeps the cell in the unit of the program that calculates the forces."""
    from pmg_spinspg.io.base.calculation import BOHR

    calculator = str(_header(document).get("calculator") or document.get("calculator"))
    default = "au" if _CALCULATORS_IN_BOHR.fullmatch(calculator) else "angstrom"
    stated = _mapping(document.get("physical_unit")).get("length") or document.get("length_unit")
    unit = str(stated or default).lower()
    if unit not in ("angstrom", "au", "bohr"):
        raise FileFormatError(f"{path}, length: the unit {excerpt(unit)} is not read")
    return 1.0 if unit == "angstrom" else BOHR


def _configured_moments(path: Path, document: dict[str, Any], count: int) -> Moments | None:
    """Older versions keep the moments only among the settings."""
    from pmg_spinspg.io.vasp.incar import listed_moments

    setting = _mapping(_header(document).get("configuration")).get("magmom")
    return (
        None if setting is None else Moments(listed_moments(path, str(setting), count), path.name)
    )


FORMATS = (
    Format(
        _read,
        sign=r"^(phono3?py|unit_cell):[ \t]*+\n|^lattice:\n(?:-.*+\n){3}(points|atoms):\n- symbol",
        listed_if_signed=r"phono3?py.*\.yaml",
    ),
)
