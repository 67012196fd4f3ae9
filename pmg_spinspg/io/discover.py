"""Which files and folders are inputs. Imports nothing slow, so that a command starts at once."""

import os
import re
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.text import decode, iter_chunks

_PACKING = re.compile(r"(\.txt)?(\.(gz|bz2|xz))?$", re.IGNORECASE)
_RUN_FILE = re.compile(r"(?:poscar|contcar)(?:\.relax([0-9]{1,3}))?")
_MAGNETIC_CIF_NAME = re.compile(r".*\.(mcif|magcif|scif|spincif)")
_STRUCTURE_NAME = re.compile(
    rf"{_MAGNETIC_CIF_NAME.pattern}|.*\.(cif|json|mson|(ext)?xyz|traj|db|pwi|pwo|cell|abi|vasp|gpw)"
    r"|(poscar|contcar)([._-].*)?|.*[._-](poscar|contcar)|geometry\.in"
)
# Most files with these endings are something else, so their text must show all of these too.
_STRUCTURE_SIGNS = {
    (".yaml", ".yml"): (r"\blattice[\"']?:", r"\bsites[\"']?:"),
    (".in",): (r"(?im)^[ \t]*+&system\b", r"(?i)\batomic_positions\b"),
}


def bare_name(path: Path) -> str:
    """The name in lower case, less a compression suffix and the `.txt` that editors add."""
    return _PACKING.sub("", path.name, count=1).lower()


def files_by_name(folder: Path) -> dict[str, Path]:
    """The files of a folder by `bare_name`; of `INCAR` and `INCAR.gz`, the former."""
    try:
        with os.scandir(folder) as entries:
            names = [entry.name for entry in entries if not entry.is_dir()]
    except OSError as error:
        raise FileFormatError(f"{folder}: cannot be listed: {error.strerror}") from error
    names.sort(key=lambda name: (len(name), name), reverse=True)
    return {bare_name(Path(name)): folder / name for name in names}


def run_suffix(files: dict[str, Path], final: bool = False) -> str | None:
    """`""` or the last `.relaxN` of a POSCAR or CONTCAR, whichever has the moments; else None."""
    steps = [match[1] for name in files if (match := _RUN_FILE.fullmatch(name))]
    suffixes = [""] if None in steps else []
    if numbers := [step for step in steps if step is not None]:
        suffixes.append(f".relax{max(numbers, key=int)}")
    kinds = ("outcar", "incar") if final else ("incar", "outcar")
    with_moments = [suffix for kind in kinds for suffix in suffixes if kind + suffix in files]
    return next(iter(with_moments + suffixes), None)


def _is_vasp_run(files: dict[str, Path]) -> bool:
    suffix = run_suffix(files)
    return suffix is not None and any(f"{kind}{suffix}" in files for kind in ("incar", "outcar"))


def _is_structure_file(path: Path) -> bool:
    name = bare_name(path)
    if _STRUCTURE_NAME.fullmatch(name):
        return True
    for endings, signs in _STRUCTURE_SIGNS.items():
        if name.endswith(endings):
            try:
                start = decode(next(iter_chunks(path, 2**62), b""))
            except FileFormatError:
                return True  # Reading it will report the problem.
            return all(re.search(sign, start) for sign in signs)
    return False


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
        if _is_vasp_run({bare_name(path): path for path in paths}):
            inputs.append(here)
            beside_runs += [path for path in paths if _MAGNETIC_CIF_NAME.fullmatch(bare_name(path))]
        else:
            inputs += filter(_is_structure_file, paths)
    return inputs if inputs == [root] else sorted(inputs + beside_runs)
