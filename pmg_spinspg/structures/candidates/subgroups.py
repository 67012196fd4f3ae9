"""The family groups F: subgroups of a magnetic cell's finite group, up to conjugation."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, IntArray
from pmg_spinspg.core.base.lattice import TRIVIAL, Quotient, quotient_by, rotations_in_sublattice
from pmg_spinspg.structures.candidates.cells import MagneticCell, sublattices


@dataclass(frozen=True)
class PointSubgroup:
    """Its elements, identity first; each later one is an earlier one times a generator."""

    elements: list[int]
    generators: list[int]
    steps: list[tuple[int, int]]  # the places of those two factors


@dataclass(frozen=True, eq=False)
class Subgroup:
    """F modulo the magnetic lattice, and the orbits into which it splits the magnetic sites."""

    cell: MagneticCell
    lattice: Quotient  # F's translations
    members: IntArray  # ascending, so in runs that share a rotation, with the translations first
    cosets: IntArray  # one element of each other left coset
    normalizer: IntArray  # those of them that keep F

    @property
    def index(self) -> int:
        """In the crystal's space group."""
        return self.cell.index * (len(self.cosets) + 1)

    @property
    def translation_count(self) -> int:
        return self.cell.size // self.lattice.size

    @cached_property
    def representatives(self) -> tuple[IntArray, FloatArray]:
        """The rotation and translation that starts each run, in the basis of F's lattice."""
        cell, table, lattice = self.cell, self.cell.parent.crystal.table, self.lattice
        points, shifts = np.divmod(self.members[:: self.translation_count], cell.size)
        chosen = cell.operations[points]
        rotations = rotations_in_sublattice(table.rotations[chosen], lattice.basis, lattice.inverse)
        translations = table.translations[chosen] + cell.lattice.vectors[shifts]
        return rotations, translations @ lattice.inverse

    @cached_property
    def _leader_of(self) -> IntArray:
        return self.cell.images[self.members].min(axis=0)

    @cached_property
    def leaders(self) -> IntArray:
        """The first site of each orbit."""
        return np.flatnonzero(self._leader_of == self.cell.images[0])

    @cached_property
    def orbit_of(self) -> IntArray:
        return np.searchsorted(self.leaders, self._leader_of)

    @cached_property
    def carriers(self) -> IntArray:
        """For each site, the place in `members` of an element that brings its leader there."""
        images = self.cell.images
        return (images[self.members[:, None], self._leader_of] == images[0]).argmax(axis=0)

    @cached_property
    def site_averages(self) -> FloatArray:
        """(orbits, members): the weights that average over each leader's site symmetry."""
        fixed = (self.cell.images[self.members[:, None], self.leaders] == self.leaders).T
        return fixed / fixed.sum(axis=1, keepdims=True)

    @cached_property
    def automorphisms(self) -> IntArray:
        """(normalizer, members): the place of each g f g⁻¹."""
        return np.searchsorted(self.members, self.cell.conjugated(self.members, self.normalizer))


def subgroups_of(cell: MagneticCell, index: int) -> Iterator[Subgroup]:
    """One of each conjugacy class with this index in the crystal's space group."""
    if index % cell.index:
        return
    seen: set[bytes] = set()
    for lattice, members in _all_subgroups(cell, index // cell.index):
        if members.tobytes() in seen or not set(cell.idle.tolist()) <= set(members.tolist()):
            continue
        cosets = np.unique(cell.products[:, members].min(axis=1))[1:]
        conjugates = np.sort(cell.conjugated(members, cosets), axis=1)
        seen.update(conjugate.tobytes() for conjugate in conjugates)
        yield Subgroup(cell, lattice, members, cosets, cosets[(conjugates == members).all(axis=1)])


def _all_subgroups(cell: MagneticCell, index: int) -> Iterator[tuple[Quotient, IntArray]]:
    """The index is that of the point group times that of the translations."""
    if index == 1:
        yield TRIVIAL, np.arange(len(cell.products))
        return
    rotations = cell.parent.crystal.table.rotations[cell.operations]
    for size in range(1, min(index, cell.size) + 1):
        if index % size or cell.size % size or len(rotations) * size % index:
            continue
        order = len(rotations) * size // index
        point_groups = [g for g in point_subgroups(cell.point_products) if len(g.elements) == order]
        bases = sublattices(size)
        ratios = cell.lattice.basis @ np.linalg.inv(bases)
        for basis in bases[np.abs(ratios - np.rint(ratios)).max(axis=(1, 2)) < 1e-6]:
            lattice = quotient_by(basis)
            kept = lattice.is_kept_by(rotations)
            for point_group in point_groups:
                if kept[point_group.generators].all():
                    yield from ((lattice, each) for each in _lifts(cell, point_group, lattice))


def _lifts(cell: MagneticCell, point_group: PointSubgroup, lattice: Quotient) -> IntArray:
    """(n, order): every subgroup with these rotations and these translations.

    Each generator takes each translation that the lattice leaves out. A choice is good if the
    elements that it gives close under the generators, up to the lattice.
    """
    size, products = cell.size, cell.products
    classes = lattice.index(cell.lattice.vectors)
    shifts = np.unique(classes, return_index=True)[1].tolist()
    choices = [[rotation * size + shift for shift in shifts] for rotation in point_group.generators]
    generators = np.array(list(product(*choices)), dtype=np.int64)
    lifted = np.zeros((len(generators), len(point_group.elements)), dtype=np.int64)
    for place, (earlier, generator) in enumerate(point_group.steps, start=1):
        lifted[:, place] = products[lifted[:, earlier], generators[:, generator]]
    class_of = np.zeros((len(lifted), len(cell.operations)), dtype=np.int64)
    class_of[:, point_group.elements] = classes[lifted % size]
    rotations, cells = np.divmod(products[lifted[:, :, None], generators[:, None]], size)
    expected = class_of[np.arange(len(lifted))[:, None, None], rotations]
    lifted = lifted[(classes[cells] == expected).all(axis=(1, 2))]
    translations = np.flatnonzero(classes == 0)
    members = products[translations, lifted[:, :, None]]
    return np.sort(members.reshape(len(lifted), lifted.shape[1] * len(translations)), axis=1)


def point_subgroups(products: IntArray) -> list[PointSubgroup]:
    """Every subgroup of the point group with this multiplication table."""
    return _point_subgroups(tuple(map(tuple, products.tolist())))


@lru_cache(maxsize=256)
def _point_subgroups(products: tuple[tuple[int, ...], ...]) -> list[PointSubgroup]:
    # Breadth first, so that each is reached with as few generators as it can have.
    found, seen = [_generated(products, [])], {frozenset([0])}
    for group in found:
        tried = set(group.elements)
        for extra in range(len(products)):
            if extra not in tried:
                tried.update(products[extra][element] for element in group.elements)
                tried.update(products[element][extra] for element in group.elements)
                larger = _generated(products, [*group.generators, extra])
                if (key := frozenset(larger.elements)) not in seen:
                    seen.add(key)
                    found.append(larger)
    return found


def _generated(products: tuple[tuple[int, ...], ...], generators: list[int]) -> PointSubgroup:
    elements, steps, reached = [0], [], {0}
    for earlier, element in enumerate(elements):
        for place, generator in enumerate(generators):
            if (new := products[element][generator]) not in reached:
                reached.add(new)
                elements.append(new)
                steps.append((earlier, place))
    return PointSubgroup(elements, generators, steps)
