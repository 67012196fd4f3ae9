"""The formats that ASE or pymatgen read for us."""

from pmg_spinspg.io.base.format import Format, lazy_reader

# It takes whatever no other format does.
FALLBACK = Format(
    lazy_reader("foreign.libraries", "foreign_contents"),
    listed=r".*\.((ext)?xyz|traj|db|cell|gpw)|geometry\.in",
)
FORMATS = (FALLBACK,)
