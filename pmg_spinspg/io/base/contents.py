"""What a reader found in a file, before one set of moments is chosen."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Moments:
    """One number or Cartesian vector a site, not yet checked, and where they came from."""

    values: Any
    source: str


@dataclass(frozen=True)
class Contents:
    """The moments are read on demand, so that damage in the unused set does not matter."""

    structure: Any  # a Structure or Atoms, unless `moment_source` is given
    initial: Callable[[], Moments | None] = lambda: None
    final: Callable[[], Moments | None] = lambda: None
    # Ends the refusal of final moments that the file lacks.
    final_advice: str = " (from a calculator, or in final_magmom)"
    # Whether the structure's tags tell apart atoms that the file's own program holds to differ.
    use_tags: bool = False
    # Given if the structure is checked and holds its one set of moments, and is to be passed on as
    # it is. It may then be anything that the analyzer takes and that has `to_structure()`.
    moment_source: str | None = None


def stored(structure: Any, name: str, initial: Any, final: Any) -> Contents:
    """The contents of one file, which holds either set of moments unless it is None."""
    initial_source = name if final is None else f"{name} (initial)"
    return Contents(
        structure,
        lambda: None if initial is None else Moments(initial, initial_source),
        lambda: None if final is None else Moments(final, f"{name} (final)"),
    )
