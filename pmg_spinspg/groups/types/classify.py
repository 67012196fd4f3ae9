"""From a spin space group to the names of its type, and to its standard setting."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from pmg_spinspg.core.base.arrays import IDENTITY, INTEGER_IDENTITY, FloatArray, IntArray
from pmg_spinspg.core.base.labelled import Labelled, digits_of
from pmg_spinspg.core.base.lattice import symmetrized_lattice
from pmg_spinspg.core.spin_only import SpinSpace
from pmg_spinspg.groups.space_group import SpinSpaceGroup
from pmg_spinspg.groups.spin_only import SpinOnlyGroup
from pmg_spinspg.groups.types.concordance import MAX_K_INDEX, index_of
from pmg_spinspg.groups.types.conventions import conventional_change
from pmg_spinspg.groups.types.key import (
    PHASE_STEPS,
    BlochForm,
    bloch_form,
    key_of,
    standard_changes,
)
from pmg_spinspg.groups.types.representations import Representation
from pmg_spinspg.groups.types.settings import Changes, SpaceGroup, StandardGroup, find_setting
from pmg_spinspg.groups.types.symbols.spin_frame import frame_about, standard_frame
from pmg_spinspg.groups.types.symbols.spin_parts import spin_part_text
from pmg_spinspg.groups.types.symbols.writing import SPIN_ONLY_SUFFIXES, Layout, layout_of


@dataclass(frozen=True)
class TypeNames:
    key: str
    index: str | None
    symbol: str


class StandardSetting(NamedTuple):
    """The way to the standard setting, and the group there, with the standard cell as its input."""

    cell: FloatArray  # rows, in the basis of the family group's translations
    origin: FloatArray  # likewise
    spin_frame: FloatArray
    repeats: IntArray
    group: SpinSpaceGroup


@dataclass(frozen=True, eq=False)
class Classifier:
    """A group as a representation of its family group F. Each name is found when asked for."""

    family: SpaceGroup
    form: BlochForm  # a nonmagnetic group has the trivial one
    spin_only: SpinOnlyGroup

    @classmethod
    def of(cls, group: SpinSpaceGroup) -> Classifier:
        matrices = _on_span(group)
        form = bloch_form(Representation(matrices[:3], matrices[3:]), group.k_index)
        family = SpaceGroup(group.family_lattice, group.family_rotations, group.family_translations)
        return cls(family, form, group.spin_only_group)

    @cached_property
    def _first_setting(self) -> tuple[StandardGroup, Changes, BlochForm]:
        standard, change = find_setting(self.family)
        return standard, change, self.form.changed(change)

    @property
    def standard(self) -> StandardGroup:
        """The family group in its standard setting."""
        return self._first_setting[0]

    @cached_property
    def _least(self) -> tuple[Changes, list[int]]:
        standard, _, form = self._first_setting
        return standard_changes(standard, form)

    @cached_property
    def key(self) -> str:
        standard, _, form = self._first_setting
        if self.spin_only.kind == "nonmagnetic":
            return f"{standard.number}-O"
        return key_of(standard, form, self._least[1])

    @property
    def index(self) -> str | None:
        if self.spin_only.kind == "nonmagnetic" or self.form.k_index > MAX_K_INDEX:
            return None
        return index_of(self.standard.number, self.key)

    @property
    def names(self) -> TypeNames:
        return _names(Labelled(self.key, self))

    def mirrored(self) -> Classifier:
        """The group of the crystal's mirror image."""
        if not self.standard.is_chiral:
            return self
        inverted = SpaceGroup(self.family.lattice, self.family.rotations, -self.family.translations)
        return Classifier(inverted, self.form.mirrored(), self.spin_only)

    def _symbol(self) -> str:
        standard, _, form = self._first_setting
        form = form.changed(self._least[0])
        layout = layout_of(standard, form)
        if len(form.waves) == 1:
            signs = form.matrices(layout.cosets, layout.carries).ravel().tolist()
            parts = ["1" if sign > 0 else "-1" for sign in signs]
        else:
            listed, frame = self._listed(layout, form)
            parts = [spin_part_text(part, _resolution(form)) for part in frame @ listed @ frame.T]
        return layout.template % tuple(parts) + SPIN_ONLY_SUFFIXES[self.spin_only.kind]

    def _listed(self, layout: Layout, form: BlochForm) -> tuple[FloatArray, FloatArray]:
        """The Cartesian spin rotations that the symbol lists, and the frame that they fix."""
        space = _spin_space(self.spin_only)
        listed = space.lifted(form.matrices(layout.cosets, layout.carries))
        if space.dimension == 1:
            return listed, frame_about(space.basis[0])
        return listed, standard_frame(listed, layout.spatial, space.axis, _resolution(form))

    def standard_setting(self, given: IntArray = INTEGER_IDENTITY) -> StandardSetting:
        """`given` has the rows of the input cell, whose axes are kept if they are conventional."""
        standard = self.standard
        change = conventional_change(self.family, *self._first_setting, given)
        form, basis = self.form.changed(change), change.linear[0].T
        frame = self._listed(layout_of(standard, form), form)[1]
        size = form.denominator
        repeats = size // np.gcd(np.gcd.reduce(form.wavevectors @ standard.conventional), size)
        cell = repeats[:, None] * standard.conventional.T

        lattice = basis @ symmetrized_lattice(self.family.lattice, self.family.rotations)
        axes, sides = np.linalg.qr((standard.conventional.T @ lattice).T)
        count, space = len(standard.rotations), _spin_space(self.spin_only)
        cosets, steps = np.arange(-3, count).clip(0), np.eye(3 + count, 3, dtype=np.int64)
        spins = space.lifted(form.matrices(cosets, steps))
        spins = np.round(frame @ spins @ frame.T, 14) + 0.0
        axis = None if self.spin_only.axis is None else IDENTITY[2]
        group = SpinSpaceGroup(
            spin_only_group=SpinOnlyGroup(self.spin_only.kind, axis),
            symprec=0.0,
            mag_symprec=0.0,
            aperiodic_axis=None,
            family_lattice=lattice @ (axes * np.sign(sides.diagonal())),
            family_primitive_matrix=form.kernel,
            family_input_matrix=cell,
            family_lattice_spin_rotations=spins[:3],
            family_rotations=standard.rotations,
            family_translations=standard.translations,
            family_spin_rotations=spins[3:],
        )
        return StandardSetting(cell @ basis.astype(float), change.origins[0], frame, repeats, group)


