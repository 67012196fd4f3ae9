"""spinCIF, as drafted at https://github.com/COMCIFS/spinCIF."""

import math
import re
from dataclasses import replace

import numpy as np

from pmg_spinspg.core.base.arrays import nearest_orthogonal, norms
from pmg_spinspg.core.base.lattice import cartesian_rotations
from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.expressions import parse_constant, parse_triplet
from pmg_spinspg.io.base.text import excerpt, warn
from pmg_spinspg.io.cif.atoms import ListedAtoms, cartesian_axes, unit_rows
from pmg_spinspg.io.cif.moments import read_moments, read_vector
from pmg_spinspg.io.cif.operations import (
    Array,
    Operations,
    check_group,
    combine,
    distortions,
    operation_rows,
    read_operations,
    refuse_unread,
)
from pmg_spinspg.io.cif.sites import SAME_MOMENT
from pmg_spinspg.io.cif.syntax import Block, Row, Value, list_items

_GROUP = "_space_group_spin"
_MOMENT = "_atom_site_spin_moment"
_OPERATION = "_space_group_symop_spin_operation"
_LATTICE = "_space_group_symop_spin_lattice"
_SPIN_PART = "_space_group_symop_spin_upart"
_UVW = ("u", "v", "w")
_MOMENT_KEYS = [f"{_MOMENT}_axis{suffix}" for suffix in ("_u", "_v", "_w", "")]
_ORTHOGONALITY_TOLERANCE = 0.02
# The draft spells these tags both with and without the r.
_FRAME = [f"{_GROUP}_{word}_spinframe_p" for word in ("transform", "tansform")]
_FRAME_KEY = re.compile(rf"{_GROUP}_(?!fsg_|transform_to_)\w*(frame|basis|euler|rotation)")
_ROTATION_KEYS = [f"{_GROUP}_rotation_{end}" for end in ("angle", "axis", "axis_xyz", "axis_cartn")]
_TRIGONOMETRY = re.compile(r"(cos|sin|tan)\(((?>[^()]|\([^()]*+\))*+)\)", re.I)


def is_spincif(block: Block) -> bool:
    return any(key.startswith((_OPERATION, _MOMENT)) for key in block.tables)


def spincif_symmetry(
    block: Block, lattice: Array, atoms: ListedAtoms
) -> tuple[Operations | None, Array | None]:
    """The operations, and the Cartesian moment of each listed atom if the block has them."""
    turn = _overall_rotation(block, lattice)
    basis = _spin_basis(block, lattice) @ turn.T

    key = _space_part_key(block, _OPERATION)
    if key is None:
        raise FileFormatError(f"{block.path}: {_OPERATION}.xyzt is missing")
    operations = _loop(block, key, lattice, basis)
    if lattice_key := _space_part_key(block, _LATTICE):
        operations = combine(block, _loop(block, lattice_key, lattice, basis), operations)
    else:
        refuse_unread(block, ("symop_spin_lat",), "spin translations")
    # The spin parts are listed only up to the spin-only group, so they need not be closed.
    check_group(block, key, operations, timed=False)

    def moment_of(row: Row) -> Array | None:
        components = read_vector(block, row, f"{_MOMENT}_axis", _UVW)
        return None if components is None else components @ unit_rows(basis)

    moments = None
    if block.find(*_MOMENT_KEYS):
        moments = read_moments(block, atoms, _MOMENT_KEYS, _MOMENT, moment_of)
        _check_spin_only_group(block, [lattice, lattice @ turn.T], basis, moments)
    else:
        refuse_unread(block, ("site_spin_moment", "site_moment"), "spin moments")
    return operations, moments


def _check_spin_only_group(block: Block, cells: list[Array], basis: Array, moments: Array) -> None:
    """The stated line or plane. The draft leaves open whether the line turns with the spins."""
    for tag, frames in (
        ("collinear_direction_xyz", [*cells, basis]),
        ("collinear_direction", [*cells, basis]),
        ("coplanar_perp_uvw", [basis]),
    ):
        for value in block.stated(f"{_GROUP}_{tag}")[:1]:
            try:
                components = np.array([parse_constant(item.text) for item in list_items(value)])
            except ValueError:
                continue  # Such as nx,ny,0, which only narrows the direction down.
            if len(components) != 3 or not components.any():
                continue
            axes = unit_rows(components @ np.array(frames))[:, None]
            along = (axes * moments).sum(axis=2, keepdims=True) * axes
            misses = norms(along if "perp" in tag else moments - along)
            if (misses > SAME_MOMENT + 0.05 * norms(moments)).any(axis=1).all():
                warn(f"{block.locate(value)}: contradicts the moments, which are used as listed")


def _space_part_key(block: Block, category: str) -> str | None:
    return block.find(f"{category}_xyzt", f"{category}_xyz")


def _linear_map(block: Block, value: Value, variables: str, text: str | None = None) -> Array:
    try:
        rows = np.array(parse_triplet(_TRIGONOMETRY.sub(_evaluated, text or value.text), variables))
        if rows[:, 3].any():
            raise ValueError("it has a constant term")
    except ValueError as error:
        raise block.error(value, f"{excerpt(value.text)} cannot be read: {error}") from None
    return rows[:, :3]


