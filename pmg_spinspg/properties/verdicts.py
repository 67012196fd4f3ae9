"""The kind of order, the spin splitting, and the vectors that symmetry allows."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pmg_spinspg.core.base.arrays import FloatArray
from pmg_spinspg.core.base.cell import float_array
from pmg_spinspg.core.search import Search
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.magnetic import MagneticComparison
from pmg_spinspg.groups.space_group import SpinSpaceGroup
from pmg_spinspg.groups.stored import Stored, added_in
from pmg_spinspg.properties.characters import SpinCharacters, magnetic_characters
from pmg_spinspg.properties.ordering import (
    WeightedMoments,
    ordering_with_net_moment,
)
from pmg_spinspg.properties.splitting import (
    WAVES,
    monomial_values,
    polynomial_text,
    splitting_basis,
)


@dataclass(frozen=True, eq=False, repr=False)
class SymmetryProperties(Stored):
    """What the whole group allows. "Without SOC" is the spin group, "with" the magnetic group.

    Attributes:
        ordering: "nonmagnetic", "ferromagnet", "ferrimagnet", "compensated ferrimagnet",
            "canted antiferromagnet", "antiferromagnet" or "altermagnet".
        is_altermagnet: collinear, with a `splitting_order` above 0.
        splitting_order: the lowest degree in k of an allowed spin polarization S(k) without
            spin-orbit coupling; None if no degree allows one.
        wave: the letter of that degree: s, p, d, f, g, h, i, then k, l, m.
        splitting_polynomials: a basis of S(k)·σ at that degree, as Python expressions in the
            Cartesian kx, ky, kz and sx, sy, sz.
        splitting_coefficients: the same as numbers, which `evaluate_splitting` reads.
        net_moment_without_soc, net_moment_with_soc: whether a magnetization is allowed.
        polarization_without_soc, polarization_with_soc: likewise an electric polarization.
        hall_without_soc, hall_with_soc: likewise an anomalous Hall effect.
        is_slab: if so, the splitting and the Hall effect are those within its plane.
        net_moment_share: the net moment over the sum of the moments' sizes, both weighted by
            occupancy: 1 if all are parallel, and 0 if they cancel.
        canting_angle: for an order that is within 15° of collinear but not collinear, the largest
            angle between a moment that is not induced and the main axis, in degrees; else None.
        collinear_ordering, collinear_wave: for such an order, the `ordering` and `wave` of
            `get_collinear_approximation()`.
        assumed_direction: the direction that scalar moments were given, on which the answers
            with SOC and the spin direction in the polynomials rest; else None.
    """

    ordering: str
    is_altermagnet: bool
    splitting_order: int | None
    wave: str | None
    splitting_polynomials: tuple[str, ...]
    splitting_coefficients: FloatArray
    net_moment_without_soc: bool
    net_moment_with_soc: bool
    polarization_without_soc: bool
    polarization_with_soc: bool
    hall_without_soc: bool
    hall_with_soc: bool
    is_slab: bool
    net_moment_share: float | None = added_in(2)
    canting_angle: float | None = added_in(2)
    collinear_ordering: str | None = added_in(2)
    collinear_wave: str | None = added_in(2)
    assumed_direction: str | None = added_in(2)

    def _completed(self) -> "SymmetryProperties":
        return self if self.net_moment_without_soc else replace(self, net_moment_share=0.0)

    def evaluate_splitting(self, kpoints: ArrayLike) -> FloatArray:
        """(..., polynomials, 3): the S(k) of each polynomial at Cartesian (..., 3) k-points."""
        points = float_array(kpoints, "k-points")
        if points.shape[-1:] != (3,) or not np.isfinite(points).all():
            raise SpinSymmetryError("the k-points must be finite, with shape (3,) or (..., 3)")
        if self.splitting_order is None:
            return np.zeros((*points.shape[:-1], 0, 3))
        monomials = monomial_values(points, self.splitting_order)
        return np.einsum("...m,psm->...ps", monomials, self.splitting_coefficients)

    def __repr__(self) -> str:
        return f"<SymmetryProperties {self.ordering}, splitting order {self.splitting_order}>"

    def __str__(self) -> str:
        splitting = "none"
        if self.wave:
            splitting = f"{self.wave}-wave (degree {self.splitting_order} in k, Cartesian axes)"
        lines = [
            f"Symmetry properties: {self.ordering}" + " (a slab: in-plane k only)" * self.is_slab
        ]
        if self.net_moment_without_soc and self.net_moment_share is not None:
            share = f"{100 * self.net_moment_share:.3g}% of the sum of the moments' sizes"
            lines.append(f"  net moment's share      {share}")
        if self.collinear_ordering:
            wave = f" ({self.collinear_wave}-wave)" * (self.collinear_ordering == "altermagnet")
            lines += [
                f"  canting                 {self.canting_angle:.2g}° at most among large moments",
                f"  collinear approximation {self.collinear_ordering}{wave}",
            ]
        lines += [
            f"  spin splitting          {splitting}",
            *(f"{'':26}{polynomial}" for polynomial in self.splitting_polynomials),
            f"{'':26}without SOC   with SOC" + "*" * bool(self.assumed_direction),
        ]
        for name, *flags in (
            ("net moment", self.net_moment_without_soc, self.net_moment_with_soc),
            ("polarization", self.polarization_without_soc, self.polarization_with_soc),
            ("anomalous Hall effect", self.hall_without_soc, self.hall_with_soc),
        ):
            without, with_soc = ("allowed" if flag else "forbidden" for flag in flags)
            lines.append(f"  {name:24}{without:14}{with_soc}")
        if self.assumed_direction:
            lines.append(f"  * assumes moments along {self.assumed_direction}; see spin_axis")
        return "\n".join(lines)


def find_ordering(group: SpinSpaceGroup, found: Search) -> tuple[str, str | None]:
    """`ordering` and `wave` alone, which need no magnetic group."""
    spin = SpinCharacters(group)
    degree = spin.lowest_degree()[0]
    return _ordering(group, found, spin, degree), None if degree is None else WAVES[degree]


def _ordering(
    group: SpinSpaceGroup, found: Search, spin: SpinCharacters, degree: int | None
) -> str:
    kind = group.spin_only_group.kind
    if degree == 0:
        allowed = spin.net_moment_projector()
        return ordering_with_net_moment(WeightedMoments.of(found), allowed, group.mag_symprec)
    if kind == "nonmagnetic":
        return kind
    return "altermagnet" if degree and kind == "collinear" else "antiferromagnet"


def find_properties(
    group: SpinSpaceGroup, magnetic: MagneticComparison, found: Search
) -> SymmetryProperties:
    spin, locked = SpinCharacters(group), magnetic_characters(group, magnetic)
    order, coefficients = splitting_basis(group, spin)
    ordering = _ordering(group, found, spin, order)
    return SymmetryProperties(
        ordering=ordering,
        is_altermagnet=ordering == "altermagnet",
        splitting_order=order,
        wave=None if order is None else WAVES[order],
        splitting_polynomials=tuple(polynomial_text(part, order or 0) for part in coefficients),
        splitting_coefficients=coefficients,
        net_moment_without_soc=order == 0,
        net_moment_with_soc=locked.allows_axial_vector(magnetic.time_reversals),
        polarization_without_soc=spin.spatial.allows_polarization(),
        polarization_with_soc=locked.allows_polarization(),
        hall_without_soc=spin.allows_hall_effect(),
        hall_with_soc=locked.allows_hall_effect(magnetic.time_reversals),
        is_slab=group.aperiodic_axis is not None,
        net_moment_share=WeightedMoments.of(found).net_share if order == 0 else 0.0,
        assumed_direction=magnetic.assumed_direction,
    )
