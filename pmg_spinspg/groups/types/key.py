"""The key of a type: the least form of its representation's character, over all settings.

docs/method.md has the method. Keys are stored by users, so nothing here may change their value.
"""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmg_spinspg.core.base.arrays import (
    IDENTITY,
    INTEGER_IDENTITY,
    FloatArray,
    IntArray,
    inverse_3x3,
    rounded,
)
from pmg_spinspg.core.base.lattice import Rows, hermite_normal_form
from pmg_spinspg.groups.types.normalizer import normalizer
from pmg_spinspg.groups.types.representations import Representation
from pmg_spinspg.groups.types.settings import Changes, StandardGroup

# An operation's 12th power is a lattice vector, so phases are multiples of 1/(12 M) of a turn.
PHASE_STEPS = 12
_KIND_LETTERS = {1: "L", 2: "P", 3: "N"}
_HALVES = np.array([1.0, 2.0, 4.0])


@dataclass(frozen=True, eq=False)
class BlochForm:
    """A representation in the basis of waves, where every lattice vector is diagonal."""

    waves: np.ndarray  # (d, d): complex columns in the real basis
    wavevectors: IntArray  # (d, 3): k times the denominator, for each wave
    denominator: int  # M, the least that serves
    on_cosets: np.ndarray  # (n, d, d), complex

    def changed(self, changes: Changes) -> BlochForm:
        """The same representation in the first of the new settings."""
        size, on_cosets = self.denominator, self._blocks(changes.cosets[0], changes.carries[0])
        if size == 1:
            return BlochForm(self.waves, self.wavevectors, size, on_cosets)
        wavevectors = self.wavevectors @ (changes.linear[0] % size) % size
        return BlochForm(self.waves, wavevectors, size, on_cosets)

    def mirrored(self) -> BlochForm:
        """The representation of the group with every position inverted."""
        opposite = -self.wavevectors % self.denominator
        return BlochForm(self.waves, opposite, self.denominator, self.on_cosets)

    def matrices(self, cosets: IntArray, vectors: IntArray) -> FloatArray:
        """The real matrices of these coset representatives, each followed by a lattice vector."""
        blocks = self._blocks(cosets, vectors)
        return (blocks if len(self.waves) == 1 else self.waves @ blocks @ self.waves.conj().T).real

    def _blocks(self, cosets: IntArray, vectors: IntArray) -> np.ndarray:
        size, blocks = self.denominator, self.on_cosets[cosets]
        if size == 1:
            return blocks
        steps = (vectors % size @ self.wavevectors.T % size)[:, :, None]
        return blocks * (1 - 2 * steps if size == 2 else np.exp(2j * np.pi / size * steps))

    @property
    def k_index(self) -> int:
        if len(self.waves) == 1 or self.denominator == 1:
            return self.denominator
        return self.denominator**3 // math.prod(row[i] for i, row in enumerate(self._spanned))

    @cached_property
    def _spanned(self) -> Rows:
        """A basis of the lattice that the k span with the reciprocal one, times the denominator."""
        reciprocal = self.denominator * INTEGER_IDENTITY
        return hermite_normal_form(self.wavevectors.tolist() + reciprocal.tolist())

    @cached_property
    def kernel(self) -> IntArray:
        """A right-handed basis, as rows, of the lattice vectors that turn no spin."""
        dual = self.denominator * inverse_3x3(list(map(list, self._spanned))).T
        return np.array(hermite_normal_form(rounded(dual).tolist()))

    @cached_property
    def character(self) -> Character:
        size, listed = self.denominator, list(map(tuple, self.wavevectors.tolist()))
        distinct = sorted(set(listed))
        members = np.array([[own == other for other in listed] for own in distinct], dtype=float)
        traces = members @ self.on_cosets.diagonal(axis1=1, axis2=2).T
        phases = rounded(np.angle(traces) * (PHASE_STEPS * size / (2 * np.pi)))
        return Character(np.array(distinct), size, rounded(np.abs(traces) ** 2), phases)


