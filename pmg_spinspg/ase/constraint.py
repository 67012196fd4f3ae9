"""Preparing and relaxing ASE's Atoms with their spin space group."""

from __future__ import annotations

import copy
from dataclasses import asdict, dataclass, replace
from functools import cached_property, wraps
from typing import Any

import ase.constraints
import numpy as np
from ase import Atoms
from ase.constraints import FixAtoms, FixConstraint
from ase.stress import full_3x3_to_voigt_6_stress, voigt_6_to_full_3x3_stress

from pmg_spinspg.analyzer import SpinSpaceGroupAnalyzer
from pmg_spinspg.core.base.arrays import IDENTITY, FloatArray, IntArray, norms
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.structures.distortions import Distortions

__all__ = ["FixSpinSymmetry", "prepare_atoms"]

# Stored data: the key, beside ASE's "name" and "kwargs", that holds the constraint's own state.
_STORED_KEY = "pmg_spinspg.FixSpinSymmetry"
_STORED_VERSION = 1
# Å. For structures that are symmetric by construction.
_EXACT = 1e-5
# ASE's FixSymmetry takes seconds to match this many sites, and does so for every frame read.
_MAX_STAND_IN_MATCHES = 100_000
_REMAKE = "remove it with atoms.set_constraint(), and make a new FixSpinSymmetry"


def prepare_atoms(atoms: Atoms, primitive: bool = False, **keywords: Any) -> Atoms:
    """A copy for a calculator, whose cell, positions and initial moments are exactly symmetric.

    Args:
        atoms: they are not changed. The moments come back in the shape that they have here.
        primitive: whether to give the magnetic primitive cell.
        keywords: those of `SpinSpaceGroupAnalyzer`.
    """
    if not isinstance(primitive, bool | np.bool_):
        raise SpinSymmetryError(f"primitive must be True or False, not {primitive!r}")
    analyzer = _analyzer_of(atoms, keywords)
    analyzer._warn_of_doubts()
    return analyzer.get_primitive_structure() if primitive else analyzer.get_symmetrized_structure()


def _analyzer_of(atoms: Atoms, keywords: dict[str, Any]) -> SpinSpaceGroupAnalyzer:
    if not isinstance(atoms, Atoms):
        raise SpinSymmetryError(f"expected ASE's Atoms, not {type(atoms).__name__}")
    return SpinSpaceGroupAnalyzer(atoms, **keywords)


def _distortions_of(analyzer: SpinSpaceGroupAnalyzer) -> Distortions:
    cell, cosets, orbits = analyzer._cell, analyzer._search.cosets, analyzer._orbits
    height = 0.0
    if (axis := cell.aperiodic_axis) is not None:
        height = np.copysign(np.linalg.norm(cell.lattice[axis]), np.linalg.det(cell.lattice))
    return Distortions(
        cosets.input_matrix,
        cosets.rotations,
        orbits.class_of,
        orbits.class_images,
        axis,
        float(height),
    )


@dataclass(frozen=True, eq=False)
class _Start:
    """The atoms that a constraint was made for, with cell and positions made symmetric."""

    numbers: IntArray
    cell: FloatArray
    positions: FloatArray
    pbc: list[bool]
    moments: FloatArray  # the initial ones, whichever ones were analysed
    mag_symprec: float
    reach: float  # Å; atoms that miss the group by more are not these atoms

    def reordered(self, order: IntArray) -> _Start:
        return replace(
            self,
            numbers=self.numbers[order],
            positions=self.positions[order],
            moments=self.moments[order],
        )


