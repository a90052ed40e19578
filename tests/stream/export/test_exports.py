"""Each format, read back by a parser that did not write it."""

import csv
import io
import os
import pty
import re
import subprocess
import zipfile
from datetime import UTC, datetime, timedelta
from xml.etree import ElementTree

import openpyxl
import pytest
import vobject
from rich.cells import cell_len

from consumers.cli.gantt import gantt
from stream import DriftlineError, Workspace, read_events
from stream.export import FORMATS
from tests.choosing import ChoosingEdits
from tests.edits import SEEDS, START
from tests.events import (
    CLOCK,
    HOUR,
    OFFICE,
    deliverable,
    link,
    of_type,
    progress,
    request,
    role,
    settings,
    task,
)
from tests.oracles.minutes import minutes_of
from tests.servers.processes import DRIFTLINE, ROOT, driftline
from tests.sharing import SharingChoices, SharingEdits

HOSTILE = [
    *("=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", "'=1", "''=1", "'tis", "{=1}", "007"),
    *("<script>alert(1)</script>", "]]>&amp;\"'", "<r><t>x</t></r>", "https://example.org"),
    *("a\r\nEND:VEVENT\r\nBEGIN:VEVENT\r\nSUMMARY:b", "a\u2028b\x85c", "C:\\New\\n,;:"),
    *("\x00\x1b[2J\ufffe", "屋根を葺く🏠" * 20),
]


def built(*events):
    workspace = Workspace("site")
    assert not of_type("event.rejected", workspace.apply([CLOCK, *events]))
    return workspace


def house():
    """A plan that starts on Monday 4 January 2027, in a zone an hour ahead of UTC."""
    return built(
        settings(timezone="Europe/Amsterdam", calendar=OFFICE | {"off": ["2027-01-20"]}),
        role("ann", name="Ann"),
        role("bob", calendar={"off": [["2027-02-01", "2027-02-19"]]}),
        role("gone", end="2027-01-01"),
        deliverable("house", name="House", deadline="2027-01-05"),
        task("plan", "ann", "2h", parent="house"),
        task("walls", "ann", "2d", name="Walls", parent="house"),
        task("roof", work="90m", options=[{"roles": ["ann", "bob"]}], parent="house"),
        task("visit", "ann", "1h", fixed_start="2027-01-04T11:00", priority=2),
        task("paint", "bob", "1h", release="2027-01-07", priority=-1.5),
        task("keys"),
        task("late", "gone", "1h"),
        link("walls", "paint", kind="SS", lag="2h"),
        link("visit", "paint", lag="-90m"),
        link("house", "keys", lag="2d", elapsed=True),
        progress("plan", done=True),
        progress("walls", spent="4h"),
        request("tour", 1, "1h", {"role": "bob"}),
    )


@pytest.fixture(scope="module")
def site():
    return house()


@pytest.fixture(scope="module")
def hostile():
    return built(
        *(role(text, name=text) for text in HOSTILE),
        *(task(text, text, "1h", name=text) for text in HOSTILE),
    )


def from_csv(workspace, **only):
    text = workspace.export("csv", **only).decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(text, newline="")))


def from_xlsx(workspace):
    return list(openpyxl.load_workbook(io.BytesIO(workspace.export("xlsx"))).active.iter_rows())


def from_ics(workspace, **only):
    return vobject.readOne(workspace.export("ics", **only).decode()).contents.get("vevent", [])


def from_xml(workspace, format, **only):
    root = ElementTree.fromstring(workspace.export(format, **only))
    for each in root.iter():
        each.tag = each.tag.rpartition("}")[2]
    return root


def fields(element, names):
    return [element.findtext(name) for name in names.split()]


def texts(svg):
    return [each.text for each in svg.iter("text")]


