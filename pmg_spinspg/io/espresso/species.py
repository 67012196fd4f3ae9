"""What a species' label stands for in pw.x."""

import re
from pathlib import Path

from pmg_spinspg.errors import FileFormatError
from pmg_spinspg.io.base.calculation import Settings
from pmg_spinspg.io.base.elements import Occupant, occupant_named
from pmg_spinspg.io.base.text import excerpt, warn

# The settings of each species by its label, as in `calculation.Settings`.
Species = dict[str, dict[str, float | str]]

MAX_SPECIES = 1000


def element_of(path: Path, label: str, pseudopotential: str) -> Occupant:
    """pw.x goes by the pseudopotential, so its name settles whether `Nd` is N with spin down."""
    element, is_exact = occupant_named(label)
    named, is_named = occupant_named(pseudopotential)
    words = re.findall("[a-z]+", pseudopotential.lower())
    if element is not None and is_exact and element.symbol.lower() in words:
        return element
    if named is not None and is_named and named.symbol != "X":
        # A letter after the symbol may stand for up or down; any other makes another element.
        if re.match(f"{named.symbol}(?:[ud]|(?![a-z]))", label, re.IGNORECASE) or not is_exact:
            return named
        # In `sc.upf` or `b.upf`, the letters are more likely a variant of the label's element.
        if element is not None and pseudopotential.startswith(named.symbol):
            warn(
                f"{path}: {excerpt(label)} has the pseudopotential of {named}, and is read as that"
            )
            return named
    if element is None:
        raise FileFormatError(f"{path}: the species {excerpt(label)} names no element")
    if not is_exact:
        warn(f"{path}: read {excerpt(label)} as {element.symbol}")
    return element


def add_hubbard(species: Species, parameter: str, manifold: str, value: float | str) -> bool:
    """Note a parameter of a manifold such as `Fe1-3d`. False if no species has that label."""
    parts = re.fullmatch(r"(.*?)((?>-[1-7][spdf])++)", manifold.lower())
    labels = [label for label in species if parts and label.lower() == parts[1]]
    if parts and labels:
        species[labels[0]][f"Hubbard {parameter.upper()}{parts[2]}"] = value
    return bool(labels)


def site_settings(
    species: Species, labels: list[str], on_site: dict[int, dict[str, float]]
) -> list[Settings]:
    """`on_site` holds the Hubbard V of an atom with itself, by its number from 1."""
    return [
        {**species[label], **on_site[site]} if site in on_site else species[label]
        for site, label in enumerate(labels, 1)
    ]
