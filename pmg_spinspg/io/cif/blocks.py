"""Choosing the data block to read, and refusing the kinds that describe no periodic cell."""

import re
from pathlib import Path

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.text import excerpt, warn
from pmg_spinspg.io.cif.atoms import POSITION_KEYS
from pmg_spinspg.io.cif.syntax import Block, parse_cif, tag_key

_MODULATION_KEY = re.compile(
    r"_space_group_symop_(magn_)?ssg|_cell_wave_vector|_atom_site_(\w+_)?(fourier|special_func)"
)


def choose_block(path: Path, text: str, wanted: str | int | None) -> Block:
    """The block with this name, or at this index among those that hold a structure."""
    blocks = parse_cif(path, text)
    candidates = [block for block in blocks if block.find(*POSITION_KEYS)]
    if not candidates:
        for block in blocks:
            _refuse_swallowed_tags(block)
        raise FileFormatError(f"{path}: holds no structure: _atom_site_fract_x is missing")
    names = ", ".join(excerpt(block.name) for block in candidates[:10])
    if wanted is None:
        chosen = candidates
        if len(candidates) > 1:
            chosen = [block for block in candidates if _has_moments(block)]
            if len(chosen) != 1:
                raise FileFormatError(
                    f"{path}: holds {len(candidates)} structures ({names}); choose one with "
                    "block=, or with the command's --block"
                )
            warn(f"{path}: of {names}, only {excerpt(chosen[0].name)} has moments, so it is read")
    elif isinstance(wanted, str):
        name = wanted.lower()
        chosen = [b for b in candidates if name in (b.name.lower(), f"data_{b.name.lower()}")]
        if not chosen and re.fullmatch("-?[0-9]{1,9}", name):
            return choose_block(path, text, int(name))
    else:
        chosen = [b for i, b in enumerate(candidates) if wanted in (i, i - len(candidates))]
    if len(chosen) != 1:
        raise FileFormatError(f"{path}: block={wanted!r} does not single out one of {names}")
    _refuse_swallowed_tags(chosen[0])
    _refuse_modulation(chosen[0])
    return chosen[0]


def _has_moments(block: Block) -> bool:
    return any(key.startswith("_atom_site") and "moment" in key for key in block.tables)


def _refuse_swallowed_tags(block: Block) -> None:
    for value in block.tags_inside_text:
        if tag_key(value.tag) not in block.tables:
            raise block.error(value, "lies inside the text that starts here; is it left unclosed?")


def _refuse_modulation(block: Block) -> None:
    evidence = [
        block.heading(key)
        for key, tables in block.tables.items()
        if _MODULATION_KEY.match(key) and any(v[0] not in ("?", ".") for v in tables[0].values)
    ]
    dimension = block.item("_cell_modulation_dimension")
    if dimension is not None and block.number(dimension) != 0:
        evidence.insert(0, dimension)
    if evidence:
        raise block.error(
            evidence[0], "the structure is incommensurate (modulated), so it has no periodic cell"
        )
