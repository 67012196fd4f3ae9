import copy
import pickle
import subprocess
import sys
from pathlib import Path

import ase.constraints
import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.build import fcc100
from ase.calculators.singlepoint import SinglePointCalculator
from ase.constraints import FixAtoms, FixSymmetry
from ase.filters import FrechetCellFilter, StrainFilter, UnitCellFilter
from ase.optimize import BFGS, FIRE, LBFGS
from crystals import EXAMPLES, FCC, bcc, crse, crystal, mnf2, mnte, random_rotation
from striction import Striction

import pmg_spinspg
from pmg_spinspg import SpinSpaceGroupAnalyzer, SpinSymmetryError
from pmg_spinspg.ase import FixSpinSymmetry, prepare_atoms


def up_up_down_down():
    """An fcc crystal whose order makes it tetragonal, and pairs its layers."""
    cubic = crystal(3.6 * np.eye(3), FCC, [26] * 4, np.zeros((4, 3))).supercell((1, 1, 2))
    return cubic._replace(moments=np.outer(np.where(cubic.positions[:, 2] < 0.4, 2, -2), [0, 0, 1]))


def up_down():
    """An fcc crystal whose order only makes it tetragonal."""
    return crystal(3.6 * np.eye(3), FCC, [26] * 4, np.outer([2, -2, -2, 2], [0, 0, 1]))


def group_of(atoms, tolerance=0.01):
    return repr(SpinSpaceGroupAnalyzer(atoms, tolerance).get_spin_space_group())


def constrained(atoms, **keywords):
    atoms.set_constraint(FixSpinSymmetry(atoms, **keywords))
    return atoms


def noise_for(atoms):
    rng = np.random.default_rng(0)
    return rng.normal(size=(len(atoms), 3)), rng.normal(size=6)


def projected(atoms, forces=None):
    """What the constraints leave of random forces and a random stress, as one array."""
    noise, stress = noise_for(atoms)
    forces = noise if forces is None else forces
    atoms.calc = SinglePointCalculator(atoms, forces=forces, stress=stress)
    return np.vstack([atoms.get_forces(), atoms.get_stress(voigt=False)])


def relax(atoms, optimizer=BFGS, cell_filter=FrechetCellFilter, noise=2e-4):
    atoms.calc = Striction(noise)
    moved = cell_filter(atoms) if cell_filter else atoms
    assert optimizer(moved, logfile=None).run(fmax=2e-3, steps=300)
    return atoms.get_potential_energy()


def test_the_model_has_the_forces_of_its_energy():
    atoms = up_up_down_down().atoms()
    atoms.rattle(0.2, seed=1)
    atoms.calc = Striction()
    try:
        from ase.calculators import fd
    except ImportError:  # before ASE 3.24
        fd = atoms.calc
    assert atoms.get_forces() == pytest.approx(fd.calculate_numerical_forces(atoms, 1e-6), abs=1e-6)
    assert atoms.get_stress() == pytest.approx(fd.calculate_numerical_stress(atoms, 1e-6), abs=1e-6)


@pytest.mark.parametrize(
    ("order", "optimizer", "cell_filter"),
    [
        (up_up_down_down, BFGS, FrechetCellFilter),
        (up_up_down_down, LBFGS, UnitCellFilter),
        (up_up_down_down, BFGS, None),
        (up_down, FIRE, FrechetCellFilter),
        (up_down, BFGS, StrainFilter),
    ],
)
def test_relaxation_keeps_the_group_and_beats_fix_symmetry(order, optimizer, cell_filter):
    atoms, plain = constrained(order().atoms()), order().atoms()
    plain.set_constraint(FixSymmetry(plain))
    before = group_of(atoms)
    gain = relax(plain, optimizer, cell_filter) - relax(atoms, optimizer, cell_filter)
    assert gain > 0.01
    assert group_of(atoms, 1e-8) == before


