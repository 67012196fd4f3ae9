"""Programs written for a release keep working. Never regenerate a release's folder."""

import json
from pathlib import Path

import pytest
from release.interface import flags, public_names

SNAPSHOTS = sorted(Path(__file__).parent.glob("v*/interface.json"))


def takes_the_calls_of(old, new):
    """Whether every call that fits the old parameters fits the new ones, and means the same."""

    def positional(parameters):
        return [text.partition("=")[0] for text in parameters if not text.startswith("*")]

    def defaults(parameters):
        pairs = (text.removeprefix("* ").partition("=") for text in parameters)
        return {name: default for name, _, default in pairs}

    was, now = defaults(old), defaults(new)
    return (
        positional(new)[: len(positional(old))] == positional(old)
        and all(name in now and default in ("", now[name]) for name, default in was.items())
        and all(default or name[0] == "*" for name, default in now.items() if name not in was)
    )


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        (["a=0", "b=1", "d=3", "c=2", "**more"], True),
        (["a", "d=3", "b=1", "* c=2"], False),
        (["a", "* b=1", "* c=2"], False),
        (["a", "b=2", "* c=2"], False),
        (["a", "b=1"], False),
        (["a", "b=1", "* c=2", "* d"], False),
    ],
)
def test_what_counts_as_a_break(new, fits):
    assert takes_the_calls_of(["a", "b=1", "* c=2"], new) == fits


@pytest.mark.parametrize("snapshot", SNAPSHOTS, ids=lambda path: path.parent.name)
def test_names_members_signatures_and_flags(snapshot):
    released, present = json.loads(snapshot.read_text()), public_names() | flags()
    assert released.keys() - present.keys() == set()
    for name, old in released.items():
        new = present[name]
        if name.startswith("-"):
            assert (new["default"], new["nargs"]) == (old["default"], old["nargs"]), name
            assert not new["choices"] or set(old["choices"]) <= set(new["choices"]), name
        else:
            assert (old is None) == (new is None), f"{name} was or has become a function"
            assert old is None or takes_the_calls_of(old, new), f"{name}: {old} became {new}"
