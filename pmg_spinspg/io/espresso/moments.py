"""The moments of Quantum ESPRESSO's pw.x files.

ASE gives all the species of an element one starting moment and ignores the angles. From an
output it takes the last column, which in version 6 is the constraint and not the moment.
"""

import io
import re
from pathlib import Path

import numpy as np
from ase.io.espresso import get_atomic_positions, get_atomic_species, read_fortran_namelist
from numpy.typing import NDArray

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.expressions import fortran_number
from pmg_spinspg.io.base.text import excerpt, foreign_reader, warn

_SPECIES_SETTING = re.compile(
    r"\b(starting_magnetization|angle1|angle2)\b"
    r"(?:\s*+\(\s*+([0-9]{1,4})\s*+\)\s*+=\s*+([^\s,/]++)(?![\s,]*+[-+.0-9]))?",
    re.IGNORECASE,
)
_NONCOLLINEAR = re.compile(r"\bnoncolin\s*+=\s*+\.?t", re.IGNORECASE)
_SCALAR_ROW = re.compile(r"^ *+atom:? *+([0-9]++)[^\n]*?magn[:=] *+(\S++)", re.MULTILINE)
_VECTOR_ROW = re.compile(
    r"atom number *+([0-9]++) [^\n]*+\s++charge[^\n]*+\s++magnetization *+: *+([^\n]*+)"
)


def _number(path: Path, text: str, match: re.Match[str], word: str, tag: str) -> float:
    value = fortran_number(word)
    if value is None:
        line = text.count("\n", 0, match.start()) + 1
        raise FileFormatError(f"{path}, line {line}, {tag}: {excerpt(word)} is not a number")
    return value


def starting_moments(path: Path, text: str) -> NDArray[np.float64] | None:
    """`starting_magnetization` of each atom's species, turned by `angle1` and `angle2`."""
    with foreign_reader(path, "a pw.x input"):
        settings, cards = read_fortran_namelist(io.StringIO(text))
        system = settings["system"]
        labels = [entry[0] for entry in get_atomic_species(cards, system["ntyp"])]
        atoms = get_atomic_positions(cards, system["nat"], cell=np.eye(3), alat=1.0)
        species = [labels.index(atom[0]) for atom in atoms]
    text = re.sub(r"(?m)!.*|^[ \t]*+#.*", "", text)
    tables = {
        name: np.zeros(len(labels)) for name in ("starting_magnetization", "angle1", "angle2")
    }
    matches = list(_SPECIES_SETTING.finditer(text))
    for match in matches:
        tag = match[1].lower()
        if match[2] is None or not 1 <= int(match[2]) <= len(labels):
            line = text.count("\n", 0, match.start()) + 1
            raise FileFormatError(
                f"{path}, line {line}, {tag}: should be {tag}(i) = value, i from 1 to {len(labels)}"
            )
        tables[tag][int(match[2]) - 1] = _number(path, text, match, match[3], tag)
    if not matches:
        return None
    sizes = tables["starting_magnetization"][species]
    if 0 < np.abs(sizes).max() < 1:
        warn(f"{path}: starting_magnetization is a fraction of the valence charge, taken as μB")
    if not _NONCOLLINEAR.search(text):
        return sizes
    theta, phi = (np.radians(tables[name][species]) for name in ("angle1", "angle2"))
    directions = [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    return (sizes * directions).T


def final_moments(path: Path, text: str, site_count: int) -> NDArray[np.float64] | None:
    """The last moments per site that an output prints."""
    rows = (list(_VECTOR_ROW.finditer(text)) or list(_SCALAR_ROW.finditer(text)))[-site_count:]
    if not rows:
        return None
    values = [
        [_number(path, text, row, w, "magnetization") for w in row[2].split()] for row in rows
    ]
    in_order = [row[1] for row in rows] == [str(index + 1) for index in range(site_count)]
    if not in_order or {len(value) for value in values} != {3 if rows[0].re is _VECTOR_ROW else 1}:
        raise FileFormatError(f"{path}: the last table of moments is incomplete")
    return np.array(values) if rows[0].re is _VECTOR_ROW else np.array(values)[:, 0]
