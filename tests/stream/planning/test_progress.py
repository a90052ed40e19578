"""Reports of progress, assumed progress, absences and baselines."""

import csv
import gzip
import json
import random
from itertools import combinations

import pytest

from stream import DriftlineError, Workspace, read_events
from stream.hosted import HostedWorkspace
from stream.planning.model.rows import Link
from stream.wire import spool
from tests.edits import SEEDS, START, Edits
from tests.events import (
    CLOCK,
    HOUR,
    OFFICE,
    absence,
    at_times,
    baseline,
    clock,
    deliverable,
    link,
    of_type,
    progress,
    role,
    settings,
    task,
)
from tests.oracles.promises import check_one_thing_at_a_time, intervals_of, seconds
from tests.trial import Trial


def office(*events):
    """It is Monday 4 January 2027, at 09:00."""
    workspace = Workspace()
    opening = [clock("2027-01-04T09:00"), settings(calendar=OFFICE), role("r"), role("s")]
    assert not of_type("event.rejected", workspace.apply([*opening, *events]))
    return workspace


def day(number, time="09:00"):
    return f"2027-01-{number:02}T{time}:00Z"


def finishes(workspace, names):
    return [workspace.task(name)["finished"] for name in names]


@pytest.mark.parametrize(
    ("report", "code", "words"),
    [
        ({"finished": day(12)}, "invalid", '"finished" (2027-01-12T09:00:00Z) lies after'),
        ({"started": day(7), "finished": day(6)}, "invalid", "before it started"),
        ({"finished": day(4)}, "conflict", 'give "started" and "finished"'),
        ({"finished": day(6), "done": False}, "invalid", '"done" cannot be false'),
    ],
)
def test_impossible_dates_are_rejected_and_change_nothing(report, code, words):
    workspace = office(task("a", "r", "2d"), clock(day(11)), progress("a", started=day(5)))
    before = workspace.task("a")
    [rejection] = workspace.apply(progress("a", **report))
    assert (rejection["code"], words in rejection["message"]) == (code, True)
    assert workspace.task("a") == before


def test_a_bare_date_means_the_shifts_of_that_day_and_done_again_keeps_it():
    workspace = office(task("a", "r", "2d"), clock(day(8, "12:00")))
    workspace.apply(
        [progress("a", started="2027-01-05", finished="2027-01-06"), progress("a", done=True)]
    )
    assert [workspace.task("a")[side] for side in ("started", "finished")] == [
        day(5),
        day(6, "17:00"),
    ]
    workspace.apply(progress("a", finished="2027-01-08"))
    assert workspace.task("a")["finished"] == day(8, "12:00")


def test_a_lag_from_a_deliverable_counts_from_its_last_real_finish_and_follows_corrections():
    workspace = office(
        *(deliverable("slab", sequential=False), task("a", "r", "1d", parent="slab")),
        *(task("b", "s", "1d", parent="slab"), task("c", "r", "1d")),
        *(link("slab", "c", lag="14d", elapsed=True), clock(day(11))),
        *(progress("a", finished=day(7)), progress("b", finished=day(5))),
    )
    assert workspace.task("c")["slot"]["start"] == day(21)
    assert "slab, which finished 7 January at 09:00" in workspace.explain("c")["text"]
    workspace.apply(progress("a", finished=None))
    assert workspace.task("c")["slot"]["start"] == day(19)


def test_done_without_a_clock_gives_no_date_in_1970():
    workspace = Workspace()
    workspace.apply(
        [task("a", work="1h"), task("b"), progress("a", done=True), progress("b", finished=day(4))]
    )
    assert finishes(workspace, "ab") == [None, day(4)]


def test_nothing_in_a_deliverable_starts_before_its_release():
    workspace = office(
        deliverable("all", release=day(6)),
        deliverable("part", parent="all"),
        task("a", "r", "1d", parent="part"),
    )
    assert workspace.explain("a")["text"] == (
        "a ends 6 January at 17:00 because it is in all, "
        "which cannot start before 6 January at 09:00."
    )


