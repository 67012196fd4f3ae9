"""Write the concordance from our invariant of a spin point group to Litvin's number and symbol.

    python benchmarks/litvin.py

tests/groups/test_litvin.py checks the result.
"""

import re
import sys
from pathlib import Path

import numpy as np

from pmg_spinspg.groups.litvin import CONCORDANCE, invariant

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from litvin_groups import litvin_groups

HEADER = """\
# The 598 nontrivial spin point groups of D. B. Litvin, Acta Cryst. A33, 279 (1977).
# Which group bears which number was taken from spinspg 0.3.2 (K. Shinohara, BSD-3-Clause).
# Written by benchmarks/litvin.py. Columns: the number, `invariant` of litvin.py, the symbol.
"""
FOLDS = {3: 1, -1: 2, 0: 3, 1: 4, 2: 6}


def spin_part_text(matrix):
    """Such as `-1`, `m_{100}` or `3^{2}_{001}`, for an integer matrix."""
    sign = round(np.linalg.det(matrix))
    proper = sign * matrix
    fold = FOLDS[proper.trace()]
    if fold == 1:
        return str(sign)
    powers = sum(np.linalg.matrix_power(proper, power) for power in range(fold))
    axis = max(powers.T, key=lambda column: np.abs(column).sum())
    axis = axis // np.gcd.reduce(axis) * np.sign(axis[axis.nonzero()][0])
    indices = "_{" + "".join(map(str, axis)) + "}"
    if fold == 2:
        return ("2" if sign > 0 else "m") + indices
    is_forward = np.linalg.det([axis, [1, 0, 0.1], proper @ [1, 0, 0.1]]) > 0
    return f"{sign * fold}^{{{1 if is_forward else fold - 1}}}{indices}"


def symbol_of(group):
    places = re.findall(r"-?[1-6m]/?", group.spatial_symbol)
    spins = [spin_part_text(spin) for _, spin in group.generators]
    return " ".join(f"{spin}|{place}" for spin, place in zip(spins, places, strict=True))


def main():
    groups = litvin_groups()
    digests = {}
    for group in groups:
        digests.setdefault(invariant(*group.cartesian_pairs()), []).append(group)
    if clashes := [[g.number for g in alike] for alike in digests.values() if len(alike) > 1]:
        sys.exit(f"the invariant does not tell these apart: {clashes}")
    lines = [
        f"{group.number} {digest} {symbol_of(group)}\n" for digest, (group,) in digests.items()
    ]
    CONCORDANCE.write_text(HEADER + "".join(lines), "ascii")
    print(f"{len(lines)} groups in {CONCORDANCE.name}")


if __name__ == "__main__":
    main()
