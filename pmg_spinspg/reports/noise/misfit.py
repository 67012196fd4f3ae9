"""How far an input is from a group, and whether that is noise or broken symmetry.

Noise of standard deviation σ leaves a sum of squares of about σ² for each constraint that a group
imposes, whichever group it is. Broken symmetry leaves far more on the constraints that it breaks
than on those of the subgroup that it keeps.
"""

from dataclasses import dataclass

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, IntArray, norms, squared_norms
from pmg_spinspg.core.base.cell import Cell
from pmg_spinspg.core.base.lattice import symmetrized_lattice
from pmg_spinspg.core.base.matching import match_exact
from pmg_spinspg.core.crystal import Crystal
from pmg_spinspg.core.search import Search
from pmg_spinspg.core.sites import SiteOrbits, symmetric_moments

# What the last printed digit can do: Å, μB, and a share of a moment.
POSITION_ROUNDING = 5e-4
MOMENT_ROUNDING = 1.25e-3
_RELATIVE_ROUNDING = 1e-3
# Past these standard deviations nothing is taken for noise: Å, and a share of the largest moment
# within bounds in μB.
_POSITION_NOISE = 0.02
_MOMENT_NOISE = (0.04, 0.05, 0.08)
# Symmetry counts as broken if the misfit is this many times the noise, and so unlikely by chance.
_CONTRAST = 2.0
_ODDS, _ODDS_IF_ROUNDED, _ODDS_IF_EXACT = 1e-4, 3e-3, 0.1
_OUTLIER = 4.0
# The angles by which all moments can turn together.
_TILTS = 3


@dataclass(frozen=True)
class Misfit:
    """The input's distance from one group, by part, since noise differs from element to element.

    The parts are the types of site, and last the lattice, or for moments their tilt against it.
    """

    squares: FloatArray  # the sum of squared distances
    constraints: FloatArray  # how many independent numbers that sum holds
    largest: FloatArray  # the largest distance
    rounding: FloatArray  # a distance that means nothing
    ceiling: float  # the largest noise that is credible
    last_is_lattice: bool  # whose noise has another origin than that of the sites

    def exceeds_any_noise(self) -> bool:
        """Whether all the sites together, or one part unlike the others, miss past the ceiling."""
        squares, constraints = self.squares[:-1].sum(), self.constraints[:-1].sum()
        own = self.squares / np.maximum(self.constraints, 1)
        elsewhere = np.append(squares - self.squares[:-1], squares) / np.maximum(
            np.append(constraints - self.constraints[:-1], constraints), 1
        )
        outlying = (own > self.ceiling**2) & (own > _OUTLIER**2 * elsewhere)
        return bool(squares > self.ceiling**2 * max(constraints, 1) or outlying.any())

    def stands_out_from(self, subgroup: "Misfit") -> bool:
        """Whether the constraints that a subgroup lacks hold far worse than its own."""
        added = np.maximum(self.constraints - subgroup.constraints, 1)
        if not self.last_is_lattice:
            added[-1] = _TILTS
        noise, evidence = subgroup._noise()
        noise = np.maximum(noise, (self.rounding.min() / 4) ** 2)
        ratio = np.maximum((self.squares - subgroup.squares) / added / noise, 1)
        # The likelihood of one variance for both, over that of two: the statistic of an F-test.
        total = added + evidence
        logarithm = added * np.log(ratio) - total * np.log((added * ratio + evidence) / total)
        unlikely = (evidence > 0.5) & (logarithm / 2 < np.log(subgroup._odds()))
        return bool((unlikely & (ratio > _CONTRAST**2) & (self.largest > self.rounding)).any())

    def _odds(self) -> float:
        """Numbers that agree to the last digit are better evidence than their count suggests."""
        if self.squares[:-1].sum() <= 1e-12:
            return _ODDS_IF_EXACT
        # Codes print moments to three decimals, and positions to many more.
        is_rounded = not self.last_is_lattice and (self.largest < self.rounding).all()
        return _ODDS_IF_ROUNDED if is_rounded else _ODDS

    def _noise(self) -> tuple[FloatArray, FloatArray]:
        """Each part's variance, and the number of constraints that it is known from."""
        own = self.squares / np.maximum(self.constraints, 1)
        everywhere = self.constraints[:-1].sum()
        pooled = self.squares[:-1].sum() / max(everywhere, 1)
        # A part has the noise of all, unless it shows more. One that the group does not constrain
        # may have any.
        noise = np.maximum(own, pooled)
        evidence = np.where(own > _CONTRAST**2 * pooled, self.constraints, everywhere)
        evidence[self.constraints < 0.5] = 0
        if self.last_is_lattice:
            noise[-1], evidence[-1] = own[-1], self.constraints[-1]
        else:
            noise[-1], evidence[-1] = pooled, everywhere
        return noise, evidence