def test_a_late_report_starts_the_assumed_work_behind_it_in_the_past():
    curing = task("curing", "cure", "168h", after=["pour"], progress="assumed")
    workspace = office(
        role("cure", hours_per_week=168), task("pour", "r", "1d"), curing, clock(day(8))
    )
    assert workspace.task("curing")["spent_seconds"] == 0
    workspace.apply(progress("pour", finished=day(5, "17:00")))
    assert workspace.task("curing")["slot"]["end"] == day(12, "17:00")
    workspace.apply([clock(day(13)), progress("pour", finished=day(7, "17:00"))])
    assert workspace.task("curing")["slot"]["end"] == day(14, "17:00")


@pytest.fixture
def team():
    """One role has done a, b and half of c by Monday the 11th, if all has gone as planned."""
    jobs = (task(name, "r", "2d", priority=-n) for n, name in enumerate("abc"))
    return office(settings(progress="assumed"), *jobs, clock(day(11)))


def test_work_that_is_assumed_says_so(team):
    assert finishes(team, "abc") == [day(5, "17:00"), day(7, "17:00"), None]
    assert team.task("b")["assumed"] == ["spent_seconds", "done", "started", "finished"]
    assert at_times(team) == {"c": "Mon 09:00-Mon 17:00"}
    assert "is assumed to have finished 7 January" in team.explain("b")["text"]
    assert b'"finished"' not in team.export("events")


def test_a_slip_moves_the_assumed_work_that_followed_on_its_role(team):
    team.apply(progress("a", finished=day(7, "17:00")))
    assert at_times(team) == {"b": "Mon 09:00-Mon 17:00", "c": "Tue 09:00-Wed 17:00"}


@pytest.mark.parametrize(
    ("report", "c_ends"), [({"remaining": "1d"}, 13), ({"spent": "2d", "remaining": "1d"}, 12)]
)
def test_a_report_reopens_what_was_assumed_to_be_done(team, report, c_ends):
    """Unless it says what was spent, the role is taken to have been on it ever since."""
    team.apply(progress("b", **report))
    assert [team.task(name)["slot"]["end"] for name in "bc"] == [
        day(11, "17:00"),
        day(c_ends, "17:00"),
    ]


def test_work_that_is_reported_afterwards_displaces_assumed_work(team):
    team.apply(
        [task("bug", "r", "1d"), progress("bug", started="2027-01-05", finished="2027-01-05")]
    )
    assert finishes(team, "abc") == [day(6, "17:00"), day(8, "17:00"), None]
    assert team.task("c")["spent_seconds"] == 0


def test_work_that_was_done_in_another_order_displaces_assumed_work(team):
    team.apply(progress("c", started="2027-01-04", finished="2027-01-05"))
    assert finishes(team, "ab") == [day(7, "17:00"), None]
    assert at_times(team) == {"b": "Mon 09:00-Mon 17:00"}


def test_a_report_that_is_withdrawn_gives_its_role_the_time_back(team):
    before = finishes(team, "abc"), at_times(team)
    team.apply([task("bug", "r", "1d"), progress("bug", started=day(5), finished=day(7))])
    assert (finishes(team, "abc"), at_times(team)) != before
    withdrawal = progress("bug", done=False, spent=0, started=None)
    team.apply([withdrawal, {"type": "task.remove", "task": "bug"}])
    assert (finishes(team, "abc"), at_times(team)) == before


def test_a_correction_undoes_all_that_the_wrong_report_did(team):
    team.apply([progress("a", finished="2027-01-08"), progress("a", finished="2027-01-04")])
    assert finishes(team, "bc") == [day(6, "17:00"), day(8, "17:00")]


def test_rework_on_a_task_that_was_reported_done_leaves_the_past_alone(team):
    team.apply([progress("a", finished="2027-01-05"), clock(day(25))])
    team.apply([progress("a", done=False, remaining="2h"), clock(day(26))])
    assert finishes(team, "abc") == [day(25, "11:00"), day(7, "17:00"), day(11, "17:00")]


def test_a_sick_day_counts_for_the_role_that_had_the_task_then(team):
    team.apply([task("c", "s"), absence("ill", "r", "2027-01-08", "2027-01-08")])
    assert team.task("c")["remaining_seconds"] == 16 * HOUR


