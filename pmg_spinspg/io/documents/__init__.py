"""Structures and task documents stored as JSON or YAML."""

from pmg_spinspg.io.base.contents import Contents
from pmg_spinspg.io.base.format import File, Format

_JSON_NAMES = r".*\.[jm]son"
# A comment or a code fence may come first, so that the refusal speaks of JSON.
_JSON_SIGN = r'\A\s*+((//|```).*+\s*+)?(\[\s*+)?\{\s*+"'
_YAML_NAMES = r".*\.ya?ml"


def _read_json(file: File) -> Contents:
    from pmg_spinspg.io.documents.structures import json_contents

    if not file.head.strip():
        _ = file.text  # Refuses a binary or empty file.
    return json_contents(file.path, file.data)


def _read_yaml(file: File) -> Contents:
    from pmg_spinspg.io.documents.structures import yaml_contents

    return yaml_contents(file.path, file.text)


FORMATS = (
    Format(_read_json, names=_JSON_NAMES, sign=_JSON_SIGN, listed=_JSON_NAMES),
    Format(
        _read_yaml, names=_YAML_NAMES, sign=r"\bsites[\"']?:\s*+[-\[]", listed_if_signed=_YAML_NAMES
    ),
)
