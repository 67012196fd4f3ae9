"""From a path to a structure with one set of moments. Readers are imported when first needed."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.contents import Contents, Moments
from pmg_spinspg.io.base.expressions import MAX_MAGNITUDE
from pmg_spinspg.io.base.text import excerpt, is_binary, read_bytes, text_of, warn
from pmg_spinspg.io.discover import bare_name, find_inputs

if TYPE_CHECKING:
    from ase import Atoms
    from pymatgen.core import Structure

__all__ = ["Loaded", "choose_moments", "find_inputs", "load"]

_CIF_NAME = re.compile(r".*\.(m|mag|s|spin)?cif")
_CIF_TEXT = re.compile(r"^[ \t]*+_(atom_site[._]fract_x|cell[._]length_a)\b", re.I | re.M)
_JSON_TEXT = re.compile(r'\s*+(\[\s*+)?\{\s*+"')
_VASP_NAME = re.compile(r".*(poscar|contcar|(?<![a-z])incar|outcar|vasprun\.xml).*|.*\.vasp")
_OUTCAR_NAME = re.compile(r"outcar(\.relax[0-9]+)?")
# `POSCAR.xyz` is not a POSCAR.
_OTHER_NAME = re.compile(r".*\.((ext)?xyz|traj|db|pwi|pwo|cell|xsf)")
_POSCAR_TEXT = re.compile(
    r".*+\n *+[-.0-9].*+\n(?:[-+.0-9eEdD \t]++\n){3}(?:.*+\n){1,3}?[ \t]*+(?i:direct|cart)"
)


@dataclass(frozen=True)
class Loaded:
    """A structure whose `magmom`, or initial moments, are the ones asked for, if it has any."""

    structure: "Structure | Atoms"
    moment_source: str


def load(path: str | os.PathLike[str], final: bool = False, geometry_only: bool = False) -> Loaded:
    """Read a file or a VASP folder.

    `geometry_only` is for a caller who brings the moments: the file's are then not looked for.
    """
    path = Path(path)
    contents = _contents(path, final)
    if geometry_only:
        return Loaded(contents.structure, "none")
    return choose_moments(path, contents, final)


def _contents(path: Path, final: bool) -> Contents:
    name = bare_name(path)
    # An OUTCAR may be too large to be read whole.
    if os.path.isdir(path) or _OUTCAR_NAME.fullmatch(name):
        return _vasp_contents(path, final)
    data = read_bytes(path)
    must_be_text = _CIF_NAME.fullmatch(name) or name.endswith((".json", ".mson", ".yaml", ".yml"))
    text = text_of(path, data) if must_be_text or not is_binary(data) else ""

    if _JSON_TEXT.match(text) or (name.endswith((".json", ".mson")) and not _CIF_TEXT.search(text)):
        from pmg_spinspg.io.documents.structures import json_contents

        return json_contents(path, data)
    if _CIF_NAME.fullmatch(name) or _CIF_TEXT.search(text):
        return _cif_contents(path, text)
    if name.endswith((".yaml", ".yml")):
        from pmg_spinspg.io.documents.structures import yaml_contents

        return yaml_contents(path, text)
    if not _OTHER_NAME.fullmatch(name) and (_VASP_NAME.fullmatch(name) or _POSCAR_TEXT.match(text)):
        return _vasp_contents(path, final)
    from pmg_spinspg.io.foreign import foreign_contents

    return foreign_contents(path, data)


def _vasp_contents(path: Path, final: bool) -> Contents:
    from pmg_spinspg.io.vasp.run import vasp_contents

    return vasp_contents(path, final)


def _cif_contents(path: Path, text: str) -> Contents:
    from pmg_spinspg.io.cif.blocks import choose_block
    from pmg_spinspg.io.cif.magcif import magcif_structure
    from pmg_spinspg.io.cif.spincif import is_spincif, spincif_structure

    block = choose_block(path, text, None)
    structure = spincif_structure(block) if is_spincif(block) else magcif_structure(block)
    values = structure.site_properties.get("magmom")
    moments = None if values is None else Moments(values, path.name)
    return Contents(structure, lambda: moments, lambda: moments)


def choose_moments(path: Path, contents: Contents, final: bool) -> Loaded:
    structure: Any = contents.structure
    _check_geometry(path, structure)
    moments = contents.final() if final else contents.initial()
    if moments is None and final:
        raise FileFormatError(
            f"{path}: has no final moments (from a calculator, in final_magmom, or in an OUTCAR "
            "written with LORBIT set)"
        )
    advice = 'ask for them with magmoms="final"'
    if moments is None:
        if _has_species_spins(structure):
            return Loaded(structure, f"{path.name} (spins of the species)")
        if results := contents.final():
            raise FileFormatError(f"{path}: has only the moments of {results.source}; {advice}")
        return Loaded(structure, "none")

    if len(values := _listed(moments.values)) != len(structure):
        raise FileFormatError(f"{path}: has {len(values)} moments for {len(structure)} sites")
    values = [_plain_moment(path, index, value) for index, value in enumerate(values)]
    if not final and not any(any(_listed(value)) for value in values):
        results = contents.final()
        if results is not None and results.source != moments.source:
            warn(f"{path}: every initial moment is zero, but there are final ones; {advice}")
    if _is_atoms(structure):
        _set_initial_moments(path, structure, values)
    else:
        structure.add_site_property("magmom", values)
    return Loaded(structure, moments.source)


def _is_atoms(structure: Any) -> bool:
    return hasattr(structure, "arrays")


def _has_species_spins(structure: Any) -> bool:
    return not _is_atoms(structure) and any(
        getattr(species, "spin", None) is not None for site in structure for species in site.species
    )


def _set_initial_moments(path: Path, atoms: Any, values: list[Any]) -> None:
    if len({type(value) for value in values}) > 1:
        raise FileFormatError(f"{path}: its moments mix scalars and vectors")
    # ASE keeps the shape of an array unless it is removed first.
    atoms.set_initial_magnetic_moments(None)
    atoms.set_initial_magnetic_moments(values)


def _check_geometry(path: Path, structure: Any) -> None:
    import numpy as np

    if not len(structure):
        raise FileFormatError(f"{path}: holds no atoms")
    if _is_atoms(structure):
        arrays = structure.cell[:], structure.positions
    else:
        arrays = structure.lattice.matrix, structure.frac_coords
    if not all((np.abs(array) <= MAX_MAGNITUDE).all() for array in arrays):
        raise FileFormatError(f"{path}: the cell or a position is too large or not a number")


def _listed(value: Any) -> list[Any]:
    value = value.tolist() if hasattr(value, "tolist") else value
    return list(value) if isinstance(value, list | tuple) else [value]


def _plain_moment(path: Path, index: int, value: Any) -> float | list[float]:
    value = getattr(value, "global_moment", value)
    numbers = _listed(value)
    if len(numbers) in (1, 3) and all(map(_is_finite_number, numbers)):
        return float(numbers[0]) if len(numbers) == 1 else [float(number) for number in numbers]
    # A Magmom saved as a string has lost its direction, so numbers in quotes are refused too.
    found = (
        "is missing" if value is None else f"is not one or three numbers: {excerpt(repr(value))}"
    )
    raise FileFormatError(f"{path}, magmom: the moment of site {index} {found}")


def _is_finite_number(value: Any) -> bool:
    is_number = isinstance(value, float | int) and not isinstance(value, bool)
    return is_number and abs(value) <= MAX_MAGNITUDE
