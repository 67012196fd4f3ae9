"""The cell, operations and independent sites that magCIF and spinCIF both list."""

from dataclasses import dataclass, replace

import numpy as np
from pymatgen.core import Composition, DummySpecies, IStructure
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pmg_spinspg.core.base.arrays import FloatArray, IntArray, norms, wrapped
from pmg_spinspg.core.base.cell import numbered_types
from pmg_spinspg.core.base.matching import match_exact
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.space_group import SpinSpaceGroup
from pmg_spinspg.io.base.text import warn
from pmg_spinspg.io.cif.operations import MAX_OPERATIONS, Operations, transformation_text
from pmg_spinspg.io.cif.sites import MAX_IMAGES

# Å and μB. The file rebuilds every site from the operations, so they must hold this well.
_EXACT = 1e-4
# Å. A slab with less room than this touches its periodic images.
_LEAST_VACUUM = 5.0
# pymatgen moves a coordinate that is this near 1/3 or 2/3, even off a special position.
_PYMATGEN_SNAP = 1e-4


@dataclass(frozen=True)
class WrittenCell:
    """A right-handed cell, with one site for each orbit of `centrings` × `operations`."""

    lattice: FloatArray
    hand: float  # -1 if the edges are the reverse of the structure's
    operations: Operations
    centrings: Operations
    sites: IntArray  # indices into the structure
    multiplicities: IntArray
    positions: FloatArray
    moments: FloatArray  # Cartesian

    def transformation(self, rows: FloatArray, origin: FloatArray) -> str:
        """A cell and origin in the structure's basis, as quoted text in the written basis."""
        return f"'{transformation_text(self.hand * rows, self.hand * origin + 0.0)}'"


def occupants(composition: Composition) -> list[tuple[str, float, float]]:
    """The symbol, oxidation state and occupancy of what stands on a site, the main one first."""
    return [
        (
            # The symbol of deuterium is H, and only its name tells it apart.
            species.symbol if isinstance(species, DummySpecies) else species.name,
            getattr(species, "oxi_state", None) or 0.0,
            occupancy,
        )
        for species, occupancy in sorted(composition.items(), key=lambda item: -item[1])
    ]


def as_operations(
    rotations: IntArray, translations: FloatArray, spin_rotations: FloatArray
) -> Operations:
    """One (3, 3) rotation stands for all. Time reversal is the spin rotation's determinant."""
    turns = spin_rotations.astype(float)
    return Operations(
        np.broadcast_to(rotations.astype(float), turns.shape),
        translations.astype(float),
        np.sign(np.linalg.det(turns)),
        turns,
    )


def written_cell(
    structure: IStructure,
    group: SpinSpaceGroup,
    operations: Operations,
    centrings: Operations,
    generators: Operations,
) -> WrittenCell:
    """Reduce `structure`, the input cell of `group`. `generators` generate the `centrings`."""
    if not group.get_operations().is_whole_group:
        raise SpinSymmetryError("this cell breaks some rotations; write the primitive cell instead")
    # For a slab, this lattice stands upright even if the structure's does not.
    lattice = group.get_operations().lattice
    positions = structure.cart_coords @ np.linalg.inv(lattice)
    moments = np.array(structure.site_properties["magmom"], dtype=float)
    compositions = {id(site.species): site.species for site in structure}
    kinds = {
        key: frozenset((*names, round(share, 6)) for *names, share in occupants(composition))
        for key, composition in compositions.items()
    }
    types = numbered_types([kinds[id(site.species)] for site in structure])
    orbit_of = _orbits(_Sites(lattice, positions, types, moments), operations, generators)
    sites = _representatives(orbit_of, positions)

    if (axis := group.aperiodic_axis) is not None:
        _warn_of_little_vacuum(positions[:, axis], float(norms(lattice[axis])))
    _warn_if_unreadable(len(operations) * len(centrings), len(sites))
    # Cell parameters imply a right-handed cell. Reversing all three vectors makes one, and keeps
    # the crystal, the parameters and the rotation matrices.
    hand = np.sign(np.linalg.det(lattice))
    operations, centrings = (
        replace(part, translations=wrapped(hand * part.translations).astype(float))
        for part in (operations, centrings)
    )
    return WrittenCell(
        hand * lattice,
        hand,
        operations,
        centrings,
        sites,
        np.bincount(orbit_of)[orbit_of[sites]],
        wrapped(hand * positions[sites]),
        moments[sites],
    )


@dataclass(frozen=True)
class _Sites:
    lattice: FloatArray
    positions: FloatArray
    types: IntArray
    moments: FloatArray

    def images(self, chosen: IntArray, operations: Operations) -> IntArray:
        """(operations, chosen): the site to which each operation sends each chosen site."""
        moved = self.positions[chosen] @ operations.rotations.swapaxes(1, 2)
        moved += operations.translations[:, None]
        images, offsets = match_exact(moved, self.positions)
        turned = self.moments[chosen] @ operations.spin_rotations.swapaxes(1, 2)
        wrong = (
            (norms((moved - offsets - self.positions[images]) @ self.lattice) > _EXACT)
            | (norms(turned - self.moments[images]) > _EXACT)
            | (self.types[chosen] != self.types[images])
        )
        if wrong.any():
            raise SpinSymmetryError(
                f"site {chosen[wrong.any(axis=0).argmax()]} does not have the symmetry of the "
                "group, so the file would describe another structure"
            )
        return images


def _orbits(sites: _Sites, operations: Operations, generators: Operations) -> IntArray:
    """For each site, the lowest one of its orbit. Only one site of each centred set is rotated."""
    count = len(sites.positions)
    everyone = np.arange(count)
    shifted = sites.images(everyone, generators)
    links = (np.ones(shifted.size), (np.tile(everyone, len(shifted)), shifted.ravel()))
    class_of = connected_components(coo_array(links, shape=(count, count)), directed=False)[1]
    leaders = np.unique(class_of, return_index=True)[1]
    return leaders[class_of[sites.images(leaders, operations)]].min(axis=0)[class_of]


def _representatives(orbit_of: IntArray, positions: FloatArray) -> IntArray:
    """The first site of each orbit that pymatgen would not move, if there is one."""
    gaps = np.abs(np.abs(wrapped(positions) - 1 / 2) - 1 / 6)
    snapped = ((gaps > 1e-9) & (gaps <= _PYMATGEN_SNAP)).any(axis=1)
    order = np.argsort(snapped, kind="stable")
    return order[np.unique(orbit_of[order], return_index=True)[1]]


def _warn_of_little_vacuum(heights: FloatArray, period: float) -> None:
    if (vacuum := period * (1 - np.ptp(heights))) < _LEAST_VACUUM:
        warn(
            f"a CIF is periodic in all directions, and this slab is only {vacuum:.3g} Å from its "
            "images; add vacuum, or the file describes a bulk crystal that may have another group"
        )


def _warn_if_unreadable(operations: int, sites: int) -> None:
    if operations > MAX_OPERATIONS or operations * sites > MAX_IMAGES:
        warn(
            f"with {operations:,} operations and {sites:,} independent sites, the file is past "
            "the limits of this package's reader; the primitive cell may be much smaller"
        )
