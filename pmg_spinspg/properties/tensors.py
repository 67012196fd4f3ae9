"""The form that a spin group or a magnetic group allows a tensor."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, product

import numpy as np
from numpy.typing import NDArray

from pmg_spinspg.core.base.arrays import IDENTITY, FloatArray, determinants
from pmg_spinspg.errors import SpinSymmetryError
from pmg_spinspg.groups.magnetic import MagneticComparison
from pmg_spinspg.groups.space_group import SpinSpaceGroup
from pmg_spinspg.groups.stored import Stored, added_in
from pmg_spinspg.properties.invariants import (
    PointAction,
    combination_text,
    echelon_form,
    fixed_vectors,
    magnetic_action,
    spin_action,
)
from pmg_spinspg.properties.tensor_kinds import TensorKind, TensorPart


@dataclass(frozen=True, eq=False, repr=False)
class TensorForm(Stored):
    """The tensors that a group allows, in the Cartesian axes of the input.

    Attributes:
        name: the tensor's name or index letters, as asked for.
        meaning: what its indices stand for.
        indices: one letter for each index.
        soc: true for the magnetic group, false for the spin group.
        free_components: the independent components, such as ``("xx", "zz")``.
        coefficients: `basis`, flattened.
        assumed_direction: the direction that scalar moments were given, if this form rests on it.
    """

    name: str
    meaning: str
    indices: str
    soc: bool
    free_components: tuple[str, ...]
    coefficients: FloatArray
    assumed_direction: str | None = added_in(2)

    @property
    def is_allowed(self) -> bool:
        """Whether any component may differ from zero."""
        return bool(self.free_components)

    @property
    def basis(self) -> FloatArray:
        """(n, 3, ..., 3): for each free component, the tensor where it is 1 and the others 0."""
        return self.coefficients.reshape(len(self.free_components), *(3,) * len(self.indices))

    @property
    def components(self) -> NDArray[np.str_]:
        """(3, ..., 3) strings: each component in terms of the free ones, such as ``-xy``."""
        columns = self.coefficients.reshape(len(self.free_components), 3 ** len(self.indices)).T
        texts = [combination_text(column, self.free_components) for column in columns]
        return np.array(texts).reshape(self.basis.shape[1:])

    def __repr__(self) -> str:
        return f"<TensorForm {self.name}, soc={self.soc}, {len(self.free_components)} free>"

    def __str__(self) -> str:
        group = "with SOC (magnetic group)" if self.soc else "without SOC (spin group)"
        count = len(self.free_components)
        verdict = f"{count} free component{'s' * (count > 1)}" if count else "forbidden"
        lines = [f"{self.name or 'scalar'} {group}: {verdict}", f"  {self.meaning}; Cartesian axes"]
        if count and self.indices:
            lines += [f"  {line}".rstrip() for line in _layout(self.components)]
        if self.assumed_direction:
            lines.append(f"  this assumes moments along {self.assumed_direction}; see spin_axis")
        return "\n".join(lines)


def _layout(components: NDArray[np.str_]) -> list[str]:
    """A row, a matrix, three matrices, or from rank 4 on a list of what is not zero."""
    if components.ndim > 3:
        alike: dict[str, list[str]] = {}
        for name, text in zip(_component_names(components.ndim), components.flat, strict=True):
            if text != "0":
                alike.setdefault(str(text), []).append(name)
        return [" = ".join(names + [text] * (text not in names)) for text, names in alike.items()]
    if components.ndim < 3:
        return _matrix_lines(np.atleast_2d(components))
    blocks = [
        [f"i = {axis}", *_matrix_lines(part)] for axis, part in zip("xyz", components, strict=True)
    ]
    if sum(len(block[1]) for block in blocks) > 90:
        return list(chain(*blocks))
    columns = [[line.ljust(len(block[1])) for line in block] for block in blocks]
    return ["   ".join(parts) for parts in zip(*columns, strict=True)]


def _matrix_lines(matrix: NDArray[np.str_]) -> list[str]:
    widths = [max(map(len, column)) for column in matrix.T]
    return ["[ " + "  ".join(map(str.rjust, row, widths)) + " ]" for row in matrix.tolist()]


def _component_names(rank: int) -> list[str]:
    return ["".join(axes) or "value" for axes in product("xyz", repeat=rank)]


def find_tensor_form(
    group: SpinSpaceGroup, magnetic: MagneticComparison, kind: TensorKind, soc: bool
) -> TensorForm:
    action = magnetic_action(group, magnetic) if soc else spin_action(group)
    conserved = not soc and group.spin_only_group.kind == "collinear"
    parts = (conserved and kind.conserved_parts) or kind.parts
    # The parts of a sum are symmetric and antisymmetric, so their rows are orthogonal.
    span = np.concatenate([_allowed(action, kind.indices, part) for part in parts])
    rows, pivots = echelon_form(span)
    names = _component_names(len(kind.indices))
    free = tuple(names[pivot] for pivot in pivots)
    # Without SOC the axis only says which spin components are the allowed ones.
    assumed = magnetic.assumed_direction if soc or (free and "s" in kind.indices) else None
    return TensorForm(kind.name, kind.meaning, kind.indices, soc, free, rows.ravel(), assumed)


def _allowed(action: PointAction, indices: str, part: TensorPart) -> FloatArray:
    """Orthonormal rows that span the allowed tensors, flattened."""
    size = 3 ** len(indices)
    places = np.arange(size).reshape((3,) * len(indices))
    exchanges = [
        sign * np.eye(size)[places.transpose(axes).ravel()] for sign, axes in part.exchanges
    ]
    if not len(fixed_vectors(exchanges, size)):
        raise SpinSymmetryError("this index symmetry contradicts itself: only 0 obeys it")
    in_plane = _kronecker([action.periodic if letter == "k" else IDENTITY for letter in indices])
    elements = _representation(action, indices, part.time_odd)
    return fixed_vectors(chain(exchanges, [in_plane], elements), size)


def _representation(action: PointAction, indices: str, time_odd: bool) -> Iterator[FloatArray]:
    """The matrix of each generator. W is a proper spin rotation times time reversal, det(W)."""
    unrotated = np.broadcast_to(IDENTITY, action.generators.shape)
    rotations = np.concatenate([action.rotations, unrotated])
    spin_rotations = np.concatenate([action.spin_rotations, action.generators])
    for rotation, handedness, spin_rotation, theta in zip(
        rotations,
        determinants(rotations),
        spin_rotations,
        determinants(spin_rotations),
        strict=True,
    ):
        factors = {"a": handedness * rotation, "s": theta * spin_rotation}
        matrix = _kronecker([factors.get(letter, rotation) for letter in indices])
        yield theta * matrix if time_odd else matrix


def _kronecker(factors: list[FloatArray]) -> FloatArray:
    matrix: np.ndarray = np.ones((1, 1))
    for factor in factors:
        matrix = np.kron(matrix, factor)
    return matrix
