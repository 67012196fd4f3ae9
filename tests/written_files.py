"""Writing files and judging what comes back, for the tests and benchmarks/round_trip.py."""

import numpy as np

from pmg_spinspg.core.base.matching import match_exact
from pmg_spinspg.groups.types.group_type import SpinSpaceGroupType
from pmg_spinspg.io import read_structure
from pmg_spinspg.io.base.expressions import parse_triplet
from pmg_spinspg.io.cif.syntax import parse_cif


def written_structure(analyzer):
    whole = analyzer.get_operations().is_whole_group
    return analyzer.get_symmetrized_structure() if whole else analyzer.get_primitive_structure()


def write(analyzer, path):
    """Write magCIF or spinCIF, as the suffix says."""
    (analyzer.write_magcif if path.suffix == ".mcif" else analyzer.write_spincif)(path)


def group_names(analyzer):
    group = analyzer.get_spin_space_group()
    numbers = ("order", "family_number", "maximal_subgroup_number", "t_index", "k_index")
    return {name: getattr(group, name) for name in numbers} | {
        "kind": group.spin_only_group.kind,
        "bns_number": analyzer.get_magnetic_comparison().bns_number,
    }


def peer_names(path):
    """What FindSpinGroup finds in a file, under the keys of `group_names`."""
    from findspingroup import find_spin_group_basic

    found = find_spin_group_basic(str(path))
    return {
        "family_number": found["g0_number"],
        "maximal_subgroup_number": found["l0_number"],
        "t_index": found["it"],
        "k_index": found["ik"],
        "kind": found["conf"].lower(),
        "bns_number": found["msg_bns_number"],
    }


def _moments(structure):
    return np.array([getattr(m, "global_moment", m) for m in structure.site_properties["magmom"]])


def mismatch(original, read):
    """How `read` differs from `original` turned as a whole by a proper rotation, or None."""
    if len(read) != len(original):
        return f"{len(read)} sites for {len(original)}"
    turn = np.linalg.solve(original.lattice.matrix, read.lattice.matrix)
    turn *= np.sign(np.linalg.det(turn))
    if not np.allclose(turn @ turn.T, np.eye(3), rtol=0, atol=1e-8):
        return "another cell"
    steps = read.lattice.get_fractional_coords(original.cart_coords @ turn)[:, None]
    steps = steps - read.frac_coords
    gaps = np.abs(steps - np.rint(steps)).max(axis=2)
    partners = gaps.argmin(axis=1)
    # pymatgen moves coordinates by up to 1e-4 onto thirds.
    if gaps.min(axis=1).max() > 2e-4 or len(set(partners)) < len(read):
        return "other positions"
    for site, partner in zip(original, partners, strict=True):
        if not site.species.element_composition.almost_equals(
            read[partner].species.element_composition, rtol=0, atol=1e-8
        ):
            return f"{read[partner].species} for {site.species}"
    miss = np.abs(_moments(original) @ turn - _moments(read)[partners]).max()
    return f"moments off by {miss:.2g}" if miss > 1e-6 else None


def stated(path, key):
    """The text under a tag of a written file."""
    _, block = parse_cif(path, path.read_text(encoding="utf-8"))
    return block.item(key).text


def stated_setting(path, key):
    """The rows and the origin of the cell that a tag such as `transform_BNS_Pp_abc` gives."""
    rows, origin = stated(path, key).split(";")
    return np.array(parse_triplet(rows, "abc"))[:, :3], np.array(parse_triplet(origin, "abc"))[:, 3]


def _breaks(structure, setting, moments, operations):
    """Whether any (R, t, W) of another setting, or one of its edges, changes the structure."""
    rows, origin = setting
    positions = (structure.frac_coords - origin) @ np.linalg.inv(rows)
    for rotation, shift, turn in [*operations, *((np.eye(3), e, np.eye(3)) for e in np.eye(3))]:
        moved = (positions @ rotation.T + shift) @ rows + origin
        sites, offsets = match_exact(moved, structure.frac_coords)
        misses = moved - offsets - structure.frac_coords[sites], moments @ turn.T - moments[sites]
        if np.abs(misses).max() > 1e-5:
            return True
    return bool(np.linalg.det(rows) <= 0)


def lacks_bns_operations(path):
    """Whether a magCIF, moved to the setting that it states, breaks the tabulated operations."""
    from pymatgen.symmetry.maggroups import MagneticSpaceGroup

    number = [int(part) for part in stated(path, "_space_group_magn_number_bns").split(".")]
    setting = stated_setting(path, "_space_group_magn_transform_bns_pp_abc")
    structure = read_structure(path)
    axes, operations = (setting[0] @ structure.lattice.matrix).T, []
    for op in MagneticSpaceGroup(number).symmetry_ops:
        turn = axes @ op.rotation_matrix @ np.linalg.inv(axes)
        axial = op.time_reversal * np.linalg.det(turn) * turn
        operations.append((op.rotation_matrix, op.translation_vector, axial))
    return _breaks(structure, setting, _moments(structure), operations)


def misses_standard_operations(path):
    """The same for a spinCIF, with the operations that its stated symbol stands for."""
    prefix, structure = "_space_group_spin_transform_to_standard", read_structure(path)
    frame = np.array(parse_triplet(stated(path, f"{prefix}_spinframe_p_abc"), "abc"))[:, :3]
    moments = _moments(structure) @ (frame @ structure.lattice.matrix).T
    named = SpinSpaceGroupType.from_symbol(stated(path, "_space_group_spin_name_chen_liu"))
    listed = named.get_operations()
    operations = zip(listed.rotations, listed.translations, listed.spin_rotations, strict=True)
    return _breaks(structure, stated_setting(path, f"{prefix}_pp_abc"), moments, operations)
