"""The enumeration of magnetic orders, against measured orders and against SpinForge.

    python benchmarks/orders.py measured FOLDER [--every N]
    python benchmarks/orders.py rigid FILE
    python benchmarks/orders.py speed FILE

FOLDER holds magCIF files and their expected.csv. FILE is rigid_orders.json: six crystals, with the
orders of one free amplitude that SpinForge finds. `speed` needs SpinForge to be installed.
The exit status is 1 if an order is missed, or a target.
"""

import os

# One core for everything, which must be set before numpy loads.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import json
import logging
import sys
import time
import warnings
from collections import Counter
from itertools import islice
from pathlib import Path

import moyopy
import numpy as np
from reference import arrays_of, expected_rows, structure_of

from pmg_spinspg import SizeLimitError, SpinSpaceGroupAnalyzer, enumerate_magnetic_orders

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from crystals import crystal
from order_oracles import Fingerprints, as_crystal

BOUND = 4
MAX_SITES = 60
RANKS = (10, 50, 200)


def bare_crystal(cell):
    """(sizes, whether an orbit is only partly ordered, primitive sites, rotations).

    Every site of an orbit gets the largest size on it, so the measured order leaves no trace.
    """
    lattice, positions, types, moments = cell
    found = moyopy.MoyoDataset(
        moyopy.Cell(lattice.tolist(), positions.tolist(), types.tolist()), symprec=0.01
    )
    orbits, sizes = np.array(found.orbits), np.linalg.norm(moments, axis=1)
    sizes = np.where(sizes < 0.02, 0, sizes)
    largest = np.array([sizes[orbits == orbit].max() for orbit in orbits])
    operations = moyopy.operations_from_number(found.number, primitive=True)
    is_partial = bool(((sizes == 0) & (largest > 0)).any())
    return largest, is_partial, found.prim_std_cell.num_atoms, len(operations.rotations)


def place_of(cell):
    """(what became of the measured type, its rank among the first candidates or None)."""
    analyzer = SpinSpaceGroupAnalyzer(cell, slab=False)
    group, key = analyzer.get_spin_space_group(), analyzer.get_spin_space_group_type().key
    sizes, is_partial, sites, rotations = bare_crystal(cell)
    size = len(analyzer.get_primitive_structure()[1]) // sites
    index = rotations * size // group.order
    if max(size, index) > BOUND:
        return "outside the bounds", None

    def is_measured(candidate):
        numbers = candidate.kind, candidate.group.k_index, candidate.group.order
        expected = group.spin_only_group.kind, group.k_index, group.order
        return numbers == expected and candidate.group_type.key == key

    def candidates(moments, size, index, kinds=None):
        bounds = {"max_cell_size": size, "max_subgroup_index": index, "kinds": kinds}
        return enumerate_magnetic_orders(cell[:3], moments, slab=False, **bounds)

    def is_reached(moments):
        """Only where the measured group itself lies, and so within any wider bounds too."""
        found = candidates(moments, size, index, group.spin_only_group.kind)
        return any(
            is_measured(c) for c in found if (c.cell_size, c.subgroup_index) == (size, index)
        )

    first = enumerate(islice(candidates(sizes, BOUND, BOUND), RANKS[-1]), start=1)
    rank = next((rank for rank, candidate in first if is_measured(candidate)), None)
    if rank or is_reached(sizes):
        return "reached", rank
    if is_partial and is_reached(np.where(np.linalg.norm(cell[3], axis=1) < 0.02, 0, sizes)):
        return "reached once told which equivalent sites have no moment", None
    return "MISSED", None


