"""What files and scenes say of progress that nobody reported, or that a row leaves unclear."""

import csv
import io
import json
import re

import pytest

from stream.dashboard_views.overview import overview
from tests.stream.dashboard_views.test_views import made_of, seconds
from tests.stream.dashboard_views.test_views_of_the_past import drawn
from tests.stream.readers.test_actual_dates import NOW, OPENING, loaded, march, published_again

EARLIER = [{"type": "clock.set", "now": march("08T09:00")}, OPENING[1]]
PHASE = [{"type": "role.set", "role": "r"}, {"type": "deliverable.set", "deliverable": "phase"}]


def task(name, work, **fields):
    return {"type": "task.set", "task": name, "work": work, "parent": "phase", **fields}


def rows(workspace):
    text = workspace.export("csv").decode("utf-8-sig")
    return {row["ID"]: row for row in csv.DictReader(io.StringIO(text))}


@pytest.fixture
def passed():
    visit = task("visit", "2h", role="r", fixed_start=march("09T10:00"))
    gate = task("gate", 0, after=["visit"], deadline=march("09T11:00"))
    return made_of(*EARLIER, *PHASE, visit, gate, NOW)


def test_exports_show_what_has_happened(passed):
    table = rows(passed)
    statuses = {name: row["Status"] for name, row in table.items()}
    assert statuses == {"phase": "done", "visit": "happened", "gate": "happened"}
    assert table["visit"]["Remaining"] == table["gate"]["Remaining"]
    assert {row["Slack (h)"] + row["Actual finish"] for row in table.values()} == {""}
    xml = passed.export("mspdi").decode()
    assert re.findall(r"<PercentComplete>(\d+)", xml) == ["100"] * 3
    assert "ActualFinish" not in xml


@pytest.mark.parametrize("format", ["csv", "mspdi"])
def test_what_has_happened_is_not_read_back_as_a_report(passed, format):
    again = loaded(passed.export(format).decode("utf-8-sig"))
    for name, work in (("visit", 7200), ("gate", 0)):
        view = again.task(name)
        assert (view["done"], view["started"], view["remaining_seconds"]) == (False, None, work)


def test_scenes_show_what_has_happened(passed):
    found = passed.scene(overview)
    assert (found["finish"], found["last_finished"]) == (None, seconds(march("09T12:00")))
    assert [found["counts"][n] for n in ("tasks", "done", "at_risk", "missed")] == [0, 2, 0, 1]
    gate = drawn(passed)["gate"]
    assert (gate["done"], gate["missed"], gate["at_risk"]) == (True, True, False)


@pytest.mark.parametrize(("spent", "left", "overrun"), [(115200, 0, True), (3600, 82800, False)])
def test_zero_remaining_on_an_open_row_says_nothing(spent, left, overrun, caplog):
    titles = "Issue key,Status,Original Estimate,Time Spent,Remaining Estimate"
    view = loaded(f"{titles}\nA-1,Reopened,86400,{spent},0\n").task("A-1")
    assert (view["remaining_seconds"], view["overrun"]) == (left, overrun)
    assert "have 0 remaining" in caplog.text


@pytest.mark.parametrize("status", ["In Review", "QA", "Ready for Dev", "Selected for Development"])
def test_a_workflow_status_goes_before_a_resolved_date(status):
    assert not loaded(f"ID,Status,Resolved\na,{status},2027-03-02\n").task("a")["done"]


@pytest.mark.parametrize(("status", "done"), [("Merged", True), ("Accepted", False)])
def test_which_statuses_are_done(status, done):
    assert loaded(f"ID,Status\na,{status}\n").task("a")["done"] == done


@pytest.mark.parametrize("finish", ["", "2027-03-12"])
def test_a_lag_that_is_lost_is_told(finish, caplog):
    loaded(f"ID,Status,Finished,After\nsubmit,Done,{finish},\nb,,,submitFS+7 edays\n")
    assert ("to keep the wait): 1 (row 2)" in caplog.text) == (not finish)


def test_the_summary_tells_of_elapsed_work_no_assignee_and_points(caplog):
    loaded("Issue key,Assignee,Duration,Custom field (Story Points)\nA-1,,5 edays,3\nA-2,x,1h,1\n")
    assert "put the wait on a link" in caplog.text
    assert "in parallel unless they are linked: 1 (row 2)" in caplog.text
    assert '"Custom field (Story Points)" is not read' in caplog.text


@pytest.mark.parametrize(("status", "sent"), [("In Progress", [{"done": False}]), ("To Do", [])])
def test_a_row_in_progress_reopens_what_was_assumed_done(status, sent, caplog):
    workspace = made_of(*EARLIER, *PHASE, task("a", "1h", role="r", progress="assumed"), NOW)
    existing = [json.loads(line) for line in workspace.export("events").splitlines()]
    assert published_again(f"ID,Work,Status\na,1h,{status}\n", existing) == sent
    assert ("assumed to be done, reopened" in caplog.text) == bool(sent)


def test_a_phase_goes_by_the_tasks_that_start_and_end_it():
    tasks = task("a", "1h", role="r", progress="assumed"), task("b", "1h", role="r")
    dates = {"started": march("10T09:00"), "finished": march("10T10:00")}
    report = {"type": "task.progress", "task": "b", **dates}
    phase = rows(made_of(*EARLIER, *PHASE, *tasks, NOW, report))["phase"]
    assert (phase["Actual finish"][:16], phase["Assumed finish"]) == ("2027-03-10T10:00", "")
    assert (phase["Assumed start"][:16], phase["Actual start"]) == ("2027-03-08T09:00", "")


@pytest.mark.parametrize(("spent", "stop"), [("0h", "09:00"), ("2h", "11:00")])
def test_a_begun_task_is_split_in_project_xml(spent, stop):
    workspace = loaded(f"ID,Work,Spent,Actual start\na,1d,{spent},2027-03-01\n")
    found = re.findall(r"<(?:Stop|Resume)>([^<]+)", workspace.export("mspdi").decode())
    assert found == [f"2027-03-01T{stop}:00", "2027-03-15T09:00:00"]
