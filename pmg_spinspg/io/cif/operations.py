"""The loops of symmetry operations in a CIF."""

import random
import re
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from pmg_spinspg.core.base.arrays import IDENTITY, BoolArray, FloatArray, IntArray, norms
from pmg_spinspg.core.base.lattice import cartesian_rotations
from pmg_spinspg.core.base.matching import match_exact
from pmg_spinspg.errors import FileFormatError, SizeLimitError
from pmg_spinspg.groups.notation import linear_text, number_text
from pmg_spinspg.io.base.expressions import parse_triplet
from pmg_spinspg.io.base.text import excerpt, warn
from pmg_spinspg.io.cif.syntax import Block, Row, Value

MAX_OPERATIONS = 200_000
INCOMMENSURATE = "the structure is incommensurate (modulated), so it has no periodic cell"

# Jana writes time reversal as -m, and the coordinates as x1, x2 and x3.
_TIME_REVERSALS = {"+1": 1.0, "1": 1.0, "-1": -1.0, "+m": 1.0, "m": 1.0, "-m": -1.0}
_NUMBERED_AXIS = re.compile(r"x([123])(?![0-9/.])")
_INTERNAL_AXIS = re.compile(r"x[4-9](?![0-9/.])|^(?:[^,]*+,){3}[^,a-z]*+t")
_GENERAL_POSITION = np.array([0.1372, 0.2913, 0.4159])
# Fractional; wide enough for products of translations written as 0.333.
_CLOSURE_TOLERANCE = 3e-3
_TIME_REVERSAL_SHIFT = np.array([0.2371, 0.1193, 0.3457])
_CLOSURE_PROBES = 24
_METRIC_TOLERANCE = 0.02

Array = FloatArray


@dataclass(frozen=True)
class Operations:
    """Maps x -> R x + t of fractional positions, with what each does to a moment."""

    rotations: Array  # (n, 3, 3)
    translations: Array  # (n, 3)
    time_reversals: Array  # (n,), +1 or -1
    spin_rotations: Array  # (n, 3, 3), Cartesian

    def __len__(self) -> int:
        return len(self.rotations)

    @cached_property
    def is_unrotated(self) -> BoolArray:
        return np.asarray((self.rotations == IDENTITY).all(axis=(1, 2)))

    @cached_property
    def is_translation(self) -> BoolArray:
        """Which operations move every site by one vector that is not a lattice vector."""
        return self.is_unrotated & (norms(self.translations - np.rint(self.translations)) > 1e-3)


def identity() -> Operations:
    return Operations(np.eye(3)[None], np.zeros((1, 3)), np.ones(1), np.eye(3)[None])


def grid_keys(positions: Array, bits: int) -> IntArray:
    """One integer for each fractional position, equal for those that round to one grid point."""
    return (np.rint(positions * 2**bits).astype(np.int64) % 2**bits) @ [4**bits, 2**bits, 1]


def distortions(cartesian: Array) -> Array:
    """How far each matrix is from being orthogonal."""
    return np.abs(cartesian @ cartesian.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2))


def operation_rows(block: Block, key: str) -> list[Row]:
    """The rows of a loop of operations, in which `x, y, z` may lack its quotes."""
    for table in block.tables[key]:
        if len(table.values) > 8 * MAX_OPERATIONS:
            raise _too_many(block)
        if any(text[-1:] == "," or text[:1] == "," for text, _ in table.values):
            table.values = block.join_at_commas(table.values)
    return block.rows(key)


def read_operations(block: Block, values: list[Value], lattice: Array, timed: bool) -> Operations:
    """Operations such as `-y,x,z+1/2,-1`, which turn moments as axial vectors.

    `timed` demands the fourth part, the time reversal.
    """
    if len(values) > MAX_OPERATIONS:
        raise _too_many(block)
    rows = []
    for value in values:
        try:
            rows.append(_operation(value.text, timed))
        except ValueError as error:
            if _INTERNAL_AXIS.search(value.text.lower()):
                raise block.error(value, INCOMMENSURATE) from None
            raise block.error(value, f"{excerpt(value.text)} is no operation: {error}") from None
    numbers = np.array(rows)
    affine, time_reversals = numbers[:, :12].reshape(-1, 3, 4), numbers[:, 12]
    # In a centred cell, a rotation may send an edge to a centring vector: see `check_group`.
    whole = np.rint(affine[:, :, :3])
    rotations = np.where(np.abs(affine[:, :, :3] - whole) > 1e-4, affine[:, :, :3], whole)
    volumes = np.linalg.det(rotations)
    determinants = np.sign(volumes)
    if (invalid := np.abs(np.abs(volumes) - 1) > 1e-3).any():
        value = values[invalid.argmax()]
        raise block.error(value, f"{excerpt(value.text)} does not map the lattice onto itself")
    cartesian = cartesian_rotations(rotations, lattice)
    strains = distortions(cartesian)
    if strains.max() > _METRIC_TOLERANCE:
        value = values[strains.argmax()]
        warn(f"{block.locate(value)}: {excerpt(value.text)} does not fit the cell's shape")
    axial = (time_reversals * determinants)[:, None, None] * cartesian
    return Operations(rotations, affine[:, :, 3], time_reversals, axial)


