import gzip
import json
import tracemalloc

import numpy as np
import pytest
from pymatgen.core import Structure

from pmg_spinspg import FileFormatError, SizeLimitError
from pmg_spinspg.io import read_structure
from pmg_spinspg.io.documents.bounded import load_yaml

IRON = Structure(3 * np.eye(3), ["Fe"], [[0, 0, 0]], site_properties={"magmom": [2.0]})
MERGES = "m0: &m0 {a: 1}\n" + "".join(
    f"m{i}: &m{i} {{<<: [{', '.join([f'*m{i - 1}'] * 9)}]}}\n" for i in range(1, 12)
)
EXPANDING = {
    "merge keys.yaml": lambda: MERGES,
    "long key.yaml": lambda: f"a: &a [{'x' * 10**5}]\nb: &b [{'*a,' * 10**4}]\n*b : 1",
    "lists.json.gz": lambda: gzip.compress(b'{"a": [' + b"[]," * 3 * 10**6 + b"[]]}", 1),
    "array.json": lambda: json.dumps({"__ndarray__": [[10**5, *[1] * 30], "int", [0] * 10**5]}),
}


@pytest.mark.parametrize("name", EXPANDING)
def test_a_file_that_would_expand_is_refused_before_it_is_built(save, name):
    read_structure(save("a.json", IRON.to_json()))
    path = save(name, EXPANDING[name]())
    tracemalloc.start()
    try:
        with pytest.raises(SizeLimitError, match="limit"):
            read_structure(path)
        assert tracemalloc.get_traced_memory()[1] < 60e6
    finally:
        tracemalloc.stop()


def test_a_cif_of_tags_alone_is_refused(save):
    with pytest.raises(SizeLimitError, match="tags"):
        read_structure(save("a.cif", "data_\n" * 300_000))


def test_yaml_scalars_anchors_and_merge_keys(tmp_path):
    text = "a: &a {x: 1e-5, y: No, z: '1'}\nb: {<<: *a, z: [~, true, -.inf, !!float 2]}\n3: *a"
    first = {"x": 1e-5, "y": "No", "z": "1"}
    expected = {"a": first, "b": first | {"z": [None, True, -np.inf, 2]}, "3": first}
    assert load_yaml(tmp_path, text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: [1,\nb: }", "line 2: is not valid YAML"),
        ("a: &a [*a]", "no anchor before it"),
        ("a: 1\na: 2", "two different values"),
        ("a: 1\n---\nb: 2", "2 YAML documents"),
        ("a: {<<: 1}", "merge key"),
        ("[" * 1000, "levels deep"),
    ],
)
def test_bad_yaml(save, text, message):
    with pytest.raises(FileFormatError, match=message):
        read_structure(save("a.yaml", text))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"matrix"', '"rows"', "lattice.matrix: is not three rows"),
        ('"abc"', '"frac"', "sites.0.abc: is not three"),
        ('"element": "Fe"', '"element": "Iron"', "sites.0.species: is not a list of elements"),
        ('"occu": 1', '"occu": 2', "sites.0.species"),
    ],
)
def test_a_damaged_structure_is_refused_by_its_place(save, old, new, message):
    document = IRON.as_dict()
    document["lattice"] = {"matrix": document["lattice"]["matrix"]}
    with pytest.raises(FileFormatError, match=message):
        read_structure(save("a.json", json.dumps(document), (old, new)))
