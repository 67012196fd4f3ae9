"""ABINIT's input variables, as one of a run's datasets sees them."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.calculation import BOHR
from pmg_spinspg.io.base.expressions import MAX_MAGNITUDE, fortran_expression
from pmg_spinspg.io.base.text import bounded, excerpt, warn

# The words after each name, with the line that it is on. A name may be given more than once.
Table = dict[str, list[tuple[list[str], int]]]

_WORD = re.compile(r'"[^"]*+"|[#!].*+|[^\s=#!]++')
_UNIT = re.compile(r"(bohrs?|au|ang|angs\w*|nm|ha|hartrees?|ry|rydbergs?|m?ev|k|kelvin|t|tesla)")
_REPEAT = re.compile(r"(?:([0-9]{0,9})(\*))?(.*)", re.DOTALL)
_IN_ANGSTROM = {"an": 1.0, "nm": 10.0}
_IN_EV = {"ev": 1.0, "me": 1e-3, "ry": 13.605693, "k": 8.617333e-5, "ke": 8.617333e-5}
_HARTREE = 27.211386
_MAX_DATASETS = 9999
_MAX_WORDS = 1_000_000


def table_of(path: Path, text: str, first_line: int = 1) -> Table:
    table: Table = {}
    words: list[str] = []
    line, offset = first_line, 0
    for match in bounded(path, _WORD.finditer(text), "words", _MAX_WORDS):
        word = match[0].lower()
        if word[0].isalpha() and not word.startswith("sqrt(") and not _UNIT.fullmatch(word):
            line, offset, words = line + text.count("\n", offset, match.start()), match.start(), []
            table.setdefault(word, []).append((words, line))
        elif word[0] not in "#!" and word != ",":
            words.append(word.rstrip(","))
    return table


@dataclass
class Dataset:
    """`number` is 0 in a run without datasets."""

    path: Path
    table: Table
    number: int = 0
    asked: set[str] = field(default_factory=set)

    def spelling(self, name: str) -> tuple[str, str, int] | None:
        """The variable that gives `name` here; for a series, also its step and how many to take."""
        self.asked.add(name)
        outer, inner = divmod(self.number, 10)
        for suffix in (self.number, f"?{inner}", f"{outer}?") if self.number else ():
            if f"{name}{suffix}" in self.table:
                return f"{name}{suffix}", "", 0
        for form, index in (("{}", self.number), ("{}?", outer), ("?{}", inner)):
            start, *steps = (name + form.format(sign) for sign in ":+*")
            if self.number and start in self.table:
                if len(steps := [step for step in steps if step in self.table]) != 1:
                    raise FileFormatError(f"{self.path}, {start}: a series needs one step, + or *")
                return start, steps[0], index - 1
        return (name, "", 0) if name in self.table else None

    def __contains__(self, name: str) -> bool:
        return self.spelling(name) is not None

    def error(self, name: str, problem: str) -> FileFormatError:
        if name not in self.table and (spelling := self.spelling(name)):
            name = spelling[0]
        line = f", line {self.table[name][-1][1]}" if name in self.table else ""
        return FileFormatError(f"{self.path}{line}, {name}: {problem}")

    def words(self, name: str) -> list[str]:
        spelling = self.spelling(name)
        return self._words(spelling[0]) if spelling else []

    def _words(self, key: str) -> list[str]:
        (words, _), *others = self.table[key]
        if any(other != words for other, _ in others):
            raise self.error(key, "is given twice, with different values")
        return words

    def numbers(
        self, name: str, count: int, default: float | None = None, unit: str = ""
    ) -> np.ndarray:
        """The first `count` values, as ABINIT takes them. `unit` is "Å", "eV" or none."""
        if (spelling := self.spelling(name)) is None:
            if default is None:
                raise self.error(name, "is missing")
            return np.full(count, default * (BOHR if unit == "Å" else 1.0))
        key, step, steps = spelling
        values = self._numbers(key, count, unit)
        if "+" in step:
            values += steps * self._numbers(step, count, unit)
        elif step:
            with np.errstate(all="ignore"):
                values *= self._numbers(step, count, "") ** steps
        if not (np.abs(values) <= MAX_MAGNITUDE).all():
            raise self.error(key, "is too large")
        return values

    def _numbers(self, key: str, count: int, unit: str) -> np.ndarray:
        words, values = self._words(key), list[float]()
        for word in words:
            if len(values) == count or _UNIT.fullmatch(word):
                break
            repeats, star, digits = _REPEAT.findall(word)[0]
            if (value := fortran_expression(digits)) is None:
                raise self.error(key, f"{excerpt(word)} is not a number")
            # A bare star fills the rest of the array.
            values += [value] * min(int(repeats or (count if star else 1)), count - len(values))
        if len(values) < count:
            raise self.error(key, f"has {len(values)} values, and should have {count}")
        given = next(filter(_UNIT.fullmatch, words), "")
        if given.startswith("an") and not given.startswith("angstr"):
            warn(f"{self.path}, {key}: is read in Å, but ABINIT may take {excerpt(given)} for bohr")
        scales = {"Å": _IN_ANGSTROM.get(given[:2], BOHR), "eV": _IN_EV.get(given[:2], _HARTREE)}
        return np.array(values) * scales.get(unit, 1.0)

    def has_spare(self, name: str, count: int) -> bool:
        words = (word for word in self.words(name) if not _UNIT.fullmatch(word))
        return sum(int(_REPEAT.findall(word)[0][0] or 1) for word in words) > count

    def integers(self, name: str, count: int, default: int | None = None) -> list[int]:
        values = self.numbers(name, count, default)
        if (values != np.round(values)).any():
            raise self.error(name, "should be whole numbers")
        return values.astype(int).tolist()

    def integer(self, name: str, default: int | None = None) -> int:
        return self.integers(name, 1, default)[0]

    def differs_from(self, other: "Dataset") -> bool:
        """In any variable that has been read from this one."""

        def meaning(dataset: Dataset, name: str) -> object:
            key, step, steps = dataset.spelling(name) or ("", "", 0)
            return key and (self.table[key][0][0], step, steps)

        return any(meaning(self, name) != meaning(other, name) for name in list(self.asked))


def datasets_of(path: Path, table: Table) -> list[Dataset]:
    run = Dataset(path, table)
    count = run.integer("ndtset", 0)
    if not 0 <= count <= _MAX_DATASETS:
        raise run.error("ndtset", f"should be from 0 to {_MAX_DATASETS}")
    numbers = list(range(1, count + 1))
    if count and "udtset" in run:
        outer, inner = run.integers("udtset", 2)
        if outer * inner != count or not 1 <= inner <= 9:
            raise run.error("udtset", "does not fit ndtset")
        numbers = [10 * (i // inner + 1) + i % inner + 1 for i in range(count)]
    elif count and "jdtset" in run:
        numbers = run.integers("jdtset", count)
    return [Dataset(path, table, number) for number in numbers] or [run]