def site_shifts(cell: Cell, crystal: Crystal) -> FloatArray:
    """(sites, 3): Cartesian vectors from the positions that the crystal's group keeps exactly."""
    steps = cell.positions @ crystal.supercell + crystal.origin
    return (steps - crystal.positions[crystal.site_of] - crystal.offsets) @ crystal.lattice


def lattice_shifts(lattice: FloatArray, rotations: IntArray) -> FloatArray:
    """Likewise for the three lattice vectors."""
    metric = lattice @ lattice.T
    if np.abs(rotations.swapaxes(1, 2) @ metric @ rotations - metric).max() < 1e-11:
        return np.zeros((3, 3))
    return lattice - symmetrized_lattice(lattice, rotations)


def position_misfit(cell: Cell, crystal: Crystal) -> Misfit:
    table, positions = crystal.table, crystal.positions
    moved = positions @ table.rotations.swapaxes(1, 2) + table.translations[:, None]
    unmoved = match_exact(moved, positions)[0] == np.arange(len(positions))
    # The group's characters count the displacements and strains that it leaves free.
    traces = table.rotations.trace(axis1=1, axis2=2)
    of_squares = (table.rotations @ table.rotations).trace(axis1=1, axis2=2)
    free = (traces @ unmoved / len(traces))[crystal.site_of] / crystal.cells.size
    constraints = _by_type(cell, 3 - free)
    # The origin was fitted, except along the directions in which it is free anyway.
    constraints *= 1 - (3 - traces.mean()) / max(constraints.sum(), 3)
    on_sites = squared_norms(site_shifts(cell, crystal))
    on_lattice = squared_norms(lattice_shifts(crystal.lattice, table.rotations))
    largest = np.sqrt(np.append(_largest_by_type(cell, on_sites), on_lattice.max()))
    return Misfit(
        np.append(_by_type(cell, on_sites), on_lattice.sum()),
        np.append(constraints, 6 - np.mean(traces**2 + of_squares) / 2),
        largest,
        np.full(len(largest), POSITION_ROUNDING),
        _POSITION_NOISE,
        last_is_lattice=True,
    )


def moment_shifts(found: Search) -> FloatArray:
    """(sites, 3): the input's moments, less those that the group keeps exactly."""
    return found.cell.moments - symmetric_moments(found)


def moment_misfit(found: Search, tilt: float) -> Misfit:
    """`tilt` is how far the largest moment must turn to keep the magnetic group exactly."""
    cell, kept = found.cell, found.space.dimension
    sizes = norms(cell.moments)
    # Exact zeros, and directions in which no moment has a part, were not measured.
    spanned = np.linalg.matrix_rank(cell.moments, tol=1e-5)
    constraints = _by_type(cell, (sizes > 0) * (spanned - SiteOrbits(found).free_components()))
    # The largest moments fix the line or plane of all, and the axes of the spin rotations.
    leading = cell.types[sizes.argmax()]
    constraints[leading] -= kept * (spanned - kept) + kept * (kept - 1) / 2
    squares = squared_norms(moment_shifts(found))
    rounding = np.maximum(MOMENT_ROUNDING, _RELATIVE_ROUNDING * _largest_by_type(cell, sizes))
    share, least, most = _MOMENT_NOISE
    return Misfit(
        np.append(_by_type(cell, squares), tilt**2 * (sizes @ sizes) / sizes.max() ** 2),
        np.append(np.maximum(constraints, 0), _TILTS),
        np.append(np.sqrt(_largest_by_type(cell, squares)), tilt),
        np.append(rounding, rounding.max() + 3 * sizes.max() * _strain(found.crystal)),
        min(max(share * sizes.max(), least), most),
        last_is_lattice=False,
    )


def _strain(crystal: Crystal) -> float:
    """Noise in the lattice turns its axes by about this angle, against moments that stay."""
    shifts = lattice_shifts(crystal.lattice, crystal.table.rotations)
    return float(np.linalg.norm(np.linalg.solve(crystal.lattice, shifts)))


def _by_type(cell: Cell, values: FloatArray) -> FloatArray:
    return np.bincount(cell.types, weights=values).astype(float)


def _largest_by_type(cell: Cell, values: FloatArray) -> FloatArray:
    largest = np.zeros(cell.types.max() + 1)
    np.maximum.at(largest, cell.types, values)
    return largest
