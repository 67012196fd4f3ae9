"""CIF 1.1 and 2.0 syntax.

Published files often break the syntax in author lists and notes. So parsing never fails: a
table is checked only when a reader asks for it.
"""

import re
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import count, cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pmg_spinspg.errors import FileFormatError, SizeLimitError
from pmg_spinspg.io.base.expressions import DECIMAL, EXPONENT, fortran_number
from pmg_spinspg.io.base.text import excerpt, warn

MAX_WORDS = 4_000_000
MAX_TAGS = 200_000
MAX_TAGS_IN_BLOCK = 2_000

# A plain word is tried first, for speed.
# An unclosed quote ends with its line, and an unclosed list before the next tag.
_IN_LIST = r"[^\[\]{}\n]|\n(?![ \t]*+(?:_|loop_|data_))"
_TOKEN = re.compile(
    rf"""
    (?=\S) (?:
      (?P<plain>[-+.?0-9xyzA-CE-KM-RT-Z]\S*+)
    | (?P<tag>_\S*+)
    | (?P<comment>\#[^\n]*+)
    | (?P<keyword>(?i:(?:loop|stop)_(?!\S)|data_\S*+|save_\S*+))
    | ^;(?P<field>.*?)\n;
    | (?P<triple>'''|\"\"\")(?P<long>.*?)(?P=triple)\S*+
    | (?P<quote>['"])(?P<quoted>[^\n]*?)(?:(?P=quote)(?!\S)|$)
    | (?P<list>[\[{{](?>{_IN_LIST}|[\[{{](?>{_IN_LIST})*+[\]}}])*+[\]}}](?!\S))
    | (?P<bare>\S++) )
    """,
    re.VERBOSE | re.MULTILINE | re.DOTALL,
)
_STRUCTURAL_TAG = re.compile(
    r"^[ \t]*+(_(?:magnetic_)?(?:atom_site|space_group_symop)\S*+)", re.M | re.I
)
_OLD_MOMENT_CATEGORY = re.compile(
    r"^_(?:magnetic_atom_site(?:_moment|(?=_label$))|atom_site_magnetic_moment)"
)
_NULLS = ("?", ".")
_UNCERTAINTY = re.compile(r"\([0-9]++\)")
_NUMBER = re.compile(
    rf"(?P<digits>{DECIMAL})(?:\([0-9.]++\)(?={EXPONENT}))?(?P<exponent>{EXPONENT})?"
    r"(?:\([0-9.]++\))?(?P<rest>.*)",
    re.DOTALL,
)
# What may follow a number without putting its value in doubt: a broken uncertainty, punctuation.
_HARMLESS_SLIP = re.compile(r"(?:[ .(](?=\())?(?>\([^()]{0,8}\))*+(?:\([0-9]*+[\]}]?)?[.,;)]{0,3}")
_PLAIN_NUMBER = re.compile(r"(-?[0-9]{1,8}(?:\.[0-9]*+)?)(?:\([0-9]++\))?")
_FRACTION = re.compile(r"([-+]?[0-9]{1,9})/([1-9][0-9]{0,8})")


@lru_cache(maxsize=1024)
def tag_key(tag: str) -> str:
    """One spelling for the dotted, underscored and old names, in any case."""
    return _OLD_MOMENT_CATEGORY.sub("_atom_site_moment", tag.lower().replace(".", "_"))


def leading_number(text: str) -> float | None:
    """The number with which the text starts, whatever follows it."""
    match = _NUMBER.fullmatch(text)
    return fortran_number(match["digits"] + (match["exponent"] or "")) if match else None


def _codes(text: str) -> NDArray[np.uint8]:
    """One byte for each character."""
    return np.frombuffer(text.encode("ascii", "replace"), dtype=np.uint8)


class Value(NamedTuple):
    text: str
    offset: int
    tag: str = ""

    @property
    def is_null(self) -> bool:
        return self.text in _NULLS


Row = dict[str, Value]
Word = tuple[str, int]  # text and offset


@dataclass
class Table:
    """A loop, or a single tag with the values that follow it."""

    is_loop: bool
    offset: int
    tags: list[str] = field(default_factory=list)
    values: list[Word] = field(default_factory=list)
    columns: dict[str, int] = field(default_factory=dict)  # by key


