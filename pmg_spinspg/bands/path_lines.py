"""The lines that a magnetic order adds to the standard path."""

from collections.abc import Sequence

import numpy as np

from pmg_spinspg.bands.action import EXACT, BandAction, band_action, input_matrix
from pmg_spinspg.bands.path import GAMMA, GENERAL, PathSegment, SpinBandPath
from pmg_spinspg.bands.standard_path import StandardPath, standard_path, tidied
from pmg_spinspg.bands.zone import find_nodal_planes, reciprocal_lattice
from pmg_spinspg.core.base.arrays import INTEGER_IDENTITY, FloatArray, IntArray, norms
from pmg_spinspg.core.base.lattice import cartesian_rotations, quotient_by, reducing_matrix
from pmg_spinspg.core.crystal import Crystal
from pmg_spinspg.groups.magnetic import MagneticComparison
from pmg_spinspg.groups.space_group import SpinSpaceGroup

Line = tuple[str, str]

# A general point is at least this far from its images, in fractions of a reduced cell.
_CLEARANCE = 0.06


class _Points(dict[str, FloatArray]):
    """Labelled k-points of the primitive cell. One label never stands for two of them."""

    def image(self, label: str, matrix: IntArray) -> str:
        """The label of a point's image, which is added if it is new."""
        k, name, primes = matrix @ self[label], label, 0
        while np.abs(self.setdefault(name, k) - k).max() > EXACT:
            primes += 1
            name = label + ("'" * primes if primes < 3 else f"'{primes}")
        return name

    def are_new(self, label: str, images: FloatArray) -> IntArray:
        """For each of a point's images, 1 if it has no label yet and else 0."""
        known = np.array([k for name, k in self.items() if name.partition("'")[0] == label])
        return (np.abs(images[:, None] - known).max(axis=2).min(axis=1) > EXACT).astype(np.int64)


def find_band_path(
    crystal: Crystal,
    group: SpinSpaceGroup,
    magnetic: MagneticComparison | None,
    given_lattice: FloatArray,
    pbc: Sequence[bool],
) -> SpinBandPath:
    """`given_lattice` and `pbc` are the caller's own, which for a slab the group's need not be."""
    standard, action = standard_path(crystal, group), band_action(group, magnetic)
    points, matrix = _Points(standard.points), input_matrix(group)
    lines = {
        "standard": standard.lines,
        # The general lines are labelled first, so that their image gets single primes.
        "general": _general_lines(standard, points, group, splitting_action(group, magnetic)),
        "inequivalent": _inequivalent_lines(standard, points, action),
    }
    given = {label: tidied(matrix @ k) for label, k in points.items()}

    def segment(start: str, end: str, kind: str) -> PathSegment:
        kept = action.keeping_all(points[start], (points[end] - points[start])[None])
        return PathSegment(given[start], given[end], start, end, kind, action.spin_projector(kept))

    kinds = ("standard", "inequivalent", "general")
    return SpinBandPath(
        segments=tuple(segment(*line, kind) for kind in kinds for line in lines[kind]),
        nodal_planes=find_nodal_planes(group, action),
        lattice=group.input_lattice,
        periodic_lattice=given_lattice * np.array(pbc)[:, None],
        primitive_cells=quotient_by(matrix).size,
        bravais_lattice=standard.bravais_lattice,
        soc=magnetic is not None,
        assumed_axis=None if magnetic is None else magnetic.assumed_axis,
    )


def _inequivalent_lines(standard: StandardPath, points: _Points, action: BandAction) -> list[Line]:
    """The images of the standard lines that no operation relates to a line before them."""
    kept = np.unique(action.on_k, axis=0)
    ends = np.array([[points[start], points[end]] for start, end in standard.lines])
    known, covered = ends, {matrix.tobytes() for matrix in kept}
    lines = standard.lines[-1:]
    for matrix in standard.on_k:
        if matrix.tobytes() in covered:
            continue
        coset = kept @ matrix
        covered.update(product.tobytes() for product in coset)
        for (start, end), line in zip(standard.lines, ends, strict=True):
            if _is_among(images := line @ coset.swapaxes(1, 2), known):
                continue
            # Of equivalent images: one that goes on from the last line, with the fewest new labels.
            new = points.are_new(start, images[:, 0]) + points.are_new(end, images[:, 1])
            jumps = np.abs(images[:, 0] - points[lines[-1][1]]).max(axis=1) > EXACT
            best = np.lexsort([-coset.trace(axis1=1, axis2=2), new, jumps])[0]
            known = np.concatenate([known, images[best, None]])
            lines.append((points.image(start, coset[best]), points.image(end, coset[best])))
    return lines[1:]


