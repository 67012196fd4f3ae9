"""Whether an input gives an accepted outcome. tests/cases/README.md describes the entries."""

import re
import warnings

import numpy as np

from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSymmetryError, SpinSymmetryWarning
from pmg_spinspg.io import read_structure

# The name of an exception, or the words of Python's and NumPy's commonest ones.
FOREIGN_EXCEPTION = re.compile(
    r"\w+(Error|Exception)\b|StopIteration|Traceback|could not convert|invalid literal|index out of"
    r"|NoneType|object (is|has) no|cannot reshape|math domain|to unpack"
)


def miss_of(folder, entry):
    """None if the outcome is accepted, and otherwise what it was."""
    path = folder / entry["input"]
    keywords = {"magmoms": entry["magmoms"], **entry.get("keywords", {})}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            analyzer = SpinSpaceGroupAnalyzer.from_file(path, **keywords)
            dataset = analyzer.get_dataset()
        except SpinSymmetryError as error:
            # The name of a case must not pass for the cause.
            message = _without_paths(error, path)
            patterns = [outcome["error"] for outcome in entry["accept"] if "error" in outcome]
            is_named = any(re.search(pattern, message) for pattern in patterns)
            return (
                None if is_named and not FOREIGN_EXCEPTION.search(message) else f"refused: {error}"
            )
    doubts = [_without_paths(w.message, path) for w in caught if w.category is SpinSymmetryWarning]
    found = {}
    for outcome in (outcome for outcome in entry["accept"] if "fields" in outcome):
        found |= {name: _field(name, analyzer, dataset, path, entry) for name in outcome["fields"]}
        warns = "warning" not in outcome or any(re.search(outcome["warning"], d) for d in doubts)
        if warns and all(
            _agrees(name, found[name], value) for name, value in outcome["fields"].items()
        ):
            return None
    return f"gave {found}, with the warnings {doubts}"


def _without_paths(message, path):
    return str(message).replace(str(path if path.is_dir() else path.parent), "")


def _field(name, analyzer, dataset, path, entry):
    if name == "volume":
        with warnings.catch_warnings(action="ignore"):
            return read_structure(path, entry["magmoms"]).volume
    if name == "spin_axis":
        return analyzer.get_spin_only_group().axis
    return getattr(dataset, name, "no such field")


def _agrees(name, found, expected):
    if name == "volume":
        return abs(found - expected) < 1e-3 * expected
    if name == "spin_axis":
        return found is not None and np.allclose(np.cross(found, expected), 0, atol=1e-6)
    return found == expected
