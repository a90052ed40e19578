"""Pools, parts of a person and joint tasks in every export, and in the command's text."""

import random
import re
from itertools import combinations, pairwise

import networkx as nx
import pytest

from consumers.cli.gantt import gantt
from consumers.cli.summary import summarise
from stream import Workspace, events_from_graph
from stream.export.lanes import in_lanes
from stream.hosted import HostedWorkspace
from tests.edits import SEEDS, START
from tests.events import CLOCK, HOUR, OFFICE, of_type, progress, role, settings, task
from tests.files import read
from tests.sharing import SharingChoices, SharingEdits
from tests.stream.export.test_exports import (
    built,
    fields,
    from_csv,
    from_ics,
    from_xml,
    texts,
    working_hours,
)

TIMES = "\N{MULTIPLICATION SIGN}"
MORNINGS = {"week": {day: ["07:00-13:00"] for day in OFFICE["week"]}}
SITE = (
    settings(calendar=OFFICE),
    *(role("crew", capacity=3), role("crane", calendar=MORNINGS), role("ann"), role("bob")),
    task("lift", "crew", "6h", units=2, needs=[{"role": "crane"}], priority=1),
    task("sweep", "crew", "1h"),
    task("check", work="1h", needs=[{"role": "ann", "units": 0.5}]),
    task("read", work="1h", options=[{"roles": ["ann", "bob"], "units": 0.5}]),
    task("dig", work="1h", options=[{"role": "crew", "units": 3, "needs": [{"role": "bob"}]}]),
    progress("dig", done=True),
)


@pytest.fixture(scope="module")
def site():
    return built(*SITE)


def read_back(workspace, format, *opening):
    return built(*opening, *read(workspace.export(format), format=format))


def holdings(workspace, name):
    """Return the units that a task holds of each role, over all the roles that do it."""
    view = workspace.task(name)
    chosen = [option["roles"] for option in view["options"] if option["chosen"]]
    own = chosen[0] if chosen else [view["role"]] * bool(view["role"])
    held = dict.fromkeys(own, view["units"])
    for need in view["needs"]:
        held[need["role"]] = held.get(need["role"], 0) + need["units"]
    return own, held


def slots(workspace):
    return workspace.snapshot()["schedule"]["slots"]


def test_a_table_has_units_needs_and_capacities(site):
    assert [[row[title] for title in ("Units", "Needs", "Capacity")] for row in from_csv(site)] == [
        ["2", "crane: 1", "crew: 3"],
        ["1", "", "crew: 3"],
        ["", "ann: 0.5", ""],
        ["0.5", "", ""],
        ["3", "bob: 1", "crew: 3"],
    ]


@pytest.mark.parametrize(
    ("only", "tasks"), [("crane", ["lift"]), ("ann", ["check", "read"]), ("bob", ["read", "dig"])]
)
def test_an_export_for_one_role_has_the_tasks_that_need_it(site, only, tasks):
    assert [row["ID"] for row in from_csv(site, role=only)] == tasks
    project = from_xml(site, "mspdi", role=only)
    assert [each.findtext("Name") for each in project.iter("Task")][1:] == tasks
    assert {each.summary.value.split()[0] for each in from_ics(site, role=only)} == {*tasks}
    bars = from_xml(site, "svg", role=only).findall(".//g[@class='bar']/title")
    assert sorted(each.text.split()[0] for each in bars) == sorted(tasks)


def test_a_feed_has_a_joint_task_once(site):
    events = [each for each in from_ics(site) if each.summary.value.startswith("lift")]
    assert [e.summary.value for e in events] == [
        f"lift [{n}/2] (crew {TIMES}2, crane)" for n in (1, 2)
    ]
    theirs = from_ics(site, role="crane")
    assert [each.uid.value for each in theirs] == [each.uid.value for each in events]
    assert f"Holds: crew {TIMES}2, crane" in theirs[0].description.value


@pytest.mark.parametrize("format", ["csv", "xlsx", "mspdi"])
def test_a_file_is_read_back_with_the_same_slots(site, format):
    calendars = [] if format == "mspdi" else [SITE[0], SITE[2]]
    again = read_back(site, format, *calendars)
    assert slots(again) == slots(site)
    assert holdings(again, "dig") == holdings(site, "dig") == (["crew"], {"crew": 3, "bob": 1})


