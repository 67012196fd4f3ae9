import gzip
import json
import pickle
import subprocess
import sys

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.calculators.singlepoint import SinglePointCalculator
from calculations import ABINIT_INPUT, ABINIT_OUTPUT, PW_INPUT, PW_MOMENTS, PW_OUTPUT
from monty.json import MontyEncoder, jsanitize
from numpy.testing import assert_allclose
from pymatgen.core import Lattice, Species, Structure
from pymatgen.electronic_structure.core import Magmom
from pymatgen.io.ase import MSONAtoms

from pmg_spinspg import FileFormatError, SizeLimitError, SpinSymmetryError, SpinSymmetryWarning
from pmg_spinspg.io import read_structure
from pmg_spinspg.io.base import text
from pmg_spinspg.io.reader import find_inputs, load

SCALARS = [2.0, -2.0]
VECTORS = [[1.0, 2.0, 0.0], [0.0, -1.0, 3.0]]
POSITIONS = [[0, 0, 0], [0.5, 0.5, 0.5]]


def iron(**properties):
    return Structure(Lattice.cubic(3), ["Fe", "Fe"], POSITIONS, site_properties=properties)


def iron_atoms(magmoms=None):
    return Atoms("Fe2", scaled_positions=POSITIONS, cell=[3, 3, 3], pbc=True, magmoms=magmoms)


def dumps(document):
    return json.dumps(document, cls=MontyEncoder, ensure_ascii=False)


def moments(path, magmoms=None):
    return read_structure(path, magmoms).site_properties["magmom"]


@pytest.mark.parametrize(
    ("stored", "expected"),
    [
        ([2, -2], SCALARS),
        (VECTORS, VECTORS),
        (list(np.array(VECTORS)), VECTORS),
        ([Magmom(2, saxis=(1, 0, 0)), Magmom([1, 2, 3])], [[2, 0, 0], [1, 2, 3]]),
    ],
)
def test_structure_json(save, stored, expected):
    assert_allclose(moments(save("a.json", dumps(iron(magmom=stored)))), expected, atol=1e-12)


def test_json_as_people_save_it(save):
    structure = iron(magmom=SCALARS)
    assert moments(save("a.json", dumps(structure), ("-2", "−2"))) == SCALARS
    structure.properties["note"] = "“Néel”"
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        assert moments(save("a.txt", gzip.compress(dumps(structure).encode(encoding)))) == SCALARS
    structure.properties["note"] = "表"
    assert moments(save("a.json", dumps(structure).encode("cp932"))) == SCALARS


def test_yaml(save):
    assert moments(save("a.yaml", iron(magmom=VECTORS).to(fmt="yaml"))) == VECTORS
    levels = [f"k{i}: &k{i} [{', '.join([f'*k{i - 1}'] * 9)}]" for i in range(1, 20)]
    with pytest.raises(SizeLimitError, match="aliases"):
        read_structure(save("a.yaml", "\n".join(["k0: &k0 [0]", *levels])))


@pytest.mark.parametrize(
    "stored",
    [[2, float("nan")], [2, [1, 2]], [2, True], jsanitize([Magmom(2), Magmom(2)])],
)
def test_unusable_moments(save, stored):
    with pytest.raises(FileFormatError, match="magmom: the moment of site"):
        read_structure(save("a.json", json.dumps(iron(magmom=stored).as_dict())))


@pytest.mark.parametrize(("given", "zero"), [(2.0, 0), ([1.0, 0, 2.0], [0, 0, 0])])
def test_a_site_without_a_moment_is_as_in_memory(save, given, zero):
    assert moments(save("a.json", dumps(iron(magmom=[given, None])))) == [given, zero]
    assert moments(save("a.json", dumps(iron(final_magmom=[None, given]))), "final") == [
        zero,
        given,
    ]


def test_a_site_without_a_moment_has_its_species_spin(save):
    structure = iron(magmom=[2, None])
    structure[1].species = Species("Fe", 2, spin=-2)
    assert moments(save("a.json", dumps(structure))) == SCALARS


def test_numbers_saved_as_text_are_named(save):
    document = iron(magmom=SCALARS).as_dict()
    document["sites"][1]["species"][0]["occu"] = "1"
    with pytest.raises(FileFormatError, match=r"sites.1.species.0.occu: .*'1' is saved as text"):
        read_structure(save("a.json", json.dumps(document)))


def test_json_calls_nothing(save, tmp_path):
    target = tmp_path / "made"
    trap = {"@module": "logging", "@class": "FileHandler", "filename": str(target)}
    document = iron(magmom=SCALARS, note=[0, 0]).as_dict()
    document["sites"][0]["properties"]["note"] = {"@module": "this", "@class": "s"}
    document["sites"][1]["properties"]["note"] = document["properties"]["note"] = trap
    assert moments(save("a.json", json.dumps(document))) == SCALARS
    assert "this" not in sys.modules
    assert not target.exists()


