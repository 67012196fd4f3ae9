"""Find the spin space group of MnTe, and see why it is an altermagnet."""

from pymatgen.core import Lattice, Structure

from pmg_spinspg import SpinSpaceGroupAnalyzer
from pmg_spinspg.plotting import plot_summary

# MnTe has the NiAs structure (Kunitomi et al., J. Phys. France 25, 568). Its two Mn atoms carry
# opposite moments, which we give as Cartesian vectors in μB.
mnte = Structure(
    Lattice.hexagonal(4.15, 6.71),
    ["Mn", "Mn", "Te", "Te"],
    [[0, 0, 0], [0, 0, 1 / 2], [1 / 3, 2 / 3, 1 / 4], [2 / 3, 1 / 3, 3 / 4]],
    site_properties={"magmom": [[0, 4.6, 0], [0, -4.6, 0], [0, 0, 0], [0, 0, 0]]},
)
analyzer = SpinSpaceGroupAnalyzer(mnte)
print(analyzer.get_spin_space_group(), end="\n\n")

# Papers cite a group by the index and the symbol of its type.
print(analyzer.get_spin_space_group_type(), end="\n\n")

# Each operation pairs a spin rotation with a spatial operation, and prints in that sequence.
# The spins lie along y, so we look for the spin rotations that reverse y.
operations = analyzer.get_operations()
flipping = [operation for operation in operations if operation.spin_rotation[1, 1] < 0]
print(
    f"{len(flipping)} of the {len(operations)} operations reverse the spins, such as {flipping[0]}."
)
print("It sends the sites to", analyzer.get_site_permutation(flipping[0]), end="\n\n")

# If a pure translation or an inversion reversed the spins, every band would be spin-degenerate.
# Here none does, so the bands split although there is no net moment. That is an altermagnet.
print(analyzer.get_properties(), end="\n\n")

# Before you trust a verdict, ask whether other tolerances would change it. These coordinates are
# exact. For a calculated structure, give the analyzer `symprec="auto"` and `mag_symprec="auto"`.
print(analyzer.get_stability())

# Last, draw the cell, and the sign of the spin splitting around Γ.
plot_summary(analyzer).savefig("MnTe.png")
print("Drew MnTe.png")
