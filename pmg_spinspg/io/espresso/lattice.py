"""The cell vectors that pw.x builds for each `ibrav`, as its INPUT_PW manual gives them."""

import numpy as np

from pmg_spinspg.io.base.calculation import BOHR, unit_axes
from pmg_spinspg.io.espresso.namelist import Namelist

# Twice the cell vectors, in terms of the conventional ones.
_CENTRINGS = {
    2: [[-1, 0, 1], [0, 1, 1], [-1, 1, 0]],
    3: [[1, 1, 1], [-1, 1, 1], [-1, -1, 1]],
    -3: [[-1, 1, 1], [1, -1, 1], [1, 1, -1]],
    7: [[1, -1, 1], [1, 1, 1], [-1, -1, 1]],
    9: [[1, 1, 0], [-1, 1, 0], [0, 0, 2]],
    -9: [[1, -1, 0], [1, 1, 0], [0, 0, 2]],
    91: [[2, 0, 0], [0, 1, -1], [0, 1, 1]],
    10: [[1, 0, 1], [1, 1, 0], [0, 1, 1]],
    11: [[1, 1, 1], [-1, 1, 1], [-1, -1, 1]],
    13: [[1, 0, -1], [0, 2, 0], [1, 0, 1]],
    -13: [[1, 1, 0], [-1, 1, 0], [0, 0, 2]],
}
_KNOWN = {*range(1, 15), -3, -5, -9, 91, -12, -13}


def lattice_parameter(system: Namelist) -> float:
    """In Å; zero if none is given."""
    alat, a = system.vector("celldm", 1)[0] * BOHR, system.number("a")
    if alat and a:
        raise system.error("a", "is given as well as celldm(1)")
    if min(alat, a) < 0:
        raise system.error("a" if a else "celldm", "is negative")
    return alat or a


def bravais_lattice(system: Namelist, ibrav: int) -> np.ndarray:
    """Rows in Å. They hold NaN if the angles make no cell."""
    if ibrav not in _KNOWN:
        raise system.error("ibrav", f"{ibrav} is not one of pw.x's lattices")
    if not (a := lattice_parameter(system)):
        raise system.error("ibrav", f"{ibrav} needs celldm(1) or A")
    if system.number("a"):
        b, c, cos_bc, cos_ac, cos_ab = map(system.number, ("b", "c", "cosbc", "cosac", "cosab"))
    else:
        _, b, c, cos_bc, cos_ac, cos_ab = system.vector("celldm", 6)
        b, c, cos_ab = b * a, c * a, cos_ab if ibrav == 14 else cos_bc
    b, c = b if abs(ibrav) > 7 else a, c if abs(ibrav) not in (1, 2, 3, 5) else a
    if min(b, c) <= 0:
        needs = "celldm(2) or B" if b <= 0 else "celldm(3) or C"
        raise system.error("ibrav", f"{ibrav} needs a positive {needs}")
    with np.errstate(all="ignore"):
        if abs(ibrav) == 5:
            return a * _rhombohedral(cos_ab, is_along_z=ibrav == 5)
        cosines = {4: (0, 0, -0.5), 14: (cos_bc, cos_ac, cos_ab)}
        cosines |= dict.fromkeys((12, 13), (0, 0, cos_ab))
        cosines |= dict.fromkeys((-12, -13), (0, cos_ac, 0))
        conventional = np.array([[a], [b], [c]]) * unit_axes(*cosines.get(ibrav, (0, 0, 0)))
        return np.array(_CENTRINGS.get(ibrav, 2 * np.eye(3))) @ conventional / 2


def _rhombohedral(cosine: float, is_along_z: bool) -> np.ndarray:
    along, across = np.sqrt([1 + 2 * cosine, 1 - cosine])
    if not is_along_z:
        return (along + across) / 3 - across * np.eye(3)
    x, y, z = across / 2**0.5, across / 6**0.5, along / 3**0.5
    return np.array([[x, -y, z], [0, 2 * y, z], [-x, -y, z]])
