"""pymatgen's Structure and IStructure."""

import copy
import warnings
from collections import Counter, defaultdict
from typing import Any

import numpy as np
from monty.json import MontyDecoder, jsanitize
from pymatgen.core import (
    Composition,
    DummySpecies,
    Element,
    IStructure,
    Lattice,
    Species,
    Structure,
)

from pmg_spinspg.adapters.formula import reduced_formula
from pmg_spinspg.adapters.site_list import SiteListSource
from pmg_spinspg.adapters.source import Occupants, Source, is_instance_of, site_kind
from pmg_spinspg.core.base.arrays import FloatArray, IntArray
from pmg_spinspg.core.base.cell import Cell, checked_lattice, numbered_types, require_site_count
from pmg_spinspg.errors import SpinSymmetryError, SpinSymmetryWarning

# How a Slab was cut from its crystal.
_SLAB_CUT = ("miller_index", "oriented_unit_cell", "shift", "scale_factor", "reconstruction")
_MUTABLE = (list, dict, np.ndarray)


class StructureSource:
    def __init__(self, structure: IStructure, use_tags: bool) -> None:
        require_site_count(len(structure))
        is_slab = is_instance_of(structure, "pymatgen.core.surface", "Slab")
        self.layer_axis = 2 if is_slab else None
        self._cut = {name: getattr(structure, name) for name in _SLAB_CUT} if is_slab else {}
        # Any other subclass with a constructor of its own cannot be rebuilt.
        plain = type(structure).__init__ in (Structure.__init__, IStructure.__init__)
        self._class = type(structure) if plain else Structure
        self.lattice = checked_lattice(structure.lattice.matrix)
        sites = structure.sites
        self.positions = np.array([site.frac_coords for site in sites])
        self.pbc = tuple(structure.lattice.pbc)
        # Structure.copy() takes longer than the search; compositions are immutable anyway.
        self._species = [site.species for site in sites]
        self._labels = [site._label for site in sites]
        self._site_properties = [_detached(site.properties) for site in sites]
        self._properties = _detached(structure.properties)
        self._charge = structure._charge
        distinct = {id(species): species for species in self._species}
        # Equal compositions are seldom one object, and are slow to compare; their items are not.
        items = {key: _plain_items(species) for key, species in distinct.items()}
        self._items = [items[id(species)] for species in self._species]
        kinds = {entry: site_kind(entry) for entry in set(items.values())}
        alike: list[Any] = [kinds[entry] for entry in self._items]
        if use_tags:
            tags = (str(site.get("tags")) for site in self._site_properties)
            alike = list(zip(alike, tags, strict=True))
        self.types = numbered_types(alike)

    def cartesian(self) -> FloatArray:
        return self.positions @ self.lattice

    def moments(self, final: bool) -> list[Any]:
        key = "final_magmom" if final else "magmom"
        values = [properties.get(key) for properties in self._site_properties]
        if not final:
            pairs = enumerate(zip(values, self._species, strict=True))
            values = [
                _spin(species, i) if value is None else value for i, (value, species) in pairs
            ]
        if any(value is not None for value in values):
            return values
        if final:
            raise SpinSymmetryError(
                'magmoms="final" needs the site property final_magmom, which no site has'
            )
        has_final = any(site.get("final_magmom") is not None for site in self._site_properties)
        advice = 'pass magmoms="final" to use final_magmom' if has_final else _ADD_MOMENTS
        raise SpinSymmetryError(f"the structure has no magnetic moments: {advice}")

    def moment_field(self, final: bool) -> str:
        if final:
            return "final_magmom"
        has_magmom = any(site.get("magmom") is not None for site in self._site_properties)
        return "magmom" if has_magmom else "Species.spin"

    def occupants(self) -> list[Any]:
        return self._species

    def occupancies(self) -> FloatArray | None:
        totals = {items: sum(item[2] for item in items) for items in set(self._items)}
        return (
            None if min(totals.values()) == 1 else np.array([totals[i] for i in self._items], float)
        )

    def formula(self) -> str:
        amounts: dict[str, float] = defaultdict(float)
        for items, count in Counter(self._items).items():
            for symbol, _, occupancy in items:
                amounts[symbol] += count * occupancy
        return reduced_formula(amounts)

    def rebuilt(
        self, sources: IntArray, lattice: FloatArray, cartesian: FloatArray, moments: FloatArray
    ) -> IStructure:
        structure = self._plain(sources, lattice, cartesian, moments)
        return structure if self.layer_axis is None else _as_slab(structure, self._cut)

    def _plain(
        self, sources: IntArray, lattice: FloatArray, cartesian: FloatArray, moments: FloatArray
    ) -> IStructure:
        keys = dict.fromkeys(key for site in self._site_properties for key in site)
        keys.pop("magmom", None)
        properties = {
            key: [copy.deepcopy(self._site_properties[i].get(key)) for i in sources] for key in keys
        }
        spinless = {id(species): species for species in self._species}
        spinless = {key: _without_spin(species) for key, species in spinless.items()}
        share = len(sources) / len(self.types)
        return self._class(
            Lattice(lattice, pbc=self.pbc),  # type: ignore[arg-type]
            [spinless[id(self._species[i])] for i in sources],
            list(cartesian @ np.linalg.inv(lattice)),
            charge=self._charge and self._charge * share,
            site_properties=properties | {"magmom": moments.tolist()},
            labels=[self._labels[i] for i in sources],
            properties=copy.deepcopy(self._properties),
        )

    def as_builtins(self) -> dict[str, Any]:
        everything = np.arange(len(self.types))
        structure = self._plain(
            everything, self.lattice, self.cartesian(), np.zeros(len(everything))
        )
        document = structure.as_dict(verbosity=0)
        document["charge"] = self._charge
        for site, position in zip(document["sites"], self.positions.tolist(), strict=True):
            site["abc"] = position
            del site["properties"]["magmom"]
        # Without its class keys, no store decodes the structure before `from_dict` sees it.
        document = {key: value for key, value in document.items() if not key.startswith("@")}
        try:
            document = jsanitize(document, strict=True, enum_values=True)
        except (AttributeError, TypeError) as error:
            raise SpinSymmetryError(
                f"a property of the structure cannot be stored: {error}"
            ) from error
        return {
            "type": "Structure" if issubclass(self._class, Structure) else "IStructure",
            "structure": document,
        }


