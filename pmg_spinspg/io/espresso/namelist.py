"""A Fortran namelist, with array sections, repeat counts and skipped values."""

import re
from pathlib import Path

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.expressions import fortran_number
from pmg_spinspg.io.base.text import excerpt

Index = tuple[int, ...]

_TOKEN = re.compile(
    r"(?P<comment>[!#].*+)|(?P<comma>[,;])|(?P<end>/(?![0-9.])|[&$]end\b)"
    r"|(?P<name>[a-z]\w*+)\s*+(?:\((?P<subscripts>[^()\n]*+)\)\s*+)?="
    r"""|(?P<value>'[^'\n]*+'|"[^"\n]*+"|[^\s,;!/]++(?:/[0-9.]++)?|/)""",
    re.IGNORECASE,
)
_SUBSCRIPT = re.compile(r"\+?([0-9]{0,6})(?::([0-9]{0,6})(?::([1-9]))?)?")
_REPEAT = re.compile(r"(?:([0-9]{1,9})\*)?(.*)")
# pw.x has no longer array that bears on the crystal.
_MAX_REPEAT = 100
_MAX_VALUES = 10**6


class Namelist:
    """The values of one namelist by name and index. A scalar has the index (1,)."""

    def __init__(self, path: Path, text: str, title: str) -> None:
        self.path, self._text = path, text
        self._values: dict[str, dict[Index, tuple[str, int]]] = {}
        starts = list(re.finditer(rf"(?im)^[ \t/]*+[&$]{title}\b", text))
        if len(starts) != 1:
            raise FileFormatError(f"{path}: has {len(starts)} &{title} namelists, and needs one")
        self.end = self._parse(title, starts[0].end())

    def _parse(self, title: str, start: int) -> int:
        name, indices, has_value, budget = "", [], False, _MAX_VALUES
        for token in _TOKEN.finditer(self._text, start):
            if token["end"]:
                return token.end()
            if token["name"]:
                name, has_value = token["name"].lower(), False
                indices = self._indices(name, token)
            elif token["comma"]:
                if not has_value and indices:
                    indices.pop()
                has_value = False
            elif token["value"]:
                count, word = _REPEAT.findall(token["value"])[0]
                if word.startswith(("&", "$")) or word.upper().startswith("ATOMIC_"):
                    break
                if int(count or 1) > len(indices) or "=" in word.strip("'\"")[:1]:
                    raise self._error(token.start(), name or title, f"{excerpt(word)} is astray")
                for _ in range(int(count or 1)):
                    index = indices.pop()
                    if word:
                        self._values.setdefault(name, {})[index] = word, token.start()
                has_value = True
            if (budget := budget - 1 - len(indices) // 10) < 0:
                raise FileFormatError(f"{self.path}: &{title} is too long for a namelist")
        raise FileFormatError(f"{self.path}: &{title} is not closed by a /")

    def _indices(self, name: str, token: re.Match[str]) -> list[Index]:
        """The elements that an assignment fills, the first one last."""
        texts = "".join((token["subscripts"] or "1").split()).split(",")
        parts = [part for text in texts if text and (part := _SUBSCRIPT.fullmatch(text))]
        if len(parts) != len(texts) or len(parts) > 4:
            raise self._error(token.start(), name, f"{excerpt(token['subscripts'])} is no index")
        first = [int(part[1] or 1) for part in parts]
        sections = [axis for axis, part in enumerate(parts) if part[2] is not None]
        if len(sections) > 1:
            raise self._error(token.start(), name, "a section is read along one index only")
        axis = sections[0] if sections else 0
        steps = range(first[axis], int(parts[axis][2] or 10**6) + 1, int(parts[axis][3] or 1))
        return [(*first[:axis], i, *first[axis + 1 :]) for i in reversed(steps[:_MAX_REPEAT])]

    def _error(self, offset: int, name: str, problem: str) -> FileFormatError:
        line = self._text.count("\n", 0, offset) + 1
        return FileFormatError(f"{self.path}, line {line}, {name[:40]}: {problem}")

    def error(self, name: str, problem: str) -> FileFormatError:
        offsets = [offset for _, offset in self._values.get(name, {}).values()]
        if not offsets:
            return FileFormatError(f"{self.path}, {name}: {problem}")
        return self._error(offsets[-1], name, problem)

    def names(self) -> list[str]:
        return list(self._values)

    def array(self, name: str) -> dict[Index, float]:
        numbers = {}
        for index, (word, offset) in self._values.get(name, {}).items():
            # Fortran may leave out an exponent's letter.
            value = fortran_number(re.sub(r"(?<=[0-9.])(?=[-+])|[qQ]", "e", word))
            if value is None:
                raise self._error(offset, name, f"{excerpt(word)} is not a number")
            numbers[index] = value
        return numbers

    def vector(self, name: str, length: int) -> list[float]:
        """Zero where no value is given. pw.x ignores the values past `length`."""
        numbers = self.array(name)
        if any(len(index) != 1 or index == (0,) for index in numbers):
            raise self.error(name, "takes one index, which starts at 1")
        return [numbers.get((i + 1,), 0.0) for i in range(length)]

    def word(self, name: str) -> str:
        words = self._values.get(name, {})
        if set(words) - {(1,)}:
            raise self.error(name, "takes one value")
        return words[(1,)][0].strip("'\" ").lower() if words else ""

    def number(self, name: str) -> float:
        return self.array(name)[(1,)] if self.word(name) else 0.0

    def integer(self, name: str, default: int | None = None) -> int:
        if not (word := self.word(name)) and default is not None:
            return default
        if not re.fullmatch(r"[-+]?[0-9]{1,12}", word):
            raise self.error(name, f"{excerpt(word)} is no whole number" if word else "is missing")
        return int(word)

    def flag(self, name: str) -> bool:
        word = self.word(name) or "f"
        if word.lstrip(".")[:1] not in ("t", "f"):
            raise self.error(name, f"{excerpt(word)} is neither .true. nor .false.")
        return word.lstrip(".")[0] == "t"
