"""ASE's Atoms."""

import copy
import warnings
from collections import Counter
from typing import Any

import numpy as np
from ase import Atoms
from ase.calculators.singlepoint import SinglePointCalculator

from pmg_spinspg.adapters.formula import reduced_formula
from pmg_spinspg.core.base.arrays import FloatArray, IntArray
from pmg_spinspg.core.base.cell import (
    aperiodic_axis_of,
    checked_lattice,
    numbered_types,
    require_finite,
    require_full_rank,
    require_site_count,
)
from pmg_spinspg.errors import SpinSymmetryError, SpinSymmetryWarning


class AtomsSource:
    layer_axis: int | None = None

    def __init__(self, atoms: Atoms, use_tags: bool, final: bool) -> None:
        require_site_count(len(atoms))
        self.pbc = tuple(atoms.pbc.tolist())
        self.lattice = checked_lattice(atoms.cell.array)
        require_finite(atoms.positions, "the position of site {}")
        if aperiodic_axis_of(self.pbc) is None:
            require_full_rank(self.lattice)
            self.positions = atoms.positions @ np.linalg.inv(self.lattice)
        else:
            self.positions = np.zeros((len(atoms), 3))
        self._atoms = atoms.copy()
        self._final = _calculated_moments(atoms) if final else None
        tags = atoms.get_tags().tolist() if use_tags else [0] * len(atoms)
        kinds = zip(atoms.numbers.tolist(), tags, _occupancies(atoms), strict=True)
        self.types = numbered_types(list(kinds))

    def cartesian(self) -> FloatArray:
        return self._atoms.positions

    def moments(self, final: bool) -> Any:
        if final:
            return self._final
        if not self._atoms.has("initial_magmoms"):
            raise SpinSymmetryError(
                "the atoms have no magnetic moments: call set_initial_magnetic_moments (zeros "
                'for a nonmagnetic crystal), or pass magmoms="final" to use the calculator\'s'
            )
        return self._atoms.get_initial_magnetic_moments()

    def moment_field(self, final: bool) -> str:
        return "calculator magmoms" if final else "initial_magmoms"

    def occupants(self) -> list[Any]:
        pairs = zip(self._atoms.symbols, _occupancies(self._atoms), strict=True)
        return [dict(sorted(shares)) if shares else symbol for symbol, shares in pairs]

    def occupancies(self) -> FloatArray | None:
        if not any(sites := _occupancies(self._atoms)):
            return None
        return np.array([sum(dict(shares).values()) if shares else 1.0 for shares in sites])

    def formula(self) -> str:
        amounts: Counter[str] = Counter()
        for occupant in self.occupants():
            amounts.update(occupant if isinstance(occupant, dict) else [occupant])
        return reduced_formula(amounts)

    def rebuilt(
        self, sources: IntArray, lattice: FloatArray, cartesian: FloatArray, moments: FloatArray
    ) -> Atoms:
        atoms = self._atoms.copy()
        if not np.array_equal(sources, np.arange(len(atoms))):
            if atoms.constraints:
                warnings.warn(
                    "the constraints refer to the input's sites, so the new cell has none",
                    SpinSymmetryWarning,
                    stacklevel=4,
                )
            atoms.set_constraint()
            atoms = atoms[sources]
        atoms.info = copy.deepcopy(atoms.info)
        atoms.pbc = self.pbc
        atoms.set_cell(lattice, apply_constraint=False)
        atoms.set_positions(cartesian, apply_constraint=False)
        # ASE refuses to change the shape of moments that are set.
        atoms.set_initial_magnetic_moments(None)
        atoms.set_initial_magnetic_moments(moments)
        return atoms

    def as_builtins(self) -> dict[str, Any]:
        from ase.io.jsonio import encode

        try:
            # Reading a constraint back could move the atoms, as FixSymmetry does.
            return {"type": "Atoms", "json": encode(detached_copy(self._atoms, final=False))}
        except (AttributeError, TypeError) as error:
            raise SpinSymmetryError(f"the atoms cannot be stored: {error}") from error


def atoms_from_builtins(document: dict[str, Any]) -> Atoms:
    from ase.io.jsonio import decode

    return decode(document["json"])


def detached_copy(atoms: Atoms, final: bool) -> Atoms:
    """A plain copy that can be pickled or stored: no constraints, and no calculator of its own.

    With `final`, a stand-in holds the calculator's moments.
    """
    bare = atoms.copy()
    bare.set_constraint()
    bare = Atoms(bare)
    if final:
        bare.calc = SinglePointCalculator(bare, magmoms=_calculated_moments(atoms))
    return bare


def _calculated_moments(atoms: Atoms) -> np.ndarray:
    """What the calculator has already found for these very atoms; it is never made to run."""
    calculator = atoms.calc
    moments = getattr(calculator, "results", {}).get("magmoms")
    if moments is None:
        holder = "have no calculator" if calculator is None else "calculator has no magmoms yet"
        owner = "atoms" if calculator is None else "atoms'"
        raise SpinSymmetryError(f'magmoms="final" needs calculated moments: the {owner} {holder}')
    if hasattr(calculator, "check_state") and (changes := calculator.check_state(atoms)):
        raise SpinSymmetryError(
            f"the calculator's moments are out of date: {', '.join(changes)} changed since it ran"
        )
    return np.array(moments)


def _occupancies(atoms: Atoms) -> list[Any]:
    """ASE's CIF reader keeps one element a site, and the whole occupancy aside in `info`."""
    table = atoms.info.get("occupancy")
    if not isinstance(table, dict) or not atoms.has("spacegroup_kinds"):
        return [None] * len(atoms)
    kinds = atoms.arrays["spacegroup_kinds"].tolist()
    return [frozenset((table.get(str(kind)) or table.get(kind) or {}).items()) for kind in kinds]
