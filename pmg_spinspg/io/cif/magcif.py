"""magCIF, and plain CIF as the case with no moments."""

import numpy as np

from pmg_spinspg.core.base.arrays import with_parity
from pmg_spinspg.io.base.expressions import parse_triplet
from pmg_spinspg.io.base.text import excerpt, warn
from pmg_spinspg.io.cif.atoms import ListedAtoms, cartesian_axes, unit_rows
from pmg_spinspg.io.cif.moments import read_moments, read_vector
from pmg_spinspg.io.cif.operations import (
    Array,
    Operations,
    all_among,
    check_group,
    combine,
    operation_rows,
    read_operations,
    refuse_unread,
)
from pmg_spinspg.io.cif.sites import MAX_IMAGES, SAME_MOMENT, images_of
from pmg_spinspg.io.cif.syntax import Block, Row, Value

_MOMENT = "_atom_site_moment"
_XYZ = ("x", "y", "z")
_MOMENT_KEYS = [
    f"{_MOMENT}_{form}{suffix}"
    for form in ("crystalaxis", "cartn")
    for suffix in ("_x", "_y", "_z", "")
] + [f"{_MOMENT}_spherical_{part}" for part in ("modulus", "polar", "azimuthal")]
_OPERATION_KEYS = (
    "_space_group_symop_magn_operation_xyz",
    "_space_group_symop_magn_xyz",
    "_magnetic_space_group_symop_operation_xyz",
)
_CENTRING_KEYS = ("_space_group_symop_magn_centering_xyz", "_space_group_symop_magn_centring_xyz")
_PLAIN_OPERATION_KEYS = ("_space_group_symop_operation_xyz", "_symmetry_equiv_pos_as_xyz")


def has_magnetic_operations(block: Block) -> bool:
    return block.find(*_OPERATION_KEYS) is not None


def magcif_symmetry(
    block: Block, lattice: Array, atoms: ListedAtoms
) -> tuple[Operations | None, Array | None]:
    """The operations, and the Cartesian moment of each listed atom, where the block has them."""
    moments = None
    if block.find(*_MOMENT_KEYS) is None:
        refuse_unread(block, ("site_moment", "site_magnetic_moment", "spin_moment"), "moments")
    else:
        frames = {"crystalaxis": unit_rows(lattice), "cartn": cartesian_axes(lattice)}
        moments = read_moments(
            block, atoms, _MOMENT_KEYS, _MOMENT, lambda row: _moment(block, row, frames)
        )
    operations = _operations(block, lattice, has_moments=moments is not None)
    if operations is not None and has_magnetic_operations(block):
        _check_crystal_operations(block, lattice, atoms, operations)
    return operations, moments


