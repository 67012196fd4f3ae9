"""Whether two magnetic structures are one order, up to a rotation of all spins."""

import numpy as np
from pymatgen.core import IStructure

from pmg_spinspg.core.base.arrays import BoolArray, FloatArray, IntArray, nearest_orthogonal, norms

# Two runs that end in one state agree this well: in Å, as a strain, in degrees and in μB.
_SAME_PLACE, _SAME_LENGTH, _SAME_ANGLE, _SAME_MOMENT = 0.15, 0.02, 1.5, 0.15
# Å. Past this, a relaxed site is taken to be another site, and not to have moved.
_MAX_SHIFT = 1.0
# A moment has changed if it turns by over 45°, or keeps under a tenth of its size.
_MIN_COSINE, _MIN_SHARE = 0.5**0.5, 0.1


def moments_of(structure: IStructure) -> FloatArray:
    """(sites, 3), for plain numbers or lists in `magmom`."""
    moments = np.array(structure.site_properties["magmom"], dtype=float)
    return moments if moments.ndim == 2 else np.outer(moments, (0, 0, 1))


def starting_sites(start: IStructure, final: IStructure) -> IntArray | None:
    """The starting site of each final one, which VASP sorts; None if they cannot be told."""
    if len(start) != len(final):
        return None
    alike = _kinds(final)[:, None] == _kinds(start)
    return _partners(start.frac_coords, final.frac_coords, alike, final.lattice.matrix, _MAX_SHIFT)


def moments_changed(before: FloatArray, after: FloatArray) -> bool:
    """Whether a moment that was there has vanished, or has turned against the others."""
    chosen = norms(before) > 1e-6
    before, after = before[chosen], after[chosen]
    if (norms(after) < _MIN_SHARE * norms(before)).any():
        return True
    before, after = before / norms(before)[:, None], after / norms(after)[:, None]
    return bool(((_turned_onto(before, after) * after).sum(axis=1) < _MIN_COSINE).any())


def same_order(first: IStructure, second: IStructure) -> bool:
    """For two magnetic primitive cells, in any frames and with any origins."""
    if len(first) != len(second):
        return False
    wanted, moments = moments_of(first), moments_of(second)
    # The principal sizes of the moments do not depend on any frame, and settle most pairs.
    spreads = [np.linalg.svd(part, compute_uv=False) for part in (wanted, moments)]
    if np.abs(spreads[0] - spreads[1]).max() > _SAME_MOMENT * len(first) ** 0.5:
        return False
    anchor = int(norms(wanted).argmax())
    alike = _kinds(second)[:, None] == _kinds(first)
    reduced = first.lattice.get_lll_reduced_lattice()
    target = reduced.get_fractional_coords(first.cart_coords - first.cart_coords[anchor])
    for cell, _, matrix in second.lattice.find_all_mappings(reduced, _SAME_LENGTH, _SAME_ANGLE):
        if round(abs(np.linalg.det(matrix))) != 1:
            continue
        positions = cell.get_fractional_coords(second.cart_coords)
        for origin in positions[alike[:, anchor]]:
            sites = _partners(target, positions - origin, alike, reduced.matrix, _SAME_PLACE)
            if sites is not None:
                misfit = _turned_onto(moments, wanted[sites]) - wanted[sites]
                if norms(misfit).max() < _SAME_MOMENT:
                    return True
    return False


def _kinds(structure: IStructure) -> np.ndarray:
    """Without oxidation states, which a calculation drops."""
    return np.array([site.species.element_composition.formula for site in structure])


def _partners(
    places: FloatArray, others: FloatArray, alike: BoolArray, lattice: FloatArray, reach: float
) -> IntArray | None:
    """For each of the fractional `others`, its own one of the `places` that is alike and near."""
    steps = others[:, None] - places
    distances = np.where(alike, norms((steps - np.rint(steps)) @ lattice), np.inf)
    nearest = distances.argmin(axis=1)
    is_match = distances.min(axis=1).max() < reach and len(set(nearest)) == len(nearest)
    return nearest if is_match else None


def _turned_onto(moments: FloatArray, target: FloatArray) -> FloatArray:
    return moments @ nearest_orthogonal(moments.T @ target)
