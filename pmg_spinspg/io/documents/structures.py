"""Structures stored as JSON or YAML by pymatgen, ASE, jobflow or atomate2.

monty's decoder imports and calls whatever a file names. Here the file is only ever data.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pymatgen.core import Lattice, PeriodicSite, Structure

from pmg_spinspg.adapters.structure import StructureSource
from pmg_spinspg.errors import FileFormatError, SpinSymmetryError
from pmg_spinspg.io.base.contents import Contents, Moments, stored
from pmg_spinspg.io.base.expressions import fortran_number
from pmg_spinspg.io.base.format import File
from pmg_spinspg.io.base.text import check_site_count, excerpt, foreign_reader, warn
from pmg_spinspg.io.documents.bounded import Allowance, load_json, load_yaml
from pmg_spinspg.io.documents.tasks import calculated_moments, field_of
from pmg_spinspg.io.vasp.incar import saxis_rotation

if TYPE_CHECKING:
    from ase import Atoms

# Where a document that holds several structures keeps its result.
_RESULT_PLACES = [
    f"{wrapper}{place}"
    for wrapper in ("", "output.")
    for place in ("structure", "final_structure", "output.structure", "atoms", "output.atoms")
]


def json_contents(file: File) -> Contents:
    if not file.head.strip():
        _ = file.text  # Refuses a binary or empty file.
    path, data, allowance = file.path, file.data, Allowance(file.path)
    with foreign_reader(path, "JSON"):
        document = load_json(path, data, partial(_decoded, allowance), allowance)
    return _document_contents(path, document)


def yaml_contents(file: File) -> Contents:
    path, text = file.path, file.text
    with foreign_reader(path, "YAML"):
        document = load_yaml(path, text, partial(_decoded, Allowance(path)))
    return _document_contents(path, document)


def _decoded(allowance: Allowance, entry: dict[str, Any]) -> Any:
    """What monty or ASE stored as this object, as plain data."""
    if "__ndarray__" in entry:
        shape, _, values = entry["__ndarray__"]
        array = np.array(values, dtype=object).reshape(shape if len(values) else 0)
        allowance.spend(0, int(np.cumprod(array.shape[:-1]).sum()))
        return array.tolist()
    if entry.get("@module") == "numpy" and "data" in entry:
        return entry["data"]
    if entry.get("@class") == "Magmom":
        return _global_moment(entry["moment"], entry.get("saxis", [0, 0, 1]))
    if entry.get("@class") == "MSONAtoms":
        inner = entry["atoms_json"].encode()
        return load_json(allowance.path, inner, partial(_decoded, allowance), allowance)
    return {key: value for key, value in entry.items() if not key.startswith("@")}


def _global_moment(moment: Any, saxis: list[float]) -> list[float]:
    return (saxis_rotation(saxis) @ ([0, 0, moment] if np.ndim(moment) == 0 else moment)).tolist()


def _structures(node: Any, place: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    if isinstance(node, dict) and (
        {"lattice", "sites"} <= node.keys() or {"numbers", "positions"} <= node.keys()
    ):
        yield place, node
    elif isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            if isinstance(child, dict | list) and child:
                yield from _structures(child, _within(place, key))


def _within(place: str, key: object) -> str:
    """The dotted path to a child, cut so that long keys cost no more than short ones."""
    name = str(key)[:100]
    return f"{place[-200:]}.{name}" if place else name


def _choose(path: Path, document: Any, found: dict[str, dict[str, Any]]) -> str:
    if not found:
        raise FileFormatError(f"{path}: holds no pymatgen Structure or ASE Atoms")
    if len(found) == 1 or _is_ase_database(document):
        return str(document["ids"][-1]) if len(found) > 1 else next(iter(found))
    results = [place for place in _RESULT_PLACES if place in found]
    if not results:
        places = ", ".join(excerpt(place) for place in list(found)[:5])
        raise FileFormatError(f"{path}: holds {len(found)} structures ({places}); save one alone")
    return next((place for place in results if _has_moments(found[place])), results[0])


def _is_ase_database(document: Any) -> bool:
    return isinstance(document, dict) and "ids" in document


def _has_moments(entry: dict[str, Any]) -> bool:
    holders = [site.get("properties") or {} for site in entry.get("sites", [])] or [entry]
    return any("magmom" in key for holder in holders for key in holder)


def _document_contents(path: Path, document: Any) -> Contents:
    with foreign_reader(path, "a stored structure"):
        found = dict(_structures(document))
        place = _choose(path, document, found)
        try:
            contents = _entry_contents(path, document, place, found[place])
        except SpinSymmetryError:
            raise
        except (AttributeError, LookupError, TypeError, ValueError):
            _refuse_quoted_numbers(path, found[place], place)
            for part, fault in _faults(found[place]):
                raise FileFormatError(f"{path}, {_within(place, part)}: {fault}") from None
            raise
    if len(found) > 1 and _is_ase_database(document):
        warn(f"{path}: holds several structures; the last is read")
    return contents


def _faults(entry: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Where a structure that could not be built is damaged, and how."""
    if "sites" not in entry:
        count = len(entry["numbers"]) if isinstance(entry["numbers"], list) else -1
        if not _has_shape(entry["numbers"], count):
            yield "numbers", "is not a list of atomic numbers"
        if not _has_shape(entry["positions"], count, 3):
            yield "positions", f"is not three numbers for each of the {count} atoms"
        return
    if not _has_shape(field_of(entry, "lattice", "matrix"), 3, 3):
        yield "lattice.matrix", "is not three rows of three numbers"
    if not isinstance(entry["sites"], list) or not entry["sites"]:
        yield "sites", "is not a list of sites"
    for index, site in enumerate(entry["sites"]):
        if not _has_shape(field_of(site, "abc"), 3):
            yield f"sites.{index}.abc", "is not three fractional coordinates"
        try:
            PeriodicSite.from_dict({"species": site["species"], "abc": [0] * 3}, Lattice.cubic(1))
        except (AttributeError, LookupError, TypeError, ValueError):
            yield (
                f"sites.{index}.species",
                "is not a list of elements whose occu adds up to at most 1",
            )


