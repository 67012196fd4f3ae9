"""The spin space group search, stage by stage."""

import math
from dataclasses import dataclass

import numpy as np

from pmg_spinspg.core.base.arrays import IDENTITY, FloatArray, IntArray, frozen, rounded
from pmg_spinspg.core.base.cell import Cell
from pmg_spinspg.core.base.lattice import TRIVIAL, Quotient, rotations_in_sublattice
from pmg_spinspg.core.base.matching import match_exact
from pmg_spinspg.core.base.tolerance import Tolerances, tighten_until_group
from pmg_spinspg.core.crystal import Crystal, find_crystal
from pmg_spinspg.core.representatives import Representatives, SiteImages, find_representatives
from pmg_spinspg.core.spin_only import SpinSpace, find_spin_space
from pmg_spinspg.core.translations import find_spin_translations

_UNROTATED = frozen(np.tile(IDENTITY, (3, 1, 1)))


@dataclass(frozen=True)
class CosetForm:
    """A whole spin space group in the right-handed basis of T_F, about the input's origin.

    Its operations are (translations of T_F with their W) × representatives × spin-only group.
    """

    family_lattice: FloatArray
    primitive_matrix: IntArray  # T_D
    input_matrix: IntArray  # the input cell's lattice
    lattice_spin_rotations: FloatArray  # (3, 3, 3): the W of each basis vector
    rotations: IntArray
    translations: FloatArray
    spin_rotations: FloatArray


@dataclass(frozen=True)
class Search:
    """The group, and what ties it to the sites of the cell that was searched."""

    cell: Cell
    crystal: Crystal
    space: SpinSpace
    cosets: CosetForm
    family: Quotient  # T_F, in the crystal's basis
    primitive: Quotient  # T_D, likewise
    magnetic_sites: IntArray  # of the crystal's primitive cell
    components: FloatArray  # (cells of T_D, magnetic sites, d): exactly symmetric moments
    mag_symprec: float  # as used
    nearest_miss: float  # μB: no tolerance below this adds an operation; 0 if that is not known


def search(cell: Cell, tolerances: Tolerances, backend: str) -> Search:
    return search_within(cell, find_crystal(cell, tolerances, backend), tolerances.mag_symprec)


def search_within(cell: Cell, crystal: Crystal, mag_symprec: float) -> Search:
    """The search for a cell whose space group without moments is already known."""
    return tighten_until_group(SpinStages(cell, crystal).attempt, "mag_symprec", mag_symprec)


class SpinStages:
    """The stages that follow the crystal's, on the sites of every type that has a moment."""

    def __init__(self, cell: Cell, crystal: Crystal) -> None:
        self._cell, self._crystal = cell, crystal
        carries_moment = np.zeros(len(cell.types), dtype=bool)
        carries_moment[cell.types[cell.moments.nonzero()[0]]] = True
        self._magnetic = carries_moment[cell.types[crystal.sites[0]]].nonzero()[0]
        self._measured = cell.moments[crystal.sites[:, self._magnetic]]
        if len(self._magnetic):
            table, positions = crystal.table, crystal.positions[self._magnetic]
            moved = positions @ table.rotations.swapaxes(1, 2) + table.translations[:, None]
            self._images = SiteImages(*match_exact(moved, positions))

    def attempt(self, tolerance: float) -> Search:
        """The group at this very tolerance, or NotAGroupError."""
        crystal, magnetic, measured = self._crystal, self._magnetic, self._measured
        space = find_spin_space(measured.reshape(-1, 3), tolerance)
        if space.dimension:
            found = find_spin_translations(crystal.cells, measured, space, tolerance)
            family, primitive = found.family, found.primitive
            is_trivial = crystal.cells.size == 1
            along_basis = _UNROTATED if is_trivial else found.spin_rotation_of(family.basis)
            chosen = find_representatives(crystal.table, self._images, found, space, tolerance)
            nearest_miss = min(space.nearest_miss, found.nearest_miss, chosen.nearest_miss)
        else:
            family = primitive = TRIVIAL
            along_basis = _UNROTATED
            chosen = _whole_table(len(crystal.table.rotations), len(magnetic))
            nearest_miss = math.inf
        cosets = _coset_form(crystal, family, primitive, along_basis, chosen)
        return Search(
            self._cell,
            crystal,
            space,
            cosets,
            family,
            primitive,
            magnetic,
            chosen.components,
            tolerance,
            nearest_miss,
        )


def _whole_table(count: int, site_count: int) -> Representatives:
    shifts = np.zeros((count, 3), dtype=np.int64)
    unrotated = np.tile(IDENTITY, (count, 1, 1))
    no_moments = np.zeros((1, site_count, 0))
    return Representatives(np.arange(count), shifts, unrotated, no_moments, math.inf)


def _coset_form(
    crystal: Crystal,
    family: Quotient,
    primitive: Quotient,
    along_basis: FloatArray,
    chosen: Representatives,
) -> CosetForm:
    rotations = crystal.table.rotations[chosen.indices]
    translations = crystal.table.translations[chosen.indices] + chosen.shifts
    translations += rotations @ crystal.origin - crystal.origin
    lattice, primitive_matrix, input_matrix = crystal.lattice, primitive.basis, crystal.supercell
    if family.size > 1:
        rotations = rotations_in_sublattice(rotations, family.basis, family.inverse)
        translations = translations @ family.inverse
        lattice = family.basis @ lattice
        primitive_matrix = rounded(primitive_matrix @ family.inverse)
        input_matrix = rounded(input_matrix @ family.inverse)
    return CosetForm(
        lattice,
        primitive_matrix,
        input_matrix,
        along_basis,
        rotations,
        translations,
        chosen.spin_rotations,
    )
