"""Seeing at once that a large cell's misfit is noise, since a search within noise is slow."""

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, IntArray
from pmg_spinspg.core.base.matching import match_exact
from pmg_spinspg.core.crystal import Crystal
from pmg_spinspg.core.large_cells.grid import overlaps_by_shift

# Independent noise in D dimensions overlaps its images by D / (D + 2), which is at most 0.6.
_OVERLAP = 0.72
# Fewer sites of a type can overlap by chance.
_ENOUGH_SITES = 100


def has_pattern(squares: FloatArray, types: IntArray, crystal: Crystal) -> bool:
    """Whether some operation nearly keeps each site's squared misfit, as a good subgroup would."""
    is_rare = np.bincount(types)[types] < _ENOUGH_SITES
    if squares[is_rare].max(initial=0.0) > squares[~is_rare].max(initial=0.0):
        return True
    table, cells, positions = crystal.table, crystal.cells, crystal.positions
    field, kinds = squares[crystal.sites][..., None], types[crystal.sites[0]]
    parts = [kinds == kind for kind in np.unique(types[~is_rare & (squares > 0)])]
    # An operation that breaks the cell's lattice can hold only along with further translations.
    for index in cells.is_kept_by(table.rotations).nonzero()[0]:
        rotation = table.rotations[index]
        sites, offsets = match_exact(positions @ rotation.T + table.translations[index], positions)
        image = np.empty_like(field)
        image[cells.index((cells.vectors @ rotation.T)[:, None] + offsets), sites] = field
        for part in parts:
            overlaps = overlaps_by_shift(cells, image[:, part], field[:, part])[int(index == 0) :]
            if (overlaps > _OVERLAP * np.sum(field[:, part] ** 2)).any():
                return True
    return False