def test_without_the_constraint_the_noise_breaks_the_group_at_the_same_energy():
    free, atoms = up_up_down_down().atoms(), constrained(up_up_down_down().atoms())
    assert relax(free) == pytest.approx(relax(atoms), abs=1e-4)
    assert group_of(free, 1e-7) != group_of(atoms, 1e-7)


@pytest.mark.parametrize("cell", [(1, 1, 1), (2, 1, 1), [[0, 1, 0], [1, 3, 0], [0, 0, 1]]])
def test_noisy_start_is_left_alone_and_ends_exact(cell):
    rng, example = np.random.default_rng(1), up_up_down_down().supercell(cell)
    noisy = example.noisy(rng, 0.002, 0.002)
    lattice = noisy.lattice @ (random_rotation(rng) + rng.normal(0, 1e-4, (3, 3)))
    atoms = noisy._replace(lattice=lattice, positions=noisy.positions + rng.random(3)).atoms()
    given = atoms.copy()
    constrained(atoms)
    assert (atoms.positions == given.positions).all()
    assert (atoms.cell == given.cell).all()
    relax(atoms)
    assert group_of(atoms, 1e-8) == group_of(example.atoms())


@pytest.mark.parametrize("name", EXAMPLES)
def test_forces_and_stress_are_averages_over_the_operations(name):
    atoms = constrained(EXAMPLES[name].atoms())
    analyzer = SpinSpaceGroupAnalyzer(atoms)
    turns = np.array([operation.cartesian_rotation for operation in analyzer.get_operations()])
    permutations = np.eye(len(atoms))[analyzer.get_site_permutations()]
    projector = np.mean([np.kron(p.T, r) for p, r in zip(permutations, turns, strict=True)], axis=0)
    found = projected(atoms)
    assert found[:-3].ravel() == pytest.approx(projector @ noise_for(atoms)[0].ravel())
    raw = atoms.get_stress(voigt=False, apply_constraint=False)
    assert found[-3:] == pytest.approx(np.mean(turns @ raw @ turns.swapaxes(1, 2), axis=0))
    assert 3 * len(atoms) - atoms.constraints[0].get_removed_dof(atoms) == round(
        np.trace(projector)
    )


def slab(third_vector=(0, 0, 20)):
    atoms = fcc100("Fe", (2, 2, 3), a=3.6)
    atoms.info.clear()
    atoms.cell[2] = third_vector
    atoms.set_initial_magnetic_moments([2, -2, -2, 2] + [2] * 4 + [2, -2, -2, 2])
    return atoms


@pytest.mark.parametrize(
    ("third_vector", "cell_filter"),
    [((0, 0, 0), None), ((0, 0, -20), None), ((3, 1, 20), FrechetCellFilter)],
)
def test_slab(third_vector, cell_filter):
    atoms = constrained(slab(third_vector))
    before = group_of(atoms)
    relax(atoms, cell_filter=cell_filter)
    assert group_of(atoms, 1e-8) == before
    assert np.abs(atoms.positions - slab().positions).max() > 0.01


def test_fixed_layer_needs_a_group_that_respects_it():
    atoms = slab()
    atoms.set_constraint([FixAtoms(range(4)), FixSpinSymmetry(atoms)])
    with pytest.raises(SpinSymmetryError, match="use_tags=True"):
        relax(atoms, cell_filter=None)
    atoms.set_constraint([FixAtoms(range(4)), FixSpinSymmetry(atoms, use_tags=True)])
    relax(atoms, cell_filter=None)
    assert atoms.positions[:4] == pytest.approx(slab().positions[:4], abs=1e-10)


def test_shifting_wrapping_and_turning_keep_working():
    atoms = constrained(up_up_down_down().atoms())
    energy = relax(atoms.copy())
    atoms.translate([-1.3, 0.4, 5.0])
    wrapped = atoms.get_positions(wrap=True)
    atoms.set_positions(wrapped)
    assert atoms.positions == pytest.approx(wrapped)
    atoms.rotate(40, (1, 2, 3), rotate_cell=True)
    larger = 1.05 * atoms.positions
    atoms.set_cell(1.05 * atoms.cell)
    atoms.set_positions(larger)
    assert atoms.positions == pytest.approx(larger)
    assert relax(atoms) == pytest.approx(energy, abs=1e-4)