def test_final_magmom(save):
    both = save("a.json", dumps(iron(magmom=[5, 5], final_magmom=SCALARS)))
    assert (moments(both), moments(both, "final")) == ([5, 5], SCALARS)
    assert load(both, final=True).moment_source == "a.json (final)"
    with pytest.raises(FileFormatError, match='magmoms="final"'):
        read_structure(save("b.json", dumps(iron(final_magmom=SCALARS))))
    with pytest.raises(FileFormatError, match="no final moments"):
        read_structure(save("c.json", dumps(iron(magmom=SCALARS))), "final")
    with pytest.warns(SpinSymmetryWarning, match='magmoms="final"'):
        read_structure(save("d.json", dumps(iron(magmom=[0, 0], final_magmom=SCALARS))))
    with pytest.raises(SpinSymmetryError, match="magmoms must be"):
        read_structure(both, "last")


def test_species_spins_stay(save):
    species = [Species("Fe", 2, spin=spin) for spin in SCALARS]
    structure = read_structure(save("a.json", dumps(Structure(np.eye(3), species, POSITIONS))))
    assert [kind.spin for kind in structure.species] == SCALARS


def test_task_documents(save):
    inputs = {"structure": iron(magmom=[5, 5]), "parameters": {"SAXIS": [1, 0, 0], "LSORBIT": True}}
    table = {"magnetization": [{"tot": moment} for moment in (2, -2)]}
    task = {"calcs_reversed": [{"input": inputs, "output": {"outcar": table}}]}
    vector = task | {"output": {"structure": iron(magmom=[[0, 0, 2], [0, 0, -2]])}}
    loaded = load(save("a.json", dumps({"output": vector})), final=True)
    assert loaded.moment_source == "a.json: output.output.structure (final)"
    assert_allclose(loaded.structure.site_properties["magmom"], [[2, 0, 0], [-2, 0, 0]], atol=1e-12)
    with pytest.raises(FileFormatError, match="saved as scalars"):
        load(save("a.json", dumps(task | {"structure": iron(magmom=SCALARS)})))
    with pytest.raises(FileFormatError, match="holds 2 structures"):
        load(save("a.json", dumps([iron(), iron()])))


@pytest.mark.parametrize("name", ["a.xyz", "a.extxyz", "a.traj", "a.db", "a.json"])
@pytest.mark.parametrize(("initial", "final"), [(SCALARS, VECTORS), (VECTORS, SCALARS)])
def test_ase_formats(tmp_path, name, initial, final):
    atoms = iron_atoms(initial)
    atoms.calc = SinglePointCalculator(atoms, magmoms=np.array(final))
    ase.io.write(tmp_path / name, atoms)
    path = (tmp_path / name).rename(tmp_path / f"mysql@{name}")
    assert (moments(path), moments(path, "final")) == (initial, final)


def test_mson_atoms(save):
    assert moments(save("a.json", dumps(MSONAtoms(iron_atoms(VECTORS))))) == VECTORS


@pytest.mark.parametrize("name", ["a.xyz", "a.db", "a.json"])
def test_last_of_several(tmp_path, name):
    ase.io.write(tmp_path / name, [iron_atoms([1, 1]), iron_atoms(SCALARS)])
    with pytest.warns(SpinSymmetryWarning, match="the last is read"):
        assert moments(tmp_path / name) == SCALARS


@pytest.mark.parametrize("name", ["a.xyz", "a.json"])
def test_slab_survives(tmp_path, name):
    slab = Atoms("Fe2", POSITIONS, cell=[3, 3, 0], pbc=[1, 1, 0], tags=[1, 2], magmoms=SCALARS)
    ase.io.write(tmp_path / name, slab)
    atoms = load(tmp_path / name).structure
    assert atoms == slab
    assert atoms.get_tags().tolist() == [1, 2]
    with pytest.raises(FileFormatError, match="three cell vectors"):
        read_structure(tmp_path / name)


@pytest.mark.parametrize("column", ["magmom", "magmoms"])
def test_extxyz_result_column(save, column):
    header = f'2\nLattice="3 0 0 0 3 0 0 0 3" Properties=species:S:1:pos:R:3:{column}:R:1\n'
    path = save("a.xyz", (header + "Fe 0 0 0 2\r\nFe 1 1 1 −2\r\n").encode("utf-16"))
    assert moments(path, "final") == SCALARS
    with pytest.raises(FileFormatError, match='magmoms="final"'):
        moments(path)


def test_format_that_only_pymatgen_reads(save):
    assert read_structure(save("a.cssr", iron().to(fmt="cssr"))).matches(iron())


@pytest.mark.parametrize(
    "name", ["a.mcif", "a.json", "a.yaml", "a.xyz", "a.traj", "a.db", "a.pwi", "POSCAR", "a"]
)
def test_junk_is_refused_by_name(save, tmp_path, name):
    with pytest.raises(FileFormatError, match=f"{name}: cannot be read"):
        load(tmp_path / name)
    junk = np.random.default_rng(0).bytes(3000)
    for content in (b"", junk, b"hello\n", gzip.compress(junk)[:99], b"[" * 1500, pickle.dumps(1)):
        with pytest.raises(FileFormatError, match=name):
            load(save(name, content))