def test_the_table_has_a_row_for_each_item(site):
    def day(text):
        return f"2027-01-{text}:00+01:00"

    lines = site.export("csv").decode("utf-8-sig").splitlines()
    assert [line.rsplit(",", 18)[0] for line in lines] == [
        "ID,Name,Type,Role,Work,Remaining,Predecessors,Parent,Priority,Release,Deadline,Status,"
        "Planned start,Planned end",
        f"house,House,deliverable,,,,,,,,{day('06T00:00')},begun,{day('04T09:00')},{day('05T15:30')}",
        "plan,,task,ann,2h,0h,,house,0,,,done,,",
        f"walls,Walls,task,ann,16h,12h,plan,house,0,,,begun,{day('04T09:00')},{day('05T14:00')}",
        "roof,,task,ann; bob,1h 30m,1h 30m,walls,house,0,,,planned,"
        f"{day('05T14:00')},{day('05T15:30')}",
        f"visit,,task,ann,1h,1h,,,2,,,planned,{day('04T11:00')},{day('04T12:00')}",
        'paint,,task,bob,1h,1h,"visit FS-90m, walls SS+2h",,\'-1.5,'
        f"{day('07T00:00')},,planned,{day('07T09:00')},{day('07T10:00')}",
        f"keys,,task,,0h,0h,house FS+48eh,,0,,,planned,{day('07T15:30')},{day('07T15:30')}",
        "late,,task,gone,1h,1h,,,0,,,role_ends,,",
    ]
    assert lines[0].split(",")[14:] == [
        *("Latest end", "Slack (h)", "Late (h)", "Actual start", "Actual finish", "Spent"),
        *("Overrun", "Progress mode", "Assumed start", "Assumed finish", "Fixed start"),
        *("Possible start", "Possible end", "Provisional", "Units", "Needs", "Capacity"),
        "Deadline weight",
    ]
    assert [row["ID"] for row in from_csv(site, role="bob")] == ["house", "roof", "paint"]


def test_a_sequence_is_spelled_out_and_runs_on_through_done_tasks():
    workspace = built(
        *(deliverable("all"), deliverable("part", parent="all")),
        *(task(name, work=1, parent="all") for name in "abc"),
        progress("b", done=True),
    )
    assert [row["Predecessors"] for row in from_csv(workspace)] == ["", "", "part", "a", "a, b"]


def test_no_cell_of_a_csv_file_is_a_formula(hostile):
    rows = from_csv(hostile)
    assert not [cell for row in rows for cell in row.values() if cell.startswith((*"=+-@\t\r",))]
    assert [re.sub("^'(?='*[-=+@\t\r])", "", row["Name"]) for row in rows] == HOSTILE


def test_a_workbook_has_the_same_table_with_real_dates(site):
    titles, *rows = ([cell.value for cell in row] for row in from_xlsx(site))
    for row, written in zip(rows, from_csv(site), strict=True):
        assert titles == list(written)
        for value, (title, text) in zip(row, written.items(), strict=True):
            if title == "Deadline" and "T00:00:00" in text:
                assert value.date() == datetime.fromisoformat(text).date() - timedelta(days=1)
            elif text.startswith("2027"):
                assert value == datetime.fromisoformat(text).replace(tzinfo=None)
            else:
                assert ("" if value is None else str(value)) == text.lstrip("'")


def test_a_workbook_holds_text_as_text(hostile):
    names = [row[1] for row in from_xlsx(hostile)[1:]]
    assert {(cell.data_type, cell.hyperlink) for cell in names} == {("s", None)}
    read = [re.sub("_x(....)_", lambda code: chr(int(code[1], 16)), cell.value) for cell in names]
    assert read == HOSTILE
    with zipfile.ZipFile(io.BytesIO(hostile.export("xlsx"))) as file:
        assert b"2027-01-04T00:00:00Z" in file.read("docProps/core.xml")


def test_a_cell_that_is_too_long_is_refused_not_cut():
    ids = [f"{number:0250}" for number in range(140)]
    with pytest.raises(DriftlineError, match=r'"Predecessors" of "last" is longer .* export csv'):
        built(*map(task, ids), task("last", after=ids)).export("xlsx")


def test_a_feed_has_an_event_for_each_segment_slot_and_request(site):
    def at(hour):
        return datetime.fromtimestamp(START + hour * HOUR, UTC)

    done, *planned = from_ics(site, role="ann")
    assert (done.summary.value, done.dtstart.value) == ("plan [done]", at(0))
    assert [(e.summary.value, e.dtstart.value, e.dtend.value) for e in planned] == [
        ("Walls [1/2]", at(8), at(10)),
        ("Walls [2/2]", at(11), at(37)),
        ("roof", at(37), at(38.5)),
        ("visit", at(10), at(11)),
    ]
    events = {each.summary.value: each for each in from_ics(site)}
    assert {"roof (Ann)", "roof (bob)", "tour (bob)"} < events.keys()
    assert "dtend" not in events["keys"].contents
    assert from_ics(site, role="gone") == []


