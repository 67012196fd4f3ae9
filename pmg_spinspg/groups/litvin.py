"""The number and symbol of a spin point group in Litvin's list, Acta Cryst. A33, 279 (1977)."""

import zlib
from functools import cache
from pathlib import Path

import numpy as np

from pmg_spinspg.core.base.arrays import FloatArray, determinants, rounded

CONCORDANCE = Path(__file__).with_suffix(".txt")


def invariant(rotations: FloatArray, spin_rotations: FloatArray) -> str:
    """A digest of the pairs (R, W) of a group that depends on neither frame, nor on their order.

    Each pair is described by the traces and determinants of R and W, and by how many rotations
    commute with R, which tells a twofold axis along the main axis from one across it.
    """
    products = rotations[:, None] @ rotations
    commuting = (np.abs(products - products.swapaxes(0, 1)).max(axis=(2, 3)) < 1e-3).sum(axis=1)
    columns = [
        values
        for matrices in (rotations, spin_rotations)
        for values in (np.trace(matrices, axis1=1, axis2=2), determinants(matrices))
    ]
    rows = sorted(rounded(np.column_stack([*columns, commuting])).tolist())
    return f"{zlib.crc32(str(rows).encode()):08x}"


@cache
def _entries() -> dict[str, tuple[int, str]]:
    lines = CONCORDANCE.read_text("ascii").splitlines()
    rows = (line.split(maxsplit=2) for line in lines if not line.startswith("#"))
    return {digest: (int(number), symbol) for number, digest, symbol in rows}


def litvin_entry(rotations: FloatArray, spin_rotations: FloatArray) -> tuple[int, str]:
    """The number and symbol of a crystallographic point group with one W for each R."""
    return _entries()[invariant(rotations, spin_rotations)]