def test_a_confirmed_finish_follows_the_work_spent_and_later_news(team):
    team.apply(progress("a", done=True, spent="3d"))
    assert finishes(team, "ab") == [day(6, "17:00"), day(8, "17:00")]
    team.apply(absence("ill", "r", "2027-01-04", "2027-01-04"))
    assert finishes(team, "ab") == [day(7, "17:00"), None]
    team.apply(absence("ill", "r", "2027-01-04", "2027-01-12"))
    assert (finishes(team, "a"), team.task("a")["spent_seconds"]) == ([day(11)], 24 * HOUR)


def test_a_what_if_names_a_deadline_that_would_turn_out_to_be_missed(team):
    team.apply(task("a", deadline="2027-01-05"))
    [missed] = team.what_if(absence("ill", "r", "2027-01-04", "2027-01-04"))["missed"]
    assert (missed["item"], missed["end"]) == ("a", day(6, "17:00"))


def test_a_forecast_grows_no_surer_from_assumed_work():
    workspace = office(
        task("a", "r", "3d", work_high="9d", deadline="2027-01-07", progress="assumed")
    )
    before = workspace.forecast(runs=200)["items"]
    workspace.apply(clock(day(6, "16:00")))
    assert workspace.forecast(runs=200)["items"] == before


def shop(*events):
    workspace = Workspace()
    opening = [clock(day(4, "06:00")), settings(progress="assumed", preemption=False), role("m")]
    assert not of_type("event.rejected", workspace.apply([*opening, *events]))
    return workspace


def test_a_late_absence_reopens_all_the_work_that_waited_on_another_role():
    builds = [task(f"build{n}", "r", "5d") for n in (0, 1)]
    checks = [task(f"check{n}", "s", "2d", after=[f"build{n}"]) for n in (0, 1)]
    workspace = office(settings(progress="assumed"), *builds, *checks, clock(day(19, "17:00")))
    workspace.apply(absence("sick", "r", day(4), day(7)))
    assert at_times(workspace) == {"build1": "Wed 09:00-Wed 17:00", "check1": "Thu 09:00-Fri 17:00"}


def test_work_behind_an_appointment_that_turns_out_to_be_missed_is_reopened():
    inspection = task("inspect", "s", "2h", after=["a"], fixed_start=day(7, "10:00"))
    jobs = task("a", "r", "3d"), inspection, task("b", "r", "5d", after=["inspect"])
    workspace = office(settings(progress="assumed"), *jobs, clock(day(22)))
    workspace.apply(absence("sick", "r", day(5), day(6)))
    assert workspace.task("inspect")["unscheduled"] == "fixed_start_missed"
    assert workspace.task("b")["slot"]["provisional"]


def test_a_rush_job_that_is_reported_late_pauses_the_job_that_was_running():
    workspace = shop(task("long", "m", "120h", preemptive=False), clock(day(9, "12:00")))
    [planned] = finishes(workspace, ["long"])
    rush = progress("rush", started=day(8, "08:00"), finished=day(8, "10:00"))
    workspace.apply([task("rush", "m", "2h"), rush])
    assert seconds(workspace.task("long")["finished"]) - seconds(planned) == 2 * HOUR


@pytest.mark.parametrize("later", [15, 20])
def test_good_news_of_one_job_does_not_displace_a_job_with_a_deadline(later):
    urgent = task("urgent", "s", "6d", deadline=day(20, "17:00"))
    jobs = urgent, task("turn", "r", "8d"), task("mill", "s", "4d", after=["turn"])
    away = absence("repair", "s", day(4), day(13))
    workspace = office(settings(progress="assumed"), away, *jobs, clock(day(later, "17:00")))
    before = workspace.task("urgent")
    workspace.apply(progress("turn", finished=day(12, "17:00")))
    assert workspace.task("urgent") == before


def test_an_appointment_that_is_ticked_off_keeps_its_time_after_a_late_absence():
    inspection = task("inspect", "s", "2h", after=["a"], fixed_start=day(7, "11:00"))
    jobs = task("a", "r", "3d"), inspection, task("b", "r", "10d", after=["inspect"])
    workspace = office(settings(progress="assumed"), *jobs, clock(day(18)))
    workspace.apply(progress("inspect", done=True))
    before = at_times(workspace)
    workspace.apply(absence("sick", "r", day(5), day(6)))
    assert finishes(workspace, ["a", "inspect"]) == [day(7, "11:00"), day(7, "13:00")]
    assert at_times(workspace) == before


