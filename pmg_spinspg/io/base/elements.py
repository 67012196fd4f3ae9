"""Elements from the names that files give to atoms."""

import re
from functools import lru_cache

from pymatgen.core import DummySpecies, Element, Species

Occupant = Element | Species

# These start with the symbol of an element that they do not mean.
_WORDS = {"Du", "Dum", "Dummy", "Ghost", "Hole", "Vac", "Vacancy", "Void", "Wat"}
_LETTERS = re.compile(r"\s*([A-Za-z]{0,12})")


def occupant_named(name: str) -> tuple[Occupant | None, bool]:
    """The element in `Fe3+`, `FE2` or `Fe_pv`, and whether the leading letters are just that.

    A charge in the name is dropped. Letters that start with no element give a placeholder of
    their own; a name with no letters gives None.
    """
    match = _LETTERS.match(name)
    return _occupant(match[1].capitalize()) if match and match[1] else (None, False)


@lru_cache(maxsize=1024)
def _occupant(letters: str) -> tuple[Occupant, bool]:
    if letters == "X":
        return DummySpecies("X"), True
    for symbol in () if letters in _WORDS else (letters[:2], letters[:1]):
        if Element.is_valid_symbol(symbol):
            return Element(symbol), symbol == letters
    # A single X would make xenon of a name that starts with E.
    return DummySpecies("Xx" + letters), False
