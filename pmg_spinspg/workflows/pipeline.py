"""What goes into and comes out of a pipeline's step. It needs neither jobflow nor FireWorks."""

import os
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from ase import Atoms
from ase.calculators.singlepoint import SinglePointCalculator
from monty.json import MontyDecoder, jsanitize
from pymatgen.core import IStructure, Structure

from pmg_spinspg.adapters.atoms import atoms_from_builtins, detached_copy
from pmg_spinspg.adapters.source import asks_for_final
from pmg_spinspg.core.base.moments import UNSIGNED, may_be_unsigned
from pmg_spinspg.errors import SpinSymmetryError, SpinSymmetryWarning
from pmg_spinspg.groups.stored import Stored
from pmg_spinspg.io.documents.tasks import calculated_moments, field_of, is_task_document
from pmg_spinspg.reports.dataset import SpinSymmetryDataset
from pmg_spinspg.workflows.record import (
    analyzer_for,
    collected_warnings,
    error_text,
    path_of,
    require_valid_keywords,
    with_warnings,
)

_COMPARED = (
    "type_key",
    "kind",
    "order",
    "family_number",
    "maximal_subgroup_number",
    "t_index",
    "k_index",
    "spatial_point_group",
    "spin_point_group",
    "bns_number",
    "magnetic_order",
    "ordering",
    "splitting_order",
)


@dataclass(frozen=True, eq=False)
class SpinSymmetryChange(Stored):
    """The symmetry before and after a relaxation.

    Attributes:
        changed: whether there are any `differences`.
        differences: the names of the numbers and symbols that differ.
        before: the document of the starting structure.
        after: the document of the relaxed one.
    """

    changed: bool
    differences: tuple[str, ...]
    before: SpinSymmetryDataset
    after: SpinSymmetryDataset

    def __str__(self) -> str:
        before, after = _labels(self.before), _labels(self.after)
        # A reader knows a type by its symbol.
        before["type_key"], after["type_key"] = self.before.type_symbol, self.after.type_symbol
        verdict = "changed" if self.changed else "kept"
        return "\n".join(
            [
                f"{self.before.formula}: the relaxation {verdict} the symmetry",
                f"  {'moments from':<25}{self.before.moment_source} -> {self.after.moment_source}",
                *(
                    f"  {name.removesuffix('_key'):<25}{before[name]} -> {after[name]}"
                    for name in self.differences
                ),
                *(f"  {'warning, before':<25}{text}" for text in self.before.warnings or ()),
                *(f"  {'warning, after':<25}{text}" for text in self.after.warnings or ()),
            ]
        )


def change_between(before: SpinSymmetryDataset, after: SpinSymmetryDataset) -> SpinSymmetryChange:
    old, new = _labels(before), _labels(after)
    differences = tuple(name for name in old if old[name] != new[name])
    return SpinSymmetryChange(bool(differences), differences, before, after)


def _labels(dataset: SpinSymmetryDataset) -> dict[str, Any]:
    # A group can lose translations and keep its type, which only the cell's size shows.
    group = dataset.group
    share = np.linalg.det(group.family_primitive_matrix) / np.linalg.det(group.family_input_matrix)
    labels = {name: getattr(dataset, name) for name in _COMPARED}
    return labels | {"primitive_sites": round(dataset.sites * abs(share))}


def require_valid_settings(settings: dict[str, Any]) -> None:
    """Refuse a bad setting when the step is made, not after its wait in a queue."""
    asks_for_final(settings.get("magmoms"))
    require_valid_keywords(settings | {"magmoms": None})


def storable(item: Any, magmoms: Any = None) -> Any:
    """A copy in builtins. jobflow refuses Atoms; FireWorks turns them, and more, into strings."""
    if (path := path_of(item)) is not None:
        # A worker runs in a folder of its own.
        return os.path.abspath(path)
    if isinstance(item, Atoms):
        return _storable_atoms(item, final=asks_for_final(magmoms))
    try:
        return jsanitize(item, strict=True, enum_values=True)
    except (AttributeError, TypeError) as error:
        raise SpinSymmetryError(f"the input cannot be stored: {error}") from error


def _storable_atoms(atoms: Atoms, final: bool) -> dict[str, Any]:
    from ase.io.jsonio import encode

    bare = detached_copy(atoms, final)
    calculated = bare.get_magnetic_moments().tolist() if final else None
    bare.info = {key: atoms.info[key] for key in {"occupancy"} & atoms.info.keys()}
    return {"type": "Atoms", "json": encode(bare), "calculated_magmoms": calculated}


def restored(item: Any) -> Any:
    """The inverse of `storable`, but that a task document stays a dict, and needs no atomate2."""
    if isinstance(item, list):
        return MontyDecoder().process_decoded(item)
    if not isinstance(item, dict) or is_task_document(item):
        return item
    try:
        if item.get("type") == "Atoms":
            atoms = atoms_from_builtins(item)
            if (calculated := item.get("calculated_magmoms")) is not None:
                atoms.calc = SinglePointCalculator(atoms, magmoms=calculated)
            return atoms
        if item.get("@class") == "Slab":
            from pymatgen.core.surface import Slab

            return Slab.from_dict(item)
        if "lattice" in item:
            return Structure.from_dict(item)
        if item.get("@class") in ("MSONAtoms", "Molecule", "IMolecule"):
            return MontyDecoder().process_decoded(item)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise SpinSymmetryError(f"the stored structure is damaged ({error_text(error)})") from error
    raise SpinSymmetryError(
        "this dict is neither a structure nor the task document of a VASP or ASE job; its keys "
        f"start with {list(item)[:5]}"
    )


def dataset_of(item: Any, settings: dict[str, Any]) -> SpinSymmetryDataset:
    """The document for a structure, a path or a task document, live or as `storable` left it.

    It keeps the warnings, since a worker's log is seldom read. They are raised as well.
    """
    try:
        with collected_warnings() as messages:
            dataset = _dataset_of(restored(item), settings)
    finally:
        for message in messages:
            warnings.warn(message, SpinSymmetryWarning, stacklevel=2)
    return with_warnings(dataset, messages)


def _dataset_of(item: Any, settings: dict[str, Any]) -> SpinSymmetryDataset:
    if not is_task_document(item):
        return analyzer_for(item, settings).get_dataset()
    structure = final_structure(item)
    if not isinstance(settings.get("magmoms"), str | None):
        return analyzer_for(structure, settings).get_dataset()
    moments, source = calculated_moments(item, structure)
    if may_be_unsigned(moments, lambda: structure.site_properties.get("magmom")):
        warnings.warn(UNSIGNED, SpinSymmetryWarning, stacklevel=2)
    dataset = analyzer_for(structure, settings | {"magmoms": moments}).get_dataset()
    return replace(dataset, moment_source=source)


def final_structure(task: Any) -> IStructure:
    # The top-level one first: `output.structure` loses site properties when it is stored.
    structure = restored(field_of(task, "structure") or field_of(task, "output", "structure"))
    if not isinstance(structure, IStructure):
        raise SpinSymmetryError("the task document has no final periodic structure")
    state = field_of(task, "state")
    if (state := getattr(state, "value", state)) not in (None, "successful"):
        warnings.warn(
            f"the task's state is {state!r}, so its structure and moments may not be converged",
            SpinSymmetryWarning,
            stacklevel=2,
        )
    return structure
