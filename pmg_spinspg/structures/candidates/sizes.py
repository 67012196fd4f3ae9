"""The size of each site's moment, from a table of elements or from the structure's own."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, norms
from pmg_spinspg.errors import SpinSymmetryError

# A moment that a structure carries is induced, or noise, if it is under both this many μB and
# this share of the largest.
_INDUCED = 0.1


def carried_sizes(moments: FloatArray) -> FloatArray:
    sizes = norms(moments)
    return sizes * (sizes >= _INDUCED * min(1.0, sizes.max()))


def sizes_by_element(table: Mapping[Any, Any], occupants: list[Any]) -> FloatArray:
    """A shared site takes the mean over those of its occupants that the table names."""
    sizes: dict[str, float] = {}
    for key, size in table.items():
        if isinstance(size, bool) or not isinstance(size, Real) or not 0 <= float(size) < math.inf:
            raise SpinSymmetryError(f"the size for {key} must be a number of μB, not {size!r}")
        sizes[str(key)] = float(size)

    found, used, present = np.zeros(len(occupants)), set(), {}
    for site, occupant in enumerate(occupants):
        values, shares = [], []
        for species, share in occupant.items() if hasattr(occupant, "items") else [(occupant, 1)]:
            names = _names(species)
            present[names[0]] = True
            if matches := [name for name in names if name in sizes]:
                used.update(matches)
                values.append(sizes[matches[0]])
                shares.append(share)
        if values:
            found[site] = np.dot(values, shares) / sum(shares)
    # One table may serve many crystals, so an absent element is no slip, unless all are absent.
    unknown = [key for key in sizes if key not in used and not (used and _is_species(key))]
    if unknown:
        raise SpinSymmetryError(
            f"moments names {', '.join(unknown)}, but the structure holds {', '.join(present)}"
        )
    return found


def _names(species: Any) -> list[str]:
    """From the most particular to the most general, such as Fe3+, Fe and 26."""
    from pymatgen.core import Element

    name = str(species).partition(",")[0]
    symbol = getattr(species, "symbol", name)
    if symbol.isdecimal() and 1 <= int(symbol) <= 118:
        return [name, Element.from_Z(int(symbol)).symbol]
    return [name, symbol, str(Element(symbol).Z)] if Element.is_valid_symbol(symbol) else [name]


def _is_species(name: str) -> bool:
    from pymatgen.core import Element

    return name.isdecimal() or Element.is_valid_symbol(name.rstrip("0123456789.+-"))
