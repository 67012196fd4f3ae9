"""The formats that ASE or pymatgen read for us."""

from pmg_spinspg.io.base.contents import Contents
from pmg_spinspg.io.base.format import File, Format


def _read(file: File) -> Contents:
    from pmg_spinspg.io.foreign.libraries import foreign_contents

    return foreign_contents(file.path, file.data)


# It takes whatever no other format does.
FALLBACK = Format(_read, listed=r".*\.((ext)?xyz|traj|db|cell|gpw)|geometry\.in")
FORMATS = (FALLBACK,)