@pytest.mark.parametrize("format", ["csv", "mspdi"])
@pytest.mark.parametrize("seed", SEEDS[::2])
def test_any_task_is_read_back_with_what_it_holds(seed, format):
    edits, workspace = (SharingChoices if seed % 4 else SharingEdits)(seed), Workspace()
    for batch in [edits.opening(), *(edits.batch() for _ in range(30))]:
        workspace.apply(batch)
    roomy = [{"type": "request.remove", "request": f"q{n}"} for n in range(6)]
    roomy += [role(name, capacity=5) for name in edits.roles]
    assert not of_type("event.rejected", workspace.apply([*roomy, task("one more")]))
    again = Workspace()
    again.apply(read(workspace.export(format), format=format))
    for row in from_csv(workspace):
        if row["Type"] == "task":
            own, held = holdings(workspace, row["ID"])
            on_one_role = len(own) == 1 or not workspace.task(row["ID"])["options"]
            if format == "csv" or on_one_role or not row["Needs"]:
                assert holdings(again, row["ID"]) == (own, held), row


def test_project_has_maximum_units_and_work_as_duration_times_units(site):
    root = from_xml(site, "mspdi")
    names = {each.findtext("UID"): each.findtext("Name") for each in root.iter("Resource")}
    assert [each.findtext("MaxUnits") for each in root.iter("Resource")] == ["3", "1", "1", "1"]
    lift = root.find("Tasks/Task[Name='lift']")
    assert fields(lift, "Duration Work") == ["PT6H0M0S", "PT18H0M0S"]
    assert [
        [names[each.findtext("ResourceUID")], *fields(each, "Units Work")]
        for each in root.findall(f"Assignments/Assignment[TaskUID='{lift.findtext('UID')}']")
    ] == [["crew", "2", "PT12H0M0S"], ["crane", "1", "PT6H0M0S"]]
    monday = from_ics(site)[0].dtstart.value.date()
    assert working_hours(root, lift.findtext("CalendarUID"), monday) == [("09:00:00", "13:00:00")]


def test_work_so_far_ends_in_the_common_hours():
    workspace = built(
        *SITE[:3],
        *SITE[5:6],
        {"type": "clock.set", "now": "2027-01-06T09:00"},
        progress("lift", started="2027-01-04T09:00", spent="5h"),
    )
    lift = from_xml(workspace, "mspdi").find("Tasks/Task[Name='lift']")
    assert lift.findtext("Stop") == "2027-01-05T10:00:00"


def test_an_even_rate_and_a_speed_are_not_taken_for_units():
    workspace = built(
        *(role("a", hours_per_week=40, capacity=3), role("b", speed=2)),
        task("t", "b", "8h", needs=[{"role": "a", "units": 2}]),
        task("u", "a", "10h"),
    )
    root = from_xml(workspace, "mspdi")
    assert [fields(each, "Units Work") for each in root.iter("Assignment")] == [
        ["1", "PT4H0M0S"],
        ["0.47619", "PT1H54M18S"],
        ["0.238095", "PT10H0M0S"],
    ]
    assert slots(read_back(workspace, "mspdi")) == slots(workspace)


def test_an_export_from_before_capacities_keeps_its_meaning():
    workspace = built(
        *(role("a", hours_per_week=40), role("b"), role("c"), task("first", "b", "1h", priority=1)),
        *(task("t", "a", "1h"), task("both", work="1h", options=[{"roles": ["b", "c"]}])),
    )
    added = r"<ExtendedAttribute><FieldID>205520904.*?</ExtendedAttribute>|<Notes>.*?</Notes>"
    text, removed = re.subn(added, "", workspace.export("mspdi").decode())
    assert removed == 4
    assert slots(built(*read(text))) == slots(workspace)


def test_a_graph_comes_back_with_capacities_units_and_needs():
    workspace = built(role("crew", capacity=3), role("crane"), role("ann"), *SITE[5:8])
    graph = workspace.plan_graph()
    assert graph.graph == {"capacities": {"crew": 3}}
    assert slots(built(*events_from_graph(graph))) == slots(workspace)
    foreign = nx.DiGraph()
    foreign.add_node("t", units="days", needs=["coffee"])
    assert holdings(built(*events_from_graph(foreign)), "t") == ([], {})


