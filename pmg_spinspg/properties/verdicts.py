"""The kind of order, the spin splitting, and the vectors that symmetry allows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pmg_spinspg.core.base.arrays import IDENTITY, FloatArray, determinants, norms
from pmg_spinspg.core.base.cell import float_array
from pmg_spinspg.core.search import Search
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.magnetic import MagneticComparison
from pmg_spinspg.groups.space_group import SpinSpaceGroup
from pmg_spinspg.groups.stored import Stored
from pmg_spinspg.properties.invariants import PointAction, magnetic_action, spin_action
from pmg_spinspg.properties.splitting import (
    WAVES,
    lowest_splitting,
    monomial_values,
    polynomial_text,
)


@dataclass(frozen=True, eq=False, repr=False)
class SymmetryProperties(Stored):
    """What the whole group allows. "Without SOC" is the spin group, "with" the magnetic group.

    Attributes:
        ordering: "nonmagnetic", "ferromagnet", "ferrimagnet", "compensated ferrimagnet",
            "antiferromagnet" or "altermagnet".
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
        splitting = f"{self.wave}-wave (order {self.splitting_order} in k)" if self.wave else "none"
        lines = [
            f"Symmetry properties: {self.ordering}" + " (a slab: in-plane k only)" * self.is_slab,
            f"  spin splitting          {splitting}",
            *(f"{'':26}{polynomial}" for polynomial in self.splitting_polynomials),
            f"{'':26}without SOC   with SOC",
        ]
        for name, *flags in (
            ("net moment", self.net_moment_without_soc, self.net_moment_with_soc),
            ("polarization", self.polarization_without_soc, self.polarization_with_soc),
            ("anomalous Hall effect", self.hall_without_soc, self.hall_with_soc),
        ):
            without, with_soc = ("allowed" if flag else "forbidden" for flag in flags)
            lines.append(f"  {name:24}{without:14}{with_soc}")
        return "\n".join(lines)


def primitive_moments(found: Search) -> FloatArray:
    """(n, 3): the exactly symmetric moments of the magnetic primitive cell."""
    return (found.texture @ found.space.basis).reshape(-1, 3)


def find_properties(
    group: SpinSpaceGroup, magnetic: MagneticComparison, moments: FloatArray
) -> SymmetryProperties:
    """`moments` are those of `primitive_moments`."""
    spin, locked = spin_action(group), magnetic_action(group, magnetic)
    order, coefficients = lowest_splitting(spin)
    is_altermagnet = group.spin_only_group.kind == "collinear" and bool(order)
    if group.spin_only_group.kind == "nonmagnetic":
        ordering = "nonmagnetic"
    elif order == 0:
        ordering = _ordering_with_net_moment(moments, coefficients[..., 0], group.mag_symprec)
    else:
        ordering = "altermagnet" if is_altermagnet else "antiferromagnet"
    return SymmetryProperties(
        ordering=ordering,
        is_altermagnet=is_altermagnet,
        splitting_order=order,
        wave=None if order is None else WAVES[order],
        splitting_polynomials=tuple(polynomial_text(part, order or 0) for part in coefficients),
        splitting_coefficients=coefficients,
        net_moment_without_soc=order == 0,
        net_moment_with_soc=_keeps_a_vector(locked.spin_rotations),
        polarization_without_soc=_keeps_a_vector(spin.rotations),
        polarization_with_soc=_keeps_a_vector(locked.rotations),
        hall_without_soc=_allows_hall_effect(spin),
        hall_with_soc=_allows_hall_effect(locked),
        is_slab=group.aperiodic_axis is not None,
    )


def _keeps_a_vector(representation: FloatArray) -> bool:
    """The mean character of a group counts the vectors that it keeps."""
    return bool(representation.trace(axis1=1, axis2=2).mean() > 0.5)


def _allows_hall_effect(action: PointAction) -> bool:
    """The Hall vector is axial and time-odd; a slab's lies along its normal."""
    if action.has_time_reversal:
        return False
    signs = determinants(action.spin_rotations) * determinants(action.rotations)
    normal = IDENTITY - action.periodic
    directions = normal if normal.any() else IDENTITY
    return _keeps_a_vector(signs[:, None, None] * action.rotations @ directions)


def _ordering_with_net_moment(moments: FloatArray, allowed: FloatArray, tolerance: float) -> str:
    """Symmetry allows a net moment along the rows `allowed`; the moments tell the three apart."""
    # Equivalent sites share this part, so only inequivalent ones can cancel.
    uniform = moments @ np.linalg.pinv(allowed) @ allowed
    total = uniform.sum(axis=0)
    size = float(norms(total))
    if size < min(tolerance, norms(uniform).sum() / 2):
        return "compensated ferrimagnet"
    return "ferrimagnet" if (uniform @ total).min() < -tolerance * size else "ferromagnet"
