"""What explanations, slack, what-if and forecasts say of pools and joint tasks."""

import math

import pytest

from stream import Workspace
from tests.edits import SEEDS
from tests.events import CLOCK, HOUR, OFFICE, absence, role, task
from tests.oracles.network import Network
from tests.oracles.promises import check_never_over_capacity, intervals_of, seconds
from tests.sharing import SharingEdits
from tests.trial import NEVER_IN_FULL, Trial

CRANE = [{"role": "crane"}]


def site(*events):
    workspace = Workspace()
    workspace.apply(
        [
            *(CLOCK, role("crew", capacity=5), role("crane", name="Tower crane")),
            task("dig", "crew", "4h", units=3, priority=1),
            task("fence", "crew", "3h", units=2, priority=1),
            task("lift", "crew", "2h", units=3, needs=CRANE),
            *events,
        ]
    )
    return workspace


def test_the_resource_that_was_full_and_who_held_it():
    answer = site(task("fence", work="5h")).explain("lift")
    expected = {"cause": "role", "on": "dig", "resource": "crew", "held_by": ["dig", "fence"]}
    assert (expected | {"units": 3, "capacity": 5, "needs": ["crane"]}).items() <= answer["causes"][
        0
    ].items()
    assert answer["critical_chain"] == ["dig", "lift"]


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ([], "needs 3 of the 5 units of crew, which is busy with dig until 4 January at 04:00."),
        (
            [task("unload", "crane", "6h", priority=1)],
            "waits for Tower crane, who is busy with unload until 4 January at 06:00.",
        ),
        (
            [
                task("unload", "crane", "6h", units=0.75, priority=1),
                task("lift", needs=[{"role": "crane", "units": 0.5}]),
            ],
            "needs 50% of Tower crane, who is busy with unload",
        ),
        (
            [absence("flu", "crew", "2027-01-04T04:00", "2027-01-05") | {"units": 3}],
            "is held up by the absence flu until 5 January at midnight, and needs 3 of the 5 units",
        ),
        (
            [
                task("lift", fixed_start="2027-01-04T06:00"),
                absence("flu", "crew", "2027-01-04T07:00", "2027-01-05") | {"units": 3},
            ],
            "but the absence flu until 5 January at midnight leaves too few units",
        ),
        ([role("crew", capacity=2.5)], "needs 3 units of crew, which has 2.5 units."),
        ([role("crane", end="2027-01-04T05:00")], "does not fit before Tower crane stops"),
        ([role("crane", start="2027-01-05")], "waits for Tower crane, who starts 5 January."),
        (
            [
                role("crane", calendar={"week": {"sun": ["09:00-17:00"]}}),
                role("crew", calendar=OFFICE),
            ],
            "needs more working time than crew and Tower crane have left in common.",
        ),
        (
            [absence("repair", "crane", "2027-01-04T05:00", "2027-01-04T09:00")],
            "the absence repair",
        ),
        (
            [task("visit", "crane", "1h", fixed_start="2027-01-04T05:00")],
            "is interrupted by visit",
        ),
    ],
)
def test_words(events, words):
    assert words in site(*events).explain("lift")["text"]


def test_slack_is_left_to_the_work_that_can_use_it():
    workspace = site()
    slack = {
        name: workspace.explain(name)["slack_seconds"] / HOUR for name in ("dig", "fence", "lift")
    }
    assert slack == {"dig": 0, "fence": 3, "lift": 0}


def test_what_if_and_forecast_keep_the_capacity():
    workspace = site(task("dig", work_low="4h", work_high="8h"))
    assert workspace.what_if(role("crew", capacity=8))["makespan_shift_seconds"] == -2 * HOUR
    assert "2027-01-04T07:00" < workspace.forecast("lift")["items"][0]["p50"] < "2027-01-04T07:30"


def test_a_forecast_scales_the_bounds_to_the_option():
    slow = [{"role": "crew", "work": "9h"}]
    workspace = site(task("wall", work="3h", work_low="2h", work_high="6h", options=slow))
    [wall] = workspace.forecast("wall")["items"]
    assert wall["planned"] < wall["p50"] < wall["p95"]


def random_plan(seed, **without):
    edits = SharingEdits(seed, **without)
    trial = Trial(edits.opening(preemption=seed % 3 > 0, **NEVER_IN_FULL))
    for _ in range(30):
        trial.apply(edits.batch())
    trial.apply([{"type": "reschedule"}])
    return trial


@pytest.mark.parametrize("seed", SEEDS)
def test_the_tasks_that_are_named_did_fill_the_resource(seed):
    trial = random_plan(seed)
    jobs, placed = Network(trial.facts).jobs(), intervals_of(trial.snapshot)
    for name in {slot["task"] for slot in trial.snapshot["schedule"]["slots"]}:
        cause = trial.workspace.explain(name)["causes"][0]
        if "held_by" not in cause:
            continue
        until, resource = seconds(cause["until"]), cause["resource"]
        used = sum(jobs[holder]["held"][resource] for holder in cause["held_by"])
        absent = [each for each in jobs[name]["absent"][resource] if each[0] < until <= each[1]]
        assert used + sum(units for *_, units in absent) > jobs[name]["limits"][resource]
        assert until in (each[1] for each in placed.get(cause.get("on"), absent))
        assert bool(absent) <= ("absences" in cause)
        assert not jobs[name]["minutes"].between(until, placed[name][0][0])


@pytest.mark.parametrize("seed", SEEDS)
def test_all_tasks_can_be_as_late_as_their_slack_allows_within_capacity(seed):
    without = ["parent", "overlap", "fixed_start", "preemptive", "clock", "actuals"]
    trial = random_plan(3 * seed, without=without)
    jobs, placed = Network(trial.facts).jobs(), intervals_of(trial.snapshot)
    latest = {name: trial.workspace.explain(name)["latest_end"] for name in placed}
    late = {
        name: [[jobs[name]["minutes"].latest(seconds(end), -jobs[name]["duration"]), seconds(end)]]
        for name, end in latest.items()
        if jobs[name]["duration"] and len(placed[name]) == 1
    }
    last_end = max((spans[-1][1] for spans in placed.values()), default=math.inf)
    for name, [[_, end]] in late.items():
        assert placed[name][0][1] <= end <= last_end
    check_never_over_capacity(jobs, late)
