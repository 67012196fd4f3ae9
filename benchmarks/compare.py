"""Compare a folder of magCIF files with its expected.csv.

    python benchmarks/compare.py FOLDER

The exit status is 1 if any check fails.
"""

import argparse
import json
import re
import subprocess
import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from reference import (
    GROUP_COLUMNS,
    PROPERTY_COLUMNS,
    arrays_of,
    differences,
    expected_rows,
    structure_of,
)

from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSymmetryError, SpinSymmetryWarning

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from crystals import Crystal
from oracles import assert_group, disguised, summary

COLUMNS = ["sites", *GROUP_COLUMNS, *PROPERTY_COLUMNS]


def command_results(folder):
    arguments = [sys.executable, "-m", "pmg_spinspg", folder, "--json", "--jobs", "2"]
    run = subprocess.run(arguments, capture_output=True, text=True, check=False)
    if "Traceback" in run.stderr or run.returncode not in (0, 1):
        sys.exit(run.stderr)
    return {Path(row["file"]).name: row for row in map(json.loads, run.stdout.splitlines())}


def damage_is_handled(found, row):
    """The note says whether a warning will do, and what the message must name."""
    note = row["note"]
    messages = [found["error"]] if "error" in found else []
    if not note.startswith("refuse"):
        messages += found["warnings"]
    quoted = re.search(r"'(.+)'", note)
    wanted = re.escape(quoted[1]) if quoted else "site symmetry"
    if not any(re.search(wanted, message) for message in messages):
        return f"{note}; but got {messages}"
    return None


def is_a_group(cell):
    try:
        assert_group(SpinSpaceGroupAnalyzer(cell).get_operations("primitive"))
    except AssertionError:
        return "the operations are no group"
    return None


def answers(cell, row, **keywords):
    found = dict(zip(GROUP_COLUMNS, summary(cell, **keywords), strict=True))
    return differences(found, row, GROUP_COLUMNS)


def type_is_named(cell, row, found, rng):
    """The index starts with the expected numbers, and another setting gives the same names."""
    start = "{family_number}.{maximal_subgroup_number}.{k_index}.".format(**row)
    if int(row["k_index"]) <= 8 and not (found["type_index"] or "").startswith(start):
        return f"the index is {found['type_index']}"
    other = SpinSpaceGroupAnalyzer(disguised(cell, rng)).get_spin_space_group_type()
    names = found["type_key"], found["type_symbol"]
    return (other.key, other.symbol) != names and f"{other!r} against {names}"


def symmetrizing_is_a_projection(cell, row, rng):
    noisy = cell.noisy(rng, positions=5e-4, moments=1e-3)
    noisy = noisy._replace(lattice=noisy.lattice + rng.uniform(-2e-4, 2e-4, (3, 3)))
    once = SpinSpaceGroupAnalyzer(noisy).get_symmetrized_structure()
    twice = SpinSpaceGroupAnalyzer(once).get_symmetrized_structure()
    if (moved := max(np.abs(a - b).max() for a, b in zip(once, twice, strict=True))) > 1e-9:
        return f"symmetrizing again moves it by {moved:.2g}"
    return answers(once, row, symprec=1e-6, mag_symprec=1e-6)


def checks(folder, row, found, rng):
    """Each check by name, as a function that returns what is wrong or something false."""
    if row["status"] == "damaged":
        return {"damaged files, as their notes say": lambda: damage_is_handled(found, row)}
    if "error" in found:
        return {"files that are read": lambda: found["error"]}
    cell = Crystal(*arrays_of(structure_of(folder, row)))
    if row["status"] == "unsettled":
        return {"unsettled files, a group": lambda: is_a_group(cell)}
    return {
        "settled files, every column through the command": lambda: differences(found, row, COLUMNS),
        "the type's names, in another setting too": lambda: type_is_named(cell, row, found, rng),
        "with the spglib backend": lambda: answers(cell, row, backend="spglib"),
        "in a random doubled cell and frame": lambda: answers(disguised(cell, rng, 2), row),
        "a group with 0.006 μB of Gaussian noise": lambda: is_a_group(
            cell._replace(moments=cell.moments + rng.normal(0, 0.006, cell.moments.shape))
        ),
        "noisy, symmetrized, then at 1e-6": lambda: symmetrizing_is_a_projection(cell, row, rng),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore", SpinSymmetryWarning)
    results, rng = command_results(folder), np.random.default_rng(0)
    tried, failed = Counter(), Counter()
    for row in expected_rows(folder):
        found = results.get(row["file"], {"error": "the command passed it over"})
        for name, check in checks(folder, row, found, rng).items():
            try:
                fault = check()
            except SpinSymmetryError as error:
                fault = f"refused: {error}"
            tried[name] += 1
            if fault:
                failed[name] += 1
                print(f"FAILED {row['file']}: {name}: {fault}")
    for name, count in tried.items():
        print(f"{count - failed[name]:5d} of {count:5d}  {name}")
    print(f"{tried.total() - failed.total()} passed, {failed.total()} failed")
    return 1 if failed or not tried else 0


if __name__ == "__main__":
    sys.exit(main())