def _is_among(images: FloatArray, known: FloatArray) -> bool:
    """Whether one of (n, 2, 3) lines is a known one, shifted by a lattice vector or reversed."""
    steps = np.concatenate([images, images[:, ::-1]])[:, None] - known
    return bool((np.abs(steps - np.rint(steps[:, :, :1])).max(axis=(2, 3)) < EXACT).any())


def splitting_action(group: SpinSpaceGroup, magnetic: MagneticComparison | None) -> BandAction:
    """The action that the main splitting obeys.

    Exchange splits bands far more than spin-orbit coupling does, so this is the spin group's
    wherever that allows any. Runs with and without the coupling then share their general lines.
    """
    action = band_action(group, None)
    return action if action.is_split or magnetic is None else band_action(group, magnetic)


def _general_lines(
    standard: StandardPath, points: _Points, group: SpinSpaceGroup, action: BandAction
) -> list[Line]:
    """From a special point through a general k to Γ, and back out with reversed spin."""
    if not action.is_split:
        return []
    reciprocal = reciprocal_lattice(group.symmetric_primitive_lattice)

    def merit(label: str) -> tuple[int, float]:
        """Nodal planes are left behind soonest towards a far point that lies on none through Γ."""
        ray = action.keeping_all(np.zeros(3), points[label][None])
        length = norms(points[label] @ reciprocal) / norms(reciprocal).max()
        return round(action.spin_projector(ray).trace()), round(float(length), 9)

    corner = max(standard.points, key=merit)
    points[GENERAL] = _general_point(standard, group.primitive_lattice)
    lines = [(corner, GENERAL), (GENERAL, GAMMA)]
    if (matrix := _spin_reversal(action, reciprocal)) is not None:
        image = points.image(GENERAL, matrix)
        lines += [(GAMMA, image), (image, points.image(corner, matrix))]
    return lines


def _general_point(standard: StandardPath, lattice: FloatArray) -> FloatArray:
    """The mean of the path's points, or a weighted mean if that lies near a symmetry element."""
    corners = np.array(list(standard.points.values()))
    weights = np.random.default_rng(0).integers(1, 7, size=(40, len(corners)))
    weights[0] = 1
    candidates = weights @ corners / weights.sum(axis=1, keepdims=True)
    moving = standard.on_k[(standard.on_k != INTEGER_IDENTITY).any(axis=(1, 2))]
    steps = (candidates @ moving.swapaxes(1, 2) - candidates) @ reducing_matrix(lattice).T
    clearances = np.abs(steps - np.rint(steps)).max(axis=2).min(axis=0).round(9)
    return candidates[0 if clearances[0] > _CLEARANCE else clearances.argmax()]


def _spin_reversal(action: BandAction, reciprocal: FloatArray) -> IntArray | None:
    """The action on k of the operation that best reverses S(k); None if all of them keep it.

    Of those that do equally well, it is the smallest anticlockwise rotation.
    """
    allowed = action.general_projector
    overlaps = (action.spin_rotations * allowed).sum(axis=(1, 2))
    if overlaps.min() > allowed.trace() - 1e-6:
        return None
    turns = cartesian_rotations(action.on_k, reciprocal)
    axes = (turns - turns.swapaxes(1, 2))[:, (2, 0, 1), (1, 2, 0)]
    keys = [*-axes.T, -turns.trace(axis1=1, axis2=2), -np.linalg.det(turns), overlaps]
    return action.on_k[np.lexsort(np.round(keys, 6))[0]]
