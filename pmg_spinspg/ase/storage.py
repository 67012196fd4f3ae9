"""The state of FixSpinSymmetry, and its form in trajectories and databases."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from ase import Atoms

from pmg_spinspg.analyzer import SpinSpaceGroupAnalyzer
from pmg_spinspg.ase.prepare import distortions_of
from pmg_spinspg.core.base.arrays import IDENTITY, FloatArray, IntArray, norms
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.structures.distortions import Distortions

# Stored data: the key, beside ASE's "name" and "kwargs", that holds the constraint's own state.
STORED_KEY = "pmg_spinspg.FixSpinSymmetry"
_STORED_VERSION = 1
# Å. For structures that are symmetric by construction.
EXACT = 1e-5
# ASE's FixSymmetry takes seconds to match this many sites, and does so for every frame read.
_MAX_STAND_IN_MATCHES = 100_000


@dataclass(frozen=True, eq=False)
class Start:
    """The atoms that a constraint was made for, with cell and positions made symmetric."""

    numbers: IntArray
    cell: FloatArray
    positions: FloatArray
    pbc: list[bool]
    moments: FloatArray  # the initial ones, whichever ones were analysed
    mag_symprec: float
    reach: float  # Å; atoms that miss the group by more are not these atoms

    def reordered(self, order: IntArray) -> Start:
        return replace(
            self,
            numbers=self.numbers[order],
            positions=self.positions[order],
            moments=self.moments[order],
        )


def stored_form(allowed: Distortions, start: Start, stand_in: Atoms | None) -> dict[str, Any]:
    # ASE's only way to show a message is the name of an unexpected keyword.
    keywords: dict[str, Any] = {"import pmg_spinspg.ase before reading this file": True}
    if stand_in is not None:
        keywords = {"atoms": stand_in.copy(), "symprec": EXACT}
    state = {"version": _STORED_VERSION, "allowed": asdict(allowed), "start": asdict(start)}
    return {"name": "FixSymmetry", "kwargs": keywords, STORED_KEY: state}


def state_from(document: dict[str, Any]) -> tuple[Distortions, Start]:
    """The inverse of `stored_form`."""
    stored = document[STORED_KEY]
    if stored.get("version") != _STORED_VERSION:
        raise SpinSymmetryError("this FixSpinSymmetry was stored by a newer pmg_spinspg")
    try:
        allowed = Distortions(**_with_arrays(stored["allowed"]))
        start = Start(**_with_arrays(stored["start"]))
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise SpinSymmetryError(f"this stored FixSpinSymmetry is damaged: {error!r}") from error
    return allowed, replace(start, pbc=[bool(flag) for flag in start.pbc])


def _with_arrays(fields: dict[str, Any]) -> dict[str, Any]:
    """Some stores give lists for arrays."""
    return {name: np.array(value) if np.ndim(value) else value for name, value in fields.items()}


def stand_in_for(allowed: Distortions, start: Start) -> Atoms | None:
    """Atoms with no moments, distorted in every way that the group allows and in no other.

    ASE rebuilds only its own constraints, and FixSymmetry finds its operations from atoms.
    These make it find ours. None where it would be slow or wrong.
    """
    operations = len(allowed.rotations) * len(start.numbers) // allowed.class_images.shape[1]
    cell, rng = allowed.upright(start.cell), np.random.default_rng(0)
    # FixSymmetry would rotate about a slab's own third vector, even a tilted or missing one.
    is_upright = start.cell.any(axis=1).all() and norms(np.cross(cell, start.cell)).max() < 1e-6
    if not is_upright or operations * len(start.numbers) > _MAX_STAND_IN_MATCHES:
        return None
    steps = allowed.symmetric_steps(cell, rng.normal(0, 0.05, start.positions.shape))
    stand_in = Atoms(
        allowed.orbit_of % 100 + 1, positions=start.positions + steps, cell=cell, pbc=True
    )
    strained = allowed.symmetric_cell(cell @ (IDENTITY + rng.normal(0, 0.02, (3, 3))))
    stand_in.set_cell(allowed.upright(strained), scale_atoms=True)
    try:
        found = SpinSpaceGroupAnalyzer(stand_in, EXACT, magmoms=np.zeros(len(stand_in)), slab=False)
        # More operations do no harm if they forbid nothing more.
        return stand_in if distortions_of(found).freedom() == allowed.freedom() else None
    except SpinSymmetryError:
        return None
