"""Calendars and links against a scheduler that goes minute by minute, and at their edges."""

import random
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from stream import Workspace
from stream.planning.worktime import calendar_index
from tests.edits import SEEDS, Edits
from tests.events import OFFICE, at_times, link, of_type, role, settings, task
from tests.oracles import by_the_minute
from tests.oracles.minutes import FIRST, minutes_of
from tests.oracles.promises import intervals_of
from tests.trial import planned


@pytest.mark.parametrize("seed", [*SEEDS, *(-1 - seed for seed in SEEDS)])
def test_the_schedule_is_that_of_an_oracle_that_counts_minutes(seed):
    """Priorities fall along the links, so there is one right order. Time starts near a change."""
    edits, rng = Edits(abs(seed), without=["end"]), random.Random(seed)
    now, shared = edits.now // 60, edits.calendar()
    calendars = {name: edits.calendar() for name in ("a", "b", "c")} | {"d": None, None: None}
    minutes = {name: minutes_of(own, shared, edits.zone).open for name, own in calendars.items()}

    def is_open(name, minute):
        return minutes[name][minute - FIRST // 60]

    tasks, links = {}, []
    for number in range(14):
        name, whose = f"t{number}", rng.choice(list(calendars))
        tasks[name] = {"role": whose, "work": rng.choice([0, *rng.sample(range(1, 500), 5)])}
        # Where nothing overlaps, less urgent work may start first and run on; so all can stop.
        tasks[name]["preemptive"] = seed >= 0 or rng.random() < 0.5
        if seed < 0 and number < 2:
            first = next(
                m for m in range(now + rng.randrange(900), 2**30) if is_open("ab"[number], m)
            )
            tasks[name] = {
                "role": "ab"[number],
                "work": 90,
                "fixed_start": first,
                "preemptive": False,
            }
            continue
        for before in rng.sample(range(number), min(number, rng.randint(1, 2))):
            kind = rng.choice(["FS", "SS", "FF", "SF"] if seed < 0 or seed % 2 else ["FS"])
            lag = rng.choice([0, rng.randint(-300 * (seed < 0 or seed % 2), 300)])
            links.append((f"t{before}", name, kind, lag, rng.random() < 0.3))

    events = [{"type": "clock.set", "now": 60 * now}]
    events += [settings(calendar=shared, timezone=edits.zone)]
    events += [role(name, calendar=own) for name, own in calendars.items() if name]
    for number, (name, fields) in enumerate(tasks.items()):
        in_seconds = {key: 60 * fields[key] for key in {"work", "fixed_start"} & fields.keys()}
        events.append(task(name, **fields | in_seconds, priority=-number))
    events += [link(a, b, kind=k, lag=60 * lag, elapsed=e) for a, b, k, lag, e in links]
    expected = {
        name: [[60 * start, 60 * end] for start, end in spans]
        for name, spans in by_the_minute.schedule(now, tasks, links, is_open).items()
    }
    at_once, by_repairs = Workspace(), Workspace()
    assert not of_type("event.rejected", at_once.apply(events))
    assert intervals_of(at_once.snapshot()) == expected
    if seed >= 0:
        for event in [settings(full_threshold="9000d"), *events]:
            by_repairs.apply(event)
        assert intervals_of(by_repairs.snapshot()) == expected


@pytest.mark.parametrize("year", [1916, 1975, 2027, 2099, 2100, 2499, 2500, 7777, 9997])
@pytest.mark.parametrize("zone", ["Europe/Amsterdam", "Australia/Lord_Howe", "Asia/Gaza"])
def test_a_year_of_nights_in_any_century(zone, year):
    """Each clock change falls in a shift, so the work that fits in a year shows all of them."""
    first, nights = datetime(year, 7, 1, tzinfo=ZoneInfo(zone)), 365

    def utc(day, hour):
        return (first + timedelta(days=day, hours=hour)).astimezone(UTC)

    work = sum((utc(day, 30) - utc(day, 22) for day in range(nights) if day != 200), timedelta())
    calendar = {
        "timezone": zone,
        "week": {day: ["22:00-06:00"] for day in [*OFFICE["week"], "sat", "sun"]},
        "off": [(first + timedelta(days=200)).date()],
    }
    workspace = Workspace()
    workspace.apply([role("r", calendar=calendar), task("t", "r", work)], utc(0, 12))
    [[start, end]] = intervals_of(workspace.snapshot())["t"]
    assert (start, end) == (utc(0, 22).timestamp(), utc(nights - 1, 30).timestamp())


def test_a_role_amends_the_workspaces_calendar_and_follows_its_changes():
    away = role("away", calendar={"off": [["2027-01-04", "2027-01-05"]]})
    roles = [role("usual"), away, role("machine", hours_per_week=168)]
    tasks = [task(name, name, "1d") for name in ("usual", "away", "machine")]
    workspace = planned(*roles, *tasks, task("nobody", work="1d"))
    workspace.apply(settings(calendar=OFFICE, timezone="Europe/Amsterdam"))
    assert at_times(workspace) == {
        "usual": "Mon 08:00-Mon 16:00",
        "nobody": "Mon 08:00-Mon 16:00",
        "away": "Wed 08:00-Wed 16:00",
        "machine": "Mon 00:00-Mon 08:00",
    }


def test_a_rate_and_a_calendar_replace_each_other():
    workspace = planned(role("r", hours_per_week=84), task("t", "r", "1h"))
    for change, slot in [
        ({"calendar": OFFICE}, "Mon 09:00-Mon 10:00"),
        ({"hours_per_week": None}, "Mon 09:00-Mon 10:00"),
        ({"hours_per_week": 56}, "Mon 00:00-Mon 03:00"),
        ({"hours_per_week": None}, "Mon 00:00-Mon 01:00"),
    ]:
        workspace.apply(role("r", **change))
        assert at_times(workspace) == {"t": slot}


def test_a_calendar_that_is_never_open_blocks_its_tasks_until_it_opens():
    workspace = planned(
        role("r", calendar={"week": {}}), task("a", "r", "1h"), task("b", work="1h", after=["a"])
    )
    reasons = {e["task"]: e["reason"] for e in workspace.snapshot()["schedule"]["unscheduled"]}
    assert reasons == {"a": "calendar_closed", "b": "waits_for_unscheduled"}
    workspace.apply(role("r", calendar={"week": {}, "extra": {"2027-01-09": ["10:00-14:00"]}}))
    assert at_times(workspace) == {"a": "Sat 10:00-Sat 11:00", "b": "Sat 11:00-Sat 12:00"}


def test_work_that_a_thin_calendar_carries_past_the_year_9999():
    thin = role("r", calendar={"timezone": "Europe/Paris", "week": {"mon": ["09:00-09:01"]}})
    workspace = planned(thin, task("a", "r", "800000h"), task("b", "r"), link("b", "a", lag="900w"))
    assert workspace.task("a")["unscheduled"] == "beyond_horizon"


def test_calendars_that_nobody_has_any_more_are_dropped(monkeypatch):
    monkeypatch.setattr(calendar_index, "_SPARE_ROWS", 20)
    workspace = planned(role("r"), task("t", "r", "1h"))
    for minute in range(60):
        workspace.apply(role("r", calendar={"week": {"mon": [f"09:{minute:02}-17:00"]}}))
        assert at_times(workspace)["t"].startswith(f"Mon 09:{minute:02}")
    assert workspace._plan.calendar_index.size < 60


def test_roles_share_the_workspaces_days_off():
    holidays = [str(date(2027, 1, 1) + timedelta(3 * n)) for n in range(300)]
    away = (role(f"r{n}", calendar={"off": [holidays[n]]}) for n in range(100))
    workspace = planned(settings(calendar=OFFICE | {"off": holidays}), *away)
    assert workspace._plan.calendar_index.size < 3000
