"""CIF, magCIF and spinCIF."""

from pmg_spinspg.io.base.contents import Contents, Moments
from pmg_spinspg.io.base.format import File, Format

_NAMES = r".*\.(m|mag|s|spin)?cif"


def _read(file: File) -> Contents:
    from pmg_spinspg.io.cif.reader import read_cif

    sites = read_cif(file.path, file.text, file.block)
    if sites.moments is None:
        return Contents(sites, final_advice=", nor any others", moment_source="none")
    moments = Moments(sites.moments, file.path.name)
    return Contents(sites, final=lambda: moments, moment_source=moments.source)


FORMATS = (
    Format(
        _read,
        names=_NAMES,
        sign=r"(?i)^[ \t]*+_(atom_site[._]fract_x|cell[._]length_a)\b",
        listed=_NAMES,
        listed_in_runs=r".*\.(m|mag|s|spin)cif",
        has_blocks=True,
    ),
)
