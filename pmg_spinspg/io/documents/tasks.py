"""The calculated moments of a VASP or ASE task document, be it made of objects or of dicts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pymatgen.core import IStructure

from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.io.vasp.incar import saxis_rotation

_USE_GUESS = "to analyse other moments, pass them as magmoms"
# OUTCAR's table has three decimals.
_TABLE_PRECISION = 2e-3


def field_of(node: Any, *path: str | int) -> Any:
    """A nested field of a document, whether of objects or of dicts; None if it is absent."""
    for step in path:
        if isinstance(step, int):
            node = node[step] if isinstance(node, list | tuple) and node else None
        else:
            node = node.get(step) if isinstance(node, Mapping) else getattr(node, step, None)
    return node


def _has(document: Any, name: str) -> bool:
    return name in document if isinstance(document, Mapping) else hasattr(document, name)


def _is_ase_task(document: Any) -> bool:
    return _has(document, "ase_calculator_name") or _has(document, "forcefield_name")


def is_task_document(item: Any) -> bool:
    return _is_ase_task(item) or _has(item, "calcs_reversed") or _has(item, "orig_inputs")


def calculated_moments(task: Any, structure: IStructure) -> tuple[Any, str]:
    """The moments of the task's final `structure`, and the field that they came from."""
    return (_ase_moments if _is_ase_task(task) else _vasp_moments)(task, structure)


def _ase_moments(task: Any, structure: IStructure) -> tuple[Any, str]:
    """Here `magmom` is still the initial guess."""
    name = str(field_of(task, "forcefield_name") or field_of(task, "ase_calculator_name"))
    if "chgnet" in name.lower():
        raise SpinSymmetryError(
            f"{name} gives the sizes of moments without signs, so every magnet would seem "
            f"ferromagnetic; {_USE_GUESS}"
        )
    if (moments := structure.site_properties.get("final_magmom")) is not None:
        return moments, "ASE task: structure.final_magmom"
    # A static job's structure has no site properties.
    if (moments := field_of(task, "output", "ionic_steps", -1, "magmoms")) is not None:
        return moments, "ASE task: output.ionic_steps[-1].magmoms"
    raise SpinSymmetryError(
        f"the ASE task holds no moments calculated by {name}, and its magmom is only the initial "
        f"guess; {_USE_GUESS}"
    )


def _vasp_moments(task: Any, structure: IStructure) -> tuple[Any, str]:
    """Only OUTCAR's table proves that moments were calculated."""
    # The top-level input is that of the first of several runs, and the moments are the last's.
    run = field_of(task, "calcs_reversed", 0) or task
    tags = dict(field_of(run, "input", "incar") or {}) | dict(
        field_of(run, "input", "parameters") or {}
    )
    if not tags:
        raise SpinSymmetryError(
            "the VASP task lacks the INCAR and parameters, which say what its moments mean"
        )
    noncollinear = tags.get("LNONCOLLINEAR") or tags.get("LSORBIT")
    if tags.get("LSPIRAL") and np.any(tags.get("QSPIRAL", 0)):
        raise SpinSymmetryError("the VASP task is a spin spiral, incommensurate with its cell")
    if not noncollinear and tags.get("ISPIN") == 1:
        raise SpinSymmetryError(
            f"the VASP task is not spin-polarised (ISPIN = 1), so it has no moments; {_USE_GUESS}"
        )
    rows = field_of(run, "output", "outcar", "magnetization")
    if not rows:
        raise SpinSymmetryError(
            "the VASP task has no table of moments from OUTCAR (set LORBIT = 11), so any magmom "
            f"in it is only the initial guess; {_USE_GUESS}"
        )
    moments = _numbers([field_of(row, "tot") for row in rows])
    if not noncollinear and moments.ndim == 1:
        return moments, "VASP task: OUTCAR magnetization"
    if moments.ndim == 1:
        moments = _unflattened(moments, structure)
    frame = saxis_rotation(tags.get("SAXIS", [0, 0, 1]))
    return moments @ frame.T, "VASP task: OUTCAR magnetization, turned from the SAXIS frame"


def _unflattened(lengths: np.ndarray, structure: IStructure) -> np.ndarray:
    """emmet keeps only the signed lengths in the table, and the vectors in the structure."""
    vectors = _numbers(structure.site_properties.get("magmom", []))
    if vectors.shape != (len(lengths), 3):
        raise SpinSymmetryError(
            "the VASP task is noncollinear, but its moments were saved as scalars; analyse the "
            "run's folder instead"
        )
    if not np.allclose(np.linalg.norm(vectors, axis=1), abs(lengths), 0, _TABLE_PRECISION):
        raise SpinSymmetryError("the magmom of the VASP task's structure is not OUTCAR's result")
    return vectors


def _numbers(moments: Sequence[Any]) -> np.ndarray:
    """Components in VASP's own frame, from numbers, vectors, Magmoms or their dicts."""
    values = [
        field_of(moment, "moment") if _has(moment, "moment") else moment for moment in moments
    ]
    try:
        array = np.array([field_of(v, "data") if isinstance(v, Mapping) else v for v in values])
    except ValueError:
        array = np.array(None)
    # A Magmom saved as a string has lost its direction, so numbers in quotes are refused too.
    if array.dtype.kind not in "fi" or array.shape[1:] not in ((), (3,)):
        raise SpinSymmetryError("the VASP task's moments are not one or three numbers a site")
    return array.astype(float)
