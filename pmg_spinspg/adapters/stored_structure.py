"""A structure of the caller's type, as the field of a stored result."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pmg_spinspg.adapters.dispatch import source_of, structure_from
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.stored import Stored


@dataclass(frozen=True, eq=False)
class StoredStructure(Stored):
    """Holds a Structure, Atoms or tuple whose moments are all numbers or all vectors."""

    value: Any

    def as_dict(self) -> dict[str, Any]:
        source = source_of(self.value, use_tags=False, final=False)
        return source.as_builtins() | {"magmoms": np.array(source.moments(False)).tolist()}

    @classmethod
    def from_dict(cls, d: dict[str, Any]) -> Self:
        try:
            structure, moments = structure_from(d), np.array(d["magmoms"], dtype=float)
        except (KeyError, TypeError) as error:
            raise SpinSymmetryError(f"the stored structure is damaged: {error!r}") from error
        source = source_of(structure, use_tags=False, final=False)
        if d["type"] == "arrays":
            return cls((source.lattice, source.positions, np.array(structure[2]), moments))
        if d["type"] != "Atoms":
            structure = structure.copy(site_properties={"magmom": moments.tolist()})
        return cls(structure)
