"""Caching functions whose arguments are arrays."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

_Example = TypeVar("_Example")


@dataclass(frozen=True)
class Labelled(Generic[_Example]):
    """An argument that a cache knows by its label alone."""

    label: Hashable
    example: _Example = field(compare=False)


def digits_of(*arrays: np.ndarray) -> bytes:
    """A label that is equal only for arrays that agree to eight decimals."""
    return np.rint(1e8 * np.concatenate(arrays, axis=None)).astype(np.int64).tobytes()
