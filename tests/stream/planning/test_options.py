"""Tasks with options and bags, case by case. Random edits are in `test_choosing_promises`."""

import csv
import random
from itertools import permutations, product

import pytest

from stream import Workspace, read_events
from tests.edits import START
from tests.events import CLOCK, HOUR, OFFICE, link, of_type, on, progress, role, settings, task
from tests.trial import NEVER_IN_FULL

RESCHEDULE = {"type": "reschedule"}


def planned(*events, roles="abc"):
    workspace = Workspace()
    updates = workspace.apply([CLOCK, settings(**NEVER_IN_FULL), *map(role, roles), *events])
    assert not of_type("event.rejected", updates)
    return workspace


def who(workspace):
    found = {}
    for slot in workspace.snapshot()["schedule"]["slots"]:
        found[slot["task"]] = "".join(sorted(found.get(slot["task"], "") + slot["role"]))
    return found


def works(**hours):
    return [{"role": name, "work": each * HOUR} for name, each in hours.items()]


def left_out(workspace):
    return {e["task"]: e["reason"] for e in workspace.snapshot()["schedule"]["unscheduled"]}


def moved(updates):
    return [slot["task"] for update in updates for slot in update.get("slots", ())]


def test_a_newcomer_goes_where_it_ends_first_and_moves_nothing():
    workspace = planned(task("x", "a", "4h"), task("y", "b", "1h", release=START + 3 * HOUR))
    assert moved(workspace.apply(task("new", work="2h", options=on("ab")))) == ["new"]
    assert who(workspace)["new"] == "b"
    workspace.apply([role("c", speed=0.1), task("next", work="1h", options=on("cb"))])
    assert who(workspace)["next"] == "b", "c is idle, but ten times as slow"


def test_only_a_full_reschedule_moves_a_task_and_only_for_a_gain():
    workspace = planned(*(task(n, work="1h", options=on("ab")) for n in range(6)))
    before = who(workspace)
    workspace.apply(task("fixed", "a", "2h"))
    assert who(workspace) == before | {"fixed": "a"}
    assert workspace.snapshot()["assignment"] == {
        "method": "exact",
        "guarantee": None,
        "max_load_seconds": 5 * HOUR,
        "lower_bound_seconds": 4 * HOUR,
    }
    workspace.apply(RESCHEDULE)
    assert sum(who(workspace)[name] != was for name, was in before.items()) == 1
    assert list(workspace.snapshot()["assignment"].values()) == ["exact", 1, 4 * HOUR, 4 * HOUR]
    before = who(workspace)
    workspace.apply([task("fixed", work="1h"), RESCHEDULE])
    assert who(workspace) == before, "three hours and four are as good as four and three"


def test_what_has_begun_stays_until_its_role_leaves():
    workspace = planned(
        task("t", options=[{"role": "a", "work": "4h"}, {"role": "b", "work": "8h"}])
    )
    workspace.apply([progress("t", spent="1h"), task("fixed", "a", "20h"), RESCHEDULE])
    assert who(workspace)["t"] == "a"
    workspace.apply(role("a", end=START + HOUR))
    assert (who(workspace)["t"], workspace.task("t")["remaining_seconds"]) == ("b", 6 * HOUR)


@pytest.mark.parametrize(
    "leaving",
    [
        {"type": "role.remove", "role": "a"},
        role("a", end=START),
        role("a", calendar=OFFICE | {"off": [["2027-01-04", "2027-02-01"]]}),
    ],
)
def test_a_role_that_leaves_hands_its_tasks_on(leaving):
    workspace = planned(*(task(n, work="1h", options=on("abc")) for n in range(6)))
    workspace.apply(leaving)
    assert sorted(who(workspace).values()) == [*"bbbccc"]


def test_a_task_that_is_pushed_off_its_role_finds_another():
    workspace = planned(
        role("a", end=START + 2 * HOUR),
        task("y", "b", "5h"),
        task("t", work="2h", options=on("ab")),
    )
    updates = workspace.apply(task("urgent", "a", "1h", priority=1))
    assert (who(workspace)["t"], updates[0]["reason"]) == ("b", "options")


def test_the_last_option_of_a_task_cannot_be_removed():
    workspace = planned(task("t", work=1, options=[{"role": "a"}, {"roles": ["a", "b"]}]))
    [update] = workspace.apply({"type": "role.remove", "role": "a"})
    assert update["code"] == "conflict"
    assert '"t" has no option without role "a"' in update["message"]
    assert len(workspace.task("t")["options"]) == 2


