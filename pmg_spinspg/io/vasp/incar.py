"""The magnetic tags of an INCAR. pymatgen's reader misreads `1.0d0` and drops spare numbers."""

import math
import re
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.expressions import fortran_number
from pmg_spinspg.io.base.text import excerpt, read_text, warn

_FLAGS = ("LNONCOLLINEAR", "LSORBIT", "LSPIRAL")
_TAGS = "|".join(("MAGMOM", "SAXIS", "ISPIN", "QSPIRAL", *_FLAGS))
_COMMENT = re.compile(r"[#!].*")
# A value is quoted, or runs to a semicolon or to a line end that has no backslash before it.
_STATEMENT = re.compile(
    r"\bSYSTEM[ \t]*+=[^;\n]*+"
    rf"|(?P<start>(?:^|(?<=;))[ \t]*+)?\b(?P<tag>{_TAGS})[ \t]*+=[ \t]*+"
    r'(?:"(?P<quoted>[^"=]*+)"|(?P<bare>(?:\\[ \t]*+\n|[^;\n])*+))',
    re.IGNORECASE | re.MULTILINE,
)
_REMARK = re.compile(r"\([^()\n]*+\)")
_ASSIGNMENT = re.compile(rf"\b({_TAGS})[ \t]*+=", re.IGNORECASE)
_REPEAT = re.compile(r"((?:[0-9]{1,9}\*){0,3})(.*)")
_DECIMAL_COMMA = re.compile(r"(?:[0-9]+\*)?[-+]?[0-9]+,[0-9]+")


def saxis_rotation(saxis: list[float]) -> NDArray[np.float64]:
    """The matrix that takes components in VASP's spinor frame to Cartesian ones."""
    # Adding zero clears the sign of -0.0, which would turn the frame by 180°.
    x, y, z = (component + 0.0 for component in saxis)
    alpha, beta = math.atan2(y, x), math.atan2(math.hypot(x, y), z)
    ca, sa, cb, sb = math.cos(alpha), math.sin(alpha), math.cos(beta), math.sin(beta)
    return np.array([[cb * ca, -sa, sb * ca], [cb * sa, ca, sb * sa], [-sb, 0.0, cb]])


def _plain_remark(remark: re.Match[str], doubtful: dict[str, int]) -> str:
    """A remark in brackets, with no statement left in it and its length unchanged.

    VASP may start a statement at any semicolon, so the tags after one are noted as doubtful.
    """
    for assignment in _ASSIGNMENT.finditer(remark[0].partition(";")[2]):
        doubtful.setdefault(assignment[1].upper(), remark.start())
    return re.sub("[=;]", " ", remark[0])


