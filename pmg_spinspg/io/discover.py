"""Which files and folders are inputs. Imports nothing slow, so that a command starts at once."""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.format import File, Format, all_formats, bare_name


def files_by_name(folder: Path) -> dict[str, Path]:
    """The files of a folder by `bare_name`; of `INCAR` and `INCAR.gz`, the former."""
    try:
        with os.scandir(folder) as entries:
            names = [entry.name for entry in entries if not entry.is_dir()]
    except OSError as error:
        raise FileFormatError(f"{folder}: cannot be listed: {error.strerror}") from error
    names.sort(key=lambda name: (len(name), name), reverse=True)
    return {bare_name(Path(name)): folder / name for name in names}


def _listed_format(path: Path) -> Format | None:
    file, formats = File(path), all_formats()
    if named := [entry for entry in formats if file.is_named(entry.listed)]:
        return named[0]
    possible = [entry for entry in formats if file.is_named(entry.listed_if_signed)]
    try:
        return next((entry for entry in possible if file.find(entry.sign) is not None), None)
    except FileFormatError:
        return possible[0]  # Reading it will report the problem.


def structure_files(paths: Iterable[Path], final: bool) -> dict[Path, Format]:
    """Those of one folder. Of a run's input and output, only the one with the moments asked for.

    Two files are of one run if their names differ only in the ending, or if their program has no
    other file here.
    """
    found = {path: entry for path in paths if (entry := _listed_format(path))}
    for program in {entry.program for entry in found.values()} - {None}:
        own = [path for path, entry in found.items() if entry.program == program]
        runs = {path: Path(bare_name(path)).stem if len(own) > 2 else "" for path in own}
        served = {runs[path] for path in own if found[path].is_output == final}
        for path in own:
            if found[path].is_output != final and runs[path] in served:
                del found[path]
    return found


def _walk(root: Path, unlisted: list[Path]) -> Iterator[tuple[Path, list[Path]]]:
    """Each folder once, with its files. Links come last, so a folder keeps its own name."""
    seen: set[str] = set()
    tops, real_root = deque([root]), root.resolve()
    while tops:
        walk = os.walk(tops.popleft(), onerror=lambda error: unlisted.append(Path(error.filename)))
        for parent, folders, names in walk:
            here = Path(parent)
            if (real := os.path.realpath(here)) in seen:
                folders.clear()
                continue
            seen.add(real)
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            for link in (here / name for name in folders if os.path.islink(here / name)):
                # A link that leads upwards would bring in all the neighbours of the search.
                if link.resolve() not in (*real_root.parents, *Path(real).parents):
                    tops.append(link)
            yield here, [here / name for name in names if not name.startswith(".")]


def find_inputs(folder: str | os.PathLike[str], final: bool = False) -> list[Path]:
    """The structure files and VASP run folders in and below a folder, sorted.

    Hidden entries are passed over. A folder that cannot be listed is returned as an input, so
    that reading it reports the problem. `final` says that the calculated moments will be read.
    """
    root = Path(folder)
    inputs: list[Path] = []
    beside_runs: list[Path] = []
    for here, paths in _walk(root, inputs):
        files = {bare_name(path): path for path in paths}
        if any(entry.is_run and entry.is_run(files) for entry in all_formats()):
            inputs.append(here)
            names = [entry.listed_in_runs for entry in all_formats()]
            beside_runs += [path for path in paths if any(map(File(path).is_named, names))]
        else:
            inputs += structure_files(paths, final)
    return inputs if inputs == [root] else sorted(inputs + beside_runs)
