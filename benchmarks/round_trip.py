"""Write every settled magCIF file of a folder in both formats, and read it back.

    python benchmarks/round_trip.py FOLDER [--peer-files 60] [--peer-seconds 30]

FOLDER holds the files and their expected.csv. Our readers must give the expected group, pymatgen
the same moments, and FindSpinGroup the same group. Each stated transformation must lead to the
standard operations. The exit status is 1 if any check fails.
"""

import argparse
import itertools
import multiprocessing
import sys
import tempfile
import time
import warnings
from collections import Counter, defaultdict
from pathlib import Path

from pymatgen.core import Structure
from reference import GROUP_COLUMNS, differences, expected_rows

from pmg_spinspg import SpinSpaceGroupAnalyzer
from pmg_spinspg.io import read_structure

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from written_files import (
    group_names,
    lacks_bns_operations,
    mismatch,
    misses_standard_operations,
    peer_names,
    write,
    written_structure,
)

PEER_COLUMNS = [name for name in GROUP_COLUMNS if name != "order"]


def varied(rows, count):
    """Files taken in turn from each combination of kind, k-index and family group."""
    by_sort = defaultdict(list)
    for row in rows:
        by_sort[row["kind"], min(int(row["k_index"]), 3), int(row["family_number"]) // 40].append(
            row["file"]
        )
    in_turn = itertools.chain.from_iterable(itertools.zip_longest(*by_sort.values()))
    return set(itertools.islice(filter(None, in_turn), count))


class Peer:
    """FindSpinGroup in a process of its own, so that it can be given a time limit."""

    def __init__(self, seconds):
        self.seconds, self.pool = seconds, multiprocessing.Pool(1)

    def names(self, path):
        try:
            return self.pool.apply_async(peer_names, (path,)).get(self.seconds)
        except multiprocessing.TimeoutError:
            self.pool.terminate()
            self.pool = multiprocessing.Pool(1)
            raise


def check_file(source, row, scratch, peer):
    """Yield the name of each check, and what went wrong or else something false."""
    analyzer = SpinSpaceGroupAnalyzer.from_file(source)
    structure = written_structure(analyzer)
    magcif, spincif = scratch / "out.mcif", scratch / "out.scif"

    def our_reader(path):
        path.unlink(missing_ok=True)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            write(analyzer, path)
            read = read_structure(path)
        found = group_names(SpinSpaceGroupAnalyzer(read))
        return differences(found, row, GROUP_COLUMNS) or mismatch(structure, read)

    checks = {
        "magCIF": lambda: our_reader(magcif),
        "spinCIF": lambda: our_reader(spincif),
        "BNS setting": lambda: lacks_bns_operations(magcif),
        "spin setting": lambda: misses_standard_operations(spincif),
    }
    if structure.is_ordered:
        checks["pymatgen"] = lambda: mismatch(structure, Structure.from_file(magcif))
    if peer:
        checks["FindSpinGroup"] = lambda: differences(peer.names(spincif), row, PEER_COLUMNS)
    for name, check in checks.items():
        try:
            yield name, check()
        except Exception as error:
            yield name, repr(error)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--peer-files", type=int, default=60, help="files for FindSpinGroup")
    parser.add_argument("--peer-seconds", type=float, default=30, help="its limit for each")
    arguments = parser.parse_args()
    rows = expected_rows(arguments.folder, "settled")
    warnings.simplefilter("ignore")
    for_peer, peer = varied(rows, arguments.peer_files), Peer(arguments.peer_seconds)
    tried, passed, start = Counter(), Counter(), time.perf_counter()
    with tempfile.TemporaryDirectory() as scratch:
        for row in rows:
            source, its_peer = arguments.folder / row["file"], row["file"] in for_peer and peer
            for name, fault in check_file(source, row, Path(scratch), its_peer):
                tried[name] += 1
                passed[name] += not fault
                if fault:
                    print(f"{row['file']}: {name}: {fault}", flush=True)
    peer.pool.terminate()
    for name, count in tried.items():
        print(f"{name:14} {passed[name]} of {count}")
    print(f"{time.perf_counter() - start:.0f} s")
    return int(not tried or passed != tried)


if __name__ == "__main__":
    sys.exit(main())
