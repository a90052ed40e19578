"""The objective `lateness`: its first plan, its repairs, and the annealing that serves it."""

import copy
import random
from itertools import product

import numpy as np
import pytest

from benchmarks.organisations import realistic
from benchmarks.tardiness_instances import feasible_shop, job_shop, shop
from stream.planning.schedule import scheduler
from stream.planning.search.conversion import components_among
from stream.planning.search.stages import stages_for
from stream.planning.search.to_tardiness import TardinessModel
from stream.solvers.tardiness.annealing import Annealing
from tests.choosing import ChoosingTrial
from tests.edits import SEEDS, START
from tests.events import HOUR, OFFICE, at_times, deliverable, link, on, role, settings, task
from tests.oracles.objective import score
from tests.oracles.promises import seconds
from tests.oracles.weighted_tardiness import least_weighted_tardiness
from tests.searching import after, makespan
from tests.searching import planned as planned_without_clock
from tests.sharing import SharingChoices
from tests.stream.planning.test_never_worse import case, last_end, outcomes
from tests.trial import NEVER_IN_FULL, planned

LATENESS = settings(objective="lateness")


def due(hours):
    return START + hours * HOUR


def at_risk(workspace):
    return workspace.snapshot()["deadlines"]["at_risk"]


def order_of(workspace):
    return "".join(slot["task"] for slot in workspace.snapshot()["schedule"]["slots"])


def improve(workspace, slices=30):
    return workspace.apply(workspace.propose(after(slices)) or [])


def weighted_lateness(workspace, events):
    ends = {
        slot["task"]: seconds(slot["end"]) for slot in workspace.snapshot()["schedule"]["slots"]
    }
    with_deadline = (event for event in events if "deadline" in event)
    return sum(e["weight"] * max(ends[e["task"]] - e["deadline"], 0) for e in with_deadline)


@pytest.mark.parametrize("one_by_one", [False, True])
def test_the_cases(one_by_one):
    assert at_risk(case("priority-deadline", one_by_one=one_by_one)[0]) == ["small"]
    assert at_risk(case("priority-deadline", LATENESS, one_by_one=one_by_one)[0]) == []
    assert last_end(case("far-deadline", one_by_one=one_by_one)[0]) == "2027-03-22T17:00:00Z"
    workspace, _ = case("far-deadline", LATENESS, one_by_one=one_by_one)
    assert last_end(workspace) == "2027-03-15T17:00:00Z"
    workspace, _ = case("rush-job", LATENESS, one_by_one=one_by_one)
    assert workspace.task("rush")["slot"]["end"] == "2027-03-01T11:10:00Z"


def test_the_heavier_deadline_is_met_when_only_one_can_be():
    both = (task(name, "r", "4h", deadline=due(4)) for name in "ab")
    workspace = planned(LATENESS, role("r"), *both, task("b", weight=3))
    assert at_risk(workspace) == ["a"]
    assert outcomes(workspace.apply(task("a", weight=5))) == [("full_threshold", "rescheduled")]
    assert at_risk(workspace) == ["b"]
    workspace.apply(task("a", weight=None))
    assert at_risk(workspace) == ["a"]


def test_a_deliverable_has_a_weight_too():
    events = [deliverable(name, deadline=due(4), weight=w) for name, w in (("A", 1), ("B", 2))]
    events += [task(name, "r", "4h", parent=name.upper()) for name in "ab"]
    assert at_risk(planned(LATENESS, role("r"), *events)) == ["A"]


def test_a_higher_priority_counts_before_any_weight():
    events = [task("a", "r", "4h", deadline=due(4), weight=1000)]
    events += [task("b", "r", "4h", deadline=due(7), priority=1)]
    assert at_risk(planned(LATENESS, role("r"), *events)) == ["a"]


@pytest.mark.parametrize(
    ("more", "order"),
    [
        ([], "sb"),
        ([task("b", deadline=None)], "bs"),
        ([task("b", deadline=due(8))], "bs"),
        ([task("s", deadline=due(99))], "bs"),
        ([task("n", work="1h", priority=1, after=["b"])], "bsn"),
    ],
    ids=["yields", "no deadline", "would be late", "no danger", "awaited by work without one"],
)
def test_a_higher_priority_yields_only_while_it_meets_a_deadline(more, order):
    events = [
        task("b", "r", "8h", priority=1, deadline=due(20)),
        task("s", "r", "1h", deadline=due(2)),
    ]
    assert order_of(planned(LATENESS, role("r"), *events, *more)).replace("ns", "sn") == order


