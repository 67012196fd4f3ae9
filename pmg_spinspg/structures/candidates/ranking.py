"""The orders within the bounds, cheapest first, each found only when its turn may have come.

An order's cost is the product of its cell size, its subgroup index, its number of irreducible
parts and its place among the sign patterns of its group. Sizes other than those requested cost
ten times as much.
"""

import heapq
import itertools
from collections.abc import Callable, Iterator
from functools import cache, partial

from pmg_spinspg.errors import SizeLimitError
from pmg_spinspg.structures.candidates.bounds import Bounds
from pmg_spinspg.structures.candidates.cells import MagneticCell, magnetic_cells
from pmg_spinspg.structures.candidates.families import PARTITIONS, Irreps
from pmg_spinspg.structures.candidates.parent import Parent
from pmg_spinspg.structures.candidates.signs import Order, orders_of
from pmg_spinspg.structures.candidates.subgroups import subgroups_of

_OTHER_SIZES_COST = 10
# The usual bounds are allowed on many sublattices, where a whole list would fill any memory.
_MAX_ORDERS = 200_000

# (cost, dimension, cell size, free parameters, alignment). Work still to do waits under a start of
# that tuple which nothing that it can give precedes.
Rank = tuple[float, ...]
Entry = tuple[Rank, "Order | Callable[[], Iterator[Entry]]"]


def ranked_orders(parent: Parent, bounds: Bounds) -> Iterator[Order]:
    for number, order in enumerate(_all_orders(parent, bounds), start=1):
        if number > _MAX_ORDERS:
            raise SizeLimitError(
                f"these bounds hold over {_MAX_ORDERS:,} magnetic orders: lower them, or keep "
                "only the likeliest with max_orders"
            )
        yield order
        if number == bounds.count:
            return


def _all_orders(parent: Parent, bounds: Bounds) -> Iterator[Order]:
    @cache
    def cells(size: int) -> list[MagneticCell]:
        return list(magnetic_cells(parent, size, bounds.subgroup_index, bounds.star))

    @cache
    def irreps(size: int, index: int) -> list[Irreps]:
        groups = (group for cell in cells(size) for group in subgroups_of(cell, index))
        return [Irreps(group, bounds.star) for group in groups]

    def tier(size: int, index: int, dimension: int, parts: int) -> Iterator[Entry]:
        for each in irreps(size, index):
            for family in each.families(dimension, parts):
                rank = (size * index * parts, dimension, size, family.free_parameters)
                yield rank, partial(_next_order, orders_of(family), rank, 1)

    rotations = len(parent.crystal.table.rotations)
    yield from _merged(
        ((size * index * parts, dimension, size), partial(tier, size, index, dimension, parts))
        for size in bounds.cell_sizes
        for index in range(1, min(bounds.subgroup_index, rotations * size) + 1)
        for dimension, parts in PARTITIONS
        if dimension in bounds.dimensions and rotations * size % index == 0
    )


def _next_order(orders: Iterator[Order], rank: Rank, place: int) -> Iterator[Entry]:
    if (order := next(orders, None)) is not None:
        cost, *ties = rank
        factor = 1 if order.has_requested_sizes else _OTHER_SIZES_COST
        yield (cost * place * factor, *ties, order.alignment), order
        yield (cost * (place + 1), *ties), partial(_next_order, orders, rank, place + 1)


def _merged(entries: Iterator[Entry]) -> Iterator[Order]:
    serial = itertools.count()
    waiting = sorted((rank, next(serial), item) for rank, item in entries)
    while waiting:
        item = heapq.heappop(waiting)[2]
        if isinstance(item, Order):
            yield item
        else:
            for rank, later in item():
                heapq.heappush(waiting, (rank, next(serial), later))
