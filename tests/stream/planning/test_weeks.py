"""Plans that are followed for weeks: the cases with known answers, and random untidy reports."""

import math
import random
from pathlib import Path

import pytest

from stream import Workspace, read_events
from tests.edits import SEEDS
from tests.events import HOUR, of_type, task
from tests.oracles.assuming import AssumingFacts
from tests.oracles.promises import check_schedule, intervals_of, seconds
from tests.trial import Trial
from tests.weeks import Weeks

CASES = Path(__file__).parents[2] / "cases" / "weeks"


@pytest.fixture(params=["one by one", "as one batch"])
def case(request):
    def run(name):
        workspace, events = Workspace(), list(read_events(CASES / f"{name}.ndjson"))
        for batch in [[event] for event in events] if request.param == "one by one" else [events]:
            assert not of_type("event.rejected", workspace.apply(batch))
        return workspace

    return run


def march(day, time):
    return f"2027-03-{day:02}T{time}:00Z"


@pytest.mark.parametrize(
    ("name", "item", "side", "expected"),
    [
        ("lag-done", "frame", "start", march(9, "09:00")),
        ("curing", "frame", "start", march(9, "09:00")),
        ("spent-after-remaining", "y", "start", march(29, "09:00")),
        ("appointment-missed", "paint", "end", march(12, "12:00")),
        ("appointment-passed", "build", "start", march(1, "11:00")),
        ("milestone-passed", "m", "end", march(1, "17:00")),
        ("breakdown", "shaft", "start", march(1, "13:00")),
        ("breakdown", "shaft", "end", march(2, "10:00")),
    ],
)
def test_slots(case, name, item, side, expected):
    assert case(name).task(item)["slot"][side] == expected


@pytest.mark.parametrize(
    ("name", "item", "expected"),
    [
        ("curing", "curing", {"done": True, "finished": march(8, "17:00")}),
        ("spent-after-remaining", "x", {"remaining_seconds": 80 * HOUR, "overrun": False}),
        ("forecast-overrun", "x", {"overrun": True}),
        ("appointment-missed", "inspect", {"slot": None, "possible_start": march(4, "10:00")}),
        ("milestone-passed", "m", {"at_risk": False}),
        ("actuals", "x", {"started": None, "finished": march(15, "09:00"), "assumed": []}),
    ],
)
def test_task_views(case, name, item, expected):
    assert expected.items() <= case(name).task(item).items()


def test_a_forecast_draws_an_overrun_given_what_was_spent(case):
    [item] = case("forecast-overrun").forecast("x", runs=2000)["items"]
    assert item["chance"] == pytest.approx(13 / 49, abs=0.03)


def test_a_missed_appointment_takes_nothing_out_of_a_forecast_or_a_what_if(case):
    forecast = case("forecast-blocked").forecast(runs=50)
    assert {forecast["finish"][share][:7] for share in ("p50", "p95")} == {"2027-04"}
    assert not forecast["incomplete"]
    effect = case("what-if-appointment").what_if(task("rough", work="4d"))
    assert (effect["makespan_shift_seconds"], effect["incomplete"]) == (24 * HOUR, False)
    assert [slot.get("provisional") for slot in effect["moved"]] == [True, None]


def test_a_deadline_that_is_finished_late_is_missed():
    workspace = Workspace()
    updates = [
        u for event in read_events(CASES / "done-late.ndjson") for u in workspace.apply(event)
    ]
    assert [update["missed"] for update in of_type("deadline.recovered", updates)] == [True]
    assert workspace.explain("x")["late_seconds"] == (8 * 24 + 9) * HOUR
    assert workspace.forecast("x")["items"][0]["chance"] == 0


def test_after_six_weeks_every_task_of_a_house_has_dates(case):
    workspace = case("site-weeks")
    for name in (
        each.event["task"]
        for each in read_events(CASES / "site-weeks.ndjson")
        if "task" in each.event
    ):
        view = workspace.task(name)
        assert view["finished"] or view["slot"] or view["possible_start"], name
    assert workspace.task("windows")["slot"]["start"] == "2027-04-19T09:00:00Z"  # 42 days on
    assert not workspace.snapshot()["schedule"]["incomplete"]
    assert workspace.explain()["text"].endswith("the appointment inspect cannot be kept.")


def next_batch(weeks, snapshot):
    planned = intervals_of(snapshot).items()
    return weeks.next_batch([(name, spans[0][0], spans[-1][1]) for name, spans in planned])


@pytest.mark.parametrize("seed", SEEDS)
def test_weeks_of_untidy_reports_agree_with_the_oracle_across_restores(seed):
    weeks, pieces = Weeks(seed), []
    trial = Trial(weeks.opening(), AssumingFacts)
    for _ in range(25):
        trial.apply(next_batch(weeks, trial.snapshot))
        facts = trial.facts.settled()
        for name, item in facts.items.items():
            if view := trial.workspace.task(name):
                finished = seconds(view["finished"]) if view["finished"] else -math.inf
                assert view["done"] == item.get("done", False), name
                assert not view["done"] or finished == item["finished"], name
                assert view["done"] or view["remaining_seconds"] == item.get("remaining", 0), name
        check_schedule(facts, trial.snapshot)
        saved = trial.workspace.save()
        pieces = [*([] if saved.whole else pieces), *saved.pieces]
        trial.workspace = Workspace.restore(pieces)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_what_has_happened_does_not_depend_on_how_batches_are_cut(seed):
    weeks, steady, rng = Weeks(seed), Workspace(), random.Random(seed)
    steady.apply(events := weeks.opening())
    for _ in range(25):
        steady.apply(batch := next_batch(weeks, steady.snapshot()))
        events = events + batch

    def history(workspace):
        views = filter(None, (workspace.task(event["task"]) for event in events if "task" in event))
        fields = "done", "started", "finished", "spent_seconds", "remaining_seconds", "assumed"
        return {view["task"]: [view[field] for field in fields] for view in views}

    for count in (0, 10, len(events) - 1):
        workspace, cuts = Workspace(), sorted(rng.sample(range(1, len(events)), count))
        for start, end in zip([0, *cuts], [*cuts, len(events)], strict=True):
            workspace.apply(events[start:end])
        assert history(workspace) == history(steady)
