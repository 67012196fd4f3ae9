"""The operations that keep a k-point, and the spin directions that they allow there."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pmg_spinspg.bands.action import (
    assumed_axis_text,
    band_action,
    polarization_text,
    spanning_directions,
)
from pmg_spinspg.bands.kpoint import read_kpoint
from pmg_spinspg.core.base.arrays import FloatArray, IntArray, determinants
from pmg_spinspg.groups.magnetic import MagneticComparison
from pmg_spinspg.groups.notation import number_text
from pmg_spinspg.groups.operations import SpinOperation
from pmg_spinspg.groups.space_group import SpinSpaceGroup
from pmg_spinspg.groups.stored import Stored, added_in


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
        soc: whether these are the magnetic group's operations, with W = θ det(R) R.
        assumed_axis: with `soc`, the direction that scalar moments were given; else None.
        input_lattice: the rows of the input cell, to which printed directions refer.
    """

    kpoint: FloatArray
    lattice: FloatArray
    rotations: IntArray
    translations: FloatArray
    spin_rotations: FloatArray
    spin_projector: FloatArray
    soc: bool = added_in(2, False)
    assumed_axis: FloatArray | None = added_in(2)
    input_lattice: FloatArray | None = added_in(2)

    @property
    def order(self) -> int:
        """The number of listed operations."""
        return len(self.rotations)

    @property
    def operations(self) -> list[SpinOperation]:
        """The listed operations, each as a `SpinOperation`."""
        parts = zip(self.rotations, self.translations, self.spin_rotations, strict=True)
        return [SpinOperation(*part, self.lattice) for part in parts]

    @property
    def spin_directions(self) -> FloatArray:
        """(0 to 3, 3): Cartesian unit vectors that span the allowed S(k)."""
        return spanning_directions(self.spin_projector)

    def __repr__(self) -> str:
        return f"<LittleGroup of order {self.order}, {len(self.spin_directions)} spin directions>"

    def __str__(self) -> str:
        reversing = np.count_nonzero(determinants(self.spin_rotations) < 0)
        allowed = polarization_text(self.spin_directions, self.input_lattice)
        lines = [
            f"Little group of k = ({', '.join(map(number_text, self.kpoint.tolist()))}) "
            "in the magnetic primitive cell" + ", with spin-orbit coupling" * self.soc,
            f"  operations              {self.order}, of which {reversing} reverse time",
            f"  spin polarization       {allowed}",
        ]
        if self.assumed_axis is not None:
            lines.append(f"  {assumed_axis_text(self.assumed_axis, self.input_lattice)}")
        return "\n".join(lines)


def find_little_group(
    group: SpinSpaceGroup,
    kpoint: ArrayLike,
    cartesian: bool,
    atol: float,
    magnetic: MagneticComparison | None = None,
) -> LittleGroup:
    action = band_action(group, magnetic)
    k, kept = read_kpoint(group, action, kpoint, cartesian, atol)
    return LittleGroup(
        k,
        group.primitive_lattice,
        action.rotations[kept],
        action.translations[kept],
        action.spin_rotations[kept],
        action.spin_projector(kept),
        soc=magnetic is not None,
        assumed_axis=None if magnetic is None else magnetic.assumed_axis,
        input_lattice=group.input_lattice,
    )
