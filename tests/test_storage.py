"""Results are builtins when stored and equal when restored, and old documents keep opening.

tests/stored holds documents that each format version wrote. Never regenerate them: a new format
version gets a folder of its own.
"""

import json
import pickle
from pathlib import Path

import bson
import numpy as np
import pytest
from crystals import EXAMPLES, bcc, crse, spiral
from monty.json import MontyDecoder, MSONable, jsanitize
from oracles import assert_group, summary
from pymatgen.core import IStructure, Species, Structure
from pymatgen.electronic_structure.core import Magmom

import pmg_spinspg
from pmg_spinspg import BatchRecord, SpinSpaceGroupAnalyzer, SpinSymmetryDataset, SpinSymmetryError

STORED = Path(__file__).parent / "stored"


def results(analyzer):
    return [
        analyzer,
        analyzer.get_operations(),
        analyzer.get_operations()[-1],
        analyzer.get_spin_only_group(),
        analyzer.get_spin_space_group(),
        analyzer.get_spin_point_group(),
        analyzer.get_magnetic_comparison(),
        analyzer.get_properties(),
        analyzer.get_tensor_form("conductivity"),
        analyzer.get_little_group([0.1, 0, 0]),
        analyzer.scan_tolerances([0.01], [0.02]),
        analyzer.get_dataset(),
        analyzer.get_spin_space_group_type(),
        BatchRecord(3, "a.mcif", analyzer.get_dataset(), None, ("a warning",)),
    ]


def assert_builtins(value):
    assert type(value) in (dict, list, str, int, float, bool, type(None))
    if isinstance(value, dict):
        assert all(type(key) is str for key in value)
    for item in value.values() if type(value) is dict else value if type(value) is list else ():
        assert_builtins(item)


def assert_round_trips(result):
    document = result.as_dict()
    assert_builtins(document)
    assert document["format_version"] == 2
    for restored in (
        type(result).from_dict(document),
        json.loads(json.dumps(document, allow_nan=False), cls=MontyDecoder),
        MontyDecoder().process_decoded(jsanitize(result, strict=True)),
        type(result).from_dict(bson.decode(bson.encode(document)) | {"_id": 1}),
        pickle.loads(pickle.dumps(result)),
    ):
        assert type(restored) is type(result)
        assert restored == result
        assert restored.as_dict() == document
        assert hash(restored) == hash(result)
        assert str(restored) == str(result)


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_result_round_trips(name):
    for result in results(SpinSpaceGroupAnalyzer(EXAMPLES[name].supercell((2, 1, 1)))):
        assert_round_trips(result)


def inputs():
    cell = bcc(2, -2)
    atoms = cell._replace(moments=np.array([2.0, -2.0])).atoms()
    atoms.set_tags([1, 2])
    slab = cell.atoms()
    slab.pbc[2], slab.cell[2] = False, 0
    properties = {"magmom": [Magmom(2, saxis=(1, 0, 0)), None], "forces": list(np.eye(3)[:2])}
    spins = [Species("Fe", 2, spin=4), Species("Fe", 2, spin=-4)]
    return [
        Structure(
            cell.lattice, [{"Fe": 0.5, "Co": 0.5}, "O"], cell.positions, site_properties=properties
        ),
        IStructure(cell.lattice, spins, cell.positions, labels=["up", "down"]),
        atoms,
        slab,
        (cell.lattice, cell.positions, ["a", "b"], [1, [0, 1, 0]]),
    ]


@pytest.mark.parametrize("structure", inputs())
def test_an_analyzer_of_any_input_round_trips(structure):
    analyzer = SpinSpaceGroupAnalyzer(structure, spin_axis=(1, 1, 0), use_tags=True, symprec=0.02)
    assert_round_trips(analyzer)
    restored = SpinSpaceGroupAnalyzer.from_dict(json.loads(analyzer.to_json()))
    assert restored.get_dataset() == analyzer.get_dataset()
    handed_back = [one.get_symmetrized_structure() for one in (analyzer, restored)]
    assert type(handed_back[0]) is type(handed_back[1])
    assert SpinSpaceGroupAnalyzer(handed_back[0]) == SpinSpaceGroupAnalyzer(handed_back[1])