def test_folder_without_a_run(tmp_path):
    with pytest.raises(FileFormatError, match="no POSCAR or CONTCAR"):
        load(tmp_path)


def test_size_limits(save, tmp_path):
    with open(tmp_path / "big.mcif", "wb") as sparse:
        sparse.truncate(text.MAX_FILE_BYTES + 1)
    bomb = gzip.compress(b" " * 2**20) * (text.MAX_FILE_BYTES // 2**20 + 1)
    paths = [tmp_path / "big.mcif", save("a.mcif.gz", bomb), save("a.xyz", "999999999\n\n")]
    for path in [*paths, save("words.mcif", "1 " * 17_000_000)]:
        with pytest.raises(SizeLimitError, match="limit"):
            load(path)


def test_find_inputs(save, tmp_path):
    inputs = ["a.MCIF", "b/c.json.gz", "lone/POSCAR"]
    others = ["README.md", "expected.csv", ".a.mcif", ".git/a.json"]
    runs = ["run/POSCAR", "run/CONTCAR", "run/INCAR", "run/custodian.json"]
    for name in [
        *inputs,
        *others,
        *runs,
        "run/next/CONTCAR.relax2.gz",
        "run/next/OUTCAR.relax2.gz",
    ]:
        save(name, "")
    assert find_inputs(tmp_path) == [tmp_path / name for name in [*inputs, "run", "run/next"]]
    assert find_inputs(tmp_path / "run") == [tmp_path / "run", tmp_path / "run/next"]
    assert find_inputs(tmp_path / "run/next") == [tmp_path / "run/next"]


@pytest.mark.parametrize(
    ("names", "texts"),
    [
        (("scf.in", "scf.out"), (PW_INPUT, PW_OUTPUT + PW_MOMENTS)),
        (("Fe.pwi", "slurm-7.out"), (PW_INPUT, PW_OUTPUT + PW_MOMENTS)),
        (("run.abi", "run.abo"), (ABINIT_INPUT + "nsppol 2 spinat 0 0 2 0 0 -2", ABINIT_OUTPUT)),
    ],
)
def test_an_input_and_its_output_are_one_calculation(save, tmp_path, names, texts):
    given, output = map(save, names, texts)
    assert find_inputs(tmp_path) == [given]
    assert find_inputs(tmp_path, final=True) == [output]
    assert read_structure(tmp_path).site_properties["magmom"] == [2, -2]
    assert load(tmp_path, final=True).moment_source == f"{output.name} (final)"

    unfinished = save("z" + names[0], texts[0])
    assert find_inputs(tmp_path, final=True)[-2:] == [output, unfinished]
    with pytest.raises(FileFormatError, match="several calculations"):
        load(tmp_path)


def test_vasps_outputs_alone_are_one_calculation(save, tmp_path):
    save("OUTCAR", ""), save("vasprun.xml", "")
    assert find_inputs(tmp_path) == [tmp_path]


def test_common_endings_are_told_by_their_content(save, tmp_path):
    inputs = [
        save("Fe_POSCAR", ""),
        save("a.abi", ""),
        save("a.yaml", iron().to(fmt="yaml")),
        save("scf.in", "&SYSTEM\n/\n"),
    ]
    save("phonopy.yaml", "lattice:\n- [1, 0, 0]\npoints: []\n")
    save("requirements.in", "numpy\n")
    assert find_inputs(tmp_path) == inputs


def test_links_to_folders_are_followed_once(save, tmp_path):
    inside, _ = save("top/z/a.mcif", ""), save("far/b.mcif", "")
    save("neighbour.mcif", "")
    links = {"top/alias": "z", "top/out": "../far", "top/up": "..", "far/back": "../top"}
    for name, target in links.items():
        (tmp_path / name).symlink_to(target, target_is_directory=True)
    assert find_inputs(tmp_path / "top") == [tmp_path / "top/out/b.mcif", inside]


def test_slow_imports_wait(save, samples):
    script = (
        "import sys; from pmg_spinspg.io.reader import find_inputs, load;"
        "print([name for name in ('pymatgen.core', 'ase') if name in sys.modules]);"
        "load(sys.argv[1]);"
        "print([name for name in ('pymatgen.io.cif', 'ase') if name in sys.modules])"
    )
    command = [sys.executable, "-c", script, str(save("a.mcif", samples.magcif))]
    assert subprocess.run(command, capture_output=True, text=True).stdout.split() == ["[]", "[]"]


def test_a_name_may_hold_a_newline(save, samples, tmp_path):
    inputs = [save("POSCAR_a\nb", samples.poscar), save("two\nlines.mcif", samples.magcif)]
    assert find_inputs(tmp_path) == inputs


def test_a_block_is_chosen_only_in_a_cif(save, samples):
    path = save("a.mcif", samples.magcif + samples.magcif.replace("MnF2", "b").replace("4.6", "2"))
    assert read_structure(path, block="b").site_properties["magmom"][0] == pytest.approx([0, 0, -2])
    with pytest.raises(FileFormatError, match="is not a CIF"):
        read_structure(save("POSCAR", samples.poscar), block=0)
