"""The one way in which results are written to, and rebuilt from, plain dictionaries."""

from __future__ import annotations

import dataclasses
import types
import typing
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Self

import numpy as np
from monty.json import MSONable

from pmg_spinspg._version import __version__
from pmg_spinspg.core.base.arrays import BoolArray, FloatArray, IntArray, frozen
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.display import Displayed
from pmg_spinspg.guesses import NamesTheRightCall

FORMAT_VERSION = 2

_ARRAY_TYPES: dict[Any, type] = {FloatArray: np.float64, IntArray: np.int64, BoolArray: np.bool_}


def document_header(cls: type) -> dict[str, Any]:
    """The keys that every stored document starts with.

    The module is the package itself, so that moving a class never orphans a document.
    """
    return {
        "@module": "pmg_spinspg",
        "@class": cls.__name__,
        "@version": __version__,
        "format_version": FORMAT_VERSION,
    }


def added_in(version: int, default: Any = None) -> Any:
    """A field that documents before this format version lack. They open with `default`."""
    return dataclasses.field(default=default, metadata={"version": version})


def require_readable(cls: type, document: Any) -> None:
    if not isinstance(document, Mapping):
        raise SpinSymmetryError(f"a stored {cls.__name__} is a dict, not {type(document).__name__}")
    if document.get("@class", cls.__name__) != cls.__name__:
        raise SpinSymmetryError(f"this document holds a {document['@class']}, not a {cls.__name__}")
    version = document.get("format_version")
    if isinstance(version, bool) or not isinstance(version, int | float) or version < 1:
        raise SpinSymmetryError(f"this {cls.__name__} document has no valid format_version")
    if version > FORMAT_VERSION:
        raise SpinSymmetryError(
            f"this {cls.__name__} document has format version {version}, but pmg_spinspg "
            f"{__version__} reads only up to {FORMAT_VERSION}: upgrade pmg_spinspg to open it"
        )


class Stored(Displayed, NamesTheRightCall, MSONable):
    """Base of the results: frozen dataclasses whose fields are exactly what is stored.

    Renaming, adding or retyping a field changes the stored format. A new field goes last, and is
    declared with `added_in`.
    """

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if type(value) is np.ndarray:
                frozen(value)

    def as_dict(self) -> dict[str, Any]:
        """The result as builtins only, fit for JSON and MongoDB."""
        values = {name: _encoded(getattr(self, name)) for name in _field_types(type(self))}
        return document_header(type(self)) | values

    @classmethod
    def from_dict(cls, d: dict[str, Any]) -> Self:
        """Rebuild what `as_dict` wrote. Extra keys, such as a database's, are ignored."""
        require_readable(cls, d)
        values = {}
        for name, hint in _field_types(cls).items():
            if name not in d:
                if _first_version(cls, name) > d["format_version"]:
                    continue
                raise SpinSymmetryError(f"this {cls.__name__} document lacks the field {name!r}")
            try:
                values[name] = _decoded(d[name], hint)
            except SpinSymmetryError:
                raise
            except (TypeError, ValueError) as error:
                raise SpinSymmetryError(
                    f"the field {name!r} of this {cls.__name__} document is damaged: {error}"
                ) from error
        result = cls(**values)
        return result if d["format_version"] == FORMAT_VERSION else result._completed()

    def _completed(self) -> Self:
        """What an older document opened as, with those new fields that follow from its own."""
        return self

    def __str__(self) -> str:
        """For a result with no report of its own: its numbers and words as a table."""
        rows = (f"  {name:<22}  {getattr(self, name)}" for name in flat_fields(type(self)))
        return "\n".join([repr(self), *rows])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Stored):
            return NotImplemented
        return self.as_dict() == other.as_dict()

    def __hash__(self) -> int:
        return hash(_hashable(self.as_dict()))

    def __reduce__(self) -> tuple[Any, ...]:
        # Only the fields travel between processes, not what was expanded from them.
        return type(self), tuple(getattr(self, name) for name in _field_types(type(self)))


def flat_fields(cls: Any, version: int = FORMAT_VERSION) -> list[str]:
    """The fields that hold one number, text or flag in that format version."""
    return [
        name
        for name, hint in _field_types(cls).items()
        if {*(typing.get_args(hint) or [hint])} <= {str, int, float, bool, type(None)}
        and _first_version(cls, name) <= version
    ]


def _first_version(cls: Any, name: str) -> int:
    return cls.__dataclass_fields__[name].metadata.get("version", 1)


def _hashable(value: Any) -> Any:
    if isinstance(value, dict):
        return frozenset((key, _hashable(item)) for key, item in value.items())
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


def _read_field_types(cls: Any) -> dict[str, Any]:
    hints = typing.get_type_hints(cls)
    return {field.name: hints[field.name] for field in dataclasses.fields(cls)}


_field_types: Callable[[Any], dict[str, Any]] = cache(_read_field_types)


def _encoded(value: Any) -> Any:
    if isinstance(value, Stored):
        return value.as_dict()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, tuple | list):
        return [_encoded(item) for item in value]
    return value


def _decoded(value: Any, hint: Any) -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):
        (inner,) = (argument for argument in arguments if argument is not type(None))
        return None if value is None else _decoded(value, inner)
    if value is None:
        raise ValueError("it is null")
    if origin is tuple:
        return tuple(_decoded(item, arguments[0]) for item in value)
    if hint in _ARRAY_TYPES:
        return np.array(value, dtype=_ARRAY_TYPES[hint])
    if issubclass(hint, Stored):
        return value if isinstance(value, hint) else hint.from_dict(value)
    if isinstance(value, str) != (hint is str):
        raise ValueError(f"{value!r} is no {hint.__name__}")
    return hint(value)
