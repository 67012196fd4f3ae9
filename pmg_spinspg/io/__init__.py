"""Magnetic structures from files.

Each reader returns a Structure whose `magmom` site property, in μB, holds floats or Cartesian
vectors. A file with no moments gives a structure without that property.
"""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Literal, cast

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.text import foreign_reader, read_text
from pmg_spinspg.io.reader import choose_moments, is_final, load

# pymatgen is imported on first use, so that the command can list its inputs at once.
if TYPE_CHECKING:
    from pymatgen.core import Structure

__all__ = ["read_magcif", "read_spincif", "read_structure", "read_vasp"]


def read_structure(
    path: str | os.PathLike[str],
    magmoms: Literal["final"] | None = None,
    *,
    block: str | int | None = None,
) -> "Structure":
    """Read a file in any supported format, or the folder of a calculation.

    Args:
        path: the file or folder. Its format is found from its content and its name.
        magmoms: "final" takes a calculation's resulting moments instead of its initial ones.
        block: one of a CIF's several structures, by the name of its data block or by index; or
            the number of an ABINIT dataset.
    """
    from pymatgen.core import Lattice, Structure

    structure = load(path, is_final(magmoms), block=block).structure
    if hasattr(structure, "to_structure"):
        return structure.to_structure()
    if isinstance(structure, Structure):
        return structure
    if structure.cell.rank < 3:
        raise FileFormatError(f"{path}: a Structure needs three cell vectors, and this has fewer")
    with foreign_reader(Path(path), "a Structure"):
        arrays = {"magmom": "initial_magmoms", "tags": "tags"}
        return Structure(
            Lattice(structure.cell[:], pbc=tuple(structure.pbc.tolist())),
            structure.get_chemical_symbols(),
            structure.get_scaled_positions(wrap=False),
            site_properties={
                key: structure.arrays[name].tolist()
                for key, name in arrays.items()
                if structure.has(name)
            },
        )


def read_magcif(path: str | os.PathLike[str], *, block: str | int | None = None) -> "Structure":
    """Read a magCIF file, whatever its name.

    `block` picks one of several structures, by the name of its data block or by index.
    """
    from pmg_spinspg.io.cif.reader import read_cif

    return read_cif(Path(path), read_text(Path(path)), block, "magcif").to_structure()


def read_spincif(path: str | os.PathLike[str], *, block: str | int | None = None) -> "Structure":
    """Read a spinCIF file, whatever its name. `block` is as in `read_magcif`."""
    from pmg_spinspg.io.cif.reader import read_cif

    return read_cif(Path(path), read_text(Path(path)), block, "spincif").to_structure()


def read_vasp(path: str | os.PathLike[str], magmoms: Literal["final"] | None = None) -> "Structure":
    """Read a VASP folder, or a POSCAR or CONTCAR with its neighbours.

    The moments are INCAR's, or OUTCAR's if `magmoms="final"`.
    """
    from pmg_spinspg.io.vasp.run import vasp_contents

    final = is_final(magmoms)
    loaded = choose_moments(Path(path), vasp_contents(Path(path), final), final)
    return cast("Structure", loaded.structure)
