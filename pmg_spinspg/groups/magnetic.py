"""The magnetic space group as a subgroup of the spin space group (the paper's Appendix A)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Self

import numpy as np

from pmg_spinspg.core.base.arrays import (
    FloatArray,
    IntArray,
    with_parity,
    wrapped,
)
from pmg_spinspg.core.base.lattice import (
    cartesian_rotations,
    symmetrized_lattice,
)
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.identify import magnetic_group_type
from pmg_spinspg.groups.magnetic_partners import MagneticPartners
from pmg_spinspg.groups.notation import axis_text
from pmg_spinspg.groups.operations import SpinOperation
from pmg_spinspg.groups.space_group import SpinSpaceGroup
from pmg_spinspg.groups.stored import Stored, added_in

if TYPE_CHECKING:
    from pymatgen.core.operations import MagSymmOp


@dataclass(frozen=True, eq=False, repr=False)
class MagneticComparison(Stored):
    """The operations that survive spin-orbit coupling, in the magnetic primitive cell.

    Spin operations are numbered as in ``get_operations(cell="primitive")``.

    Attributes:
        rotations, translations, time_reversals: the magnetic operations; θ is +1 or −1.
        lattice: the rows of the magnetic primitive cell.
        spin_indices: the spin operation that each magnetic one becomes, up to the spin-only group.
        spin_order: the number of spin operations.
        index: of the magnetic group in the spin group, counting the spin-only group; None where
            that is infinite, as for collinear and nonmagnetic crystals.
        uni_number, bns_number, og_number: the numbers of the magnetic space group type.
        type: 1 to 4, for types I to IV.
        assumed_axis: the direction given to scalar moments, on which this group depends; else None.
        mag_symprec: the tolerance that was used, in μB.
        assumed_direction: `assumed_axis` as text. It is None where nothing rests on that axis,
            because the moments were vectors or the crystal is nonmagnetic.
    """

    rotations: IntArray
    translations: FloatArray
    time_reversals: IntArray
    lattice: FloatArray
    spin_indices: IntArray
    spin_order: int
    index: int | None
    uni_number: int
    bns_number: str
    og_number: str
    type: int
    assumed_axis: FloatArray | None
    mag_symprec: float
    assumed_direction: str | None = added_in(2)

    def _completed(self) -> Self:
        # Only a nonmagnetic crystal has a grey group. The input's lattice was not stored.
        if self.assumed_axis is None or self.type == 2:
            return self
        return replace(self, assumed_direction=axis_text(self.assumed_axis))

    @property
    def order(self) -> int:
        """The number of magnetic operations in the magnetic primitive cell."""
        return len(self.rotations)

    @property
    def bns_symbol(self) -> str:
        """The BNS symbol of the magnetic space group type, such as ``Cm'c'm``."""
        return _bns_symbols()[self.bns_number]

    @property
    def spatial_index(self) -> int:
        """How many spin operations there are for each one that has a magnetic partner."""
        return self.spin_order // len(np.unique(self.spin_indices))

    @property
    def broken_indices(self) -> IntArray:
        """The spin operations that spin-orbit coupling breaks."""
        return np.setdiff1d(np.arange(self.spin_order), self.spin_indices)

    @property
    def cartesian_rotations(self) -> FloatArray:
        """(n, 3, 3): the spatial rotations, exactly orthogonal."""
        return cartesian_rotations(
            self.rotations, symmetrized_lattice(self.lattice, self.rotations)
        )

    @property
    def spin_rotations(self) -> FloatArray:
        """(n, 3, 3): W = θ det(R) R, which is how each operation turns a moment."""
        return self.time_reversals[:, None, None] * with_parity(self.cartesian_rotations, 1)

    def to_spin_operation(self, magnetic_index: int) -> SpinOperation:
        """The spin operation (R, t, θ det(R) R) of a magnetic one. This map is injective."""
        _require_index(magnetic_index, self.order, "magnetic")
        return SpinOperation(
            self.rotations[magnetic_index],
            self.translations[magnetic_index],
            self.spin_rotations[magnetic_index],
            self.lattice,
        )

    def magnetic_indices(self, spin_index: int) -> list[int]:
        """The magnetic partners of a spin operation: none, one, or two in a grey group."""
        _require_index(spin_index, self.spin_order, "spin")
        return np.flatnonzero(self.spin_indices == spin_index).tolist()

    def to_magsymmops(self, cartesian: bool = False) -> list[MagSymmOp]:
        """The operations as pymatgen's MagSymmOp. `operate_magmom` needs the Cartesian ones."""
        from pymatgen.core.operations import MagSymmOp

        rotations = self.cartesian_rotations if cartesian else self.rotations
        translations = self.translations @ self.lattice if cartesian else self.translations
        return [
            MagSymmOp.from_rotation_and_translation_and_time_reversal(*parts, tol=1e-6)
            for parts in zip(rotations, translations, self.time_reversals.tolist(), strict=True)
        ]

    def __repr__(self) -> str:
        return f"<MagneticComparison BNS {self.bns_number}, order {self.order}>"

    def __str__(self) -> str:
        numeral = ("I", "II", "III", "IV")[self.type - 1]
        lines = [
            f"Magnetic space group {self.bns_symbol}, type {numeral}",
            f"  BNS {self.bns_number}, OG {self.og_number}, UNI {self.uni_number}",
            f"  {self.order} operations in the magnetic primitive cell; spin-orbit coupling breaks "
            f"{len(self.broken_indices)} of the {self.spin_order} spin operations",
            f"  index in the spin space group: {self.index or 'infinite'}",
        ]
        if self.assumed_direction:
            lines.append(
                f"  this assumes that the scalar moments lie along {self.assumed_direction}"
            )
        return "\n".join(lines)