@pytest.mark.parametrize(
    "duplicate", [Atoms.copy, Atoms, copy.deepcopy, lambda a: pickle.loads(pickle.dumps(a))]
)
def test_copies(duplicate):
    atoms = constrained(mnf2().atoms())
    other = duplicate(atoms)
    assert isinstance(other.constraints[0], FixSpinSymmetry)
    assert projected(other) == pytest.approx(projected(atoms))


@pytest.mark.parametrize("order", [[3, 0, -1, 1, 4, 2], slice(None, None, -1)])
def test_reordering(order):
    atoms = constrained(mnf2().atoms())
    found = projected(atoms[order], noise_for(atoms)[0][order])
    assert found[:-3] == pytest.approx(projected(atoms)[:-3][order])


def changed(atoms, name, value):
    getattr(atoms, name)[0] += value
    return atoms


def with_moments(atoms, moments):
    atoms.set_initial_magnetic_moments(None)
    atoms.set_initial_magnetic_moments(moments)
    return atoms


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda atoms: atoms[:4], "not sliced"),
        (lambda atoms: atoms[[0] * 8], "not sliced"),
        (lambda atoms: atoms * (2, 1, 1), "cannot be repeated"),
        (lambda atoms: atoms + Atoms("H"), "other atoms"),
        (lambda atoms: changed(atoms, "numbers", 1), "other atoms"),
        (lambda atoms: changed(atoms, "positions", 0.1), "the positions are"),
        (lambda atoms: changed(atoms, "cell", [0.3, 0, 0]), "the cell is"),
        (lambda atoms: atoms.set_cell([1, 1, 0]), "singular"),
        (lambda atoms: with_moments(atoms, [2] * 7 + [-2]), "moments have changed"),
        (lambda atoms: with_moments(atoms, [2, 2, -2, -2] * 2), "moments have changed"),
    ],
)
def test_other_atoms_are_refused(misuse, cause):
    with pytest.raises(SpinSymmetryError, match=cause):
        projected(misuse(constrained(up_up_down_down().atoms())))


def test_new_moments_that_keep_the_group_are_accepted():
    atoms = constrained(up_up_down_down().atoms())
    before = projected(atoms)
    for moments in (0.7 * up_up_down_down().moments[:, 2], np.ones(8)):
        assert projected(with_moments(atoms, moments)) == pytest.approx(before)


def scalar_atoms(example):
    return with_moments(example.atoms(), example.moments[:, 2])


@pytest.mark.parametrize("name", ["out.traj", "out.db", "out.json"])
@pytest.mark.parametrize("atoms", [scalar_atoms(up_up_down_down()), slab((0, 0, 0))])
def test_reading_back_gives_the_constraint(atoms, name, tmp_path):
    atoms = constrained(atoms.copy())[::-1]
    ase.io.write(tmp_path / name, atoms)
    read = ase.io.read(tmp_path / name)
    assert isinstance(read.constraints[0], FixSpinSymmetry)
    assert projected(read) == pytest.approx(projected(atoms))


def test_optimizer_trajectory_can_be_continued(tmp_path):
    atoms = constrained(up_up_down_down().atoms())
    atoms.calc = Striction()
    with BFGS(FrechetCellFilter(atoms), trajectory=str(tmp_path / "run.traj"), logfile=None) as run:
        run.run(steps=2)
    assert relax(ase.io.read(tmp_path / "run.traj")) == pytest.approx(relax(atoms), abs=1e-4)


