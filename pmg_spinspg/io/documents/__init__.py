"""Structures and task documents stored as JSON or YAML."""

from pmg_spinspg.io.base.format import Format, lazy_reader

_JSON_NAMES = r".*\.[jm]son"
# A comment or a code fence may come first, so that the refusal speaks of JSON.
_JSON_SIGN = r'\A\s*+((//|```).*+\s*+)?(\[\s*+)?\{\s*+"'
_YAML_NAMES = r".*\.ya?ml"

FORMATS = (
    Format(
        lazy_reader("documents.structures", "json_contents"),
        names=_JSON_NAMES,
        sign=_JSON_SIGN,
        listed=_JSON_NAMES,
    ),
    Format(
        lazy_reader("documents.structures", "yaml_contents"),
        names=_YAML_NAMES,
        sign=r"\bsites[\"']?:\s*+[-\[]",
        listed_if_signed=_YAML_NAMES,
    ),
)
