"""The formats that ASE or pymatgen read."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from ase import Atoms
from ase.io import formats
from pymatgen.core import Structure

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.abinit import moments as abinit
from pmg_spinspg.io.base.contents import Contents, stored
from pmg_spinspg.io.base.text import (
    check_site_count,
    clean,
    decode,
    foreign_reader,
    is_binary,
    warn,
)
from pmg_spinspg.io.documents.structures import atoms_of
from pmg_spinspg.io.foreign import gpaw

# These unpickle, evaluate text or connect to a server; or they would bypass our own readers.
_BARRED_ASE_FORMATS = {"bundletrajectory", "mysql", "postgresql", "octopus-in", "cif", "json"}
_BARRED_PYMATGEN_FORMATS = {"json", "yaml", "yml", "cif", "mcif"}
# Their entries need not be steps of one run, so the last is not plainly the one meant.
_COLLECTIONS = {"db", "extxyz"}
# What shows that a file has moments which ASE would drop, or cut down to their z component.
_MISREAD_MOMENTS = {
    "castep-cell": r"(?i)\b(?:spin|magmom)[ \t]*+[=: ][ \t]*+[-+.0-9]++[ \t]++[-+.0-9]",
    # A row of moments whose x or y is not zero, in the older and the newer layout.
    "gpaw-out": r"(?im)non-?collinear"
    r"|^ *+(?:[0-9]++ [a-z]{1,2}[-.0-9 ]*+\(|\[(?=[^#\n]*+# *+[a-z]{1,2} ))"
    r"(?: *+-?[0.]++,)? *+-?[0.]*+[1-9][0-9.]*+,",
}
# These hold an array of moments only if one was set. Other readers fill in zeros of their own.
_VERBATIM_FORMATS = {"extxyz", "traj", "gpw"}
_CASTEP_SPIN = re.compile(r"\b(?:spin|magmom)\b", re.IGNORECASE)
_COMPRESSION = re.compile(r"\.(gz|bz2|xz)$", re.IGNORECASE)


@contextmanager
def _plain_copy(path: Path, data: bytes) -> Iterator[str]:
    """A decompressed, decoded copy for readers that want a file name."""
    with tempfile.TemporaryDirectory() as folder:
        name = Path(_COMPRESSION.sub("", path.name) or "input")
        copy = Path(folder, name.stem + name.suffix.lower())
        copy.write_bytes(data)
        yield str(copy)


def read_last_frame(path: Path, data: bytes, ase_format: str) -> tuple[Atoms, bool]:
    """The last structure in the file, and whether it is the last of several unrelated ones."""
    with foreign_reader(path, ase_format), _plain_copy(path, data) as copy:
        if ase_format == "extxyz":
            _check_xyz_counts(path, data)
        index = slice(-2, None) if ase_format in _COLLECTIONS else slice(-1, None)
        frames: Any = formats.read(
            copy, index, ase_format, parallel=False, do_not_split_by_at_sign=True
        )
        atoms = frames[-1]
    check_site_count(path, len(atoms))
    return atoms, len(frames) > 1


def _check_xyz_counts(path: Path, data: bytes) -> None:
    """ASE reads on past the end of the file for as many lines as a count says."""
    lines = data.rstrip().split(b"\n")
    start = 0
    while start < len(lines) and lines[start].strip().isdigit():
        count = int(lines[start])
        check_site_count(path, count)
        if start + count + 2 > len(lines):
            raise FileFormatError(f"{path}, line {start + 1}: fewer than {count} atoms follow")
        start += count + 2
    if start < len(lines) and not lines[start].lstrip().startswith(b"VEC"):
        raise FileFormatError(f"{path}, line {start + 1}: should hold the number of atoms")


def foreign_contents(path: Path, data: bytes) -> Contents:
    text = ""
    if not is_binary(data):
        text = clean(decode(data))
        data = text.encode()
    ase_format = _ase_format(path, data)
    failure = FileFormatError(f"{path}: is in no known structure format")
    if ase_format is not None:
        try:
            return _ase_contents(path, data, text, ase_format)
        except FileFormatError as error:
            failure = error
    structure = _read_with_pymatgen(path, data, only_chance=ase_format is None)
    if structure is None:
        raise failure
    check_site_count(path, len(structure))
    properties = structure.site_properties
    initial = _unless_all_zero(properties.get("magmom"))
    if initial is None and "magmom" in properties:
        structure.remove_site_property("magmom")
    return stored(structure, path.name, initial, properties.get("final_magmom"))


def _unless_all_zero(moments: Any) -> Any:
    """Zeros that the file may never have stated must not make the crystal nonmagnetic."""
    is_set = moments is not None and any(
        np.any(getattr(moment, "global_moment", moment)) for moment in moments
    )
    return moments if is_set else None


def _ase_format(path: Path, data: bytes) -> str | None:
    if re.search(rb"(?im)^[ \t]*+&system\b", data[:100_000]) and b"Program PWSCF" not in data:
        return "espresso-in"
    with foreign_reader(path, "a structure"), _plain_copy(path, data[:100_000]) as copy:
        try:
            name = formats.filetype(copy)
        except formats.UnknownFileTypeError:
            return None
    name = {"xyz": "extxyz", "abi": "abinit-in"}.get(name, name)
    is_usable = name in formats.ioformats and name not in _BARRED_ASE_FORMATS
    return name if is_usable else None


def _ase_contents(path: Path, data: bytes, text: str, ase_format: str) -> Contents:
    if ase_format == "elk" or re.search(_MISREAD_MOMENTS.get(ase_format, r"\A(?!)"), text):
        raise FileFormatError(
            f"{path}: ASE does not read the moments of this {ase_format} file correctly; "
            "read it yourself and pass the moments as an array"
        )
    if ase_format == "db":
        return _database_contents(path, data)
    if ase_format == "abinit-in":
        data = abinit.geometry_text(path, text).encode()
    elif ase_format == "castep-cell":
        # CASTEP takes these words in any case, and ASE only in capitals.
        text = _CASTEP_SPIN.sub(lambda word: word[0].upper(), re.sub(r"[#!;].*", "", text))
        data = text.encode()
    atoms, has_several = read_last_frame(path, data, ase_format)
    if has_several:
        warn(f"{path}: holds several structures; the last is read")
    initial, final = _moments(path, text, ase_format, atoms)
    # ASE's own set must not stand in for one that the file lacks.
    atoms.set_initial_magnetic_moments(None)
    return stored(atoms, path.name, initial, final)


def _moments(path: Path, text: str, ase_format: str, atoms: Atoms) -> tuple[Any, Any]:
    """The initial and the final moments, from our own readers where ASE's go wrong."""
    if ase_format.startswith("espresso"):
        from pmg_spinspg.io.espresso import moments as espresso

        if ase_format == "espresso-in":
            return espresso.starting_moments(path, text), None
        return None, espresso.final_moments(path, text, len(atoms))
    if ase_format == "abinit-in":
        return abinit.starting_moments(path, text, len(atoms)), None
    initial, final = atoms.arrays.get("initial_magmoms"), _calculated_moments(atoms, text)
    if ase_format == "gpaw-out":
        # A log prints zeros for a run without spin, which says nothing of the crystal.
        starting = _unless_all_zero(gpaw.starting_moments(path, text))
        return starting, final if gpaw.has_final_moments(text) else None
    is_stated = ase_format == "castep-cell" and _CASTEP_SPIN.search(text)
    if is_stated or ase_format in _VERBATIM_FORMATS:
        return initial, final
    return _unless_all_zero(initial), final


