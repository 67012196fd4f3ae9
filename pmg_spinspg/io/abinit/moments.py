"""The moments of an ABINIT input. ASE reads their z components only, and only if nsppol is 2."""

import re
from itertools import takewhile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.expressions import fortran_number
from pmg_spinspg.io.base.text import excerpt, warn

_REPEAT = re.compile(r"(?:([0-9]{0,9})(\*))?(.*)")
_SHORT_REPEAT = re.compile(r"(?<![^\s=])([1-9])\*([-+.0-9eE]++)(?!\S)")


def _words(text: str) -> list[str]:
    return re.sub(r"[#!].*|=", " ", text).lower().split()


def _values(words: list[str], name: str) -> list[str]:
    """What follows a variable's name, up to the next name or unit."""
    start = words.index(name) + 1 if name in words else len(words)
    return list(takewhile(lambda word: not word[0].isalpha(), words[start:]))


def geometry_text(path: Path, text: str) -> str:
    """The input as ASE can read it: `3*0` written out, and no nsppol to make it seek moments."""
    words = _words(_SHORT_REPEAT.sub(lambda match: f"{match[2]} " * int(match[1]), text))
    if "scalecart" in words:
        raise FileFormatError(f"{path}, scalecart: is not read; scale rprim instead")
    if "xcart" in words:
        end = words.index("xcart") + 1 + len(_values(words, "xcart"))
        if end < len(words) and words[end].startswith(("angs", "nm")):
            raise FileFormatError(f"{path}, xcart: is read only in bohr; give xred instead")
    return " ".join("unread" if word == "nsppol" else word for word in words)


def starting_moments(path: Path, text: str, site_count: int) -> NDArray[np.float64] | None:
    """`spinat`: Cartesian vectors in a noncollinear run, and otherwise their z components."""
    words = _words(text)
    names = [word for word in words if word.startswith("spinat")]
    if not names:
        return None
    if names != ["spinat"]:
        raise FileFormatError(
            f"{path}, {names[-1][:20]}: only one plain spinat is read, not one for each dataset"
        )
    vectors = np.reshape(_numbers(path, _values(words, "spinat"), 3 * site_count), (-1, 3))
    nsppol, nspinor, nspden = (_values(words, name) for name in ("nsppol", "nspinor", "nspden"))
    if nspden == ["4"] or (nspinor == ["2"] and not nspden):
        return vectors
    if vectors[:, :2].any():
        raise FileFormatError(
            f"{path}, spinat: has x or y components, which ABINIT uses only with nspden 4"
        )
    if ["2"] not in (nsppol, nspden) and vectors.any():
        warn(f"{path}, spinat: neither nsppol nor nspden is 2; it is read anyway")
    return vectors[:, 2]


def _numbers(path: Path, words: list[str], expected: int) -> list[float]:
    numbers: list[float] = []
    for word in words:
        count, star, digits = _REPEAT.findall(word)[0]
        if (value := fortran_number(digits)) is None:
            raise FileFormatError(f"{path}, spinat: {excerpt(word)} is not a number")
        # A bare star fills the rest of the array.
        repeats = int(count) if count else expected - len(numbers) if star else 1
        numbers += [value] * min(repeats, expected + 1 - len(numbers))
    if len(numbers) != expected:
        raise FileFormatError(f"{path}, spinat: should have {expected} values, three an atom")
    return numbers
