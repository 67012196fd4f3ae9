"""The public names, members, signatures and flags of the installed package, as builtins.

To keep a release's: python tests/release/interface.py > tests/release/vX.Y.Z/interface.json
"""

import argparse
import contextlib
import dataclasses
import importlib
import inspect
import json
from unittest import mock

from pmg_spinspg.cli import main

MODULES = [
    "pmg_spinspg",
    "pmg_spinspg.io",
    "pmg_spinspg.ase",
    "pmg_spinspg.plotting",
    "pmg_spinspg.cli",
    "pmg_spinspg.workflows",
    "pmg_spinspg.workflows.jobflow",
    "pmg_spinspg.workflows.fireworks",
]
OPERATORS = {"__len__", "__iter__", "__getitem__", "__contains__", "__mul__", "__matmul__"}


def signature(function):
    """Each parameter as "name", "name=default" or "*name", after a "*" if it is keyword-only."""
    parameters = inspect.signature(function).parameters.values()
    bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
    return ["* " * (p.kind is p.KEYWORD_ONLY) + str(p) for p in bare]


def members(cls):
    """Name -> signature, or None for what is not called. Results' constructors are internal."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("pmg_spinspg")]
    names = {name for base in ours for name in vars(base)}
    fields = [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    is_result = any(base.__name__ == "Stored" for base in ours)
    shown = OPERATORS | (set() if is_result else {"__init__"})
    return {
        name: signature(member) if inspect.isroutine(member) and callable(member) else None
        for name in sorted(names.union(fields))
        if name in shown or not name.startswith("_")
        for member in [getattr(cls, name, None)]
    }


def public_names():
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = signature(item) if inspect.isfunction(item) else None
            if inspect.isclass(item):
                found |= {f"{path}.{member}": value for member, value in members(item).items()}
    return found


def flags():
    """Flag -> its default, its number of values and its choices."""
    parser = argparse.ArgumentParser
    with (
        mock.patch.object(parser, "parse_intermixed_args", autospec=True) as parse,
        contextlib.suppress(StopIteration),
    ):
        parse.side_effect = StopIteration
        main([])
    return {
        flag: {"default": repr(action.default), "nargs": action.nargs, "choices": action.choices}
        for action in parse.call_args.args[0]._actions
        for flag in action.option_strings
    }


if __name__ == "__main__":
    entries = (f" {json.dumps(k)}: {json.dumps(v)}" for k, v in (public_names() | flags()).items())
    print("{\n" + ",\n".join(entries) + "\n}")
