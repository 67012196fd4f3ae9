"""From an international symbol, in any spin frame, to the generators of its group."""

import re
from fractions import Fraction
from functools import cache

import moyopy
import numpy as np

from pmg_spinspg.core.base.arrays import IDENTITY, INTEGER_IDENTITY, FloatArray, norms, with_parity
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.identify import angles_and_axes
from pmg_spinspg.groups.types.generators import Generator
from pmg_spinspg.groups.types.settings import standard_group
from pmg_spinspg.groups.types.symbols.slots import slot_texts, slots_of
from pmg_spinspg.groups.types.symbols.spin_frame import frame_about
from pmg_spinspg.groups.types.symbols.spin_parts import read_direction, read_spin_part

_MAX_LENGTH = 1000
_SPIN_ONLY = re.compile(
    r" (?:(?P<any>(?:∞|inf){2}m)|(?P<line>(?:∞|inf)(?:_\{[^{}]*\})?m)|m_\{(?P<normal>[^{}]*)\})\|1$"
)
_SHIFT = re.compile(r"(.+)\|\(((?:-?\d{1,7}(?:/[1-9]\d{0,6})?(?:,|(?=\)))){3})\)")
_AXES = [tuple(map(Fraction, row)) for row in INTEGER_IDENTITY.tolist()]


def read_symbol(symbol: str) -> tuple[str, list[Generator]]:
    """The kind of order, and generators whose spin rotations act on the moments' span."""
    if len(symbol) > _MAX_LENGTH:
        raise SpinSymmetryError("it is too long")
    text = re.sub(r" ?([,;|]) ?", r"\1", " ".join(symbol.replace("−", "-").split()))
    text = re.sub(r"(\|\d(?:_\d|_\{\d\})?/)(?! )", r"\1 ", text)
    spin_only = _SPIN_ONLY.search(text)
    head, colon, tail = text[: spin_only.start() if spin_only else None].partition(":")
    centring, *words = head.split() or [""]
    parts = [word.rpartition("|") for word in words]
    names = (centring, *(re.sub(r"_(\d)", r"_{\1}", spatial) for _, _, spatial in parts))
    if names not in _numbers():
        raise SpinSymmetryError(f"{' '.join(names)!r} is no space group in its standard setting")
    if bare := [spatial for spin, _, spatial in parts if not spin and spatial != "1"]:
        raise SpinSymmetryError(f"the slot {bare[0]} has no spin part, as in 1|{bare[0]}")
    group = standard_group(_numbers()[names])
    generators = [
        Generator(slot.rotation, slot.translation, read_spin_part(spin or "1"))
        for slot, (spin, _, _) in zip(slots_of(group), parts, strict=True)
    ]
    if colon and not tail.strip():
        raise SpinSymmetryError("no spin translations follow the colon")
    generators += _translations(tail.strip(), [*_AXES, *group.centrings])
    kind, span = _span(spin_only, np.array([generator.spin_rotation for generator in generators]))
    return kind, [g._replace(spin_rotation=span @ g.spin_rotation @ span.T) for g in generators]


@cache
def _numbers() -> dict[tuple[str, ...], int]:
    return {
        (moyopy.SpaceGroupType(n).hm_short[0], *(text for text, _ in slot_texts(n))): n
        for n in range(1, 231)
    }


def _translations(tail: str, lattice: list[tuple[Fraction, ...]]) -> list[Generator]:
    spins, shifts = ["1"] * len(lattice), list(lattice)
    if tail.startswith("(") and tail.endswith(")"):
        spins = re.split(r"[,;](?![^{}]*\})", tail[1:-1])
        if len(spins) != len(lattice):
            raise SpinSymmetryError(
                f"its lattice needs {len(lattice)} spin parts in brackets, not {len(spins)}"
            )
    else:
        for word in tail.split():
            if not (match := _SHIFT.fullmatch(word)) or match[2].endswith(","):
                raise SpinSymmetryError(f"{word!r} is no spin translation, such as -1|(0,0,1/2)")
            spins.append(match[1])
            shifts.append(tuple(map(Fraction, match[2].split(","))))
    return [
        Generator(INTEGER_IDENTITY, shift, read_spin_part(spin))
        for shift, spin in zip(shifts, spins, strict=True)
    ]


def _span(spin_only: re.Match[str] | None, spins: FloatArray) -> tuple[str, FloatArray]:
    """The kind of order, and orthonormal rows that span its moments."""
    if spin_only is None:
        return "noncoplanar", IDENTITY
    if spin_only["normal"] is None:
        if np.abs(spins - spins[:, :1, :1] * IDENTITY).max() > 1e-9:
            raise SpinSymmetryError("the spin parts of a collinear group must be 1 or -1")
        if spin_only["any"] and spins.min() < 0:
            raise SpinSymmetryError("the spin parts of a nonmagnetic group must be 1")
        return "nonmagnetic" if spin_only["any"] else "collinear", IDENTITY[2:]
    # Any rotation but a half turn fixes the plane, which FindSpinGroup may state in another frame.
    skews = angles_and_axes(with_parity(spins, 1))[1]
    sines = norms(skews)
    is_fixed = sines.max() > 1e-9
    normal = (
        skews[sines.argmax()] / sines.max() if is_fixed else read_direction(spin_only["normal"])
    )
    if (1 - np.abs(spins @ normal @ normal)).max() > 1e-12:
        raise SpinSymmetryError(
            f"its spin rotations do not keep the spins' plane, normal to {spin_only['normal']}"
        )
    return "coplanar", frame_about(normal)[:2]