def _require_index(index: int, count: int, kind: str) -> None:
    if not isinstance(index, int | np.integer) or not 0 <= index < count:
        raise SpinSymmetryError(
            f"the {kind} operations are numbered 0 to {count - 1}, not {index!r}"
        )


@cache
def _bns_symbols() -> dict[str, str]:
    """Read from pymatgen's table directly: its MagneticSpaceGroup parses a whole group for each."""
    import sqlite3
    from contextlib import closing
    from importlib.util import find_spec
    from pathlib import Path

    # pymatgen is a namespace, and importing any part of it takes longer than the whole analysis.
    package = find_spec("pymatgen")
    folders = (package and package.submodule_search_locations) or []
    places = (Path(folder, "symmetry", "symm_data_magnetic.sqlite") for folder in folders)
    if (path := next(filter(Path.is_file, places), None)) is None:
        from pymatgen.symmetry.maggroups import MAGSYMM_DATA

        path = Path(MAGSYMM_DATA)
    address = path.resolve().as_uri() + "?mode=ro"
    with closing(sqlite3.connect(address, uri=True)) as table:
        rows = table.execute("SELECT BNS1, BNS2, BNS_label FROM space_groups").fetchall()
    return {f"{family}.{number}": label for family, number, label in rows}


def compare_with_magnetic_group(
    group: SpinSpaceGroup, moments: FloatArray, assumed_axis: FloatArray | None
) -> MagneticComparison:
    """Find the magnetic operations, given (n, 3) moments that the group keeps exactly."""
    return magnetic_group_of(group, MagneticPartners(group, moments), assumed_axis)


def magnetic_group_of(
    group: SpinSpaceGroup, partners: MagneticPartners, assumed_axis: FloatArray | None
) -> MagneticComparison:
    """Name the magnetic group that the partners form."""
    kept, tolerance = partners.kept, partners.mag_symprec
    rotations, translations = partners.rotations[kept], wrapped(partners.translations[kept])
    thetas = partners.time_reversals[kept]
    named = magnetic_group_type(group.primitive_lattice, rotations, translations, thetas)
    spin_only_order = {"coplanar": 2, "noncoplanar": 1}.get(group.spin_only_group.kind)
    return MagneticComparison(
        rotations=rotations,
        translations=translations,
        time_reversals=thetas,
        lattice=group.primitive_lattice,
        spin_indices=partners.spin_indices[kept],
        spin_order=group.order,
        index=spin_only_order and spin_only_order * group.order // len(kept),
        uni_number=named.uni_number,
        bns_number=named.bns_number,
        og_number=named.og_number,
        type=named.construct_type,
        assumed_axis=assumed_axis,
        mag_symprec=tolerance,
        assumed_direction=_assumed_direction(group, assumed_axis),
    )


def _assumed_direction(group: SpinSpaceGroup, axis: FloatArray | None) -> str | None:
    if axis is None or group.spin_only_group.kind == "nonmagnetic":
        return None
    return axis_text(axis, group.input_lattice)
