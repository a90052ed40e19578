"""The snapshot's `weighted_late_seconds`, and the updates that carry it."""

import pytest

from stream import LiveCopy, Workspace
from stream.hosted import HostedWorkspace
from stream.planning.worktime.limits import MAX_SECONDS
from tests.choosing import ChoosingEdits, ChoosingTrial
from tests.edits import SEEDS, START, Edits
from tests.events import CLOCK, HOUR, deliverable, progress, role, task
from tests.trial import Trial, check_repeatable, planned

FIGURE = "weighted_late_seconds"
WEIGHTS = [None, 0, 0.001, 0.5, 1, 2.5, 7, 1_000_000]


def weighted_batches(edits, count):
    """Yield random batches in which many items get weights, also by events that do nothing else."""
    rng = edits.random
    edits.features |= {"deadline", "parent"}
    for _ in range(count):
        batch = edits.batch() if rng.random() < 0.8 else [task(rng.choice(edits.tasks))]
        for event in batch:
            if event["type"] in ("task.set", "deliverable.set") and rng.random() < 0.6:
                event["weight"] = rng.choice(WEIGHTS)
                if rng.random() < 0.5:
                    event["deadline"] = edits.time(6)
        yield batch


def figure_of(workspace):
    return workspace.snapshot()["deadlines"][FIGURE]


def carried(updates):
    return [(update["type"], update[FIGURE]) for update in updates if FIGURE in update]


@pytest.mark.parametrize(
    "kinds", [(Edits, Trial), (ChoosingEdits, ChoosingTrial)], ids=["plain", "options"]
)
@pytest.mark.parametrize("seed", SEEDS[::2])
def test_the_figure_is_the_oracles_and_every_carrier_has_it(seed, kinds):
    edits, figures = kinds[0](seed), set()
    trial = kinds[1](edits.opening(objective="lateness" if seed % 4 else "makespan"))
    for batch in weighted_batches(edits, 60):
        updates = trial.apply(batch)
        trial.check_promises()
        figures.add(figure := trial.snapshot["deadlines"][FIGURE])
        kinds_carrying = "schedule.updated", "deadline.at_risk", "deadline.recovered"
        assert all(each[FIGURE] == figure for each in updates if each["type"] in kinds_carrying)
    assert len(figures) > 1


@pytest.mark.parametrize("seed", SEEDS[::8])
def test_a_restored_workspace_gives_the_same_bytes(seed):
    edits = ChoosingEdits(seed)
    check_repeatable([edits.opening(), *weighted_batches(edits, 40)])


def test_an_empty_update_is_sent_only_if_nothing_else_carries_a_new_figure():
    workspace = planned(role("r"), task("a", "r", "3h"))
    due = task("a", deadline=START + HOUR)
    assert carried(workspace.apply(due)) == [("deadline.at_risk", 2 * HOUR)]
    [update] = workspace.apply(task("a", weight=2.5))
    assert (update["type"], update["slots"], update[FIGURE]) == ("schedule.updated", [], 5 * HOUR)
    assert workspace.apply(task("a", weight=2.5)) == []
    assert carried(workspace.apply(task("a", work="2h"))) == [("schedule.updated", 2.5 * HOUR)]
    assert carried(workspace.apply(task("a", deadline=None))) == [("deadline.recovered", 0)]
    assert workspace.apply(task("a", weight=9)) == []


def test_what_counts():
    due = {"deadline": START + HOUR}
    workspace = planned(
        *(role("r"), role("s"), role("gone", end=START), deliverable("all", weight=10, **due)),
        task("both", work="2h", options=[{"roles": ["r", "s"]}], parent="all", weight=3, **due),
        task("endless", "gone", "1h", **due),
        task("free", work="5h", weight=0, **due),
    )
    assert workspace.snapshot()["deadlines"] == {
        "at_risk": ["all", "both", "endless", "free"],
        FIGURE: 13 * HOUR,
    }
    workspace.apply(progress("both", done=True))
    assert figure_of(workspace) == 0


def test_the_figure_is_capped_and_comes_back_exactly():
    huge = [task(n, work="1h", deadline="0001-01-02", weight=1_000_000) for n in range(400)]
    workspace = planned(task("small", work=61, deadline=START + 60))
    assert set(dict(carried(workspace.apply(huge))).values()) == {MAX_SECONDS}
    assert figure_of(workspace) == MAX_SECONDS
    removals = [{"type": "task.remove", "task": n} for n in range(400)]
    assert set(dict(carried(workspace.apply(removals))).values()) == {1}


def test_a_new_generation_tells_the_figure():
    workspace, copy = HostedWorkspace(), LiveCopy()
    workspace.apply([CLOCK, task("a", work="2h", deadline=START + HOUR, weight=2)])
    assert all(map(copy.fold, workspace.renew("default", "second")))
    assert copy.snapshot() == workspace.snapshot()
    assert copy.weighted_late_seconds == workspace.measures()[FIGURE] == 2 * HOUR


def test_a_copy_takes_the_updates_and_snapshots_of_an_older_service():
    workspace, copy = Workspace(), LiveCopy()
    for update in workspace.apply([CLOCK, task("a", work="2h", deadline=START + HOUR)]):
        copy.fold({field: value for field, value in update.items() if field != FIGURE})
    older = workspace.snapshot() | {"deadlines": {"at_risk": ["a"]}}
    for each in (copy, LiveCopy.from_snapshot(older)):
        assert each.snapshot()["deadlines"] == {"at_risk": ["a"], FIGURE: 0}


def test_a_what_if_gives_the_figure_and_no_gain_from_work_that_loses_its_time():
    workspace = planned(role("r"), task("a", "r", "3h", deadline=START + HOUR, weight=2))

    def effect(event):
        answer = workspace.what_if(event)
        return answer[FIGURE], answer["weighted_late_shift_seconds"]

    assert effect(task("a", work="2h")) == (2 * HOUR, -2 * HOUR)
    assert effect(task("a", weight=3)) == (6 * HOUR, 2 * HOUR)
    assert effect(role("r", end=START + HOUR)) == (0, 0)
