"""Prepare an antiferromagnet and relax it with ASE, keeping its spin space group."""

import numpy as np
from ase.build import bulk
from ase.calculators.calculator import Calculator
from ase.calculators.emt import EMT
from ase.calculators.mixing import SumCalculator
from ase.constraints import FixSymmetry
from ase.filters import FrechetCellFilter
from ase.neighborlist import neighbor_list
from ase.optimize import BFGS
from ase.stress import full_3x3_to_voigt_6_stress
from matplotlib.figure import Figure

from pmg_spinspg import SpinSpaceGroupAnalyzer
from pmg_spinspg.ase import FixSpinSymmetry, prepare_atoms


# A model stands in for a spin-polarized code. Its energy is $E = \sum J(r_{ij}) m_i m_j$, summed
# over nearest neighbours, so parallel and antiparallel pairs prefer different distances.
class Exchange(Calculator):
    implemented_properties = ("energy", "free_energy", "forces", "stress")

    def calculate(self, atoms, *args, **kwargs):
        super().calculate(atoms, *args, **kwargs)
        i, j, lengths, bonds = neighbor_list("ijdD", atoms, 3.0)
        moments = atoms.get_initial_magnetic_moments()
        pairs = 0.03 * moments[i] * moments[j] * np.exp(-2 * (lengths - 2.5))
        pulls = (-2 * pairs / lengths)[:, None] * bonds
        forces = np.zeros((len(atoms), 3))
        np.add.at(forces, i, pulls)
        stress = full_3x3_to_voigt_6_stress(bonds.T @ pulls) / (2 * atoms.get_volume())
        energy = pairs.sum() / 2
        self.results = {"energy": energy, "free_energy": energy, "forces": forces, "stress": stress}


# The crystal is fcc, with layers of up and down spins. It has the noise that an earlier calculation
# leaves, which `prepare_atoms` removes.
start = bulk("Ni", cubic=True)
start.set_initial_magnetic_moments([1.002, -1, -0.999, 1])
start.rattle(0.001)

start = prepare_atoms(start)
print("Symmetrized moments:", start.get_initial_magnetic_moments().round(6))
print("Atoms in the magnetic primitive cell:", len(prepare_atoms(start, primitive=True)))
print(
    "k-points of an 8×8×8 mesh:", len(SpinSpaceGroupAnalyzer(start).get_ir_reciprocal_mesh([8] * 3))
)

# The magnetic order is tetragonal. ASE's `FixSymmetry` ignores moments, so it holds the cell cubic.
# `FixSpinSymmetry` lets it distort, and reaches a lower energy.
figure = Figure(figsize=(5, 3.2), layout="constrained")
axes = figure.add_subplot(xlabel="step", ylabel="energy (eV)")
for constraint in (FixSymmetry, FixSpinSymmetry):
    atoms = start.copy()
    atoms.set_constraint(constraint(atoms))
    atoms.calc = SumCalculator([EMT(), Exchange()])
    optimizer = BFGS(FrechetCellFilter(atoms), logfile=None)
    energies = [atoms.get_potential_energy() for _ in optimizer.irun(fmax=0.001)]
    a, _, c = atoms.cell.lengths()
    group = SpinSpaceGroupAnalyzer(atoms, symprec=1e-6).get_spin_space_group()
    print(
        f"{constraint.__name__:16}{energies[-1]:.4f} eV, c/a {c / a:.4f}, F {group.family_symbol}"
    )
    axes.plot(energies, marker="o", label=constraint.__name__)

axes.legend()
figure.savefig("relaxation.png", dpi=120)
print("Drew relaxation.png")
