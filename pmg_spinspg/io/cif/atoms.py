"""The cell and the listed atoms, which magCIF and spinCIF have in common."""

import math
from dataclasses import dataclass

import numpy as np

from pmg_spinspg.core.base.arrays import inverse_3x3, norms
from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.text import check_site_count, excerpt, warn
from pmg_spinspg.io.cif.operations import Array
from pmg_spinspg.io.cif.repairs import mend_atom_loop
from pmg_spinspg.io.cif.species import symbol_in
from pmg_spinspg.io.cif.syntax import Block, Row, Value, leading_number

POSITION_KEYS = ("_atom_site_fract_x", "_atom_site_fract_y", "_atom_site_fract_z")
LABEL_KEY = "_atom_site_label"
# Refined occupancies scatter this far around 0 and 1.
OCCUPANCY_SLACK = 0.1

_MULTIPLICITY_KEYS = [
    f"_atom_site_{name}multiplicity" for name in ("site_symmetry_", "symmetry_", "")
]
_CELL_TAGS = [f"_cell_length_{axis}" for axis in "abc"] + [
    f"_cell_angle_{angle}" for angle in ("alpha", "beta", "gamma")
]


@dataclass(frozen=True)
class ListedAtoms:
    """The rows of the atom loop, before symmetry is applied."""

    labels: list[Value]
    species: list[tuple[str, float]]  # symbol and oxidation state
    occupancies: Array
    positions: Array
    multiplicities: Array  # as stated, else 0


def read_lattice(block: Block) -> Array:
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
    a, b, c = parameters[:3]
    cos_alpha, cos_beta, cos_gamma = (math.cos(math.radians(angle)) for angle in parameters[3:])
    sin_beta = math.sin(math.radians(parameters[4]))
    along_x = (cos_gamma - cos_alpha * cos_beta) / sin_beta
    squared_along_y = 1 - cos_alpha**2 - along_x**2
    if squared_along_y * sin_beta**2 < 1e-8:
        raise block.error(block.heading(_CELL_TAGS[3]), "the cell angles enclose no volume")
    rows = [[sin_beta, 0, cos_beta], [along_x, math.sqrt(squared_along_y), cos_alpha], [0, 0, 1]]
    return np.array(rows) * [[a], [b], [c]]


def unit_rows(basis: Array) -> Array:
    return basis / norms(basis)[:, None]


def cartesian_axes(lattice: Array) -> Array:
    """The rows x, y, z of magCIF's Cartesian frame: x along a, z along c*."""
    x, z = unit_rows(np.array([lattice[0], inverse_3x3(lattice)[:, 2]]))
    return np.array([x, z[[1, 2, 0]] * x[[2, 0, 1]] - z[[2, 0, 1]] * x[[1, 2, 0]], z])


def _oxidation_states(block: Block) -> dict[str, float]:
    """By type symbol. Only this loop gives sites a charge, as in pymatgen."""
    key = "_atom_type_oxidation_number"
    return {
        row["_atom_type_symbol"].text.casefold(): block.number(row[key])
        for row in (block.rows(key) if key in block.tables else [])
        if "_atom_type_symbol" in row and not row[key].is_null
    }


def _element_symbols(block: Block) -> dict[str, Value]:
    """By type symbol, for a block that says which element each type is."""
    key = "_atom_type_element_symbol"
    return {
        row["_atom_type_symbol"].text.casefold(): row[key]
        for row in (block.rows(key) if key in block.tables else [])
        if "_atom_type_symbol" in row and not row[key].is_null
    }


def _type_of(row: Row, label: Value) -> Value:
    symbol = row.get("_atom_site_type_symbol")
    return label if symbol is None or symbol.is_null else symbol


def _symbol(block: Block, value: Value) -> str:
    element, is_certain = symbol_in(value.text, value.tag.lower().endswith("label"))
    if element is None:
        raise block.error(value, f"{excerpt(value.text)} names no element")
    if not is_certain:
        warn(f"{block.locate(value)}: read {excerpt(value.text)} as {element}")
    return element


def _is_dummy(row: Row, kind: Value) -> bool:
    """By the core dictionary, a site whose coordinates mean nothing."""
    flag = row.get("_atom_site_calc_flag")
    return kind.text.lower().startswith("dummy") or (flag is not None and flag.text == "dum")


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
    charges, elements = _oxidation_states(block), _element_symbols(block)
    multiplicity_key = next((name for name in _MULTIPLICITY_KEYS if name in rows[0]), None)
    labels = [row[label_key] for row in rows]
    species, numbers, dummies = [], [], []
    for row, label in zip(rows, labels, strict=True):
        kind = _type_of(row, label)
        if _is_dummy(row, kind):
            dummies.append(label)
            species.append(("X", 0.0))
            numbers.append([0.0] * 5)
            continue
        position = [block.number(row[axis]) for axis in POSITION_KEYS]
        name = kind.text.casefold()
        species.append((_symbol(block, elements.get(name, kind)), charges.get(name, 0.0)))
        stated = leading_number(row[multiplicity_key].text) if multiplicity_key else None
        numbers.append([*position, _occupancy(block, row.get("_atom_site_occupancy")), stated or 0])
    if dummies:
        names = ", ".join(excerpt(label.text) for label in dummies[:5])
        warn(f"{block.locate(dummies[0])}: Dummy sites are no atoms, and are left out ({names})")
    columns = np.array(numbers)
    return ListedAtoms(labels, species, columns[:, 3], columns[:, :3], columns[:, 4])
