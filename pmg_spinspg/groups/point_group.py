"""The spin point group and the family spin point group (the paper's Appendix B)."""

from dataclasses import dataclass

import numpy as np

from pmg_spinspg.core.base.arrays import IDENTITY, FloatArray
from pmg_spinspg.core.base.lattice import cartesian_rotations
from pmg_spinspg.groups.identify import point_group_symbol
from pmg_spinspg.groups.operations import SpinOperations
from pmg_spinspg.groups.space_group import SpinSpaceGroup
from pmg_spinspg.groups.spin_only import SpinOnlyGroup
from pmg_spinspg.groups.stored import Stored


@dataclass(frozen=True, eq=False, repr=False)
class SpinPointGroup(Stored):
    """U(G): the pairs (R, W·B(G_st)), where B(G_st) holds the spin translations' spin parts.

    The pairs (R, W) alone need not be closed under multiplication.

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

    def __repr__(self) -> str:
        return f"<SpinPointGroup spatial {self.spatial_symbol}, spin {self.spin_symbol}>"

    def __str__(self) -> str:
        return (
            f"Spin point group with {self.order} cosets\n"
            f"  spatial part                      {self.spatial_symbol}\n"
            f"  spin part                         {self.spin_symbol}\n"
            f"  without the spin-only group       {self.nontrivial_spin_symbol}\n"
            f"  spin part of the translations     {self.translation_spin_symbol}"
        )


def find_spin_point_group(group: SpinSpaceGroup) -> SpinPointGroup:
    cosets, spin_only = group.coset_representatives, group.spin_only_group
    rotations = cartesian_rotations(cosets.rotations, group.symmetric_primitive_lattice)
    spin_parts = _distinct_spin_parts(group)
    spin_symbol, spin_order = _with_spin_only(spin_parts, spin_only)
    return SpinPointGroup(
        rotations=rotations,
        spin_rotations=cosets.spin_rotations,
        spin_translations=group.spin_translations,
        spin_only_group=spin_only,
        spatial_symbol=point_group_symbol(rotations)[0],
        spin_symbol=spin_symbol,
        spin_order=spin_order,
        translation_spin_symbol=_with_spin_only(group.spin_translations.spin_rotations, spin_only)[
            0
        ],
        nontrivial_spin_symbol=point_group_symbol(spin_parts)[0],
    )


def _distinct_spin_parts(group: SpinSpaceGroup) -> FloatArray:
    """Each canonical W once: whole cosets of the spin translations' W, as long as they are new."""
    along = group.spin_translations.spin_rotations
    parts = along
    for rotation in group.coset_representatives.spin_rotations:
        nearest = parts[(parts.reshape(-1, 9) @ rotation.ravel()).argmax()]
        if np.abs(nearest - rotation).max() > 1e-7:
            parts = np.concatenate([parts, along @ rotation])
    return parts


def _with_spin_only(spin_parts: FloatArray, spin_only: SpinOnlyGroup) -> tuple[str, int | None]:
    if spin_only.kind == "nonmagnetic":
        return spin_only.symbol, None
    if spin_only.kind == "collinear":
        return "∞/mm" if (spin_parts[:, 0, 0] < 0).any() else spin_only.symbol, None
    if spin_only.kind == "coplanar":
        mirror = 2 * spin_only.projector - IDENTITY
        spin_parts = np.concatenate([spin_parts, spin_parts @ mirror])
    return point_group_symbol(spin_parts)
