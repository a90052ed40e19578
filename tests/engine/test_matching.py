"""The matching alone, on graphs larger than those among the random edits."""

import random

import pytest

from stream import LiveCopy, Workspace
from stream.matching import matcher
from tests.edits import Edits
from tests.events import edge, settings
from tests.oracles.facts import Facts
from tests.oracles.promises import check_matching, greedy_matching


def trial(seed, opening):
    """After each batch: the edges that there are, and the matching."""
    edits, workspace, facts, copy = Edits(seed), Workspace(), Facts(), LiveCopy()
    workspace.apply(opening)
    for _ in range(60):
        batch = [edits.edge(vertices=20) for _ in range(edits.random.choice([1, 1, 4, 15]))]
        for event in batch:
            facts.apply(event)
        for update in workspace.apply(batch):
            copy.fold(update)
        assert copy.snapshot()["matching"] == workspace.snapshot()["matching"]
        yield facts.edges, copy.snapshot()["matching"]


@pytest.fixture(params=["mended", "out of budget"])
def _budget(request, monkeypatch):
    if request.param == "out of budget":
        monkeypatch.setattr(matcher, "STEPS_PER_EDGE", 0)
        monkeypatch.setattr(matcher, "SPARE_STEPS", 5)


@pytest.mark.usefixtures("_budget")
@pytest.mark.parametrize("seed", range(8))
def test_half_the_exact_optimum(seed):
    for edges, matching in trial(seed, []):
        check_matching(edges, matching)


@pytest.mark.usefixtures("_budget")
@pytest.mark.parametrize("seed", range(8))
def test_localmax_mode_is_the_static_matching(seed):
    for edges, matching in trial(seed, [settings(matching="localmax")]):
        assert matching["pairs"] == greedy_matching(edges)


def test_switching_to_localmax_rematches():
    workspace = Workspace()
    workspace.apply([edge("a", "b", 2), edge("c", "d", 2), edge("b", "c", 3)])
    assert workspace.snapshot()["matching"]["weight"] == 4
    [update] = workspace.apply([settings(matching="localmax")])
    assert (update["removed"], update["added"]) == ([["a", "b", 2], ["c", "d", 2]], [["b", "c", 3]])


def test_no_rounding_error_builds_up():
    dice, workspace = random.Random(0), Workspace()
    workspace.apply([edge("a", "b", 0.1)])
    for _ in range(50):
        workspace.apply([edge("c", "d", 10 ** dice.uniform(-20, 20))])
    assert workspace.apply([edge("c", "d", 0)])[0]["weight"] == 0.1
