"""Procrustes problems for every translation of a large cell at once, by FFT.

Moments are (cells, sites, d) arrays, whose first axis runs over the elements of a `Quotient`.
"""

from collections.abc import Iterator

import numpy as np

from pmg_spinspg.core.base.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    nearest_orthogonal,
    norms,
    squared_norms,
)
from pmg_spinspg.core.base.lattice import Quotient


def _spectrum(grid: Quotient, values: FloatArray) -> np.ndarray:
    return np.fft.rfftn(values.reshape(*grid.shape, *values.shape[1:]), axes=(0, 1, 2))


def _from_spectrum(grid: Quotient, spectrum: np.ndarray) -> FloatArray:
    values = np.fft.irfftn(spectrum, s=grid.shape, axes=(0, 1, 2))
    return values.reshape(grid.size, *values.shape[3:])


def overlaps_by_shift(grid: Quotient, source: FloatArray, target: FloatArray) -> FloatArray:
    """(cells, d, d): the sum of target[cell + t] ⊗ source[cell], for every shift t."""
    product = _spectrum(grid, target).swapaxes(-1, -2) @ _spectrum(grid, source).conj()
    return _from_spectrum(grid, product)


def matching_shifts(
    grid: Quotient, source: FloatArray, target: FloatArray, untried: BoolArray, tolerance: float
) -> Iterator[int]:
    """Yield the shifts t for which some W gives ``W source[cell] = target[cell + t]``.

    Only shifts marked in `untried` are tried, and the caller may unmark more as it goes. Each
    failure costs one pass over the sites, and its worst site then rules out other shifts.
    """
    overlaps = overlaps_by_shift(grid, source, target)
    flat = source.reshape(-1, source.shape[-1])
    # A match has about the overlap of the moments with themselves; this spares most SVDs.
    least = np.linalg.norm(flat.T @ flat) - tolerance * norms(flat).sum()
    shifts = np.flatnonzero(untried & (norms(overlaps.reshape(grid.size, -1)) >= least - 1e-9))
    rotations = nearest_orthogonal(overlaps[shifts])
    vectors = grid.vectors
    while len(shifts):
        moved = grid.index(vectors + vectors[shifts[0]])
        misses = squared_norms(target[moved] - source @ rotations[0].T)
        if misses.max() < tolerance**2:
            yield int(shifts[0])
            keep = untried[shifts]
        else:
            cell, site = divmod(int(misses.argmax()), source.shape[1])
            landed = target[grid.index(vectors[cell] + vectors[shifts]), site]
            came = source[grid.index(vectors[moved[cell]] - vectors[shifts]), site]
            forward = rotations @ source[cell, site] - landed
            backward = np.einsum("tij,tj->ti", rotations, came) - target[moved[cell], site]
            keep = np.maximum(squared_norms(forward), squared_norms(backward)) < tolerance**2
        keep[0] = False
        shifts, rotations = shifts[keep], rotations[keep]


class GridAction:
    """A group of translations, too large for a table of permutations."""

    def __init__(self, grid: Quotient, members: IntArray, generators: IntArray) -> None:
        self._grid = grid
        self._members = members
        self._generators = generators

    def fit(self, moments: FloatArray) -> tuple[FloatArray, float]:
        grid = self._grid
        rotations = nearest_orthogonal(overlaps_by_shift(grid, moments, moments)[self._members])
        rotations[0] = np.eye(moments.shape[-1])
        places = np.searchsorted(self._members, grid.index(self._generators))
        misfit = max(
            np.linalg.norm(moments[grid.index(grid.vectors + step)] - moments @ rotation.T)
            for step, rotation in zip(self._generators, rotations[places], strict=True)
        )
        return rotations, float(misfit)

    def average(self, moments: FloatArray, rotations: FloatArray) -> FloatArray:
        grid = self._grid
        weights = np.zeros((grid.size, *rotations.shape[1:]))
        weights[self._members] = rotations / len(rotations)
        return _from_spectrum(grid, _spectrum(grid, moments) @ _spectrum(grid, weights).conj())