def _calculated_moments(atoms: Atoms, text: str) -> Any:
    results = atoms.arrays | getattr(atoms.calc, "results", {})
    # A calculator's `magmom` is the total, unless it came from a column of extxyz.
    keys = ["magmoms", "final_magmom", *(["magmom"] if ":magmom:R:" in text else [])]
    return next((results[key] for key in keys if results.get(key) is not None), None)


def _database_contents(path: Path, data: bytes) -> Contents:
    """Row by row, as ASE cannot rebuild Atoms from the vector moments that it stores flat."""
    from ase.db import connect

    with foreign_reader(path, "an ASE database"), _plain_copy(path, data) as copy:
        rows = list(connect(copy, type="db").select(sort="-id", limit=2, include_data=False))
        if not rows:
            raise FileFormatError(f"{path}: holds no structure")
        atoms = atoms_of(rows[0])
    if len(rows) > 1:
        warn(f"{path}: holds several structures; the last is read")
    initial, final = (
        np.reshape(values, (-1, 3)) if np.size(values) == 3 * len(atoms) else values
        for values in (rows[0].get("initial_magmoms"), rows[0].get("magmoms"))
    )
    return stored(atoms, path.name, initial, final)


def _read_with_pymatgen(path: Path, data: bytes, only_chance: bool) -> Structure | None:
    from pymatgen.io.registry import get_structure_format

    try:
        with foreign_reader(path, "a structure"), _plain_copy(path, data) as copy:
            try:
                name = get_structure_format(filename=Path(copy).name).name
            except ValueError:
                return None
            return None if name in _BARRED_PYMATGEN_FORMATS else Structure.from_file(copy)
    except FileFormatError:
        if only_chance:
            raise
        return None
