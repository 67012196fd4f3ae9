"""Screen a folder for altermagnets. The command `pmg-spinspg screening --csv` does the same."""

import shutil
from pathlib import Path

from pymatgen.core import Lattice, Structure

from pmg_spinspg import SpinSpaceGroupAnalyzer
from pmg_spinspg.plotting import plot_summary
from pmg_spinspg.workflows import analyze_many


# This folder stands in for your own files, which may be in any mixture of formats.
def make_folder() -> Path:
    folder = Path("screening")
    shutil.copytree(Path(__file__).parents[1] / "examples", folder, dirs_exist_ok=True)
    # Rutile MnF2 (Yamani et al., Can. J. Phys. 88, 771).
    mnf2 = Structure.from_spacegroup(
        "P4_2/mnm", Lattice.tetragonal(4.874, 3.3), ["Mn", "F"], [[0, 0, 0], [0.305, 0.305, 0]]
    )
    mnf2.to(folder / "no-moments.json")
    mnf2.add_site_property("magmom", [4.6, -4.6, 0, 0, 0, 0]).to(folder / "MnF2.json")
    mnf2.add_site_property("magmom", [4.6, 4.6, 0, 0, 0, 0]).to(folder / "MnF2-parallel.json")
    return folder


# `analyze_many` shares the files among worker processes, and yields a record for each in turn.
# A bad file gives a record with an error, and does not stop the others.
def main() -> None:
    for record in analyze_many(sorted(make_folder().iterdir()), jobs=2):
        if (found := record.dataset) is None:
            print(f"skipped      {record.error}")
        elif found.is_altermagnet:
            print(f"altermagnet  {record.file}: {found.wave}-wave, family {found.family_symbol}")
        else:
            print(f"other        {record.file}: {found.kind} {found.ordering}")

    plot_summary(SpinSpaceGroupAnalyzer.from_file("screening/MnF2.json")).savefig("MnF2.png")
    print("Drew MnF2.png")


# On macOS and Windows each worker imports this script, so it must not start work of its own.
if __name__ == "__main__":
    main()