def test_an_event_keeps_its_uid_when_it_moves(site):
    moved = house()
    moved.apply([task("paint", "ann", name="Paint", release="2027-01-12"), task("new", "bob", 60)])
    before, after = ({e.uid.value: e.dtstart.value for e in from_ics(w)} for w in (site, moved))
    assert len(before) == len(from_ics(site)) == len(after) - 1
    assert before.keys() < after.keys()
    assert any(after[uid] != start for uid, start in before.items())


def test_no_text_adds_a_line_to_a_feed(hostile):
    content = hostile.export("ics")
    assert content.decode().splitlines() == content.decode().split("\r\n")[:-1]
    assert max(map(len, content.split(b"\r\n"))) <= 75
    assert len(from_ics(hostile)) == len(HOSTILE)
    for text in HOSTILE:
        [event] = from_ics(hostile, role=text)
        lines = re.sub("\r\n?|\u2028", "\n", text)
        assert event.summary.value == re.sub("[\x00\x1b\x85\ufffe]", "\ufffd", lines)


def test_a_project_has_the_breakdown_links_constraints_and_progress(site):
    root = from_xml(site, "mspdi")
    tasks = {each.findtext("ExtendedAttribute/Value"): each for each in root.iter("Task")}
    ids = {each.findtext("UID"): name for name, each in tasks.items()}
    assert fields(tasks["house"], "Name OutlineNumber Summary Deadline") == [
        *("House", "1", "1", "2027-01-06T00:00:00")
    ]
    assert fields(tasks["walls"], "OutlineNumber OutlineLevel PercentComplete Duration") == [
        *("1.2", "2", "25", "PT16H0M0S")
    ]
    assert fields(tasks["walls"], "Start Resume Finish RemainingWork") == [
        *("2027-01-01T13:00:00", "2027-01-04T09:00:00", "2027-01-05T14:00:00", "PT12H0M0S")
    ]
    assert fields(tasks["plan"], "PercentComplete ActualFinish") == ["100", "2027-01-04T01:00:00"]
    assert [each.findtext("ActualStart") for each in tasks.values()] == [None] * len(tasks)
    assert fields(tasks["roof"], "Duration Work") == ["PT1H30M0S", "PT3H0M0S"]
    assert fields(tasks["visit"], "ConstraintType ConstraintDate") == ["2", "2027-01-04T11:00:00"]
    assert fields(tasks["paint"], "ConstraintType ConstraintDate") == ["4", "2027-01-07T00:00:00"]
    assert fields(tasks["keys"], "Milestone Start") == ["1", "2027-01-07T15:30:00"]
    assert fields(tasks["late"], "Start Notes") == [None, "Unscheduled: role_ends"]
    assert {
        (ids[each.findtext("PredecessorUID")], name, *fields(each, "Type LinkLag LagFormat"))
        for name, waiter in tasks.items()
        for each in waiter.iter("PredecessorLink")
    } == {
        ("plan", "walls", "1", "0", "5"),
        ("walls", "roof", "1", "0", "5"),
        ("walls", "paint", "3", "1200", "5"),
        ("visit", "paint", "1", "-900", "5"),
        ("house", "keys", "1", "28800", "6"),
    }
    roles = {each.findtext("UID"): each.findtext("Name") for each in root.iter("Resource")}
    given = [fields(each, "TaskUID ResourceUID") for each in root.iter("Assignment")]
    assert [roles[who] for what, who in given if ids[what] == "roof"] == ["Ann", "bob"]


def test_elements_come_in_the_order_in_which_project_writes_them(site, public_data):
    theirs = ElementTree.parse(public_data / "mspdi/open-msp-viewer--3PointPlan-example.xml")
    ours = from_xml(site, "mspdi")
    for kind in ("Project", "Calendar", "Task", "PredecessorLink", "Resource", "Assignment"):
        samples = theirs.getroot().iter(f"{{http://schemas.microsoft.com/project}}{kind}")
        for order in {tuple(child.tag.rpartition("}")[2] for child in each) for each in samples}:
            for each in ours.iter(kind):
                places = [order.index(child.tag) for child in each if child.tag in order]
                assert places == sorted(places)