@dataclass
class Block:
    """A data block. Tags are looked up by their `tag_key`."""

    path: Path
    source: str
    name: str
    tables: dict[str, list[Table]] = field(default_factory=dict)
    tags_inside_text: list[Value] = field(default_factory=list)

    def find(self, *keys: str) -> str | None:
        """The first of these keys that the block has."""
        return next((key for key in keys if key in self.tables), None)

    @cached_property
    def _line_ends(self) -> NDArray[np.intp]:
        return np.flatnonzero(_codes(self.source) == ord("\n"))

    def locate(self, value: Value) -> str:
        line = np.searchsorted(self._line_ends, value.offset) + 1
        return f"{self.path}, line {line}, {value.tag}"

    def error(self, value: Value, problem: str) -> FileFormatError:
        return FileFormatError(f"{self.locate(value)}: {problem}")

    def heading(self, key: str) -> Value:
        """A tag as the file spells it, with the place of its table."""
        table = self.tables[key][0]
        return Value("", table.offset, table.tags[table.columns[key]])

    def same_line(self, first_offset: int, second_offset: int) -> bool:
        return self.source.find("\n", first_offset, second_offset) < 0

    def item(self, *keys: str) -> Value | None:
        """The single value of the first key present; None if absent, `?` or `.`."""
        key = self.find(*keys)
        if key is None:
            return None
        values = [row[key] for table in self.tables[key] for row in self._rows_of(table, key)]
        if len({value.text for value in values}) > 1:
            raise self.error(values[-1], "is given more than once, with different values")
        return None if values[0].is_null else values[0]

    def stated(self, key: str) -> list[Value]:
        """The first values under a key but `?` and `.`, whether or not its table is sound."""
        found = []
        for table in self.tables.get(key, ())[:10]:
            column, width = table.columns[key], len(table.tags)
            words = table.values[column : 10_000 * width : width]
            if not table.is_loop and words:
                # What follows on the same line belongs to a value that lacks its quotes.
                line = [text for text, at in words[:20] if self.same_line(words[0][1], at)]
                words = [(" ".join(line), words[0][1])]
            found += [Value(*word, table.tags[column]) for word in words if word[0] not in _NULLS]
        return found

    def rows(self, key: str) -> list[Row]:
        """The rows of the loop that holds `key`. Tags outside loops together make one row."""
        first, *repeats = self.tables[key]
        for table in repeats:
            if table is first or [v[0] for v in table.values] != [v[0] for v in first.values]:
                place = self.heading(key)._replace(offset=table.offset)
                raise self.error(place, "is given more than once")
        if first.is_loop:
            return self._rows_of(first, key)
        if len(first.values) > 1:
            raise self.error(self.heading(key), "has several values, but no loop_ comes before it")
        category = key.rpartition("_")[0].removesuffix("_fract")
        siblings = [
            other
            for other, tables in self.tables.items()
            if other.startswith(category) and not tables[0].is_loop
        ]
        return [{other: self._single(other) for other in siblings}]

    def _single(self, key: str) -> Value:
        return self.item(key) or self._rows_of(self.tables[key][0], key)[0][key]

    def _rows_of(self, table: Table, key: str) -> list[Row]:
        values, tags, width = table.values, table.tags, len(table.tags)
        if not values:
            raise self.error(self.heading(key), "has no value")
        if not table.is_loop:
            first = Value(*values[0], tags[0])
            if len(values) > 1 and self.same_line(first.offset, values[1][1]):
                raise self.error(first, f"{excerpt(values[1][0])} follows its value")
            return [{key: first}]
        keys = [tag_key(tag) for tag in tags]
        if len(values) % width:
            ragged = next(line for line in self.lines_of(table) if len(line) % width)
            raise self.ragged_row_error(key, ragged)
        cells = [Value(text, offset, tag) for (text, offset), tag in zip(values, cycle(tags))]
        return [
            dict(zip(keys, row, strict=True)) for row in zip(*[iter(cells)] * width, strict=True)
        ]

    def lines_of(self, table: Table) -> list[list[Word]]:
        """The values of a table, grouped by the line they are on."""
        lines: list[list[Word]] = []
        for value in table.values:
            if lines and self.same_line(lines[-1][-1][1], value[1]):
                lines[-1].append(value)
            else:
                lines.append([value])
        return lines

    def join_at_commas(self, words: list[Word]) -> list[Word]:
        """Makes one value of an `x, y, z` that lacks its quotes."""
        joined: list[Word] = []
        for text, offset in words:
            previous, start = joined[-1] if joined else ("", 0)
            continues = previous.endswith(",") or (joined and text.startswith(","))
            if continues and len(previous) < 200 and self.same_line(start, offset):
                joined[-1] = (previous + text, start)
            else:
                joined.append((text, offset))
        return joined

    def locate_line(self, key: str, line: list[Word]) -> str:
        return self.locate(self.heading(key)._replace(offset=line[0][1]))

    def ragged_row_error(self, key: str, line: list[Word]) -> FileFormatError:
        return FileFormatError(
            f"{self.locate_line(key, line)}: the loop has {len(self.tables[key][0].tags)} columns, "
            f"but this row has {len(line)} values"
        )

    def number(self, value: Value) -> float:
        """The value without its uncertainty. A slip that leaves no doubt gives a warning."""
        if plain := _PLAIN_NUMBER.fullmatch(value.text):
            return float(plain[1])
        text = value.text.strip()
        if fraction := _FRACTION.fullmatch(text):
            return int(fraction[1]) / int(fraction[2])
        match, number = _NUMBER.fullmatch(text), leading_number(text)
        if match is None or number is None or not _HARMLESS_SLIP.fullmatch(match["rest"]):
            raise self.error(value, f"{excerpt(text)} is not a number")
        if match["rest"]:
            warn(f"{self.locate(value)}: read {excerpt(text)} as {number}")
        return number


