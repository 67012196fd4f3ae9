"""How a tensor is described: its indices, time parity and index symmetry."""

import re
from dataclasses import dataclass

from pmg_spinspg.errors import SizeLimitError, SpinSymmetryError

MAX_RANK = 6
INDEX_KINDS = {"p": "polar", "a": "axial", "s": "spin", "k": "transport"}


@dataclass(frozen=True)
class TensorPart:
    """A tensor of one time parity that equals each ``sign * transpose(axes)`` of itself."""

    time_odd: bool
    exchanges: tuple[tuple[int, tuple[int, ...]], ...]


@dataclass(frozen=True)
class TensorKind:
    name: str
    meaning: str
    indices: str
    parts: tuple[TensorPart, ...]  # the tensor is their sum
    # What stands for them where the spin along one axis is conserved, if that says more.
    conserved_parts: tuple[TensorPart, ...] | None = None


_EVEN, _ODD = TensorPart(False, ()), TensorPart(True, ())
_OHMIC = TensorPart(False, ((1, (1, 0)),))
_HALL = TensorPart(True, ((-1, (1, 0)),))
# A conserved spin's current is the difference of two channels' currents, so Onsager's relations
# hold for it too. They make the time-odd part symmetric, and the spin group forbids the rest.
_TWO_CHANNELS = TensorPart(True, ((1, (0, 2, 1)),))
_SPIN_CURRENT = "current along j of spin i = σ_ijk E_k"

NAMED = {
    kind.name: kind
    for kind in (
        # Onsager's relations make the symmetric part time-even and the rest time-odd.
        TensorKind("conductivity", "J_i = σ_ij E_j, with its Hall part", "kk", (_OHMIC, _HALL)),
        TensorKind("anomalous_hall", "J_i = σ_ij E_j, antisymmetric, time-odd", "kk", (_HALL,)),
        TensorKind("spin_hall_even", f"{_SPIN_CURRENT}, time-even", "skk", (_EVEN,)),
        TensorKind("spin_hall_odd", f"{_SPIN_CURRENT}, time-odd", "skk", (_ODD,), (_TWO_CHANNELS,)),
        TensorKind("edelstein", "S_i = χ_ij E_j, time-even", "sk", (_EVEN,)),
        TensorKind("magnetoelectric", "P_i = α_ij H_j, time-odd", "ps", (_ODD,)),
        TensorKind(
            "piezomagnetic",
            "M_i = Λ_ijk stress_jk, time-odd",
            "spp",
            (TensorPart(True, ((1, (0, 2, 1)),)),),
        ),
    )
}


def tensor_kind(tensor: str, time_odd: bool | None, symmetry: str | None) -> TensorKind:
    """Check what the caller asked for: a name alone, or index letters and a time parity."""
    if isinstance(tensor, str) and tensor in NAMED:
        if time_odd is not None or symmetry is not None:
            raise SpinSymmetryError(
                f"{tensor!r} has its own time parity and index symmetry; to choose them, "
                f"give its indices {NAMED[tensor].indices!r} instead"
            )
        return NAMED[tensor]
    if not isinstance(tensor, str) or not set(tensor) <= set(INDEX_KINDS):
        letters = ", ".join(f"{letter} ({kind})" for letter, kind in INDEX_KINDS.items())
        raise SpinSymmetryError(
            f"unknown tensor {tensor!r}: give one of {', '.join(NAMED)}, "
            f"or one letter for each index: {letters}"
        )
    if len(tensor) > MAX_RANK:
        raise SizeLimitError(f"the tensor has {len(tensor)} indices; the limit is {MAX_RANK}")
    if not isinstance(time_odd, bool):
        raise SpinSymmetryError(
            f"the tensor {tensor!r} needs time_odd=True or time_odd=False, not {time_odd!r}"
        )
    exchanges = () if symmetry is None else _exchanges(symmetry, tensor)
    words = [
        f"indices ({', '.join(INDEX_KINDS[letter] for letter in tensor)})",
        "time-odd" if time_odd else "time-even",
        *([symmetry] if symmetry else []),
    ]
    return TensorKind(tensor, ", ".join(words), tensor, (TensorPart(time_odd, exchanges),))


def _exchanges(symmetry: str, indices: str) -> tuple[tuple[int, tuple[int, ...]], ...]:
    """Read ``ijk=ikj`` or ``ij=-ji``; a chain may have any number of terms."""
    if not isinstance(symmetry, str) or not re.fullmatch(
        r"[a-z]+(=-?[a-z]+)+", symmetry.replace(" ", "")
    ):
        raise SpinSymmetryError(f'symmetry must look like "ijk=ikj" or "ij=-ji", not {symmetry!r}')
    first, *others = symmetry.replace(" ", "").split("=")
    if not len(first) == len(set(first)) == len(indices):
        raise SpinSymmetryError(
            f"symmetry {symmetry!r} must start with {len(indices)} different letters, "
            f"one for each index of {indices!r}"
        )
    exchanges = []
    for term in others:
        letters = term.removeprefix("-")
        if sorted(letters) != sorted(first):
            raise SpinSymmetryError(f"in symmetry {symmetry!r}, {letters} is no order of {first}")
        axes = tuple(first.index(letter) for letter in letters)
        if "".join(indices[axis] for axis in axes) != indices:
            raise SpinSymmetryError(
                f"symmetry {symmetry!r} exchanges indices of different kinds in {indices!r}"
            )
        exchanges.append((-1 if term.startswith("-") else 1, axes))
    return tuple(exchanges)
