"""A pw.x output: the last moments per site, with the positions for which they were found."""

import re
from collections import deque
from pathlib import Path

import numpy as np
from pymatgen.core import Structure

from pmg_spinspg.core.base.cell import MAX_SITES
from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.calculation import BOHR, checked_cell, structure_of
from pmg_spinspg.io.base.contents import Contents, Moments
from pmg_spinspg.io.base.expressions import fortran_number
from pmg_spinspg.io.base.format import File
from pmg_spinspg.io.base.text import bounded, excerpt, warn
from pmg_spinspg.io.espresso.cards import cards_in
from pmg_spinspg.io.espresso.species import (
    MAX_SPECIES,
    Species,
    add_hubbard,
    element_of,
    site_settings,
)

# Fixed-width numbers can run together.
_NUMBER = r"-?[0-9]{1,9}\.[0-9]{1,20}"
_MOMENT_ROW = re.compile(
    r"^ *+atom:? *+([0-9]++)[^\n]*?magn[:=] *+(\S++)"
    r"|^ *+atom number *+([0-9]++) [^\n]*+\s++charge[^\n]*+\s++magnetization *+:([^\n]*+)",
    re.MULTILINE,
)
_SITE_ROW = re.compile(r"^ *+[0-9]++ ++(\S+?) *+tau\([ 0-9*]*+\) = \(([^\n]*)\)", re.MULTILINE)
_HUBBARD_ROW = re.compile(
    r"\b(U|J0?|B|E[23]|(?i:alpha|beta))\( *+([^\s()]++)\)[ =]*+"
    r"((?>spin-channel[ 0-9]*+:|[-.0-9\s])++)"
)
# V between an atom and itself is its U.
_ON_SITE_V = re.compile(rf"^ *+([0-9]++) ++\1 ++0\.0++ ++V = *+({_NUMBER})", re.MULTILINE)
_ADVICE = ": pw.x prints them only in a self-consistent run with nspin = 2 or noncolin"


def output_contents(file: File) -> Contents:
    path, text = file.path, file.text
    rows = list(deque(bounded(path, _MOMENT_ROW.finditer(text), "moments"), MAX_SITES))
    # A relaxation prints its next positions after the moments.
    end = rows[-1].start() if rows else len(text)
    run = text[max(text.rfind("Program PWSCF", 0, end), 0) : end]
    structure, labels = _structure(path, run)

    def initial() -> Moments | None:
        starting = {} if rows else _table(run, "magnetization")
        values = [fortran_number("".join(starting.get(label, []))) for label in labels]
        if None in values:
            return None
        warn(
            f"{path}: prints no moments per site, so its starting magnetization is read, which is "
            "a fraction of the valence charge, taken as μB"
        )
        return Moments(values, f"{path.name} (initial)")

    def final() -> Moments | None:
        if not rows:
            return None
        moments = _moments(path, rows[-len(structure) :], len(structure))
        if re.search("iteration #|convergence NOT achieved", text[end:]):
            warn(f"{path}: the run went on after its last table of moments, or did not converge")
        return Moments(moments, f"{path.name} (final)")

    return Contents(structure, initial, final, _ADVICE, "tags" in structure.site_properties)


def _triplet(path: Path, text: str, what: str) -> list[float]:
    numbers = re.findall(_NUMBER, text)
    if len(numbers) != 3 or re.sub(_NUMBER, "", text).strip():
        raise FileFormatError(f"{path}, {what}: {excerpt(text.strip())} is not three numbers")
    return [float(number) for number in numbers]