def test_assumed_work_is_not_reopened_behind_the_reported_next_task_of_its_sequence():
    jobs = task("a", "r", "3d", parent="d"), task("b", "s", "2d", parent="d")
    workspace = office(settings(progress="assumed"), deliverable("d"), *jobs, clock(day(11)))
    assert "is assumed to have finished" in workspace.explain("d")["text"]
    report = progress("b", started=day(7), finished=day(8, "17:00"))
    workspace.apply([report, absence("sick", "r", day(5), day(8))])
    assert at_times(workspace) == {}
    assert "assumed" not in workspace.explain("d")["text"]


def test_a_phase_is_not_planned_to_start_at_an_inspection_that_has_passed():
    inspection = task("inspect", "s", "2h", parent="d", fixed_start=day(6, "10:00"))
    jobs = task("dig", "r", "2d", parent="d"), inspection, task("pour", "r", "1d", parent="d")
    workspace = office(deliverable("d"), *jobs, clock(day(11)))

    def planned_start():
        rows = csv.DictReader(workspace.export("csv").decode("utf-8-sig").splitlines())
        return next(row["Planned start"] for row in rows if row["ID"] == "d")

    workspace.apply(progress("dig", started=day(4), finished=day(5, "17:00")))
    assert planned_start().startswith("2027-01-11")
    workspace.apply(progress("pour", done=True))
    assert planned_start() == ""


def test_a_late_breakdown_costs_the_maintenance_its_time():
    service = task("service", "m", "2h", fixed_start=day(4, "12:00"))
    workspace = shop(task("a", "m", "4h"), service, clock(day(5)))
    workspace.apply([absence("broken", "m", day(4, "07:00"), day(4, "10:00")), clock(day(6))])
    assert finishes(workspace, "a") == [day(4, "13:00")]
    assert workspace.task("service")["unscheduled"] == "fixed_start_passed"


@pytest.mark.parametrize("hours", [1, 24])
def test_a_late_report_that_all_went_as_planned_gives_the_planned_history(hours):
    workspace = shop(
        *(task("saw", work="1h", progress="reported"), task("a", "m", "4h", after=["saw"])),
        task("b", "m", "4h", release=day(4, "08:00")),
    )
    for hour in range(hours, 25, hours):
        workspace.apply(clock(seconds(day(4, "06:00")) + hour * HOUR))
    workspace.apply(progress("saw", finished=day(4, "07:00")))
    assert finishes(workspace, "ab") == [day(4, "11:00"), day(4, "15:00")]


def test_assumed_work_is_not_reopened_behind_a_successor_that_is_reported_begun():
    workspace = shop(task("a", "m", "4h"), task("b", work="2h", after=["a"]), clock(day(5)))
    workspace.apply(progress("b", started=day(4, "11:00"), finished=day(4, "13:00")))
    workspace.apply(absence("broken", "m", day(4, "08:00"), day(6)))
    assert finishes(workspace, "a") == [day(4, "11:00")]


def test_ticking_off_an_appointment_that_has_passed_keeps_its_time():
    workspace = office(
        task("visit", "r", "2h", fixed_start=day(5), deadline=day(6)),
        clock(day(18)),
        progress("visit", done=True),
    )
    assert finishes(workspace, ["visit"]) == [day(5, "11:00")]
    assert workspace.task("visit")["assumed"] == ["finished"]


def test_a_mistyped_remaining_leaves_no_work_behind():
    workspace = office(task("a", "r", "10d"), clock(day(5)), progress("a", remaining="4h"))
    assert workspace.task("a")["began"] == day(4)
    workspace.apply(progress("a", remaining="9d"))
    assert workspace.task("a")["spent_seconds"] == 8 * HOUR


def test_a_timesheet_that_follows_an_estimate_does_not_use_it_up():
    workspace = office(task("a", "r", "5d"), clock(day(11)), progress("a", remaining="2d"))
    workspace.apply(progress("a", spent="5d"))
    assert workspace.task("a")["remaining_seconds"] == 16 * HOUR


