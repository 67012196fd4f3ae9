"""JSON and YAML as plain data, refused before it is built if it would fill the memory."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pmg_spinspg.errors import FileFormatError, SizeLimitError
from pmg_spinspg.io.base.text import clean, decode, excerpt

MAX_JSON_VALUES = 8_000_000
MAX_JSON_CONTAINERS = 2_500_000
MAX_YAML_BYTES = 8 * 2**20
MAX_YAML_VALUES = 1_000_000
MAX_YAML_DEPTH = 50

Convert = Callable[[dict[str, Any]], Any]

# The plain scalars of YAML 1.2. Version 1.1 would make text of `1e-5`, and False of nobelium.
_CONSTANTS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,300}")
_FLOAT = re.compile(r"[-+]?(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[-+]?[0-9]++)?|\.inf)|\.nan", re.I)


def _mapping(path: Path, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entry = dict(pairs)
    if len(entry) < len(pairs):
        for key, value in pairs:
            if entry[key] is not value and entry[key] != value:
                raise FileFormatError(f"{path}, {excerpt(key)}: has two different values")
    return entry


@dataclass
class Allowance:
    """How many more values, and lists or mappings, one file may unfold into."""

    path: Path
    values: int = MAX_JSON_VALUES
    containers: int = MAX_JSON_CONTAINERS

    def spend(self, values: int, containers: int) -> None:
        self.values -= values
        self.containers -= containers
        if self.values < 0 or self.containers < 0:
            raise SizeLimitError(
                f"{self.path}: holds more than the limit of {MAX_JSON_VALUES:,} values or "
                f"{MAX_JSON_CONTAINERS:,} lists and objects; save the structure alone"
            )


def load_json(path: Path, data: bytes, convert: Convert, allowance: Allowance) -> Any:
    """The document, with each object replaced by what `convert` makes of it."""
    allowance.spend(0, data.count(b"[") + data.count(b"{"))
    allowance.spend(data.count(b",") + data.count(b":"), 0)
    failures = []
    for text in _readings(data):
        try:
            return json.loads(
                text, object_pairs_hook=lambda pairs: convert(_mapping(path, pairs)), strict=False
            )
        except json.JSONDecodeError as error:
            failures.append((error.lineno, error.colno, error.msg))
        except RecursionError:
            raise FileFormatError(f"{path}: its lists and objects are nested too deeply") from None
    line, _, reason = max(failures)
    raise FileFormatError(f"{path}, line {line}: is not valid JSON: {reason}")


def _readings(data: bytes) -> Iterator[str]:
    # Untouched first, as cleaning would break a string that holds typographic quotes.
    text = decode(data)
    yield text
    # Cleaning turns full-width brackets into plain ones, which have not been counted.
    cleaned = clean(text)
    if cleaned != text and all(cleaned.count(c) <= text.count(c) + 10_000 for c in "[{,"):
        yield cleaned
    # In these code pages the second byte of a character can be that of a backslash.
    for code_page in () if data.isascii() else ("cp932", "gbk", "cp950"):
        with suppress(UnicodeDecodeError):
            yield data.decode(code_page)


@dataclass
class _Open:
    """A list or a mapping whose end has not come yet."""

    anchor: str | None
    values_before: int
    items: list[Any] = field(default_factory=list)


def load_yaml(path: Path, text: str, convert: Convert = dict) -> Any:
    """The one document of a YAML file. Keys become text, and no tag is acted on."""
    import yaml

    if len(text) > MAX_YAML_BYTES:
        raise SizeLimitError(f"{path}: is past the YAML limit of {MAX_YAML_BYTES // 2**20} MiB")
    try:
        events = yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        documents = [item for item in _built(path, events, convert) if item is not None]
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}" if mark else path
        reason = getattr(error, "problem", None) or "it holds a character that YAML forbids"
        raise FileFormatError(f"{place}: is not valid YAML: {reason}") from None
    if len(documents) != 1:
        raise FileFormatError(f"{path}: holds {len(documents)} YAML documents, not one")
    return documents[0]


def _built(path: Path, events: Any, convert: Convert) -> list[Any]:
    """An alias counts as all that it stands for, since whoever reads the data meets it again."""
    stack, count = [_Open(None, 0)], 0
    anchored: dict[str | None, tuple[Any, int]] = {}
    for event in events:
        kind = type(event).__name__
        if kind == "ScalarEvent":
            value, size = anchored[event.anchor] = _scalar(event), 1 + len(event.value) // 50
            count += size
        elif kind == "AliasEvent":
            if event.anchor not in anchored:
                line = event.start_mark.line + 1
                raise FileFormatError(f"{path}, line {line}: the alias has no anchor before it")
            value, size = anchored[event.anchor]
            count += size
        elif kind in ("SequenceStartEvent", "MappingStartEvent"):
            stack.append(_Open(event.anchor, count))
            count += 1
            if len(stack) > MAX_YAML_DEPTH:
                raise FileFormatError(f"{path}: is nested more than {MAX_YAML_DEPTH} levels deep")
            continue
        elif kind in ("SequenceEndEvent", "MappingEndEvent"):
            ended = stack.pop()
            value = ended.items if kind[0] == "S" else convert(_merged(path, ended.items))
            anchored[ended.anchor] = value, count - ended.values_before
        else:
            continue
        if count > MAX_YAML_VALUES:
            raise SizeLimitError(
                f"{path}: holds more than the YAML limit of {MAX_YAML_VALUES:,} values, "
                "once its aliases are expanded"
            )
        stack[-1].items.append(value)
    return stack[0].items


def _scalar(event: Any) -> Any:
    text = event.value
    if event.implicit[0] or (event.tag or "").endswith((":int", ":float", ":bool", ":null")):
        if _INTEGER.fullmatch(text):
            return int(text)
        if _FLOAT.fullmatch(text):
            return float(text.replace(".", "") if text[-1].isalpha() else text)
        return _CONSTANTS.get(text.lower(), text)
    return text


def _merged(path: Path, items: list[Any]) -> dict[str, Any]:
    entry = _mapping(path, list(zip(map(str, items[::2]), items[1::2], strict=True)))
    inherited = entry.pop("<<", [])
    for parent in inherited if isinstance(inherited, list) else [inherited]:
        if not isinstance(parent, dict):
            raise FileFormatError(f"{path}: a merge key (<<) is followed by no mapping")
        for key, value in parent.items():
            entry.setdefault(key, value)
    return entry
