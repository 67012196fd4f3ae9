"""The Chen–Liu index that a spinCIF states, against the type of its operations."""

import re

import numpy as np

from pmg_spinspg.adapters.site_list import SiteList
from pmg_spinspg.core.base.arrays import norms, wrapped
from pmg_spinspg.core.base.cell import Cell
from pmg_spinspg.core.base.tolerance import Tolerances
from pmg_spinspg.core.search import search
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.space_group import SpinSpaceGroup, group_from_search
from pmg_spinspg.groups.types.classify import type_names
from pmg_spinspg.io.base.text import excerpt, warn
from pmg_spinspg.io.cif.operations import Array, Operations, grid_keys
from pmg_spinspg.io.cif.sites import SAME_MOMENT, images_of
from pmg_spinspg.io.cif.syntax import Block

_INDEX = re.compile(r"([0-9]{1,3})\.([0-9]{1,3})\.([0-9]{1,9})\.([0-9]{1,9})(?:\.(L|P)[123]?)?")
_INDEX_KEY = re.compile(r"_space_group_spin_number_\w*chen")
_LETTERS = {"collinear": "L", "coplanar": "P"}
# Three atoms that no accident of symmetry relates, and three independent moments for them.
_POSITIONS = np.array(
    [[0.1372, 0.2913, 0.4159], [0.3571, 0.0683, 0.1847], [0.2239, 0.4421, 0.0557]]
)
_MOMENTS = np.array([[1.0, 0.31, 0.53], [0.43, -1.1, 0.29], [0.71, 0.59, -1.3]])
_MAX_OPERATIONS = 5000


def check_index(block: Block, sites: SiteList, operations: Operations) -> None:
    """Warn of an index that is not the operations'. The structure itself may have more symmetry."""
    stated = [
        (value, match)
        for key in filter(_INDEX_KEY.match, block.tables)
        for value in block.stated(key)[:1]
        if (match := _INDEX.fullmatch(value.text.strip()))
    ]
    if not stated or sites.moments is None or not sites.moments.any():
        return
    group = _group_of(sites.lattice, operations, _span(block, sites.moments))
    if group is None:
        return
    numbers = [group.family_number, group.maximal_subgroup_number, group.k_index]
    index = type_names(group).index
    for value, match in stated:
        *given, running = map(int, match.groups()[:4])
        is_current = given == numbers and (index is None or int(index.split(".")[3]) == running)
        # The draft's numbering puts L0 before G0, and counts the types of a pair in another way.
        is_older = given == [numbers[1], numbers[0], numbers[2]] and (
            numbers[0] != numbers[1] or "liu" not in value.tag.lower()
        )
        if match[5] != _LETTERS.get(group.spin_only_group.kind) or not (is_current or is_older):
            name = index or "G0 = {}, L0 = {} and ik = {}".format(*numbers)
            warn(
                f"{block.locate(value)}: the index {excerpt(value.text)} contradicts the listed "
                f"operations, which are used, and give {name}"
            )
            return


def _span(block: Block, moments: Array) -> Array:
    """Orthonormal rows for the line, plane or space of the moments."""
    axes = np.linalg.eigh(moments.T @ moments)[1].T[::-1]
    reach = np.abs(moments @ axes.T).max(axis=0)
    dimension = np.count_nonzero(reach > min(SAME_MOMENT / 10, reach.max() / 100))
    for tag, stated in (("collinear_direction", 1), ("coplanar_perp", 2)):
        keys = [key for key in block.tables if key.startswith(f"_space_group_spin_{tag}")]
        if any(value.text for key in keys for value in block.stated(key)):
            return axes[: min(stated, dimension)]
    return axes[:dimension]


def _group_of(lattice: Array, operations: Operations, span: Array) -> SpinSpaceGroup | None:
    """The group of a crystal that has these operations and no others; None if there is none."""
    if len(operations) > _MAX_OPERATIONS:
        return None
    positions = wrapped(images_of(_POSITIONS, operations))
    firsts = np.sort(np.unique(grid_keys(positions[0], 20), return_index=True)[1])
    moments = operations.spin_rotations[firsts] @ (_MOMENTS[:, : len(span)] @ span).T
    cell = Cell(
        lattice,
        positions[:, firsts].reshape(-1, 3),
        np.repeat(np.arange(3), len(firsts)),
        moments.transpose(2, 0, 1).reshape(-1, 3) @ span.T @ span,
    )
    # Translations may be rounded to three decimals.
    tolerances = Tolerances(min(1e-3 * float(norms(lattice).max()), 0.03), 0.01, None)
    try:
        return group_from_search(search(cell, tolerances, "moyopy"))
    except SpinSymmetryError:
        return None
