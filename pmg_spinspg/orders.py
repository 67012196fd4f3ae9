"""Proposing the magnetic orders of a bare crystal."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from pmg_spinspg.adapters.dispatch import source_of
from pmg_spinspg.adapters.slabs import SlabChoice, chosen_slab, warn_of_vacuum
from pmg_spinspg.adapters.source import Source, asks_for_final, build_cell, hand_back
from pmg_spinspg.core.base.backends import BACKENDS
from pmg_spinspg.core.base.cell import Cell, require_usable_tolerances
from pmg_spinspg.core.base.tolerance import DEFAULTS, checked_request
from pmg_spinspg.core.spin_only import KINDS
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.display import Displayed
from pmg_spinspg.reports.analysis import Analysis, warn
from pmg_spinspg.structures.candidates.arrangement import arrange
from pmg_spinspg.structures.candidates.bounds import checked_bounds
from pmg_spinspg.structures.candidates.parent import find_parent
from pmg_spinspg.structures.candidates.placement import Placement
from pmg_spinspg.structures.candidates.ranking import ranked_orders
from pmg_spinspg.structures.candidates.signs import Order
from pmg_spinspg.structures.candidates.sizes import sizes_by_element

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from pmg_spinspg.groups.space_group import SpinSpaceGroup
    from pmg_spinspg.groups.types.group_type import SpinSpaceGroupType

_Z_AXIS = (0, 0, 1)


class MagneticOrderCandidate(Displayed):
    """One magnetic order that a crystal may take. `enumerate_magnetic_orders` makes these.

    Attributes:
        kind: "collinear", "coplanar" or "noncoplanar".
        cell_size: the number of the crystal's primitive cells in the magnetic primitive cell.
        subgroup_index: the index of the family group F in the crystal's space group.
        free_parameters: the number of sizes and angles that the group leaves free, not counting
            a rotation of all spins together. It is 1 if only the overall size is free.
        has_requested_sizes: false if the group needs other sizes. Either it makes sites of
            different sizes equivalent, which then share their mean, or it holds only if equivalent
            sites differ, which a calculation may well even out.
    """

    def __init__(self, source: Source, order: Order) -> None:
        self._source, self._order = source, order
        family, cell = order.family, order.family.subgroup.cell
        self.kind: str = KINDS[family.dimension]
        self.cell_size: int = cell.size * cell.parent.bare_cells
        self.subgroup_index: int = family.subgroup.index * cell.parent.bare_index
        self.free_parameters: int = family.free_parameters
        self.has_requested_sizes: bool = order.has_requested_sizes

    @cached_property
    def _placement(self) -> Placement:
        return Placement(arrange(self._order))

    @cached_property
    def structure(self) -> Any:
        """The order in its magnetic primitive cell, of the caller's type and in its frame.

        Collinear moments are scalars. The others are aligned with the crystal's axes, so coplanar
        ones lie in the xy plane if those axes are the Cartesian ones.
        """
        if (margin := self._placement.arrangement.margin) < 1.5 * DEFAULTS.mag_symprec:
            warn(
                f"the moments are so small that this candidate is within {margin:.2g} "
                "μB of a more symmetric order; analyse it with a mag_symprec well under that"
            )
        built, sources = self._placement.cell()
        # The input lends a slab its own vector across the vacuum, but not its form of moments.
        searched = replace(built, lattice=self._placement.parent.cell.lattice)
        structure = hand_back(self._source, searched, built, sources)
        for site in getattr(structure, "sites", ()):
            # That was the result of another order.
            site.properties.pop("final_magmom", None)
        return structure

    @cached_property
    def group(self) -> SpinSpaceGroup:
        """The spin space group of `structure`, known without a search."""
        return self._placement.group(
            min(DEFAULTS.mag_symprec, self._placement.arrangement.margin / 2)
        )

    @cached_property
    def group_type(self) -> SpinSpaceGroupType:
        """The type of that group, with its key, index and symbol."""
        from pmg_spinspg.groups.types.group_type import type_of

        return type_of(self.group)

    def __repr__(self) -> str:
        return (
            f"<MagneticOrderCandidate {self.kind}, cell size {self.cell_size}, "
            f"subgroup index {self.subgroup_index}>"
        )

    def __str__(self) -> str:
        named = self.group_type
        return (
            f"Candidate magnetic order: {self.kind}\n"
            f"  type                    {named.index or named.key}\n"
            f"  symbol                  {named.symbol}\n"
            f"  cell size               {self.cell_size}\n"
            f"  subgroup index          {self.subgroup_index}\n"
            f"  free parameters         {self.free_parameters}\n"
            f"  sizes as requested      {'yes' if self.has_requested_sizes else 'no'}"
        )


def enumerate_magnetic_orders(
    structure: Any,
    moments: Mapping[Any, float] | ArrayLike | str | None = None,
    *,
    max_cell_size: int | None = None,
    max_subgroup_index: int | None = None,
    kinds: str | Iterable[str] | None = None,
    propagation_vector: ArrayLike | None = None,
    max_orders: int | None = None,
    symprec: float | str = DEFAULTS.symprec,
    angle_tolerance: float | None = None,
    use_tags: bool = False,
    backend: str = "moyopy",
    slab: int | str | bool | None = None,
) -> Iterator[MagneticOrderCandidate]:
    """Every magnetic order of a crystal within the bounds, once each and likeliest first.

    The orders are found as they are asked for, so `itertools.islice` takes the first few quickly.
    If neither bound is given, they are the 50 likeliest of their `kinds` within bounds of 4 and 4.

    Args:
        structure: whatever the analyzer takes, in any cell. It is never changed.
        moments: the sizes in μB, by element as in ``{"Mn": 5}``, or one for each site. None takes
            the sizes of the structure's own moments, and "final" those that were calculated.
        max_cell_size: the most primitive cells that the magnetic primitive cell may hold. The
            default is 4, or the period of the propagation vector.
        max_subgroup_index: the highest index of the family group in the crystal's space group.
            The default is 4, or no bound if there is a propagation vector.
        kinds: one or more of "collinear", "coplanar" and "noncoplanar".
        propagation_vector: fractional in the input cell's reciprocal lattice. It keeps the orders
            that hold this wave or its images, and whose magnetic cell those waves set.
        max_orders: how many of the likeliest orders to give. The default is all of them if a
            bound is given, and otherwise 50.
        symprec: the tolerance on positions, in Å, or "auto".
        angle_tolerance: as for the analyzer.
        use_tags: as for the analyzer.
        backend: as for the analyzer.
        slab: as for the analyzer. A slab's magnetic cell grows only in its plane.

    Raises:
        SizeLimitError: at once, if the bounds would give too many orders to list. Bounds of 4
            and 4 on a crystal with many sublattices raise it only after 200,000 orders.
        SpinSymmetryError: for any other bad input.
    """
    if not isinstance(backend, str) or backend not in BACKENDS:
        raise SpinSymmetryError(f'backend must be "moyopy" or "spglib", not {backend!r}')
    if isinstance(structure, str | PathLike):
        raise SpinSymmetryError(
            "expected a structure, not a file's name: read it with pmg_spinspg.io.read_structure"
        )
    request = checked_request(symprec, DEFAULTS.mag_symprec, angle_tolerance)
    source = source_of(structure, use_tags, asks_for_final(moments))
    choice = chosen_slab(source, slab)
    cell = _cell_with_sizes(source, moments, choice)
    require_usable_tolerances(cell, request.fallback)
    if choice is None:
        warn_of_vacuum(cell)
    tolerances = Analysis(replace(cell, moments=0 * cell.moments), request, backend).tolerances
    are_own = moments is None or isinstance(moments, str)
    parent = find_parent(cell, tolerances, backend, drop_induced=are_own)
    bounds = checked_bounds(
        parent, max_cell_size, max_subgroup_index, kinds, propagation_vector, max_orders
    )
    return (MagneticOrderCandidate(source, order) for order in ranked_orders(parent, bounds))


def _cell_with_sizes(source: Source, moments: Any, slab: SlabChoice) -> Cell:
    advice = 'give the sizes of the moments in μB, such as moments={"Mn": 5}'
    if isinstance(moments, Mapping):
        moments = sizes_by_element(moments, source.occupants())
    elif moments is None:
        try:
            source.moments(False)
        except SpinSymmetryError:
            raise SpinSymmetryError(f"the structure has no magnetic moments: {advice}") from None
    cell = build_cell(source, moments, _Z_AXIS, slab)
    floor = DEFAULTS.mag_symprec if moments is None or isinstance(moments, str) else 1e-6
    if np.linalg.norm(cell.moments, axis=1).max() < floor:
        raise SpinSymmetryError(f"every moment is zero: {advice}")
    return cell
