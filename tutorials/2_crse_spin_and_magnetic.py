"""Compare the spin group of CrSe with its magnetic group, as in Acta Cryst. A80, 94."""

from pathlib import Path

from pmg_spinspg import SpinSpaceGroupAnalyzer
from pmg_spinspg.plotting import plot_summary

# CrSe is a noncoplanar antiferromagnet with six sublattices. We read it from a magCIF file.
analyzer = SpinSpaceGroupAnalyzer.from_file(Path(__file__).parents[1] / "examples" / "CrSe.mcif")
group = analyzer.get_spin_space_group()
print(group, end="\n\n")

# A step to the next Cr turns every spin by 120°. No magnetic operation can do that.
print("The spin translations:", *group.spin_translations, sep="\n  ", end="\n\n")

# Spin-orbit coupling locks the spin rotation to the spatial one, and few operations survive.
magnetic = analyzer.get_magnetic_comparison()
print(magnetic, end="\n\n")
operations = analyzer.get_operations(cell="primitive")
print("Survivors, with their time reversal:")
for index, theta in zip(magnetic.spin_indices, magnetic.time_reversals, strict=True):
    print(f"  {theta:+d}  {operations[index]}")
print("One that is broken:", operations[magnetic.broken_indices[-1]], end="\n\n")

# What only the magnetic group allows is an effect of spin-orbit coupling, and so usually small.
for soc in (False, True):
    print(analyzer.get_tensor_form("anomalous_hall", soc=soc))

# The picture gives each sublattice a colour.
plot_summary(analyzer).savefig("CrSe.png")
print("Drew CrSe.png")
