"""Check the names of the types against the published list.

    python benchmarks/group_types.py FOLDER [CHECK ...]

The folder holds all_types.json.xz, collinear.jsonl.gz and noncollinear.jsonl.gz.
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
from listed_types import classifier_of, listed_types

from pmg_spinspg import (
    SpinSpaceGroupAnalyzer,
    SpinSpaceGroupType,
    SpinSymmetryError,
    SpinSymmetryWarning,
)
from pmg_spinspg.core.spin_only import KINDS
from pmg_spinspg.groups.types.concordance import MAX_K_INDEX, index_of
from pmg_spinspg.groups.types.enumeration import enumerate_types
from pmg_spinspg.groups.types.settings import standard_group
from pmg_spinspg.groups.types.symbols.reading import read_symbol

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from crystals import spiral
from generic_crystals import generic_crystal, operations_from_generators
from type_checks import assert_named_alike, triclinic_spiral


def indices(folder):
    """Every listed type gets its index, and a key and a symbol of its own."""
    keys, symbols, right = set(), set(), 0
    for index, generators in (types := listed_types(folder)).items():
        names = classifier_of(generators).names
        keys.add(names.key)
        symbols.add(names.symbol)
        right += names.index == index
    print(f"{right} of {len(types)} indices; {len(keys)} keys; {len(symbols)} symbols")
    return right == len(keys) == len(symbols) == len(types)


def enumeration(folder):
    """Our own enumeration gives each listed type once, and no other."""
    counts, found = Counter(), []
    for number in range(1, 231):
        for k_index in range(1, MAX_K_INDEX + 1):
            for dimension in (1, 2, 3):
                for key, _ in enumerate_types(standard_group(number), dimension, k_index):
                    counts[KINDS[dimension]] += 1
                    found.append(index_of(number, key))
    print(dict(counts))
    return sorted(found) == sorted(listed_types(folder))


def sampled_rows(folder):
    for name in ("collinear", "noncollinear"):
        with gzip.open(Path(folder, f"{name}.jsonl.gz")) as stream:
            yield from map(json.loads, stream)


def settings(folder, count=2000):
    """A generic crystal of a random type is named alike in any setting."""
    rows, rng, failed = list(sampled_rows(folder)), np.random.default_rng(0), 0
    for place in rng.permutation(len(rows))[:count]:
        row = rows[place]
        size = KINDS.index(row["kind"])
        generators = [
            (np.array(one["R"]), [Fraction(part) for part in one["t"]], np.array(one["U"]))
            for one in row["generators"]
        ]
        generators = [(*spatial, spin[:size, :size]) for *spatial, spin in generators]
        cell = generic_crystal(*operations_from_generators(generators), size, rng)
        cell = cell._make(SpinSpaceGroupAnalyzer(cell).get_primitive_structure())
        try:
            assert_named_alike(cell, row["index"], row["mirror_index"], rng)
        except (AssertionError, SpinSymmetryError) as error:
            failed += 1
            print(f"FAILED {row['index']}: {error!r}", flush=True)
    print(f"{count - failed} of {count} random types in random settings")
    return not failed


def peer_symbols(folder):
    """FindSpinGroup's symbols are read as their types, but for those that misstate the plane."""
    outcomes = Counter()
    for row in sampled_rows(folder):
        try:
            index = row.get("symbol") and classifier_of(read_symbol(row["symbol"])[1]).index
        except SpinSymmetryError:
            outcomes["refused"] += 1
            continue
        if index == row["index"]:
            outcomes["the same index"] += 1
        elif index:
            other_plane = index[-2] == "P" and index[:-1] == row["index"][:-1]
            outcomes["another of P1 to P3" if other_plane else "wrong"] += 1
    print(dict(outcomes))
    return not outcomes["wrong"]


def spirals(folder):
    """Long spirals get keys, which their symbols give back."""
    agree = True
    for period in (7, 200, 5000):
        for name, cell in (
            ("tetragonal", spiral(period)),
            ("triclinic", triclinic_spiral(period, 3)),
        ):
            start = time.perf_counter()
            found = SpinSpaceGroupAnalyzer(cell).get_spin_space_group_type()
            print(f"{name}, period {period}: {time.perf_counter() - start:.3f} s, {found.key}")
            agree &= SpinSpaceGroupType.from_symbol(found.symbol) == found
    return agree


def main():
    checks = {f.__name__: f for f in (indices, enumeration, settings, peer_symbols, spirals)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("checks", nargs="*", help=f"any of {', '.join(checks)}; by default all")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", SpinSymmetryWarning)
    passed = [checks[name](arguments.folder) for name in arguments.checks or checks]
    print(f"{sum(passed)} passed, {len(passed) - sum(passed)} failed")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
