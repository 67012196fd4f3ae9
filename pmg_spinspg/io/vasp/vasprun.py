"""vasprun.xml. It is searched and not parsed as XML, as a run that was stopped leaves it open."""

import re
from itertools import groupby
from pathlib import Path

import numpy as np

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.calculation import checked_cell
from pmg_spinspg.io.base.expressions import fortran_number
from pmg_spinspg.io.base.text import check_site_count, read_text
from pmg_spinspg.io.vasp.incar import SPECIES_TAGS, SPIN_TAGS
from pmg_spinspg.io.vasp.ions import Ions
from pmg_spinspg.io.vasp.poscar import elements_named

_TAG = re.compile(r'<[iv] [^<>]*?name="(\w++)"[^<>]*+>([^<]*+)<')


def _inside(text: str, opening: str, closing: str) -> str:
    return text.partition(opening)[2].partition(closing)[0]


def _records(text: str, name: str) -> list[list[str]]:
    records = _inside(text, f'<array name="{name}"', "</array>").split("<rc>")[1:]
    return [re.findall(r"<c>([^<]*+)<", record) for record in records]


def _vectors(path: Path, text: str, name: str, count: int) -> np.ndarray:
    rows = re.findall(r"<v>([^<]*+)<", _inside(text, f'<varray name="{name}"', "</varray>"))
    values = [
        [fortran_number(word) for word in re.sub("(?<=[0-9])-", " -", row).split()] for row in rows
    ]
    if len(values) != count or any(len(row) != 3 or None in row for row in values):
        raise FileFormatError(
            f"{path}, {name}: the last structure should have {count} rows of three numbers"
        )
    return np.array(values)


def read_vasprun(path: Path) -> tuple[Ions, str]:
    """The last whole structure, and the run's settings as the text of an INCAR."""
    text = read_text(path)
    atoms = _inside(text, "<atominfo>", "</atominfo>")
    sites = _records(atoms, "atoms")
    end = text.rfind("</structure>")
    if not sites or end < 0 or any(len(site) != 2 for site in sites):
        raise FileFormatError(f"{path}: this vasprun.xml lacks its atoms or its first structure")
    check_site_count(path, len(sites))
    last = text[max(text.rfind("<structure", 0, end), 0) : end]
    groups = [(key[0].strip(), len(list(members))) for key, members in groupby(sites)]
    # The list of atoms cuts two symbols short.
    elements = elements_named(path, [{"X": "Xe", "r": "Zr"}.get(name, name) for name, _ in groups])
    titles = [record[-1] for record in _records(atoms, "atomtypes") if record]
    potentials = ["".join(title.split()[1:2]) for title in titles]
    lattice = checked_cell(path, _vectors(path, last, "basis", 3))
    positions = _vectors(path, last, "positions", len(sites))
    return Ions(path, lattice, positions, [n for _, n in groups], elements, potentials), _settings(
        text
    )


def _settings(text: str) -> str:
    given, used = (
        dict(_TAG.findall(_inside(text, f"<{name}>", f"</{name}>")))
        for name in ("incar", "parameters")
    )
    tags = given | used
    # VASP's default, which is 1 μB or an equal share of NUPDOWN, is not assumed.
    if "MAGMOM" not in given and len(set(used.get("MAGMOM", "").split())) == 1:
        del tags["MAGMOM"]
    return "\n".join(
        f"{name} = {' '.join(tags[name].split())}"
        for name in (*SPIN_TAGS, *SPECIES_TAGS)
        if name in tags
    )