def working_hours(root, uid, day):
    """As Project reads a calendar: an exception, else the base calendar, else the weekday."""
    calendar = root.find(f"Calendars/Calendar[UID='{uid}']")
    found = [
        each
        for each in calendar.iter("Exception")
        if each.findtext("*/FromDate")[:10] <= str(day) <= each.findtext("*/ToDate")[:10]
    ]
    if not found and calendar.findtext("IsBaseCalendar") == "0":
        return working_hours(root, calendar.findtext("BaseCalendarUID"), day)
    [rule] = found or calendar.findall(f"*/WeekDay[DayType='{day.isoweekday() % 7 + 1}']")
    shifts = [fields(each, "FromTime ToTime") for each in rule.iter("WorkingTime")]
    return [(start, "24" if end == "00:00:00" else end) for start, end in shifts]


@pytest.mark.parametrize(
    "own",
    [
        None,
        {"off": [["2027-01-06", "2027-01-22"]], "extra": {"2027-01-13": ["10:00-14:00"]}},
        {"week": {"fri": ["22:00-06:00"], "sun": ["23:00-01:00"]}, "off": ["2027-01-08"]},
        {"timezone": "Asia/Tokyo", "off": [["2027-01-14", "2027-01-26"]]},
    ],
)
def test_a_resource_works_when_its_role_does(own):
    shared = OFFICE | {"off": ["2027-01-05", ["2027-01-18", "2027-01-29"]]}
    root = from_xml(built(settings(calendar=shared), role("r", calendar=own)), "mspdi")
    uid, minutes = root.findtext("*/Resource/CalendarUID"), minutes_of(own, shared, "UTC")
    for second in range(START, START + 30 * 24 * HOUR, HOUR):
        when = datetime.fromtimestamp(second, UTC)
        shifts = working_hours(root, uid, when.date())
        works = any(start <= f"{when:%T}" < end for start, end in shifts)
        assert works == bool(minutes.between(second, second + 60)), when


def test_xml_holds_text_as_text(hostile):
    allowed = [re.sub("[\x00\x1b\x85\ufffe]", "\ufffd", text) for text in HOSTILE]
    project, svg = from_xml(hostile, "mspdi"), from_xml(hostile, "svg")
    assert [each.findtext("Name") for each in project.iter("Task")][1:] == allowed
    assert [each.findtext("Name") for each in project.iter("Resource")] == allowed
    bars = svg.findall("g[@class='bar']/title")
    assert [each.text.rpartition("\n")[0] for each in bars] == allowed
    shapes = {"svg", "title", "style", "marker", "g", "path", "rect", "line", "circle", "text"}
    assert {each.tag for each in svg.iter()} <= shapes


def test_a_chart_shows_segments_milestones_and_deadlines_in_the_workspaces_zone(site):
    svg = from_xml(site, "svg")
    bars = {g.findtext("title").split("\n")[0]: g for g in svg.findall("g[@class='bar']")}
    assert bars["visit"].findtext("title").endswith("4 Jan 2027 11:00 to Mon 4 Jan 2027 12:00")
    first, second = (float(each.get("x")) for each in bars["Walls"].iter("rect"))
    assert first < float(bars["visit"].find("rect").get("x")) < second
    assert [each.tag for each in bars["keys"]] == ["title", "path"]
    assert svg.findtext("g[@class='deadline']/title") == "Deadline of House: Wed 6 Jan 2027 00:00"
    assert {"Ann", "bob", "now", "done", "Not shown: 1 unscheduled task."} < set(texts(svg))
    assert "Ann" not in texts(from_xml(site, "svg", role="bob"))


def test_the_chart_of_a_large_plan_is_bounded_and_says_so():
    workspace = built(
        *(role(f"r{n}") for n in range(70)),
        *(task(f"t{n}", f"r{n % 70}", 60) for n in range(1400)),
        task("long", "r69", "100h"),
    )
    svg = from_xml(workspace, "svg")
    assert "Not shown: 10 earlier-ending roles with 200 slots." in texts(svg)
    assert "r69" in texts(svg)
    assert len(list(svg.iter())) < 500