def _structure(path: Path, run: str) -> tuple[Structure, list[str]]:
    # A variable-cell run prints a second summary for its last step.
    start = max(run.rfind("number of atoms/cell"), 0)
    summary = run[start:]
    count = re.match(r"number of atoms/cell *= *([1-9][0-9]{0,8})\s", summary)
    size = re.search(rf"celldm\(1\)= *({_NUMBER})", summary) or re.search(
        rf"lattice parameter \(\w+\) *= *({_NUMBER})", run[max(start - 500, 0) :]
    )
    axes = re.findall(r" a\([123]\) = \(([^\n)]*+)\)", summary)[:3]
    listed = _SITE_ROW.finditer(summary.partition("(cryst. coord.)")[0])
    sites = [row.groups() for row in bounded(path, listed, "sites", MAX_SITES)]
    if not count or not size or len(axes) < 3 or len(sites) != int(count[1]):
        raise FileFormatError(
            f"{path}: this pw.x output lacks its summary of the cell and the atoms, or a part of "
            "it; did the run stop early?"
        )
    alat = float(size[1]) * BOHR
    cell = checked_cell(path, [np.multiply(alat, _triplet(path, a, "crystal axes")) for a in axes])
    labels = [label for label, _ in sites]
    positions = alat * np.array([_triplet(path, tau, "tau") for _, tau in sites])
    positions = positions @ np.linalg.inv(cell)
    steps = {card.name: card for card in cards_in(path, run, start)}
    if "CELL_PARAMETERS" in steps:
        cell = steps["CELL_PARAMETERS"].cell(alat)
    if "ATOMIC_POSITIONS" in steps:
        _, positions = steps["ATOMIC_POSITIONS"].positions(len(labels), cell, alat)
    species, symbols = _species(path, summary, labels)
    elements = {label: element_of(path, label, symbols.get(label, "")) for label in set(labels)}
    on_site = {int(row[1][:9]): {"Hubbard V": float(row[2])} for row in _ON_SITE_V.finditer(run)}
    settings = site_settings(species, labels, on_site)
    return structure_of(path, cell, [elements[x] for x in labels], positions, settings), labels


def _table(text: str, first_heading: str) -> dict[str, list[str]]:
    """The rows of a table of species, by label."""
    table = re.search(rf"atomic species +{first_heading}\b.*+\n((?> *+\S.*+\n)*+)", text)
    rows = map(str.split, table[1].splitlines() if table else [])
    return {row[0]: row[1:] for row in rows if row}


def _species(path: Path, summary: str, labels: list[str]) -> tuple[Species, dict[str, str]]:
    """The settings of each species, and the element that its pseudopotential states."""
    table = _table(summary, "valence")
    species: Species = {label: {} for label in [*table, *labels]}
    if len(species) > MAX_SPECIES:
        raise FileFormatError(f"{path}: has more than {MAX_SPECIES} species")
    order = {str(number): own for number, own in enumerate(species.values(), 1)}
    for number, name in re.findall(
        r"PseudoPot\. # *+([0-9]++) for .{1,4} read from file:?\s++(\S++)", summary
    ):
        order.get(number, {})["pseudopotential"] = name
    # Each generation of pw.x prints the Hubbard parameters in a way of its own.
    header = summary.partition("Cartesian axes")[0]
    for label, words in _table(header, "L").items():
        for name, word in zip(("U", "alpha", "J0", "beta"), words[1:], strict=False):
            species.get(label, {})[f"Hubbard {name}"] = fortran_number(word) or 0.0
    for name, place, values in _HUBBARD_ROW.findall(header):
        # An orbital-resolved parameter has a value for each orbital.
        value = sum(map(float, re.findall(_NUMBER, values)))
        if not add_hubbard(species, name, place, value):
            order.get(place, {})[f"Hubbard {name}"] = value
    return species, {label: "".join(words[2:]) for label, words in table.items()}


def _moments(path: Path, rows: list[re.Match[str]], count: int) -> list[float | list[float] | None]:
    numbers = [row[1] or row[3] for row in rows]
    if numbers != [str(i + 1) for i in range(count)] or len({not row[1] for row in rows}) > 1:
        raise FileFormatError(f"{path}: the last table of moments is incomplete")
    return [
        fortran_number(row[2]) if row[1] else _triplet(path, row[4], "magnetization")
        for row in rows
    ]
