"""A path for a band structure, and its forms for pymatgen and ASE."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral, Real
from typing import TYPE_CHECKING

import numpy as np

from pmg_spinspg.bands.action import assumed_axis_text, polarization_text, spanning_directions
from pmg_spinspg.bands.zone import NodalPlane, reciprocal_lattice
from pmg_spinspg.core.base.arrays import FloatArray, IntArray, norms, rounded
from pmg_spinspg.errors import SizeLimitError, SpinSymmetryError
from pmg_spinspg.groups.stored import Stored

if TYPE_CHECKING:
    from ase.dft.kpoints import BandPath
    from pymatgen.io.vasp import Kpoints

GAMMA, GENERAL = "GAMMA", "k"
# ASE's labels are a capital and then small letters or digits, and its G is Γ.
_ASE_NAMES = {GAMMA: "G", "G": "Gs", GENERAL: "Kg"}
_DIVISIONS = 20
_MAX_POINTS = 1_000_000


@dataclass(frozen=True, eq=False, repr=False)
class PathSegment(Stored):
    """A straight piece of a path.

    Attributes:
        start, end: k-points, fractional in the input cell's reciprocal lattice.
        start_label, end_label: SeeK-path's labels, or "k" for the general point. Primes mark
            images under the symmetry of the crystal without its moments.
        kind: "standard" for SeeK-path's own lines, "inequivalent" for their images that the
            magnetic order makes different, and "general" for lines through a general point.
        spin_projector: the 3×3 projector onto the spin polarization allowed between the ends.
    """

    start: FloatArray
    end: FloatArray
    start_label: str
    end_label: str
    kind: str
    spin_projector: FloatArray

    @property
    def spin_directions(self) -> FloatArray:
        """(0 to 3, 3): Cartesian unit vectors that span the allowed spin polarization."""
        return spanning_directions(self.spin_projector)

    def __repr__(self) -> str:
        count = len(self.spin_directions)
        return f"<PathSegment {self.start_label}-{self.end_label}, {count} spin directions>"


@dataclass(frozen=True, eq=False, repr=False)
class SpinBandPath(Stored):
    """SeeK-path's path, with the lines that a magnetic crystal needs besides.

    It runs through the zone of the magnetic primitive cell, in the input cell's coordinates.

    Attributes:
        segments: the standard lines, then the inequivalent ones, then the general ones.
        nodal_planes: where no band is polarized. Empty if none is polarized anywhere.
        lattice: the rows of the input cell, in Å.
        periodic_lattice: the same as ASE needs it for a slab: with the third vector as it was
            given, or zero if `pbc` is false along it.
        primitive_cells: how many magnetic primitive cells the input cell holds. Above 1, a
            calculation in it also has bands folded in from other k, which are not described.
        bravais_lattice: SeeK-path's symbol for the shape of the zone, such as "hP2".
        soc: whether the magnetic group was used, as spin-orbit coupling demands.
        assumed_axis: with `soc`, the direction that scalar moments were given; else None.
    """

    segments: tuple[PathSegment, ...]
    nodal_planes: tuple[NodalPlane, ...]
    lattice: FloatArray
    periodic_lattice: FloatArray
    primitive_cells: int
    bravais_lattice: str
    soc: bool
    assumed_axis: FloatArray | None

    @property
    def points(self) -> dict[str, FloatArray]:
        """The fractional k-point of each label."""
        return {label: k for segment in self.segments for label, k in _ends(segment)}

    def to_kpoints(self, divisions: int = _DIVISIONS) -> Kpoints:
        """The path as pymatgen's line-mode Kpoints, with `divisions` points on each segment."""
        from pymatgen.io.vasp import Kpoints

        if not isinstance(divisions, Integral) or divisions < 2:
            raise SpinSymmetryError(f"divisions must be a whole number from 2, not {divisions!r}")
        ends = [end for segment in self.segments for end in _ends(segment)]
        return Kpoints(
            comment="; ".join(self._heading()),
            num_kpts=int(divisions),
            style=Kpoints.supported_modes.Line_mode,
            kpts=[tuple(k.tolist()) for _, k in ends],
            coord_type="Reciprocal",
            labels=[label for label, _ in ends],
        )

    def to_ase(self, npoints: int | None = None, *, density: float | None = None) -> BandPath:
        """The path as ASE's BandPath.

        Labels are respelled as ASE demands: GAMMA is G, S_0 is S0, X' is Xp and k is Kg.
        SeeK-path's own G becomes Gs.

        Args:
            npoints: the number of k-points in all, or more if a segment would get under three.
                By default there are 20 for each segment, shared out by length.
            density: or their number per 1/Å.
        """
        from ase.dft.kpoints import BandPath

        text, previous, kpoints = "", None, []
        for segment, steps in zip(self.segments, self._steps(npoints, density), strict=True):
            if segment.start_label != previous:
                text += "," + _ase_label(segment.start_label)
                kpoints.append(segment.start[None])
            text += _ase_label(previous := segment.end_label)
            kpoints.append(np.linspace(segment.start, segment.end, steps + 1)[1:])
        points = {_ase_label(label): k.copy() for label, k in self.points.items()}
        return BandPath(self.periodic_lattice.copy(), np.vstack(kpoints), points, text[1:])

    def _steps(self, npoints: int | None, density: float | None) -> IntArray:
        """Into how many steps each segment is cut. ASE would plot a single step as a jump."""
        if npoints is not None and density is not None:
            raise SpinSymmetryError("give npoints or density, not both")
        for name, value in (("npoints", npoints), ("density", density)):
            if value is not None and not (isinstance(value, Real) and 0 < value < np.inf):
                raise SpinSymmetryError(f"{name} must be a positive number, not {value!r}")
        spans = np.array([segment.end - segment.start for segment in self.segments])
        lengths = norms(spans @ reciprocal_lattice(self.lattice))
        total = density * lengths.sum() if density else npoints or _DIVISIONS * len(lengths)
        if total > _MAX_POINTS:
            raise SizeLimitError(f"the path would have more than {_MAX_POINTS:,} k-points")
        runs = 1 + sum(a.end_label != b.start_label for a, b in pairwise(self.segments))
        steps = max(round(total) - runs, 2 * len(lengths))
        # Each segment has two steps, and the rest go to those that their length entitles to more.
        claims = np.maximum(steps * lengths / lengths.sum() - 2, 1e-9).cumsum()
        return 2 + np.diff(rounded((steps - 2 * len(lengths)) * claims / claims[-1]), prepend=0)

    def _heading(self) -> list[str]:
        coupling = "with" if self.soc else "without"
        lines = [f"Band path ({self.bravais_lattice}) {coupling} spin-orbit coupling"]
        if self.primitive_cells > 1:
            lines.append(
                f"the input cell holds {self.primitive_cells} primitive cells, so its bands fold"
            )
        if self.assumed_axis is not None:
            lines.append(assumed_axis_text(self.assumed_axis, self.lattice))
        return lines

    def __repr__(self) -> str:
        split = sum(len(segment.spin_directions) > 0 for segment in self.segments)
        return f"<SpinBandPath of {len(self.segments)} segments, {split} of them spin split>"

    def __str__(self) -> str:
        rows = [("segment", "kind", "spin polarization")] + [
            (
                f"{s.start_label}-{s.end_label}",
                s.kind,
                polarization_text(s.spin_directions, self.lattice),
            )
            for s in self.segments
        ]
        first, second = (max(len(row[column]) for row in rows) for column in (0, 1))
        lines = ["; ".join(self._heading())]
        lines += [f"  {name:{first}}  {kind:{second}}  {spins}" for name, kind, spins in rows]
        for place, through_gamma in (("through GAMMA", True), ("on the boundary", False)):
            planes = [str(p) for p in self.nodal_planes if p.through_gamma == through_gamma]
            if planes:
                lines.append(f"Nodal planes {place}: {', '.join(planes)}")
        return "\n".join(lines)


def _ends(segment: PathSegment) -> list[tuple[str, FloatArray]]:
    return [(segment.start_label, segment.start), (segment.end_label, segment.end)]


def _ase_label(label: str) -> str:
    name, prime, rest = label.partition("'")
    spelled = _ASE_NAMES.get(name, name.replace("_", "").capitalize())
    return spelled + (prime + rest).replace("'", "p")
