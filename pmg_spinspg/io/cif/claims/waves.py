"""Modulations and propagation vectors, which can make the listed moments mere amplitudes."""

import re
from contextlib import suppress
from functools import lru_cache

import numpy as np

from pmg_spinspg.adapters.site_list import SiteList
from pmg_spinspg.core.base.arrays import IDENTITY, norms
from pmg_spinspg.core.base.cell import numbered_types
from pmg_spinspg.core.base.matching import SiteLocator
from pmg_spinspg.io.base.expressions import parse_constant, parse_triplet
from pmg_spinspg.io.base.text import warn
from pmg_spinspg.io.cif.operations import INCOMMENSURATE, Array, Operations
from pmg_spinspg.io.cif.sites import SAME_MOMENT
from pmg_spinspg.io.cif.syntax import Block, Value, leading_number, list_items

_MODULATION = re.compile(
    r"(?!.*spin).*_ssg(_|$)|.*superspace|(_jana)?_cell_(wave_vector_|subsystem|commen)"
    r"|(_jana)?_atom_site_\w*(fourier|special_func|crenel|sawtooth|zigzag|legendre|xharm|ortho)"
)
# These say how the moments change from one listed cell to the next.
_AMPLITUDE = re.compile(
    r"_magnetic_structure_k_vector|_space_group_symop_magn_k_phase"
    r"|_atom_site_(spin_)?moment_\w*(phase|imag)"
)
# These refer to the cell of a parent structure, of which the listed cell should be a supercell.
_PARENT_VECTOR = re.compile(r"(?!_space_group).*(propagation|_k_vec|_kvec|kxkykz)")
_TRANSFORM_KEYS = (
    "_parent_space_group_child_transform_pp_abc",
    "_magnetic_space_group_transform_from_parent_pp_abc",
)
_OG_VECTOR = "_space_group_magn_og_wavevector_kxkykz"
_NOT_PERIODIC = "so the moments are not periodic in this cell; export the magnetic cell instead"
# Å. Ordering moves an atom less than this from its place in the parent structure.
_DISPLACEMENT = 0.5
_TRIED_TRANSLATIONS = 200


def refuse_modulation(block: Block) -> None:
    dimension = block.item("_cell_modulation_dimension")
    if dimension is not None and block.number(dimension) != 0:
        raise block.error(dimension, INCOMMENSURATE)
    for key in filter(_is_about_waves, block.tables):
        if _MODULATION.match(key) and block.stated(key):
            raise block.error(block.heading(key), INCOMMENSURATE)
        if key.endswith("_modulation_flag"):
            for value in block.stated(key):
                if value.text.lower() in ("y", "yes"):
                    raise block.error(value, INCOMMENSURATE)
        if _AMPLITUDE.match(key):
            for value in block.stated(key):
                if any(_number(item) != 0 for item in list_items(value)):
                    raise block.error(value, f"belongs to a propagation vector, {_NOT_PERIODIC}")


@lru_cache(maxsize=1024)
def _is_about_waves(key: str) -> bool:
    patterns = _MODULATION, _AMPLITUDE, _PARENT_VECTOR
    return key.endswith("_modulation_flag") or any(pattern.match(key) for pattern in patterns)


def child_transform(block: Block) -> tuple[Array, Array] | None:
    """The rows of the listed cell, and its origin, in the parent's basis. None if not legible."""
    for key in _TRANSFORM_KEYS:
        for value in block.stated(key):
            rows, _, origin = value.text.partition(";")
            with suppress(ValueError):
                shift = np.array(parse_triplet(origin or "0,0,0", "abc"))[:, 3]
                return np.array(parse_triplet(rows, "abc"))[:, :3], shift
    return None


def check_propagation(
    block: Block, headers: list[Block], sites: SiteList, operations: Operations
) -> None:
    """Refuse a cell that is too small for the stated vectors. `headers` hold no structure."""
    for value in block.stated(_OG_VECTOR):
        if any(map(_number, list_items(value))) and not _has_spin_translation(operations):
            raise block.error(value, "the OG setting is not read; use the BNS setting")
    if sites.moments is None or not sites.moments.any():
        return
    for source in (block, *headers):
        for value, vector in _parent_vectors(source):
            if not vector.any():
                continue
            transform = child_transform(block)
            phases = vector if transform is None else transform[0] @ vector
            if np.abs(phases - np.rint(phases)).max() < 0.01:
                continue
            is_shown = _has_spin_translation(operations)
            if is_shown and transform is None:
                continue
            stated = f"the propagation vector is ({', '.join(f'{x:.4g}' for x in vector)})"
            if not is_shown and not _repeats_but_for_moments(sites, sites.moments):
                raise source.error(value, f"{stated}, {_NOT_PERIODIC}")
            warn(
                f"{source.locate(value)}: {stated}, and no transformation from the parent shows "
                "that the listed cell holds whole periods of it; the moments are read as listed"
            )
            return


def _number(value: Value) -> float:
    """NaN for a symbol, such as the g of (0, 0, g)."""
    with suppress(ValueError):
        return parse_constant(re.sub(r"\([0-9]*\)$", "", value.text))
    return np.nan if (number := leading_number(value.text)) is None else number


def _parent_vectors(block: Block) -> list[tuple[Value, Array]]:
    """Each vector, whether it is given as one value or as three columns."""
    keys = list(filter(_PARENT_VECTOR.match, filter(_is_about_waves, block.tables)))
    columns = [block.stated(key) for key in keys if re.search("[_k][xyz123]$", key)]
    triples = [list(row) for row in zip(*columns, strict=False)] if len(columns) == 3 else []
    for key in keys:
        if not key.endswith(("_id", "details", "description")):
            values = [value._replace(text=value.text.strip("()")) for value in block.stated(key)]
            triples += [list_items(value) for value in values]
    return [
        (triple[0], np.array([_number(value) for value in triple]))
        for triple in triples[:100]
        if len(triple) == 3 and any(re.search("[0-9]", value.text) for value in triple)
    ]


def _has_spin_translation(operations: Operations) -> bool:
    turns = np.abs(operations.spin_rotations - IDENTITY).max(axis=(1, 2)) > 1e-3
    return bool((turns & operations.is_translation).any())


def _repeats_but_for_moments(sites: SiteList, moments: Array) -> bool:
    """Whether a translation keeps the atoms and changes a moment, as in any magnetic supercell."""
    types = numbered_types([site[0].symbol for site in sites.occupants])
    locator = SiteLocator(sites.lattice, sites.positions, types)
    first = norms(moments).argmax()
    differ = norms(moments - moments[first]) > min(SAME_MOMENT, float(norms(moments[first])) / 2)
    steps = sites.positions[differ & (types == types[first])] - sites.positions[first]
    steps = steps[norms((steps - np.rint(steps)) @ sites.lattice).argsort()[:_TRIED_TRANSLATIONS]]
    return any(
        locator.distances(sites.positions[:1000] + step, types[:1000]).max() < _DISPLACEMENT
        for step in steps
    )