def test_a_role_pins_a_task_with_the_work_of_its_option_or_else_its_own():
    workspace = planned(task("t", work="3h", options=[{"role": "a", "work": "1h"}]))
    workspace.apply(task("t", "b"))
    found = workspace.task("t")
    assert (found["role"], found["work_seconds"], found["options"]) == ("b", 3 * HOUR, [])
    assert workspace.snapshot()["assignment"]["method"] is None
    workspace.apply([task("u", options=works(a=4, b=5)), task("u", "b")])
    workspace.apply([task("v", options=works(a=4, b=5)), task("v", "c")])
    assert [workspace.task(name)["work_seconds"] for name in "uv"] == [5 * HOUR, 4 * HOUR]


def test_progress_in_the_batch_that_creates_a_task_is_on_the_role_that_it_gets():
    workspace = planned(
        *(task("write", options=works(a=1), bag=1), progress("write", done=True)),
        task("review", options=works(a=1, b=2), bag=1),
        *(task("t", options=works(b=4, c=2)), progress("t", remaining="1h")),
    )
    assert (who(workspace), workspace.task("t")["remaining_seconds"]) == (
        {"review": "b", "t": "c"},
        HOUR,
    )


@pytest.mark.parametrize("at_once", [True, False])
@pytest.mark.parametrize(
    "obstacle", [task("x", "a", "1h", fixed_start=START + HOUR), role("a", calendar=OFFICE)]
)
def test_an_appointment_goes_to_a_role_that_can_keep_it(obstacle, at_once):
    meeting = task("m", options=works(a=1, b=3), fixed_start=START + HOUR)
    workspace = planned(task("y", "b", "9h"), obstacle, *[meeting] * at_once)
    workspace.apply([meeting] * (not at_once))
    assert who(workspace)["m"] == "b"


def test_a_deadline_or_a_role_that_ends_comes_before_the_makespan():
    late = planned(
        *(task("x", "a", "3h", deadline=START + 3 * HOUR), task("y", "b", "20h")),
        task("n", options=works(a=1, b=1), deadline=START + 3 * HOUR + 1800),
    )
    assert (who(late)["n"], late.snapshot()["deadlines"]["at_risk"]) == ("b", [])
    full = planned(
        role("a", end=START + 4 * HOUR), task("y", "b", "9h"), task("x", options=works(a=3, b=3))
    )
    full.apply([task("only", "a", "3h"), RESCHEDULE])
    assert (who(full)["x"], left_out(full)) == ("b", {})


def test_a_priority_comes_before_the_makespan():
    workspace = planned(task("hot", options=works(a=1, b=8), priority=9), task("x", "a", "8h"))
    assert who(workspace)["hot"] == "a"


def test_a_bag_avoids_a_role_that_ends_too_soon():
    workspace = planned(role("c", end=START + 1), task("x", options=works(a=1, b=2), bag=1))
    workspace.apply(task("y", options=works(a=1, c=1), bag=1))
    assert who(workspace) == {"x": "b", "y": "a"}


@pytest.mark.parametrize(
    ("work", "expected"), [(2, {"x": "a", "y": "c"}), (3, {"x": "b", "y": "a"})]
)
def test_a_bag_rounds_a_duration_up_as_the_schedule_does(work, expected):
    """Role c has one second left. At its speed, three seconds of work take two, not one."""
    workspace = planned(
        role("c", speed=2, end=START + 1), task("x", options=works(a=1, b=2), bag=1)
    )
    options = [{"role": "a", "work": 1}, {"role": "c", "work": work}]
    workspace.apply(task("y", options=options, bag=1))
    assert (who(workspace), left_out(workspace)) == (expected, {})


def test_a_bag_passes_over_a_role_that_ends_before_the_release():
    workspace = planned(role("c", end=START + HOUR), task("x", options=works(a=1, b=2), bag=1))
    workspace.apply(task("y", options=works(a=1, c=1), bag=1, release=START + 2 * HOUR))
    assert (who(workspace), left_out(workspace)) == ({"x": "b", "y": "a"}, {})


def test_several_roles_each_do_the_work_and_successors_wait_for_all():
    workspace = planned(
        task("busy", "c", "2h", priority=1),
        task("t", options=[{"roles": ["c", "b"], "work": "1h"}], deadline=START + 2 * HOUR),
        task("next", "a", "1h", after=["t"]),
    )
    slots = workspace.task("t")["slots"]
    assert [(each["role"], each["end"][11:13]) for each in slots] == [("b", "01"), ("c", "03")]
    assert workspace.task("next")["slot"]["start"] == slots[1]["end"]
    assert workspace.snapshot()["deadlines"]["at_risk"] == ["t"]
    assert workspace.explain("next")["critical_chain"] == ["busy", "t", "next"]
    assert workspace.apply(progress("t", done=True))[0]["removed"] == ["t"]


