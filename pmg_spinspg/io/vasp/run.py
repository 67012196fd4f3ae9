"""A VASP run: which file gives the cell, and which gives the moments."""

import os
import re
from dataclasses import replace
from functools import cached_property
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.calculation import Settings
from pmg_spinspg.io.base.contents import Contents, Moments
from pmg_spinspg.io.base.format import File, bare_name
from pmg_spinspg.io.base.text import iter_chunks, read_text, warn
from pmg_spinspg.io.discover import files_by_name
from pmg_spinspg.io.vasp import OUTPUT_SIGNS, run_suffix
from pmg_spinspg.io.vasp.incar import SPECIES_TAGS, Incar
from pmg_spinspg.io.vasp.ions import Ions, potential_in
from pmg_spinspg.io.vasp.outcar import Outcar
from pmg_spinspg.io.vasp.poscar import Poscar, potcar_titles
from pmg_spinspg.io.vasp.vasprun import read_vasprun

_KIND = re.compile(r"poscar|contcar|incar|outcar|vasprun\.xml")
# In Å. OUTCAR has five decimals, and a relaxation's CONTCAR may be one small step ahead of it.
_SAME_GEOMETRY = 1e-4
_NEXT_STEP = 0.01


class _Files:
    """The files that go with one named file: `INCAR.relax1.gz` with `POSCAR.relax1.gz`."""

    def __init__(self, path: Path, final: bool) -> None:
        self.path = path
        if os.path.isdir(path):
            self.files = files_by_name(path)
            self.kind, self.prefix, self.suffix = "", "", run_suffix(self.files, final) or ""
            return
        # This also shows that the named file is readable, where only its neighbours are needed.
        file = File(path)
        signed = [kind for kind, sign in OUTPUT_SIGNS.items() if file.find(sign) is not None]
        self.files = files_by_name(path.parent)
        name = bare_name(path)
        if (match := _KIND.search(name)) and signed in ([], [match[0]]):
            self.prefix, self.kind, self.suffix = name.removesuffix(".vasp").partition(match[0])
        else:
            self.kind = signed[0] if signed else "poscar"
            self.prefix, self.suffix = f"{path.stem.lower()}.", ""
        self.files[self.prefix + self.kind + self.suffix] = path

    def matching(self, kind: str) -> Path | None:
        return self.files.get(f"{self.prefix}{kind}{self.suffix}")

    def nearest(self, kind: str) -> Path | None:
        return self.matching(kind) or self.files.get(kind)

    def with_moments(self, kind: str) -> Path | None:
        found = self.nearest(kind)
        if found is not None and self.matching(kind) is None:
            warn(f"{self.path}: the moments are taken from {found.name}, whose name does not match")
        return found

    def with_positions(self, final: bool) -> tuple[str, Path]:
        if self.kind not in ("", "incar"):
            return self.kind, self.path
        kinds = ["contcar", "poscar"] if final else ["poscar", "contcar"]
        found = [
            (kind, path)
            for kind in (*kinds, "vasprun.xml", "outcar")
            if (path := self.nearest(kind))
        ]
        if not found:
            raise FileFormatError(f"{self.path}: there is no POSCAR or CONTCAR in this folder")
        if found[0][0] == "contcar" and len(found) > 1 and _is_empty(found[0][1]):
            warn(f"{found[0][1]}: is empty, so it is passed over")
            del found[0]
        return found[0]


def _is_empty(path: Path) -> bool:
    return not next(iter_chunks(path, 2**62), b"").strip()


