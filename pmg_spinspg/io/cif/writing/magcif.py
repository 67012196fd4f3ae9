"""magCIF, with the magnetic space group's operations and BNS number."""

import os

import numpy as np
from pymatgen.core import IStructure

from pmg_spinspg.core.base.arrays import IDENTITY, INTEGER_IDENTITY, rounded
from pmg_spinspg.core.base.lattice import quotient_by, rotations_in_sublattice
from pmg_spinspg.groups.magnetic import MagneticComparison
from pmg_spinspg.groups.space_group import SpinSpaceGroup
from pmg_spinspg.io.base.atomic import write_atomically
from pmg_spinspg.io.cif.operations import Operations
from pmg_spinspg.io.cif.writing.bns_setting import bns_setting
from pmg_spinspg.io.cif.writing.cell import as_operations, written_cell
from pmg_spinspg.io.cif.writing.text import assumption, cif_text, items, numbered_loop, xyzt_texts

_MOMENT_TAGS = [
    f"_atom_site_moment.{name}"
    for name in ("label", "crystalaxis_x", "crystalaxis_y", "crystalaxis_z")
]


def write_magcif(
    path: str | os.PathLike[str],
    structure: IStructure,
    group: SpinSpaceGroup,
    magnetic: MagneticComparison,
) -> None:
    """Write an exactly symmetric structure with Cartesian `magmom`, given its own groups."""
    cell = written_cell(structure, group, *_in_input_cell(group, magnetic))
    setting = bns_setting(magnetic, group.get_operations().lattice)
    names: dict[str, object] = {
        "number_BNS": magnetic.bns_number,
        "name_BNS": f'"{magnetic.bns_symbol}"',
        "transform_BNS_Pp_abc": cell.transformation(*setting),
    }
    header = items("_space_group_magn.", names)
    if magnetic.assumed_direction is not None:
        header = f"{assumption(magnetic.assumed_direction)}\n{header}"
    loops = [
        numbered_loop(f"_space_group_symop_magn_{name}", {"xyz": xyzt_texts(operations)})
        for name, operations in (("operation", cell.operations), ("centering", cell.centrings))
    ]
    text = cif_text(structure, cell, header, loops, _MOMENT_TAGS)
    write_atomically(path, text)


def _in_input_cell(
    group: SpinSpaceGroup, magnetic: MagneticComparison
) -> tuple[Operations, Operations, Operations]:
    """One operation for each rotation, the centrings and anti-centrings, and their generators."""
    supercell = rounded(group.get_operations().lattice @ np.linalg.inv(magnetic.lattice))
    inverse = np.linalg.inv(supercell)
    translations, turns = magnetic.translations @ inverse, magnetic.spin_rotations
    firsts = np.sort(np.unique(magnetic.rotations, axis=0, return_index=True)[1])
    rotations = rotations_in_sublattice(magnetic.rotations[firsts], supercell, inverse)
    unrotated = (magnetic.rotations == INTEGER_IDENTITY).all(axis=(1, 2))
    shifts, flips = translations[unrotated], turns[unrotated]
    points = quotient_by(supercell).vectors @ inverse
    centrings = (shifts[:, None] + points).reshape(-1, 3), np.repeat(flips, len(points), axis=0)
    generators = np.vstack([inverse, shifts]), np.array([*[IDENTITY] * 3, *flips])
    return (
        as_operations(rotations, translations[firsts], turns[firsts]),
        as_operations(INTEGER_IDENTITY, *centrings),
        as_operations(INTEGER_IDENTITY, *generators),
    )
