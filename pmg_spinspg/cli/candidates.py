"""--candidates: list the magnetic orders of one crystal, and write them to a folder."""

import json
import os
import re
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Any

from pmg_spinspg.analyzer import SpinSpaceGroupAnalyzer
from pmg_spinspg.cli.advice import reworded
from pmg_spinspg.cli.arguments import SINGLE_INPUT_FLAGS, flag_of
from pmg_spinspg.cli.formats import csv_line, printable
from pmg_spinspg.errors import FileFormatError, SpinSymmetryError
from pmg_spinspg.io.base.atomic import write_atomically
from pmg_spinspg.io.reader import load
from pmg_spinspg.orders import MagneticOrderCandidate, enumerate_magnetic_orders
from pmg_spinspg.workflows.record import collected_warnings

# More files than this are written only if --first asks for them.
_MAX_UNASKED_FILES = 1000
_TABLE = [
    ("number", "#", 3),
    ("kind", "kind", 11),
    ("ordering", "ordering", 23),
    ("wave", "wave", 4),
    ("cell_size", "cell", 4),
    ("subgroup_index", "index", 5),
    ("free_parameters", "free", 4),
    ("type_index", "type", 16),
]
_COLUMNS = [*(name for name, _, _ in _TABLE), "type_symbol", "has_requested_sizes", "file"]
_REWORDINGS = {
    r'moments=\{"Mn": 5\}': "--moments Mn=5",
    r"^the structure has no magnetic": "the file has no magnetic",
    r"^moments names": "--moments names",
    r"\bmax_cell_size=?": "--max-cell-size ",
    r"\bmax_subgroup_index=?": "--max-subgroup-index ",
    r"\bmax_orders\b": "--first",
    r"  +": " ",
}


def run_candidates(arguments: Namespace) -> int:
    """The result is 1 if the input is at fault. Bad flags raise, as elsewhere."""
    _refuse_other_flags(arguments)
    (path,) = arguments.inputs
    moments = _parsed_moments(arguments.moments) if arguments.moments else None
    vector = arguments.propagation_vector and list(
        map(_parsed_fraction, arguments.propagation_vector)
    )
    failure = None
    with collected_warnings() as messages:
        try:
            _list(path, moments, vector, arguments)
        except SpinSymmetryError as error:
            failure = str(error)
    for level, message in [*(("warning", text) for text in messages), ("error", failure)]:
        if message:
            for pattern, wording in _REWORDINGS.items():
                message = re.sub(pattern, wording, message)
            print(printable(f"{level}: {reworded(message)}"), file=sys.stderr)
    return 1 if failure else 0


def _refuse_other_flags(arguments: Namespace) -> None:
    if len(arguments.inputs) != 1:
        raise SpinSymmetryError(f"--candidates takes one input, not {len(arguments.inputs)}")
    for flag in (*SINGLE_INPUT_FLAGS, "output"):
        if getattr(arguments, flag):
            raise SpinSymmetryError(f"{flag_of(flag)} does not go with --candidates")
    if arguments.first is not None and arguments.first < 1:
        raise SpinSymmetryError("--first must be at least 1")
    if arguments.candidate_format and not arguments.write_candidates:
        raise SpinSymmetryError("--candidate-format needs --write-candidates")
    folder = arguments.write_candidates
    if folder and os.path.lexists(folder) and (not os.path.isdir(folder) or os.listdir(folder)):
        raise SpinSymmetryError(
            f"{folder} is in use: --write-candidates needs a new or empty folder"
        )


def _parsed_moments(words: list[str]) -> dict[str, float]:
    try:
        return {name: float(size) for name, size in (word.split("=") for word in words)}
    except ValueError:
        given = " ".join(words)
        raise SpinSymmetryError(f"--moments takes sizes such as Mn=5, not {given!r}") from None


def _parsed_fraction(word: str) -> float:
    try:
        return float(Fraction(word) if "/" in word else word)
    except (ValueError, ArithmeticError):
        raise SpinSymmetryError(
            f"--propagation-vector takes numbers such as 0.5 or 1/3, not {word!r}"
        ) from None


