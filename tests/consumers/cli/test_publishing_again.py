"""An edited file updates the workspace, and with --sync also takes away what left it."""

import json

from tests.events import CLOCK, edge, request, role, task
from tests.servers.processes import ROOT, driftline

FIRST = """\
id,name,role,work,predecessors,parent,status
1,Dig,ann,1h,,,done
2,Pour,bob,2h,1SS+1h,,
3,Cure,cy,3h,2,,
4,Tidy,ann,1h,3FF,,
"""
EDITED = """\
id,name,role,work,predecessors,parent,status
1,Dig deeper,ann,2h,2,,open
2,Pour,bob,2h,,4,
4,Groundwork,,,,,
"""


def test_publishing_an_edited_table(embedded, name, tmp_path):
    def publish(text, *flags, status=0):
        (tmp_path / "plan.csv").write_text(text)
        there = ["--url", embedded.url, "--workspace", name]
        return driftline("publish", tmp_path / "plan.csv", *there, *flags, status=status).stderr

    def tasks():
        return [slot["task"] for slot in embedded.snapshot(name)["schedule"]["slots"]]

    publish(FIRST)
    embedded.publish(
        name, [CLOCK, edge("a", "b"), role("idle"), task("extra", "bob", 1), request("q", 1, 1)]
    )
    publish(EDITED)
    dig = embedded.http.get(f"/v1/workspaces/{name}/tasks/1").json()
    assert (dig["name"], dig["done"], dig["after"]) == ("Dig deeper", False, ["2"])
    assert sorted(tasks()) == ["1", "2", "3", "extra"]

    assert "Nothing was published" in publish(
        EDITED + "3,Cure,cy,3h,2,,,too many\n", "--sync", status=2
    )
    told = publish(EDITED, "--sync")
    assert "removed 1 dependency, 2 tasks, 1 role" in told
    assert 'Removed 2 tasks: "3", "extra"' in told
    snapshot = embedded.snapshot(name)
    assert (tasks(), snapshot["schedule"]["deliverables"][0]["deliverable"]) == (["2", "1"], "4")
    assert (snapshot["matching"]["weight"], snapshot["requests"]["declined"]) == (1, ["q"])
    rebuilding = embedded.http.get(f"/v1/workspaces/{name}/export?format=events").text.splitlines()
    roles = [event["role"] for event in map(json.loads, rebuilding) if event["type"] == "role.set"]
    assert sorted(roles) == ["ann", "bob", "idle"]

    assert "removed 1 deliverable;" in publish("id,name\n1,Dig\n2,Pour\n", "--sync")
    dig = embedded.http.get(f"/v1/workspaces/{name}/tasks/1").json()
    assert (dig["role"], dig["work_seconds"], dig["after"]) == ("ann", 7200, ["2"]), (
        "it says no more"
    )


def test_publishing_a_project_file_over_the_roles_of_an_earlier_reader(embedded, name):
    stored, there = ROOT / "tests/stored/project-stand-ins", ["--url", embedded.url]
    driftline("publish", stored / "events.ndjson", *there, "--workspace", name)
    told = driftline("publish", stored / "plan.xml", *there, "--workspace", name).stderr
    assert 'removed: 3 ("7/2", "7/3", "9/2")' in told
    assert {slot["role"] for slot in embedded.snapshot(name)["schedule"]["slots"]} == {*"789"}
