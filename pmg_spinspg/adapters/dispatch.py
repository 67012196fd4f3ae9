"""Choosing the adapter, without importing a library that the caller has not."""

from typing import Any

from pmg_spinspg.adapters.arrays import ArraySource
from pmg_spinspg.adapters.site_list import SiteList, SiteListSource
from pmg_spinspg.adapters.source import Source, is_instance_of
from pmg_spinspg.errors import SpinSymmetryError


def source_of(structure: Any, use_tags: bool, final: bool) -> Source:
    if isinstance(structure, tuple | list):
        return ArraySource(structure)
    if isinstance(structure, SiteList):
        return SiteListSource(structure)
    if is_instance_of(structure, "pymatgen.core.structure", "IStructure"):
        from pmg_spinspg.adapters.structure import StructureSource

        return StructureSource(structure, use_tags)
    if is_instance_of(structure, "ase.atoms", "Atoms"):
        from pmg_spinspg.adapters.atoms import AtomsSource

        return AtomsSource(structure, use_tags, final)
    if is_instance_of(structure, "pymatgen.core.structure", "IMolecule"):
        raise SpinSymmetryError("a molecule has no lattice, and so no space group")
    is_path = isinstance(structure, str) or hasattr(structure, "__fspath__")
    raise SpinSymmetryError(
        "expected a Structure, Atoms or (lattice, positions, types, moments), not "
        + type(structure).__name__
        + ("; to read a file, use SpinSpaceGroupAnalyzer.from_file" if is_path else "")
    )


def structure_from(document: dict[str, Any]) -> Any:
    """The inverse of `Source.as_builtins`."""
    if document["type"] == "arrays":
        return document["lattice"], document["positions"], document["types"]
    if document["type"] == "Atoms":
        from pmg_spinspg.adapters.atoms import atoms_from_builtins

        return atoms_from_builtins(document)
    from pmg_spinspg.adapters.structure import structure_from_builtins

    return structure_from_builtins(document)