def _moment(block: Block, row: Row, frames: dict[str, Array]) -> Array | None:
    """The Cartesian moment, from the first form that the row gives."""
    vectors = [
        components @ frame
        for form, frame in frames.items()
        if (components := read_vector(block, row, f"{_MOMENT}_{form}", _XYZ)) is not None
    ]
    if len(vectors) == 2 and np.linalg.norm(vectors[0] - vectors[1]) > SAME_MOMENT:
        warn(
            f"{block.locate(next(iter(row.values())))}: the crystal-axis and Cartesian moments "
            "differ; the crystal-axis one is used"
        )
    if vectors:
        return vectors[0]
    modulus = row.get(f"{_MOMENT}_spherical_modulus") or row.get(f"{_MOMENT}_magnitude")
    polar, azimuth = (row.get(f"{_MOMENT}_spherical_{name}") for name in ("polar", "azimuthal"))
    if modulus is None or polar is None or azimuth is None:
        return None
    if modulus.is_null and polar.is_null and azimuth.is_null:
        return None
    size = block.number(modulus)
    if size == 0:
        return np.zeros(3)
    theta = np.radians(block.number(polar))
    on_axis = abs(np.sin(theta)) < 1e-12
    phi = 0.0 if on_axis and azimuth.is_null else np.radians(block.number(azimuth))
    direction = [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    return size * (direction @ frames["cartn"])


def _loop(block: Block, key: str, lattice: Array, timed: bool) -> Operations:
    rows = operation_rows(block, key)
    values = [_with_time_reversal(row, key) for row in rows]
    operations = read_operations(block, values, lattice, timed)
    if (column := key.removesuffix("xyz") + "mxmymz") in rows[0]:
        _check_moment_maps(block, [row[column] for row in rows], operations)
    return operations


def _check_moment_maps(block: Block, values: list[Value], operations: Operations) -> None:
    """Old files also say what each operation does to a moment, though often illegibly."""
    axial = operations.time_reversals[:, None, None] * with_parity(operations.rotations, 1)
    for value, expected in zip(values, axial, strict=True):
        try:
            stated = np.array(parse_triplet(value.text.lower().replace("m", ""), "xyz"))[:, :3]
        except ValueError:
            continue
        if stated.any() and (np.sign(stated) != np.sign(expected)).any():
            raise block.error(
                value, f"{excerpt(value.text)} is not what the row's operation does to a moment"
            )


def _with_time_reversal(row: Row, key: str) -> Value:
    """Old files give the sign a column of its own."""
    operation, sign = row[key], row.get(key.removesuffix("xyz") + "timereversal")
    if sign is None or operation.text.count(",") != 2:
        return operation
    return operation._replace(text=f"{operation.text},{sign.text}")


def _operations(block: Block, lattice: Array, has_moments: bool) -> Operations | None:
    key = block.find(*_OPERATION_KEYS)
    if key is None:
        fragments = ("symop_magn", "symop_spin", "magnetic_space_group_symop")
        refuse_unread(block, fragments, "magnetic operations")
        return _plain_operations(block, lattice, has_moments)
    if og_key := block.find("_space_group_symop_magn_og_centering_xyz"):
        raise block.error(block.heading(og_key), "the OG setting is not read; use the BNS setting")
    operations = _loop(block, key, lattice, timed=True)
    if centring_key := block.find(*_CENTRING_KEYS):
        # Most files list only the identity here, which is not worth the time to apply.
        if [row[centring_key].text for row in operation_rows(block, centring_key)] != ["x,y,z,+1"]:
            centrings = _loop(block, centring_key, lattice, timed=True)
            operations = combine(block, centrings, operations)
    else:
        refuse_unread(block, ("magn_cent", "symop_cent"), "centring operations")
    check_group(block, key, operations, timed=True)
    return operations


def _plain_operations(block: Block, lattice: Array, has_moments: bool) -> Operations | None:
    key = block.find(*_PLAIN_OPERATION_KEYS)
    if key is None:
        refuse_unread(block, ("_symop", "_equiv_pos"), "operations")
        return None
    values = [row[key] for row in operation_rows(block, key)]
    timed = all(value.text.count(",") == 3 for value in values)
    if has_moments and not timed and len(values) > 1:
        raise block.error(
            block.heading(key),
            "these operations have no time reversal, so they do not say how moments transform",
        )
    operations = read_operations(block, values, lattice, timed)
    check_group(block, key, operations, timed)
    return operations


def _check_crystal_operations(
    block: Block, lattice: Array, atoms: ListedAtoms, magnetic: Operations
) -> None:
    """A block may list both kinds of operation, and only the atoms that the crystal's need."""
    key = block.find(*_PLAIN_OPERATION_KEYS)
    if key is None or not block.stated(key):
        return
    plain = read_operations(block, [row[key] for row in operation_rows(block, key)], lattice, False)
    positions = atoms.positions[atoms.occupancies > 0][: MAX_IMAGES // len(magnetic)]
    if not len(positions):
        return
    sites = images_of(positions, magnetic).reshape(-1, 3)
    if not all_among(images_of(positions[: MAX_IMAGES // len(plain)], plain).reshape(-1, 3), sites):
        warn(
            f"{block.locate(block.heading(key))}: these operations give atoms that the magnetic "
            "operations do not; only the magnetic ones are applied"
        )
