"""A VASP run: which file gives the cell, and which gives the moments."""

import os
import re
from itertools import accumulate, pairwise
from pathlib import Path

from pymatgen.core import Structure

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.contents import Contents, Moments
from pmg_spinspg.io.base.format import bare_name
from pmg_spinspg.io.base.text import iter_chunks, read_text, warn
from pmg_spinspg.io.discover import files_by_name
from pmg_spinspg.io.vasp import run_suffix
from pmg_spinspg.io.vasp.incar import Incar
from pmg_spinspg.io.vasp.outcar import read_outcar
from pmg_spinspg.io.vasp.poscar import parse_poscar

_KIND = re.compile(r"poscar|contcar|incar|outcar|vasprun\.xml")


class _Run:
    """The files that go with one named file: `INCAR.relax1.gz` with `POSCAR.relax1.gz`."""

    def __init__(self, path: Path, final: bool) -> None:
        self.path = path
        if os.path.isdir(path):
            self.files = files_by_name(path)
            self.kind, self.prefix, self.suffix = "", "", run_suffix(self.files, final) or ""
            return
        # The named file must be readable even where only its neighbours are needed.
        _is_empty(path)
        self.files = files_by_name(path.parent)
        name = bare_name(path)
        if match := _KIND.search(name):
            self.prefix, self.kind, self.suffix = name.removesuffix(".vasp").partition(match[0])
            self.files[name] = path
        else:
            self.kind, self.prefix, self.suffix = "poscar", f"{path.stem.lower()}.", ""

    def matching(self, kind: str) -> Path | None:
        return self.files.get(f"{self.prefix}{kind}{self.suffix}")

    def nearest(self, kind: str) -> Path | None:
        return self.matching(kind) or self.files.get(kind)

    def moment_file(self, kind: str) -> Path | None:
        found = self.nearest(kind)
        if found is not None and self.matching(kind) is None:
            warn(f"{self.path}: the moments are taken from {found.name}, whose name does not match")
        return found


def vasp_contents(path: Path, final: bool) -> Contents:
    """`path` is a folder, or a POSCAR, CONTCAR, INCAR, OUTCAR or vasprun.xml in one."""
    run = _Run(path, final)
    structure = _structure(run, final or run.kind == "outcar")

    def initial() -> Moments | None:
        incar = None if run.kind == "outcar" else run.moment_file("incar")
        values = None if incar is None else Incar(incar).moments(len(structure))
        return (
            None if incar is None or values is None else Moments(values, f"{incar.name} (initial)")
        )

    advice = ": VASP writes them in OUTCAR if INCAR has LORBIT = 11"
    return Contents(structure, initial, lambda: _final_moments(run, structure), advice)


def _structure(run: _Run, final: bool) -> Structure:
    path: Path | None = run.path
    if run.kind == "vasprun.xml":
        return _structure_from_output(run.path, "vasp-xml")
    if run.kind not in ("poscar", "contcar"):
        poscar, contcar = run.nearest("poscar"), run.nearest("contcar")
        if final and poscar and contcar and _is_empty(contcar):
            warn(f"{contcar}: is empty, so the positions are those of {poscar.name}")
            contcar = None
        path = (contcar or poscar) if final else (poscar or contcar)
    if path is not None:
        return parse_poscar(path, read_text(path), run.nearest("potcar"))
    if run.kind == "outcar":
        return _structure_from_output(run.path, "vasp-out")
    raise FileFormatError(f"{run.path}: there is no POSCAR or CONTCAR in this folder")


def _is_empty(path: Path) -> bool:
    return not next(iter_chunks(path, 2**62), b"").strip()


def _structure_from_output(path: Path, ase_format: str) -> Structure:
    from pmg_spinspg.io.foreign.libraries import read_last_frame

    atoms, _ = read_last_frame(path, read_text(path).encode(), ase_format)
    return Structure(atoms.cell[:], atoms.numbers.tolist(), atoms.get_scaled_positions(wrap=False))


def _final_moments(run: _Run, structure: Structure) -> Moments | None:
    path = run.moment_file("outcar")
    table = None if path is None else read_outcar(path, len(structure))
    if path is None or table is None:
        return None
    if table.counts:
        boundaries = set(accumulate(table.counts))
        changes = {i for i, (a, b) in enumerate(pairwise(structure), 1) if a.species != b.species}
        if not changes | {len(structure)} <= boundaries:
            raise FileFormatError(
                f"{path}, ions per type: {table.counts[:20]} does not fit {structure.formula}"
            )
    values, frame = table.values, table.frame
    if values.ndim == 2:
        if incar_path := run.nearest("incar"):
            incar = Incar(incar_path)
            incar.refuse_spiral()
            frame = incar.spin_frame() if frame is None else frame
        if frame is not None:
            values = values @ frame.T
    return Moments(values, f"{path.name} (final)")
