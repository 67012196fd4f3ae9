"""One candidate's run, fitted to the code behind the caller's Maker."""

from copy import deepcopy
from typing import Any

import numpy as np
from jobflow import Flow, Job, Maker, OnMissing, job
from pymatgen.core import IStructure

from pmg_spinspg.adapters.source import is_instance_of
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.workflows.ground_state.comparison import moments_of


def make_run(maker: Maker, start: IStructure, keywords: dict[str, Any]) -> Job | Flow:
    """The job or flow for a structure whose moments are scalars only if it is collinear."""
    has_vectors = isinstance(start[0].properties["magmom"], list)
    if has_vectors and is_instance_of(maker, "atomate2.ase.jobs", "AseMaker"):
        step = run_ase_with_vectors(maker, start, **keywords)
        step.name = maker.name
        return step
    run = deepcopy(maker).make(start.copy(), **keywords)
    steps = [step for step, _ in run.iterflow()] if isinstance(run, Flow) else [run]
    for step in steps:
        # atomate2's default would mark an unconverged run as done, and stop the ranking with it.
        stopping = getattr(step.maker, "stop_children_kwargs", None)
        if stopping is not None and stopping.get("handle_unsuccessful") is not False:
            stopping["handle_unsuccessful"] = "error"
        if is_instance_of(step.maker, "atomate2.vasp.jobs.base", "BaseVaspMaker"):
            _fit_vasp_job(step, has_vectors)
    if isinstance(run, Flow):
        # After a failure the later steps must fail too. If they waited, so would the ranking.
        run.update_config({"on_missing_references": OnMissing.NONE})
    return run


@job
def run_ase_with_vectors(maker: Any, structure: IStructure, **keywords: Any) -> dict[str, Any]:
    """Run an atomate2 ASE Maker, whose own task document cannot hold vector moments."""
    result = maker.run_ase(structure, **keywords)
    if (energy := result.final_energy) is None:
        frames = result.trajectory
        is_emmet = hasattr(frames, "energy")
        energy = frames.energy[-1] if is_emmet else frames.frame_properties[-1]["energy"]
    return {
        "ase_calculator_name": getattr(maker.calculator, "name", type(maker.calculator).__name__),
        "structure": _with_plain_moments(result.final_mol_or_struct),
        "output": {"energy": float(energy)},
        "state": "failed" if result.converged is False else "successful",
        "dir_name": result.dir_name and str(result.dir_name),
    }


def _with_plain_moments(structure: IStructure) -> IStructure:
    """A copy whose vector moments are lists, the only form that all of pymatgen takes."""
    properties = {
        name: [np.array(getattr(value, "global_moment", value)).tolist() for value in values]
        for name, values in structure.site_properties.items()
        if name in ("magmom", "final_magmom")
    }
    return structure.copy(site_properties=properties)


def _fit_vasp_job(step: Job, has_vectors: bool) -> None:
    """Change the job's own copy of its Maker, and the form of its moments."""
    maker: Any = step.maker
    generator = maker.input_set_generator
    tags = _incar_tags(generator)
    if generator.user_incar_settings.get("MAGMOM", {}) != {}:
        raise SpinSymmetryError(
            "MAGMOM in user_incar_settings would replace every candidate's moments: remove it, "
            'and give the sizes as moments={"Mn": 5}'
        )
    is_noncollinear = tags.get("LNONCOLLINEAR") or tags.get("LSORBIT")
    if tags.get("ISPIN") == 1 and not is_noncollinear:
        raise SpinSymmetryError("the VASP Maker sets ISPIN = 1, so its runs would have no moments")
    if not has_vectors and not is_noncollinear:
        return
    # VASP 6.5 refuses vectors with ISPIN = 2. Without that, pymatgen drops MAGMOM unless it is
    # named here; the empty table leaves each site its own moment.
    noncollinear = {"LNONCOLLINEAR": True, "ISPIN": 1, "MAGMOM": {}}
    generator.user_incar_settings = generator.user_incar_settings | noncollinear
    _use_noncollinear_program(maker.run_vasp_kwargs, bool(is_noncollinear))
    # That check fails on the Magmom objects that an earlier noncollinear step hands on.
    generator.validate_magmom = False
    if step.function_args and isinstance(step.function_args[0], IStructure):
        structure, *others = step.function_args
        vectors = {"magmom": moments_of(structure).tolist()}
        step.function_args = (structure.copy(site_properties=vectors), *others)


def _incar_tags(generator: Any) -> dict[str, Any]:
    try:
        updates = generator.incar_updates
    except (AttributeError, RuntimeError, TypeError, ValueError):
        # Some sets need their structure or an earlier run for this.
        updates = {}
    return generator.config_dict.get("INCAR", {}) | updates | generator.user_incar_settings


def _use_noncollinear_program(keywords: dict[str, Any], was_noncollinear: bool) -> None:
    """Neither vasp_std nor vasp_gam can run vector moments, and atomate2 never switches."""
    from atomate2 import SETTINGS

    # custodian would take vasp_gam for a large cell.
    keywords["vasp_job_kwargs"] = keywords.get("vasp_job_kwargs", {}) | {"auto_gamma": False}
    usual = keywords.get("vasp_cmd", SETTINGS.VASP_CMD)
    if was_noncollinear and "vasp_cmd" in keywords:
        return
    if "VASP_NCL_CMD" in SETTINGS.model_fields_set and "vasp_cmd" not in keywords:
        keywords["vasp_cmd"] = SETTINGS.VASP_NCL_CMD
    elif "vasp_std" in usual:
        keywords["vasp_cmd"] = usual.replace("vasp_std", "vasp_ncl")
    else:
        keywords["vasp_cmd"] = SETTINGS.VASP_NCL_CMD
