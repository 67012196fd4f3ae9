"""From a bare CIF to its altermagnetic candidates, with hematite as the example.

The command for this is `pmg-spinspg tutorials/Fe2O3.cif --candidates --moments Fe=4.2`.
"""

from pathlib import Path

from pmg_spinspg import SpinSpaceGroupAnalyzer, enumerate_magnetic_orders
from pmg_spinspg.io import read_structure

# An ordinary CIF: the hexagonal cell, with 30 atoms and no moments.
crystal = read_structure(Path(__file__).with_name("Fe2O3.cif"))

# An altermagnet is collinear. The bounds allow a doubled cell, and the loss of the threefold axis.
candidates = enumerate_magnetic_orders(
    crystal, {"Fe": 4.2}, kinds="collinear", max_cell_size=2, max_subgroup_index=3
)

altermagnets = []
for candidate in candidates:
    # These hold only if equivalent iron sites differ in size, which we do not expect here.
    if not candidate.has_requested_sizes:
        continue
    analyzer = SpinSpaceGroupAnalyzer(candidate.structure)
    properties = analyzer.get_properties()
    print(
        f"{candidate.group_type.index:16}{len(candidate.structure)} atoms  {properties.ordering}"
        + (f" ({properties.wave}-wave)" if properties.is_altermagnet else "")
    )
    if properties.is_altermagnet:
        altermagnets.append((candidate, analyzer))

# The candidates come likeliest first, and the first altermagnet is the order that was measured.
candidate, analyzer = altermagnets[0]
iron = [site for site in candidate.structure if site.specie.symbol == "Fe"]
print(f"\nThe likeliest altermagnet is {candidate.group_type.symbol}")
print("Its moments:", [site.properties["magmom"] for site in iron])

# Its structure is ready for a spin-polarized calculation, and can be saved.
analyzer.write_magcif("Fe2O3-altermagnet.mcif")
print("Wrote Fe2O3-altermagnet.mcif")
