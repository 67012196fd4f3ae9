"""The spin point group and the family spin point group (the paper's Appendix B)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmg_spinspg.core.base.arrays import IDENTITY, FloatArray, determinants
from pmg_spinspg.core.base.lattice import cartesian_rotations
from pmg_spinspg.groups.identify import point_group_symbol
from pmg_spinspg.groups.litvin import litvin_entry
from pmg_spinspg.groups.operations import SpinOperations
from pmg_spinspg.groups.space_group import SpinSpaceGroup
from pmg_spinspg.groups.spin_only import SpinOnlyGroup
from pmg_spinspg.groups.stored import Stored

# Up to this many operations, listing every W beats picking out the distinct ones.
_FEW_OPERATIONS = 200


@dataclass(frozen=True, eq=False, repr=False)
class SpinPointGroup(Stored):
    """A spin space group G without its translations.

    Its elements are the pairs (R, W·B(G_st)), where B(G_st) holds the spin parts of the spin
    translations. The pairs (R, W) alone need not be closed under multiplication.

    Attributes:
        rotations: (n, 3, 3) Cartesian spatial rotations R, identity first.
        spin_rotations: (n, 3, 3), one W for each.
        spin_translations: their spin rotations, times `spin_only_group`, make up B(G_st).
        spatial_symbol: the point group of the R.
        spin_symbol: the family spin point group B(G) of all spin parts, spin-only ones included.
        spin_order: the order of B(G), or None if it is infinite.
        translation_spin_symbol: B(G_st), spin-only parts included.
        nontrivial_spin_symbol: the group of the canonical W, without the spin-only group.
    """

    rotations: FloatArray
    spin_rotations: FloatArray
    spin_translations: SpinOperations
    spin_only_group: SpinOnlyGroup
    spatial_symbol: str
    spin_symbol: str
    spin_order: int | None
    translation_spin_symbol: str
    nontrivial_spin_symbol: str

    @property
    def order(self) -> int:
        """The number of cosets, which is the order of the spatial point group."""
        return len(self.rotations)

    @property
    def litvin_number(self) -> int | None:
        """The number, from 1 to 598, in the list of Litvin, Acta Cryst. A33, 279 (1977).

        The spin parts of a collinear group count as 1 or −1, and those of a coplanar group as
        proper rotations. None for a nonmagnetic crystal, and for a group with spin translations.
        """
        return self._litvin_entry[0]

    @property
    def litvin_symbol(self) -> str | None:
        """The symbol of that entry, where ``U|g`` stands for g with the left superscript U."""
        return self._litvin_entry[1]

    @cached_property
    def _litvin_entry(self) -> tuple[int | None, str | None]:
        kind, spin_parts = self.spin_only_group.kind, self.spin_rotations
        if kind == "nonmagnetic" or len(self.spin_translations) > 1:
            return None, None
        if kind == "coplanar":
            mirrored = spin_parts @ (2 * self.spin_only_group.projector - IDENTITY)
            spin_parts = np.where(determinants(spin_parts)[:, None, None] > 0, spin_parts, mirrored)
        return litvin_entry(self.rotations, spin_parts)

    def __repr__(self) -> str:
        return f"<SpinPointGroup spatial {self.spatial_symbol}, spin {self.spin_symbol}>"

    def __str__(self) -> str:
        number, symbol = self._litvin_entry
        listed = "absent" if number is None else f"{number}: {symbol}"
        return (
            f"Spin point group with {self.order} cosets\n"
            f"  spatial part                      {self.spatial_symbol}\n"
            f"  spin part                         {self.spin_symbol}\n"
            f"  without the spin-only group       {self.nontrivial_spin_symbol}\n"
            f"  spin part of the translations     {self.translation_spin_symbol}\n"
            f"  in Litvin's list                  {listed}"
        )


def find_spin_point_group(group: SpinSpaceGroup) -> SpinPointGroup:
    cosets, spin_only = group.coset_representatives, group.spin_only_group
    rotations = cartesian_rotations(cosets.rotations, group.symmetric_primitive_lattice)
    along = group.spin_translations.spin_rotations
    spin_parts = _spin_parts(cosets.spin_rotations, along)
    nontrivial = _named(spin_parts, spin_only)
    spin_symbol, spin_order = (
        nontrivial if spin_only.kind == "noncoplanar" else _with_spin_only(spin_parts, spin_only)
    )
    translation_symbol = (
        spin_only.symbol if len(along) == 1 else _with_spin_only(along, spin_only)[0]
    )
    return SpinPointGroup(
        rotations=rotations,
        spin_rotations=cosets.spin_rotations,
        spin_translations=group.spin_translations,
        spin_only_group=spin_only,
        spatial_symbol=point_group_symbol(rotations)[0],
        spin_symbol=spin_symbol,
        spin_order=spin_order,
        translation_spin_symbol=translation_symbol,
        nontrivial_spin_symbol=nontrivial[0],
    )


def spin_point_symbol(group: SpinSpaceGroup) -> str:
    """`find_spin_point_group(group).spin_symbol` alone, which is quicker."""
    parts = group.family_spin_rotations
    if group.spin_only_group.kind == "collinear":
        parts = np.concatenate([parts, group.family_lattice_spin_rotations])
    elif group.k_index > 1:
        parts = _spin_parts(parts, group.spin_translations.spin_rotations)
    return _with_spin_only(parts, group.spin_only_group)[0]


def _spin_parts(cosets: FloatArray, along: FloatArray) -> FloatArray:
    """Each canonical W equally often: whole cosets of the spin translations' W, `along`."""
    if len(cosets) * len(along) <= _FEW_OPERATIONS:
        return (along[:, None] @ cosets).reshape(-1, 3, 3)
    parts = along
    for rotation in cosets:
        nearest = parts[(parts.reshape(-1, 9) @ rotation.ravel()).argmax()]
        if np.abs(nearest - rotation).max() > 1e-7:
            parts = np.concatenate([parts, along @ rotation])
    return parts


def _named(spin_parts: FloatArray, spin_only: SpinOnlyGroup) -> tuple[str, int]:
    if spin_only.kind in ("collinear", "nonmagnetic"):
        return ("-1", 2) if (spin_parts[:, 0, 0] < 0).any() else ("1", 1)
    return point_group_symbol(spin_parts)


def _with_spin_only(spin_parts: FloatArray, spin_only: SpinOnlyGroup) -> tuple[str, int | None]:
    if spin_only.kind == "nonmagnetic":
        return spin_only.symbol, None
    if spin_only.kind == "collinear":
        return "∞/mm" if (spin_parts[:, 0, 0] < 0).any() else spin_only.symbol, None
    if spin_only.kind == "coplanar":
        mirror = 2 * spin_only.projector - IDENTITY
        spin_parts = np.concatenate([spin_parts, spin_parts @ mirror])
    return point_group_symbol(spin_parts)
