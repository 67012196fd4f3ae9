"""Magnetic cells: the sublattices L of the crystal's lattice, and the finite group of each."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import numpy as np

from pmg_spinspg.core.base.arrays import BoolArray, FloatArray, IntArray, frozen, rounded
from pmg_spinspg.core.base.lattice import Quotient, quotient_by
from pmg_spinspg.structures.candidates.parent import Parent


@dataclass(frozen=True)
class Star:
    """A propagation vector and its images, the given one first, in the crystal's basis."""

    numerators: IntArray
    denominator: int

    def is_periodic(self, vectors: IntArray) -> BoolArray:
        """(..., arms): whether each arm's wave repeats along each lattice vector."""
        return vectors @ self.numerators.T % self.denominator == 0


@cache
def sublattices(size: int) -> IntArray:
    """(n, 3, 3): the Hermite normal form of every sublattice of this index."""
    bases = [
        ((a, x, y), (0, b, z), (0, 0, c))
        for a, b in product(range(1, size + 1), repeat=2)
        if size % (a * b) == 0
        for c in [size // (a * b)]
        for x, y, z in product(range(b), range(c), range(c))
    ]
    return frozen(np.array(bases, dtype=np.int64))


def allowed_lattices(parent: Parent, size: int, star: Star | None) -> tuple[IntArray, BoolArray]:
    """The sublattices that suit the slab and the star, and (n, rotations): which keep each."""
    bases = sublattices(size)
    if star is not None:
        bases = bases[star.is_periodic(bases)[..., 0].all(axis=1)]
    adjugates = rounded(np.linalg.inv(bases) * size)
    if parent.normal is not None:
        flat = (parent.normal @ adjugates % size == 0).all(axis=1)
        bases, adjugates = bases[flat], adjugates[flat]
    turned = bases[:, None] @ parent.crystal.table.rotations.swapaxes(1, 2)
    return bases, (turned @ adjugates[:, None] % size == 0).all(axis=(2, 3))


class MagneticCell:
    """A lattice L, and the finite group Q: the operations of S that keep L, modulo L.

    Element ``p * size + c`` is operation ``operations[p]`` of the table, followed by translation
    ``lattice.vectors[c]``. Site ``s * size + c`` is the parent's magnetic site s, moved likewise.
    """

    def __init__(self, parent: Parent, lattice: Quotient, kept: BoolArray) -> None:
        self.parent, self.lattice, self.size = parent, lattice, lattice.size
        self.operations: IntArray = kept.nonzero()[0]
        self.index = len(kept) // len(self.operations)

    @cached_property
    def _turned(self) -> IntArray:
        """(operations, size): each translation, rotated."""
        rotations = self.parent.crystal.table.rotations[self.operations]
        return self.lattice.index(self.lattice.vectors @ rotations.swapaxes(1, 2))

    @cached_property
    def point_products(self) -> IntArray:
        products = self.parent.crystal.table.products[np.ix_(self.operations, self.operations)]
        return np.searchsorted(self.operations, products)

    def _applied(self, targets: IntArray, offsets: IntArray) -> IntArray:
        """Q's action on things numbered ``i * size + c``, from the table's on those with c = 0."""
        add = self.lattice.table
        cells = add[self.lattice.index(offsets)[:, :, None], self._turned[:, None]]
        moved = add[cells[:, None], np.arange(self.size)[:, None, None]]
        moved += self.size * targets[:, None, :, None]
        return moved.reshape(len(targets) * self.size, -1)

    @cached_property
    def products(self) -> IntArray:
        """Q's multiplication table."""
        carries = self.parent.carries[np.ix_(self.operations, self.operations)]
        return self._applied(self.point_products, carries)

    @cached_property
    def inverses(self) -> IntArray:
        return self.products.argmin(axis=1)

    @cached_property
    def images(self) -> IntArray:
        """(elements, sites): where each element sends each site."""
        parent = self.parent
        return self._applied(parent.images[self.operations], parent.offsets[self.operations])

    @cached_property
    def idle(self) -> IntArray:
        """The elements that move no magnetic site, so that every order has them."""
        return (self.images == self.images[0]).all(axis=1).nonzero()[0]

    @cached_property
    def bonds(self) -> tuple[IntArray, IntArray, FloatArray]:
        """The parent's bonds between this cell's sites: starts, ends and weights."""
        bonds, size = self.parent.bonds, self.size
        start = bonds.start[:, None] * size + np.arange(size)
        end = bonds.end[:, None] * size + self.lattice.table[self.lattice.index(bonds.steps)]
        # Many bonds fold onto one pair of sites.
        count = len(self.parent.magnetic) * size
        pairs, places = np.unique((start * count + end).ravel(), return_inverse=True)
        weights = np.bincount(places, weights=np.repeat(bonds.weights / size, size))
        return pairs // count, pairs % count, weights.astype(float)

    def conjugated(self, elements: IntArray, by: IntArray) -> IntArray:
        """(len(by), len(elements)): each g f g⁻¹."""
        return self.products[self.products[by[:, None], elements], self.inverses[by, None]]


def magnetic_cells(
    parent: Parent, size: int, max_index: int, star: Star | None
) -> Iterator[MagneticCell]:
    """One cell of each set that S relates, if the operations that keep it are few enough."""
    transposes = parent.crystal.table.rotations.swapaxes(1, 2)
    bases, kept = allowed_lattices(parent, size, star)
    seen: set[tuple[tuple[int, ...], ...]] = set()
    for place in np.flatnonzero(kept.sum(axis=1) * max_index >= len(transposes)):
        lattice = quotient_by(bases[place])
        if lattice.rows in seen:
            continue
        if star is not None:
            arms = star.is_periodic(lattice.basis).all(axis=0)
            if star.is_periodic(lattice.vectors[1:])[:, arms].all(axis=1).any():
                continue
        cell = MagneticCell(parent, lattice, kept[place])
        cosets = np.unique(parent.crystal.table.products[:, cell.operations].min(axis=1))
        seen.update(quotient_by(image).rows for image in lattice.basis @ transposes[cosets])
        yield cell
