"""Causes, the critical chain and path, and slack."""

import copy
import math
from functools import partial

import pytest

from stream import DriftlineError, Workspace
from stream.answers import explain
from tests.edits import SEEDS, START, Edits
from tests.events import (
    CLOCK,
    HOUR,
    OFFICE,
    clock,
    deliverable,
    link,
    progress,
    role,
    settings,
    task,
)
from tests.oracles.by_rank import fill_by_rank
from tests.oracles.network import Network
from tests.oracles.promises import intervals_of, seconds
from tests.oracles.slack import holds_with
from tests.trial import NEVER_IN_FULL, Trial, planned

LEAPS = ["calendar", "end", "fixed_start", "preemptive", "absence"]


def plans(seed, without=()):
    """A random plan at several stages, by turns repaired and rescheduled, with its items."""
    edits = Edits(seed, without=["clock", *without])
    trial = Trial(
        edits.opening(preemption=seed % 4 > 0 or "preemptive" in without, **NEVER_IN_FULL)
    )
    for stage in range(6):
        events = [event for _ in range(10) for event in edits.batch()]
        trial.apply(events + [{"type": "reschedule"}] * (stage % 2))
        yield trial, {item: trial.workspace.explain(item) for item in trial.facts.items}


def with_ranks_held(trial, facts):
    plan, placed = trial.workspace._plan, intervals_of(trial.snapshot)
    nodes = {name: plan.nodes[plan.item_ids.find(name)] for name in Network(facts).jobs()}
    ranked = sorted(nodes, key=lambda name: (nodes[name].rank, nodes[name].serial))
    running = [name for name in ranked if nodes[name].running]
    kept = [name for name in placed if nodes[name].fixed and not nodes[name].infeasibility]
    return fill_by_rank(facts, ranked, running, kept)


@pytest.mark.parametrize("confirmed", [True, False], ids=["confirmed", "by the walk alone"])
@pytest.mark.parametrize("seed", SEEDS[::2])
def test_lengthening_any_task_on_a_critical_chain_delays_its_item(seed, confirmed, monkeypatch):
    """The walk alone is exact where nothing turns a second into a leap."""
    if not confirmed:
        monkeypatch.setattr(explain, "MAX_CONFIRMED", 0)
    for trial, answers in plans(seed, [] if confirmed else LEAPS):
        planned = with_ranks_held(trial, trial.facts)
        assert planned.placed == intervals_of(trial.snapshot)
        for name in {name for answer in answers.values() for name in answer["critical_chain"]}:
            facts = copy.deepcopy(trial.facts)
            lengthened = facts.items[name]
            duration = facts.duration(lengthened, lengthened.setdefault("remaining", 0))
            while facts.duration(lengthened, lengthened["remaining"]) == duration:
                lengthened["remaining"] += 1
            longer = with_ranks_held(trial, facts)
            for item, answer in answers.items():
                if name in answer["critical_chain"]:
                    assert longer.end(item) > planned.end(item), (name, item)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_the_critical_path_ends_as_if_every_task_had_its_role_to_itself(seed):
    for trial, answers in plans(seed, without=["fixed_start", "end"]):
        facts = copy.deepcopy(trial.facts)
        for name, item in facts.items.items():
            if "role" in item:
                theirs = [
                    each
                    for each in trial.facts.absences.values()
                    if each.get("role") == item["role"]
                ]
                facts.absences |= {
                    (name, n): each | {"role": name} for n, each in enumerate(theirs)
                }
                facts.roles[name], item["role"] = facts.roles[item["role"]], name
        ideal = with_ranks_held(trial, facts)
        for item, answer in answers.items():
            if answer["end"]:
                assert seconds(answer["earliest_end"]) == ideal.end(item)
                length, taken = ideal.end(item) - facts.now, seconds(answer["end"]) - facts.now
                assert answer["ratio"] == (max(length, 0) / taken if taken > 0 else 1)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_the_critical_path_of_a_plain_plan_is_a_longest_one(seed):
    plain = ["calendar", "lag", "overlap", "fixed_start", "release", "end", "absence"]
    for trial, answers in plans(seed, without=plain):
        jobs = Network(trial.facts).jobs()
        for answer in filter(lambda answer: answer["end"], answers.values()):
            path = answer["critical_path"]
            assert all(path[n - 1] in jobs[path[n]]["after"] for n in range(1, len(path)))
            length = sum(jobs[name]["duration"] for name in path)
            assert length == max(seconds(answer["earliest_end"]) - trial.facts.now, 0)


def goes_before(trial, name, other):
    """Tell whether a task would take the time of another that is placed by its rank."""
    plan = trial.workspace._plan
    one, two = (plan.nodes[plan.item_ids.find(each)] for each in (name, other))
    is_more_urgent = (one.effective_priority, -one.latest_finish) > (
        two.effective_priority,
        -two.latest_finish,
    )
    ranks_first = (one.rank, one.serial) < (two.rank, two.serial)
    is_out_of_turn = one.running or (one.fixed and not one.infeasibility)
    return not (two.running or two.fixed) and (is_more_urgent or ranks_first or is_out_of_turn)