class Incar:
    def __init__(self, path: Path, text: str | None = None, first_line: int = 1) -> None:
        """`text` is for statements that another file repeats, from its line `first_line` on."""
        self.path, self._first_line = path, first_line
        self._text = _COMMENT.sub("", read_text(path) if text is None else text)
        self._statements: dict[str, tuple[list[str], int]] = {}
        doubtful: dict[str, int] = {}
        self._text = _REMARK.sub(lambda remark: _plain_remark(remark, doubtful), self._text)
        for match in _STATEMENT.finditer(self._text):
            if match["tag"] is None:  # The title is free text, in which a tag means nothing.
                continue
            tag = match["tag"].upper()
            if match["start"] is None:
                doubtful.setdefault(tag, match.start())
            else:
                self._add(tag, match["quoted"] or match["bare"] or "", match.start())
        for tag, offset in doubtful.items():
            warn(f"{self._place(tag, offset)}: is taken as part of a remark, but VASP may read it")

    def _add(self, tag: str, value: str, offset: int) -> None:
        words = re.sub(r" ?\* ?", "*", " ".join(value.replace("\\", " ").split())).split()
        is_restated = self._statements.get(tag, (words, 0))[0] != words
        earlier = self._meaning(tag) if is_restated else None
        self._statements[tag] = words, offset
        if is_restated and earlier != self._meaning(tag):
            raise self._error(tag, "is given twice, with different values")
        if other := _ASSIGNMENT.search(value):
            raise self._error(tag, f"a semicolon is missing before {other[1]}")

    def _meaning(self, tag: str) -> bool | list[tuple[int, float]]:
        """Equal for every spelling of one value."""
        if tag in _FLAGS:
            return self._flag(tag)
        groups = groupby(self._runs(tag)[0], key=lambda run: run[1])
        return [(sum(count for count, _ in runs), value) for value, runs in groups]

    def _place(self, tag: str, offset: int) -> str:
        line = self._text.count("\n", 0, offset) + self._first_line
        return f"{self.path}, line {line}, {tag}"

    def _locate(self, tag: str) -> str:
        return self._place(tag, self._statements[tag][1])

    def _error(self, tag: str, problem: str) -> FileFormatError:
        return FileFormatError(f"{self._locate(tag)}: {problem}")

    def _flag(self, tag: str) -> bool:
        if tag not in self._statements:
            return False
        value = " ".join(self._statements[tag][0])
        letter = value.lstrip(".")[:1].upper()
        if letter not in ("T", "F"):
            raise self._error(tag, f"{excerpt(value)} is neither .TRUE. nor .FALSE.")
        return letter == "T"

    def _runs(self, tag: str) -> tuple[list[tuple[int, float]], str]:
        """Each count and value, and words that name the remark which ends them, if any."""
        words = self._statements[tag][0]
        with_commas = [word for word in words if "," in word]
        if len(words) > 1 and with_commas and all(map(_DECIMAL_COMMA.fullmatch, with_commas)):
            raise self._error(tag, f"{excerpt(with_commas[0])} may have a decimal comma")
        runs, remark = [], ""
        for word in " ".join(words).replace(",", " ").split():
            # VASP stops reading once it has its numbers, so a remark needs no comment sign.
            if word[0].isalpha() or word[0] == "(":
                remark = f" before {excerpt(word)}"
                break
            repeats, digits = _REPEAT.findall(word)[0]
            value = fortran_number(digits)
            if value is None:
                raise self._error(tag, f"{excerpt(word)} is not a number")
            runs.append((math.prod(map(int, repeats.split("*")[:-1])), value))
        return runs, remark

    def _numbers(self, tag: str, expected: int, needs: str) -> list[float]:
        runs, remark = self._runs(tag)
        total = sum(count for count, _ in runs)
        if total != expected:
            raise self._error(tag, f"has {total} values{remark}, but {needs}")
        return [value for count, value in runs for _ in range(count)]

    def is_noncollinear(self) -> bool:
        return self._flag("LNONCOLLINEAR") or self._flag("LSORBIT")

    def spin_frame(self) -> NDArray[np.float64]:
        if "SAXIS" not in self._statements:
            return np.eye(3)
        saxis = self._numbers("SAXIS", 3, "needs 3")
        if not any(saxis):
            raise self._error("SAXIS", "has no direction")
        return saxis_rotation(saxis)

    def refuse_spiral(self) -> None:
        has_wave_vector = self._flag("LSPIRAL") and "QSPIRAL" in self._statements
        if has_wave_vector and any(self._numbers("QSPIRAL", 3, "needs 3")):
            raise self._error(
                "LSPIRAL", "a spin spiral is incommensurate with its cell; build a supercell"
            )

    def moments(self, site_count: int) -> NDArray[np.float64] | None:
        """MAGMOM as scalars, or as Cartesian vectors. VASP's default of 1 μB is not assumed."""
        if "MAGMOM" not in self._statements:
            return None
        self.refuse_spiral()
        if self.is_noncollinear():
            needs = f"a noncollinear run of {site_count} sites needs {3 * site_count}"
            values = self._numbers("MAGMOM", 3 * site_count, needs)
            return np.reshape(values, (-1, 3)) @ self.spin_frame().T
        needs = f"there are {site_count} sites, and neither LNONCOLLINEAR nor LSORBIT is set"
        scalars = np.array(self._numbers("MAGMOM", site_count, needs))
        if self._statements.get("ISPIN", ([], 0))[0][:1] == ["1"] and scalars.any():
            warn(f"{self._locate('ISPIN')}: VASP ignores MAGMOM when ISPIN is 1; it is read anyway")
        return scalars
