"""The type of a spin space group, as users meet it."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from pmg_spinspg.core.base.arrays import IDENTITY, FloatArray, IntArray
from pmg_spinspg.core.spin_only import KINDS
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.notation import linear_text
from pmg_spinspg.groups.operations import SpinOperations
from pmg_spinspg.groups.space_group import SpinSpaceGroup
from pmg_spinspg.groups.spin_only import SpinOnlyGroup
from pmg_spinspg.groups.stored import Stored
from pmg_spinspg.groups.types.classify import Classifier
from pmg_spinspg.groups.types.concordance import MAX_K_INDEX, TABLE, digests_of, short_digest
from pmg_spinspg.groups.types.enumeration import enumerate_types
from pmg_spinspg.groups.types.generators import generated_group
from pmg_spinspg.groups.types.settings import standard_group
from pmg_spinspg.groups.types.symbols.reading import read_symbol
from pmg_spinspg.groups.types.symbols.writing import latex_of

_INDEX = re.compile(r"([1-9]\d{0,2})\.(\d{1,3}\.(\d{1,6})\.\d{1,6}(?:\.(L|P[123]?))?)")


@dataclass(frozen=True, eq=False, repr=False)
class SpinSpaceGroupType(Stored):
    """What a spin space group is called, and the way from the input to its standard setting.

    Two groups are of one type if an affine map that keeps the handedness, and a spin rotation,
    turn one into the other. Two of these objects are equal when their keys are.

    Attributes:
        key: equal exactly for groups of one type. It needs no table, and never changes.
        index: the Chen–Liu index, such as ``194.164.1.1.L``. None for a nonmagnetic crystal, and
            past the published list, which ends at 8 spin translations.
        mirror_index: the index of the crystal's mirror image.
        table: the list that the indices are from.
        symbol: the international symbol, where ``U|g`` stands for g with the left superscript U.
        is_slab: whether this is the type of a stack of the input's layers.
        transformation_matrix: the standard cell's rows are this times the input cell's. Of a
            slab's third vector, only the part normal to the layer counts.
        origin_shift: the standard origin, in the input cell's fractional coordinates.
        spin_frame: the rotation that takes a Cartesian moment to the standard spin frame.
        repeats: how often the standard cell repeats the conventional cell of F along a, b and c.
        standard_group: the group in the standard setting.
    """

    key: str
    index: str | None
    mirror_index: str | None
    table: str
    symbol: str
    is_slab: bool
    transformation_matrix: FloatArray
    origin_shift: FloatArray
    spin_frame: FloatArray
    repeats: IntArray
    standard_group: SpinSpaceGroup

    @property
    def kind(self) -> str:
        """Either "nonmagnetic", "collinear", "coplanar" or "noncoplanar"."""
        return self.standard_group.spin_only_group.kind

    @property
    def latex_symbol(self) -> str:
        """The symbol for LaTeX's or matplotlib's mathematics mode, without dollar signs."""
        return latex_of(self.symbol)

    def get_operations(self) -> SpinOperations:
        """The operations in the standard cell, with the spins in the standard frame."""
        return self.standard_group.get_operations()

    @classmethod
    def from_index(cls, text: str) -> SpinSpaceGroupType:
        """The type with a Chen–Liu index, such as ``194.164.1.1.L``."""
        match = _INDEX.fullmatch(text.strip()) if isinstance(text, str) else None
        if match is None or int(match[1]) > 230:
            raise SpinSymmetryError(f"{text!r:.200} is no Chen–Liu index, such as 194.164.1.1.L")
        text, number, k_index = match[0], int(match[1]), int(match[3])
        if k_index > MAX_K_INDEX:
            raise SpinSymmetryError(
                f"{text!r} is past the published list, which ends at {MAX_K_INDEX} spin "
                "translations; from_symbol takes any type"
            )
        if len(digests := digests_of(number, match[2])) != 1:
            fault = "needs P1, P2 or P3" if digests else f"is not in the list of {TABLE}"
            raise SpinSymmetryError(f"the index {text!r} {fault}")
        dimension = {"L": 1, "P": 2, "": 3}[(match[4] or "")[:1]]
        group = standard_group(number)
        types = enumerate_types(group, dimension, k_index)
        form = next(form for key, form in types if short_digest(key) == digests[0])
        return _standard_type(Classifier(group, form, _spin_only(KINDS[dimension])))

    @classmethod
    def from_symbol(cls, text: str) -> SpinSpaceGroupType:
        """The type with an international symbol, in any standard setting and spin frame."""
        if not isinstance(text, str):
            raise SpinSymmetryError(f"a symbol is text, not {type(text).__name__}")
        try:
            kind, generators = read_symbol(text)
            family, form = generated_group(generators)
        except SpinSymmetryError as error:
            raise SpinSymmetryError(f"the symbol {text[:200]!r} names no group: {error}") from None
        return _standard_type(Classifier(family, form, _spin_only(kind)))

    def __eq__(self, other: object) -> bool:
        return self.key == other.key if isinstance(other, SpinSpaceGroupType) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.key)

    def __repr__(self) -> str:
        return f"<SpinSpaceGroupType {self.index or self.key}: {self.symbol}>"

    def __str__(self) -> str:
        stack = " of a stack of these layers" * self.is_slab
        rows = [
            ("symbol", self.symbol),
            ("key", self.key),
            *[("mirror image", self.mirror_index)] * (self.mirror_index != self.index),
            ("standard cell", linear_text(self.transformation_matrix, letters="abc")),
            ("standard origin", linear_text(np.zeros((3, 3)), self.origin_shift)),
        ]
        title = f"Spin space group type{stack}: {self.index or 'not in the published list'}"
        return "\n".join([title, *(f"  {name:24}{value}" for name, value in rows)])


def type_of(group: SpinSpaceGroup) -> SpinSpaceGroupType:
    """The type of a group, with the transformation from the group's input cell."""
    classifier = Classifier.of(group)
    setting, names = classifier.standard_setting(group.family_input_matrix), classifier.names
    to_input = np.linalg.inv(group.family_input_matrix)
    return SpinSpaceGroupType(
        key=names.key,
        index=names.index,
        mirror_index=classifier.mirrored().index,
        table=TABLE,
        symbol=names.symbol,
        is_slab=group.aperiodic_axis is not None,
        transformation_matrix=np.round(setting.cell @ to_input, 12) + 0.0,
        origin_shift=np.round(setting.origin @ to_input, 12) + 0.0,
        spin_frame=setting.spin_frame + 0.0,
        repeats=setting.repeats,
        standard_group=setting.group,
    )


def _standard_type(classifier: Classifier) -> SpinSpaceGroupType:
    """With no input cell, the transformation starts from a plain cell in the standard setting."""
    group = classifier.standard_setting().group
    return type_of(replace(group, family_lattice=classifier.standard.lattice))


def _spin_only(kind: str) -> SpinOnlyGroup:
    return SpinOnlyGroup(kind, IDENTITY[2] if kind in ("collinear", "coplanar") else None)