class _Run:
    def __init__(self, path: Path, final: bool) -> None:
        self.files, self.is_final = _Files(path, final), final
        self.poscar: Poscar | None = None
        self.vasprun: tuple[Path, str] | None = None
        self.kind, source = self.files.with_positions(final)
        if self.kind == "outcar" and self.outcar:
            if (ions := self.outcar.ions()) is not None:
                self.ions = ions
                return
            if not (beside := self.files.nearest("contcar") or self.files.nearest("poscar")):
                raise FileFormatError(
                    f"{source}: this OUTCAR lacks its cell, its positions or its POTCAR titles"
                )
            source = beside
        if self.kind == "vasprun.xml":
            self.ions, settings = read_vasprun(source)
            self.vasprun = source, settings
        else:
            self.poscar = Poscar(source, read_text(source), self.files.nearest("potcar"))
            self.ions = self.poscar.ions
        if final and self.outcar and self.outcar.has_moments:
            self.ions = self._reconciled(self.outcar)

    @cached_property
    def outcar(self) -> Outcar | None:
        # Unless its moments were asked for, another run's OUTCAR is of no interest.
        path = self.files.with_moments("outcar") if self.is_final else self.files.matching("outcar")
        return None if path is None else Outcar(path)

    def _reconciled(self, outcar: Outcar) -> Ions:
        """The ions for which the final moments were found."""
        ours = self.ions
        elements = ours.per_site(ours.elements)
        changes = {i for i, (a, b) in enumerate(pairwise(elements), 1) if a != b} | {len(elements)}
        counts = outcar.counts
        if counts and (sum(counts) != len(elements) or not changes <= set(accumulate(counts))):
            formula = ours.structure([]).formula
            raise FileFormatError(
                f"{outcar.path}, ions per type: {counts[:20]} does not fit {formula} "
                f"in {ours.path.name}"
            )
        if (theirs := outcar.ions(like=ours)) is None:
            return ours
        distance = ours.distance_to(theirs)
        if theirs.per_site(theirs.elements) != elements and ours.elements[0].symbol != "X1":
            raise FileFormatError(
                f"{ours.path}: names other elements than the POTCARs in {outcar.path.name}; to "
                "read that alone, give its path"
            )
        # A POSCAR that the caller did not name is only where a relaxation started.
        if distance > _NEXT_STEP and (self.files.kind or self.kind != "poscar"):
            warn(
                f"{ours.path}: is up to {distance:.2g} Å from the geometry for which "
                f"{outcar.path.name} has its moments, so that geometry is read"
            )
        if distance > _SAME_GEOMETRY:
            return theirs
        return replace(theirs, lattice=ours.lattice, positions=ours.positions)

    def settings(self) -> list[Settings]:
        """What tells apart the groups of ions, if an element has several."""
        ions, count = self.ions, len(self.ions.counts)
        if len(set(ions.elements)) == count:
            return []
        potentials = ions.potentials
        if not potentials and (potcar := self.files.nearest("potcar")):
            potentials = [potential_in(potcar, title)[1] for title in potcar_titles(potcar)]
        settings: list[dict[str, float | str]] = [{} for _ in range(count)]
        if self.vasprun:
            settings = Incar(*self.vasprun, None, SPECIES_TAGS).species_settings(count)
        elif self.poscar is None or ions is not self.poscar.ions:
            settings = self.outcar.species_settings(count) if self.outcar else settings
        elif incar := self.files.nearest("incar"):
            settings = Incar(incar, tags=SPECIES_TAGS).species_settings(count)
        if len(potentials) == len(settings):
            return [own | {"POTCAR": name} for own, name in zip(settings, potentials, strict=True)]
        return list(settings)

    def initial(self) -> Moments | None:
        if self.files.kind == "outcar":
            return None
        if self.vasprun and (own := self._magmom(Incar(*self.vasprun, None))):
            return own
        values = self.poscar.moments() if self.poscar else None
        own = None if values is None else Moments(values, f"{self.ions.path.name} (initial)")
        path = self.files.matching("incar") if own else self.files.with_moments("incar")
        if path and (given := self._magmom(Incar(path), path == self.files.matching("incar"))):
            if own and not np.allclose(_vectors(own.values), _vectors(given.values), atol=1e-3):
                warn(f"{self.ions.path}: has moments of its own, but those of {path.name} are read")
            return given
        if not (own or path or self.vasprun) and (xml := self.files.matching("vasprun.xml")):
            ions, settings = read_vasprun(xml)
            if ions.per_site(ions.elements) == self.ions.per_site(self.ions.elements):
                return self._magmom(Incar(xml, settings, None))
        return own

    def _magmom(self, incar: Incar, is_same_run: bool = True) -> Moments | None:
        values = incar.moments(len(self.ions.positions), may_spare=is_same_run)
        return None if values is None else Moments(values, f"{incar.path.name} (initial)")

    def final(self) -> Moments | None:
        if self.outcar is None or not self.outcar.has_moments:
            return None
        values, frame = self.outcar.moments(len(self.ions.positions))
        if values.ndim == 2:
            if path := self.files.nearest("incar"):
                incar = Incar(path)
                incar.refuse_spiral()
                frame = incar.spin_frame() if frame is None else frame
            if frame is not None:
                values = values @ frame.T
        return Moments(values, f"{self.outcar.path.name} (final)")


def _vectors(moments: np.ndarray) -> np.ndarray:
    return moments if moments.ndim == 2 else np.outer(moments, [0, 0, 1])


def vasp_contents(path: Path, final: bool) -> Contents:
    """`path` is a folder, or a POSCAR, CONTCAR, INCAR, OUTCAR or vasprun.xml in one."""
    run = _Run(path, final)
    structure = run.ions.structure(run.settings())
    advice = ": VASP writes them to OUTCAR only in a spin-polarized run with LORBIT = 11"
    if not run.files.nearest("outcar"):
        advice = ": there is no OUTCAR, to which VASP writes them if LORBIT = 11"
    return Contents(structure, run.initial, run.final, advice, "tags" in structure.site_properties)
