"""Sites as plain arrays, as read from a CIF. pymatgen is imported only to hand a Structure back."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pmg_spinspg.adapters.formula import ELEMENTS, reduced_formula
from pmg_spinspg.adapters.source import site_kind
from pmg_spinspg.core.base.arrays import FloatArray, IntArray
from pmg_spinspg.core.base.cell import numbered_types
from pmg_spinspg.errors import SpinSymmetryError

if TYPE_CHECKING:
    from pymatgen.core import Structure

    from pmg_spinspg.adapters.structure import StructureSource


class Occupant(NamedTuple):
    """An element, or a placeholder such as X, with its share of a site."""

    symbol: str
    oxidation: float
    occupancy: float


@dataclass(frozen=True, eq=False)
class SiteList:
    """Every site of a cell. The numbers are finite, and the moments Cartesian."""

    lattice: FloatArray
    positions: FloatArray
    occupants: list[tuple[Occupant, ...]]
    labels: list[str]
    moments: FloatArray | None

    def __len__(self) -> int:
        return len(self.positions)

    def to_structure(self) -> "Structure":
        from pymatgen.core import Composition, DummySpecies, Element, Species, Structure

        def species(symbol: str, oxidation: float) -> Any:
            if symbol not in ELEMENTS:
                return DummySpecies(symbol, oxidation or 0)
            return Species(symbol, oxidation) if oxidation else Element(symbol)

        compositions = {
            site: Composition({species(symbol, charge): share for symbol, charge, share in site})
            for site in set(self.occupants)
        }
        return Structure(
            self.lattice,
            [compositions[site] for site in self.occupants],
            self.positions,
            site_properties=None if self.moments is None else {"magmom": self.moments.tolist()},
            labels=list(self.labels),
        )


class SiteListSource:
    """Behaves as the source of `SiteList.to_structure()` does."""

    pbc: tuple[bool, ...] = (True, True, True)
    layer_axis: int | None = None

    def __init__(self, sites: SiteList) -> None:
        self._sites = sites
        self.lattice, self.positions = sites.lattice, sites.positions
        self._counts = Counter(sites.occupants)
        kinds = {site: site_kind(_with_hydrogen(site)) for site in self._counts}
        self.types = numbered_types([kinds[site] for site in sites.occupants])

    @cached_property
    def _structure(self) -> "StructureSource":
        from pmg_spinspg.adapters.structure import StructureSource

        return StructureSource(self._sites.to_structure(), use_tags=False)

    def cartesian(self) -> FloatArray:
        return self.positions @ self.lattice

    def moments(self, final: bool) -> FloatArray:
        if self._sites.moments is None:
            raise SpinSymmetryError(
                "the structure has no magnetic moments: pass magmoms=; for a nonmagnetic crystal, "
                "give zeros"
            )
        return self._sites.moments

    def moment_field(self, final: bool) -> str:
        return "magmom"

    def occupants(self) -> list[Any]:
        return self._structure.occupants()

    def occupancies(self) -> FloatArray | None:
        totals = {site: sum(one.occupancy for one in site) for site in self._counts}
        if min(totals.values()) > 1 - 1e-8:
            return None
        return np.array([totals[site] for site in self._sites.occupants])

    def formula(self) -> str:
        amounts: dict[str, float] = {}
        for site, count in self._counts.items():
            for symbol, _, occupancy in site:
                amounts[symbol] = amounts.get(symbol, 0.0) + count * occupancy
        return reduced_formula(amounts)

    def rebuilt(
        self, sources: IntArray, lattice: FloatArray, cartesian: FloatArray, moments: FloatArray
    ) -> Any:
        return self._structure.rebuilt(sources, lattice, cartesian, moments)

    def as_builtins(self) -> dict[str, Any]:
        return self._structure.as_builtins()


def _with_hydrogen(site: tuple[Occupant, ...]) -> list[Occupant]:
    """As in a Structure, the isotopes of hydrogen are alike."""
    return [one._replace(symbol="H") if one.symbol in ("D", "T") else one for one in site]
