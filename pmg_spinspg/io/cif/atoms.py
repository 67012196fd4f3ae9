"""The cell and the listed atoms, which magCIF and spinCIF have in common."""

from dataclasses import dataclass

import numpy as np
from pymatgen.core import DummySpecies, Lattice, Species

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.elements import Occupant, occupant_named
from pmg_spinspg.io.base.text import check_site_count, excerpt, warn
from pmg_spinspg.io.cif.operations import Array
from pmg_spinspg.io.cif.repairs import mend_atom_loop
from pmg_spinspg.io.cif.syntax import Block, Value

POSITION_KEYS = ("_atom_site_fract_x", "_atom_site_fract_y", "_atom_site_fract_z")
LABEL_KEY = "_atom_site_label"
# Refined occupancies scatter this far around 0 and 1.
OCCUPANCY_SLACK = 0.1

_CELL_TAGS = [f"_cell_length_{axis}" for axis in "abc"] + [
    f"_cell_angle_{angle}" for angle in ("alpha", "beta", "gamma")
]


@dataclass(frozen=True)
class ListedAtoms:
    """The rows of the atom loop, before symmetry is applied."""

    labels: list[Value]
    occupants: list[Occupant]
    occupancies: Array
    positions: Array


def read_lattice(block: Block) -> Lattice:
    """The cell in pymatgen's orientation, which has c along z."""
    parameters = []
    for tag in _CELL_TAGS:
        value = block.item(tag)
        if value is None:
            raise FileFormatError(f"{block.path}: {tag} is missing")
        number = block.number(value)
        if not 0.01 < number < (180 if "angle" in tag else 1e6):
            raise block.error(value, f"{excerpt(value.text)} is out of range")
        parameters.append(number)
    cosines = np.cos(np.radians(parameters[3:]))
    if 1 - (cosines**2).sum() + 2 * cosines.prod() < 1e-8:
        raise block.error(block.heading(_CELL_TAGS[3]), "the cell angles enclose no volume")
    return Lattice.from_parameters(*parameters)


def unit_rows(basis: Array) -> Array:
    return basis / np.linalg.norm(basis, axis=1, keepdims=True)


def cartesian_axes(lattice: Array) -> Array:
    """The rows x, y, z of magCIF's Cartesian frame: x along a, z along c*."""
    x, z = unit_rows(np.array([lattice[0], np.cross(lattice[0], lattice[1])]))
    return np.array([x, np.cross(z, x), z])


def _oxidation_states(block: Block) -> dict[str, float]:
    """By type symbol. Only this loop gives sites a charge, as in pymatgen."""
    key = "_atom_type_oxidation_number"
    return {
        row["_atom_type_symbol"].text.casefold(): block.number(row[key])
        for row in (block.rows(key) if key in block.tables else [])
        if "_atom_type_symbol" in row and not row[key].is_null
    }


def _occupant(
    block: Block, symbol: Value | None, label: Value, charges: dict[str, float]
) -> Occupant:
    value = label if symbol is None or symbol.is_null else symbol
    occupant, is_exact = occupant_named(value.text)
    if occupant is None:
        raise block.error(value, f"{excerpt(value.text)} names no element")
    if not is_exact and (value is symbol or isinstance(occupant, DummySpecies)):
        warn(f"{block.locate(value)}: read {excerpt(value.text)} as {occupant.symbol}")
    if charge := charges.get(value.text.casefold()):
        is_dummy = isinstance(occupant, DummySpecies)
        return DummySpecies(occupant.symbol, charge) if is_dummy else Species(occupant.name, charge)
    return occupant


def _occupancy(block: Block, value: Value | None) -> float:
    if value is None or value.is_null:
        if value is not None and value.text == "?":
            warn(f"{block.locate(value)}: the occupancy is unknown, and is taken as 1")
        return 1.0
    occupancy = block.number(value)
    if not -OCCUPANCY_SLACK <= occupancy <= 2:
        raise block.error(value, f"the occupancy {excerpt(value.text)} is not between 0 and 1")
    return max(occupancy, 0.0)


def read_atoms(block: Block) -> ListedAtoms:
    key = block.find(*POSITION_KEYS) or POSITION_KEYS[0]
    table = block.tables[key][0]
    check_site_count(block.path, len(table.values) // len(table.tags))
    mend_atom_loop(block, key, POSITION_KEYS)
    rows = block.rows(key)
    label_key = LABEL_KEY if LABEL_KEY in rows[0] else "_atom_site_type_symbol"
    for needed in (*POSITION_KEYS, label_key):
        if needed not in rows[0]:
            raise block.error(block.heading(key), f"the atom loop lacks {needed}")
    if "_atom_site_occupancy" not in rows[0]:
        for other in rows[0]:
            if other.startswith("_atom_site_occ"):
                raise block.error(block.heading(other), "should be _atom_site_occupancy")
    charges = _oxidation_states(block)
    return ListedAtoms(
        labels=[row[label_key] for row in rows],
        positions=np.array([[block.number(row[axis]) for axis in POSITION_KEYS] for row in rows]),
        occupants=[
            _occupant(block, row.get("_atom_site_type_symbol"), row[label_key], charges)
            for row in rows
        ],
        occupancies=np.array([_occupancy(block, row.get("_atom_site_occupancy")) for row in rows]),
    )
