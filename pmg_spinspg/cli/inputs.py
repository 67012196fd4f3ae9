"""From the names on the command line to the inputs that they stand for."""

import glob
import os
from collections.abc import Iterable, Iterator

from pmg_spinspg.cli.results_file import identity_of
from pmg_spinspg.io.discover import find_inputs


def input_paths(names: Iterable[str], output: str | None, final: bool) -> Iterator[str]:
    """Each input once. A folder that holds none stays, so that reading it reports that."""
    seen = {identity_of(output)} if output else set()
    for name in (match for given in names for match in _expanded(given)):
        found = [str(path) for path in find_inputs(name, final)] if os.path.isdir(name) else []
        for path in found or [name]:
            if (identity := identity_of(path)) not in seen:
                seen.add(identity)
                yield path


def _expanded(name: str) -> list[str]:
    """Windows leaves * and ? to the program, and so does any shell between quotes."""
    if os.path.lexists(name):
        return [name]
    return sorted(glob.glob(name.replace("[", "[[]"))) or [name]