def bloch_form(representation: Representation, period: int) -> BlochForm:
    """`period` is any multiple of the lattice matrices' orders."""
    on_lattice, size = representation.on_lattice, representation.dimension
    if period == 1:
        at_gamma = np.zeros((size, 3), dtype=np.int64)
        return BlochForm(IDENTITY[:size, :size], at_gamma, 1, representation.on_cosets)
    if size == 1:
        halves = (on_lattice.reshape(1, 3) < 0).astype(np.int64)
        return BlochForm(IDENTITY[:1, :1], halves, 1 + int(halves.any()), representation.on_cosets)
    skew = on_lattice - on_lattice.swapaxes(1, 2)
    sizes = np.abs(skew).max(axis=(1, 2))
    if sizes.max() > 1e-7:
        # Commuting matrices in three dimensions all turn about one axis.
        waves = np.linalg.eigh(1j * skew[sizes.argmax()])[1]
    else:
        waves = np.linalg.eigh(on_lattice.T @ _HALVES)[1]
    turns = np.angle((waves.conj() * (on_lattice @ waves)).sum(axis=1)).T / (2 * np.pi)
    wavevectors = rounded(turns * period) % period
    common = math.gcd(period, *wavevectors.ravel().tolist())
    on_cosets = waves.conj().T @ representation.on_cosets @ waves
    return BlochForm(waves, wavevectors // common, period // common, on_cosets)


@dataclass(frozen=True, eq=False)
class Character:
    """For each distinct k, the trace of each coset representative on its waves, in integers."""

    wavevectors: IntArray  # (k-points, 3)
    denominator: int
    weights: IntArray  # (k-points, cosets): the squared modulus, which is a whole number
    phases: IntArray  # likewise, in steps of 1/(12 M) of a turn

    def places(self, changes: Changes) -> IntArray:
        """(changes, k-points): each k in each new setting, as one integer."""
        size = self.denominator
        return self.wavevectors @ (changes.linear % size) % size @ np.array([size**2, size, 1])

    def codes(self, changes: Changes) -> IntArray:
        """For each new setting, a row of integers that states the whole character in it."""
        size, places = self.denominator, self.places(changes)
        gains = self.wavevectors @ (changes.carries % size).swapaxes(1, 2)
        weights = self.weights[:, changes.cosets].swapaxes(0, 1)
        phases = self.phases[:, changes.cosets].swapaxes(0, 1) + PHASE_STEPS * gains
        traces = weights * (PHASE_STEPS * size) + phases % (PHASE_STEPS * size) * (weights > 0)
        if len(self.wavevectors) > 1:
            in_order = np.arange(len(places))[:, None], places.argsort(axis=1)
            places, traces = places[in_order], traces[in_order]
        return np.concatenate([places, traces.reshape(len(places), -1)], axis=1)


def standard_changes(
    group: StandardGroup, form: BlochForm, lattice: FloatArray | None = None
) -> tuple[Changes, list[int]]:
    """The changes that give a representation its standard form, and that form's code."""
    changes = normalizer(group, sorted(form.wavevectors.tolist()), form.denominator, lattice)
    if form.denominator == 1:
        # At Γ a change only permutes the traces, which are whole numbers.
        traces = [round(trace) for trace in form.on_cosets.trace(0, 1, 2).real.tolist()]
        marks = [PHASE_STEPS * trace**2 + PHASE_STEPS // 2 * (trace < 0) for trace in traces]
        least = _least_rows(codes := np.array(marks)[changes.cosets])
        return changes[least], [0, *codes[least[0]].tolist()]
    # A code starts with the k, which rule out most changes.
    changes = changes[_least_rows(np.sort(form.character.places(changes), axis=1))]
    least = _least_rows(codes := form.character.codes(changes))
    return changes[least], codes[least[0]].tolist()


def _least_rows(rows: IntArray) -> IntArray:
    # Big-endian bytes sort as their non-negative numbers do, and much faster than lexsort.
    texts = rows.astype(">i8", order="C").view(f"S{8 * rows.shape[1]}")[:, 0]
    return (texts == texts[texts.argmin()]).nonzero()[0]


def key_of(group: StandardGroup, form: BlochForm, code: list[int]) -> str:
    """Such as ``194-L1-0123456789abcdef``: F, the kind of order, M, and a digest of the code."""
    head = f"{group.number}-{_KIND_LETTERS[len(form.waves)]}{form.denominator}"
    digest = hashlib.sha256(f"{head} {code}".encode()).hexdigest()
    return f"{head}-{digest[:16]}"
