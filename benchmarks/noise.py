"""How answers, flags and "auto" fare on published structures with noise added.

    python benchmarks/noise.py FOLDER [--every N] [--seed N] [--lattice] [--magnetic-sites]
    python benchmarks/noise.py --frameworks FOLDER

FOLDER holds magCIF files and their expected.csv; the settled rows are used. With --frameworks it
holds the 15 VASP runs of 02_alter_mat_all in github.com/rain242/AI-Altermagnetic-MOFs. The exit
status is 1 if a target is missed.
"""

import argparse
import sys
import warnings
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

from pmg_spinspg import SpinSpaceGroupAnalyzer

COLUMNS = GROUP_COLUMNS + PROPERTY_COLUMNS
AUTO = {"symprec": "auto", "mag_symprec": "auto"}
# For each noise in (Å, μB), the bounds in percent on a figure.
NOISY = {"wrong and unflagged": (0, 1), '"auto" right': (97, 100)}
TARGETS = {
    (0, 0): {"flagged": (0, 5), '"auto" right': (99, 100), "taken for a slab": (0, 0)},
    (0.0005, 0.001): {"flagged": (0, 10), "taken for a slab": (0, 0)},
    (0.003, 0.01): NOISY,
    (0.005, 0.02): NOISY,
}


def with_noise(cell, noise, rng, options):
    lattice, positions, types, moments = cell
    positions = positions + rng.normal(0, noise[0], positions.shape) @ np.linalg.inv(lattice)
    kicks = rng.normal(0, noise[1], moments.shape)
    if options.magnetic_sites:
        kicks *= moments.any(axis=1)[:, None]
    if options.lattice:
        lattice = lattice + rng.normal(0, noise[0], (3, 3))
    return lattice, positions, types, moments + kicks


def analysed(analyzer):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return analyzer.get_dataset(), [str(warning.message) for warning in caught]


def is_right(dataset, row):
    found = {name: getattr(dataset, name) for name in COLUMNS}
    found = {name: "none" if value is None else value for name, value in found.items()}
    return not differences(found, row, COLUMNS)


def outcome(cell, row):
    default, messages = analysed(SpinSpaceGroupAnalyzer(cell))
    auto, _ = analysed(SpinSpaceGroupAnalyzer(cell, **AUTO, slab="auto"))
    return {
        "right": is_right(default, row),
        "flagged": not default.is_stable,
        "wrong and unflagged": default.is_stable and not is_right(default, row),
        '"auto" right': is_right(auto, row),
        '"auto" flagged': not auto.is_stable,
        '"auto" wrong and unflagged': auto.is_stable and not is_right(auto, row),
        "taken for a slab": auto.is_slab or any("vacuum" in message for message in messages),
    }


def database(options):
    rows = expected_rows(options.folder, "settled")[:: options.every]
    cells = [arrays_of(structure_of(options.folder, row)) for row in rows]
    rng, all_met = np.random.default_rng(options.seed), True
    for noise, targets in TARGETS.items():
        outcomes = [
            outcome(with_noise(cell, noise, rng, options), row)
            for cell, row in zip(cells, rows, strict=True)
        ]
        print(f"Noise of {noise[0]:g} Å and {noise[1]:g} μB, {len(rows)} structures")
        for name in outcomes[0]:
            count = sum(result[name] for result in outcomes)
            percent, note = 100 * count / len(rows), ""
            if name in targets:
                least, most = targets[name]
                all_met &= (met := least <= percent <= most)
                note = f"   target {least} to {most}%: {'met' if met else 'MISSED'}"
            print(f"  {name:28}{count:6}{percent:7.1f}%{note}", flush=True)
    return all_met


def frameworks(folder):
    runs = sorted(path.parent for path in Path(folder).glob("*/OUTCAR"))
    found = 0
    print(f"{'run':6}{'default':18}{'alternatives':18}auto")
    for run in runs:
        default, messages = analysed(SpinSpaceGroupAnalyzer.from_file(run, magmoms="final"))
        auto, _ = analysed(SpinSpaceGroupAnalyzer.from_file(run, magmoms="final", **AUTO))
        found += default.is_altermagnet or any("altermagnet" in text for text in messages)
        others = ", ".join(answer.ordering for answer in default.stability.alternatives)
        print(f"{run.name:6}{default.ordering:18}{others:18}{auto.ordering}, {auto.mag_symprec} μB")
    print(f"{found} of {len(runs)} are called altermagnets, or warned to be perhaps")
    return 0 < found == len(runs)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder")
    parser.add_argument("--frameworks", action="store_true")
    parser.add_argument("--every", type=int, default=1, help="take every Nth structure")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--lattice", action="store_true", help="add noise to the lattice too")
    parser.add_argument("--magnetic-sites", action="store_true", help="leave zero moments zero")
    arguments = parser.parse_args()
    sys.exit(not (frameworks(arguments.folder) if arguments.frameworks else database(arguments)))
