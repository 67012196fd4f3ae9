"""The international symbol of a type, from its representation in the standard setting."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from pmg_spinspg.core.base.arrays import IDENTITY, INTEGER_IDENTITY, FloatArray, IntArray, rounded
from pmg_spinspg.core.base.lattice import quotient_by, rotations_in_sublattice
from pmg_spinspg.groups.types.concordance import MAX_K_INDEX
from pmg_spinspg.groups.types.key import PHASE_STEPS, BlochForm
from pmg_spinspg.groups.types.normalizer import short_changes
from pmg_spinspg.groups.types.settings import SpaceGroup, StandardGroup, find_setting
from pmg_spinspg.groups.types.symbols.slots import slots_of

SPIN_ONLY_SUFFIXES = {
    "nonmagnetic": " ∞∞m|1",
    "collinear": " ∞_{001}m|1",
    "coplanar": " m_{001}|1",
    "noncoplanar": "",
}


@dataclass(frozen=True)
class Layout:
    """A symbol with a ``%s`` for each spin part, and the operations whose spin parts those are."""

    template: str
    cosets: IntArray
    carries: IntArray
    spatial: FloatArray  # their rotations in the conventional cell


def layout_of(group: StandardGroup, form: BlochForm) -> Layout:
    """The t form without spin translations, the k form where they are all, and else the g form."""
    if form.denominator > 1 and (carries := _unrotating_carries(form)) is not None:
        return _k_layout(group, form, carries)
    return _slot_layout(group, form.denominator > 1)


@cache
def _slot_layout(group: StandardGroup, with_translations: bool) -> Layout:
    """The slots of the family group, then in the g form a, b, c and the centrings."""
    slots = slots_of(group)
    template = " ".join([group.centring, *(f"%s|{slot.text}" for slot in slots)])
    if group.number == 1:
        template, slots = "P 1", []
    steps = []
    if with_translations:
        centrings = np.array(group.centrings, dtype=float).reshape(-1, 3)
        steps = list(rounded(np.vstack([IDENTITY, centrings]) @ group.conventional.T))
        template += f" : (%s,%s,%s{';' * bool(len(centrings))}{','.join(['%s'] * len(centrings))})"
    return Layout(
        template,
        np.array([slot.coset for slot in slots] + [0] * len(steps), dtype=np.int64),
        np.array([slot.carry for slot in slots] + steps, dtype=np.int64).reshape(-1, 3),
        np.array([slot.rotation for slot in slots] + [IDENTITY] * len(steps), float).reshape(
            -1, 3, 3
        ),
    )


def _unrotating_carries(form: BlochForm) -> IntArray | None:
    """For each coset, a lattice vector that undoes its spin rotation; None if one has none."""
    if len(form.waves) == 1:
        # Any lattice vector that reverses the spins undoes a reversal.
        return (form.on_cosets[:, 0].real < 0) * INTEGER_IDENTITY[form.wavevectors.argmax()]
    character, size = form.character, form.denominator
    if (character.weights != character.weights[:, :1]).any():
        return None
    if (character.phases % PHASE_STEPS).any():
        return None
    vectors, places = quotient_by(form.kernel).vectors, size ** np.arange(len(character.phases))
    offered = vectors @ character.wavevectors.T % size @ places
    matches = (-character.phases.T // PHASE_STEPS % size @ places)[:, None] == offered
    return vectors[matches.argmax(axis=1)] if matches.any(axis=1).all() else None


def _k_layout(group: StandardGroup, form: BlochForm, carries: IntArray) -> Layout:
    """The slots of the maximal space subgroup D, then spin translations in its own cell."""
    cells = quotient_by(form.kernel)
    rotations = rotations_in_sublattice(group.rotations, form.kernel, cells.inverse)
    translations = (group.translations + carries) @ cells.inverse
    subgroup, change = find_setting(
        SpaceGroup(form.kernel @ group.lattice, rotations, translations)
    )
    bases = short_changes(subgroup).linear if cells.size <= MAX_K_INDEX else INTEGER_IDENTITY[None]
    bases = form.kernel.T @ change.linear[0] @ bases @ subgroup.conventional
    # Each translation by its least coordinates in D's conventional cell, in units of 1/scale.
    scale = 6 * form.denominator
    points = rounded(scale * np.array([(0, 0, 0), *subgroup.centrings], dtype=float))
    places = np.array([scale**2, scale, 1])
    coordinates = rounded(float(scale) * cells.vectors @ np.linalg.inv(bases).swapaxes(1, 2))
    codes = ((coordinates[:, :, None] + points) % scale @ places).min(axis=2)
    listings = np.sort(codes, axis=1).tolist()
    codes = codes[listings.index(min(listings))]

    phases = cells.vectors @ form.wavevectors.T % form.denominator
    orders = form.denominator // np.gcd(np.gcd.reduce(phases, axis=1), form.denominator)
    left, spanned = np.lexsort((codes, -orders)), cells
    chosen = [left[0]]
    while (spanned := spanned.extended(cells.vectors[chosen[-1]])).size > 1:
        chosen.append(left[spanned.contains(cells.vectors[left]).argmin()])
    slots = ["1"] if subgroup.number == 1 else [f"1|{slot.text}" for slot in slots_of(subgroup)]
    shifts = [
        f"%s|({','.join(str(Fraction(part, scale)) for part in (code // places % scale).tolist())})"
        for code in codes[chosen]
    ]
    return Layout(
        " ".join([subgroup.centring, *slots, ":", *shifts]),
        np.zeros(len(chosen), dtype=np.int64),
        cells.vectors[chosen],
        np.tile(IDENTITY, (len(chosen), 1, 1)),
    )


def latex_of(symbol: str) -> str:
    """The symbol for LaTeX's or matplotlib's mathematics mode, without dollar signs."""
    words = []
    for word in symbol.split():
        spin, bar, spatial = word.rpartition("|")
        spatial = spatial if spatial.startswith("(") and bar else _typeset(spatial)
        words.append(f"{{}}^{{{_typeset(spin)}}}{spatial}" if bar else spatial)
    return r"\,".join(words).replace(r"/\,", "/")


def _typeset(text: str) -> str:
    text = re.sub(r"sqrt\((\d+)\)", r"\\sqrt{\1}", text)
    text = re.sub(r"_\{[-\d]+\}", lambda axis: re.sub(r"-(\d)", r"\\bar{\1}", axis[0]), text)
    text = re.sub(r"-(\d+)(?=[\^,;)]|$)", r"\\overline{\1}", text)
    return re.sub("cos|sin|pi", r"\\\g<0>", text).replace("∞", r"{\infty}")