@pytest.mark.parametrize("change", [task("b", deadline=None), task("s", work="13h")])
def test_a_repair_takes_back_what_a_higher_priority_can_no_longer_yield(change):
    events = [
        task("b", "r", "8h", priority=1, deadline=due(20)),
        task("s", "r", "1h", deadline=due(2)),
    ]
    workspace = planned(LATENESS, settings(**NEVER_IN_FULL), role("r"), *events)
    assert order_of(workspace) == "sb"
    assert outcomes(workspace.apply(change)) == [("role_threshold", None)]
    assert order_of(workspace) == "bs"


def test_a_small_task_with_a_near_deadline_goes_ahead_at_once():
    workspace = planned(LATENESS, role("r"), *(task(f"t{n}", "r", "8h") for n in range(300)))
    workspace.apply(task("call", "r", "5m", deadline=due(1)))
    assert at_times(workspace)["call"] == "Mon 00:00-Mon 00:05"


def test_the_work_before_an_appointment_goes_first():
    events = [task("long", "r", "9h"), task("prepare", "r", "1h")]
    events += [task("visit", work="1h", after=["prepare"], fixed_start=due(2))]
    assert not planned(LATENESS, role("r"), *events).snapshot()["schedule"]["unscheduled"]


def test_frozen_work_stays_although_a_new_deadline_is_missed():
    events = [task(name, "r", "2h") for name in "abc"]
    workspace = planned(LATENESS, settings(freeze="3h"), role("r"), *events)
    workspace.apply(task("u", "r", "1h", deadline=due(1)))
    assert (order_of(workspace), at_risk(workspace)) == ("abuc", ["u"])
    assert workspace.propose(after(20)) is None
    assert "The setting freeze keeps b and a in place." in workspace.explain("u")["text"]
    workspace.apply({"type": "reschedule"})
    assert order_of(workspace) == "uabc"


def test_frozen_work_keeps_its_role_when_a_repair_pushes_it_out_of_the_freeze():
    events = [settings(freeze="4h"), role("a"), role("b"), task("own", "a", "5h")]
    workspace = planned(*events, task("flyer", work="2h", options=on("ab")))
    workspace.apply(task("catalogue", "b", "10h", deadline=due(999)))
    assert (workspace.task("flyer")["role"], at_times(workspace)["flyer"]) == (
        "b",
        "Mon 10:00-Mon 12:00",
    )


def test_a_new_deadline_does_not_interrupt_frozen_work():
    workspace = planned(LATENESS, settings(freeze="1h"), role("r"), task("job", "r", "3h"))
    workspace.apply(task("rush", "r", "1h", release=due(1), deadline=due(2)))
    assert at_times(workspace)["job"] == "Mon 00:00-Mon 03:00"


def test_a_changed_deadline_moves_nothing_while_all_are_met():
    workspace = planned(
        LATENESS, role("r"), task("a", "r", "1h", deadline=due(9)), task("b", "r", "2h")
    )
    assert workspace.apply(task("a", deadline=due(20), weight=3)) == []


def test_the_search_does_not_delay_a_higher_priority_merely_to_end_sooner():
    events = [task("vip", "a", "5h", priority=5, deadline=due(99)), task("x", "a", "1h")]
    workspace = planned(LATENESS, role("a"), role("b"), *events, task("y", "b", "9h", after=["x"]))
    assert workspace.propose(after(20)) is None


def test_a_forecast_does_not_reorder_with_hindsight():
    events = [task("chore", "r", "40h", work_low="39h", work_high="60h")]
    events += [task("order", "r", "2h", deadline=due(42), weight=100)]
    workspace = planned(LATENESS, settings(preemption=False), role("r"), *events)
    assert workspace.forecast("order", runs=200)["items"][0]["chance"] < 0.2


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_the_first_plan_is_never_worse_than_under_the_default_objective(seed, monkeypatch):
    if seed % 3 == 0:  # no promotion is within the budget
        monkeypatch.setattr(scheduler, "_SPARE_NODES", -1000)
    edits = SharingChoices(seed)
    edits.features |= {"deadline"}
    edits.task_set = lambda name=None: {
        key: value
        for key, value in SharingChoices.task_set(edits, name).items()
        if key != "options"
    }
    trial = ChoosingTrial(edits.opening(preemption=seed % 4 > 0))
    for _ in range(6):
        trial.apply([*(e for _ in range(4) for e in edits.batch()), {"type": "reschedule"}])
        usual = trial.workspace._copy()
        trial.apply([LATENESS])
        trial.check_promises()
        assert score(trial.facts, trial.workspace)[:2] <= score(trial.facts, usual)[:2]
        trial.apply([settings(objective=None)])


