"""The moment of each listed atom, which magCIF and spinCIF give in the same way."""

import re
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from pmg_spinspg.io.base.text import excerpt, warn
from pmg_spinspg.io.cif.atoms import LABEL_KEY, POSITION_KEYS, ListedAtoms
from pmg_spinspg.io.cif.operations import Array
from pmg_spinspg.io.cif.repairs import mend_moment_loop
from pmg_spinspg.io.cif.sites import SAME_MOMENT
from pmg_spinspg.io.cif.syntax import Block, Row, Value, leading_number, list_items

# Published magnitudes are off by up to a factor of 2, and a lost decimal point makes one of 10.
_GROSS_FACTOR = 3


def read_vector(block: Block, row: Row, name: str, suffixes: tuple[str, ...]) -> Array | None:
    """Three columns `name_suffix`, or one list `name`. None if the row gives none of them.

    A component may be left out only where the row's symmetry form fixes it at zero.
    """
    keys = [f"{name}_{suffix}" for suffix in suffixes]
    values = [row[key] for key in keys if key in row]
    if all(value.is_null for value in values):
        if name not in row or row[name].is_null:
            return None
        values = list_items(row[name])
    if len(values) != 3:
        raise block.error(row.get(name) or values[0], "the moment does not have three components")
    form = _symmetry_form(row)
    constraints = form.split(",") if form.count(",") == 2 else ["", "", ""]
    return np.array(
        [
            0.0 if value.is_null and constraint.strip() == "0" else block.number(value)
            for value, constraint in zip(values, constraints, strict=True)
        ]
    )


def _symmetry_form(row: Row) -> str:
    return next((value.text for key, value in row.items() if "moment_symmform" in key), "")


def read_moments(
    block: Block,
    atoms: ListedAtoms,
    keys: list[str],
    category: str,
    moment_of: Callable[[Row], Array | None],
) -> Array:
    """The Cartesian moment of each listed atom, from the loop that holds some of `keys`."""
    key, *others = (key for key in keys if key in block.tables)
    if _is_empty(block, key):
        warn(f"{block.locate(block.heading(key))}: the loop is empty, so every moment is zero")
        return np.zeros((len(atoms.labels), 3))
    mend_moment_loop(block, key, keys, {label.text.casefold() for label in atoms.labels})
    rows = block.rows(key)
    for other in others:
        if other not in rows[0]:
            raise block.error(block.heading(other), "is outside the loop of the other moments")
    vectors = [_known_moment(block, row, key, category, moment_of(row)) for row in rows]
    if POSITION_KEYS[0] in rows[0]:
        return np.array(vectors)
    label_key = next((name for name in (f"{category}_label", LABEL_KEY) if name in rows[0]), None)
    if label_key is None:
        raise block.error(block.heading(key), "the moment loop has no label column")

    exact, folded = defaultdict(list), defaultdict(list)
    for index, label in enumerate(atoms.labels):
        exact[label.text].append(index)
        folded[label.text.casefold()].append(index)
    given: dict[tuple[int, ...], list[tuple[Value, Array]]] = defaultdict(list)
    for row, vector in zip(rows, vectors, strict=True):
        label = row[label_key]
        indices = exact.get(label.text) or folded.get(label.text.casefold())
        if indices:
            given[tuple(indices)].append((label, vector))
        elif vector.any():
            raise block.error(label, f"no atom has the label {excerpt(label.text)}")

    moments = np.zeros((len(atoms.labels), 3))
    for owners, entries in given.items():
        label, first = entries[-1][0], entries[0][1]
        if len(owners) == len(entries):
            moments[list(owners)] = [vector for _, vector in entries]
        elif all(np.array_equal(vector, first) for _, vector in entries):
            moments[list(owners)] = first
            if len(owners) > 1:
                warn(
                    f"{block.locate(label)}: {len(owners)} atoms have the label "
                    f"{excerpt(label.text)}, and all get its moment"
                )
        else:
            raise block.error(label, f"{excerpt(label.text)} is given different moments")
    return moments


def _is_empty(block: Block, key: str) -> bool:
    """pymatgen writes a label and three components with no rows if every moment is zero."""
    table, *repeats = block.tables[key]
    return table.is_loop and len(table.tags) == 4 and not table.values and not repeats


def _known_moment(block: Block, row: Row, key: str, category: str, vector: Array | None) -> Array:
    """The row's moment, checked against what else the row says of it."""
    columns = (f"{category}_magnitude", f"{category}_spherical_modulus")
    sizes = {
        row[name]: abs(size)
        for name in columns
        if name in row and (size := leading_number(row[name].text)) is not None
    }
    if vector is None:
        _check_absent_moment(block, row, key, sizes)
        return np.zeros(3)
    length = float(np.linalg.norm(vector))
    for value, size in sizes.items():
        stated = f"{block.locate(value)}: the magnitude is {value.text}"
        if size and not length:
            warn(f"{stated}, but every component is zero")
        elif max(size, length) > _GROSS_FACTOR * min(size, length) + SAME_MOMENT:
            warn(f"{stated}, but the components, which are used, give {length:.4g}")
    return vector


def _check_absent_moment(block: Block, row: Row, key: str, sizes: dict[Value, float]) -> None:
    """Dots say that the atom has no moment, and a question mark that it is unknown."""
    stem = re.sub(r"_[xyzuvw]$", "", key)
    for name, value in row.items():
        if name.startswith(stem) and value.text != ".":
            raise block.error(value, f"the moment is given as {excerpt(value.text)}")
    for value, size in sizes.items():
        if size:
            raise block.error(value, "the moment has a magnitude but no direction")
    if re.search("[A-Za-z]", form := _symmetry_form(row)):
        warn(
            f"{block.locate(row[key])}: no moment is given, though its form is {excerpt(form)}; "
            "it is taken as zero"
        )
