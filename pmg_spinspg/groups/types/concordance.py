"""The published index of each key, as `benchmarks/make_concordance.py` writes it.

Which number a type bears is a fact of the list of Chen et al., Phys. Rev. X 14, 031038 (2024).
The archive has a member for each family group, whose first line runs together the short digests
of its types' keys. Each further line has one type's index, after the family group's number.
"""

import io
import re
from functools import cache
from pathlib import Path
from zipfile import ZipFile

TABLE = "Chen et al., Phys. Rev. X 14, 031038 (2024), as numbered in FindSpinGroup 0.16.5"
MAX_K_INDEX = 8
ARCHIVE = Path(__file__).with_name("concordance.zip")
_DIGITS = 8


def short_digest(key: str) -> str:
    """Enough of a key to tell the listed types of one family group apart."""
    return key.rpartition("-")[2][:_DIGITS]


def index_of(family_number: int, key: str) -> str:
    """The index of a magnetic type with at most MAX_K_INDEX spin translations."""
    return f"{family_number}.{_listed(family_number)[short_digest(key)]}"


def digests_of(family_number: int, rest: str) -> list[str]:
    """The short digests of the indices that end in `rest`. A bare P stands for P1 to P3 too."""
    endings = ("", "1", "2", "3") if rest.endswith("P") else ("",)
    wanted = {rest + ending for ending in endings}
    return [digest for digest, listed in _listed(family_number).items() if listed in wanted]


@cache
def _listed(family_number: int) -> dict[str, str]:
    digests, *rests = _archive().read(str(family_number)).decode().split()
    return dict(zip(re.findall("." * _DIGITS, digests), rests, strict=True))


@cache
def _archive() -> ZipFile:
    # In memory, so that forked workers share no file position.
    return ZipFile(io.BytesIO(ARCHIVE.read_bytes()))
