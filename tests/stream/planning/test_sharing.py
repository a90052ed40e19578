"""Pools, parts of a person and joint tasks: by the minute, and in cases with known answers."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from stream import Workspace
from stream.planning.schedule import profile_index
from tests.edits import DAYS, SEEDS, START
from tests.events import (
    HOUR,
    OFFICE,
    absence,
    at_times,
    clock,
    of_type,
    progress,
    request,
    role,
    route,
    settings,
    task,
)
from tests.oracles import units_by_the_minute
from tests.oracles.minutes import FIRST, minutes_of
from tests.oracles.promises import intervals_of
from tests.sharing import SharingEdits
from tests.trial import NEVER_IN_FULL, planned


def needs(*roles, **units):
    return [{"role": name} for name in roles] + [{"role": r, "units": n} for r, n in units.items()]


def hours(start, end):
    return {"week": {day: [f"{start}-{end}"] for day in OFFICE["week"]}}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_full_reschedule_and_repairs_agree_with_a_scheduler_that_goes_by_the_minute(seed):
    """Priorities fall along the links, so there is one right order. Time starts near a change."""
    edits, rng = SharingEdits(seed, without=["end"]), random.Random(seed)
    now, calendars = edits.now // 60, {name: edits.calendar() for name in "ab"} | {"c": None}
    opens = {name: minutes_of(own or {}, None, edits.zone).open for name, own in calendars.items()}
    capacities = {name: rng.choice([100, 150, 200, 300]) for name in calendars}

    def some_task(number):
        held = rng.sample(list(calendars), rng.choice([1, 1, 2, 3]))
        return {
            "work": rng.randint(1, 200),
            "holds": {name: rng.choice([25, 50, 100, 100, 150]) for name in held},
            "after": [f"t{n}" for n in rng.sample(range(number), min(number, rng.randint(0, 1)))],
            "preemptive": rng.random() < 0.5,
        }

    def event_for(name):
        (own, units), *others = ((r, n / 100) for r, n in tasks[name]["holds"].items())
        fields = tasks[name] | {"units": units, "needs": needs(**dict(others))}
        del fields["holds"]
        return task(name, own, 60 * fields.pop("work"), priority=-int(name[1:]), **fields)

    def expected():
        found = units_by_the_minute.schedule(
            now, capacities, tasks, lambda name, minute: opens[name][minute - FIRST // 60]
        )
        return {name: [[60 * a, 60 * b] for a, b in spans] for name, spans in found.items()}

    tasks, workspace = {f"t{number}": some_task(number) for number in range(16)}, Workspace()
    workspace.apply(
        [
            clock(60 * now),
            settings(timezone=edits.zone, **NEVER_IN_FULL),
            *(role(r, calendar=calendars[r], capacity=n / 100) for r, n in capacities.items()),
            *map(event_for, tasks),
        ]
    )
    for _ in range(8):
        assert intervals_of(workspace.snapshot()) == expected()
        if rng.random() < 0.3:
            name = rng.choice(list(capacities))
            capacities[name] = rng.choice([100, 150, 200, 300])
            updates = workspace.apply(role(name, capacity=capacities[name] / 100))
        else:
            number = rng.randrange(16)
            tasks[f"t{number}"] = some_task(number)
            updates = workspace.apply(event_for(f"t{number}"))
        assert all(
            each["scope"] in ("role", "none") for each in of_type("schedule.updated", updates)
        )


@pytest.mark.parametrize("seed", range(6))
def test_a_long_queue_is_placed_as_a_repair_would_place_it(seed):
    """Its profiles have many chunks, and the full reschedule skips gaps that it knows."""
    rng, calendar = random.Random(seed), [None, OFFICE][seed % 2]
    events = [settings(calendar=calendar), role("a", capacity=3), role("b", capacity=2)]
    for number in range(25 * profile_index._CHUNK):
        fields = {"units": rng.choice([0.5, 1, 2]), "needs": needs("b") * (rng.random() < 0.3)}
        fields |= {"preemptive": rng.random() < seed / 10, "release": START + rng.randrange(9**6)}
        events.append(task(number, "a", rng.randint(1, 4 * HOUR), **fields))
    workspace = planned(*events)
    in_full = intervals_of(workspace.snapshot())
    repaired, scheduler = workspace._plan, workspace._ladder._scheduler
    tasks = scheduler.stale_tasks.unfinished()
    for index in tasks.tolist():
        repaired.nodes[index].pending = True
    scheduler.repair(tasks, 2**60, every_role=True)
    assert intervals_of(workspace.snapshot()) == in_full


@pytest.mark.parametrize("year", [1975, 2027, 2099, 2100, 2499, 2500, 7777])
@pytest.mark.parametrize("zone", ["Europe/London", "America/New_York", "Australia/Lord_Howe"])
def test_hours_in_common_follow_both_time_zones_in_any_century(zone, year):
    first = datetime(year, 7, 1, tzinfo=UTC)
    shifts = {"Europe/Amsterdam": (1, 20), zone: (9, 17)}
    common = [
        hour
        for hour in range(int(first.timestamp()), int(first.timestamp()) + 400 * 24 * HOUR, 1800)
        if all(
            start
            <= (first + timedelta(seconds=hour - first.timestamp())).astimezone(ZoneInfo(z)).hour
            < end
            for z, (start, end) in shifts.items()
        )
    ]
    workspace = Workspace()
    workspace.apply(
        [
            *(
                role(
                    z,
                    calendar={"timezone": z, "week": {day: [f"{a:02}:00-{b}:00"] for day in DAYS}},
                )
                for z, (a, b) in shifts.items()
            ),
            task("t", work=1800 * len(common), needs=needs(*shifts), preemptive=False),
        ],
        first,
    )
    assert intervals_of(workspace.snapshot())["t"] == [[common[0], common[-1] + 1800]]


def test_a_machine_and_its_operator_work_together():
    workspace = planned(
        role("mill"),
        role("ann", calendar=hours("14:00", "22:00"), speed=4),
        task("shaft", "mill", "3h", needs=needs(ann=0.5)),
    )
    times = {"task": "shaft", "start": "2027-01-04T14:00:00Z", "end": "2027-01-04T17:00:00Z"}
    view = workspace.task("shaft")
    assert view["slots"] == [times | {"role": "ann", "units": 0.5}, times | {"role": "mill"}]
    assert (view["slot"]["role"], view["needs"]) == ("mill", needs(ann=0.5))


@pytest.mark.parametrize(
    ("preemptive", "night_job"), [(True, "Mon 17:00-Mon 23:00"), (False, "Tue 11:00-Tue 17:00")]
)
def test_a_machine_is_free_overnight_only_if_its_job_may_be_interrupted(preemptive, night_job):
    workspace = planned(
        clock("2027-01-04T09:00"),
        role("mill"),
        role("ann", calendar=OFFICE),
        task("shaft", "mill", "10h", needs=needs("ann"), preemptive=preemptive, priority=1),
        task("unattended", "mill", "6h"),
    )
    expected = {"shaft": "Mon 09:00-Tue 11:00", "unattended": night_job}
    assert at_times(workspace) == expected
    workspace.apply([clock("2027-01-04T17:00"), progress("shaft", spent="8h")])
    assert at_times(workspace) == expected | {"shaft": "Tue 09:00-Tue 11:00"}


def test_an_urgent_task_interrupts_only_as_much_as_it_needs():
    tasks = (task(name, "crew", "4h", priority=-n) for n, name in enumerate("abc"))
    workspace = planned(settings(**NEVER_IN_FULL), role("crew", capacity=3), *tasks)
    [update] = workspace.apply(task("rush", "crew", "1h", priority=9, release=START + HOUR))
    assert [slot["task"] for slot in update["slots"]] == ["c", "rush"]
    assert at_times(workspace)["c"] == "Mon 00:00-Mon 05:00"


def test_lowering_a_capacity_moves_work_and_raising_it_brings_it_back():
    workspace = planned(
        role("crew", capacity=5),
        task("big", "crew", "2h", units=3, priority=1),
        task("small", "crew", "1h", units=2),
    )
    before = at_times(workspace)
    workspace.apply(role("crew", capacity=4))
    assert at_times(workspace)["small"] == "Mon 02:00-Mon 03:00"
    [update] = workspace.apply(role("crew", capacity=2))
    assert update["unscheduled"] == [
        {"task": "big", "role": "crew", "reason": "capacity", "resource": "crew"}
    ]
    workspace.apply(role("crew", capacity=5))
    assert at_times(workspace) == before


def test_the_cost_does_not_follow_the_units_or_the_seconds():
    workspace = planned(
        role("memory", capacity=10**9),
        role("ann", calendar=OFFICE),
        task("long", "memory", "90000h", units=10**9 - 0.01, needs=needs("ann")),
        task("tiny", "memory", "1s", units=0.01),
    )
    assert at_times(workspace)["tiny"] == "Mon 00:00-Mon 00:00"
    assert len(workspace.task("long")["slot"]["segments"]) == 1001


@pytest.mark.parametrize(
    ("fields", "report", "segments"),
    [
        ({}, [], [[0, 2], [5, 7]]),
        ({"preemptive": False}, [], [[5, 9]]),
        ({"preemptive": False}, [progress("big", started=START)], [[0, 2], [5, 7]]),
    ],
)
def test_an_absence_of_some_units_stops_only_what_has_no_room(fields, report, segments):
    workspace = planned(
        role("crew", capacity=4),
        task("big", "crew", "4h", units=3, **fields),
        task("small", "crew", "4h", priority=1),
        *report,
    )
    workspace.apply(absence("ill", "crew", START + 2 * HOUR, START + 5 * HOUR) | {"units": 2})
    for event in ([], {"type": "reschedule"}):
        workspace.apply(event)
        found = intervals_of(workspace.snapshot())
        assert found["big"] == [[START + HOUR * hour for hour in span] for span in segments]
        assert found["small"] == [[START, START + 4 * HOUR]]
    assert "the absence ill" in workspace.explain("big")["text"]
    assert workspace.snapshot()["schedule"]["makespan_seconds"] == segments[-1][1] * HOUR


def test_roles_that_are_never_open_together():
    workspace = planned(
        role("day", calendar=OFFICE),
        role("night", calendar=hours("22:00", "06:00")),
        task("handover", "day", "1h", needs=needs("night")),
    )
    assert workspace.task("handover")["unscheduled"] == "calendar_closed"
    workspace.apply(role("night", calendar=hours("16:00", "06:00")))
    assert at_times(workspace) == {"handover": "Mon 16:00-Mon 17:00"}


def test_components_join_through_needs_and_split_without_them():
    workspace = planned(role("a"), role("b"), task("t", "a", "1h", needs=needs("b")))
    assert workspace.snapshot()["components"]["count"] == 1
    workspace.apply(task("t", needs=None))
    workspace.idle()
    assert workspace.snapshot()["components"]["count"] == 2


def test_an_option_has_its_own_units_and_needs():
    by_hand = {"role": "crew", "units": 4, "work": "3h"}
    dug = {"role": "crew", "needs": needs("digger"), "work": "1h"}
    workspace = planned(role("crew", capacity=5), role("digger"), task("t", options=[by_hand, dug]))
    assert [slot["role"] for slot in workspace.task("t")["slots"]] == ["crew", "digger"]
    workspace.apply(role("digger", capacity=0))
    assert [slot["units"] for slot in workspace.task("t")["slots"]] == [4]


def test_options_avoid_the_queue_for_a_machine_that_they_need():
    options = [
        {"role": "crew", "needs": needs("digger"), "work": "2h"},
        {"role": "crew", "units": 2, "work": "3h"},
    ]
    trenches = (task(number, options=options) for number in range(6))
    snapshot = planned(role("crew", capacity=12), role("digger"), *trenches).snapshot()
    assert snapshot["schedule"]["makespan_seconds"] == 3 * HOUR
    assert snapshot["assignment"]["guarantee"] is None


def test_a_role_in_place_of_options_keeps_the_units_and_needs_of_its_option():
    dug = {"role": "a", "units": 0.5, "needs": needs("b"), "work": "1h"}
    workspace = planned(role("a"), role("b"), task("t", options=[dug, {"role": "a", "work": "9h"}]))
    assert workspace.apply(task("t", "a"))[0]["code"] == "conflict"
    workspace.apply([task("t", options=[dug, {"role": "b"}]), task("t", "a")])
    expected = {"work_seconds": HOUR, "units": 0.5, "needs": needs(b=1), "options": []}
    assert expected.items() <= workspace.task("t").items()


def test_each_of_several_roles_holds_the_needs_during_its_own_work():
    both = task("t", work="1h", options=[{"roles": ["a", "c"]}], needs=needs("b"))
    slots = planned(*map(role, "abc"), both).snapshot()["schedule"]["slots"]
    found = [(slot["role"], slot["start"][11:13]) for slot in slots]
    assert found == [("a", "00"), ("b", "00"), ("b", "01"), ("c", "01")]


def test_routes_run_side_by_side_on_a_pool():
    routes = (route(name, ["oven", "rack"], work="1h") for name in "xy")
    workspace = planned(
        settings(objective="total_completion"), role("oven", capacity=2), role("rack"), *routes
    )
    assert workspace.snapshot()["routes"]["total_seconds"] == 5 * HOUR
    assert workspace.snapshot()["routes"]["guarantee"] is None


@pytest.mark.parametrize(
    ("event", "code", "words"),
    [
        (task("t", units=0), "invalid", '"units" should be greater than 0'),
        (task("t", units=1 / 3), "invalid", "counted in hundredths, so write 0.33"),
        (role("pool", capacity=-1), "invalid", '"capacity" should be greater than or equal to 0'),
        (role("pool", units=2), "invalid", 'the nearest is "capacity"'),
        (task("t", needs=["r"]), "invalid", '"needs[0]" is written like {"role": "crane"}'),
        (task("t", needs=needs("r", "r")), "invalid", '"needs" names "r" twice'),
        (task("t", needs=needs("crane")), "unknown_role", 'there is no role "crane"'),
        (
            task("t", options=[{"role": "r", "needs": [{"role": "r", "amount": 1}]}]),
            "invalid",
            'unknown field "options[0].needs[0].amount" (the nearest is "units")',
        ),
        ({"type": "role.remove", "role": "r"}, "conflict", 'task "t" needs role "r"'),
        (absence("a", None, 0, 9) | {"units": 1}, "invalid", 'so it needs a "role"'),
        (request("p", 1, "1h", {"role": "pool"}), "conflict", 'with a "capacity" of 1'),
        (role("r", capacity=2), "conflict", 'request "q" has a window on role "r"'),
    ],
)
def test_rejections(event, code, words):
    workspace = planned(
        role("r"),
        role("pool", capacity=2),
        task("t", "pool", "1h", needs=needs("r")),
        request("q", 1, "1h", {"role": "r"}),
    )
    before = workspace.task("t")
    [update] = workspace.apply(event)
    assert (update["code"], workspace.task("t")) == (code, before)
    assert words in update["message"]
