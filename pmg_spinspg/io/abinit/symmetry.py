"""The atoms that ABINIT completes by symmetry, when an input lists only `natrd` of them."""

import warnings
from typing import Any

import numpy as np

from pmg_spinspg.io.abinit.variables import Dataset

_SAME_POSITION = 1e-4
_MAX_OPERATIONS = 384
# Every new image is compared with all the earlier ones.
_MAX_ATOMS = 5000
# The primitive vectors that `brvltt -1` chooses, in terms of the conventional ones.
_PRIMITIVE_AXES = {
    "P": np.eye(3),
    "I": np.array([[-1, 1, 1], [1, -1, 1], [1, 1, -1]]) / 2,
    "F": np.array([[0, 1, 1], [1, 0, 1], [1, 1, 0]]) / 2,
    "C": np.array([[1, 1, 0], [-1, 1, 0], [0, 0, 2]]) / 2,
    "A": np.array([[2, 0, 0], [0, 1, 1], [0, -1, 1]]) / 2,
    "R": np.array([[2, 1, 1], [-1, 1, 1], [-1, -2, 1]]) / 3,
}
# For these, ABINIT 9.6 makes other atoms or other signs than the standard tables do.
_NONSTANDARD = """
80 151 153 178 179 180 181 190 222 1.3 2.7 16.3 17.13 18.20 18.22 19.28 21.41 27.80 32.137 32.140
34.158 35.167 37.182 42.221 43.226 44.231 48.262 49.274 56.372 58.402 59.410 59.412 59.414 68.516
72.547 74.562 115.285 115.286 116.293 116.294 117.301 117.302 118.309 118.310 119.317 119.318
120.323 120.324 125.365 125.369 126.377 126.381 129.413 129.417 130.425 130.429 133.461 133.465
134.473 134.477 137.509 137.513 138.521 138.525 143.3 144.6 145.9 146.12 147.16 148.20 149.24
150.28 152.36 154.44 155.48 156.52 157.56 158.60 159.64 160.68 161.72 162.78 163.84 164.90 165.96
166.102 167.108 168.112 169.116 170.120 171.124 172.128 173.132 174.136 175.142 176.148 177.154
182.184 183.190 184.196 185.202 186.208 187.214 188.220 189.223 189.224 189.226 191.236 191.237
191.238 191.239 191.242 192.246 192.247 192.248 192.249 192.252 193.256 193.257 193.258 193.259
193.262 194.266 194.267 194.268 194.269 194.272
"""
_RHOMBOHEDRAL = (146, 148, 155, 160, 161, 166, 167)


def _setting(data: Dataset) -> tuple[int, str]:
    """spglib's Hall number for `spgroup`, `spgaxor` and `spgorig`, and the centring."""
    import spglib

    number, orientation = data.integer("spgroup"), data.integer("spgaxor", 1)
    if not 1 <= number <= 230:
        raise data.error("spgroup", "should be from 1 to 230")
    if number in _RHOMBOHEDRAL:
        choices = {1: ["H"], 2: ["R"]}.get(orientation, [])
    else:
        choices = ["", "b", "b1", str(data.integer("spgorig", 1))] if orientation == 1 else []
    with warnings.catch_warnings(action="ignore"):
        for hall in range(1, 531):
            found = spglib.get_spacegroup_type(hall)
            if found and found.number == number and found.choice in choices:
                return hall, "P" if found.choice == "R" else found.international_short[0]
    name = "spgorig" if choices else "spgaxor"
    raise data.error(name, "this setting of spgroup is not read; give ABINIT's output")


def primitive_axes(data: Dataset) -> np.ndarray:
    is_reduced = data.integer("spgroup", 0) and data.integer("brvltt", 0) == -1
    return _PRIMITIVE_AXES[_setting(data)[1] if is_reduced else "P"]


def _operations(data: Dataset, axes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rotations, translations and spin signs, in the basis `axes`."""
    if not data.integer("spgroup", 0):
        if not 1 <= (count := data.integer("nsym", 0)) <= _MAX_OPERATIONS:
            raise data.error(
                "natrd", "is less than natom, so spgroup, or nsym and symrel, is needed"
            )
        rotations = data.numbers("symrel", 9 * count).reshape(-1, 3, 3).transpose(0, 2, 1)
        shifts = data.numbers("tnons", 3 * count, 0.0).reshape(-1, 3)
        return rotations, shifts, data.numbers("symafm", count, 1.0)
    with warnings.catch_warnings(action="ignore"):
        group = _tabulated_group(data)
    rotations, shifts = group["rotations"], group["translations"]
    flips = 1 - 2 * group.get("time_reversals", np.zeros(len(shifts)))
    if (reversing := data.numbers("genafm", 3, 0.0)).any():
        rotations, shifts = np.vstack([rotations] * 2), np.vstack([shifts, shifts + reversing])
        flips = np.concatenate([flips, -flips])
    inverse = np.linalg.inv(axes)
    return inverse.T @ rotations @ axes.T, shifts @ inverse, flips


def _tabulated_group(data: Dataset) -> Any:
    """`spgroupma` is the second part of a BNS number."""
    import spglib

    hall = _setting(data)[0]
    magnetic = data.integer("spgroupma", 0)
    number = f"{data.integer('spgroup')}.{magnetic}"
    for name, value in (("spgroup", number.partition(".")[0]), ("spgroupma", number)):
        if value in _NONSTANDARD.split():
            raise data.error(name, "ABINIT's operations for it are its own; give ABINIT's output")
    if not magnetic:
        return spglib.get_symmetry_from_database(hall)
    for uni in range(1, 1652):
        found = spglib.get_magnetic_spacegroup_type(uni)
        if found and found.bns_number == number and found.type > 2:
            return spglib.get_magnetic_symmetry_from_database(uni, hall)
    raise data.error("spgroupma", f"{number} is no magnetic space group of type III or IV")


def completed(
    data: Dataset, listed: np.ndarray, axes: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All positions, the listed atom that each is an image of, and the sign of its moment."""
    if count > _MAX_ATOMS:
        raise data.error("natrd", f"at most {_MAX_ATOMS} atoms are completed by symmetry")
    rotations, shifts, flips = _operations(data, axes)
    positions, sources, signs = np.empty((0, 3)), [], []
    for source, position in enumerate(listed):
        for image, flip in zip(rotations @ position + shifts, flips, strict=True):
            if (np.abs((positions - image + 0.5) % 1 - 0.5).max(axis=1) > _SAME_POSITION).all():
                positions = np.vstack([positions, image % 1])
                sources.append(source)
                signs.append(flip)
        if len(positions) > count:
            break
    if len(positions) != count:
        found = "more" if len(positions) > count else len(positions)
        raise data.error("natrd", f"symmetry makes {found} atoms of these, but natom is {count}")
    return positions, np.array(sources), np.array(signs)