def test_a_joint_task_links_its_roles_and_is_work_for_each():
    workspace = HostedWorkspace("site")
    workspace.apply([CLOCK, *SITE[:8]])
    (labels, edges), sizes = workspace.role_graph()
    assert dict(zip(labels, sizes / HOUR, strict=True)) == {
        "crew": 7,
        "crane": 6,
        "ann": 1,
        "bob": 0,
    }
    assert [{labels[u], labels[v]} for u, v in zip(*edges[:2], strict=True)] == [{"crew", "crane"}]


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_lanes_are_as_few_as_the_spans_that_overlap(seed):
    rng = random.Random(seed)
    spans = [(start := rng.randrange(50), start + rng.randint(1, 20)) for _ in range(40)]
    lanes = in_lanes((span, number) for number, span in enumerate(spans))
    assert sorted(number for lane in lanes for _, number in lane) == list(range(40))
    assert all(a[1] <= b[0] for lane in lanes for (a, _), (b, _) in pairwise(lane))
    assert len(lanes) == max(sum(a <= time < b for a, b in spans) for time in range(70))


def test_a_chart_has_a_bar_on_each_role(site):
    shown = texts(from_xml(site, "svg"))
    assert {"crew (capacity 3)", f"lift {TIMES}2", "lift", f"check {TIMES}0.5"} < {*shown}
    assert "No role" not in shown
    assert [text for text in shown if text.startswith("4 planned tasks")]


def test_the_bars_of_a_large_pool_hide_no_others():
    tasks = (task(f"t{n}", "crew", (4 + n % 3) * HOUR) for n in range(200))
    svg = from_xml(built(role("crew", capacity=10), *tasks), "svg")
    boxes = [
        [float(each.get(name)) for name in ("x", "y", "width", "height")]
        for each in svg.findall("g[@class='bar']/rect")
    ]
    assert (len(boxes), len({y for _, y, _, _ in boxes})) == (200, 10)
    for (x, y, width, height), (u, v, other_width, _) in combinations(boxes, 2):
        assert abs(y - v) >= height or x + width <= u or u + other_width <= x


def test_lanes_are_bounded_and_the_chart_says_so():
    workspace = built(role("crew", capacity=700), *(task(f"t{n}", "crew", 60) for n in range(700)))
    assert "Not shown: 100 segments in further lanes." in texts(from_xml(workspace, "svg"))
    lines = list(gantt(slots(workspace), 40))
    assert (len(lines), lines[9].strip()) == (12, "and 692 more rows")


def test_the_terminals_chart_stacks_a_pool():
    workspace = built(
        *(role("r", capacity=2), task("a", "r", "19h"), task("b", "r", "5h")),
        task("c", "r", "5h", release=START + 5 * HOUR),
    )
    assert list(gantt(slots(workspace), 24))[1:] == [
        "  r  ███████████████████",
        "     █████▓▓▓▓▓·········",
    ]


def test_the_summary_counts_a_task_once_and_shows_its_units():
    workspace = HostedWorkspace("site")
    too_large = task("big", work=60, needs=[{"role": "crane", "units": 2}])
    updates = workspace.apply([CLOCK, *SITE, too_large])
    assert not of_type("event.rejected", updates)
    text = "\n".join(summarise(workspace, 0))
    assert "Schedule: 4 tasks" in text
    assert re.search(f"lift +crew {TIMES}2 ", text)
    assert re.search("Unscheduled: 1 task\n.*\n +big +- +capacity +crane", text)


def test_an_absence_of_some_units_is_drawn_and_is_noted_for_project():
    away = {"type": "absence.set", "absence": "ill", "role": "r", "units": 1}
    workspace = built(
        role("r", capacity=2, name="Priya and the architects"),
        *(task("t", "r", "8h"), away | {"start": START, "end": START + HOUR}),
    )
    svg = from_xml(workspace, "svg")
    # The legend has one of each.
    assert [len(svg.findall(f"rect[@class='{each}']")) for each in ("away", "absent")] == [2, 1]
    assert "Priya and the architects (capacity 2)" in texts(svg)
    assert b"leave out 1 absence of some units" in workspace.export("mspdi")


def test_the_summary_says_only_what_is_true_of_shared_roles():
    workspace, crane = HostedWorkspace("site"), [{"role": "crane"}]
    workspace.apply([CLOCK, *SITE, task("one", work=60, options=[{"role": "ann"}], needs=crane)])
    text = "\n".join(summarise(workspace, 0))
    assert "Assignment" not in text
    assert re.search("lift .* pauses", text)
    assert "crew (3)" in text
    workspace.apply([task("one", options=[{"role": "ann"}, {"role": "bob"}])])
    assert re.search("largest load .*\n.*own tasks", "\n".join(summarise(workspace, 0)))