def test_an_old_milestone_is_not_the_last_task_of_a_finished_plan():
    workspace = office(task("kickoff"), task("a", "r", "1d"), clock(day(8)))
    workspace.apply(progress("a", finished=day(6)))
    assert workspace.forecast()["finish"]["planned"] is None
    with pytest.raises(DriftlineError, match="no unfinished task"):
        workspace.explain()


def test_a_milestone_that_was_reached_late_has_missed_its_deadline():
    workspace = office(task("a", "r", "1d"), task("m", after=["a"], deadline=day(6)), clock(day(8)))
    answer = workspace.what_if([progress("a", finished=day(7))])
    assert answer["missed"] == [{"item": "m", "deadline": day(6), "end": day(7)}]


def test_a_deliverable_has_no_more_slack_than_the_tasks_in_it():
    workspace = office(
        deliverable("phase"),
        task("a", "r", "2d", parent="phase"),
        task("b", "s", "9d", after=["a"]),
    )
    assert workspace.explain("phase")["slack_seconds"] == 0


def test_a_forecast_gives_the_chance_of_an_appointment_and_marks_what_waits_for_an_overrun():
    workspace = office(
        *(task("a", "r", "1d", work_low="0d", work_high="2d"), task("b", "s", "1d")),
        task("visit", work="1h", fixed_start=day(5), after=["a"]),
        *(task("end", after=["b"], deadline=day(5)), progress("b", spent="3d")),
    )
    answer = workspace.forecast()
    assert answer["appointments"][0]["chance"] == pytest.approx(0.5, abs=0.05)
    assert (answer["items"][0]["optimistic"], answer["overrun_tasks"]) == (True, 1)


def test_done_alone_confirms_an_assumed_finish(team):
    team.apply(progress("a", done=True))
    assert finishes(team, "ab") == [day(5, "17:00"), day(7, "17:00")]
    assert team.task("a")["assumed"] == ["spent_seconds", "started", "finished"]


@pytest.mark.parametrize("news", [absence("ill", "r", day(5), day(6)), task("a", work="3d")])
def test_late_news_revises_what_was_assumed(team, news):
    team.apply(news)
    assert finishes(team, "abc") == [day(6, "17:00"), day(8, "17:00"), None]
    assert team.task("c")["spent_seconds"] == 0


def test_rebooking_a_passed_appointment_takes_back_what_followed_it():
    visit, drying = (
        task("visit", "r", "1h", fixed_start=day(5)),
        task("dry", work="1d", after=["visit"], progress="assumed"),
    )
    workspace = office(visit, drying, clock(day(8)))
    assert workspace.task("dry")["done"]
    workspace.apply(task("visit", fixed_start=day(12)))
    assert workspace.task("dry")["slot"]["start"] == day(12, "10:00")


def test_an_appointment_that_had_lost_its_time_is_not_taken_to_have_happened():
    pour = task("pour", "r", "6h", preemptive=False)
    workspace = office(
        pour,
        task("visit", "r", "1h", fixed_start=day(4, "11:00")),
        progress("pour", started=day(4)),
    )
    workspace.apply([clock(day(5)), progress("pour", done=True)])
    view = workspace.task("visit")
    assert (view["unscheduled"], view["possible_start"]) == ("fixed_start_passed", day(5))


def test_the_wall_clock_passes_assumed_work_and_a_service_wakes_for_its_end():
    workspace = HostedWorkspace()
    workspace.apply([task("run", work="10m", progress="assumed")])
    workspace.idle(START)  # the first time that it is told is no time passing
    assert workspace.due(START, 1) == START + 600
    assert workspace.forecast(now=START + 300)["finish"]["p50"] == "2027-01-04T00:10:00Z"
    workspace.idle(START + 900)
    assert workspace.task("run")["finished"] == "2027-01-04T00:10:00Z"


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_assumed_work_goes_as_planned_however_the_clock_steps(seed):
    edits = Edits(seed, without=["clock", "end", "fixed_start", "overlap"])
    events = edits.opening(progress="assumed", full_threshold="30000d")
    events += [each for _ in range(30) for each in edits.batch() if each["type"] != "task.progress"]
    leaping, stepping, rng = Workspace(), Workspace(), random.Random(seed)
    for workspace in (leaping, stepping):
        workspace.apply(events)
    planned = intervals_of(leaping.snapshot())
    end = edits.now + 20 * HOUR
    leaping.apply(clock(end))
    for moment in [*sorted(rng.randrange(edits.now, end) for _ in range(12)), end]:
        stepping.apply(clock(moment))
    for workspace in (leaping, stepping):
        left = intervals_of(workspace.snapshot())
        for name, spans in planned.items():
            finished = workspace.task(name)["finished"]
            assert (seconds(finished) if finished else left[name][-1][1]) == spans[-1][1], name
            assert finished or spans[-1][1] >= end or not workspace.task(name)["work_seconds"]


