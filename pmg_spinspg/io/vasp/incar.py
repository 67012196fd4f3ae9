"""The magnetic tags of an INCAR. pymatgen's reader misreads `1.0d0` and drops spare numbers."""

import math
import re
from itertools import chain, groupby, islice, repeat
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.expressions import fortran_number
from pmg_spinspg.io.base.text import checked_input, excerpt, read_text, warn, words_of

_FLAGS = ("LNONCOLLINEAR", "LSORBIT", "LSPIRAL", "LDAU")
SPIN_TAGS = (
    "MAGMOM",
    "SAXIS",
    "ISPIN",
    "QSPIRAL",
    "VCA",
    "I_CONSTRAINED_M",
    "M_CONSTR",
    *_FLAGS[:3],
)
SPECIES_TAGS = ("LDAU", "LDAUL", "LDAUU", "LDAUJ", "ICORELEVEL", "CLNT")

_COMMENT = re.compile(r"[#!].*")
# A value is quoted, or runs to a semicolon or to a line end that has no backslash before it.
_STATEMENT = (
    r"(?im)\bSYSTEM[ \t]*+=[^;\n]*+"
    r"|(?P<start>(?:^|(?<=;))[ \t]*+)?\b(?P<tag>{})[ \t]*+=[ \t]*+"
    r'(?:"(?P<quoted>[^"=]*+)"|(?P<bare>(?>\\[ \t]*+\n|[^;\n])*+))'
)
_REMARK = re.compile(r"\([^()\n]*+\)")
_REPEAT = re.compile(r"((?:[0-9]{1,9}\*){0,3})(.*)")
_DECIMAL_COMMA = re.compile(r"(?:[0-9]+\*)?[-+]?[0-9]+,[0-9]+")


def saxis_rotation(saxis: list[float]) -> NDArray[np.float64]:
    """The matrix that takes components in VASP's spinor frame to Cartesian ones."""
    # Adding zero clears the sign of -0.0, which would turn the frame by 180°.
    x, y, z = (component + 0.0 for component in saxis)
    alpha, beta = math.atan2(y, x), math.atan2(math.hypot(x, y), z)
    ca, sa, cb, sb = math.cos(alpha), math.sin(alpha), math.cos(beta), math.sin(beta)
    return np.array([[cb * ca, -sa, sb * ca], [cb * sa, ca, sb * sa], [-sb, 0.0, cb]])


