"""How a group moves k-points and their spin polarization, with or without spin-orbit coupling.

Throughout this folder, `magnetic` is the magnetic group to use, or None for the spin group.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from pmg_spinspg.core.base.arrays import (
    IDENTITY,
    BoolArray,
    FloatArray,
    IntArray,
    determinants,
    norms,
    rounded,
    wrapped,
)
from pmg_spinspg.errors import SpinSymmetryWarning
from pmg_spinspg.groups.magnetic import MagneticComparison
from pmg_spinspg.groups.notation import direction_text
from pmg_spinspg.groups.space_group import SpinSpaceGroup
from pmg_spinspg.properties.characters import SpinCharacters
from pmg_spinspg.properties.invariants import echelon_form, magnetic_action, spin_only_generators

# How well k-points that come from tables, and not from the user, obey a symmetry.
EXACT = 1e-7


@dataclass(frozen=True)
class BandAction:
    """One operation for each spatial rotation and time reversal, in the magnetic primitive cell.

    The others are these times elements that keep every k, which `anywhere` accounts for.
    """

    rotations: IntArray
    translations: FloatArray
    spin_rotations: FloatArray
    time_reversals: IntArray  # det(W)
    on_k: IntArray  # (n, 3, 3), on fractional k; it leaves a slab's normal alone
    anywhere: FloatArray  # the projector onto the S(k) that the unlisted elements allow

    def misses(self, k: FloatArray) -> FloatArray:
        """(n, 3): how far each image of k is from k, up to a reciprocal lattice vector."""
        steps = self.on_k @ k - k
        return steps - np.rint(steps)

    def keeping(self, k: FloatArray, atol: float = EXACT) -> BoolArray:
        """Which operations send k to itself."""
        return np.abs(self.misses(k)).max(axis=1) < atol

    def keeping_all(self, k: FloatArray, directions: FloatArray) -> BoolArray:
        """Which operations keep every point of the line or plane through k along the rows."""
        moved = directions @ self.on_k.swapaxes(1, 2) - directions
        return self.keeping(k) & (np.abs(moved).max(axis=(1, 2)) < EXACT)

    def spin_projector(self, kept: BoolArray) -> FloatArray:
        """The projector onto the S(k) that a little group allows."""
        return np.round(self.spin_rotations[kept].mean(axis=0) @ self.anywhere, 12) + 0.0

    @property
    def general_projector(self) -> FloatArray:
        """The projector onto the S(k) that a general k allows. No other k allows more."""
        return self.spin_projector(self.keeping_all(np.zeros(3), IDENTITY))

    @property
    def is_split(self) -> bool:
        return bool(self.general_projector.trace() > 0.5)


def band_action(group: SpinSpaceGroup, magnetic: MagneticComparison | None) -> BandAction:
    if magnetic is None:
        rotations, translations, spin_rotations, anywhere = _spin_operations(group)
    else:
        rotations, translations = magnetic.rotations, magnetic.translations
        spin_rotations, anywhere = magnetic_action(group, magnetic).spin_rotations, IDENTITY
    signs = rounded(determinants(spin_rotations))
    on_k = matrices_on_k(signs[:, None, None] * rotations, group.aperiodic_axis)
    return BandAction(rotations, translations, spin_rotations, signs, on_k, anywhere)


def matrices_on_k(rotations: IntArray, aperiodic_axis: int | None) -> IntArray:
    """How rotations of fractional positions act on fractional k."""
    on_k = rounded(np.linalg.inv(rotations).swapaxes(1, 2))
    if aperiodic_axis is not None:
        on_k[:, aperiodic_axis, aperiodic_axis] = 1
    return on_k


def _spin_operations(group: SpinSpaceGroup) -> tuple[IntArray, FloatArray, FloatArray, FloatArray]:
    """The coset representatives, and each after an element of N that reverses time, if any does."""
    cosets = group.coset_representatives
    # What N allows an even or an odd S(k) is what its time-even half allows at one k.
    even, odd = SpinCharacters(group).kept_spins
    spin_only = spin_only_generators(group.spin_only_group)[:1]
    spin_parts = np.concatenate([spin_only, cosets.step_spin_rotations])
    if determinants(spin_parts).min() > 0:
        return cosets.rotations, cosets.translations, cosets.spin_rotations, even
    first = determinants(spin_parts).argmin()
    step = np.concatenate([np.zeros((1, 3)), cosets.step_translations])[first]
    return (
        np.concatenate([cosets.rotations, cosets.rotations]),
        np.concatenate([cosets.translations, wrapped(cosets.translations + step)]),
        np.concatenate([cosets.spin_rotations, spin_parts[first] @ cosets.spin_rotations]),
        even + odd,
    )


def input_matrix(group: SpinSpaceGroup) -> IntArray:
    """The input cell's rows in the primitive cell's basis. It takes primitive k to input k."""
    return rounded(group.input_lattice @ np.linalg.inv(group.primitive_lattice))


def spanning_directions(projector: FloatArray) -> FloatArray:
    """(0 to 3, 3): unit vectors that span a projector's range, and depend on nothing else."""
    values, vectors = np.linalg.eigh(projector)
    rows = echelon_form(vectors.T[values > 0.5])[0]
    return rows / norms(rows)[:, None]


def polarization_text(directions: FloatArray, lattice: FloatArray | None) -> str:
    named = " and ".join(direction_text(row, lattice) for row in directions)
    return ("none", f"along {named}", f"in the plane of {named}", "any direction")[len(directions)]


def assumed_axis_text(axis: FloatArray, lattice: FloatArray | None) -> str:
    return f"scalar moments were taken along {direction_text(axis, lattice)}"


def warn_of_assumed_axis(magnetic: MagneticComparison | None, answer: str) -> None:
    """Mark an answer that is a plain list, and so has no field to say what it rests on."""
    if magnetic is not None and magnetic.assumed_axis is not None:
        warnings.warn(
            f"with soc=True, the direction of the moments decides {answer}, and "
            f"scalar moments were taken along {magnetic.assumed_direction}. Pass the spin_axis of "
            "your calculation",
            SpinSymmetryWarning,
            stacklevel=4,
        )