READ_ELSEWHERE = """
import pickle, sys
import ase.io

def read(name):
    try:
        return ase.io.read(name, ":")
    except TypeError as error:
        return str(error)

without = [read(name) for name in sys.argv[1:]]
assert "pmg_spinspg" not in sys.modules
import pmg_spinspg.ase
sys.stdout.buffer.write(pickle.dumps((without, [read(name) for name in sys.argv[1:]])))
"""


def test_reading_in_a_fresh_process(tmp_path):
    examples = [up_up_down_down(), up_down(), bcc(1, 2), *EXAMPLES.values()]
    frames = [constrained(scalar_atoms(examples[0])), constrained(slab())]
    vectors = [constrained(example.atoms())[::-1] for example in examples]
    files = {"a.db": frames, "a.json": frames, "a.traj": frames + vectors}
    files["flat.traj"] = [constrained(slab((0, 0, 0)))]
    files["large.traj"] = [constrained(mnte().supercell((4, 4, 4)).atoms())]
    for name, images in files.items():
        ase.io.write(tmp_path / name, images)
    command = [sys.executable, "-c", READ_ELSEWHERE, *(tmp_path / name for name in files)]
    root = Path(pmg_spinspg.__file__).parents[1]
    output = subprocess.run(command, capture_output=True, check=True, cwd=root).stdout
    without, imported = pickle.loads(output)
    assert all("import pmg_spinspg.ase before reading" in message for message in without[3:])
    for kind, results in ((FixSymmetry, without[:3]), (FixSpinSymmetry, imported)):
        for images, written in zip(results, files.values(), strict=False):
            for read, atoms in zip(images, written, strict=True):
                assert type(read.constraints[0]) is kind
                assert projected(read) == pytest.approx(projected(atoms), abs=1e-9)


@pytest.mark.parametrize(
    ("change", "cause"), [({"version": 2}, "newer"), ({"start": {}}, "damaged")]
)
def test_unreadable_stored_constraint(change, cause):
    stored = FixSpinSymmetry(mnte().atoms()).todict()
    stored["pmg_spinspg.FixSpinSymmetry"] |= change
    with pytest.raises(SpinSymmetryError, match=cause):
        ase.constraints.dict2constraint(stored)


@pytest.mark.parametrize("scalar", [True, False])
@pytest.mark.parametrize("primitive", [True, False])
def test_prepare_atoms(scalar, primitive):
    example = mnf2().supercell((2, 1, 1)).noisy(np.random.default_rng(2), 0.002, 0.002)
    atoms = scalar_atoms(example) if scalar else example.atoms()
    atoms.set_tags(atoms.numbers)
    given = atoms.copy()
    prepared = prepare_atoms(atoms, primitive)
    count = 6 if primitive else 12
    assert prepared.get_initial_magnetic_moments().shape == ((count,) if scalar else (count, 3))
    assert (prepared.get_tags() == prepared.numbers).all()
    exact = SpinSpaceGroupAnalyzer(prepared, 1e-8, 1e-8).get_spin_space_group()
    assert repr(exact) == group_of(mnf2().atoms())
    assert all((atoms.arrays[name] == array).all() for name, array in given.arrays.items())


def test_keywords_reach_the_analyzer():
    atoms = scalar_atoms(bcc())
    atoms.calc = SinglePointCalculator(atoms, magmoms=np.array([2.0, -2.0]))
    assert len(prepare_atoms(atoms, primitive=True)) == 1
    prepared = prepare_atoms(atoms, primitive=True, magmoms="final")
    assert prepared.get_initial_magnetic_moments() == pytest.approx([2, -2])


@pytest.mark.parametrize("call", [prepare_atoms, FixSpinSymmetry])
def test_bad_input(call):
    with pytest.raises(SpinSymmetryError, match="expected ASE's Atoms"):
        call(crse().structure())
    with pytest.raises(SpinSymmetryError, match="no magnetic moments"):
        call(Atoms("Cr", cell=[3, 3, 3], pbc=True))
    with pytest.raises(SpinSymmetryError, match=r"primitive must be|symprec"):
        call(crse().atoms(), -1.0)
