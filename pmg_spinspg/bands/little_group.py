"""The operations that keep a k-point, and the spin directions that they allow there."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from pmg_spinspg.core.base.arrays import FloatArray, IntArray, determinants, norms, wrapped
from pmg_spinspg.core.base.cell import float_array
from pmg_spinspg.core.base.lattice import multiplication_table
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.notation import direction_text, number_text
from pmg_spinspg.groups.operations import SpinOperation
from pmg_spinspg.groups.space_group import SpinSpaceGroup
from pmg_spinspg.groups.stored import Stored
from pmg_spinspg.properties.invariants import (
    PointAction,
    echelon_form,
    spin_action,
    spin_only_generators,
)

_MAX_COORDINATE = 1e6
_MAX_TOLERANCE = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class LittleGroup(Stored):
    """The operations of the whole group with det(W) R k = k, in the magnetic primitive cell.

    One is listed for each spatial rotation and time reversal. The others are these times the
    spin translations and spin-only rotations with det(W) = +1, which keep every k.

    Attributes:
        kpoint: k, in the reciprocal basis of `lattice`.
        lattice: the rows of the magnetic primitive cell, in Å.
        rotations, translations, spin_rotations: the listed operations, identity first.
        spin_projector: the 3×3 projector onto the S(k) that all of the little group allows.
    """

    kpoint: FloatArray
    lattice: FloatArray
    rotations: IntArray
    translations: FloatArray
    spin_rotations: FloatArray
    spin_projector: FloatArray

    @property
    def order(self) -> int:
        """The number of listed operations."""
        return len(self.rotations)

    @property
    def operations(self) -> list[SpinOperation]:
        parts = zip(self.rotations, self.translations, self.spin_rotations, strict=True)
        return [SpinOperation(*part, self.lattice) for part in parts]

    @property
    def spin_directions(self) -> FloatArray:
        """(0 to 3, 3): Cartesian unit vectors that span the allowed S(k)."""
        values, vectors = np.linalg.eigh(self.spin_projector)
        rows = echelon_form(vectors.T[values > 0.5])[0]
        return rows / norms(rows)[:, None]

    def __repr__(self) -> str:
        return f"<LittleGroup of order {self.order}, {len(self.spin_directions)} spin directions>"

    def __str__(self) -> str:
        directions = " and ".join(direction_text(row) for row in self.spin_directions)
        allowed = ("none", f"along {directions}", f"in the plane of {directions}", "any direction")
        reversing = np.count_nonzero(determinants(self.spin_rotations) < 0)
        return (
            f"Little group of k = ({', '.join(map(number_text, self.kpoint.tolist()))}) "
            "in the magnetic primitive cell\n"
            f"  operations              {self.order}, of which {reversing} reverse time\n"
            f"  spin polarization       {allowed[len(self.spin_directions)]}"
        )


def find_little_group(
    group: SpinSpaceGroup, kpoint: ArrayLike, cartesian: bool, atol: float
) -> LittleGroup:
    if not isinstance(atol, float | Real) or not 0 < atol <= _MAX_TOLERANCE:
        raise SpinSymmetryError(f"atol must be above 0 and at most {_MAX_TOLERANCE}, not {atol!r}")
    action, k = spin_action(group), _primitive_kpoint(group, kpoint, cartesian)
    rotations, translations, spin_rotations = _candidates(group, action)
    signs = determinants(spin_rotations).astype(np.int64)
    # An operation keeps k when its inverse does, and that one acts on k by the transpose.
    steps = signs[:, None] * (k @ rotations) - k
    kept = np.abs(steps - np.rint(steps)).max(axis=1) < atol
    if multiplication_table(np.unique(signs[kept, None, None] * rotations[kept], axis=0)).min() < 0:
        raise SpinSymmetryError(
            f"k = {kpoint!r} is about atol={atol:g} from a special point, so what keeps it is no "
            "group: give more digits, or another atol"
        )
    # What N allows an even or an odd S(k) is what its time-even half allows at one k.
    even, odd = (rows.T @ rows for rows in map(action.kept_spins, (0, 1)))
    anywhere = even + odd if action.has_time_reversal else even
    return LittleGroup(
        k,
        group.primitive_lattice,
        rotations[kept],
        translations[kept],
        spin_rotations[kept],
        np.round(spin_rotations[kept].mean(axis=0) @ anywhere, 12) + 0.0,
    )


def _primitive_kpoint(group: SpinSpaceGroup, kpoint: ArrayLike, cartesian: bool) -> FloatArray:
    given = float_array(kpoint, "k-point")
    if given.shape != (3,) or not np.abs(given).max() < _MAX_COORDINATE:
        raise SpinSymmetryError(
            f"the k-point must be three finite numbers below {_MAX_COORDINATE:g}, not {kpoint!r}"
        )
    if cartesian:
        k = group.primitive_lattice @ given / (2 * np.pi)
    else:
        supercell = group.get_operations().lattice @ np.linalg.inv(group.primitive_lattice)
        k = np.linalg.inv(np.rint(supercell)) @ given
    if group.aperiodic_axis is not None:
        k[group.aperiodic_axis] = 0.0
    return k + 0.0


def _candidates(
    group: SpinSpaceGroup, action: PointAction
) -> tuple[IntArray, FloatArray, FloatArray]:
    """The coset representatives, and each after an element of N that reverses time, if any does."""
    cosets = group.coset_representatives
    if not action.has_time_reversal:
        return cosets.rotations, cosets.translations, cosets.spin_rotations
    spin_only = spin_only_generators(group.spin_only_group)[:1]
    spin_parts = np.concatenate([spin_only, cosets.step_spin_rotations])
    first = determinants(spin_parts).argmin()
    step = np.concatenate([np.zeros((1, 3)), cosets.step_translations])[first]
    return (
        np.concatenate([cosets.rotations, cosets.rotations]),
        np.concatenate([cosets.translations, wrapped(cosets.translations + step)]),
        np.concatenate([cosets.spin_rotations, spin_parts[first] @ cosets.spin_rotations]),
    )
