"""Count the verdicts on a folder of magCIF files, and check that none is taken for a slab.

python benchmarks/verdicts.py FOLDER
"""

import argparse
import sys
import warnings
from collections import Counter
from pathlib import Path

from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSymmetryError
from pmg_spinspg.io import read_structure
from pmg_spinspg.structures.layers import gap_widths


def findings(structure):
    analyzer = SpinSpaceGroupAnalyzer(structure, slab="auto")
    properties = analyzer.get_properties()
    yield properties.ordering
    if properties.is_slab:
        yield "taken for a slab"
    if properties.collinear_ordering:
        yield f"nearly collinear: {properties.collinear_ordering}"
    if properties.is_altermagnet:
        unconserved = analyzer.get_tensor_form("skk", time_odd=True)
        if unconserved.is_allowed and not analyzer.get_tensor_form("spin_hall_odd").is_allowed:
            yield f"{properties.wave}-wave, spin_hall_odd forbidden by its index symmetry alone"
        scalars = structure.site_properties["magmom"] @ analyzer.get_spin_only_group().axis
        assumed = SpinSpaceGroupAnalyzer(structure, magmoms=scalars).get_properties()
        if assumed.hall_with_soc != properties.hall_with_soc:
            yield "altermagnet whose Hall effect changes with the default spin_axis"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    warnings.simplefilter("ignore")
    counts, gaps = Counter(), {}
    for path in sorted(parser.parse_args().folder.glob("*.mcif")):
        try:
            structure = read_structure(path)
            counts.update(list(findings(structure)))
        except SpinSymmetryError as error:
            counts["refused"] += 1
            print(f"{path.name}: {error}", file=sys.stderr)
        else:
            gaps[path.name] = gap_widths(structure.lattice.matrix, structure.frac_coords).max()
    for finding, count in sorted(counts.items()):
        print(f"{count:5d}  {finding}")
    widest = max(gaps, key=gaps.get)
    print(f"{len(gaps)} analysed; the widest gap is {gaps[widest]:.2f} Å, in {widest}")
    return bool(counts["taken for a slab"])


if __name__ == "__main__":
    sys.exit(main())