def check_assumed_work_overlaps_nothing(plan):
    periods = [plan.periods[row] for row in plan.periods.used()]
    for one, other in combinations([each for each in periods if each.role], 2):
        if one.role == other.role and not (one.reported and other.reported):
            assert min(one.end, other.end) <= max(one.start, other.start)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_edits_leave_assumed_work_consistent_and_repeatable(seed):
    edits, steady, pieces = Edits(seed), Workspace(), []
    edits.features |= {"clock", "actuals"}
    restored = Workspace()
    for number in range(60):
        batch = edits.batch() if number else edits.opening(progress="assumed")
        assert restored.apply(batch) == steady.apply(batch)
        saved = restored.save()
        restored = Workspace.restore(pieces := [*([] if saved.whole else pieces), *saved.pieces])
        views = {name: view for name in edits.tasks if (view := steady.task(name))}
        check_one_thing_at_a_time(
            {n: v["role"] for n, v in views.items()}, intervals_of(steady.snapshot())
        )
        check_assumed_work_overlaps_nothing(steady._plan)
        drift = steady.snapshot()["schedule"]["drift"]
        assert drift["broken"] == drift["misfit_seconds"] == 0
        for view in views.values():
            times = [seconds(view[side]) for side in ("started", "finished") if view[side]]
            assert [*times, edits.now] == sorted([*times, edits.now]), view
            assert min(view["spent_seconds"], view["remaining_seconds"]) >= 0


def test_two_systems_each_report_an_absence():
    workspace = office(
        task("a", "r", "2d"), absence("dentist", "r", day(4, "13:00"), day(4, "15:30"))
    )
    workspace.apply(absence("strike", None, "2027-01-05", "2027-01-05"))
    assert workspace.task("a")["slot"]["end"] == day(7, "11:30")
    assert workspace.explain("a")["causes"][0]["absences"] == ["dentist", "strike"]
    workspace.apply({"type": "absence.remove", "absence": "dentist"})
    assert at_times(workspace) == {"a": "Mon 09:00-Wed 17:00"}


def test_no_figure_improves_when_work_falls_out_of_the_plan():
    workspace = office(task("a", "r", "1d"), task("b", "s", "9d"), baseline("first"))
    effect = workspace.what_if(role("s", end=day(6)))
    assert (effect["incomplete"], effect["makespan_shift_seconds"]) == (True, 0)
    workspace.apply(role("s", end=day(6)))
    answers = workspace.snapshot()["schedule"], workspace.forecast(), workspace.explain()
    assert all(answer["incomplete"] for answer in (*answers, workspace.variance()))
    assert workspace.explain()["text"].endswith(
        "not the end of the plan, because b cannot be scheduled."
    )
    assert workspace.variance()["finish_shift_seconds"] is None
    assert workspace.variance()["items"][0]["item"] == "b"


