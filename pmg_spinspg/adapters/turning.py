"""What a structure's sites carry, when it is handed back in another frame."""

from typing import Any

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray

# Cartesian vectors, under the names that pymatgen and ASE give them.
_POLAR = ("forces", "force", "velocities", "velocity", "momenta")
# Three values that turn with the spins, or that refer to the old cell's vectors.
_STALE = ("final_magmom", "selective_dynamics")


def turn_site_vectors(structure: Any, turn: FloatArray) -> None:
    """Take a new structure's row vectors v to ``v @ turn``, and drop what cannot follow."""
    if hasattr(structure, "arrays"):
        _turn(structure.arrays, turn, ndim=2)
    elif hasattr(structure, "sites"):
        stale = [
            name
            for name in _STALE
            if any(_has_direction(name, site.properties.get(name)) for site in structure)
        ]
        for site in structure:
            _turn(site.properties, turn, ndim=1)
            for name in (*stale, "predictor_corrector"):
                site.properties.pop(name, None)


def _turn(values: dict[str, Any], turn: FloatArray, ndim: int) -> None:
    for name in _POLAR:
        vectors = np.asarray(values.get(name))
        if vectors.shape[ndim - 1 :] == (3,) and vectors.dtype.kind in "fi":
            turned = vectors @ turn
            values[name] = turned if isinstance(values[name], np.ndarray) else turned.tolist()


def _has_direction(name: str, value: Any) -> bool:
    parts = np.asarray(getattr(value, "global_moment", value))
    if parts.shape != (3,):
        return False
    return name != "selective_dynamics" or len(set(parts.tolist())) > 1
