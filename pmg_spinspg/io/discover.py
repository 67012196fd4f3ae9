"""Which files and folders are inputs. Imports nothing slow, so that a command starts at once."""

import os
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.format import File, all_formats, bare_name


def files_by_name(folder: Path) -> dict[str, Path]:
    """The files of a folder by `bare_name`; of `INCAR` and `INCAR.gz`, the former."""
    try:
        with os.scandir(folder) as entries:
            names = [entry.name for entry in entries if not entry.is_dir()]
    except OSError as error:
        raise FileFormatError(f"{folder}: cannot be listed: {error.strerror}") from error
    names.sort(key=lambda name: (len(name), name), reverse=True)
    return {bare_name(Path(name)): folder / name for name in names}


def _is_structure_file(path: Path) -> bool:
    file, formats = File(path), all_formats()
    if any(file.is_named(entry.listed) for entry in formats):
        return True
    signs = [entry.sign for entry in formats if file.is_named(entry.listed_if_signed)]
    try:
        return any(file.find(sign) is not None for sign in signs)
    except FileFormatError:
        return True  # Reading it will report the problem.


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


def find_inputs(folder: str | os.PathLike[str]) -> list[Path]:
    """The structure files and VASP run folders in and below a folder, sorted.

    Hidden entries are passed over. A folder that cannot be listed is returned as an input, so
    that reading it reports the problem.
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
            inputs += filter(_is_structure_file, paths)
    return inputs if inputs == [root] else sorted(inputs + beside_runs)
