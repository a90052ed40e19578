"""What the tests of the search share."""

from itertools import count

from stream import Workspace


def after(slices):
    """A `stop` for `Workspace.propose` that ends the search after a number of slices."""
    asked = count()
    return lambda: next(asked) >= slices


def planned(*events):
    workspace = Workspace()
    assert not [update for update in workspace.apply([*events]) if "code" in update]
    return workspace


def makespan(workspace):
    return workspace.snapshot()["schedule"]["makespan_seconds"]