def _evaluated(match: re.Match[str]) -> str:
    """The value of `cos(120)`. The draft's angles are in degrees."""
    function = {"cos": math.cos, "sin": math.sin, "tan": math.tan}[match[1].lower()]
    return f"({function(math.radians(parse_constant(match[2]))):.12f})"


def _constants(block: Block, value: Value, count: int) -> Array:
    try:
        numbers = [parse_constant(item.text) for item in list_items(value)]
        if len(numbers) != count:
            raise ValueError(f"it does not have {count} numbers")
    except ValueError as error:
        raise block.error(value, f"{excerpt(value.text)} cannot be read: {error}") from None
    return np.array(numbers)


def _spin_basis(block: Block, lattice: Array) -> Array:
    """The Cartesian rows that u, v, w count. Moments are given along their unit vectors."""
    basis, known = lattice, [*_ROTATION_KEYS, *(f"{name}_abc" for name in _FRAME)]
    if frame := block.item(*(f"{name}_abc" for name in _FRAME)):
        lengths = dict(zip("abc", norms(lattice).tolist(), strict=True))
        text = re.sub(r"mod\(([abc])\)", lambda match: f"({lengths[match[1]]!r})", frame.text)
        basis = _linear_map(block, frame, "abc", text) @ lattice
        if abs(np.linalg.det(basis)) <= 1e-6 * norms(basis).prod():
            raise block.error(frame, "the three spin axes lie in a plane")
    # The draft has not fixed the conventions of the other tags, so only neutral values are safe.
    for key in filter(_FRAME_KEY.match, block.tables):
        if key in known or not (value := block.item(key)):
            continue
        if key.endswith("p_matrix"):
            matrix, stated = basis @ np.linalg.inv(lattice), _constants(block, value, 9)
            if any(np.allclose(stated, form.ravel(), 0, 1e-4) for form in (matrix, matrix.T)):
                continue
        elif key.endswith("orientation_cartn") and not _constants(block, value, 3).any():
            basis = basis if frame else cartesian_axes(lattice)
            continue
        raise block.error(
            value, f"is not read; give the spin frame as {_GROUP}.transform_spinframe_P_abc alone"
        )
    return basis


def _overall_rotation(block: Block, lattice: Array) -> Array:
    """The right-handed turn of all the spins that the file asks for."""
    angle = block.item(f"{_GROUP}_rotation_angle")
    if angle is None or (degrees := block.number(angle)) == 0:
        return np.eye(3)
    if value := block.item(f"{_GROUP}_rotation_axis_cartn"):
        axis = _constants(block, value, 3) @ cartesian_axes(lattice)
    elif value := block.item(f"{_GROUP}_rotation_axis_xyz", f"{_GROUP}_rotation_axis"):
        axis = _constants(block, value, 3) @ lattice
    else:
        axis = np.zeros(3)
    if np.linalg.norm(axis) < 1e-9:
        raise block.error(angle, "the rotation has no axis")
    cross = np.cross(np.eye(3), axis / np.linalg.norm(axis))
    radians = np.radians(degrees)
    return np.eye(3) + np.sin(radians) * cross + (1 - np.cos(radians)) * cross @ cross


def _spin_parts(block: Block, key: str, rows: list[Row]) -> list[Value]:
    """The `uvw` of each row, given in place or by reference to a loop of their own."""
    inline = key.rpartition("_")[0] + "_uvw"
    if inline in rows[0]:
        return [row[inline] for row in rows]
    uvw, number = f"{_SPIN_PART}_uvw", f"{_SPIN_PART}_id"
    if f"{inline}_id" not in rows[0] or uvw not in block.tables:
        raise block.error(block.heading(key), "the loop has no uvw column")
    parts = {row[number].text: row[uvw] for row in operation_rows(block, uvw) if number in row}
    references = [row[f"{inline}_id"] for row in rows]
    for reference in references:
        if reference.text not in parts:
            raise block.error(reference, f"no spin part has the id {excerpt(reference.text)}")
    return [parts[reference.text] for reference in references]


def _loop(block: Block, key: str, lattice: Array, basis: Array) -> Operations:
    rows = operation_rows(block, key)
    space_parts = [row[key] for row in rows]
    operations = read_operations(block, space_parts, lattice, timed=False)
    values = _spin_parts(block, key, rows)
    matrices = cartesian_rotations(
        np.array([_linear_map(block, value, "uvw") for value in values]), basis
    )
    errors = distortions(matrices)
    if errors.max() > _ORTHOGONALITY_TOLERANCE:
        value = values[errors.argmax()]
        raise block.error(value, f"{excerpt(value.text)} is no rotation in this spin frame")
    # The matrix includes time reversal, so a stated sign only repeats its determinant.
    stated = np.array([value.text.count(",") == 3 for value in space_parts])
    clashes = stated & (np.linalg.det(matrices) * operations.time_reversals < 0)
    if clashes.any():
        value = values[clashes.argmax()]
        raise block.error(value, f"{excerpt(value.text)} contradicts the row's time reversal")
    # The nearest orthogonal matrices, so that rounded coefficients change no moment's length.
    return replace(operations, spin_rotations=nearest_orthogonal(matrices))
