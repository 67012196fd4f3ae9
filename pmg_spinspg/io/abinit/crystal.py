"""The cell, atoms and starting moments of one ABINIT dataset."""

import numpy as np
from pymatgen.core import Element, Structure

from pmg_spinspg.io.abinit.symmetry import completed, primitive_axes
from pmg_spinspg.io.abinit.variables import Dataset
from pmg_spinspg.io.base.calculation import Settings, checked_cell, structure_of, unit_axes
from pmg_spinspg.io.base.text import check_site_count, warn

_GIVE_OUTPUT = "is not read; give ABINIT's output, which lists the crystal that it builds"
_OTHER_SOURCES = ("include", "structure", "xyzfile", "cmlfile", "xred_symbols")
# Each is refused unless it has its default.
_BUILDERS = {"nobj": [0], "vacnum": [0], "random_atpos": [0], "supercell_latt": [1, 1, 1]}
_UNSUPPORTED = {
    "nimage": (1, "several images are not one crystal"),
    "ntypalch": (0, "alchemical mixtures of elements are not read"),
    "use_gbt": (0, "a spin spiral is incommensurate with its cell; build a supercell"),
}


def is_polarized(data: Dataset) -> bool:
    return _spin_components(data) > 1


def _spin_components(data: Dataset) -> int:
    has_spinors = data.integer("nspinor", 2 if data.integer("pawspnorb", 0) else 1) == 2
    return data.integer("nspden", 4 if has_spinors else data.integer("nsppol", 1))


def crystal_of(data: Dataset, is_echo: bool) -> tuple[Structure, np.ndarray | None]:
    """The structure and `spinat`. An output's echo lists every atom, whatever built them."""
    for name, (default, problem) in _UNSUPPORTED.items():
        if data.integer(name, default) != default:
            raise data.error(name, problem)
    if not is_echo:
        _refuse_builders(data)
    count = data.integer("natom", 1)
    check_site_count(data.path, count)
    listed = count if is_echo else data.integer("natrd", count)
    if not 1 <= listed <= count:
        raise data.error("natrd" if count > 0 else "natom", "should be from 1 to natom")
    cell = _cell(data, is_echo)
    positions = _positions(data, listed, cell, is_echo)
    has_one_type = listed == 1 or data.integer("ntypat", 1) == 1
    types = np.array(data.integers("typat", listed, 1 if has_one_type else None)) - 1
    elements, settings = _species(data, types)
    spins = data.numbers("spinat", 3 * listed).reshape(-1, 3) if "spinat" in data else None
    if data.number == 0 and data.has_spare("spinat", 3 * listed):
        warn(
            f"{data.path}, spinat: as in ABINIT, the values after the first {3 * listed} are unused"
        )
    if not is_echo:
        axes = primitive_axes(data)
        cell, positions = axes @ cell, positions @ np.linalg.inv(axes)
    if listed < count:
        positions, sources, signs = completed(data, positions, axes, count)
        types, spins = types[sources], None if spins is None else spins[sources] * signs[:, None]
    by_site = [settings[kind] for kind in types]
    if "constraint_kind" in data and "chrgat" in data:
        charges = data.numbers("chrgat", count).tolist()
        by_site = [{**own, "chrgat": charge} for own, charge in zip(by_site, charges, strict=True)]
    return structure_of(data.path, cell, [elements[t] for t in types], positions, by_site), spins


def _refuse_builders(data: Dataset) -> None:
    for name in _OTHER_SOURCES:
        if name in data:
            raise data.error(name, _GIVE_OUTPUT)
    for name, default in _BUILDERS.items():
        if name in data and data.integers(name, len(default)) != default:
            raise data.error(name, _GIVE_OUTPUT)


