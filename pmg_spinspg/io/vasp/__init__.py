"""VASP's inputs and outputs."""

import re
from collections.abc import Mapping
from pathlib import Path

from pmg_spinspg.io.base.contents import Contents
from pmg_spinspg.io.base.format import File, Format

OUTPUT_SIGNS = {
    "outcar": r"\A\s*+vasp\.[0-9]",
    "vasprun.xml": r"\A\s*+(?:<\?xml.*+\s*+)?<modeling>",
}

_POSCAR_SIGN = (
    r"\A.*+\n *+[-.0-9].*+\n(?:[-+.0-9eEdD \t]++\n){3}(?:.*+\n){1,3}?[ \t]*+(?i:direct|cart)"
)
_RUN_FILE = re.compile(r"(?:poscar|contcar)(?:\.relax([0-9]{1,3}))?")


def run_suffix(files: Mapping[str, Path], final: bool = False) -> str | None:
    """`""` or the last `.relaxN` of a POSCAR or CONTCAR, whichever has the moments; else None."""
    steps = [match[1] for name in files if (match := _RUN_FILE.fullmatch(name))]
    suffixes = [""] if None in steps else []
    if numbers := [step for step in steps if step is not None]:
        suffixes.append(f".relax{max(numbers, key=int)}")
    kinds = ("outcar", "incar") if final else ("incar", "outcar")
    with_moments = [suffix for kind in kinds for suffix in suffixes if kind + suffix in files]
    return next(iter(with_moments + suffixes), None)


def _is_run(files: Mapping[str, Path]) -> bool:
    if (suffix := run_suffix(files)) is None:
        return "outcar" in files and ("vasprun.xml" in files or "incar" in files)
    return any(f"{kind}{suffix}" in files for kind in ("incar", "outcar"))


def _read(file: File) -> Contents:
    from pmg_spinspg.io.vasp.run import vasp_contents

    return vasp_contents(file.path, file.final)


FORMATS = (
    Format(
        _read,
        # `POSCAR.xyz` is not a POSCAR.
        names=r"(?!.*\.((ext)?xyz|traj|db|pwi|pwo|cell|xsf)\Z)"
        r".*(poscar|contcar|(?<![a-z])incar|outcar|vasprun\.xml).*|.*\.vasp",
        sign="|".join([_POSCAR_SIGN, *OUTPUT_SIGNS.values()]),
        listed=r".*\.vasp|(poscar|contcar)([._-].*)?|.*[._-](poscar|contcar)|outcar|vasprun\.xml",
        is_run=_is_run,
    ),
)
