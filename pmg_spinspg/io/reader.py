"""The dispatcher: from a path to a structure with one set of moments."""

import os
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pmg_spinspg.core.base.moments import UNSIGNED, may_be_unsigned
from pmg_spinspg.errors import FileFormatError, SpinSymmetryError
from pmg_spinspg.io.base.contents import Contents
from pmg_spinspg.io.base.expressions import MAX_MAGNITUDE
from pmg_spinspg.io.base.format import File, Format, all_formats
from pmg_spinspg.io.base.text import excerpt, warn
from pmg_spinspg.io.discover import files_by_name, find_inputs, structure_files
from pmg_spinspg.io.foreign import FALLBACK
from pmg_spinspg.io.vasp import run_suffix

__all__ = ["Loaded", "choose_moments", "find_inputs", "is_final", "load"]


@dataclass(frozen=True)
class Loaded:
    """A structure that holds the moments asked for, if it has any."""

    structure: Any  # as in `Contents`
    moment_source: str
    use_tags: bool = False


def is_final(magmoms: object) -> bool:
    """Whether `magmoms` is "final", where it cannot be the moments of one structure."""
    if magmoms is not None and not (isinstance(magmoms, str) and magmoms == "final"):
        raise SpinSymmetryError(
            f'magmoms must be None or "final", not {excerpt(magmoms)}; only the analyzer of one '
            "structure takes an array"
        )
    return magmoms is not None


def load(
    path: str | os.PathLike[str],
    final: bool = False,
    geometry_only: bool = False,
    block: str | int | None = None,
) -> Loaded:
    """Read a file or the folder of a calculation.

    `geometry_only` is for a caller who brings the moments: the file's are then not looked for.
    """
    file = File(_calculation_in(Path(path), final), final, block)
    found = _format_of(file)
    if block is not None and not found.has_blocks:
        raise FileFormatError(f"{file.path}: is not a CIF or an ABINIT file, so it has no blocks")
    contents = found.read(file)
    if geometry_only:
        return Loaded(contents.structure, "none", contents.use_tags)
    return choose_moments(file.path, contents, final)


def _calculation_in(path: Path, final: bool) -> Path:
    """The file that stands for the folder of a pw.x or ABINIT run. Any other path is kept."""
    if not os.path.isdir(path):
        return path
    files = files_by_name(path)
    if run_suffix(files) is not None or "outcar" in files or "vasprun.xml" in files:
        return path
    runs = [file for file, entry in structure_files(files.values(), final).items() if entry.program]
    if len(runs) > 1:
        names = excerpt(", ".join(sorted(file.name for file in runs)))
        raise FileFormatError(f"{path}: holds several calculations, {names}; name one file")
    return runs[0] if runs else path


def _format_of(file: File) -> Format:
    formats = all_formats()
    if os.path.isdir(file.path):
        return next(entry for entry in formats if entry.is_run)
    named = [entry for entry in formats if file.is_named(entry.names)]
    for candidates in (named, formats):
        signed = [(at, entry) for entry in candidates if (at := file.find(entry.sign)) is not None]
        if signed:
            return min(signed, key=lambda pair: pair[0])[1]
    return named[0] if named else FALLBACK


def choose_moments(path: Path, contents: Contents, final: bool) -> Loaded:
    structure = contents.structure
    if contents.moment_source is not None and (not final or contents.final()):
        return Loaded(structure, contents.moment_source, contents.use_tags)
    source = _attach_moments(path, contents, final)
    return Loaded(structure, source, contents.use_tags)


def _attach_moments(path: Path, contents: Contents, final: bool) -> str:
    structure = contents.structure
    moments = contents.final() if final else contents.initial()
    if moments is None and final:
        raise FileFormatError(f"{path}: has no final moments{contents.final_advice}")
    _check_geometry(path, structure)
    advice = 'ask for them with magmoms="final"'
    if moments is None:
        if _has_species_spins(structure):
            return f"{path.name} (spins of the species)"
        if results := contents.final():
            raise FileFormatError(f"{path}: has only the moments of {results.source}; {advice}")
        return "none"

    if len(values := _listed(moments.values)) != len(structure):
        raise FileFormatError(f"{path}: has {len(values)} moments for {len(structure)} sites")
    values = [_plain_moment(path, index, value) for index, value in enumerate(values)]
    if not final and not any(any(_listed(value)) for value in values):
        results = contents.final()
        if results is not None and results.source != moments.source:
            warn(f"{path}: every initial moment is zero, but there are final ones; {advice}")
    if final and may_be_unsigned(values, lambda: _quiet_initial(contents)):
        warn(f"{path}: {UNSIGNED}")
    if _is_atoms(structure):
        _set_initial_moments(path, structure, values)
    else:
        structure.add_site_property("magmom", values)
    return moments.source


def _quiet_initial(contents: Contents) -> Any:
    """The initial moments, whose faults are no concern of a caller who asked for the final ones."""
    with warnings.catch_warnings(action="ignore"), suppress(FileFormatError):
        return getattr(contents.initial(), "values", None)
    return None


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
