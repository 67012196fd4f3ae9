"""The text that magCIF and spinCIF have in common."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from pymatgen.core import IStructure, Lattice

from pmg_spinspg._version import __version__
from pmg_spinspg.core.base.arrays import FloatArray
from pmg_spinspg.groups.notation import linear_text
from pmg_spinspg.io.cif.atoms import POSITION_KEYS, unit_rows
from pmg_spinspg.io.cif.operations import Operations
from pmg_spinspg.io.cif.writing.cell import WrittenCell, occupants

_DIGITS = 10
_CELL_PARAMETERS = ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma")
_MAX_LABEL_LENGTH = 60
# Readers disagree on quoting and on non-ASCII text, so a label is made to need neither.
_UNSAFE_IN_LABEL = re.compile(r"[^A-Za-z0-9_.+\-*()']")
_SAFE_START = re.compile(r"(?!(?:data|loop|save|stop|global)_)[a-z0-9]", re.IGNORECASE)


def decimal(value: float) -> str:
    return f"{round(value, _DIGITS) + 0.0:.{_DIGITS}f}".rstrip("0").rstrip(".")


def items(category: str, values: dict[str, object]) -> str:
    return "\n".join(f"{category}{name} {value}" for name, value in values.items())


def assumption(direction: str) -> str:
    return f"# The moments were scalars, and were taken along {direction} of the input."


def loop(tags: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    return "\n".join(["loop_", *tags, *(" ".join(map(str, row)) for row in rows)])


def numbered_loop(category: str, columns: dict[str, list[str]]) -> str:
    rows = enumerate(zip(*columns.values(), strict=True), start=1)
    tags = [f"{category}.{name}" for name in ("id", *columns)]
    return loop(tags, ((number, *row) for number, row in rows))


@lru_cache(maxsize=4096)
def _component(factors: tuple[float, ...], shift: float, letters: str) -> str:
    text = linear_text(np.array([factors]), np.array([shift]), letters, _DIGITS)
    # pymatgen takes the 1 of `12x` for the translation, unless a real one follows.
    misread = letters == "xyz" and text[-1] in letters and max(map(abs, factors)) > 9
    return text + "+0" if misread else text


def triplets(matrices: FloatArray, shifts: FloatArray, letters: str) -> list[str]:
    """Each affine map as text. Components repeat a lot, so each is formatted once."""
    rows = np.round(np.dstack([matrices, shifts]), _DIGITS + 3).tolist()
    return [
        ",".join(_component(tuple(row[:3]), row[3], letters) for row in three) for three in rows
    ]


def xyzt_texts(operations: Operations) -> list[str]:
    spatial = triplets(operations.rotations, operations.translations, "xyz")
    signs = operations.time_reversals.tolist()
    return [f"{text},{sign:+.0f}" for text, sign in zip(spatial, signs, strict=True)]


@dataclass(frozen=True)
class _Atom:
    """One occupant of an independent site."""

    orbit: int
    symbol: str
    oxidation: float
    occupancy: float
    own_label: str


def cif_text(
    structure: IStructure,
    cell: WrittenCell,
    names: str,
    operation_loops: Sequence[str],
    moment_tags: Sequence[str],
) -> str:
    """The whole file. `moment_tags` name the label and three components along unit cell axes."""
    atoms = _listed_atoms(structure, cell)
    labels = _unique_labels(atoms)
    amounts: dict[str, float] = {}
    for atom in atoms:
        amount = atom.occupancy * cell.multiplicities[atom.orbit]
        amounts[atom.symbol] = amounts.get(atom.symbol, 0.0) + amount
    formula = " ".join(f"{symbol}{amount:.10g}" for symbol, amount in amounts.items())
    parameters = map(decimal, Lattice(cell.lattice).parameters)
    sections = [
        f"#\\#CIF_2.0\ndata_{_plain(formula)}",
        f"_audit_creation_method 'pmg_spinspg {__version__}'\n_chemical_formula_sum '{formula}'",
        names,
        items("_cell_", dict(zip(_CELL_PARAMETERS, parameters, strict=True))),
        *operation_loops,
        *_atom_loops(cell, atoms, labels),
        _moment_loop(cell, atoms, labels, moment_tags),
    ]
    return "\n\n".join(sections) + "\n"


def _listed_atoms(structure: IStructure, cell: WrittenCell) -> list[_Atom]:
    atoms = []
    for orbit, index in enumerate(cell.sites.tolist()):
        site = structure[index]
        label = "" if site.label == site.species_string else str(site.label)
        # Readers name a shared site after its main occupant, so that one gets the site's label.
        for symbol, oxidation, occupancy in occupants(site.species):
            atoms.append(_Atom(orbit, _plain(symbol), oxidation, occupancy, label))
            label = ""
    return atoms


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text)
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return _UNSAFE_IN_LABEL.sub("_", unaccented[:_MAX_LABEL_LENGTH])


def _unique_labels(atoms: list[_Atom]) -> list[str]:
    """Moments are tied to atoms by label, so no two may be alike, even in another case."""
    wanted = [_plain(atom.own_label) for atom in atoms]
    wanted = [
        f"{atom.symbol}_{label}" if label and not _SAFE_START.match(label) else label
        for atom, label in zip(atoms, wanted, strict=True)
    ]
    reserved = {label.lower() for label in wanted}
    taken = {""}
    counts: Counter[str] = Counter()
    labels = []
    for atom, own in zip(atoms, wanted, strict=True):
        label, stem = own, f"{own}_" if own else atom.symbol
        while label.lower() in taken or (label != own and label.lower() in reserved):
            counts[stem] += 1
            label = f"{stem}{counts[stem] + bool(own)}"
        taken.add(label.lower())
        labels.append(label)
    return labels


def _atom_loops(cell: WrittenCell, atoms: list[_Atom], labels: list[str]) -> list[str]:
    types, loops = [atom.symbol for atom in atoms], []
    if any(atom.oxidation for atom in atoms):
        charges = [atom.oxidation for atom in atoms]
        types = [
            f"{symbol}{decimal(abs(charge))}{'-' if charge < 0 else '+'}"
            for symbol, charge in zip(types, charges, strict=True)
        ]
        table = dict(zip(types, map(decimal, charges), strict=True))
        loops.append(loop(["_atom_type_symbol", "_atom_type_oxidation_number"], table.items()))
    tags = ["_atom_site_label", "_atom_site_type_symbol", *POSITION_KEYS, "_atom_site_occupancy"]
    positions = cell.positions.tolist()
    rows = (
        (label, kind, *map(decimal, positions[atom.orbit]), decimal(atom.occupancy))
        for atom, label, kind in zip(atoms, labels, types, strict=True)
    )
    return [*loops, loop(tags, rows)]


def _moment_loop(
    cell: WrittenCell, atoms: list[_Atom], labels: list[str], tags: Sequence[str]
) -> str:
    components = (cell.moments @ np.linalg.inv(unit_rows(cell.lattice.astype(float)))).tolist()
    rows = [
        [label, *map(decimal, components[atom.orbit])]
        for atom, label in zip(atoms, labels, strict=True)
    ]
    # A nonmagnetic crystal lists its zeros, or its moments would count as unknown.
    return loop(tags, [row for row in rows if row[1:] != ["0"] * 3] or rows)
