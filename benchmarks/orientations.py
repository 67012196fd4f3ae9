"""Check the orientations against a folder of measured magCIF files with its expected.csv.

    python benchmarks/orientations.py FOLDER [--every N]

The moments are first turned at random, so the measured orientation must be found afresh. The exit
status is 1 if any check fails.
"""

import argparse
import sys
import time
import warnings
from collections import Counter

import numpy as np
from reference import arrays_of, expected_rows, structure_of
from scipy.spatial.transform import Rotation

from pmg_spinspg import SpinSpaceGroupAnalyzer


def free_angles(analyzer):
    """The small spin rotations that keep the magnetic group, counted by its characters alone."""
    rotations = analyzer.get_magnetic_comparison().cartesian_rotations
    axial = np.linalg.det(rotations)[:, None, None] * rotations
    count = np.trace(axial, axis1=1, axis2=2).mean()
    if (spin_only := analyzer.get_spin_only_group()).kind == "collinear":
        count -= (axial @ spin_only.axis @ spin_only.axis).mean()
    return round(count)


def faults(cell, row, rng, tally):
    measured = SpinSpaceGroupAnalyzer(cell)
    wanted = (row["bns_number"], free_angles(measured))
    turned = SpinSpaceGroupAnalyzer((*cell[:3], Rotation.random(random_state=rng).apply(cell[3])))
    start = time.process_time()
    listed = turned.get_orientations()
    tally["CPU ms"] += round(1000 * (time.process_time() - start))
    tally["orientations"] += len(listed)
    in_list, in_complete = (
        wanted in {(item.bns_number, item.free_angles) for item in items}
        for items in (listed, turned.get_orientations(complete=True))
    )
    tally["files"] += 1
    tally["measured group is listed"] += in_list
    tally["measured group is listed with complete=True"] += in_complete
    tally["measured group has no free angle"] += wanted[1] == 0
    tally["measured group has no free angle, and is listed"] += wanted[1] == 0 and in_list
    if not in_complete or (wanted[1] == 0 and not in_list):
        yield f"{wanted} is missing"
    own = [item.bns_number for item in measured.get_orientations(complete=True) if item.is_input]
    if own != [row["bns_number"]]:
        yield f"the input is marked as {own}"
    for item in listed:
        again = SpinSpaceGroupAnalyzer(item.structure, mag_symprec=1e-4)
        found = (again.get_magnetic_comparison().bns_number, free_angles(again))
        if found != (item.bns_number, item.free_angles):
            yield f"the structure of {item!r} has {found}"
        if again.get_properties().hall_with_soc != item.hall_with_soc:
            yield f"the Hall effect of {item!r} is wrong"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--every", type=int, default=1, help="take only every Nth file")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    rng, tally = np.random.default_rng(0), Counter(faults=0)
    for row in expected_rows(arguments.folder, "settled")[:: arguments.every]:
        for fault in faults(arrays_of(structure_of(arguments.folder, row)), row, rng, tally):
            print(f"{row['file']}: {fault}")
            tally["faults"] += 1
    for name, count in tally.items():
        print(f"{count:7d}  {name}")
    return int(tally["faults"] > 0)


if __name__ == "__main__":
    sys.exit(main())
