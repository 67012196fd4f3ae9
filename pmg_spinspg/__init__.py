"""Spin space groups of magnetic crystals, for pymatgen and ASE."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from pmg_spinspg._version import __version__
from pmg_spinspg.errors import (
    FileFormatError,
    SizeLimitError,
    SpinSymmetryError,
    SpinSymmetryWarning,
)
from pmg_spinspg.guesses import missing_name as _missing_name

if _TYPE_CHECKING:
    from pmg_spinspg.adapters.orientations import Orientation, Orientations
    from pmg_spinspg.analyzer import SpinSpaceGroupAnalyzer
    from pmg_spinspg.bands.little_group import LittleGroup
    from pmg_spinspg.bands.path import PathSegment, SpinBandPath
    from pmg_spinspg.bands.zone import NodalPlane
    from pmg_spinspg.compat import SpinOnlyGroupType, get_spin_symmetry
    from pmg_spinspg.groups.magnetic import MagneticComparison
    from pmg_spinspg.groups.operations import SpinOperation, SpinOperations
    from pmg_spinspg.groups.point_group import SpinPointGroup
    from pmg_spinspg.groups.space_group import SpinSpaceGroup
    from pmg_spinspg.groups.spin_only import SpinOnlyGroup
    from pmg_spinspg.groups.types.group_type import SpinSpaceGroupType
    from pmg_spinspg.orders import MagneticOrderCandidate, enumerate_magnetic_orders
    from pmg_spinspg.properties.tensors import TensorForm
    from pmg_spinspg.properties.verdicts import SymmetryProperties
    from pmg_spinspg.reports.dataset import SpinSymmetryDataset
    from pmg_spinspg.reports.stability import NearbyAnswer, Stability
    from pmg_spinspg.reports.tolerance_scan import ToleranceScan
    from pmg_spinspg.workflows.ground_state.ranking import GroundStateRanking, RankedOrder
    from pmg_spinspg.workflows.pipeline import SpinSymmetryChange
    from pmg_spinspg.workflows.record import BatchRecord

__all__ = [
    "BatchRecord",
    "FileFormatError",
    "GroundStateRanking",
    "LittleGroup",
    "MagneticComparison",
    "MagneticOrderCandidate",
    "NearbyAnswer",
    "NodalPlane",
    "Orientation",
    "Orientations",
    "PathSegment",
    "RankedOrder",
    "SizeLimitError",
    "SpinBandPath",
    "SpinOnlyGroup",
    "SpinOnlyGroupType",
    "SpinOperation",
    "SpinOperations",
    "SpinPointGroup",
    "SpinSpaceGroup",
    "SpinSpaceGroupAnalyzer",
    "SpinSpaceGroupType",
    "SpinSymmetryChange",
    "SpinSymmetryDataset",
    "SpinSymmetryError",
    "SpinSymmetryWarning",
    "Stability",
    "SymmetryProperties",
    "TensorForm",
    "ToleranceScan",
    "__version__",
    "enumerate_magnetic_orders",
    "get_spin_symmetry",
]

# Imported on first use, so that the command's --help loads no numerical library.
_HOMES = {
    "BatchRecord": "workflows.record",
    "GroundStateRanking": "workflows.ground_state.ranking",
    "LittleGroup": "bands.little_group",
    "MagneticComparison": "groups.magnetic",
    "MagneticOrderCandidate": "orders",
    "NearbyAnswer": "reports.stability",
    "NodalPlane": "bands.zone",
    "Orientation": "adapters.orientations",
    "Orientations": "adapters.orientations",
    "PathSegment": "bands.path",
    "RankedOrder": "workflows.ground_state.ranking",
    "SpinBandPath": "bands.path",
    "SpinOnlyGroup": "groups.spin_only",
    "SpinOnlyGroupType": "compat",
    "SpinOperation": "groups.operations",
    "SpinOperations": "groups.operations",
    "SpinPointGroup": "groups.point_group",
    "SpinSpaceGroup": "groups.space_group",
    "SpinSpaceGroupAnalyzer": "analyzer",
    "SpinSpaceGroupType": "groups.types.group_type",
    "SpinSymmetryChange": "workflows.pipeline",
    "SpinSymmetryDataset": "reports.dataset",
    "Stability": "reports.stability",
    "SymmetryProperties": "properties.verdicts",
    "TensorForm": "properties.tensors",
    "ToleranceScan": "reports.tolerance_scan",
    "enumerate_magnetic_orders": "orders",
    "get_spin_symmetry": "compat",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise _missing_name(__name__, name, f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = value = getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return list(__all__)
