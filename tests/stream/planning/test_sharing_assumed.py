"""Assumed progress on pools and joint tasks: the past is the plan, and stays within capacity."""

import random

import pytest

from stream import Workspace
from stream.planning.assumed import work_periods
from stream.planning.worktime.arithmetic import between
from tests.edits import SEEDS, START
from tests.events import CLOCK, HOUR, OFFICE, absence, clock, progress, role, settings, task
from tests.oracles.promises import intervals_of, seconds
from tests.trial import NEVER_IN_FULL

CAPACITIES = {"crew": 3, "ann": 1, "mill": 2}


def site(seed):
    rng, workspace = random.Random(seed), Workspace()
    events = [CLOCK, settings(progress="assumed", **NEVER_IN_FULL)]
    for name, capacity in CAPACITIES.items():
        is_office = seed % 2 and name != "mill"
        events.append(role(name, capacity=capacity, calendar=OFFICE if is_office else None))
    for number in range(20):
        own, other = rng.sample(list(CAPACITIES), 2)
        fields = {
            "units": min(rng.choice([0.5, 1, 2]), CAPACITIES[own]),
            "needs": [{"role": other}] * (rng.random() < 0.4),
            "after": rng.sample(range(number), min(number, rng.randint(0, 1))),
            "preemptive": rng.random() < 0.5,
            "priority": rng.randint(0, 2),
        }
        events.append(task(number, own, rng.randint(1, 12) * HOUR, **fields))
    workspace.apply(events)
    return workspace


def history(workspace):
    views = [workspace.task(str(number)) for number in range(20)]
    return {v["task"]: [v["started"], v["finished"], v["remaining_seconds"]] for v in views}


def check_the_past_is_within_capacity(workspace):
    plan = workspace._plan
    for name, capacity in CAPACITIES.items():
        periods = work_periods.of_role(plan, plan.role_ids.find(name), 0)
        for period in (each for each in periods if not each.reported and each.start < each.end):
            beside = [each for each in periods if each.start <= period.start < each.end]
            absent = [
                each
                for each in map(plan.absences.__getitem__, plan.absences.used())
                if each.role == period.role and each.units and each.start <= period.start
                if between(plan.arrays.hours, period.role, period.start, each.end)
            ]
            assert sum(each.units or 100 for each in beside + absent) <= 100 * capacity


@pytest.mark.parametrize("seed", SEEDS)
def test_work_is_assumed_to_go_as_planned_however_the_clock_moves(seed):
    workspace, rng, now = site(seed), random.Random(seed), START
    planned = {n: [s[0][0], s[-1][1]] for n, s in intervals_of(workspace.snapshot()).items()}
    while workspace.snapshot()["schedule"]["slots"]:
        workspace.apply(clock(now := now + rng.choice([1, 3, 7, 40]) * HOUR))
    assert {n: list(map(seconds, each[:2])) for n, each in history(workspace).items()} == planned
    check_the_past_is_within_capacity(workspace)


@pytest.mark.parametrize("seed", SEEDS)
def test_news_that_contradicts_nothing_leaves_the_past_as_it_was(seed):
    workspace, rng = site(seed), random.Random(seed)
    workspace.apply(clock(START + 60 * HOUR))
    before, moment = history(workspace), START + rng.randint(0, 50) * HOUR
    workspace.apply(role("crew", capacity=rng.choice([2, 5])))
    workspace.apply(absence("no time", rng.choice([None, *CAPACITIES]), moment, moment))
    assert history(workspace) == before


@pytest.mark.parametrize("seed", SEEDS)
def test_late_news_never_takes_the_past_over_capacity(seed):
    workspace, rng, now = site(seed), random.Random(seed), START
    for number in range(10):
        workspace.apply(clock(now := now + rng.randint(1, 20) * HOUR))
        then, name = max(now - rng.randint(0, 30) * HOUR, START), rng.randrange(20)
        news = [
            absence(number, rng.choice(list(CAPACITIES)), then, then + rng.randint(1, 9) * HOUR),
            absence(number, "crew", then, then + rng.randint(1, 30) * HOUR) | {"units": 2},
            task(name, work=rng.randint(1, 12) * HOUR),
            progress(name, started=then),
        ]
        workspace.apply(rng.choice(news))
        check_the_past_is_within_capacity(workspace)


@pytest.mark.parametrize("steps", [[], [51]])
@pytest.mark.parametrize("as_appointment", [False, True])
def test_a_sick_day_that_is_entered_late_takes_its_unit_from_the_past(as_appointment, steps):
    workspace, sick_from = Workspace(), START + 8 * HOUR
    workspace.apply([CLOCK, settings(progress="assumed"), role("crew", capacity=2)])
    workspace.apply([task("wall", "crew", "24h", units=2), clock(START + 10 * HOUR)])
    if as_appointment:
        workspace.apply(task("sick", "crew", "48h", fixed_start=sick_from))
    else:
        workspace.apply(absence("sick", "crew", sick_from, sick_from + 48 * HOUR) | {"units": 1})
    for hour in (*steps, 60):
        workspace.apply(clock(START + hour * HOUR))
    assert workspace.task("wall")["spent_seconds"] == 12 * HOUR


def test_a_late_absence_of_the_operator_holds_up_the_machine_and_all_behind_it():
    workspace = Workspace()
    workspace.apply(
        [
            *(CLOCK, settings(progress="assumed"), role("mill"), role("ann")),
            task("first", "mill", "4h", needs=[{"role": "ann"}], preemptive=False, priority=1),
            task("second", "mill", "2h", preemptive=False),
            clock(START + 12 * HOUR),
        ]
    )
    workspace.apply(absence("dentist", "ann", START + HOUR, START + 3 * HOUR))
    assert [workspace.task(n)["finished"][11:16] for n in ("first", "second")] == ["06:00", "08:00"]