def test_a_task_in_a_gap_has_no_more_slack_than_the_gap():
    events = [settings(preemption=False), role("m"), task("long", work="20h")]
    events += [
        task("rush", "m", "2h", release=START + 3 * HOUR, priority=1),
        task("filler", "m", "2h"),
    ]
    assert planned(*events).explain("filler")["slack_seconds"] == HOUR


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_slack_is_just_what_an_end_can_slip(seed):
    for trial, answers in plans(seed, without=["end"]):
        placed, ahead = intervals_of(trial.snapshot), partial(goes_before, trial)
        for name in [name for name in placed if answers[name]["end"]][::2]:
            latest = seconds(answers[name]["latest_end"])
            minutes = trial.facts.minutes(trial.facts.items[name])
            assert minutes.between(placed[name][-1][1], latest) == answers[name]["slack_seconds"]
            assert holds_with(trial.facts, placed, name, latest, ahead)
            if not any(a[0] == "D" and kind[0] == "S" for a, _, kind in trial.facts.dependencies):
                assert not holds_with(trial.facts, placed, name, minutes.earliest(latest, 1), ahead)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_each_cause_leads_to_the_next_and_is_true(seed):
    for trial, answers in plans(seed):
        placed, items = intervals_of(trial.snapshot), trial.facts.items
        for item, answer in answers.items():
            causes = answer["causes"]
            assert [item, *(each.get("on") for each in causes)] == [
                *(each["item"] for each in causes),
                None,
            ]
            for each in causes:
                name, other = each["item"], each.get("on")
                assert each["cause"] != "drift"
                if each["cause"] == "dependency":
                    key = other, each.get("through", name), each["kind"]
                    assert trial.facts.dependencies[key][0] == each["lag_seconds"]
                elif each["cause"] == "role":
                    free, minutes = placed[other][-1][1], trial.facts.minutes(items[name])
                    assert (items[other]["role"], free) == (each["role"], seconds(each["until"]))
                    assert minutes.latest(free, 0) == placed[name][0][0]


SITE = [
    clock("2027-02-22T08:00:00Z"),
    settings(calendar=OFFICE, timezone="Europe/Amsterdam"),
    role("c", name="Contractor"),
    role("roofer"),
    deliverable("house", sequential=False),
    task("foundation", "c", "7d", priority=1),
    task("walls", "c", "1w", parent="house"),
    task("roof", "roofer", "3d", after=["walls"], parent="house"),
    task("gutters", "roofer", "1d"),
]


def site(*events):
    workspace = Workspace()
    workspace.apply([*SITE, *events])
    return workspace


def test_a_house():
    workspace = site()
    roof = workspace.explain()
    assert roof["text"] == (
        "roof ends 12 March at 17:00 because it waits for walls, which waits for Contractor, "
        "who is busy with foundation until 2 March at 17:00."
    )
    assert roof["critical_chain"] == ["foundation", "walls", "roof"]
    assert roof["critical_path"] == ["walls", "roof"]
    assert (roof["earliest_end"], roof["slack_seconds"]) == ("2027-03-03T16:00:00Z", 0)
    assert workspace.explain("gutters")["slack_seconds"] == 11 * 8 * HOUR


@pytest.mark.parametrize(
    ("events", "item", "words"),
    [
        ([], "house", "because it ends with roof, which waits for walls"),
        ([progress("gutters", done=True)], "gutters", "gutters has nothing left to do."),
        (
            [role("roofer", calendar={"off": [["2027-03-08", "2027-03-19"]]})],
            "roof",
            "waits for walls, and then waits for working hours until 22 March at 09:00. walls",
        ),
        (
            [link("foundation", "gutters", kind="SS", lag="2d")],
            "gutters",
            "can start no sooner than 16 working hours after the start of foundation",
        ),
        (
            [task("visit", "roofer", "1h", fixed_start="2027-02-22T10:00")],
            "gutters",
            "ends 23 February at 10:00 because it is interrupted by visit.",
        ),
        (
            [role("c", end="2027-03-05")],
            "house",
            "cannot be scheduled because it includes roof, which waits for walls, which does not "
            "fit before Contractor stops, 5 March at midnight.",
        ),
        (
            [task("roof", fixed_start="2027-03-08")],
            "roof",
            "is fixed to start 8 March at 09:00, but waits for walls, which waits for Contractor",
        ),
        (
            [role("roofer", calendar={"off": [["2027-03-11", "2027-03-19"]]})],
            "roof",
            "because it pauses for days off from 11 March to 19 March, and waits for walls",
        ),
        (
            [progress("gutters", remaining="90m")],
            "gutters",
            "because it is under way with 1 working hour and 30 minutes left.",
        ),
        (
            [task("permit", work="4w"), link("permit", "house")],
            "walls",
            "because it is in house, which waits for permit, which has nothing to wait for.",
        ),
        (
            [deliverable("house", deadline="2027-03-10")],
            "house",
            "17:00. house misses its deadline, 10 March at midnight.",
        ),
    ],
)
def test_words(events, item, words):
    assert words in site(*events).explain(item)["text"]


def test_a_slot_that_thresholds_have_left_behind_is_put_down_to_drift():
    workspace = site(settings(role_threshold="99d", full_threshold="999d"))
    workspace.apply(task("gutters", work="5d"))
    answer = workspace.explain("gutters")
    assert [each["cause"] for each in answer["causes"]] == ["drift"]
    assert answer["ratio"] == 1


def test_a_long_chain_is_cut_and_says_so(monkeypatch):
    monkeypatch.setattr(explain, "LONGEST_LIST", 20)
    workspace = Workspace()
    workspace.apply(
        [CLOCK, task(0, work=1), *(task(n, work=1, after=[n - 1]) for n in range(1, 50))]
    )
    answer = workspace.explain(49)
    assert answer["truncated"]
    assert answer["critical_chain"] == answer["critical_path"] == list(map(str, range(30, 50)))
    assert answer["text"].count("waits for") < 10
    assert math.isclose(answer["ratio"], 1)


def test_there_must_be_something_to_explain():
    with pytest.raises(DriftlineError, match='no task or deliverable "cellar"'):
        site().explain("cellar")
    with pytest.raises(DriftlineError, match='the nearest id is "roof"'):
        site(task("roof", name="Lay the tiles")).explain("lay tiles")
    with pytest.raises(DriftlineError, match="no unfinished task"):
        Workspace().explain()
