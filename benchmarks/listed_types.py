"""The published types, from a folder that holds all_types.json.xz, for the scripts beside this."""

import json
import lzma
from fractions import Fraction
from pathlib import Path

import numpy as np

from pmg_spinspg.core.spin_only import KINDS
from pmg_spinspg.groups.spin_only import SpinOnlyGroup
from pmg_spinspg.groups.types.classify import Classifier
from pmg_spinspg.groups.types.generators import Generator, generated_group


def listed_types(folder):
    """{index: generators}, in the conventional cell of the family group."""
    with lzma.open(Path(folder, "all_types.json.xz")) as stream:
        table = json.load(stream)
    matrices = [np.array(matrix) for matrix in table["matrices"]]
    spatial = {
        number: [(np.array(one["R"]), [Fraction(part) for part in one["t"]]) for one in listed]
        for number, listed in table["generators"].items()
    }
    return {
        index: [
            Generator(*operation, matrices[place])
            for operation, place in zip(spatial[index.partition(".")[0]], places, strict=True)
        ]
        for index, places in table["types"].items()
    }


def classifier_of(generators):
    kind = KINDS[len(generators[0].spin_rotation)]
    axis = None if kind == "noncoplanar" else np.array([0.0, 0.0, 1.0])
    return Classifier(*generated_group(generators), SpinOnlyGroup(kind, axis))