def _resolution(form: BlochForm) -> int:
    return 2 * PHASE_STEPS * form.denominator


def _spin_space(spin_only: SpinOnlyGroup) -> SpinSpace:
    if spin_only.kind == "noncoplanar":
        return SpinSpace(IDENTITY, None, weakest=1.0, nearest_miss=np.inf)
    axis = IDENTITY[2] if spin_only.axis is None else spin_only.axis
    span = frame_about(axis)[:2] if spin_only.kind == "coplanar" else axis[None]
    return SpinSpace(span, axis, weakest=1.0, nearest_miss=np.inf)


def _on_span(group: SpinSpaceGroup) -> FloatArray:
    """The spin rotations of the lattice's basis, then of the cosets, on the moments' span."""
    span = _spin_space(group.spin_only_group).basis
    matrices = np.concatenate([group.family_lattice_spin_rotations, group.family_spin_rotations])
    return span @ matrices @ span.T


@lru_cache(maxsize=4096)
def _names(labelled: Labelled[Classifier]) -> TypeNames:
    classifier = labelled.example
    return TypeNames(classifier.key, classifier.index, classifier._symbol())


@lru_cache(maxsize=1024)
def _names_in_setting(labelled: Labelled[SpinSpaceGroup]) -> TypeNames:
    return Classifier.of(labelled.example).names


def type_names(group: SpinSpaceGroup) -> TypeNames:
    """The key, index and symbol alone, which is quicker than `type_of`."""
    # The crystals of a database, and the steps of a relaxation, share few groups and settings.
    digits = digits_of(group.family_rotations, group.family_translations, _on_span(group))
    label = group.spin_only_group.kind, group.k_index, digits
    return _names_in_setting(Labelled(label, group))
