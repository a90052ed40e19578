"""The search in components that have shared roles, through `Workspace.propose`."""

import random

import pytest

from stream import read_events
from tests.choosing import ChoosingTrial
from tests.edits import SEEDS, START
from tests.events import CLOCK, HOUR, OFFICE, absence, link, progress, role, settings, task
from tests.searching import after, makespan, planned
from tests.sharing import SharingChoices

DAY = 24 * HOUR
LATE_SHIFT = {"week": {day: ["11:00-19:00"] for day in ("mon", "tue", "wed", "thu", "fri")}}

# Longest first, the crew takes 3 + 2 + 2 hours. It takes 6 if both long tasks go to one member.
CREW = [
    *(CLOCK, settings(preemption=False), role("crew", capacity=2)),
    *(task(f"t{n}", "crew", hours * HOUR) for n, hours in enumerate([3, 3, 2, 2, 2])),
]
# This has no shared role. It takes 11 hours, and 9 if `a` waits for `key`.
SHOP = [
    *(role("a"), role("b"), task("first", "b", "1h"), task("key", "a", "1h", after=["first"])),
    *(task("rest", "b", "7h", after=["key"]), task("long", "a", "3h")),
]


def improve(workspace):
    return workspace.apply(workspace.propose(after(2)) or [])


def generated(seed, features, size=40):
    """A plan on two pools and three people, with the features that are named."""
    rng, names = random.Random(seed), [f"t{n}" for n in range(size)]
    hours = {"calendar": OFFICE} if "calendar" in features else {}
    events = [CLOCK, settings(preemption="preemption" in features, **hours)]
    events += [role("crew", capacity=5), role("rigs", capacity=3), *map(role, "abc")]
    if "shifts" in features:
        events += [
            role("a", calendar=LATE_SHIFT),
            absence("off", "b", START + DAY, START + 2 * DAY),
        ]
    for number, name in enumerate(names):
        own = rng.choice(["crew", "crew", "a", "b", "c"])
        units = rng.randint(1, 4) if own == "crew" else rng.choice([0.5, 1])
        needs = [{"role": "rigs", "units": rng.randint(1, 2)}] * (rng.random() < 0.5)
        events.append(task(name, own, rng.randint(2, 24) * HOUR // 4, units=units, needs=needs))
        for before in rng.sample(names[:number], min(number, rng.randint(0, 2))):
            kind, lag = rng.choice(["FS", "FS", "SS", "FF", "SF"]), rng.randint(-2, 3) * HOUR
            events.append(link(before, name))
            if "lags" in features:
                events[-1] |= {"kind": kind, "lag": lag}
    if "appointments" in features:
        events += [
            task(f"visit{n}", who, "2h", fixed_start=START + n * DAY + 12 * HOUR)
            for n, who in enumerate(["crew", "rigs", "c"])
        ]
    if "urgency" in features:
        events += [task(names[9], priority=1), task(names[15], deadline=START + 3 * DAY)]
    if "begun" in features:
        events += [progress(names[0], done=True), *(progress(n, spent=600) for n in names[1:4])]
    return planned(*events)


def test_a_pool_gets_its_best_order_and_the_search_then_ends():
    workspace = planned(*CREW)
    assert makespan(workspace) == 7 * HOUR
    before = list(workspace.save(whole=True).pieces)
    proposal = workspace.propose(stop=lambda: False)
    assert list(workspace.save(whole=True).pieces) == before
    assert [update["reason"] for update in workspace.apply(proposal)] == ["improved"]
    assert makespan(workspace) == 6 * HOUR
    assert workspace.propose(stop=lambda: False) is None


def test_one_proposal_has_the_results_of_both_searches():
    alone = planned(*CREW[:2], *SHOP).propose(stop=lambda: False)
    workspace = planned(*CREW, *SHOP)
    proposal = workspace.propose(stop=lambda: False)
    assert proposal["tasks"][:4] == alone["tasks"]
    assert sorted(proposal["tasks"][4:]) == [f"t{n}" for n in range(5)]
    assert planned(*CREW, *SHOP).propose(after(0)) is None


def test_tasks_without_a_slot_are_named_too():
    workspace = planned(
        *CREW,
        role("spare"),
        task("either", options=[{"role": "crew", "work": "9h"}, {"role": "spare", "work": "1h"}]),
        task("huge", "crew", "1h", units=3),
    )
    proposal = workspace.propose(stop=lambda: False)
    assert (proposal["roles"], proposal["tasks"][-1]) == ({"either": "spare"}, "huge")
    assert workspace.apply(proposal)


@pytest.mark.parametrize(
    "change",
    [
        [task("t0", priority=1), task("t1", priority=1)],
        [progress("t0", spent=1), progress("t1", spent=1)],
    ],
    ids=["priority", "running"],
)
def test_no_order_is_proposed_that_the_engine_would_not_follow(change):
    assert planned(*CREW, *change).propose(stop=lambda: False) is None


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_where_all_have_the_same_hours_every_proposal_is_taken(seed):
    known = ["calendar", "preemption", "lags", "appointments", "urgency", "begun"]
    workspace = generated(seed, random.Random(seed).sample(known, 4))
    before, proposal = makespan(workspace), workspace.propose(after(2))
    assert proposal == workspace.propose(after(2))
    workspace.apply(proposal or [])
    assert (makespan(workspace) < before) == bool(proposal)


def test_most_plans_gain_even_if_their_roles_have_different_hours():
    features = ["calendar", "shifts", "preemption", "lags", "appointments", "begun"]
    assert sum(bool(improve(generated(seed, features))) for seed in range(10)) > 5


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_proposals_keep_the_promises_among_random_edits(seed):
    edits = SharingChoices(seed)
    edits.tasks += [f"u{n}" for n in range(8)]
    trial = ChoosingTrial(edits.opening(preemption=seed % 3 == 0))
    for _ in range(8):
        trial.apply([event for _ in range(4) for event in edits.batch()])
        if proposal := trial.workspace.propose(after(1)):
            trial.apply([proposal])
            trial.check_promises()


def test_the_search_solves_a_psplib_project(public_data):
    workspace = planned(*read_events(public_data / "rcpsp/j30/j301_1.sm"))
    improve(workspace)
    assert makespan(workspace) == 43
