"""Which sites share a colour, and what the legend calls them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.colors import hsv_to_rgb, to_rgb

from pmg_spinspg.adapters.source import Source
from pmg_spinspg.core.base.arrays import BoolArray, FloatArray, IntArray, norms
from pmg_spinspg.core.base.cell import Cell
from pmg_spinspg.groups.notation import lattice_direction
from pmg_spinspg.plotting import typeset

_STRONG = ("#d1362f", "#2a6fbb", "#1b9e77", "#eba400", "#8a4fb0", "#35c4d8", "#8c564b", "#f083c5")
_PALE = ("#d9d9d9", "#e6d9b8", "#c3d8e2", "#cfe0c3", "#e3cbd6", "#a8a8a8", "#ffffff")


@dataclass(frozen=True)
class Sublattice:
    sites: IntArray
    colour: tuple[float, float, float]
    label: str
    is_cartesian: bool = False  # whether the label has Cartesian components
    site_colours: FloatArray | None = None  # where each site has a colour of its own


def magnetic_sublattices(
    source: Source, cell: Cell, moments: FloatArray, magnetic: BoolArray, orbits: IntArray
) -> list[Sublattice]:
    """Equivalent sites with one moment; if colours run out, equivalent sites, or else elements."""
    # Equal moments differ by rounding; an odd step keeps round values off the bins' edges.
    by_moment = np.column_stack([orbits, np.rint(moments / 1.37e-5)])
    for keys in (by_moment, orbits[:, None], cell.types[:, None]):
        if len(parts := _partition(keys, magnetic)) <= len(_STRONG):
            break
    has_direction = keys is by_moment
    is_cartesian = has_direction and not all(
        lattice_direction(moments[sites[0]], cell.lattice) for sites in parts
    )
    sublattices = []
    for number, (sites, name) in enumerate(zip(parts, _names(source, parts), strict=True)):
        sizes, moment = norms(moments[sites]), moments[sites[0]]
        size = "–".join(dict.fromkeys(f"{size:.3g}" for size in (sizes.min(), sizes.max())))
        label = f"{name}  {typeset.components(moment) if is_cartesian else size} "
        label += typeset.BOHR_MAGNETON
        if has_direction and not is_cartesian:
            label += f" {typeset.direction(moment, cell.lattice)}"
        if len(parts) == 1 and not has_direction:
            label += ", coloured by direction"
            return [Sublattice(sites, to_rgb("0.4"), label, False, _hues(moments[sites]))]
        colour = to_rgb(_STRONG[number % len(_STRONG)])
        sublattices.append(Sublattice(sites, colour, label, is_cartesian))
    return sublattices


def _hues(moments: FloatArray) -> FloatArray:
    """Colours by the angle in the moments' main plane, with the first moment red."""
    first, second = np.linalg.eigh(moments.T @ moments)[1].T[:0:-1] @ moments.T
    turns = np.arctan2(second, first) / (2 * np.pi)
    hues = (turns - turns[0] + 1) % 1
    return hsv_to_rgb(np.column_stack([hues, np.full((len(hues), 2), (0.78, 0.82))]))


def nonmagnetic_sublattices(source: Source, cell: Cell, magnetic: BoolArray) -> list[Sublattice]:
    parts = _partition(cell.types[:, None], ~magnetic)
    return [
        Sublattice(sites, to_rgb(_PALE[number % len(_PALE)]), name)
        for number, (sites, name) in enumerate(zip(parts, _names(source, parts), strict=True))
    ]


def _partition(keys: np.ndarray, chosen: BoolArray) -> list[IntArray]:
    """The chosen sites with each row of keys, in the order of their first sites."""
    sites = np.flatnonzero(chosen)
    _, firsts, numbers = np.unique(keys[sites], axis=0, return_index=True, return_inverse=True)
    return [sites[numbers.ravel() == number] for number in firsts.argsort()]


def _names(source: Source, parts: list[IntArray]) -> list[str]:
    occupants = source.occupants()
    if source.formula() is None:
        return [typeset.plain(f"type {occupants[sites[0]]}") for sites in parts]
    return [_occupant_name(occupants[sites[0]]) for sites in parts]


def _occupant_name(occupant: Any) -> str:
    """For a symbol, or for a mapping from symbols or pymatgen's species to occupancies."""
    shares = {occupant: 1} if isinstance(occupant, str) else occupant
    name = ""
    for species, share in shares.items():
        charge = float(getattr(species, "oxi_state", None) or 0)
        size = f"{abs(charge):g}" * (abs(charge) != 1)
        marks = f"^{{{size}{'+' if charge > 0 else '-'}}}" * (charge != 0)
        marks += f"_{{{share:.3g}}}" * bool(share != 1)
        name += typeset.plain(getattr(species, "symbol", species)) + f"${marks}$" * bool(marks)
    return name
