"""A what-if says what applying the events does, and does none of it."""

import pytest

from stream import Workspace
from tests.edits import SEEDS, Edits
from tests.events import CLOCK, HOUR, deliverable, of_type, role, task
from tests.oracles.promises import seconds


def by(key, entries, *dropped):
    return {each[key]: {k: v for k, v in each.items() if k not in dropped} for each in entries}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_what_if_equals_really_applying_the_events(seed):
    edits, asked, twin = Edits(seed), Workspace(), Workspace()
    for number in range(30):
        batch = edits.batch() + edits.batch() if number else edits.opening()
        before, answer = asked.snapshot()["schedule"], asked.what_if(batch)
        assert list(asked.save().pieces) == list(twin.save().pieces)
        updates = asked.apply(batch)
        assert updates == twin.apply(batch)

        after, old = asked.snapshot()["schedule"], by("task", before["slots"])
        moved = by("task", answer["moved"], "previous_end", "shift_seconds")
        gone = [*answer["removed"], *by("task", answer["unscheduled"])]
        assert {k: v for k, v in old.items() if k not in gone} | moved == by("task", after["slots"])
        blocked = {k: v for k, v in by("task", before["unscheduled"]).items() if k not in moved}
        blocked = {k: v for k, v in blocked.items() if k not in answer["removed"]}
        assert blocked | by("task", answer["unscheduled"]) == by("task", after["unscheduled"])
        for each in answer["moved"]:
            held = by("task", before["unscheduled"]).get(each["task"], {}).get("possible_end")
            was = old.get(each["task"], {}).get("end", held)
            assert each["previous_end"] == was
            assert each["shift_seconds"] == (was and seconds(each["end"]) - seconds(was))
        for field, kind in [
            ("at_risk", "deadline.at_risk"),
            ("recovered", "deadline.recovered"),
            ("rejected", "event.rejected"),
        ]:
            pairs = zip(answer[field], of_type(kind, updates), strict=True)
            assert all(entry.items() <= update.items() for entry, update in pairs)
        assert answer["makespan_seconds"] == after["makespan_seconds"]
        assert answer["incomplete"] == after["incomplete"]


def test_a_limit_keeps_the_largest_shifts_and_the_counts():
    workspace = Workspace()
    workspace.apply(
        [
            *(CLOCK, role("r"), deliverable("all", deadline="2027-01-04T06:00:00Z")),
            *(task(name, "r", "1h", parent="all") for name in "abc"),
        ]
    )
    answer = workspace.what_if([task("a", work="2h"), task("c", work="4h")], limit=1)
    assert [(each["task"], each["shift_seconds"]) for each in answer["moved"]] == [("c", 4 * HOUR)]
    assert (answer["counts"]["moved"], answer["makespan_shift_seconds"]) == (3, 4 * HOUR)
    assert [each["item"] for each in answer["at_risk"]] == ["all"]
    assert answer["deliverables"][0]["previous_end"] == "2027-01-04T03:00:00Z"