def measured(arguments):
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    results = []
    for row in expected_rows(arguments.path, "settled")[:: arguments.every]:
        start = time.process_time()
        try:
            outcome, rank = place_of(arrays_of(structure_of(arguments.path, row)))
        except SizeLimitError:
            outcome, rank = "refused", None
        results.append((int(row["sites"]), outcome, rank or np.inf))
        if (spent := time.process_time() - start) > 5 or outcome in ("MISSED", "refused"):
            print(f"{row['file']}, {row['sites']} sites: {outcome}, in {spent:.0f} s", flush=True)
    small = [result for result in results if result[0] <= MAX_SITES]
    for title, chosen in ((f"of up to {MAX_SITES} sites", small), ("in all", results)):
        print(f"{len(chosen)} settled rows {title}")
        counts = Counter(outcome for _, outcome, _ in chosen)
        for limit in RANKS:
            counts[f"within the first {limit}"] = sum(rank <= limit for _, _, rank in chosen)
        for outcome, count in counts.items():
            print(f"  {outcome:60}{count:5}{count / len(chosen):8.1%}")
    print(f"{time.process_time():.0f} s")
    return not any(outcome in ("MISSED", "refused") for _, outcome, _ in small)


def parents(path):
    for name, entry in json.loads(Path(path).read_text("utf-8")).items():
        parent = entry["parent"]
        moments = np.zeros((len(parent["species"]), 3))
        moments[parent["magnetic_sites"], 2] = 3
        numbers = np.unique(parent["species"], return_inverse=True)[1] + 1
        yield name, crystal(parent["lattice"], parent["positions"], numbers, moments), entry


def rigid(arguments):
    counts = Counter()
    for name, parent, entry in parents(arguments.path):
        size = max(order["cell_size"] for order in entry["orders"])
        fingerprint = Fingerprints(parent, size)
        candidates = list(enumerate_magnetic_orders(parent, max_cell_size=size))
        prints = np.array([fingerprint(as_crystal(c.structure)) for c in candidates])
        for order in entry["orders"]:
            lattice, positions = order["supercell"] @ parent.lattice, order["positions"]
            mark = fingerprint(crystal(lattice, positions, [1] * len(positions), order["moments"]))
            found = [
                (c.kind, c.cell_size, c.subgroup_index, c.free_parameters)
                for c, other in zip(candidates, prints, strict=True)
                if abs(other - mark) < 1e-5 * mark
            ]
            expected = order["kind"], order["cell_size"], order["subgroup_index"], 1
            counts[found == [expected]] += 1
            if found != [expected]:
                print(f"{name}: expected {expected}, found {found}")
    print(f"{counts[True]} of {counts.total()} orders are a candidate exactly once")
    return not counts[False]


def with_spinforge(parent, size):
    from spinforge.configuration import SSAGenerator
    from spinspg.spin import SpinOnlyGroupType as Kind

    cell = moyopy.Cell(*(part.tolist() for part in parent[:3]))
    generator = SSAGenerator(cell, parent.moments.any(axis=1).nonzero()[0].tolist())
    kinds = Kind.COLLINEAR, Kind.COPLANAR, Kind.NONCOPLANAR
    return [found for kind in kinds for found in generator.enumerate(kind, k_index=size)]


def with_ours(structure, size):
    """This includes the smaller cells, which SpinForge leaves out, and builds every Structure."""
    found = enumerate_magnetic_orders(structure, max_cell_size=size, max_subgroup_index=3)
    return [candidate.structure for candidate in found]


def speed(arguments):
    from loguru import logger

    logger.remove()
    # Each program loads its libraries on a crystal that is not timed.
    other = crystal(np.diag([3, 4, 5]), [[0, 0, 0]], [1], [[0, 0, 3]])
    with_spinforge(other, 1)
    with_ours(other.structure(), 1)
    ratios = []
    print(f"{'':12}cell{'SpinForge':>20}{'pmg_spinspg':>22}")
    for name, parent, _ in parents(arguments.path):
        for size in (1, 2):
            line, times = f"{name:12}{size:4}", []
            for function, cell in ((with_spinforge, parent), (with_ours, parent.structure())):
                start = time.process_time()
                count = len(function(cell, size))
                times.append(time.process_time() - start)
                line += f"{count:8} in {times[-1]:7.3f} s"
            ratios.append(times[0] / times[1])
            print(f"{line}{ratios[-1]:8.0f}×", flush=True)
    return min(ratios) >= 10


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=("measured", "rigid", "speed"))
    parser.add_argument("path")
    parser.add_argument("--every", type=int, default=1, help="take every Nth measured order")
    arguments = parser.parse_args()
    sys.exit(not {"measured": measured, "rigid": rigid, "speed": speed}[arguments.part](arguments))
