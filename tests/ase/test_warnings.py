import numpy as np
import pytest
from ase.build import bulk
from ase.calculators.emt import EMT
from ase.optimize import BFGS
from ase.phonons import Phonons
from crystals import mnte

from pmg_spinspg import SpinSymmetryError, SpinSymmetryWarning
from pmg_spinspg.ase import FixSpinSymmetry, prepare_atoms

pytestmark = pytest.mark.filterwarnings("ignore:symprec was tightened")


def test_rattled_atoms_warn_of_the_group_that_they_lose():
    atoms = mnte().atoms().repeat((2, 2, 1))
    atoms.rattle(0.005)
    for call in (FixSpinSymmetry, prepare_atoms):
        with pytest.warns(SpinSymmetryWarning, match="noise hides.*altermagnet"):
            call(atoms)
    assert "24 rotations" in repr(FixSpinSymmetry(atoms, symprec="auto"))
    assert len(prepare_atoms(atoms, primitive=True, symprec="auto")) == 4


@pytest.mark.parametrize("noise", [0, 0.001])
def test_phonons_under_the_constraint(tmp_path, noise):
    atoms = bulk("Ni", cubic=True)
    atoms.set_initial_magnetic_moments([1, -1, -1, 1])
    atoms.rattle(noise)
    atoms.set_constraint(FixSpinSymmetry(atoms))
    atoms.calc = EMT()
    assert np.abs(atoms.get_forces()).max() < 1e-12
    BFGS(atoms, logfile=None).step()
    with pytest.warns(SpinSymmetryWarning, match="Phonons.*wrong modes"):
        Phonons(atoms, EMT(), supercell=(1, 1, 1), name=str(tmp_path / "phonon")).run()


def test_phonon_steps_that_are_refused_name_the_trap(tmp_path):
    atoms = bulk("Ni", cubic=True)
    atoms.set_initial_magnetic_moments([1, 1, -1, -1])
    atoms.set_constraint(FixSpinSymmetry(atoms))
    phonons = Phonons(atoms, EMT(), supercell=(1, 1, 1), delta=0.05, name=str(tmp_path / "phonon"))
    with pytest.raises(SpinSymmetryError, match="Phonons"):
        phonons.run()