@pytest.mark.parametrize("seed", SEEDS)
def test_the_search_finds_the_optimum_of_a_tiny_shop_with_options_and_pools(seed):
    rng, capacities = random.Random(seed), {"p": 1, "q": 1, "r": 1 + seed % 2}

    def operation():
        return {each: rng.randint(1, 9) * HOUR for each in rng.sample("pqr", 1 + (seed % 3 == 0))}

    lengths = (2, 2, 1, 1) if seed % 3 == 0 else (3, 2, 2, 1)
    jobs = [
        ([operation() for _ in range(n)], rng.randint(2, 14) * HOUR, rng.randint(1, 4))
        for n in lengths
    ]
    events = []
    for job, (operations, deadline, weight) in enumerate(jobs):
        for step, works in enumerate(operations):
            options = [{"role": each, "work": work} for each, work in works.items()]
            events.append(
                task(f"{job}.{step}", options=options, after=[f"{job}.{step - 1}"][:step])
            )
        events[-1] |= {"deadline": START + deadline, "weight": weight}
    roles = (role(name, capacity=units) for name, units in capacities.items())
    workspace = planned(LATENESS, settings(preemption=False), *roles, *events)
    improve(workspace)
    assert weighted_lateness(workspace, events) == least_weighted_tardiness(jobs, capacities)


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_deadlines_that_can_all_be_met_are_met(seed):
    workspace = planned_without_clock(*shop(feasible_shop(seed)))
    improve(workspace, 60)
    assert at_risk(workspace) == []


def test_the_search_solves_a_shop_of_lawrence(public_data):
    workspace = planned_without_clock(
        *(events := shop(job_shop(public_data / "tardiness", "la01_f13")))
    )
    improve(workspace, 100)
    assert 2299 <= weighted_lateness(workspace, events) <= 2299 * 1.02


def test_the_search_finds_an_interruption_that_meets_both_deadlines():
    events = [task("long", "r", "10h", deadline=due(11), weight=9)]
    events += [task("short", "r", "1h", release=due(4), deadline=due(5))]
    workspace = planned(LATENESS, settings(**NEVER_IN_FULL), role("r"), events[0])
    workspace.apply(events[1])
    assert at_risk(workspace) == ["short"]
    improve(workspace)
    assert at_risk(workspace) == []


def test_the_search_knows_whose_calendar_suits_which_work():
    friday = {"week": {"fri": ["09:00-17:00"]}}
    events = [role("a", calendar=OFFICE), role("b", calendar=friday), settings(**NEVER_IN_FULL)]
    events += [task("x", "a", "36h"), task("y", "a", "8h"), task("z", "b", "8h")]
    for objective in ("makespan", "lateness"):
        workspace = planned(settings(objective=objective), *events)
        workspace.apply(link("y", "z", lag="2d", elapsed=True))
        before = makespan(workspace)
        improve(workspace)
        assert (before, makespan(workspace)) == ((11 * 24 + 17) * HOUR, (7 * 24 + 13) * HOUR)


def test_the_search_serves_total_completion():
    events = [settings(objective="total_completion", preemption=False), role("r")]
    events += [task("a", "r", "9h"), *(task(name, "r", "1h", release=due(1)) for name in "bc")]
    workspace = planned(*events)
    assert order_of(workspace) == "abc"
    assert outcomes(improve(workspace)) == [("improved", None)]
    assert order_of(workspace) in ("bca", "cba")


@pytest.mark.parametrize("seed", range(4))
def test_the_search_gains_on_an_organisation_and_its_proposal_is_taken(seed):
    workspace = planned_without_clock(*realistic(400, seed, "lateness"))
    before = list(workspace.save(whole=True).pieces)
    proposal = workspace.propose(after(12))
    assert proposal == workspace.propose(after(12))
    assert list(workspace.save(whole=True).pieces) == before
    assert outcomes(workspace.apply(proposal)) == [("improved", None)]


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_a_run_keeps_its_times_and_its_cost_as_if_all_were_placed_afresh(seed):
    objective = "total_completion" if seed % 3 == 0 else "lateness"
    plan = planned_without_clock(*realistic(120, seed // 4, objective))._plan
    nodes = components_among(plan, plan.nodes.used()).nodes
    for stage, cuts_anew in product(stages_for(plan, nodes, 0), (False, True)):
        problem = TardinessModel(plan, nodes, stage, cuts_anew=cuts_anew).problem
        annealing = Annealing(problem, 10**6, 1.0, seed)
        if cuts_anew:  # an order that passes limits
            annealing.start_from(np.random.default_rng(seed).permutation(annealing.best.starts))
        annealing.advance(100_000)
        afresh = copy.deepcopy(problem)
        afresh.holdings["previous"] = 0
        again = Annealing(afresh, 0, 0.0, 0)
        assert np.array_equal(again.best.ends[1:], problem.operations["end"][1:])
        assert again.cost == pytest.approx(annealing._progress.cost)
