"""From ASE's Atoms to their group, and to a copy that has it exactly."""

from __future__ import annotations

from typing import Any

import numpy as np
from ase import Atoms

from pmg_spinspg.analyzer import SpinSpaceGroupAnalyzer
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.structures.distortions import Distortions


def prepare_atoms(atoms: Atoms, primitive: bool = False, **keywords: Any) -> Atoms:
    """A copy for a calculator, whose cell, positions and initial moments are exactly symmetric.

    Args:
        atoms: they are not changed. The moments come back in the shape that they have here.
        primitive: whether to give the magnetic primitive cell.
        keywords: those of `SpinSpaceGroupAnalyzer`.
    """
    if not isinstance(primitive, bool | np.bool_):
        raise SpinSymmetryError(f"primitive must be True or False, not {primitive!r}")
    analyzer = analyzer_of(atoms, keywords)
    analyzer._warn_of_doubts()
    return analyzer.get_primitive_structure() if primitive else analyzer.get_symmetrized_structure()


def analyzer_of(atoms: Atoms, keywords: dict[str, Any]) -> SpinSpaceGroupAnalyzer:
    if not isinstance(atoms, Atoms):
        raise SpinSymmetryError(f"expected ASE's Atoms, not {type(atoms).__name__}")
    return SpinSpaceGroupAnalyzer(atoms, **keywords)


def distortions_of(analyzer: SpinSpaceGroupAnalyzer) -> Distortions:
    cell, cosets, orbits = analyzer._cell, analyzer._search.cosets, analyzer._orbits
    height = 0.0
    if (axis := cell.aperiodic_axis) is not None:
        height = np.copysign(np.linalg.norm(cell.lattice[axis]), np.linalg.det(cell.lattice))
    return Distortions(
        cosets.input_matrix,
        cosets.rotations,
        orbits.class_of,
        orbits.class_images,
        axis,
        float(height),
    )
