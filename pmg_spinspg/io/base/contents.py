"""What a reader found in a file, before one set of moments is chosen."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ase import Atoms
    from pymatgen.core import Structure


@dataclass(frozen=True)
class Moments:
    """One number or Cartesian vector a site, not yet checked, and where they came from."""

    values: Any
    source: str


@dataclass(frozen=True)
class Contents:
    """The moments are read on demand, so that damage in the unused set does not matter."""

    structure: "Structure | Atoms"
    initial: Callable[[], Moments | None]
    final: Callable[[], Moments | None]


def stored(structure: "Structure | Atoms", name: str, initial: Any, final: Any) -> Contents:
    """The contents of one file, which holds either set of moments unless it is None."""
    initial_source = name if final is None else f"{name} (initial)"
    return Contents(
        structure,
        lambda: None if initial is None else Moments(initial, initial_source),
        lambda: None if final is None else Moments(final, f"{name} (final)"),
    )
