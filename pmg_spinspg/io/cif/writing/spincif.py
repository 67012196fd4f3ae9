"""spinCIF, as drafted at https://github.com/COMCIFS/spinCIF. The spin frame is a, b, c."""

import math
import os
from dataclasses import replace
from fractions import Fraction

import numpy as np
from pymatgen.core import IStructure

from pmg_spinspg.core.base.arrays import IDENTITY, INTEGER_IDENTITY, FloatArray
from pmg_spinspg.groups.notation import linear_text
from pmg_spinspg.groups.operations import SpinOperations
from pmg_spinspg.groups.point_group import SpinPointGroup
from pmg_spinspg.groups.space_group import SpinSpaceGroup
from pmg_spinspg.groups.types.group_type import type_of
from pmg_spinspg.io.base.atomic import write_atomically
from pmg_spinspg.io.cif.operations import Operations
from pmg_spinspg.io.cif.writing.cell import as_operations, written_cell
from pmg_spinspg.io.cif.writing.text import (
    cif_text,
    decimal,
    items,
    numbered_loop,
    triplets,
    xyzt_texts,
)

_MAX_INDEX = 100
_MOMENT_TAGS = [
    f"_atom_site_spin_moment.{name}" for name in ("label", "axis_u", "axis_v", "axis_w")
]


def write_spincif(
    path: str | os.PathLike[str],
    structure: IStructure,
    group: SpinSpaceGroup,
    point_group: SpinPointGroup,
) -> None:
    """Write an exactly symmetric structure with Cartesian `magmom`, given its own groups."""
    cell = written_cell(structure, group, *_factors(group.get_operations()))
    group_type = type_of(group)
    index, symbol = (f'"{text}"' if text else "." for text in (group_type.index, group_type.symbol))
    frame = group_type.spin_frame @ np.linalg.inv(cell.lattice)
    names: dict[str, object] = {
        "transform_spinframe_P_abc": "'a,b,c'",
        "collinear_direction_xyz": _axis_text(group, "collinear", cell.lattice),
        "coplanar_perp_uvw": _axis_text(group, "coplanar", cell.lattice),
        # The draft has the first two tags, and FindSpinGroup the other two.
        "number_SpSG_Chen": index,
        "name_SpSG_Chen": symbol,
        "number_Chen_Liu": index,
        "name_Chen_Liu": symbol,
        "transform_to_standard_Pp_abc": cell.transformation(
            group_type.transformation_matrix, group_type.origin_shift
        ),
        "transform_to_standard_spinframe_P_abc": f"'{linear_text(frame, None, 'abc', 10)}'",
        "G0_number": group.family_number,
        "L0_number": group.maximal_subgroup_number,
        "it": group.t_index,
        "ik": group.k_index,
        "spin_part_point_group": f"'{point_group.spin_symbol}'",
    }
    loops = [
        numbered_loop(
            f"_space_group_symop_spin_{name}",
            {"xyzt": xyzt_texts(operations), "uvw": _uvw_texts(operations, cell.lattice)},
        )
        for name, operations in (("operation", cell.operations), ("lattice", cell.centrings))
    ]
    text = cif_text(structure, cell, items("_space_group_spin.", names), loops, _MOMENT_TAGS)
    write_atomically(path, text)


def _factors(whole: SpinOperations) -> tuple[Operations, Operations, Operations]:
    """One operation for each rotation, the spin translations, and their generators."""
    shifts = replace(
        whole,
        coset_rotations=INTEGER_IDENTITY[None],
        coset_translations=np.zeros((1, 3)),
        coset_spin_rotations=IDENTITY[None],
    )
    return (
        as_operations(whole.coset_rotations, whole.coset_translations, whole.coset_spin_rotations),
        as_operations(INTEGER_IDENTITY, shifts.translations, shifts.spin_rotations),
        as_operations(INTEGER_IDENTITY, whole.step_translations, whole.step_spin_rotations),
    )


def _uvw_texts(operations: Operations, lattice: FloatArray) -> list[str]:
    matrices = np.linalg.inv(lattice.T) @ operations.spin_rotations @ lattice.T
    return triplets(matrices, np.zeros((len(matrices), 3)), "uvw")


def _axis_text(group: SpinSpaceGroup, kind: str, lattice: FloatArray) -> str:
    spin_only = group.spin_only_group
    if spin_only.kind != kind or spin_only.axis is None:
        return "."
    direction = spin_only.axis @ np.linalg.inv(lattice)
    direction /= direction[np.abs(direction).round(9).argmax()]
    components = direction.tolist()
    # The draft asks for the normal of a plane in integers, which a lattice direction has.
    fractions = [Fraction(value).limit_denominator(_MAX_INDEX) for value in components]
    if kind == "coplanar" and np.allclose(np.array(fractions, dtype=float), direction, 0, 1e-6):
        multiple = math.lcm(*(fraction.denominator for fraction in fractions))
        components = [float(fraction * multiple) for fraction in fractions]
    return "'" + ",".join(map(decimal, components)) + "'"
