"""vasprun.xml. It is searched and not parsed as XML, as a run that was stopped leaves it open."""

import re
from itertools import groupby, islice
from pathlib import Path

import numpy as np

from pmg_spinspg.core.base.cell import MAX_SITES
from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.calculation import checked_cell
from pmg_spinspg.io.base.expressions import fortran_number
from pmg_spinspg.io.base.text import check_site_count, read_text, words_of
from pmg_spinspg.io.vasp.incar import SPECIES_TAGS, SPIN_TAGS
from pmg_spinspg.io.vasp.ions import Ions
from pmg_spinspg.io.vasp.poscar import elements_named

_TAG = re.compile(r'<[iv] [^<>]*?name="(\w++)"[^<>]*+>([^<]*+)<')


def _inside(text: str, opening: str, closing: str) -> str:
    return text.partition(opening)[2].partition(closing)[0]


def _records(path: Path, text: str, name: str) -> list[list[str]]:
    records = _inside(text, f'<array name="{name}"', "</array>").split("<rc>", MAX_SITES + 1)
    check_site_count(path, len(records) - 1)
    return [re.findall(r"<c>([^<]*+)<", record[:1000]) for record in records[1:]]


def _vectors(path: Path, text: str, name: str, count: int) -> np.ndarray:
    table = _inside(text, f'<varray name="{name}"', "</varray>")
    rows = [row[1] for row in islice(re.finditer(r"<v>([^<]{0,200}+)<", table), count + 1)]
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
    sites = _records(path, atoms, "atoms")
    end = text.rfind("</structure>")
    if not sites or end < 0 or any(len(site) != 2 for site in sites):
        raise FileFormatError(f"{path}: this vasprun.xml lacks its atoms or its first structure")
    last = text[max(text.rfind("<structure", 0, end), 0) : end]
    groups = [(key[0].strip(), len(list(members))) for key, members in groupby(sites)]
    # The list of atoms cuts two symbols short.
    elements = elements_named(path, [{"X": "Xe", "r": "Zr"}.get(name, name) for name, _ in groups])
    titles = [record[-1] for record in _records(path, atoms, "atomtypes") if record]
    potentials = ["".join(title.split()[1:2]) for title in titles]
    lattice = checked_cell(path, _vectors(path, last, "basis", 3))
    positions = _vectors(path, last, "positions", len(sites))
    ions = Ions(path, lattice, positions, [n for _, n in groups], elements, potentials)
    return ions, _settings(path, text)


def _settings(path: Path, text: str) -> str:
    given, used = (
        {tag[1]: tag[2] for tag in _TAG.finditer(_inside(text, f"<{name}>", f"</{name}>"))}
        for name in ("incar", "parameters")
    )
    tags = given | used
    # VASP's default, which is 1 μB or an equal share of NUPDOWN, is not assumed.
    values = set(map(fortran_number, set(words_of(path, used.get("MAGMOM", "")))))
    is_shared = (fortran_number(tags.get("NUPDOWN", "-1").strip()) or 0) >= 0
    if "MAGMOM" not in given and (values == {1} or (is_shared and len(values) == 1)):
        del tags["MAGMOM"]
    return "\n".join(
        f"{name} = {' '.join(words_of(path, tags[name]))}"
        for name in (*SPIN_TAGS, *SPECIES_TAGS)
        if name in tags
    )
