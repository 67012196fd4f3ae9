"""From the text of a CIF, magCIF or spinCIF to every site of its cell."""

from pathlib import Path

from pmg_spinspg.adapters.site_list import SiteList
from pmg_spinspg.io.cif.blocks import choose_block
from pmg_spinspg.io.cif.magcif import magcif_sites
from pmg_spinspg.io.cif.spincif import is_spincif, spincif_sites


def read_cif(
    path: Path, text: str, block: str | int | None = None, dialect: str | None = None
) -> SiteList:
    """`dialect` is "magcif" or "spincif"; None tells them apart by their tags."""
    chosen = choose_block(path, text, block)
    has_spin_tags = is_spincif(chosen) if dialect is None else dialect == "spincif"
    return spincif_sites(chosen) if has_spin_tags else magcif_sites(chosen)
