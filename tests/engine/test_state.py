"""The stored form. That restoring changes nothing is among the promises."""

import pytest

from stream import DriftlineError, Workspace, state
from tests.events import CLOCK, role, task


@pytest.fixture
def workspace():
    workspace = Workspace()
    workspace.apply([CLOCK, role("r"), *(task(f"t{n}", "r", 60 + n) for n in range(20_000))])
    return workspace


def test_a_save_holds_only_what_changed(workspace):
    checkpoint = list(workspace.save().pieces)
    last = workspace.snapshot()["schedule"]["slots"][-1]["task"]
    workspace.apply([task(last, work=5)])
    saved = workspace.save()
    changes = list(saved.pieces)
    assert not saved.whole
    assert sum(map(len, changes)) < sum(map(len, checkpoint)) / 200
    assert Workspace.restore(checkpoint + changes).snapshot() == workspace.snapshot()


def test_damage_is_noticed(workspace):
    first, *rest = workspace.save().pieces
    with pytest.raises(DriftlineError, match="last piece is missing"):
        Workspace.restore([first])
    with pytest.raises(DriftlineError, match="does not begin with a checkpoint"):
        Workspace.restore(rest)
    with pytest.raises(DriftlineError, match="damaged"):
        Workspace.restore([first[:-1] + bytes([first[-1] ^ 1]), *rest])


def test_a_newer_format_is_refused_by_name(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(state, "FORMAT", 99)
        pieces = list(Workspace().save().pieces)
    with pytest.raises(DriftlineError, match="format 99"):
        Workspace.restore(pieces)
