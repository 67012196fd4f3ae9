"""A Heisenberg model behind atomate2's ASE Makers, which jobflow must be able to import."""

from dataclasses import dataclass

import numpy as np
from ase.calculators.calculator import Calculator
from ase.neighborlist import neighbor_list
from atomate2.ase.jobs import AseMaker, AseRelaxMaker


class Heisenberg(Calculator):
    """E = Σ J eᵢ·eⱼ over pairs, for `exchange` rows of (distance in Å, J in eV)."""

    implemented_properties = ("energy", "free_energy", "forces", "stress", "magmoms")

    def __init__(self, exchange, fails_at=None):
        super().__init__()
        self.exchange, self.fails_at = exchange, fails_at

    def calculate(self, atoms=None, *args, **kwargs):
        super().calculate(atoms, *args, **kwargs)
        if len(self.atoms) == self.fails_at:
            raise RuntimeError("the calculation crashed")
        moments = self.atoms.get_initial_magnetic_moments()
        vectors = moments.reshape(len(moments), -1)
        units = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-9)
        i, j, lengths = neighbor_list("ijd", self.atoms, self.exchange[-1][0] + 0.1)
        couplings = sum(J * (abs(lengths - length) < 0.1) for length, J in self.exchange)
        energy = couplings @ (units[i] * units[j]).sum(axis=1) / 2
        self.results = {"energy": energy, "free_energy": energy, "magmoms": moments}
        self.results |= {"forces": np.zeros((len(moments), 3)), "stress": np.zeros(6)}


@dataclass
class HeisenbergRelaxMaker(AseRelaxMaker):
    def _get_calculator(self):
        return Heisenberg(**self.calculator_kwargs)


@dataclass
class HeisenbergStaticMaker(AseMaker):
    def _get_calculator(self):
        return Heisenberg(**self.calculator_kwargs)
