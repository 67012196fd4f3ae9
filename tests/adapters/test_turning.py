"""Vectors on the sites follow a structure into its standard frame."""

import numpy as np
import pytest
from crystals import mnf2, random_rotation
from pymatgen.core import Structure

from pmg_spinspg import SpinSpaceGroupAnalyzer


def turned_rutile():
    """MnF2 in a general frame, and its bond vectors."""
    atoms = mnf2().atoms()
    atoms.set_cell(atoms.cell.array @ random_rotation(np.random.default_rng(1)), scale_atoms=True)
    return atoms, bond_vectors(atoms.cell.array, atoms.get_scaled_positions(), atoms.numbers)


def bond_vectors(lattice, positions, numbers):
    """For each anion, the vector from the cation in its own plane; it has the crystal's group."""
    steps = positions[:, None] - positions[np.asarray(numbers) == 25]
    steps = (steps - np.round(steps)) @ lattice
    axis = lattice[np.linalg.norm(lattice, axis=1).argmin()]
    return steps[np.arange(len(steps)), np.abs(steps @ axis).argmin(axis=1)]


@pytest.mark.parametrize("turn_spins", [True, False])
def test_forces_and_momenta_of_atoms_turn_with_the_cell(turn_spins):
    atoms, bonds = turned_rutile()
    atoms.set_momenta(bonds)
    atoms.set_array("forces", -bonds)
    new = SpinSpaceGroupAnalyzer(atoms).get_standardized_structure(turn_spins=turn_spins)
    expected = bond_vectors(new.cell.array, new.get_scaled_positions(), new.numbers)
    assert not np.allclose(expected, bonds, atol=0.1)
    np.testing.assert_allclose(new.get_momenta(), expected, atol=1e-8)
    np.testing.assert_allclose(new.arrays["forces"], -expected, atol=1e-8)
    np.testing.assert_array_equal(atoms.get_momenta(), bonds)


def test_a_structure_turns_its_velocities_and_drops_what_cannot_follow():
    atoms, bonds = turned_rutile()
    moments = atoms.get_initial_magnetic_moments().tolist()
    properties = {
        "magmom": moments,
        "velocities": bonds.tolist(),
        "final_magmom": [[0.0, 0.0, 1.0]] * 6,
        "selective_dynamics": [[True, True, False]] * 6,
        "charge": [0.5] * 6,
    }
    old = Structure(
        atoms.cell.array, atoms.numbers, atoms.get_scaled_positions(), site_properties=properties
    )
    new = SpinSpaceGroupAnalyzer(old).get_standardized_structure()
    assert set(new.site_properties) == {"magmom", "velocities", "charge"}
    expected = bond_vectors(new.lattice.matrix, new.frac_coords, new.atomic_numbers)
    np.testing.assert_allclose(new.site_properties["velocities"], expected, atol=1e-8)
    assert old.site_properties == properties