def _list(path: str, moments: Any, vector: list[float] | None, arguments: Namespace) -> None:
    final = arguments.magmoms == "final"
    loaded = load(path, final, geometry_only=bool(moments), block=arguments.block)
    settings = {
        "use_tags": arguments.use_tags or loaded.use_tags,
        "backend": arguments.backend,
        "slab": arguments.slab,
    }
    candidates: Iterable[MagneticOrderCandidate] = enumerate_magnetic_orders(
        loaded.structure,
        moments,
        max_cell_size=arguments.max_cell_size,
        max_subgroup_index=arguments.max_subgroup_index,
        kinds=arguments.kinds,
        propagation_vector=vector,
        max_orders=arguments.first,
        symprec=arguments.symprec,
        angle_tolerance=arguments.angle_tolerance,
        **settings,
    )
    if arguments.write_candidates and arguments.first is None:
        candidates = list(islice(candidates, _MAX_UNASKED_FILES + 1))
        if len(candidates) > _MAX_UNASKED_FILES:
            raise SpinSymmetryError(
                f"there are over {_MAX_UNASKED_FILES} candidates: say how many with --first"
            )

    row = None
    for row in _rows(candidates, settings, arguments):
        if row["number"] == 1 and not arguments.json:
            titles = {name: title for name, title, _ in _TABLE}
            print(",".join(_COLUMNS) if arguments.csv else _table_line(titles))
        if arguments.json:
            print(json.dumps(row), flush=True)
        else:
            print(csv_line(row, _COLUMNS) if arguments.csv else _table_line(row), flush=True)
    if row is None:
        print("No order lies within these bounds.", file=sys.stderr)


def _rows(
    candidates: Iterable[MagneticOrderCandidate], settings: dict[str, Any], arguments: Namespace
) -> Iterator[dict[str, Any]]:
    """Each candidate's facts, once its files are written."""
    for number, candidate in enumerate(candidates, start=1):
        group, named = candidate.group, candidate.group_type
        analyzer = SpinSpaceGroupAnalyzer(
            candidate.structure, group.symprec, group.mag_symprec, **settings
        )
        properties, path = analyzer.get_properties(), None
        if arguments.write_candidates:
            path = Path(arguments.write_candidates, f"{number:03d}")
            if arguments.candidate_format == "vasp":
                files = _vasp_files(candidate.structure, f"candidate {number}, {named.index}")
                _make_folder(path)
                for name, text in files.items():
                    write_atomically(path / name, text)
            else:
                _make_folder(path.parent)
                analyzer.write_magcif(path := path.with_suffix(".mcif"))
        yield {
            "number": number,
            "kind": candidate.kind,
            "ordering": properties.ordering,
            "wave": properties.wave,
            "cell_size": candidate.cell_size,
            "subgroup_index": candidate.subgroup_index,
            "free_parameters": candidate.free_parameters,
            "type_index": named.index,
            "type_symbol": named.symbol,
            "has_requested_sizes": candidate.has_requested_sizes,
            "file": path and str(path),
        }


def _table_line(row: dict[str, Any]) -> str:
    cells = [f"{row[name] or '-':<{width}}" for name, _, width in _TABLE]
    note = "" if row.get("has_requested_sizes", True) else "other sizes"
    return "  ".join([*cells, note]).rstrip()


def _make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileFormatError(f"{path}: cannot be made: {error.strerror}") from error


def _vasp_files(structure: Any, title: str) -> dict[str, str]:
    """A POSCAR with one block for each element, and the INCAR lines that go with its sites."""
    import numpy as np
    from pymatgen.io.vasp import Poscar

    if hasattr(structure, "arrays"):
        from pymatgen.io.ase import AseAtomsAdaptor

        structure = AseAtomsAdaptor.get_structure(structure)
    if not structure.is_ordered:
        raise SpinSymmetryError("a POSCAR cannot hold partly occupied sites; write magCIF instead")
    symbols = [site.specie.symbol for site in structure]
    structure = structure.get_sorted_structure(key=lambda site: symbols.index(site.specie.symbol))
    moments = np.array(structure.site_properties["magmom"], dtype=float).round(6) + 0.0
    rows = (" ".join(f"{part:.7g}" for part in np.atleast_1d(moment)) for moment in moments)
    switch = "ISPIN = 2" if moments.ndim == 1 else "LNONCOLLINEAR = .TRUE."
    return {
        "POSCAR": Poscar(structure, comment=title).get_str(),
        "INCAR": f"{switch}\nMAGMOM = {'  '.join(rows)}\n",
    }
