"""How a format is declared.

A module or folder of `pmg_spinspg.io` lists its formats in a tuple named `FORMATS`. All of these
are imported to list a folder, so they import pymatgen, ASE and scipy only inside functions.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

from pmg_spinspg.io.base.contents import Contents
from pmg_spinspg.io.base.text import clean, decode, is_binary, iter_chunks, read_bytes, text_of

_HEAD_BYTES = 2**20
_PACKING = re.compile(r"(\.txt)?(\.(gz|bz2|xz))?$", re.IGNORECASE)


def bare_name(path: Path) -> str:
    """The name in lower case, less a compression suffix and the `.txt` that editors add."""
    return _PACKING.sub("", path.name, count=1).lower()


@dataclass
class File:
    """A file or folder to read, with what the caller asked of it."""

    path: Path
    final: bool = False
    block: str | int | None = None

    @cached_property
    def data(self) -> bytes:
        return read_bytes(self.path)

    @cached_property
    def text(self) -> str:
        return text_of(self.path, self.data)

    @cached_property
    def head(self) -> str:
        """The start of the text, of a file of any size; empty for a binary file."""
        start = next(iter_chunks(self.path, 2**62), b"")[:_HEAD_BYTES]
        return "" if is_binary(start) else clean(decode(start))

    def is_named(self, pattern: str | None) -> bool:
        return pattern is not None and bool(re.fullmatch(pattern, bare_name(self.path), re.DOTALL))

    def find(self, sign: str | None) -> int | None:
        """Where the start of the text first shows a pattern, in which `^` starts any line."""
        match = None if sign is None else re.search(sign, self.head, re.MULTILINE)
        return None if match is None else match.start()


@dataclass(frozen=True)
class Format:
    """A format and how it is recognised. Names are patterns for the whole `bare_name`.

    A file belongs to the format whose name and sign it has; failing that, to the one whose sign
    comes first in its text; failing that, to the one whose name it has.
    """

    read: Callable[[File], Contents]
    names: str | None = None
    sign: str | None = None
    # The names that a search of folders takes: always, or only if the text shows the sign.
    listed: str | None = None
    listed_if_signed: str | None = None
    # The names that it takes even in the folder of a calculation, which is otherwise one input.
    listed_in_runs: str | None = None
    # For a format that is a folder: whether these files, by `bare_name`, make up a calculation.
    is_run: Callable[[Mapping[str, Path]], bool] | None = None
    has_blocks: bool = False
    # Of a program's input and output side by side, a search takes the one with the moments wanted.
    program: str | None = None
    is_output: bool = False


def lazy_reader(module: str, function: str) -> Callable[[File], Contents]:
    """A function of a module in `pmg_spinspg.io`, which is imported when it is first called."""
    return lambda file: getattr(import_module(f"pmg_spinspg.io.{module}"), function)(file)


@cache
def all_formats() -> tuple[Format, ...]:
    package = import_module("pmg_spinspg.io")
    modules = (
        import_module(f"{package.__name__}.{m.name}") for m in iter_modules(package.__path__)
    )
    return tuple(entry for module in modules for entry in getattr(module, "FORMATS", ()))
