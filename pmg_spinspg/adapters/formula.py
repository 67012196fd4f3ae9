"""The reduced formula as pymatgen spells it, without the time that importing pymatgen takes."""

import math
from collections.abc import Mapping
from functools import lru_cache

# Pauling's electronegativities. An element that has none sorts last.
_SCALE = """
    H 2.2 He inf Li 0.98 Be 1.57 B 2.04 C 2.55 N 3.04 O 3.44 F 3.98 Ne inf Na 0.93 Mg 1.31
    Al 1.61 Si 1.9 P 2.19 S 2.58 Cl 3.16 Ar inf K 0.82 Ca 1 Sc 1.36 Ti 1.54 V 1.63 Cr 1.66
    Mn 1.55 Fe 1.83 Co 1.88 Ni 1.91 Cu 1.9 Zn 1.65 Ga 1.81 Ge 2.01 As 2.18 Se 2.55 Br 2.96 Kr 3
    Rb 0.82 Sr 0.95 Y 1.22 Zr 1.33 Nb 1.6 Mo 2.16 Tc 1.9 Ru 2.2 Rh 2.28 Pd 2.2 Ag 1.93 Cd 1.69
    In 1.78 Sn 1.96 Sb 2.05 Te 2.1 I 2.66 Xe 2.6 Cs 0.79 Ba 0.89 La 1.1 Ce 1.12 Pr 1.13 Nd 1.14
    Pm 1.13 Sm 1.17 Eu 1.2 Gd 1.2 Tb 1.1 Dy 1.22 Ho 1.23 Er 1.24 Tm 1.25 Yb 1.1 Lu 1.27 Hf 1.3
    Ta 1.5 W 2.36 Re 1.9 Os 2.2 Ir 2.2 Pt 2.28 Au 2.54 Hg 2 Tl 1.62 Pb 2.33 Bi 2.02 Po 2 At 2.2
    Rn 2.2 Fr 0.7 Ra 0.9 Ac 1.1 Th 1.3 Pa 1.5 U 1.38 Np 1.36 Pu 1.28 Am 1.3 Cm 1.3 Bk 1.3 Cf 1.3
    Es 1.3 Fm 1.3 Md 1.3 No 1.3 Lr 1.3
""".split()  # noqa: SIM905
SUPERHEAVY = frozenset("Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc Lv Ts Og".split())  # noqa: SIM905
ELEMENTS = (
    dict(zip(_SCALE[::2], map(float, _SCALE[1::2]), strict=True))
    | dict.fromkeys(SUPERHEAVY, math.inf)
    | {"D": 2.2, "T": 2.2}
)
_DOUBLED = {"H", "N", "O", "F", "Cl", "HO", "LiO", "NaO", "KO", "RbO", "CsO"}
# The last two elements are bracketed as one anion if their electronegativities are this close.
_POLYANION_GAP = 1.65


def reduced_formula(amounts: Mapping[str, float]) -> str:
    """Such as `Fe2(SO4)3`, from the amount of each element or placeholder."""
    return _reduced_formula(tuple(amounts.items()))


@lru_cache(maxsize=1024)
def _reduced_formula(amounts: tuple[tuple[str, float], ...]) -> str:
    totals: dict[str, float] = {}
    for name, amount in amounts:
        symbol = "H" if name in ("D", "T") else name
        totals[symbol] = totals.get(symbol, 0.0) + amount
    terms = sorted(
        ((symbol, amount) for symbol, amount in totals.items() if amount >= 1e-8),
        key=lambda term: (ELEMENTS.get(term[0], 0.0), term[0]),
    )
    if any(abs(amount - round(amount)) >= 1e-8 for _, amount in terms):
        return "".join(symbol + f"{amount:.8f}".rstrip("0").rstrip(".") for symbol, amount in terms)
    counts, _ = _lowest_terms([(symbol, round(amount)) for symbol, amount in terms])
    if len(counts) > 2:
        anion, repeats = _lowest_terms(counts[-2:])
        centre, ligand = (ELEMENTS.get(symbol, 0.0) for symbol, _ in anion)
        if repeats > 1 and ligand - centre < _POLYANION_GAP:
            return f"{_text(counts[:-2])}({_text(anion)}){repeats}"
    text = _text(counts)
    return _text([(symbol, 2) for symbol, _ in counts]) if text in _DOUBLED else text


def _lowest_terms(counts: list[tuple[str, int]]) -> tuple[list[tuple[str, int]], int]:
    divisor = math.gcd(*(count for _, count in counts))
    return [(symbol, count // divisor) for symbol, count in counts], divisor


def _text(counts: list[tuple[str, int]]) -> str:
    return "".join(symbol + (str(count) if count > 1 else "") for symbol, count in counts)
