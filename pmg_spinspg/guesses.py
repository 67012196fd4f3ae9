"""What users of pymatgen, spglib and spinspg type first, and the call that they are after."""

from typing import TYPE_CHECKING, Any

_GROUP = (
    "get_spin_space_group_type() for the spin space group's symbol and index, "
    "get_spin_space_group() for its family_symbol and family_number, or "
    "get_magnetic_comparison() for the magnetic group's bns_symbol and bns_number"
)
_ANALYZER = "SpinSpaceGroupAnalyzer(structure)"

# For each owner, the right call and then the names that are tried for it.
_RIGHT_CALLS = {
    "pmg_spinspg": {
        "SpinSpaceGroupAnalyzer": "SpacegroupAnalyzer SpaceGroupAnalyzer SpinSpacegroupAnalyzer "
        "SpinGroupAnalyzer SpinSymmetryAnalyzer CollinearMagneticStructureAnalyzer",
        "enumerate_magnetic_orders": "MagneticStructureEnumerator",
        f"get_spin_symmetry, or {_ANALYZER}.get_operations()": "get_symmetry get_magnetic_symmetry",
        f"{_ANALYZER}.get_dataset()": "get_symmetry_dataset get_magnetic_symmetry_dataset",
        f"{_ANALYZER}.get_spin_space_group_type()": "get_spacegroup get_spin_space_group",
        f"{_ANALYZER}.get_primitive_structure()": "find_primitive",
        f"{_ANALYZER}.get_standardized_structure()": "standardize_cell refine_cell",
        "pmg_spinspg.io.read_structure": "read read_structure",
        "pmg_spinspg.ase.FixSpinSymmetry": "FixSymmetry FixSpinSymmetry",
        "pmg_spinspg.ase.prepare_atoms": "prepare_atoms",
        "pmg_spinspg.workflows.analyze_many": "analyze_many",
    },
    "SpinSpaceGroupAnalyzer": {
        _GROUP: "get_space_group_symbol get_space_group_number get_space_group_info "
        "get_space_group get_spacegroup get_spin_space_group_symbol get_spin_space_group_number "
        "get_hall get_crystal_system get_lattice_type",
        "get_spin_point_group()": "get_point_group_symbol get_point_group "
        "get_point_group_operations is_laue",
        "get_operations()": "get_space_group_operations get_symmetry get_spin_symmetry "
        "get_spin_operations",
        "get_magnetic_comparison()": "get_magnetic_space_group get_magnetic_symmetry "
        "get_magnetic_symmetry_dataset",
        "get_primitive_structure()": "find_primitive get_primitive get_primitive_cell "
        "get_primitive_standard_structure to_primitive",
        "get_standardized_structure()": "get_conventional_standard_structure standardize_cell "
        "get_conventional_structure to_conventional",
        "get_symmetrized_structure(), or get_standardized_structure() for the standard cell": (
            "get_refined_structure refine_cell"
        ),
        "get_ir_reciprocal_mesh()": "get_kpoint_weights",
        "get_band_path()": "get_kpath get_path",
        "get_equivalent_sites()": "equivalent_atoms equivalent_indices",
        "get_properties().ordering": "ordering get_ordering is_magnetic",
        "get_properties().is_altermagnet": "is_altermagnet",
        "get_spin_only_group().kind": "is_collinear",
    },
    "SpinSymmetryDataset": {
        "type_index, family_number or bns_number": "number",
        "type_symbol, family_symbol or bns_symbol": "international symbol",
        "spin_point_group or spatial_point_group": "pointgroup",
        "get_operations(), which has them": "rotations translations spin_rotations",
        "the analyzer's get_equivalent_sites()": "equivalent_atoms",
    },
    "SpinOperation": {
        "rotation": "rotation_matrix",
        "translation": "translation_vector",
        "apply(position, moment)": "operate operate_multi operate_magmom",
        "the determinant of spin_rotation": "time_reversal",
    },
}


def missing_name(owner: str, name: str, otherwise: str) -> AttributeError:
    """The error for a name that `owner` lacks. It names the right call, if that is known."""
    for call, guesses in _RIGHT_CALLS.get(owner, {}).items():
        if name in guesses.split():
            return AttributeError(f"{otherwise}; use {call}")
    return AttributeError(otherwise)


class NamesTheRightCall:
    """A base class whose AttributeError for a wrong guess says what to use instead."""

    # Hidden from type checkers, which would otherwise accept every misspelt name.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if hasattr(type(self), name):
                # A property failed from within, and its own error is the one to show.
                return object.__getattribute__(self, name)
            owner = type(self).__name__
            raise missing_name(owner, name, f"{owner!r} object has no attribute {name!r}")