def test_different_results_are_unequal():
    first, second = (results(SpinSpaceGroupAnalyzer(cell)) for cell in (crse(), bcc()))
    assert all(one != other for one, other in zip(first, second, strict=True))


def test_the_operations_come_back_from_a_dataset():
    analyzer = SpinSpaceGroupAnalyzer(crse().supercell((2, 1, 3)))
    dataset = SpinSymmetryDataset.from_dict(json.loads(analyzer.get_dataset().to_json()))
    for cell in ("input", "primitive"):
        assert dataset.get_operations(cell) == analyzer.get_operations(cell)
        assert_group(dataset.get_operations(cell))


@pytest.mark.parametrize("cell", [bcc(2, -2).supercell((15, 15, 15)), spiral(5000)])
def test_documents_do_not_grow_with_the_cell(cell):
    analyzer = SpinSpaceGroupAnalyzer(cell)
    assert len(analyzer.get_operations()) >= 80_000
    for result in (
        analyzer.get_dataset(),
        analyzer.get_operations(),
        analyzer.get_spin_point_group(),
    ):
        assert len(bson.encode(result.as_dict())) < 50_000


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 3}, "format version 3.*upgrade"),
        ({"format_version": None}, "no valid format_version"),
        ({"@class": "Structure"}, "holds a Structure"),
        ({"order": "many"}, "'order'.*damaged"),
        ({"bns_number": 194.27}, "'bns_number'.*damaged"),
        ({"group": {"format_version": 1}}, "lacks the field"),
    ],
)
def test_documents_that_cannot_be_read(change, cause):
    document = SpinSpaceGroupAnalyzer(crse()).get_dataset().as_dict()
    with pytest.raises(SpinSymmetryError, match=cause):
        SpinSymmetryDataset.from_dict(document | change)


def assert_holds_all_of(new, old):
    if isinstance(old, dict):
        for key in old.keys() - {"@version", "format_version"}:
            assert_holds_all_of(new[key], old[key])
    else:
        assert new == old


def stored_classes():
    public = (getattr(pmg_spinspg, name) for name in pmg_spinspg.__all__)
    return [cls for cls in public if isinstance(cls, type) and issubclass(cls, MSONable)]


@pytest.mark.parametrize("path", sorted(STORED.glob("v*/*.json")), ids=lambda path: path.stem)
def test_stored_documents_open_whole(path):
    text = path.read_text()
    restored = json.loads(text, cls=MontyDecoder)
    assert type(restored) in stored_classes()
    assert type(restored).__name__ == path.stem.partition("-")[0]
    assert_holds_all_of(restored.as_dict(), json.loads(text))
    assert_round_trips(restored)


def test_every_stored_class_has_a_sample_of_the_present_format():
    samples = {path.stem for path in (STORED / "v2").glob("*.json")}
    assert samples == {cls.__name__ for cls in stored_classes()}


def test_a_version_1_dataset_gains_its_type_but_no_stability():
    dataset = json.loads((STORED / "v1" / "SpinSymmetryDataset.json").read_text(), cls=MontyDecoder)
    assert (dataset.type_index, dataset.is_stable, dataset.stability) == ("194.149.3.3", None, None)


def test_version_1_documents_keep_their_meaning():
    def load(name):
        return json.loads((STORED / "v1" / f"{name}.json").read_text(), cls=MontyDecoder)

    expected = ("noncoplanar", 72, 194, 149, 4, 3, "157.55")
    for name in ("", "-Atoms", "-arrays"):
        assert summary(load(f"SpinSpaceGroupAnalyzer{name}")) == expected
    group = load("SpinSymmetryDataset").group
    assert (group.order, group.family_number, group.maximal_subgroup_number) == expected[1:4]
    fresh = SpinSpaceGroupAnalyzer(crse()).get_operations()
    for operations in (group.get_operations(), load("SpinOperations")):
        assert len(operations) == 72
        assert all(operation in fresh for operation in operations)