def _cell(data: Dataset, is_echo: bool) -> np.ndarray:
    if "rprimd" in data:
        raise data.error("rprimd", "is not read; give acell and rprim")
    axes = np.eye(3)
    if "rprim" in data:
        axes = data.numbers("rprim", 9).reshape(3, 3)
    elif "angdeg" in data:
        angles = data.numbers("angdeg", 3)
        cosines = np.cos(np.radians(angles))
        axes = unit_axes(*cosines)
        if np.ptp(angles) < 1e-12 and abs(angles[0] - 90) > 1e-12 and np.isfinite(axes).all():
            # Equal angles put the threefold axis along z.
            a, c = np.sqrt([2 * (1 - cosines[0]) / 3, abs(1 + 2 * cosines[0]) / 3])
            axes = np.array([[a, 0, c], [-a / 2, a * 0.75**0.5, c], [-a / 2, -a * 0.75**0.5, c]])
    if "acell" not in data and (is_echo or ("rprim" not in data and "scalecart" not in data)):
        raise data.error("acell", "is missing, which would leave a cell of 1 bohr")
    lengths = data.numbers("acell", 3, 1.0, "Å")
    return checked_cell(data.path, lengths[:, None] * axes * data.numbers("scalecart", 3, 1.0))


def _positions(data: Dataset, count: int, cell: np.ndarray, is_echo: bool) -> np.ndarray:
    names = [name for name in ("xred", "xcart", "xangst") if name in data]
    if not names and (count == 1 or is_echo):
        return np.zeros((count, 3))
    # What is given for this dataset comes before what is given for all.
    own = [name for name in names if data.spelling(name) != (name, "", 0)] or names
    if not own or (len(own) > 1 and not is_echo):
        raise data.error((own or ["xred"])[-1], "exactly one of xred, xcart and xangst is needed")
    name = own[0]
    values = data.numbers(name, 3 * count, unit="Å" if name == "xcart" else "").reshape(-1, 3)
    if data.number == 0 and data.has_spare(name, 3 * count):
        warn(f"{data.path}, {name}: as in ABINIT, only the first {count} positions are used")
    return values if name == "xred" else values @ np.linalg.inv(cell)


def _species(data: Dataset, types: np.ndarray) -> tuple[list[Element], list[Settings]]:
    count = data.integer("ntypat", 1)
    if not 0 <= types.min() <= types.max() < count <= 1000:
        raise data.error("typat", f"should be from 1 to ntypat = {count}, which is at most 1000")
    charges = data.numbers("znucl", count)
    if not all(z == round(z) and 1 <= z <= 118 for z in charges):
        raise data.error("znucl", "should be the atomic numbers of elements")
    columns: dict[str, list] = {}
    if len(set(charges)) < count:
        if len(files := "".join(data.words("pseudos")).replace('"', "").split(",")) == count:
            columns["pseudos"] = [name.strip() for name in files]
        for switch, name in (("usepawu", "lpawu"), ("useexexch", "lexexch")):
            if data.integer(switch, 0):
                columns[name] = data.integers(name, count, -1)
        for name in ("upawu", "jpawu") if "lpawu" in columns else ():
            is_used = np.array(columns["lpawu"]) >= 0
            columns[name] = (data.numbers(name, count, 0.0, "eV") * is_used).tolist()
    settings = [{name: column[i] for name, column in columns.items()} for i in range(count)]
    return [Element.from_Z(int(z)) for z in charges], list(settings)


def starting_moments(data: Dataset, spins: np.ndarray) -> np.ndarray:
    """Cartesian vectors in a noncollinear run, and otherwise their z components."""
    refuse_spin_axis(data)
    components = _spin_components(data)
    if components == 1 and spins.any():
        warn(f"{data.path}, spinat: is read, but ABINIT ignores it: neither nsppol nor nspden is 2")
    if components == 4 or (components == 1 and spins[:, :2].any()):
        return spins
    if spins[:, :2].any():
        raise data.error("spinat", "has x or y components, which ABINIT uses only with nspden 4")
    return spins[:, 2]


def refuse_spin_axis(data: Dataset) -> None:
    if "spinaxis" in data and data.numbers("spinaxis", 3).tolist() != [0, 0, 1]:
        raise data.error("spinaxis", "a turned frame of the spins is not read")
