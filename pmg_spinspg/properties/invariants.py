"""What a spin group keeps, found from generators so that infinite and huge groups cost little.

N stands for the normal subgroup that rotates no position: spin translations × spin-only group.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pmg_spinspg.core.base.arrays import IDENTITY, FloatArray, determinants, norms
from pmg_spinspg.core.base.lattice import cartesian_rotations
from pmg_spinspg.groups.magnetic import MagneticComparison
from pmg_spinspg.groups.space_group import SpinSpaceGroup
from pmg_spinspg.groups.spin_only import SpinOnlyGroup

# A pivot this much weaker than the best one is a tilt of the axes that noise caused.
_WEAK_PIVOT = 0.05


@dataclass(frozen=True)
class PointAction:
    """How a group acts on uniform quantities. All matrices are Cartesian and orthogonal."""

    rotations: FloatArray  # (n, 3, 3): one R for each coset of N
    spin_rotations: FloatArray  # (n, 3, 3): its W
    generators: FloatArray  # (m, 3, 3): the W of elements that generate N, or a dense part of it
    periodic: FloatArray  # (3, 3): the projector onto the directions in which k lies


def spin_action(group: SpinSpaceGroup) -> PointAction:
    cosets, lattice = group.coset_representatives, group.symmetric_primitive_lattice
    generators = [spin_only_generators(group.spin_only_group)]
    # A long spiral's step is nearly the identity, but one of its repeated squares is far from it.
    steps = cosets.step_spin_rotations
    for _ in range((group.k_index - 1).bit_length()):
        generators.append(steps)
        steps = steps @ steps
    return PointAction(
        cartesian_rotations(cosets.rotations, lattice),
        cosets.spin_rotations,
        np.concatenate(generators),
        periodic_projector(group),
    )


def magnetic_action(group: SpinSpaceGroup, magnetic: MagneticComparison) -> PointAction:
    """The magnetic group, as the spin group whose W are θ det(R) R and whose N is trivial."""
    rotations = cartesian_rotations(magnetic.rotations, group.symmetric_primitive_lattice)
    signs = magnetic.time_reversals * determinants(rotations)
    spin_rotations = signs[:, None, None] * rotations
    return PointAction(rotations, spin_rotations, IDENTITY[None], periodic_projector(group))


def periodic_projector(group: SpinSpaceGroup) -> FloatArray:
    if group.aperiodic_axis is None:
        return IDENTITY
    normal = np.linalg.inv(group.symmetric_primitive_lattice)[:, group.aperiodic_axis]
    return IDENTITY - np.outer(normal, normal) / (normal @ normal)


def spin_only_generators(spin_only: SpinOnlyGroup) -> FloatArray:
    """(m, 3, 3). The first reverses time, unless the group is trivial."""
    if spin_only.kind == "noncoplanar":
        return IDENTITY[None]
    if spin_only.axis is None:
        return np.array([-IDENTITY, *(_endless_turn(axis) for axis in IDENTITY)])
    if spin_only.kind == "coplanar":
        return _mirror(spin_only.axis)[None]
    across = _mirror(np.eye(3)[np.abs(spin_only.axis).argmin()] @ _cross_matrix(spin_only.axis))
    return np.array([across, _endless_turn(spin_only.axis)])


def _mirror(normal: FloatArray) -> FloatArray:
    return IDENTITY - 2 * np.outer(normal, normal) / (normal @ normal)


def _cross_matrix(vector: FloatArray) -> FloatArray:
    x, y, z = vector.tolist()
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])


def _endless_turn(axis: FloatArray) -> FloatArray:
    """The rotation by the golden angle, whose powers come close to every rotation on its axis."""
    angle, cross = np.pi * (3 - 5**0.5), _cross_matrix(axis)
    return IDENTITY + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross


def fixed_vectors(matrices: Iterable[FloatArray], size: int) -> FloatArray:
    """Orthonormal rows that span what all the orthogonal matrices, or projectors, leave alone."""
    misfit = np.zeros((size, size))
    identity = np.eye(size)
    for matrix in matrices:
        misfit += identity - matrix
    values, vectors = np.linalg.eigh(misfit + misfit.T)
    return vectors.T[values < 1e-6]


def echelon_form(orthonormal: FloatArray) -> tuple[FloatArray, list[int]]:
    """The basis of the rows' span in which each row alone has a 1 in its pivot, and the pivots.

    It depends on the span only, and the pivots are the earliest columns that are not weak.
    """
    if len(orthonormal) == 1:
        sizes = np.abs(orthonormal[0])
        pivot = int((sizes > _WEAK_PIVOT * sizes.max()).argmax())
        return (orthonormal / orthonormal[0, pivot]).round(12) + 0.0, [pivot]
    rest, pivots = orthonormal, []
    for _ in orthonormal:
        sizes = norms(rest.T)
        pivots.append(pivot := int((sizes > _WEAK_PIVOT * sizes.max()).argmax()))
        direction = rest[:, pivot] / sizes[pivot]
        rest = rest - np.outer(direction, direction @ rest)
    pivots.sort()
    return np.round(np.linalg.solve(orthonormal[:, pivots], orthonormal), 12) + 0.0, pivots


def combination_text(factors: FloatArray, names: Iterable[str]) -> str:
    """A linear combination as a Python expression, to five decimals: ``a - 0.5*b``."""
    text = ""
    for factor, name in zip(factors.tolist(), names, strict=True):
        size = f"{abs(factor):.5f}".rstrip("0").rstrip(".") if factor else "0"
        if size != "0":
            text += " - " if factor < 0 else " + "
            text += name if size == "1" else f"{size}*{name}"
    return "-" + text[3:] if text.startswith(" - ") else text[3:] or "0"