def test_a_bag_moves_others_along_to_make_room_and_else_bars_the_newcomer():
    workspace = planned(
        task("one", work=1, options=[{"role": "a"}, {"role": "b", "work": 9}], bag="x"),
        task("two", work=1, options=[{"role": "b"}, {"role": "c", "work": 9}], bag="x"),
    )
    workspace.apply(task("three", "a", 1, bag="x"))
    assert who(workspace) == {"one": "b", "two": "c", "three": "a"}
    workspace.apply([task("four", work=1, options=on("ab"), bag="x"), task("w", after=["four"])])
    assert left_out(workspace) == {"four": "bag", "w": "waits_for_unscheduled"}
    assert workspace.explain("four")["text"].endswith("Its roles are taken by three and one.")
    workspace.apply(progress("three", done=True))
    assert "four" in left_out(workspace), "what is done keeps its role"
    workspace.apply({"type": "task.remove", "task": "three"})
    assert not left_out(workspace)


@pytest.mark.parametrize("seed", range(20))
def test_a_bag_places_as_many_as_can_be(seed):
    rng, workspace = random.Random(seed), planned(roles="abcd")
    offers = [rng.sample("abcd", rng.randint(1, 2)) for _ in range(4)]
    for name, roles in enumerate(offers):
        workspace.apply(task(name, work=rng.randint(1, 9), options=on(roles), bag="x"))
    most = max(sum(map(list.__contains__, offers, order)) for order in permutations("abcd"))
    assert len(set(who(workspace).values())) == len(who(workspace)) == most


@pytest.mark.parametrize("seed", range(30))
def test_the_ratio_that_the_snapshot_states_holds(seed):
    rng, unit = random.Random(seed), seed % 2
    speeds = {name: rng.choice([1, 2]) for name in "abc"}
    offers = [
        {r: 2 if unit else 2 * rng.randint(1, 30) for r in rng.sample("abc", 3 - name % 3)}
        for name in range(7)
    ]
    tasks = [
        task(name, options=[{"role": r, "work": work} for r, work in offer.items()])
        for name, offer in enumerate(offers)
    ]
    workspace = planned(*(role(name, speed=speed) for name, speed in speeds.items()), *tasks[:3])
    workspace.apply([*tasks[3:], RESCHEDULE if seed % 4 == 0 else settings(full_threshold=0)])
    optimum = min(
        max(sum(work for r, work in chosen if r == name) // speeds[name] for name in "abc")
        for chosen in product(*(offer.items() for offer in offers))
    )
    snapshot = workspace.snapshot()
    _, guarantee, load, bound = snapshot["assignment"].values()
    assert guarantee <= (1 if unit else 2)
    assert (
        bound <= optimum <= load == snapshot["schedule"]["makespan_seconds"] <= guarantee * optimum
    )


def test_with_dependencies_it_chooses_for_the_end_and_not_for_the_loads():
    fast_or_slow = [{"role": "a", "work": "2h"}, {"role": "b", "work": "3h"}]
    workspace = planned(*(task(n, options=fast_or_slow) for n in "xy"), link("x", "y"))
    assert who(workspace) == {"x": "a", "y": "a"}
    assert list(workspace.snapshot()["assignment"].values())[:3] == [
        "earliest_finish",
        None,
        4 * HOUR,
    ]


def test_explain_shows_the_options():
    workspace = planned(task("x", "a", "4h", bag=1), task("t", work="1h", options=on("ab"), bag=1))
    answer = workspace.explain("t")
    assert answer["text"].endswith(
        "t was given to b, out of 2 options, of which its bag rules out 1."
    )
    assert [list(each.values()) for each in answer["options"]] == [
        [["a"], HOUR, False, 4 * HOUR, ["x"]],
        [["b"], HOUR, True, 0, []],
    ]


def test_brandimarte(public_data):
    excess = []
    for row in csv.DictReader((public_data / "fjsp/bounds.csv").read_text().splitlines()):
        workspace = Workspace()
        workspace.apply(read_events(public_data / f"fjsp/{row['name']}.fjs"))
        schedule = workspace.snapshot()["schedule"]
        assert not schedule["unscheduled"]
        assert schedule["makespan_seconds"] >= int(row["lower"])
        excess.append(schedule["makespan_seconds"] / int(row["upper"]) - 1)
    assert len(excess) == 10
    assert sum(excess) / 10 <= 0.2
