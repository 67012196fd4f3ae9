"""From the text of a CIF, magCIF or spinCIF to every site of the cell of one data block."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from pmg_spinspg.adapters.site_list import SiteList
from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.text import excerpt, warn
from pmg_spinspg.io.cif.atoms import POSITION_KEYS, read_atoms, read_lattice
from pmg_spinspg.io.cif.claims.contents import check_contents, symbols_of
from pmg_spinspg.io.cif.claims.groups import check_names, stated_names
from pmg_spinspg.io.cif.claims.waves import check_propagation, child_transform, refuse_modulation
from pmg_spinspg.io.cif.magcif import has_magnetic_operations, magcif_symmetry
from pmg_spinspg.io.cif.operations import Operations, identity, transformation_text
from pmg_spinspg.io.cif.sites import expand_sites
from pmg_spinspg.io.cif.spincif import is_spincif, spincif_symmetry
from pmg_spinspg.io.cif.syntax import Block, parse_cif, tag_key

_OTHER_POSITION_KEYS = ("_atom_site_fract_xyz", "_atom_site_cartn_x", "_atom_site_cartn_xyz")
_MOMENT_KEY = re.compile(r"_atom_site\w*moment")
_OPERATION_KEY = re.compile(r"(_magnetic)?_(space_group|symmetry)\w*(_symop|_equiv_pos)")
_MAX_NUCLEAR_BLOCKS = 10


def read_cif(
    path: Path, text: str, block: str | int | None = None, dialect: str | None = None
) -> SiteList:
    """`dialect` is "magcif" or "spincif"; None tells them apart by their tags."""
    blocks = parse_cif(path, text)
    structures = [each for each in blocks if each.find(*POSITION_KEYS)]
    if not structures:
        raise _no_structure(path, blocks)
    chosen = _choose(path, structures, block)
    headers = [each for each in blocks if not each.find(*POSITION_KEYS)]
    if len(structures) == 1:
        _refuse_scattered(chosen, headers)
    sites, operations = _read_block(chosen, dialect)
    check_propagation(chosen, headers if len(structures) == 1 else [], sites, operations)
    if len(structures) > 1 and sites.moments is not None:
        others = [each for each in structures if not _has(each, _MOMENT_KEY)]
        completion = _completed(chosen, sites, operations, others[:_MAX_NUCLEAR_BLOCKS])
        if completion is not None:
            sites = completion
        elif block is None:
            names = _names(structures)
            warn(f"{path}: of {names}, only {_names([chosen])} has moments, so it is read")
    check_contents(chosen, sites)
    return sites


def _read_block(block: Block, dialect: str | None) -> tuple[SiteList, Operations]:
    _refuse_swallowed_tags(block)
    refuse_modulation(block)
    lattice, atoms = read_lattice(block), read_atoms(block)
    has_spin_tags = is_spincif(block) if dialect is None else dialect == "spincif"
    read_symmetry = spincif_symmetry if has_spin_tags else magcif_symmetry
    operations, moments = read_symmetry(block, lattice, atoms)
    if operations is None:
        _refuse_named_group(block)
        operations = identity()
    sites = expand_sites(block, lattice, atoms, moments, operations)
    check_names(block, sites, operations, has_spin_tags or has_magnetic_operations(block))
    if has_spin_tags:
        # Only a spinCIF needs the search and the list of types in order to be read.
        from pmg_spinspg.io.cif.claims.index import check_index

        check_index(block, sites, operations)
    return sites, operations


def _has(block: Block, pattern: re.Pattern[str]) -> str | None:
    return next(filter(pattern.match, block.tables), None)


def _names(blocks: list[Block]) -> str:
    return ", ".join(excerpt(block.name) for block in blocks[:10])


def _choose(path: Path, structures: list[Block], wanted: str | int | None) -> Block:
    """The block with this name, or at this index among those that hold a structure."""
    if wanted is None:
        magnetic = [block for block in structures if _has(block, _MOMENT_KEY)]
        if len(structures) > 1 and len(magnetic) != 1:
            raise FileFormatError(
                f"{path}: holds {len(structures)} structures ({_names(structures)}); choose one "
                "with block=, or with the command's --block"
            )
        return (magnetic or structures)[0]
    name = str(wanted).lower()
    chosen = [b for b in structures if name in (b.name.lower(), f"data_{b.name.lower()}")]
    if not isinstance(wanted, str) or not chosen:
        count = len(structures)
        chosen = [b for i, b in enumerate(structures) if name in (str(i), str(i - count))]
    if len(chosen) != 1:
        raise FileFormatError(
            f"{path}: block={wanted!r} does not single out one of {_names(structures)}"
        )
    return chosen[0]


def _no_structure(path: Path, blocks: list[Block]) -> FileFormatError:
    for block in blocks:
        _refuse_swallowed_tags(block)
        if key := block.find(*_OTHER_POSITION_KEYS):
            return block.error(block.heading(key), "is not read; give _atom_site_fract_x, y and z")
    return FileFormatError(f"{path}: holds no structure: _atom_site_fract_x is missing")


def _refuse_swallowed_tags(block: Block) -> None:
    for value in block.tags_inside_text:
        if tag_key(value.tag) not in block.tables:
            raise block.error(value, "lies inside the text that starts here; is it left unclosed?")


def _refuse_named_group(block: Block) -> None:
    """A name leaves the origin and the axes open, and a wrong guess would go unnoticed."""
    for _, value in stated_names(block):
        raise block.error(
            value, f"the group {excerpt(value.text)} is named, but its operations are not listed"
        )


def _refuse_scattered(chosen: Block, headers: list[Block]) -> None:
    """What bears on the one structure of a file must not stand in another block."""
    for header in headers:
        refuse_modulation(header)
        for pattern in (_MOMENT_KEY, _OPERATION_KEY):
            if (key := _has(header, pattern)) and header.stated(key) and not _has(chosen, pattern):
                problem = f"is not in the data block of the atoms, {_names([chosen])}"
                raise header.error(header.heading(key), problem)
        if not _has(chosen, _OPERATION_KEY):
            _refuse_named_group(header)


def _completed(
    block: Block, sites: SiteList, operations: Operations, others: list[Block]
) -> SiteList | None:
    """The magnetic block with what only a nuclear one has. None if no other block has more."""
    from pmg_spinspg.io.cif.nuclear import NuclearFit

    own, lacks = symbols_of(sites), None
    for other in others:
        symbols, nuclear = set(), None
        with suppress(FileFormatError):
            symbols = {symbol for symbol, _ in read_atoms(other).species}
            nuclear, symmetry = _read_block(other, None) if own <= symbols else (None, identity())
        if not own <= symbols or (own == symbols and not _is_denser(nuclear, sites)):
            continue
        missing = ", ".join(sorted(symbols - own)) or "further atoms"
        lacks = lacks or f"{block.path}: {_names([block])} lacks the {missing} of {_names([other])}"
        if nuclear is None:
            continue
        fit = NuclearFit(sites, nuclear, symmetry.translations[symmetry.is_unrotated])
        if found := fit.completed(operations, child_transform(block)):
            warn(
                f"{block.path}: {_names([block])} is completed with the {missing} of "
                f"{_names([other])}, in whose basis its cell is {transformation_text(*found[1])}"
            )
            return found[0]
    if lacks:
        warn(f"{lacks}, whose cell does not fit in exactly one way; the symmetry may be too high")
    return sites if lacks else None


def _is_denser(nuclear: SiteList | None, sites: SiteList) -> bool:
    if nuclear is None:
        return False
    cells = np.linalg.det(sites.lattice) / np.linalg.det(nuclear.lattice)
    return bool(len(nuclear) * cells > 1.05 * len(sites))
