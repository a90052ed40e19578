"""The promises, with options, bags, requests and routes among the random edits."""

import pytest

from stream import LiveCopy, Workspace
from stream.hosted import Bookmark, HostedWorkspace
from tests.choosing import ChoosingEdits, ChoosingTrial
from tests.edits import SEEDS
from tests.trial import NEVER_IN_FULL, check_repeatable


def opening(edits, seed):
    objective = "total_completion" if seed % 3 == 0 else "makespan"
    settings = NEVER_IN_FULL if seed % 2 else {}
    return edits.opening(preemption=seed % 5 > 0, objective=objective, **settings)


@pytest.mark.parametrize("seed", SEEDS)
def test_valid_tight_and_ordered(seed):
    edits = ChoosingEdits(seed)
    trial = ChoosingTrial(opening(edits, seed))
    for _ in range(50):
        trial.apply(edits.batch())
        trial.check_promises()


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_repeatable_across_saving_and_restoring(seed):
    edits = ChoosingEdits(seed)
    check_repeatable([opening(edits, seed), *(edits.batch() for _ in range(49))])


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_every_way_of_reading_agrees(seed):
    edits, workspace, at_once = ChoosingEdits(seed), HostedWorkspace(), Workspace()
    batches = [opening(edits, seed), *(edits.batch() for _ in range(60))]
    updates = [update for batch in batches[:-1] for update in workspace.apply(batch)]
    copy, trial = LiveCopy.from_snapshot(workspace.snapshot()), workspace.what_if(batches[-1])
    updates += (last := workspace.apply(batches[-1]))
    assert all(map(copy.fold, last))
    snapshot = workspace.snapshot()
    assert copy.snapshot() == snapshot
    assert trial["makespan_seconds"] == snapshot["schedule"]["makespan_seconds"]
    assert [
        u["message"] for u in at_once.apply(e for b in batches for e in b) if "message" in u
    ] == [u["message"] for u in updates if "message" in u]

    paged, after = {"slots": [], "unscheduled": []}, Bookmark()
    while after:
        page, after = workspace.schedule_page(None, (None, None), after, 1)
        paged = {key: entries + page[key] for key, entries in paged.items()}
    assert paged.items() <= snapshot["schedule"].items()

    for name in {each["task"] for entries in paged.values() for each in entries}:
        own = [each for entries in paged.values() for each in entries if each["task"] == name]
        ends = [each.get("end", each.get("possible_end")) for each in own]
        explained, forecast = workspace.explain(name), workspace.forecast(name, runs=1)
        assert forecast["items"][0]["planned"] == (max(ends) if all(ends) else None)
        assert explained["end"] == (max(ends) if all("end" in each for each in own) else None)
        assert all(cause["item"] for cause in explained["causes"])
        assert workspace.plan_graph().nodes[name]["kind"] == "task"
    for name in snapshot["requests"]["declined"]:
        assert f"{name} is declined because " in workspace.explain(name)["text"]
    for each in snapshot["requests"]["admitted"]:
        assert workspace.explain(each["request"])["end"] == each["end"]

    newcomer = LiveCopy()
    assert all(map(newcomer.fold, workspace.renew("default", "next")))
    assert newcomer.snapshot() == workspace.snapshot()
