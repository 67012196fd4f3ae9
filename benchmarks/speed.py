"""Speed and memory beside the peers, all in one run.

    python benchmarks/speed.py FOLDER [--only database files large hard jobs]

FOLDER holds magCIF files and their expected.csv. docs/benchmarks.md has the method and figures.
The exit status is 1 if a target is missed.
"""

import os

# One core for everything, which must be set before numpy loads.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import importlib
import multiprocessing
import platform
import random
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from importlib.metadata import version
from pathlib import Path

import hard_cases
import numpy as np
import psutil
import spglib
import spinspg
from reference import arrays_of, expected_rows, structure_of

from pmg_spinspg import SpinSpaceGroupAnalyzer

RELEASE = "ef58df1"
PEER_SECONDS = 40
TURN = 25
missed = []


def report(name, value, at_least=None, at_most=None, unit="×"):
    target = ""
    if at_least is not None or at_most is not None:
        met = value >= at_least if at_most is None else value <= at_most
        bound = f"≥ {at_least}" if at_most is None else f"≤ {at_most}"
        target = f"target {bound}: {'met' if met else 'MISSED'}"
        missed.extend([] if met else [name])
    print(f"  {name:58}{value:10.4g} {unit:4}{target}", flush=True)


def seconds(function, *arguments, repeats=1, clock=time.process_time):
    times = []
    for _ in range(repeats):
        start = clock()
        function(*arguments)
        times.append(clock() - start)
    return min(times)


def ours(cell):
    return SpinSpaceGroupAnalyzer(cell).get_operations().spin_rotations


def whole_dataset(cell):
    return SpinSpaceGroupAnalyzer(cell).get_dataset()


def released_search():
    """`ours`, as the release has it. Its modules are set aside, so that both run in one process."""
    root, current = Path(__file__).parents[1], _unload_package()
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "release.zip")
        subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=root, check=True)
        sys.path.insert(0, str(archive))
        released = importlib.import_module("pmg_spinspg").SpinSpaceGroupAnalyzer
        sys.path.pop(0)
    _unload_package()
    sys.modules.update(current)
    return lambda cell: released(cell).get_operations().spin_rotations


def _unload_package():
    return {name: sys.modules.pop(name) for name in list(sys.modules) if "pmg_spinspg" in name}


def with_spinspg(cell):
    return spinspg.get_spin_symmetry(*cell, symprec=0.01, mag_symprec=0.02)


def with_spglib(cell):
    return spglib.get_symmetry_dataset(cell[:3], symprec=0.01)


def database(folder):
    structures = [
        structure_of(folder, row) for row in expected_rows(folder, "settled", "unsettled")
    ]
    cells = list(map(arrays_of, structures))
    print(f"{len(cells)} structures, median {np.median([len(c[2]) for c in cells]):g} sites")
    with_release = released_search()
    for function in (ours, with_spinspg, with_spglib, with_release, whole_dataset):
        function(cells[0])
    # Each is timed once, on first sight. The programs take turns, so that drift hits them alike.
    runs = [(ours, cells), (with_spinspg, cells), (with_spglib, cells), (ours, structures)]
    runs += [(with_release, cells), (whole_dataset, cells)]
    own, peer, plain, from_structure, release, dataset = table = np.zeros((len(runs), len(cells)))
    turns = list(zip(table, runs, strict=True))
    for start in range(0, len(cells), TURN):
        # Whoever goes first finds the processor's caches cold, so the sequence is shuffled.
        random.Random(start).shuffle(turns)
        for times, (function, inputs) in turns:
            times[start : start + TURN] = [
                seconds(function, x) for x in inputs[start : start + TURN]
            ]
    for name, times in (
        ("pmg_spinspg from arrays", own),
        ("pmg_spinspg from a Structure", from_structure),
        ("the release from arrays", release),
        ("get_dataset() from arrays", dataset),
        ("spinspg", peer),
        ("spglib, nonmagnetic search alone", plain),
    ):
        report(f"{name}, median", 1e3 * np.median(times), unit="ms")
        report(f"{name}, sum", times.sum(), unit="s")
    report("faster than spinspg at the median", np.median(peer) / np.median(own), at_least=5)
    report("faster than spinspg summed", peer.sum() / own.sum(), at_least=30)
    # Single timings are noisy, so the closest calls are timed again, on both sides.
    closest = [cells[index] for index in np.argsort(peer / own)[:30]]
    ratios = [seconds(with_spinspg, c, repeats=5) / seconds(ours, c, repeats=5) for c in closest]
    report("faster than spinspg on the closest structure", min(ratios), at_least=1)
    report("time over spglib's at the median", np.median(own) / np.median(plain))
    report("time over spglib's summed", own.sum() / plain.sum())
    report("time over the release's at the median", np.median(own / release), at_most=1)
    ratio = np.median(dataset) / np.median(plain)
    report("get_dataset() over spglib's at the median", ratio, at_most=4)


