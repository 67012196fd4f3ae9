"""Check paths, degeneracies and meshes against a tight-binding model, and time them.

python benchmarks/bands.py types FOLDER      # with collinear.jsonl.gz, noncollinear.jsonl.gz
python benchmarks/bands.py paths FOLDER      # of magCIF files, with expected.csv
python benchmarks/bands.py speed FOLDER      # the same
"""

import argparse
import gzip
import json
import sys
import time
import warnings
from collections import Counter
from fractions import Fraction
from pathlib import Path

import numpy as np
import seekpath
from reference import arrays_of, expected_rows, structure_of

from pmg_spinspg import SpinSpaceGroupAnalyzer

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from band_checks import BandChecks, mesh_error
from crystals import hexagonal
from generic_crystals import generic_crystal, operations_from_generators

DIMENSIONS = {"collinear": 1, "coplanar": 2, "noncoplanar": 3}
# Past this many sites, only a sample of a path's points is diagonalized.
ALL_POINTS_SITES = 150
SOC_TYPES = 100


def sampled_types(folder, count, rng):
    """As many types of each kind of order."""
    rows = []
    for name in ("collinear", "noncollinear"):
        with gzip.open(Path(folder, f"{name}.jsonl.gz")) as stream:
            rows += map(json.loads, stream)
    kinds = [rng.permutation([row for row in rows if row["kind"] == kind]) for kind in DIMENSIONS]
    return [kinds[place % 3][place // 3] for place in range(count)]


def primitive_analyzer(row, rng):
    d = DIMENSIONS[row["kind"]]
    generators = [
        (np.array(g["R"]), [Fraction(part) for part in g["t"]], np.array(g["U"])[:d, :d])
        for g in row["generators"]
    ]
    operations, repeats = operations_from_generators(generators)
    cell = np.array(hexagonal(1, 1)) if 143 <= row["G0"] <= 194 else np.eye(3)
    crystal = generic_crystal(operations, repeats @ cell, d, rng)
    analyzer = SpinSpaceGroupAnalyzer(tuple(crystal), slab=False)
    group = analyzer.get_spin_space_group()
    found = group.family_number, group.maximal_subgroup_number, group.t_index, group.k_index
    assert found == (row["G0"], row["L0"], row["it"], row["ik"]), row["index"]
    return SpinSpaceGroupAnalyzer(analyzer.get_primitive_structure(), slab=False)


def check_types(folder, count):
    """Degeneracies, segments and nodal planes; with spin-orbit coupling, also meshes."""
    rng, counts = np.random.default_rng(0), Counter()
    for row in sampled_types(folder, count, rng):
        analyzer = primitive_analyzer(row, rng)
        sites = len(analyzer.get_primitive_mapping())
        couple = sites <= ALL_POINTS_SITES and counts["types with SOC"] < SOC_TYPES
        for soc in (False, True)[: 1 + couple]:
            checks, name = BandChecks(analyzer, soc), "with SOC" if soc else "without SOC"
            kpoints = checks.kpoints(rng, 12 if sites <= ALL_POINTS_SITES else 2)
            faults = checks.degeneracies(kpoints)
            if sites <= ALL_POINTS_SITES:
                faults += checks.segments() + checks.nodal_planes(rng)
            counts.update({f"types {name}": 1, f"k-points {name}": len(kpoints)})
            if soc:
                mesh = (
                    analyzer,
                    checks.model,
                    checks.primitive[0],
                    (3, 3, 3),
                    rng.integers(2, size=3),
                )
                faults += [error for error in [mesh_error(*mesh)] if error > 1e-9]
                counts["meshes that need soc=True"] += int(mesh_error(*mesh, soc=False) > 1e-9)
                counts["magnetic groups of over 2 operations"] += (
                    analyzer.get_magnetic_comparison().order > 2
                )
            counts["faults"] += report(f"{row['index']} {name}", faults)
    return counts


def check_paths(folder, count):
    """Every split row has a split segment, and the model agrees throughout."""
    rng, counts = np.random.default_rng(0), Counter()
    for row in expected_rows(folder, "settled")[:count]:
        analyzer = SpinSpaceGroupAnalyzer(arrays_of(structure_of(folder, row)))
        checks = BandChecks(analyzer)
        split = {s.kind for s in checks.path.segments if len(s.spin_directions)}
        faults = checks.segments() + checks.nodal_planes(rng)
        if bool(split) != row["splitting_order"].isdigit():
            faults.append("the path and the expected splitting disagree")
        counts.update(
            {
                "rows": 1,
                "rows with a split segment": int(bool(split)),
                "rows that needed generic orbits": int("generic_model" in vars(checks)),
                "rows split only on added lines": int(bool(split) and "standard" not in split),
                "segments": len(checks.path.segments),
                "nodal planes": len(checks.path.nodal_planes),
                "faults": report(row["file"], faults),
            }
        )
    return counts


def time_paths(folder, count):
    """CPU time of the search, the path and its degeneracies, against SeeK-path's path alone."""
    ours, theirs, alike = [], [], []
    for row in expected_rows(folder, "settled")[:count]:
        structure = structure_of(folder, row)
        cell, start = arrays_of(structure)[:3], time.process_time()
        standard = seekpath.get_path_orig_cell(cell, symprec=0.01)
        middle, analyzer = time.process_time(), SpinSpaceGroupAnalyzer(structure)
        for k in (path := analyzer.get_band_path()).points.values():
            analyzer.get_degeneracies(k)
        ours.append(time.process_time() - middle)
        theirs.append(middle - start)
        bare = SpinSpaceGroupAnalyzer((*cell, 0 * cell[1]))
        if bare.get_primitive_mapping().max() == analyzer.get_primitive_mapping().max():
            alike.append(begins_with(path, standard))
    return {
        "rows": len(ours),
        "median, ms": round(1000 * np.median(ours), 1),
        "slowest, ms": round(1000 * max(ours), 1),
        "median ratio to SeeK-path": round(np.median(np.divide(ours, theirs)), 1),
        "rows in the crystal's own cell": len(alike),
        "of those, with SeeK-path's very points": sum(alike),
    }


def begins_with(path, standard):
    lines = [(s.start_label, s.end_label) for s in path.segments if s.kind == "standard"]
    return lines == standard["path"] and all(
        np.allclose(path.points[label], standard["point_coords"][label], atol=2e-3)
        for line in lines
        for label in line
    )


def report(name, faults):
    for fault in faults:
        print(f"{name}: {fault!r}", flush=True)
    return len(faults)


def main():
    jobs = {"types": check_types, "paths": check_paths, "speed": time_paths}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("job", choices=jobs)
    parser.add_argument("folder")
    parser.add_argument("--count", type=int, help="how many types (330) or rows (all)")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    count = arguments.count or (330 if arguments.job == "types" else None)
    figures = jobs[arguments.job](arguments.folder, count)
    for name, value in figures.items():
        print(f"{name:40}{value}")
    return int(bool(figures.get("faults")))


if __name__ == "__main__":
    sys.exit(main())