_ADD_MOMENTS = (
    "add the site property magmom or pass magmoms=; for a nonmagnetic crystal, give zeros"
)


def as_structure(source: Source, cell: Cell, sources: IntArray) -> IStructure:
    """A cell derived from any kind of input, with vector moments, as a file will hold it."""
    if isinstance(source, StructureSource | SiteListSource):
        structure = source.rebuilt(
            sources, cell.lattice, cell.positions @ cell.lattice, cell.moments
        )
    else:
        occupants = source.occupants()
        try:
            structure = Structure(
                cell.lattice,
                [occupants[site] for site in sources],
                list(cell.positions),
                site_properties={"magmom": cell.moments.tolist()},
            )
        except (TypeError, ValueError) as error:
            raise SpinSymmetryError(
                f"to be written, the types must be atomic numbers or symbols: {error}"
            ) from error
    leaders = np.unique(cell.types, return_index=True)[1]
    if len({site_kind(_plain_items(structure[site].species)) for site in leaders}) < len(leaders):
        warnings.warn(
            "tags are not written, so the file may show more symmetry than its operations",
            SpinSymmetryWarning,
            stacklevel=4,
        )
    return structure


def structure_from_builtins(document: dict[str, Any]) -> IStructure:
    cls = IStructure if document["type"] == "IStructure" else Structure
    return cls.from_dict(MontyDecoder().process_decoded(document["structure"]))


def _as_slab(structure: IStructure, cut: dict[str, Any]) -> IStructure:
    from pymatgen.core.surface import Slab

    slab = Slab(
        structure.lattice,
        structure.species_and_occu,
        structure.frac_coords,
        reorient_lattice=False,
        site_properties=structure.site_properties,
        **copy.deepcopy(cut),
    )
    # Its constructor takes none of these.
    slab.properties, slab._charge = structure.properties, structure._charge
    for site, original in zip(slab, structure, strict=True):
        site._label = original._label
    return slab


def _detached(properties: dict[str, Any]) -> dict[str, Any]:
    return {
        key: value.copy() if isinstance(value, _MUTABLE) else value
        for key, value in properties.items()
    }


def _plain_items(composition: Composition) -> Occupants:
    # Composition.items() looks each species up again, which is ten times slower.
    return tuple(
        [
            (species.symbol, 0 if type(species) is Element else species.oxi_state or 0, occupancy)
            for species, occupancy in composition._data.items()
        ]
    )


def _has_spin(species: Element | Species) -> bool:
    return not isinstance(species, Element) and species.spin is not None


def _spin(composition: Composition, site: int) -> Any:
    """The occupancy-weighted mean of a site's `Species.spin`, or None if it has none."""
    weighted: list[tuple[Any, float]] = [
        (s.spin, occupancy) for s, occupancy in composition.items() if _has_spin(s)
    ]
    if len(composition) == 1 or not weighted:
        return weighted[0][0] if weighted else None
    if len({np.shape(spin) for spin, _ in weighted if np.any(spin)}) > 1:
        raise SpinSymmetryError(f"the species on site {site} mix scalar and vector spins")
    return sum(np.multiply(spin, share) for spin, share in weighted) / composition.num_atoms


def _without_spin(composition: Composition) -> Composition:
    """Moments are handed back in `magmom` alone, since pymatgen rejects having both."""
    if not any(map(_has_spin, composition)):
        return composition
    amounts: dict[Element | Species, float] = {}
    for species, occupancy in composition.items():
        if isinstance(species, DummySpecies):
            species = DummySpecies(species.symbol, species.oxi_state)
        elif _has_spin(species):
            species = (
                Species(species.symbol, species.oxi_state) if species.oxi_state else species.element
            )
        amounts[species] = amounts.get(species, 0.0) + occupancy
    return Composition(amounts)
