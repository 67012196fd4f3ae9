"""One structure's outcome: a document or an error, never an exception."""

import os
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from pmg_spinspg.analyzer import SpinSpaceGroupAnalyzer
from pmg_spinspg.errors import SpinSymmetryError, SpinSymmetryWarning
from pmg_spinspg.groups.stored import Stored
from pmg_spinspg.io.reader import is_final
from pmg_spinspg.reports.dataset import SpinSymmetryDataset

# Catching warnings changes the whole process, so threads take turns.
_CATCHING = threading.RLock()
# A cell that no valid setting is refused for. A spin axis with four indices needs it hexagonal.
_ROOMY_CELL = [[1e4, 0, 0], [-5e3, 5e3 * 3**0.5, 0], [0, 0, 1e4]], [[0, 0, 0]], [1]


@dataclass(frozen=True, eq=False)
class BatchRecord(Stored):
    """The outcome for one input. Exactly one of `dataset` and `error` is None.

    Attributes:
        index: the input's place in the iterable.
        file: its path, if it was one.
        dataset: the document.
        error: why there is none.
        warnings: the text of each SpinSymmetryWarning.
    """

    index: int
    file: str | None
    dataset: SpinSymmetryDataset | None
    error: str | None
    warnings: tuple[str, ...] = ()

    def __str__(self) -> str:
        notes = [("error", self.error)] * bool(self.error) + [("warning", w) for w in self.warnings]
        heading = f"Input {self.index}" + (f": {self.file}" if self.file else "")
        lines = [heading, *(f"  {level:<9}{text}" for level, text in notes)]
        return "\n".join(lines) + (f"\n\n{self.dataset}" if self.dataset else "")


def path_of(item: Any) -> str | None:
    return os.fsdecode(item) if isinstance(item, str | os.PathLike) else None


def analyzer_for(item: Any, keywords: dict[str, Any]) -> SpinSpaceGroupAnalyzer:
    if (path := path_of(item)) is not None:
        return SpinSpaceGroupAnalyzer.from_file(path, **keywords)
    if "block" in keywords:
        raise SpinSymmetryError("block chooses a part of a CIF file, and this input is no file")
    return SpinSpaceGroupAnalyzer(item, **keywords)


def require_valid_keywords(keywords: dict[str, Any]) -> None:
    """Refuse a bad setting once, rather than once for every structure."""
    is_final(keywords.get("magmoms"))
    settings = {name: value for name, value in keywords.items() if name != "block"}
    settings["magmoms"] = [0]
    if settings.get("slab") is True or str(settings.get("slab")) == "auto":
        # Both are valid, but would find vacuum all round the one atom.
        settings["slab"] = False
    try:
        SpinSpaceGroupAnalyzer(_ROOMY_CELL, **settings)
    except TypeError as error:
        raise SpinSymmetryError(f"unknown setting: {error}") from error


def with_warnings(dataset: SpinSymmetryDataset, messages: list[str]) -> SpinSymmetryDataset:
    """The document with these warnings too: the analyzer does not see those of a reader."""
    return replace(dataset, warnings=tuple(dict.fromkeys([*messages, *(dataset.warnings or ())])))


def error_text(error: BaseException) -> str:
    """One line. Anything but a refusal is named by its class, since it is not the input's fault."""
    text = " ".join(str(error).split())
    return text if isinstance(error, SpinSymmetryError) else f"{type(error).__name__}: {text}"


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather the package's warnings in a list, which is filled when the block ends."""
    messages: list[str] = []
    with _CATCHING, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SpinSymmetryWarning)
        try:
            yield messages
        finally:
            ours = (w.message for w in caught if issubclass(w.category, SpinSymmetryWarning))
            messages.extend(dict.fromkeys(map(str, ours)))


def analyze_one(
    index: int,
    item: Any,
    keywords: dict[str, Any],
    also: Callable[[SpinSpaceGroupAnalyzer], None] | None = None,
) -> BatchRecord:
    """`also` does more with the analyzer; its errors and warnings go into the same record."""
    dataset = error = None
    with collected_warnings() as messages:
        try:
            analyzer = analyzer_for(item, keywords)
            if also:
                also(analyzer)
            dataset = analyzer.get_dataset()
        except Exception as failure:
            error = error_text(failure)
    if dataset is not None:
        dataset = with_warnings(dataset, messages)
    return BatchRecord(index, path_of(item), dataset, error, tuple(messages))