class Incar:
    def __init__(
        self,
        path: Path,
        text: str | None = None,
        first_line: int | None = 1,
        tags: tuple[str, ...] = SPIN_TAGS,
    ) -> None:
        """`text` is for statements that another file repeats, from its line `first_line` on.

        Only `tags` are read, so that a fault in any other does not matter.
        """
        self.path, self._first_line = path, first_line
        text = checked_input(path, read_text(path) if text is None else text)
        self._text = _COMMENT.sub("", text)
        self._statements: dict[str, tuple[list[str], int]] = {}
        self._assignment = re.compile(rf"(?i)\b({'|'.join(tags)})[ \t]*+=")
        doubtful: dict[str, int] = {}
        self._text = _REMARK.sub(lambda remark: self._plain_remark(remark, doubtful), self._text)
        for match in re.finditer(_STATEMENT.format("|".join(tags)), self._text):
            if match["tag"] is None:  # The title is free text, in which a tag means nothing.
                continue
            tag = match["tag"].upper()
            if match["start"] is None:
                doubtful.setdefault(tag, match.start())
            else:
                self._add(tag, match["quoted"] or match["bare"] or "", match.start())
        for tag, offset in doubtful.items():
            warn(f"{self._place(tag, offset)}: is taken as part of a remark, but VASP may read it")

    def _plain_remark(self, remark: re.Match[str], doubtful: dict[str, int]) -> str:
        """A remark in brackets, with no statement left in it and its length unchanged.

        VASP may start a statement at any semicolon, so the tags after one are noted as doubtful.
        """
        for assignment in self._assignment.finditer(remark[0].partition(";")[2]):
            doubtful.setdefault(assignment[1].upper(), remark.start())
        return re.sub("[=;]", " ", remark[0])

    def _add(self, tag: str, value: str, offset: int) -> None:
        words = words_of(self.path, value.replace("\\", " "))
        words = re.sub(r" ?\* ?", "*", " ".join(words)).split()
        is_restated = self._statements.get(tag, (words, 0))[0] != words
        earlier = self._meaning(tag) if is_restated else None
        self._statements[tag] = words, offset
        if is_restated and earlier != self._meaning(tag):
            raise self._error(tag, "is given twice, with different values")
        if other := self._assignment.search(value):
            raise self._error(tag, f"a semicolon is missing before {other[1]}")

    def _meaning(self, tag: str) -> bool | list[tuple[int, float]]:
        """Equal for every spelling of one value."""
        if tag in _FLAGS:
            return self._flag(tag)
        groups = groupby(self._runs(tag)[0], key=lambda run: run[1])
        return [(sum(count for count, _ in runs), value) for value, runs in groups]

    def _place(self, tag: str, offset: int) -> str:
        if self._first_line is None:
            return f"{self.path}, {tag}"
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

    def _count(self, tag: str) -> int:
        return sum(count for count, _ in self._runs(tag)[0])

    def _numbers(self, tag: str, expected: int, needs: str, may_spare: bool = False) -> list[float]:
        total, remark = self._count(tag), self._runs(tag)[1]
        if total < expected or (total > expected and not may_spare):
            raise self._error(tag, f"has {total} values{remark}, but {needs}")
        return self._first(tag, expected)

    def _first(self, tag: str, count: int, default: float = 0.0) -> list[float]:
        runs = self._runs(tag)[0] if tag in self._statements else []
        values = chain(
            *(repeat(value, min(times, count)) for times, value in runs), repeat(default)
        )
        return list(islice(values, count))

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

    def moments(self, site_count: int, may_spare: bool) -> NDArray[np.float64] | None:
        """MAGMOM as scalars, or as Cartesian vectors. VASP's default of 1 μB is not assumed."""
        if "MAGMOM" not in self._statements:
            return None
        self.refuse_spiral()
        self.refuse_mixture()
        given, is_vector = self._count("MAGMOM"), self.is_noncollinear()
        count = 3 * site_count if is_vector else site_count
        needs = f"there are {site_count} sites, and neither LNONCOLLINEAR nor LSORBIT is set"
        if is_vector:
            needs = f"a noncollinear run of {site_count} sites needs {count}"
        # Three values a site are vectors that lack their tag, more likely than spares.
        may_spare = may_spare and given != 3 * site_count
        values = np.array(self._numbers("MAGMOM", count, needs, may_spare))
        if given > count:
            warn(f"{self._locate('MAGMOM')}: has {given} values, of which VASP takes {count}")
        if is_vector:
            self._check_constraint(values.reshape(-1, 3))
            return values.reshape(-1, 3) @ self.spin_frame().T
        if self._first("ISPIN", 1) != [2] and values.any():
            warn(f"{self._locate('MAGMOM')}: VASP ignores it without ISPIN = 2; it is read anyway")
        return values

    def _check_constraint(self, moments: NDArray[np.float64]) -> None:
        if (kind := self._first("I_CONSTRAINED_M", 1)[0]) and "M_CONSTR" in self._statements:
            targets = np.reshape(self._first("M_CONSTR", moments.size), (-1, 3))
            products = np.einsum("ij,ij->i", moments, targets)
            sizes = np.linalg.norm(moments, axis=1) * np.linalg.norm(targets, axis=1)
            # The first kind of constraint leaves the sign free.
            if ((abs(products) if kind == 1 else products) < 0.9999 * sizes).any():
                warn(
                    f"{self._locate('M_CONSTR')}: holds the moments in other directions than "
                    "MAGMOM, which is read"
                )

    def refuse_mixture(self) -> None:
        if "VCA" in self._statements and any(weight != 1 for _, weight in self._runs("VCA")[0]):
            raise self._error("VCA", "the mixed atoms of a virtual crystal are not read")

    def species_settings(self, count: int) -> list[dict[str, float | str]]:
        """What each of `count` groups of ions is given, of `SPECIES_TAGS`."""
        settings: list[dict[str, float | str]] = [{} for _ in range(count)]
        columns = [
            self._first("LDAUL", count, 2),
            self._first("LDAUU", count),
            self._first("LDAUJ", count),
        ]
        for own, (shell, u, j) in zip(settings, zip(*columns, strict=True), strict=True):
            if self._flag("LDAU") and shell >= 0 and (u or j):
                own |= {"LDAUL": shell, "Hubbard U (LDAUU)": u, "LDAUJ": j}
        if (
            self._first("ICORELEVEL", 1) == [2]
            and 1 <= (group := self._first("CLNT", 1, 1)[0]) <= count
        ):
            settings[int(group) - 1]["core hole (CLNT)"] = 1.0
        return settings


def listed_moments(path: Path, values: str, site_count: int) -> NDArray[np.float64]:
    """A MAGMOM outside any INCAR, whose length alone says whether it holds vectors."""
    tags = Incar(path, "MAGMOM = " + values.replace("\n", " "), None)
    count = 3 * site_count if tags._count("MAGMOM") == 3 * site_count else site_count
    needs = f"{site_count} sites need {site_count} or {3 * site_count}"
    moments = np.array(tags._numbers("MAGMOM", count, needs))
    return moments if count == site_count else moments.reshape(-1, 3)