@lru_cache(maxsize=4096)
def _operation(text: str, timed: bool) -> tuple[float, ...]:
    """The three rows of the map, then the time reversal."""
    text, sign = _NUMBERED_AXIS.sub(lambda match: "xyz"[int(match[1]) - 1], text.lower()), "+1"
    if timed or text.count(",") == 3:
        text, _, sign = text.rpartition(",")
    if sign.strip() not in _TIME_REVERSALS:
        raise ValueError("it does not end in a time reversal of +1 or -1")
    first, second, third = parse_triplet(text, "xyz")
    return (*first, *second, *third, _TIME_REVERSALS[sign.strip()])


def transformation_text(rows: Array, origin: Array) -> str:
    """A new cell and origin in the notation `a+b,-a+b,c;0,0,1/2`."""
    shift = ",".join(number_text(value, 10) for value in origin.tolist())
    return f"{linear_text(rows, np.zeros(3), 'abc', 10)};{shift}"


def combine(block: Block, centrings: Operations, operations: Operations) -> Operations:
    """Every operation followed by every centring."""
    if len(centrings) * len(operations) > MAX_OPERATIONS:
        raise _too_many(block)
    moved = operations.translations @ centrings.rotations.transpose(0, 2, 1)
    return Operations(
        (centrings.rotations[:, None] @ operations.rotations).reshape(-1, 3, 3),
        (moved + centrings.translations[:, None]).reshape(-1, 3),
        np.outer(centrings.time_reversals, operations.time_reversals).ravel(),
        (centrings.spin_rotations[:, None] @ operations.spin_rotations).reshape(-1, 3, 3),
    )


def check_group(block: Block, key: str, operations: Operations, timed: bool) -> None:
    """Refuse operations that are not closed, as a lost or mistyped line would lose atoms."""
    if (operations.rotations % 1).any():
        is_centring = operations.is_unrotated & (operations.time_reversals > 0)
        centrings = np.vstack([np.zeros(3), operations.translations[is_centring]])
        if not all_among(operations.rotations.swapaxes(1, 2).reshape(-1, 3), centrings):
            raise block.error(block.heading(key), "a rotation does not map the lattice onto itself")
    orbit = operations.rotations @ _GENERAL_POSITION + operations.translations
    signs = operations.time_reversals if timed else np.ones(len(operations))
    probes = _probes(len(operations))
    products = orbit @ operations.rotations[probes].swapaxes(1, 2)
    products += operations.translations[probes, None]
    # Time reversal rides along as a shift that no operation has.
    products += (signs[probes, None] * signs < 0)[..., None] * _TIME_REVERSAL_SHIFT
    orbit += (signs < 0)[:, None] * _TIME_REVERSAL_SHIFT
    if not all_among(products.reshape(-1, 3), orbit):
        raise block.error(
            block.heading(key), "the operations do not form a group: one is missing or mistyped"
        )


def all_among(points: Array, positions: Array) -> bool:
    """Whether each fractional point is one of the positions, but for rounding in the file."""
    known, firsts = np.unique(grid_keys(positions, 10), return_index=True)
    keys = grid_keys(points, 10)
    doubtful = points[known.take(known.searchsorted(keys), mode="clip") != keys]
    if not len(doubtful):
        return True
    nearest, offsets = match_exact(doubtful, positions[firsts])
    return bool(norms(doubtful - offsets - positions[firsts[nearest]]).max() < _CLOSURE_TOLERANCE)


@cache
def _probes(count: int) -> list[int]:
    # If a set is not closed, at least half of its members show it, so a sample is enough.
    return random.Random(0).sample(range(count), min(count, _CLOSURE_PROBES))


def _too_many(block: Block) -> SizeLimitError:
    return SizeLimitError(f"{block.path}: has more than the limit of {MAX_OPERATIONS:,} operations")


def refuse_unread(block: Block, fragments: tuple[str, ...], what: str) -> None:
    """Refuse a block with a tag that looks as if it held `what`, which was not found."""
    for key in block.tables:
        if any(fragment in key for fragment in fragments):
            raise FileFormatError(
                f"{block.locate(block.heading(key))}: the {what} are not under a known tag"
            )
