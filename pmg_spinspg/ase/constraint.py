"""The constraint that keeps the spin space group during a relaxation."""

from __future__ import annotations

import copy
import math
from dataclasses import replace
from functools import cached_property, wraps
from typing import Any

import ase.constraints
import numpy as np
from ase import Atoms
from ase.constraints import FixAtoms, FixConstraint
from ase.stress import full_3x3_to_voigt_6_stress, voigt_6_to_full_3x3_stress

from pmg_spinspg.analyzer import SpinSpaceGroupAnalyzer
from pmg_spinspg.ase.prepare import analyzer_of, distortions_of
from pmg_spinspg.ase.storage import EXACT, STORED_KEY, Start, stand_in_for, state_from, stored_form
from pmg_spinspg.core.base.arrays import FloatArray
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.reports.analysis import warn

_REMAKE = "remove it with atoms.set_constraint(), and make a new FixSpinSymmetry"
_NO_PHONONS = (
    "FixSpinSymmetry removes the forces that would restore it, so Phonons and other finite "
    "differences give wrong modes: remove the constraint first, with atoms.set_constraint()"
)
# Å. Less may be rounding.
_SMALLEST_DISPLACEMENT = 5e-5


class FixSpinSymmetry(FixConstraint):
    """Keeps the spatial operations of the whole spin space group during a relaxation.

    The atoms are not changed here. If they are symmetric only within the tolerance, the first
    step makes their positions exactly so, and the first change of the cell does so for the cell.

    Args:
        atoms: the atoms, with their moments, that the constraint will be set on.
        symprec, keywords: those of `SpinSpaceGroupAnalyzer`.

    Warns:
        SpinSymmetryWarning: if other tolerances would keep another group.

    Raises:
        SpinSymmetryError: here for atoms that cannot be analysed, and later if it meets atoms
            that lack the group.
    """

    # The nearest that the atoms have been to the group. A stored constraint starts afresh.
    _least_miss = math.inf

    def __init__(self, atoms: Atoms, symprec: float | str = 0.01, **keywords: Any) -> None:
        analyzer = analyzer_of(atoms, {"symprec": symprec, **keywords})
        analyzer._warn_of_doubts(soc=False)
        self._allowed = allowed = distortions_of(analyzer)
        group, cell = analyzer.get_spin_space_group(), atoms.cell.array
        positions, miss = allowed.symmetric_positions(cell, atoms.positions)
        self._least_miss = miss
        symmetric = allowed.symmetric_cell(cell)
        self._start = Start(
            atoms.get_atomic_numbers(),
            symmetric,
            positions @ np.linalg.solve(allowed.upright(cell), allowed.upright(symmetric)),
            atoms.pbc.tolist(),
            atoms.get_initial_magnetic_moments(),
            group.mag_symprec,
            2 * max(group.symprec, miss, allowed.cell_miss(cell)),
        )

    def adjust_positions(self, atoms: Atoms, new: FloatArray) -> None:
        self._require_same_crystal(atoms)
        cell, allowed, old = atoms.cell.array, self._allowed, atoms.positions
        symmetric, miss = allowed.symmetric_positions(cell, old)
        if miss <= self._start.reach:
            jumps = allowed.lattice_jumps(cell, new - old)
            new[:] = symmetric + jumps + allowed.symmetric_steps(cell, new - old - jumps)
        else:
            # After set_cell without scale_atoms, only the new positions belong to the cell.
            symmetric, miss = allowed.symmetric_positions(cell, new)
            self._require_within_reach("the positions are", miss)
            new[:] = symmetric

    def adjust_cell(self, atoms: Atoms, cell: Any) -> None:
        self._require_same_atoms(atoms)
        self._require_volume(cell[:])
        cell[:] = self._allowed.symmetric_cell(cell[:])

    def adjust_forces(self, atoms: Atoms, forces: FloatArray) -> None:
        advice = ". Phonons and other finite differences need atoms without the constraint"
        self._warn_if_displaced(self._require_group(atoms, advice))
        forces[:] = self._allowed.symmetric_forces(atoms.cell.array, forces)

    def adjust_stress(self, atoms: Atoms, stress: FloatArray) -> None:
        self._require_group(atoms)
        full = self._allowed.symmetric_stress(atoms.cell.array, voigt_6_to_full_3x3_stress(stress))
        stress[:] = full_3x3_to_voigt_6_stress(full)

    def adjust_momenta(self, atoms: Atoms, momenta: FloatArray) -> None:
        # Reading a trajectory comes through here, so a frame that lost the group must pass.
        self._require_same_atoms(atoms)
        momenta[:] = self._allowed.symmetric_forces(atoms.cell.array, momenta)

    def get_removed_dof(self, atoms: Atoms) -> int:
        self._require_same_atoms(atoms)
        return 3 * len(atoms) - self._allowed.freedom()[0]

    def index_shuffle(self, atoms: Atoms, ind: Any) -> None:
        self._require_same_atoms(atoms)
        everyone = np.arange(len(atoms))
        order = everyone[ind]
        if not np.array_equal(np.sort(order), everyone):
            raise SpinSymmetryError(
                f"atoms under FixSpinSymmetry can be reordered, but not sliced: {_REMAKE}"
            )
        self._allowed, self._start = self._allowed.reordered(order), self._start.reordered(order)
        self.__dict__.pop("_stand_in", None)

    def repeat(self, m: Any, n: int) -> FixSpinSymmetry:
        if np.prod(m) != 1:
            raise SpinSymmetryError(f"atoms under FixSpinSymmetry cannot be repeated: {_REMAKE}")
        return self

    def copy(self) -> FixSpinSymmetry:
        return copy.deepcopy(self)

    def todict(self) -> dict[str, Any]:
        """What ASE stores. Without this module, it reads as a FixSymmetry with the spin group."""
        return stored_form(self._allowed, self._start, self._stand_in)

    def __repr__(self) -> str:
        rotations, count = len(self._allowed.rotations), len(self._start.numbers)
        return f"<FixSpinSymmetry: {rotations} rotations, {count} atoms>"

    @cached_property
    def _stand_in(self) -> Atoms | None:
        return stand_in_for(self._allowed, self._start)

    def _require_same_atoms(self, atoms: Atoms) -> None:
        start = self._start
        if not np.array_equal(atoms.numbers, start.numbers) or atoms.pbc.tolist() != start.pbc:
            raise SpinSymmetryError(
                "this constraint was made for other atoms (their number, elements, order or pbc "
                f"differ): {_REMAKE}"
            )

    def _require_volume(self, cell: FloatArray) -> None:
        with np.errstate(invalid="ignore"):
            if not abs(np.linalg.det(self._allowed.upright(cell))) > 1e-9:
                raise SpinSymmetryError(f"the cell {cell.tolist()} is singular or not finite")

    def _require_same_crystal(self, atoms: Atoms) -> None:
        """Everything but the positions."""
        self._require_same_atoms(atoms)
        self._require_volume(atoms.cell.array)
        self._require_within_reach("the cell is", self._allowed.cell_miss(atoms.cell.array))
        self._require_fitting_moments(atoms)
        self._require_whole_orbits_fixed(atoms)

    def _require_group(self, atoms: Atoms, advice: str = "") -> float:
        """By how much the positions miss it."""
        self._require_same_crystal(atoms)
        miss = self._allowed.symmetric_positions(atoms.cell.array, atoms.positions)[1]
        self._require_within_reach("the positions are", miss, advice)
        return miss

    def _warn_if_displaced(self, miss: float) -> None:
        """No step under the constraint adds to the miss, so the positions were edited directly."""
        if miss > 1.2 * self._least_miss + _SMALLEST_DISPLACEMENT:
            warn(f"the atoms were displaced off their symmetry, and {_NO_PHONONS}")
        self._least_miss = min(self._least_miss, miss)

    def _require_within_reach(self, subject: str, miss: float, advice: str = "") -> None:
        if not miss <= self._start.reach:
            raise SpinSymmetryError(
                f"{subject} {miss:.3g} Å off the symmetry that this constraint keeps: {_REMAKE}"
                + advice
            )

    def _require_fitting_moments(self, atoms: Atoms) -> None:
        start, moments = self._start, atoms.get_initial_magnetic_moments()
        if not atoms.has("initial_magmoms") or np.array_equal(moments, start.moments):
            return
        ordered = Atoms(start.numbers, start.positions, cell=start.cell, pbc=start.pbc)
        slab = False if (axis := self._allowed.aperiodic_axis) is None else axis
        found = SpinSpaceGroupAnalyzer(
            ordered, EXACT, start.mag_symprec, magmoms=moments, slab=slab
        )
        if not self._allowed.is_subgroup_of(distortions_of(found)):
            raise SpinSymmetryError(
                f"the initial moments have changed, and break this constraint's group: {_REMAKE}"
            )
        self._start = replace(start, moments=moments)

    def _require_whole_orbits_fixed(self, atoms: Atoms) -> None:
        """Otherwise one of the two constraints would quietly undo the other."""
        fixed = np.zeros(len(atoms), dtype=bool)
        for constraint in atoms.constraints:
            if isinstance(constraint, FixAtoms):
                fixed[constraint.get_indices()] = True
        orbit_of = self._allowed.orbit_of
        if (tied := np.isin(orbit_of, orbit_of[fixed]) & ~fixed).any():
            raise SpinSymmetryError(
                f"atom {tied.argmax()} is free, but equivalent to one that FixAtoms holds: give "
                "the fixed atoms a tag of their own, and pass use_tags=True to FixSpinSymmetry"
            )


def _from_stored(document: dict[str, Any]) -> FixSpinSymmetry:
    constraint = FixSpinSymmetry.__new__(FixSpinSymmetry)
    constraint._allowed, constraint._start = state_from(document)
    return constraint


def _teach_ase_to_read() -> None:
    """ASE has no registry of constraints, but all its readers look this function up when called."""
    builtin = ase.constraints.dict2constraint

    @wraps(builtin)
    def dict2constraint(dct: dict[str, Any]) -> FixConstraint:
        return _from_stored(dct) if STORED_KEY in dct else builtin(dct)

    ase.constraints.dict2constraint = dict2constraint


_teach_ase_to_read()