class FixSpinSymmetry(FixConstraint):
    """Keeps the spatial operations of the whole spin space group during a relaxation.

    The atoms are not changed here. If they are symmetric only within the tolerance, the first
    step makes their positions exactly so, and the first change of the cell does so for the cell.

    Args:
        atoms: the atoms, with their moments, that the constraint will be set on.
        symprec, keywords: those of `SpinSpaceGroupAnalyzer`.

    Raises:
        SpinSymmetryError: here for atoms that cannot be analysed, and later if it meets atoms
            that lack the group.
    """

    def __init__(self, atoms: Atoms, symprec: float | str = 0.01, **keywords: Any) -> None:
        analyzer = _analyzer_of(atoms, {"symprec": symprec, **keywords})
        analyzer._warn_of_doubts()
        self._allowed = allowed = _distortions_of(analyzer)
        group, cell = analyzer.get_spin_space_group(), atoms.cell.array
        positions, miss = allowed.symmetric_positions(cell, atoms.positions)
        symmetric = allowed.symmetric_cell(cell)
        self._start = _Start(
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
            new[:] = self._symmetric_positions(cell, new)

    def adjust_cell(self, atoms: Atoms, cell: Any) -> None:
        self._require_same_atoms(atoms)
        self._require_volume(cell[:])
        cell[:] = self._allowed.symmetric_cell(cell[:])

    def adjust_forces(self, atoms: Atoms, forces: FloatArray) -> None:
        self._require_group(atoms)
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
        # ASE's only way to show a message is the name of an unexpected keyword.
        keywords: dict[str, Any] = {"import pmg_spinspg.ase before reading this file": True}
        if self._stand_in is not None:
            keywords = {"atoms": self._stand_in.copy(), "symprec": _EXACT}
        state = {"allowed": asdict(self._allowed), "start": asdict(self._start)}
        return {
            "name": "FixSymmetry",
            "kwargs": keywords,
            _STORED_KEY: {"version": _STORED_VERSION, **state},
        }

    def __repr__(self) -> str:
        rotations, count = len(self._allowed.rotations), len(self._start.numbers)
        return f"<FixSpinSymmetry: {rotations} rotations, {count} atoms>"

    @cached_property
    def _stand_in(self) -> Atoms | None:
        """Atoms with no moments, distorted in every way that the group allows and in no other.

        ASE rebuilds only its own constraints, and FixSymmetry finds its operations from atoms.
        These make it find ours. None where it would be slow or wrong.
        """
        allowed, start = self._allowed, self._start
        operations = len(allowed.rotations) * len(start.numbers) // allowed.class_images.shape[1]
        cell, rng = allowed.upright(start.cell), np.random.default_rng(0)
        # FixSymmetry would rotate about a slab's own third vector, even a tilted or missing one.
        is_upright = start.cell.any(axis=1).all() and norms(np.cross(cell, start.cell)).max() < 1e-6
        if not is_upright or operations * len(start.numbers) > _MAX_STAND_IN_MATCHES:
            return None
        steps = allowed.symmetric_steps(cell, rng.normal(0, 0.05, start.positions.shape))
        stand_in = Atoms(
            allowed.orbit_of % 100 + 1, positions=start.positions + steps, cell=cell, pbc=True
        )
        strained = allowed.symmetric_cell(cell @ (IDENTITY + rng.normal(0, 0.02, (3, 3))))
        stand_in.set_cell(allowed.upright(strained), scale_atoms=True)
        try:
            found = SpinSpaceGroupAnalyzer(
                stand_in, _EXACT, magmoms=np.zeros(len(stand_in)), slab=False
            )
            # More operations do no harm if they forbid nothing more.
            return stand_in if _distortions_of(found).freedom() == allowed.freedom() else None
        except SpinSymmetryError:
            return None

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

    def _require_group(self, atoms: Atoms) -> None:
        self._require_same_crystal(atoms)
        self._symmetric_positions(atoms.cell.array, atoms.positions)

    def _symmetric_positions(self, cell: FloatArray, positions: FloatArray) -> FloatArray:
        symmetric, miss = self._allowed.symmetric_positions(cell, positions)
        self._require_within_reach("the positions are", miss)
        return symmetric

    def _require_within_reach(self, subject: str, miss: float) -> None:
        if not miss <= self._start.reach:
            raise SpinSymmetryError(
                f"{subject} {miss:.3g} Å off the symmetry that this constraint keeps: {_REMAKE}"
            )

    def _require_fitting_moments(self, atoms: Atoms) -> None:
        start, moments = self._start, atoms.get_initial_magnetic_moments()
        if not atoms.has("initial_magmoms") or np.array_equal(moments, start.moments):
            return
        ordered = Atoms(start.numbers, start.positions, cell=start.cell, pbc=start.pbc)
        slab = False if (axis := self._allowed.aperiodic_axis) is None else axis
        found = SpinSpaceGroupAnalyzer(
            ordered, _EXACT, start.mag_symprec, magmoms=moments, slab=slab
        )
        if not self._allowed.is_subgroup_of(_distortions_of(found)):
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


def _from_stored(stored: dict[str, Any]) -> FixSpinSymmetry:
    if stored.get("version") != _STORED_VERSION:
        raise SpinSymmetryError("this FixSpinSymmetry was stored by a newer pmg_spinspg")
    constraint = FixSpinSymmetry.__new__(FixSpinSymmetry)
    try:
        constraint._allowed = Distortions(**_with_arrays(stored["allowed"]))
        start = _Start(**_with_arrays(stored["start"]))
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise SpinSymmetryError(f"this stored FixSpinSymmetry is damaged: {error!r}") from error
    constraint._start = replace(start, pbc=[bool(flag) for flag in start.pbc])
    return constraint


def _with_arrays(fields: dict[str, Any]) -> dict[str, Any]:
    """Some stores give lists for arrays."""
    return {name: np.array(value) if np.ndim(value) else value for name, value in fields.items()}


def _teach_ase_to_read() -> None:
    """ASE has no registry of constraints, but all its readers look this function up when called."""
    builtin = ase.constraints.dict2constraint

    @wraps(builtin)
    def dict2constraint(dct: dict[str, Any]) -> FixConstraint:
        return _from_stored(dct[_STORED_KEY]) if _STORED_KEY in dct else builtin(dct)

    ase.constraints.dict2constraint = dict2constraint


_teach_ase_to_read()
