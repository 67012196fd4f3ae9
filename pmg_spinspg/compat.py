"""spinspg's interface, so that a script written for it needs only its import changed."""

from dataclasses import dataclass, fields
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pmg_spinspg.analyzer import SpinSpaceGroupAnalyzer
from pmg_spinspg.core.base.arrays import FloatArray, IntArray
from pmg_spinspg.groups.spin_only import SpinOnlyGroup


class SpinOnlyGroupType(Enum):
    """The `spin_only_group_type` of the spin-only group that `get_spin_symmetry` gives.

    It is NONMAGNETIC, COLLINEAR, COPLANAR or NONCOPLANAR.
    """

    NONMAGNETIC = auto()
    COLLINEAR = auto()
    COPLANAR = auto()
    NONCOPLANAR = auto()

    def __str__(self) -> str:
        return self.name

    def __eq__(self, other: object) -> bool:
        # A script may still take this class from spinspg, and must not get a silent False.
        same_class = isinstance(other, Enum) and type(other).__name__ == type(self).__name__
        return same_class and str(other) == str(self)

    def __hash__(self) -> int:
        return hash(self.name)


@dataclass(frozen=True, eq=False)
class _SpinspgSpinOnlyGroup(SpinOnlyGroup):
    """Our spin-only group, with spinspg's members and text as well."""

    @property
    def spin_only_group_type(self) -> SpinOnlyGroupType:
        return SpinOnlyGroupType[self.kind.upper()]

    def contain(self, linear: ArrayLike, atol: float = 1e-5) -> bool:
        return self.contains(linear, atol)

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {"@class": SpinOnlyGroup.__name__}

    def __str__(self) -> str:
        return self.kind.upper() + ("" if self.axis is None else f"(axis={self.axis})")


def get_spin_symmetry(
    lattice: ArrayLike,
    positions: ArrayLike,
    numbers: ArrayLike,
    magmoms: ArrayLike,
    symprec: float = 1e-5,
    mag_symprec: float | None = None,
    angle_tolerance: float | None = -1.0,
    backend: str = "spglib",
) -> tuple[SpinOnlyGroup, IntArray, FloatArray, FloatArray]:
    """Find the spin symmetry operations, with the arguments, defaults and result of spinspg.

    Operation i takes a fractional position x to ``rotations[i] @ x + translations[i]``, and a
    moment m to ``spin_rotations[i] @ m``. They are those of the analyzer's `get_operations()`.

    Args:
        lattice: the three lattice vectors as rows, in Å.
        positions: (N, 3) fractional coordinates.
        numbers: the type of each site.
        magmoms: (N, 3) Cartesian moments, in μB.
        symprec: the tolerance on positions, in Å. The analyzer's default is much looser.
        mag_symprec: the tolerance on moments, in μB. None takes the value of `symprec`.
        angle_tolerance: the tolerance on the lattice's angles, in degrees. A negative one judges
            the lattice by `symprec`.
        backend: "spglib" or "moyopy", for the search without moments.

    Returns:
        The spin-only group, and the arrays of rotations, translations and spin rotations. The
        group is a `SpinOnlyGroup` that also has spinspg's `spin_only_group_type` and `contain`.

    Raises:
        SpinSymmetryError: for any input that cannot be analysed.
    """
    if isinstance(angle_tolerance, int | float | np.number) and angle_tolerance < 0:
        angle_tolerance = None
    analyzer = SpinSpaceGroupAnalyzer(
        (lattice, positions, numbers, magmoms),
        symprec,
        symprec if mag_symprec is None else mag_symprec,
        angle_tolerance,
        backend=backend,
    )
    operations, spin_only = analyzer.get_operations(), analyzer.get_spin_only_group()
    # Copies, since spinspg's arrays can be written to and ours cannot.
    return (
        _SpinspgSpinOnlyGroup(*(getattr(spin_only, field.name) for field in fields(spin_only))),
        operations.rotations.copy(),
        operations.translations.copy(),
        operations.spin_rotations.copy(),
    )
