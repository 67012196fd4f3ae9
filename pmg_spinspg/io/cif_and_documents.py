"""How CIF, JSON and YAML files are recognised."""

from pmg_spinspg.io.base.contents import Contents, Moments
from pmg_spinspg.io.base.format import File, Format


def _read_cif(file: File) -> Contents:
    from pmg_spinspg.io.cif.blocks import choose_block
    from pmg_spinspg.io.cif.magcif import magcif_structure
    from pmg_spinspg.io.cif.spincif import is_spincif, spincif_structure

    block = choose_block(file.path, file.text, file.block)
    structure = spincif_structure(block) if is_spincif(block) else magcif_structure(block)
    values = structure.site_properties.get("magmom")
    moments = None if values is None else Moments(values, file.path.name)
    return Contents(structure, lambda: moments, lambda: moments)


def _read_json(file: File) -> Contents:
    from pmg_spinspg.io.documents.structures import json_contents

    _ = file.text  # Refuses a binary or empty file.
    return json_contents(file.path, file.data)


def _read_yaml(file: File) -> Contents:
    from pmg_spinspg.io.documents.structures import yaml_contents

    return yaml_contents(file.path, file.text)


_CIF_NAMES = r".*\.(m|mag|s|spin)?cif"
_JSON_NAMES = r".*\.[jm]son"
_YAML_NAMES = r".*\.ya?ml"

FORMATS = (
    Format(
        _read_cif,
        names=_CIF_NAMES,
        sign=r"(?i)^[ \t]*+_(atom_site[._]fract_x|cell[._]length_a)\b",
        listed=_CIF_NAMES,
        listed_in_runs=r".*\.(m|mag|s|spin)cif",
        has_blocks=True,
    ),
    Format(_read_json, names=_JSON_NAMES, sign=r'\A\s*+(\[\s*+)?\{\s*+"', listed=_JSON_NAMES),
    Format(
        _read_yaml, names=_YAML_NAMES, sign=r"\bsites[\"']?:\s*+[-\[]", listed_if_signed=_YAML_NAMES
    ),
)