def _has_shape(value: Any, *shape: int) -> bool:
    if not shape:
        return isinstance(value, int | float)
    is_list = isinstance(value, list) and len(value) == shape[0]
    return is_list and all(_has_shape(item, *shape[1:]) for item in value)


def _refuse_quoted_numbers(path: Path, node: Any, place: str) -> None:
    if isinstance(node, str) and fortran_number(node.strip()) is not None:
        raise FileFormatError(f"{path}, {place}: the number {excerpt(node)} is saved as text")
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            if key not in ("label", "properties", "key_value_pairs", "info"):
                _refuse_quoted_numbers(path, child, _within(place, key))


def _entry_contents(path: Path, document: Any, place: str, entry: dict[str, Any]) -> Contents:
    name = path.name if not place or place.isdigit() else f"{path.name}: {place}"
    check_site_count(path, len(entry.get("sites") or entry.get("numbers") or []))
    if "sites" not in entry:
        return stored(atoms_of(entry), name, entry.get("initial_magmoms"), entry.get("magmoms"))
    structure = Structure.from_dict(entry)
    if structure.frac_coords.dtype.kind not in "fi":
        # Older pymatgen keeps coordinates that are text or null, where newer pymatgen fails.
        raise ValueError("the coordinates are not numbers")
    initial, final = (_site_values(structure, key) for key in ("magmom", "final_magmom"))
    task = _vasp_task(document) if place in _RESULT_PLACES else None
    if task is None or final is not None:
        return stored(structure, name, initial, final)

    def result() -> Moments:
        try:
            return Moments(calculated_moments(task, structure)[0], f"{name} (final)")
        except SpinSymmetryError as error:
            raise FileFormatError(f"{path}: {error}") from error

    return Contents(structure, result, result)


def _vasp_task(document: dict[str, Any]) -> dict[str, Any] | None:
    """The task document, which jobflow stores under `output`."""
    candidates = (document, document.get("output"))
    return next((c for c in candidates if isinstance(c, dict) and "calcs_reversed" in c), None)


def _site_values(structure: Structure, key: str) -> list[Any] | None:
    """As for a Structure in memory, a site without a value has its species' spin, or zero."""
    values = [site.properties.get(key) for site in structure]
    given = [value for value in values if value is not None]
    if len(given) in (0, len(values)):
        return given or None
    values = StructureSource(structure, use_tags=False).moments(final=key == "final_magmom")
    zero = [0.0] * 3 if isinstance(given[0], list) else 0.0
    return [zero if value is None else value for value in values]


def atoms_of(row: Any) -> "Atoms":
    """Atoms from the fields of an ASE database row, without moments, constraints or calculator."""
    from ase import Atoms

    cell = row.get("cell")
    return Atoms(
        numbers=row["numbers"],
        positions=row["positions"],
        cell=cell["array"] if isinstance(cell, dict) else cell,
        pbc=row.get("pbc"),
        tags=row.get("tags"),
    )