def check_all_formats(workspace):
    slots = workspace.snapshot()["schedule"]["slots"]
    admitted = workspace.snapshot()["requests"]["admitted"]
    is_joint = b'"needs"' in workspace.export("events")  # then an event stands for several slots
    for only in {each["role"] for each in slots} - {None} if is_joint else [None]:
        wanted = [each for each in slots + admitted if only in (None, each["role"])]
        spans = [s for each in wanted for s in each.get("segments", [[each["start"]]])]
        events = from_ics(workspace, role=only)
        events = (e for e in events if not re.search(r"\[(done|cannot)", e.summary.value))
        starts = sorted(event.dtstart.value for event in events)
        assert starts == sorted(datetime.fromisoformat(span[0]) for span in spans)
    ends = {row["ID"]: row["Planned end"] for row in from_csv(workspace)}
    for name, end in {s["task"]: s["end"] for s in sorted(slots, key=lambda s: s["end"])}.items():
        assert datetime.fromisoformat(ends[name]) == datetime.fromisoformat(end)
    assert len(from_xlsx(workspace)) == len(ends) + 1
    assert len(from_xml(workspace, "mspdi").find("Tasks")) == len(ends) + 1
    assert from_xml(workspace, "svg").tag == "svg"
    restored = Workspace.restore(workspace.save(whole=True).pieces)
    assert all(restored.export(format) == workspace.export(format) for format in FORMATS)


@pytest.mark.parametrize("kind", [ChoosingEdits, SharingEdits, SharingChoices])
@pytest.mark.parametrize("seed", SEEDS[::5])
def test_every_format_agrees_with_the_snapshot_and_is_repeatable(seed, kind):
    edits, workspace = kind(seed), Workspace()
    for batch in [edits.opening(), *(edits.batch() for _ in range(30))]:
        workspace.apply(batch)
    check_all_formats(workspace)


@pytest.mark.parametrize("now", ["0001-01-01T00:00Z", "1850-01-01T00:00Z", "9999-12-30T00:00Z"])
@pytest.mark.parametrize("work", [None, 1, timedelta(days=30_000)])
def test_the_ends_of_time(now, work):
    workspace, calendar = Workspace(), {"off": ["0001-01-03", "9999-12-31"]}
    events = [settings(timezone="Asia/Tokyo", calendar=calendar), role("r")]
    workspace.apply(events + [task("t", "r", work, deadline="9999-12-31")] * bool(work), now)
    check_all_formats(workspace)


@pytest.mark.parametrize(
    ("format", "only", "words"),
    [("pdf", None, "use csv, xlsx"), ("ics", "eve", "no role"), ("events", "ann", "leave out")],
)
def test_what_cannot_be_exported_is_explained(site, format, only, words):
    with pytest.raises(DriftlineError, match=words):
        site.export(format, role=only)


@pytest.mark.parametrize("width", [24, 40, 80])
def test_the_terminals_chart_fits_and_cannot_steer_it(hostile, width):
    lines = list(gantt(hostile.snapshot()["schedule"]["slots"], width))
    assert {cell_len(line) for line in lines[1 : len(HOSTILE) + 1]} == {width}
    assert max(map(cell_len, lines)) == width
    assert not re.search("[\x00-\x1f\x7f-\x9f]", "".join(lines))


def test_the_terminals_chart_tells_tasks_apart():
    workspace = built(
        *(role("r"), task("a", "r", "10h"), task("b", "r", "5h", release=START + 14 * HOUR)),
        task("end", after=["b"]),
    )
    assert list(gantt(workspace.snapshot()["schedule"]["slots"], 24))[1:] == [
        "  r  ██████████····▓▓▓▓▓",
        "  -  ··················◆",
    ]


def test_the_command_takes_the_format_from_the_suffix(tmp_path):
    plan = ROOT / "examples/site.ndjson"
    driftline("export", plan, "--role", "roofer", "--output", tmp_path / "plan.XLSX")
    sheet = openpyxl.load_workbook(tmp_path / "plan.XLSX").active
    assert [cell.value for cell in sheet["A"]] == ["ID", "house", "roof"]


def test_the_command_writes_no_workbook_to_a_terminal():
    ours, theirs = pty.openpty()
    command = [DRIFTLINE, "export", ROOT / "examples/site.ndjson", "--to", "xlsx"]
    done = subprocess.run(command, stdout=theirs, stderr=subprocess.PIPE, text=True)
    os.close(theirs)
    os.close(ours)
    assert (done.returncode, "not for a terminal" in done.stderr) == (2, True)


def test_project_xml_is_read_back_with_the_same_ids_and_times():
    first = Workspace()
    first.apply(read_events(ROOT / "examples/kitchen.csv", office_hours=True), now=START)
    again = Workspace()
    assert not of_type(
        "event.rejected", again.apply(read_events(io.BytesIO(first.export("mspdi"))), now=START)
    )

    def times(workspace):
        slots = workspace.snapshot()["schedule"]["slots"]
        return {each["task"]: (each["role"], each["start"], each["end"]) for each in slots}

    assert times(again) == times(first)
