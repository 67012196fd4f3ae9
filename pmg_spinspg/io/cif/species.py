"""Which element a CIF's type symbol or label stands for."""

import re
from functools import lru_cache

from pmg_spinspg.adapters.formula import ELEMENTS, SUPERHEAVY

# An isotope's mass number may come first.
_LETTERS = re.compile(r"\s*(?:[0-9]{1,3}(?=[A-Z][a-z]?(?![A-Za-z])))?([A-Za-z]{0,12})")
# FullProf's form factors: M or J, the element, and its charge.
_FORM_FACTOR = re.compile(r"[MJ]([A-Z][A-Za-z]?)[0-9]?|[mj]([a-z]{1,2})[0-9]")
_QUALIFIER = re.compile(r"|[a-z]|val|sds|oct|tet|up|dn|down", re.I)
_WORDS = {"Va", "Vac", "Wat", "Dum", "Du"}


@lru_cache(maxsize=1024)
def symbol_in(name: str, is_label: bool) -> tuple[str | None, bool]:
    """The element in `Fe3+`, `FE2`, `FeA` or `MFE3`, and whether it is beyond doubt.

    Other letters give a placeholder of their own, and a name with no letters gives None.
    """
    match = _LETTERS.match(name)
    if not match or not (letters := match[1]):
        return None, False
    word = letters.capitalize()
    # NH4 and OG1 are not superheavy elements, and the label T1 is a tetrahedral site.
    if word == "X" or _is_common(word) or (letters in ELEMENTS and not is_label):
        # A type such as Fe/Ni or H2O names more than its first element.
        return word, is_label or not re.search("[A-Z]", name[match.end() :])
    starts = [word[:length] for length in (2, 1) if _is_common(word[:length])]
    if (factor := _FORM_FACTOR.fullmatch(name)) and not (is_label and starts):
        symbol = (factor[1] or factor[2]).capitalize()
        if _is_common(symbol) and symbol != "D":
            return symbol, not is_label
    for symbol in () if word in _WORDS else starts:
        rest = letters[len(symbol) :]
        is_camel_case = letters.startswith(symbol) and len(symbol) == 2 and rest[0].isupper()
        if is_camel_case or _QUALIFIER.fullmatch(rest):
            return symbol, is_label
    # A single X would make xenon of a name that starts with E.
    return "Xx" + word.lower(), False


def _is_common(symbol: str) -> bool:
    return symbol in ELEMENTS and symbol not in SUPERHEAVY and symbol != "T"