def test_variance_gives_the_largest_shift_first_and_what_came_and_went():
    workspace = office(
        *(
            deliverable("all"),
            *(task(name, "r", "1d", parent="all") for name in "ab"),
            task("c", "s", "1h"),
        ),
        *(baseline("bid"), clock(day(6)), progress("a", spent="2d", finished=day(5, "17:00"))),
        *(task("b", work="3d"), {"type": "task.remove", "task": "c"}, task("d", "s", "2h")),
    )
    answer = workspace.variance("bid")
    shifts = [
        (e["item"], *(e[f"{field}_shift_seconds"] // HOUR for field in ("start", "end", "work")))
        for e in answer["items"]
    ]
    assert shifts == [("b", 24, 72, 16), ("all", 0, 72, 24), ("a", 0, 24, 8)]
    assert [[e["item"] for e in answer[field]] for field in ("added", "removed")] == [["d"], ["c"]]
    assert answer["finish_shift_seconds"] == 72 * HOUR
    assert workspace.variance(limit=1)["counts"] == {"items": 3, "added": 1, "removed": 1}

    rebuilt = Workspace()
    rebuilt.apply(map(json.loads, workspace.export("events").splitlines()))
    for other in (rebuilt, Workspace.restore(workspace.save().pieces)):
        assert other.variance("bid") | {"seq": 0} == answer | {"seq": 0}


def test_a_workspace_keeps_fifty_baselines():
    workspace = office(task("a", "r", "1d"), *(baseline(n) for n in range(50)))
    assert [update["code"] for update in workspace.apply(baseline("more"))] == ["too_large"]
    workspace.apply([{"type": "baseline.remove", "baseline": 0}, baseline("more")])
    assert workspace.variance("more")["counts"]["items"] == 1
    with pytest.raises(DriftlineError, match='there is no baseline "0": the workspace has "1"'):
        workspace.variance("0")


def test_a_file_that_is_cut_off_applies_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "_CHUNK", 100)
    events = [CLOCK, role("r"), *(task(n, "r", 60 + n) for n in range(20_000))]
    packed, path = (
        gzip.compress("\n".join(map(json.dumps, events)).encode()),
        tmp_path / "plan.ndjson.gz",
    )
    path.write_bytes(packed[:-2000])
    workspace = Workspace()
    with pytest.raises(DriftlineError):
        workspace.apply(read_events(path))
    assert workspace.snapshot() == Workspace().snapshot()
    path.write_bytes(packed)
    assert workspace.apply(read_events(path)) == Workspace().apply(events)


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_a_deliverable_with_much_finished_work_follows_every_correction(seed):
    rng, names = random.Random(seed), [f"t{n}" for n in range(40)]
    groups = ["all", *(f"D{n}" for n in range(12))]
    opening = [
        CLOCK,
        deliverable("all", sequential=False),
        *(deliverable(g, parent="all") for g in groups[1:]),
    ]
    opening += [task("first", work=1), link("all", "first", kind="SS", lag=900 * HOUR)]
    trial = Trial([*opening, task("next", work=1), link("all", "next", lag=900 * HOUR)])

    def event(name):
        end = START - rng.randint(1, 500) * HOUR
        done = progress(name, started=end - rng.randint(0, 300) * HOUR, finished=end)
        moved = task(name, work=60, parent=rng.choice(["all", rng.choice(groups)]))
        others = [progress(name, done=False), {"type": "task.remove", "task": name}]
        return rng.choice([[moved, done]] * 9 + [[each] for each in others])

    trial.apply([each for name in names for each in event(name)])
    for _ in range(120):
        trial.apply([each for name in rng.sample(names, rng.randint(1, 3)) for each in event(name)])
        trial.check_promises()
    assert trial.workspace._plan.links.column(Link.dormant).any()


def test_a_reached_milestone_that_becomes_an_overrun_leaves_the_past():
    workspace = Workspace()
    workspace.apply([CLOCK, task("m"), progress("m", spent="1h")])
    workspace.apply(clock(START + 9 * HOUR))
    workspace.apply(task("m", work="1h"))
    assert workspace.task("m")["slot"]["start"] == "2027-01-04T09:00:00Z"


def test_late_news_does_not_let_interrupted_work_pass_the_work_that_interrupts_it():
    workspace = Workspace()
    workspace.apply([CLOCK, settings(progress="assumed"), role("r"), task("slow", "r", "5h")])
    workspace.apply(task("rush", "r", "9h", priority=1, release=START + 2 * HOUR))
    workspace.apply([clock(START + 6 * HOUR), absence("a", "r", START, START + HOUR)])
    assert [workspace.task(name)["spent_seconds"] / HOUR for name in ("slow", "rush")] == [1, 4]
