"""Bytes to clean text: size limits, decompression, encodings and typographic characters."""

import bz2
import codecs
import gzip
import lzma
import os
import re
import stat
import warnings
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import TypeVar

from pmg_spinspg.core.base.cell import MAX_SITES
from pmg_spinspg.errors import (
    FileFormatError,
    SizeLimitError,
    SpinSymmetryError,
    SpinSymmetryWarning,
)

MAX_FILE_BYTES = 256 * 2**20
# Of a program's input, which holds little but the sites.
MAX_INPUT_BYTES = 32 * 2**20
# Words or lines that a reader may build from one calculation's file.
MAX_ITEMS = 2_000_000

T = TypeVar("T")

_CHUNK_BYTES = 2**22
_DECOMPRESSORS = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\x00": lzma.open}
# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# ASE's trajectories and databases can start with pages of text.
_BINARY_SIGNATURES = (b"- of Ulm", b"AFFormat", b"SQLite format")
_CONTROL_BYTES = bytes([*range(9), *range(14, 32), 127])
_LINE_END = re.compile(r"\r\r\n|\r\n?")


def _replacements() -> dict[int, str]:
    groups = {
        "": _CONTROL_BYTES.decode() + "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060",
        " ": "\v\f\xa0\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B))),
        "\n": "\x85\u2028\u2029",
        "-": "\u2212\u2010\u2011\u2012\u2013\u2014\ufe63",
        "'": "\u2018\u2019",
        '"': "\u201c\u201d",
    }
    table = {ord(old): new for new, olds in groups.items() for old in olds}
    full_width_offset = 0xFEE0
    table |= {code + full_width_offset: chr(code) for code in range(0x21, 0x7F)}
    # Bytes that are not UTF-8 are taken as Windows-1252. Under any other code page only names
    # and comments come out wrong, for no byte above 127 is ever read as a digit.
    for byte in range(0x80, 0x100):
        character = bytes([byte]).decode("cp1252", "replace")
        table[0xDC00 + byte] = table.get(ord(character), character)
    return table


_REPLACEMENTS = _replacements()


def warn(message: str) -> None:
    warnings.warn(message, SpinSymmetryWarning, stacklevel=2)


def excerpt(value: object, length: int = 60) -> str:
    """A piece of a file, quoted and short enough for a one-line message."""
    text = str(value)
    return repr(text if len(text) <= length else text[:length] + "...")


def check_site_count(path: Path, count: int) -> None:
    if count > MAX_SITES:
        raise SizeLimitError(f"{path}: {count:,} sites are more than the limit of {MAX_SITES:,}")


def checked_input(path: Path, text: str) -> str:
    if len(text) > MAX_INPUT_BYTES:
        raise SizeLimitError(f"{path}: is past the limit of {MAX_INPUT_BYTES >> 20} MiB for inputs")
    return text


def bounded(path: Path, items: Iterable[T], what: str, limit: int = MAX_ITEMS) -> Iterator[T]:
    """The items, up to a limit: a small compressed file can unfold into a hundred million."""
    rest = iter(items)
    yield from islice(rest, limit)
    for _ in rest:
        raise SizeLimitError(f"{path}: holds more than the limit of {limit:,} {what}")


def words_of(path: Path, text: str) -> list[str]:
    return list(bounded(path, text.split(maxsplit=MAX_ITEMS), "words"))


def iter_chunks(path: Path, limit: int) -> Iterator[bytes]:
    """The content of a file, decompressed if its first bytes say so, up to `limit` bytes."""
    too_large = f"{path}: the content is larger than the limit of {limit // 2**20:,} MiB"
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise FileFormatError(f"{path}: is a folder, not a file")
        if not stat.S_ISREG(status.st_mode):
            raise FileFormatError(f"{path}: is not a regular file")
        if status.st_size > limit:
            raise SizeLimitError(too_large)
        with open(path, "rb") as raw:
            head = raw.peek(6)
            openers = [opener for magic, opener in _DECOMPRESSORS.items() if head.startswith(magic)]
            with openers[0](raw) if openers else raw as stream:  # type: ignore[operator]
                size = 0
                while chunk := stream.read(_CHUNK_BYTES):
                    size += len(chunk)
                    if size > limit:
                        raise SizeLimitError(too_large)
                    yield chunk
    except SpinSymmetryError:
        raise
    except (OSError, ValueError, EOFError, zlib.error, lzma.LZMAError) as error:
        reason = getattr(error, "strerror", None) or "its compression is damaged or cut short"
        if isinstance(error, ValueError):
            reason = "no file can have this name"
        raise FileFormatError(f"{path}: cannot be read: {reason}") from error


def read_bytes(path: Path) -> bytes:
    return b"".join(iter_chunks(path, MAX_FILE_BYTES))


def wide_encoding(data: bytes) -> str | None:
    """The UTF-16 or UTF-32 codec that the bytes are in, or None."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:512]
    even, odd, pairs = head[::2].count(0), head[1::2].count(0), len(head) // 2
    if odd > 0.7 * pairs and even < 0.1 * pairs:
        return "utf-16-le"
    if even > 0.7 * pairs and odd < 0.1 * pairs:
        return "utf-16-be"
    return None


def is_binary(data: bytes) -> bool:
    if data.startswith(_BINARY_SIGNATURES):
        return True
    if wide_encoding(data):
        return False
    head = data[:8192].strip(b"\0")
    return len(head) - len(head.translate(None, _CONTROL_BYTES)) > 8 + len(head) // 20


def decode(data: bytes) -> str:
    encoding = wide_encoding(data)
    text = data.decode(encoding, "replace") if encoding else data.decode("utf-8", "surrogateescape")
    return text.removeprefix("\ufeff")


def clean(text: str) -> str:
    """Text with plain line feeds, spaces, minus signs and quotes, and no control characters."""
    return _LINE_END.sub("\n", text).translate(_REPLACEMENTS)


def text_of(path: Path, data: bytes) -> str:
    if is_binary(data):
        raise FileFormatError(f"{path}: is not a text file")
    text = clean(decode(data))
    if not text or text.isspace():
        raise FileFormatError(f"{path}: is empty")
    return text


def read_text(path: Path) -> str:
    return text_of(path, read_bytes(path))


def iter_text(path: Path, limit: int) -> Iterator[str]:
    """Clean text in pieces that end with a line, for files too large to hold."""
    decoder, rest = None, ""
    for chunk in iter_chunks(path, limit):
        if decoder is None:
            encoding = wide_encoding(chunk)
            errors = "replace" if encoding else "surrogateescape"
            decoder = codecs.getincrementaldecoder(encoding or "utf-8")(errors)
        text = rest + decoder.decode(chunk)
        end = text.rfind("\n") + 1 or text.rfind("\r") + 1 or len(text)
        yield clean(text[:end])
        rest = text[end:]
    yield clean(rest)


@contextmanager
def foreign_reader(path: Path, what: str) -> Iterator[None]:
    """Turns whatever another library raises into a refusal, and keeps its warnings quiet."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield
        except SpinSymmetryError:
            raise
        except Exception as error:
            # The library's own words are about its code, so they stay in the traceback.
            reason = isinstance(error, OSError) and error.strerror
            problem = reason or "it is damaged, cut short or of another kind"
            raise FileFormatError(f"{path}: cannot be read as {what}: {problem}") from error
