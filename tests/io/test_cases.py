"""One small input for each kind of file that was once misread or misjudged."""

import json
from pathlib import Path

import pytest
from outcomes import miss_of

CASES = Path(__file__).parents[1] / "cases"
ENTRIES = json.loads((CASES / "expected.json").read_text("utf-8"))


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry["input"])
def test_case_gives_an_accepted_outcome(entry):
    assert miss_of(CASES, entry) is None


@pytest.mark.parametrize(
    "outcome",
    [{"fields": {"order": 48}}, {"fields": {}, "warning": "ibrav"}, {"error": "ibrav"}],
)
def test_a_wrong_outcome_is_a_miss(outcome):
    assert miss_of(CASES, {"input": "pw-ibrav/MnF2.in", "magmoms": None, "accept": [outcome]})
