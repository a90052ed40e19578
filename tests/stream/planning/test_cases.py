"""Streams of events whose outcome is known."""

import json
from pathlib import Path

import pytest

from stream import Workspace, read_events
from tests.events import of_type

CASES = sorted((Path(__file__).parents[2] / "cases").glob("*/*.expected.json"))


def ways():
    for answer in CASES:
        case = answer.with_suffix("").with_suffix(".ndjson")
        expected = json.loads(answer.read_text())
        yield pytest.param(case, expected, True, id=f"{case.stem} one by one")
        if not expected.get("only_one_by_one"):
            yield pytest.param(case, expected, False, id=f"{case.stem} as one batch")


@pytest.mark.parametrize(("case", "expected", "one_by_one"), list(ways()))
def test_case(case, expected, one_by_one):
    workspace, events = Workspace(), list(read_events(case))
    batches = [[event] for event in events] if one_by_one else [events]
    updates = [update for batch in batches for update in workspace.apply(batch)]
    schedule, matching = workspace.snapshot()["schedule"], workspace.snapshot()["matching"]

    segments = {s["task"]: s.get("segments", [[s["start"], s["end"]]]) for s in schedule["slots"]}
    assert segments == expected.get("tasks", {})
    assert expected.get("drift", {}).items() <= schedule["drift"].items()
    assert [u["code"] for u in of_type("event.rejected", updates)] == expected.get("rejected", [])
    assert matching["weight"] == expected.get("matching_weight", 0)
