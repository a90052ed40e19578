"""Publishing a Project file again to a workspace that the first release's reader made of it.

`events.ndjson` holds what that reader made of `plan.xml`, with the stand-ins 7/2, 7/3 and 9/2.
"""

import io
import json

import pytest

from stream import Workspace, read_events
from stream.readers import read_content
from stream.readers.differences import removals_for_update, with_sync_removals
from stream.readers.reading import ReadOptions
from tests.events import absence, clock, of_type, progress, request, role, task
from tests.servers.processes import ROOT

STORED = ROOT / "tests/stored/project-stand-ins"
FILE = (STORED / "plan.xml").read_text()
MONDAY, TUESDAY = "2027-01-04T08:00:00Z", "2027-01-05T08:00:00Z"


def applied(workspace, events):
    assert not of_type("event.rejected", workspace.apply(events))
    return workspace


def earlier(*more):
    return applied(Workspace(), [clock(MONDAY), *read_events(STORED / "events.ndjson"), *more])


def exported(workspace):
    return [json.loads(line) for line in workspace.export("events").splitlines()]


def roles_of(workspace):
    return {each["role"] for each in of_type("role.set", exported(workspace))}


def published(workspace, text=FILE, *, sync=False):
    """Do what the command `publish` does."""
    plan, existing = read_content(io.BytesIO(text.encode()), ReadOptions()), exported(workspace)
    events = [*removals_for_update(existing, [plan]), *plan.events()]
    if sync:
        events = with_sync_removals(existing, list(plan.events()), "default", with_links=True)
    return applied(workspace, events)


@pytest.mark.parametrize("sync", [False, True])
def test_the_workspace_becomes_what_a_new_one_would_be(sync, caplog):
    workspace, new = earlier(), published(applied(Workspace(), [clock(MONDAY)]))
    assert roles_of(workspace) == {"7", "7/2", "7/3", "8", "9", "9/2"}
    assert workspace.task("3")["options"]
    published(workspace, sync=sync)
    assert exported(workspace) == exported(new)
    assert workspace.snapshot()["schedule"] == new.snapshot()["schedule"]
    assert roles_of(workspace) == {"7", "8", "9"}
    assert 'capacity, removed: 3 ("7/2", "7/3", "9/2")' in caplog.text


def test_done_and_begun_tasks_keep_their_history():
    dates = {"started": "2027-01-04T09:00", "finished": "2027-01-04T16:00"}
    workspace = earlier(
        clock(TUESDAY),
        *(progress(name, spent="6h", **dates) for name in "35"),
        progress("2", spent="3h", started=dates["started"]),
    )
    kept = "done", "began", "started", "finished", "spent_seconds", "remaining_seconds"
    before = [workspace.task(name)[field] for name in "235" for field in kept]
    assert [workspace.task(name)["role"] for name in "235"] == ["7/2", "7/3", "9/2"]
    published(workspace)
    assert [workspace.task(name)[field] for name in "235" for field in kept] == before
    assert [workspace.task(name)["role"] for name in "235"] == ["7", "7", "9"]
    lift = workspace.task("3")
    assert (lift["options"], lift["needs"]) == ([], [{"role": "8", "units": 1}])
    assert roles_of(workspace) == {"7", "8", "9"}


@pytest.mark.parametrize(
    "events",
    [
        [task("mine", "7/2", 60)],
        [task("mine", "7/2", 60), progress("mine", done=True)],
        [task("mine", work=60, needs=[{"role": "7/2"}])],
        [request("visit", 1, 60, {"role": "7/2"})],
        [absence("ill", "7/2", MONDAY, TUESDAY)],
    ],
)
def test_a_stand_in_stays_while_something_else_uses_it(events, caplog):
    workspace = published(earlier(*events))
    assert roles_of(workspace) == {"7", "7/2", "8", "9"}
    assert workspace.task("2")["role"] == "7"
    assert 'the file does not know of: 1 ("7/2")' in caplog.text


def test_an_absence_of_some_units_does_not_stand_for_a_whole_one():
    some = absence("course", "7", MONDAY, TUESDAY) | {"units": 0.5}
    assert "7/2" in roles_of(published(earlier(some, absence("ill", "7/2", MONDAY, TUESDAY))))


def test_a_stand_in_goes_once_it_is_empty():
    holidays = (absence(f"off {name}", name, MONDAY, TUESDAY) for name in ("7", "7/2"))
    workspace = published(earlier(task("mine", "7/2", 60), *holidays))
    published(applied(workspace, [task("mine", "7")]))
    assert roles_of(workspace) == {"7", "8", "9"}


def test_a_role_that_the_user_made_or_changed_stays():
    workspace = earlier(
        *(role("7/4"), role("8/2", name="Hired crane"), role("x", name="X"), role("x/2", name="X")),
        *(role("7/3", speed=2), task("6", "8/2")),
    )
    assert roles_of(published(workspace)) == {"7", "7/3", "7/4", "8", "8/2", "9", "x", "x/2"}


def test_sync_keeps_the_roles_that_are_only_needed():
    workspace = applied(
        Workspace(),
        [*map(role, "abc"), task("t", "a", 60, needs=[{"role": "b"}]), task("u", "c", 60)],
    )
    published(workspace, "ID,Role,Work\nt,a,1h\n", sync=True)
    assert roles_of(workspace) == {"a", "b"}
    published(workspace, "ID,Work,Units,Needs\nt,1h,,d\n", sync=True)
    assert roles_of(workspace) == {"a", "d"}


def test_assumed_progress_stays():
    workspace = earlier({"type": "settings.set", "progress": "assumed"}, clock(TUESDAY))
    kept = "done", "started", "finished", "spent_seconds", "remaining_seconds"
    before = [[workspace.task(name)[field] for field in kept] for name in "1245"]
    assert [each[0] for each in before] == [False, False, True, True]
    published(workspace)
    assert [[workspace.task(name)[field] for field in kept] for name in "1245"] == before
    assert roles_of(workspace) == {"7", "8", "9"}