def list_items(value: Value) -> list[Value]:
    """The entries of `[1 0 0]` or `1,0,0`, flattened."""
    return [value._replace(text=text) for text in re.findall(r"""[^\s,\[\]'"]+""", value.text)]


def parse_cif(path: Path, source: str) -> list[Block]:
    """Every data block. What comes before the first `data_` line is a block with no name."""
    is_blank = _codes(source) <= ord(" ")
    if np.count_nonzero(is_blank[:-1] > is_blank[1:]) > MAX_WORDS:
        raise SizeLimitError(f"{path}: holds more than the limit of {MAX_WORDS:,} words")
    block = Block(path, source, "")
    blocks = [block]
    table, headings = Table(False, 0), count()
    for match in _TOKEN.finditer(source):
        kind = match.lastgroup or "bare"
        text, offset = match[kind], match.start()
        if kind == "plain":
            table.values.append((text, offset))
        elif kind in ("tag", "keyword") and next(headings) > MAX_TAGS:
            raise SizeLimitError(f"{path}: holds more than the limit of {MAX_TAGS:,} tags")
        elif kind == "tag":
            if table.values or not table.is_loop:
                table = Table(False, offset)
            table.columns.setdefault(key := tag_key(text), len(table.tags))
            table.tags.append(text)
            block.tables.setdefault(key, []).append(table)
            if len(block.tables) > MAX_TAGS_IN_BLOCK:
                raise SizeLimitError(f"{path}: a block has more than {MAX_TAGS_IN_BLOCK:,} tags")
        elif kind == "keyword":
            keyword = text[:5].lower()
            table = Table(keyword == "loop_", offset)
            if keyword == "data_":
                block = Block(path, source, text[5:])
                blocks.append(block)
        elif kind == "bare" and _is_detached_uncertainty(block, table, match):
            number, start = table.values[-1]
            table.values[-1] = (f"{number} {text}", start)
        elif kind != "comment":
            if kind in ("field", "long"):
                block.tags_inside_text += [
                    Value("", offset, tag) for tag in _STRUCTURAL_TAG.findall(text)
                ]
            table.values.append((text, offset))
    return blocks


def _is_detached_uncertainty(block: Block, table: Table, match: re.Match[str]) -> bool:
    """The `(3)` of `8.7088 (3)`."""
    if not table.values or not _UNCERTAINTY.fullmatch(match[0]):
        return False
    previous, start = table.values[-1]
    return fortran_number(previous) is not None and block.same_line(start, match.start())
