"""A pw.x input."""

import re
from itertools import islice
from pathlib import Path

import numpy as np

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.calculation import Settings, checked_cell, structure_of
from pmg_spinspg.io.base.contents import Contents, Moments
from pmg_spinspg.io.base.format import File
from pmg_spinspg.io.base.text import check_site_count, checked_input, excerpt, warn
from pmg_spinspg.io.espresso.cards import Card, cards_in
from pmg_spinspg.io.espresso.lattice import bravais_lattice, lattice_parameter
from pmg_spinspg.io.espresso.namelist import Namelist
from pmg_spinspg.io.espresso.species import (
    MAX_SPECIES,
    Species,
    add_hubbard,
    element_of,
    site_settings,
)

# These share pw.x's namelists, but not their meaning.
_OTHER_PROGRAMS = {
    "cp.x": r"""(?im)^[^!#\n]*?\b(calculation *+= *+['"](vc-)?cp|electron_dynamics *+=)""",
    "neb.x": r"(?im)^[ \t]*+(begin_positions|first_image)\b",
}
# Arrays whose last index is a species, and by which pw.x treats two species differently.
_BY_SPECIES = re.compile(r"hubbard_(u|j|j0|alpha|beta|occ)(_back)?|starting_charge")


def input_contents(file: File) -> Contents:
    path, text = file.path, checked_input(file.path, file.text)
    for program, sign in _OTHER_PROGRAMS.items():
        if re.search(sign, text):
            raise FileFormatError(f"{path}: is an input of {program}; only pw.x's are read")
    system = Namelist(path, text, "system")
    if system.integer("space_group", 0):
        raise system.error("space_group", "is not read; list every atom, or give pw.x's output")
    count, kinds = system.integer("nat"), system.integer("ntyp")
    check_site_count(path, count)
    if count < 1 or not 1 <= kinds <= MAX_SPECIES:
        raise system.error("nat" if count < 1 else "ntyp", "is out of range")
    cards = _cards(path, text, system.end)
    cell, alat = _cell(system, cards.get("CELL_PARAMETERS"))
    labels, positions = cards["ATOMIC_POSITIONS"].positions(count, cell, alat)
    rows = cards["ATOMIC_SPECIES"].rows(kinds, 3)
    species: Species = {row[0]: {"pseudopotential": row[2].strip("'\"")} for row in rows}
    if len(species) < kinds:
        raise cards["ATOMIC_SPECIES"].error("lists a label twice")
    if unknown := [label for label in labels if label not in species]:
        raise cards["ATOMIC_POSITIONS"].error(f"{excerpt(unknown[0])} is not in ATOMIC_SPECIES")
    if any(row[0] in species for row in islice(cards["ATOMIC_POSITIONS"].lines(), count, None)):
        warn(f"{path}: as in pw.x, the positions after the first nat = {count} are left out")
    elements = {
        label: element_of(path, label, str(own["pseudopotential"]))
        for label, own in species.items()
    }
    settings = _settings(system, cards.get("HUBBARD"), species, labels)
    structure = structure_of(path, cell, [elements[label] for label in labels], positions, settings)

    def initial() -> Moments | None:
        if (moments := _starting_moments(system, kinds)) is None:
            return None
        by_label = dict(zip(species, moments, strict=True))
        return Moments([by_label[label] for label in labels], path.name)

    return Contents(
        structure,
        initial,
        final_advice=": it is an input, so give pw.x's output",
        use_tags="tags" in structure.site_properties,
    )


def _cards(path: Path, text: str, start: int) -> dict[str, Card]:
    cards: dict[str, Card] = {}
    for card in cards_in(path, text, start):
        if cards.setdefault(card.name, card) is not card and card.name != "K_POINTS":
            raise card.error("is given twice")
    for name in ("ATOMIC_SPECIES", "ATOMIC_POSITIONS"):
        if name not in cards:
            raise FileFormatError(f"{path}: the card {name} is missing")
    return cards


