"""The formats that ASE or pymatgen read."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from ase import Atoms
from ase.io import formats
from pymatgen.core import Structure

from pmg_spinspg.errors import FileFormatError, SizeLimitError
from pmg_spinspg.io.base.contents import Contents, stored
from pmg_spinspg.io.base.format import File, bare_name
from pmg_spinspg.io.base.text import (
    check_site_count,
    foreign_reader,
    is_binary,
    warn,
)
from pmg_spinspg.io.documents.structures import atoms_of
from pmg_spinspg.io.foreign import gpaw
from pmg_spinspg.io.foreign.unread import refuse_unread_format

# These unpickle, evaluate text or connect to a server; or they would bypass our own readers.
_BARRED_ASE_FORMATS = re.compile(
    r"bundletrajectory|mysql|postgresql|octopus-in|cif|json|(abinit|espresso)-(in|out)"
    r"|vasp(-out|-xml)?"
)
# The names by which pymatgen knows formats that neither ASE nor we read.
_PYMATGEN_NAMES = re.compile(
    r".*\.(cssr|res|nc|config|pwmat|xsf)|.*(rndstr\.in|lat\.in|bestsqs).*|ctrl.*|inp.*\.xml|inp_.*"
)
# ASE goes by endings such as `.in` and `.dat` too, which say nothing of a file that it cannot read.
_TELLING_FORMATS = {
    "castep-cell": "a CASTEP cell",
    "db": "an ASE database",
    "extxyz": "extended XYZ",
    "gpaw-out": "a GPAW log",
    "traj": "an ASE trajectory",
}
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
# A trajectory of the largest size has fewer. The libraries keep a list for each line.
_MAX_LINES = 8_000_000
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


def _read_last_frame(path: Path, data: bytes, ase_format: str) -> tuple[Atoms, bool]:
    """The last structure in the file, and whether it is the last of several unrelated ones."""
    with (
        foreign_reader(path, _TELLING_FORMATS.get(ase_format, ase_format)),
        _plain_copy(path, data) as copy,
    ):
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


def foreign_contents(file: File) -> Contents:
    path, data, text = file.path, file.data, ""
    if not is_binary(data):
        text = file.text
        data = text.encode()
        if data.count(b"\n") > _MAX_LINES:
            raise SizeLimitError(f"{path}: holds more than the limit of {_MAX_LINES:,} lines")
    refuse_unread_format(path, text)
    ase_format = _ase_format(path, data)
    if ase_format is not None:
        _refuse_misread(path, text, ase_format)
        try:
            return _ase_contents(path, data, text, ase_format)
        except FileFormatError:
            if ase_format in _TELLING_FORMATS:
                raise
    structure = _read_with_pymatgen(path, data)
    if structure is None:
        raise FileFormatError(f"{path}: is in no known structure format, or is damaged")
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
    with (
        suppress(FileFormatError),
        foreign_reader(path, ""),
        _plain_copy(path, data[:100_000]) as copy,
    ):
        name = formats.filetype(copy)
        name = "extxyz" if name == "xyz" else name
        if name in formats.ioformats and not _BARRED_ASE_FORMATS.fullmatch(name):
            return name
    return None


def _refuse_misread(path: Path, text: str, ase_format: str) -> None:
    if ase_format == "elk" or re.search(_MISREAD_MOMENTS.get(ase_format, r"\A(?!)"), text):
        raise FileFormatError(
            f"{path}: ASE does not read the moments of this {ase_format} file correctly; "
            "read it yourself and pass the moments as an array"
        )
    if ase_format == "castep-cell" and re.search(r"(?im)^[^#!\n]*?\bmixture\b", text):
        raise FileFormatError(f"{path}, MIXTURE: CASTEP's mixed atoms are not read")


def _ase_contents(path: Path, data: bytes, text: str, ase_format: str) -> Contents:
    if ase_format == "db":
        return _database_contents(path, data)
    if ase_format == "castep-cell":
        # CASTEP takes these words in any case, and ASE only in capitals.
        text = _CASTEP_SPIN.sub(lambda word: word[0].upper(), re.sub(r"[#!;].*", "", text))
        data = text.encode()
    atoms, has_several = _read_last_frame(path, data, ase_format)
    if ase_format not in _TELLING_FORMATS and (not len(atoms) or atoms.cell.rank < 2):
        raise FileFormatError(f"{path}: holds no crystal")
    if any(":" in label for label in atoms.arrays.get("castep_custom_species", ())):
        warn(f"{path}: species such as Fe:1 are taken as alike, whatever their U or potential")
    if has_several:
        warn(f"{path}: holds several structures; the last is read")
    initial, final = _moments(path, text, ase_format, atoms)
    # ASE's own set must not stand in for one that the file lacks.
    atoms.set_initial_magnetic_moments(None)
    return stored(atoms, path.name, initial, final)


def _moments(path: Path, text: str, ase_format: str, atoms: Atoms) -> tuple[Any, Any]:
    """The initial and the final moments, from our own readers where ASE's go wrong."""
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


def _read_with_pymatgen(path: Path, data: bytes) -> Structure | None:
    name = bare_name(path)
    # pymatgen would decode a file with such a name, and call whatever the file names.
    if _PYMATGEN_NAMES.fullmatch(name) and not re.search(r"\.([jm]son|ya?ml|m?cif)", name):
        with suppress(FileFormatError), foreign_reader(path, ""), _plain_copy(path, data) as copy:
            return Structure.from_file(copy)
    return None
