"""One structure's outcome: a document or an error, never an exception."""

import os
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from pmg_spinspg.analyzer import SpinSpaceGroupAnalyzer
from pmg_spinspg.errors import SpinSymmetryError, SpinSymmetryWarning
from pmg_spinspg.groups.stored import Stored
from pmg_spinspg.reports.dataset import SpinSymmetryDataset

# Catching warnings changes the whole process, so threads take turns.
_CATCHING = threading.RLock()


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


def path_of(item: Any) -> str | None:
    return os.fsdecode(item) if isinstance(item, str | os.PathLike) else None


def analyzer_for(item: Any, keywords: dict[str, Any]) -> SpinSpaceGroupAnalyzer:
    if (path := path_of(item)) is not None:
        return SpinSpaceGroupAnalyzer.from_file(path, **keywords)
    return SpinSpaceGroupAnalyzer(item, **keywords)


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
    return BatchRecord(index, path_of(item), dataset, error, tuple(messages))