def _cell(system: Namelist, card: Card | None) -> tuple[np.ndarray, float]:
    """The cell and the lattice parameter, in Å."""
    ibrav, alat = system.integer("ibrav"), lattice_parameter(system)
    if (card is None) == (ibrav == 0):
        problem = "needs" if card is None else "contradicts"
        raise system.error("ibrav", f"{ibrav} {problem} the card CELL_PARAMETERS")
    if card is None:
        return checked_cell(system.path, bravais_lattice(system, ibrav)), alat
    cell = card.cell(alat)
    if alat and re.search("(?i)bohr|angstrom", card.heading[2]):
        raise card.error("has a unit of its own, so celldm(1) or A gives the size a second time")
    return cell, alat or float(np.linalg.norm(cell[0]))


def _settings(
    system: Namelist, hubbard: Card | None, species: Species, labels: list[str]
) -> list[Settings]:
    order = dict(enumerate(species.values(), 1))
    # Before version 7.1, the parameters stood in the namelist, and needed this switch.
    has_hubbard = hubbard is not None or system.flag("lda_plus_u")
    for name in filter(_BY_SPECIES.fullmatch, system.names()):
        for index, value in system.array(name).items():
            kind, *rest = index if name == "hubbard_occ" else index[::-1]
            if kind in order and (has_hubbard or name == "starting_charge"):
                order[kind][f"{name}{rest or ''}".capitalize()] = value
    # V between an atom and itself is its U.
    on_site = {
        index[0]: {"Hubbard_u": value}
        for index, value in system.array("hubbard_v").items()
        if has_hubbard and index[1:] == (index[0], 1)
    }
    if hubbard is None:
        return site_settings(species, labels, on_site)
    for words in hubbard.lines():
        if words[0].upper() == "V" and len(words) == 6:
            first, second, value = hubbard.numbers(words[3:])
            if first == second and words[1] == words[2]:
                shell = words[1].lower().rpartition("-")[2]
                on_site.setdefault(int(first), {})[f"Hubbard U-{shell}"] = value
        elif len(words) < 3 or not add_hubbard(
            species, words[0], words[1], hubbard.numbers(words[2:3])[0]
        ):
            raise hubbard.error(f"{excerpt(' '.join(words))} is no parameter of a listed species")
        elif orbitals := sorted(filter(str.isdigit, words[3:])):
            add_hubbard(species, f"{words[0]} orbitals", words[1], " ".join(orbitals))
    return site_settings(species, labels, on_site)


def _starting_moments(system: Namelist, kinds: int) -> np.ndarray | None:
    """For each species, `starting_magnetization` turned by `angle1` and `angle2`."""
    path, nspin = system.path, system.integer("nspin", 1)
    is_noncollinear = system.flag("noncolin") or nspin == 4
    if nspin not in (1, 2, 4) or (is_noncollinear and nspin == 2):
        raise system.error("nspin", "must be 1, 2 or 4, and not 2 if noncolin is set")
    if not system.array("starting_magnetization"):
        for name in {"tot_magnetization", "fixed_magnetization"}.intersection(system.names()):
            warn(f"{path}, {name}: gives no atom's moment; set starting_magnetization too")
        return None
    sizes = np.array(system.vector("starting_magnetization", kinds))
    theta, phi = (np.radians(system.vector(name, kinds)) for name in ("angle1", "angle2"))
    if nspin == 1 and not is_noncollinear and sizes.any():
        warn(f"{path}: pw.x ignores starting_magnetization when nspin is 1; it is read anyway")
    if 0 < np.abs(sizes).max() < 1 and system.word("constrained_magnetization") != "atomic":
        warn(f"{path}: starting_magnetization is a fraction of the valence charge, taken as μB")
    if not is_noncollinear:
        if theta.any():
            warn(f"{path}: as in pw.x, angle1 and angle2 are ignored without noncolin")
        return sizes
    if system.flag("lforcet"):
        # The collinear density of an earlier run is turned as a whole.
        theta, phi = np.full(kinds, theta[0]), np.full(kinds, phi[0])
    return (sizes * [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]).T
