"""A group and its representation from generators, with a check that they are consistent."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from itertools import compress
from typing import NamedTuple

import numpy as np

from pmg_spinspg.core.base.arrays import (
    INTEGER_IDENTITY,
    FloatArray,
    IntArray,
    inverse_3x3,
    rounded,
)
from pmg_spinspg.core.base.cell import MAX_SITES
from pmg_spinspg.core.base.lattice import hermite_normal_form
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.types.key import BlochForm, bloch_form
from pmg_spinspg.groups.types.representations import Representation
from pmg_spinspg.groups.types.settings import SpaceGroup, invariant_lattice

_TOO_LARGE = f"it needs a cell of more than {MAX_SITES:,} sites"


class Generator(NamedTuple):
    rotation: IntArray
    translation: Sequence[Fraction]
    spin_rotation: FloatArray  # (d, d)


def generated_group(generators: Sequence[Generator]) -> tuple[SpaceGroup, BlochForm]:
    """The generators with no rotation must span the whole lattice, and the others a point group."""
    rotations = np.array([generator.rotation for generator in generators])
    spins = np.array([generator.spin_rotation for generator in generators])
    shifts = (rotations == INTEGER_IDENTITY).all(axis=(1, 2))
    period = math.lcm(*map(_order, spins[shifts]))
    _require(period <= MAX_SITES, _TOO_LARGE)
    basis, on_lattice = _lattice(list(compress(generators, shifts)), period)
    inverse = inverse_3x3(basis)
    exact = inverse.T @ rotations @ basis.T
    _require(np.abs(exact - np.rint(exact)).max() < 1e-6, "the rotations do not keep the lattice")
    rotations = rounded(exact)
    translations = np.array([generator.translation for generator in generators], float) @ inverse

    cosets = [(INTEGER_IDENTITY, np.zeros(3), np.eye(spins.shape[-1]))]
    places = {INTEGER_IDENTITY.tobytes(): 0}
    # Each relation says that a product is a known coset, followed by a lattice vector.
    relations = []
    for rotation, translation, spin in cosets:
        products = rotations @ rotation, rotations @ translation + translations, spins @ spin
        for product in zip(*products, strict=True):
            if (place := places.setdefault(product[0].tobytes(), len(cosets))) == len(cosets):
                cosets.append(product)
            else:
                relations.append((place, product[1] - cosets[place][1], product[2]))
    for rotation, spin in zip(rotations, spins, strict=True):
        turned = spin @ on_lattice @ spin.T
        relations += [(0, *pair) for pair in zip(rotation.T, turned, strict=True)]

    coset_rotations, coset_translations, on_cosets = map(np.array, zip(*cosets, strict=True))
    form = bloch_form(Representation(on_lattice, on_cosets), period)
    known, steps, matrices = map(np.array, zip(*relations, strict=True))
    _require(np.abs(steps - np.rint(steps)).max() < 1e-6, "the spatial operations are not closed")
    misfit = np.abs(form.matrices(known, rounded(steps)) - matrices).max()
    _require(misfit < 1e-6, "the spin rotations do not multiply as the spatial operations do")
    _require(form.k_index <= MAX_SITES, _TOO_LARGE)
    lattice = invariant_lattice(coset_rotations, basis)
    return SpaceGroup(lattice, coset_rotations, coset_translations), form


def _order(spin: FloatArray) -> int:
    turns = np.angle(np.linalg.eigvals(spin)) / math.tau
    return math.lcm(
        *(Fraction(turn).limit_denominator(12 * MAX_SITES).denominator for turn in turns)
    )


def _lattice(shifts: list[Generator], period: int) -> tuple[FloatArray, FloatArray]:
    """A primitive basis as rows, and its spin rotations."""
    scale = math.lcm(*(part.denominator for shift in shifts for part in shift.translation))
    _require(scale <= 12 * MAX_SITES, _TOO_LARGE)
    rows = hermite_normal_form(
        [*(int(part * scale) for part in shift.translation), *counts]
        for shift, counts in zip(shifts, np.eye(len(shifts), dtype=int).tolist(), strict=True)
    )
    spins = [shift.spin_rotation for shift in shifts]
    on_lattice = [
        reduce(np.matmul, map(np.linalg.matrix_power, spins, (count % period for count in row[3:])))
        for row in rows
    ]
    return np.array([row[:3] for row in rows]) / scale, np.array(on_lattice)


def _require(holds: bool | np.bool_, fault: str) -> None:
    if not holds:
        raise SpinSymmetryError(fault)