def file_to_index(path):
    return SpinSpaceGroupAnalyzer.from_file(path).get_spin_space_group_type().index


def files(folder):
    from findspingroup import find_spin_group_basic

    rows = [row for row in expected_rows(folder, "settled") if int(row["k_index"]) <= 8]
    warm_up, *paths = (str(Path(folder, row["file"])) for row in random.Random(0).sample(rows, 101))
    print("From file to Chen–Liu index, 100 random files")
    programs = file_to_index, lambda path: find_spin_group_basic(path)["index"]
    own, peer = table = np.zeros((2, len(paths)))
    answers = []
    for times, program in zip(table, programs, strict=True):
        program(warm_up)
        answers.append(found := [])
        times[:] = [seconds(lambda x, f=program, to=found: to.append(f(x)), x) for x in paths]
    for path, *indices in zip(paths, *answers, strict=True):
        if indices[0] != indices[1]:
            print(f"  {Path(path).name}: {indices[0]} against {indices[1]}")
    report("the same index", np.equal(*answers).sum(), at_least=len(paths), unit="")
    report("pmg_spinspg, median", 1e3 * np.median(own), unit="ms")
    report("FindSpinGroup, median", 1e3 * np.median(peer), unit="ms")
    report("faster at the median", np.median(peer) / np.median(own), at_least=100)
    report("faster summed", peer.sum() / own.sum(), at_least=100)


def _measure(make, sites):
    cell = make(sites)
    ours(make(500))
    best = seconds(ours, cell, repeats=3)
    return len(cell[2]), best, _peak_mebibytes()


def _peak_mebibytes():
    """Linux's own high-water mark; `ru_maxrss` would include the parent's."""
    status = Path("/proc/self/status")
    if not status.exists():
        return psutil.Process().memory_info().rss / 2**20
    line = next(line for line in status.read_text().splitlines() if line.startswith("VmHWM"))
    return int(line.split()[1]) / 1024


def measured(make, sites):
    """The best of three times, in a new process so that the peak memory is this case's own."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        count, best, peak = pool.apply(_measure, (make, sites))
    report(f"{count:,} sites", 1e3 * best, unit="ms")
    report("  peak memory of the process", peak, at_most=1024, unit="MiB")
    return best


def spglib_seconds(cell):
    """A lower bound, if spglib is stopped at the time limit."""
    with multiprocessing.Pool(1) as pool:
        try:
            return pool.apply_async(seconds, (with_spglib, cell)).get(PEER_SECONDS)
        except multiprocessing.TimeoutError:
            print(f"  spglib was stopped after {PEER_SECONDS} s")
            return PEER_SECONDS


def large(_folder):
    for make in (hard_cases.crse, hard_cases.noisy_crse):
        print(make.__doc__)
        small, big = measured(make, 6144), measured(make, 61440)
        report("time for ten times the sites", big / small, at_most=15)
        report("faster than spglib at 6,144 sites", spglib_seconds(make(6144)) / small, at_least=10)


def hard(_folder):
    for make in (hard_cases.spiral, hard_cases.vacancy, hard_cases.random_moments):
        print(make.__doc__)
        times = [measured(make, sites) for sites in (500, 5000, 50_000, 100_000)]
        report(
            "time over spglib's at 5,000 sites", times[1] / spglib_seconds(make(5000)), at_most=1.5
        )


def jobs(folder):
    print("The command on the whole folder, wall time, best of three")
    run = partial(subprocess.run, capture_output=True, check=False)
    command = [sys.executable, "-m", "pmg_spinspg", folder, "--json", "--jobs"]
    rounds = [
        [seconds(run, [*command, n], clock=time.perf_counter) for n in "12"] for _ in range(3)
    ]
    one, two = np.min(rounds, axis=0)
    report("--jobs 1", one, unit="s")
    report("--jobs 2", two, unit="s")
    report("faster with two jobs", one / two, at_least=1.6)


def main():
    parts = {part.__name__: part for part in (database, files, large, hard, jobs)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    libraries = ("numpy", "moyopy", "spglib", "spinspg", "findspingroup")
    print(f"Python {platform.python_version()},", ", ".join(f"{n} {version(n)}" for n in libraries))
    for name in arguments.only:
        parts[name](arguments.folder)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
