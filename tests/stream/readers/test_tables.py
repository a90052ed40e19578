"""Task tables as Jira, Asana, Project, GanttProject and people write them."""

import csv
import gzip
import io
import random
from contextlib import suppress
from datetime import date, datetime, timedelta

import openpyxl
import pytest

from stream import DriftlineError, Workspace
from tests.events import CLOCK, HOUR, of_type, task
from tests.files import events, read, zipped
from tests.fuzz import mangled

DAY = 8 * HOUR
PLAIN = """\
ID,Name,Assignee,Work,Predecessors,Due date
1,Gießen,Jürgen Müller,1.5h,,2027-01-31
2,"Wände, außen",Zoë,2 days,1,
3,Dach,Jürgen Müller,90m,"1,2",2027-02-13
"""
JIRA = """\
Summary,Issue key,Issue id,Issue Type,Status,Priority,Assignee,Due Date,Description,\
Original Estimate,Remaining Estimate,Time Spent,Σ Original Estimate, Outward issue link (Blocks) ,\
Outward issue link (Blocks),Inward issue link (Blocks),Outward issue link (Relates),Parent
Test it,WEB-3,10003,Task,To Do,Medium,Unassigned,20/Jul/27 12:00 AM,"Two

lines, ""quoted\"\"",,,,,,,WEB-2,WEB-4,10001
Build it,WEB-2,10002,Story,In Progress,High,ann,20/Jul/27 3:25 PM,,28800,7200,25200,28800,\
WEB-3,OPS-9,,,10001
Launch,WEB-1,10001,Epic,To Do,Medium,,,,,,,36000,,,,,
Sketch it,WEB-4,10004,Task,Done,Low,ANN,,,3600,0,,3600,,WEB-2,,,
"""
ASANA = """\
Task ID,Created At,Completed At,Name,Section/Column,Assignee,Assignee Email,Start Date,Due Date,\
Notes,Parent task,Blocked By (Dependencies),Blocking (Dependencies)
1200000000000001,2027-01-01,,Site,Doing,,,,,,,,
1200000000000002,2027-01-01,2027-01-02,"Draft, then edit",Done,Ann Lee,a@example.org,,,,Site,,
1200000000000003,2027-01-01,,Review,Doing,Ann Lee,a@example.org,2027-01-08,2027-01-11,,Site,\
"Draft, then edit, 1200000000000005",
1200000000000004,2027-01-01,,App,Doing,,,,,,,,
1200000000000005,2027-01-01,,Review,Doing,,,,,,App,,1200000000000003
"""
PROJECT = """\
ID\tOutline Level\tTask Name\tDuration\tWork\tStart\tFinish\tPredecessors\t\
Resource Names\t% Complete
1\t1\tHouse\t12 days\t1,200 hrs\tMon 11/2/26\tTue 11/17/26\t\t\t10%
2\t2\tFrame\t5 days\t80 hrs\tMon 11/2/26\tFri 11/6/26\t\tCarpenters[200%],Timber[3 tons]\t40%
3\t2\tRoof\t1 wk?\t\tMon 11/16/26\tFri 11/20/26\t2FS+2 days\tCarpenters,Roofer[50%]\t0%
4
5\t2\tPaint\t4 hrs\t\tNA\tNA\t3FF-1 wk,2SS+50%\tPainter\t0%
6\t1\tMove in\t0 days\t\tNA\tNA\t1,5FS+3 edays\t\t0%
"""
GANTT_PROJECT = """\
ID,Name,Begin date,End date,Duration,Completion,Cost,Coordinator,Predecessors,Outline number,\
Resources
0,Shell,1/4/27,1/15/27,10,0,0,,,1,
7,  Walls,1/4/27,1/8/27,5,100,0,,,1.1,Ann;Bob
3,  Roof,1/13/27,1/15/27,3,0,0,,7-FS=P2D,1.2,Ann
9,Paint,1/14/27,1/14/27,1,0,0,,7;3-SS>P-1D,2,


ID,Name,Default role,e-mail,Phone,Standard rate,Total cost,Total load
0,Ann,Default:0,,,0,0,8
"""


def loaded(content, name="plan.csv", **how):
    workspace = Workspace()
    assert not of_type("event.rejected", workspace.apply([CLOCK, *read(content, name, **how)]))
    return workspace


def fields(workspace, item, *names):
    return [workspace.task(item)[name] for name in names]


def links(workspace, item):
    return [tuple(each.values()) for each in workspace.task(item)["dependencies"]]


def one(title, cell, field, **how):
    """Return what a single cell is read as."""
    return loaded(f'id;name;{title}\n1;a;"{cell}"\n', **how).task("1")[field]


def workbook(*sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets:
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def rewritten(separator=",", change=lambda rows: rows):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(change(list(csv.reader(io.StringIO(PLAIN)))))
    return text.getvalue()


def test_jira(caplog):
    site = loaded(JIRA)
    assert fields(site, "WEB-2", "name", "role", "parent", "priority") == [
        "Build it",
        "ann",
        "WEB-1",
        1,
    ]
    assert fields(site, "WEB-2", "work_seconds", "spent_seconds", "remaining_seconds") == [
        DAY,
        7 * HOUR,
        2 * HOUR,
    ]
    assert fields(site, "WEB-2", "deadline", "after") == ["2027-07-20T15:25:00Z", ["WEB-4"]]
    assert fields(site, "WEB-3", "deadline", "after", "role") == [
        "2027-07-21T00:00:00Z",
        ["WEB-2"],
        None,
    ]
    assert fields(site, "WEB-4", "done", "role") == [True, "ann"]
    [summary] = caplog.messages
    assert "without an estimate, given --default-work 1d: 1 (row 2)" in summary
    assert 'outside the file, skipped: 1 (row 3 "OPS-9")' in summary


@pytest.mark.parametrize("absent", range(18))
def test_any_column_of_jira_may_be_absent(absent):
    text = io.StringIO()
    csv.writer(text).writerows(
        row[:absent] + row[absent + 1 :] for row in csv.reader(io.StringIO(JIRA))
    )
    assert len(loaded(text.getvalue()).plan_graph()) == 4


def test_asana():
    plan, number = loaded(ASANA, default_work="2h"), "120000000000000{}".format
    assert fields(plan, number(2), "done", "parent") == [True, number(1)]
    assert fields(plan, number(3), "after", "work_seconds") == [[number(2), number(5)], 2 * HOUR]
    assert fields(plan, number(3), "release", "deadline") == [
        "2027-01-08T00:00:00Z",
        "2027-01-12T00:00:00Z",
    ]
    assert fields(plan, number(5), "parent", "role") == [number(4), None]


@pytest.mark.parametrize("order", [1, -1])
def test_microsoft_project(order):
    header, *rows = PROJECT.splitlines()
    plan = loaded("\n".join([header, *rows[::order]]))
    assert fields(plan, "2", "role", "work_seconds", "remaining_seconds") == [
        "Carpenters",
        5 * DAY,
        3 * DAY,
    ]
    assert fields(plan, "3", "parent", "release") == ["1", "2026-11-16T00:00:00Z"]
    assert [slot["role"] for slot in plan.task("3")["slots"]] == ["Carpenters", "Roofer"]
    assert links(plan, "3") == [("2", "FS", 2 * DAY, False)]
    assert links(plan, "5") == [("2", "SS", 20 * HOUR, False), ("3", "FF", -5 * DAY, False)]
    assert links(plan, "6") == [("1", "FS", 0, False), ("5", "FS", 72 * HOUR, True)]
    assert (fields(plan, "6", "work_seconds", "parent"), plan.task("4")) == ([0, None], None)


def test_gantt_project():
    plan = loaded(GANTT_PROJECT, office_hours=True)
    assert fields(plan, "3", "name", "parent", "work_seconds") == ["Roof", "0", 3 * DAY]
    assert (plan.task("7")["done"], len(plan.plan_graph())) == (True, 4)
    assert links(plan, "9") == [("3", "SS", -DAY, False), ("7", "FS", 0, False)]
    assert plan.task("3")["slot"]["end"] == "2027-01-15T17:00:00Z"


@pytest.mark.parametrize(
    ("content", "name"),
    [
        *((PLAIN.encode(each), "input") for each in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        (rewritten(";").replace("1.5h", "1,5 h"), "plan.csv"),
        ("sep=;\n" + rewritten(";"), "plan.csv"),
        (rewritten("\t"), "plan.txt"),
        (
            "[Draft] Our plan,,\n\n,,\n" + PLAIN.replace("\n2", "\n,,,\n\n2") + "Total,,,,,\n",
            "a.csv",
        ),
        (rewritten(",", lambda rows: [[f" {c.upper()} " for c in rows[0]], *rows[1:]]), "a.csv"),
        (
            rewritten(",", lambda rows: [["", *(f"{c}\xa0" for c in row[::-1])] for row in rows]),
            "a",
        ),
        (PLAIN.replace("2027-01-31", "31/01/2027").replace("2027-02-13", "13 Feb 27"), "a.csv"),
        (gzip.compress(PLAIN.encode()), "plan.csv.gz"),
        (zipped(**{"plan.csv": PLAIN}), "plan.zip"),
        (
            workbook(("Notes", [["Nothing here"]]), ("Plan", csv.reader(io.StringIO(PLAIN)))),
            "input",
        ),
        (gzip.compress(workbook(("Plan", csv.reader(io.StringIO(PLAIN))))), "plan.xlsx.gz"),
        (zipped(**{"plan.xlsx": workbook(("Plan", csv.reader(io.StringIO(PLAIN))))}), "plan.zip"),
    ],
    ids=lambda value: "",
)
def test_however_it_was_saved(content, name):
    assert events(content, name) == events(PLAIN)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Zbudować ścianę", "cp1250"),
        ("Залить фундамент", "cp1251"),
        ("Θεμέλια και τοίχοι", "cp1253"),
        ("基礎工事をする", "cp932"),
        ("浇筑地基", "gbk"),
        ("€ 5 “café”", "cp1252"),
    ],
)
def test_a_code_page_is_guessed_and_told(text, encoding, caplog):
    filler = "".join(f"{n},plain,1h\n" for n in range(2, 3000))
    table, event = f"id,name,work\n{filler}1,{text},1h\n", f'{{"role": "{text}"}}'
    assert events(table.encode(encoding))[-2]["name"] == text
    assert events(event.encode(encoding)) == [{"role": text}]
    assert events(f"a,b,1\n{text},b,2\n".encode(encoding))[1]["u"] == text
    assert caplog.text.count("If that is wrong, give --encoding") == 3


def test_the_cells_of_a_workbook_keep_their_types():
    rows = [
        ["Plan of works"],
        [],
        ["ID", "Task", "Estimate", "After", "Start", "Deadline", "% complete"],
        [1, 2027, timedelta(hours=30), None, datetime(2027, 3, 4, 9, 30), date(2027, 3, 4), 0.5],  # noqa: DTZ001
        [2.0, "b", 1.125, 1, None, None, 1],
    ]
    plan = loaded(workbook(("Plan", rows)), "plan.xlsx")
    assert fields(plan, "1", "name", "remaining_seconds") == ["2027", 15 * HOUR]
    assert fields(plan, "1", "release", "deadline") == [
        "2027-03-04T09:30:00Z",
        "2027-03-05T00:00:00Z",
    ]
    assert fields(plan, "2", "after", "work_seconds", "done") == [["1"], 4050, True]


@pytest.mark.parametrize(
    ("title", "cell", "how", "hours"),
    [
        ("Duration", "3", {}, 24),
        ("Estimate", "2,5", {}, 2.5),
        ("Estimate", "2", {"unit": "d"}, 16),
        ("Effort (min)", "30", {}, 0.5),
        ("Estimated hours", "3", {}, 3),
        ("work_seconds", "7200", {}, 2),
        ("Work", "7200", {}, 2),
        ("Work", "2:30", {}, 2.5),
        ("Work", "1h30", {}, 1.5),
        ("Original estimate", "8", {}, 8),
        ("Horas", "2", {}, 2),
        ("Work", "1 Day, 2 Hours", {}, 10),
        ("Work", "PT1H30M", {}, 1.5),
        ("Dauer", "1,5 Tage", {}, 12),
        ("Work", "1 200,5 hrs", {}, 1200.5),
        ("Work", "1,200 hrs", {"decimal": "point"}, 1200),
        ("Work", "1,200 hrs", {"decimal": "comma"}, 1.2),
        ("Size", "3h", {"map": {"work": "size"}}, 3),
    ],
)
def test_estimates(title, cell, how, hours):
    assert one(title, cell, "work_seconds", **how) == hours * HOUR


@pytest.mark.parametrize(
    ("cell", "how", "expected"),
    [
        ("03/04/2027", {"dates": "dmy"}, "2027-04-03T00:00"),
        ("03/04/2027", {"dates": "mdy"}, "2027-03-04T00:00"),
        ("Thu 3/4/27 1:05 PM", {}, "2027-03-04T13:05"),
        ("04/04/2027", {}, "2027-04-04T00:00"),
        ("03.04.2027 08:00", {}, "2027-04-03T08:00"),
        ("March 4, 2027", {}, "2027-03-04T00:00"),
        ("4. März 2027", {}, "2027-03-04T00:00"),
        ("2027年3月4日", {}, "2027-03-04T00:00"),
        ("2027/03/04 12:30 am +0100", {}, "2027-03-03T23:30"),
        ("Thu Mar 04 2027 09:00:00 GMT+0100 (CET)", {}, "2027-03-04T08:00"),
        ("46450", {}, "2027-03-04T00:00"),
    ],
)
def test_dates(cell, how, expected):
    assert one("Start", cell, "release", **how) == f"{expected}:00Z"


@pytest.mark.parametrize(
    ("title", "done", "not_done"),
    [
        ("Resolved", "20/Jul/26 3:25 PM", "No"),
        ("Resolution", "Works for me", "Nicht erledigt"),
        ("Status", "✅ Done", "On hold"),
        ("Completed", "TRUE", "50%"),
        ("% complete", "1.1", "0.5"),
        ("Completion", "100", "1"),
    ],
)
def test_what_is_done(title, done, not_done):
    plan = loaded(f"name,hours,{title}\na,2,{done}\nb,2,{not_done}\n")
    assert [plan.task(name)["done"] for name in "ab"] == [True, False]


def test_what_is_not_read_or_not_known_is_told(caplog):
    plan = loaded(
        'Job,Who,Hours,After,Status,Colour\nPaint,Ann,3,,Stuck\nDry,Bob,1,1\nTidy,"Ann, Bob",1\n'
    )
    assert (plan.task("Dry")["after"], len(plan.task("Tidy")["slots"])) == (["Paint"], 2)
    assert 'not read (see --map): "Colour"' in caplog.text
    assert 'taken as not done: "Stuck"' in caplog.text


def test_a_jira_parent_keeps_its_own_work_and_custom_fields_count_for_nothing():
    plan = loaded(
        "Issue key,Summary,Assignee,Status,Original Estimate,Parent,Custom field (Duration)\n"
        "W-1,Story,ann,In Progress,7200,,5\nW-2,Part,ann,Done,3600,W-1,5\n"
    )
    assert fields(plan, "W-1 (own)", "parent", "role", "remaining_seconds") == ["W-1", "ann", 7200]


def test_a_hidden_sheet_comes_last_and_merged_cells_count_for_each_row():
    rows = [["Task", "Owner"], ["a", "Ann"], ["b", None]]
    book, data = (
        openpyxl.load_workbook(io.BytesIO(workbook(("Old", rows[:2]), ("New", rows)))),
        io.BytesIO(),
    )
    book["Old"].sheet_state, book.active = "hidden", 1
    book["New"].merge_cells("B2:B3")
    book.save(data)
    assert loaded(data.getvalue()).task("b")["role"] == "Ann"


def test_one_date_settles_the_order_for_all():
    plan = loaded("name,start,due\na,03/04/2027,\nb,,04/13/2027\n")
    assert plan.task("a")["release"] == "2027-03-04T00:00:00Z"


def test_names_stand_in_for_ids():
    plan = loaded("Task,Depends on,Start,End\nDig,,2027-01-08,2027-01-11\nPour,dig\nDig,Pour\n")
    assert [plan.task(name)["after"] for name in ("Dig", "Pour", "Dig (2)")] == [
        [],
        ["Dig"],
        ["Pour"],
    ]
    assert plan.task("Dig")["work_seconds"] == 2 * DAY


def test_a_bad_cell_or_row_costs_only_itself():
    workspace = Workspace()
    table = 'id,name,work,after,due\n1,"a\nb",soon,2,\n2,b,1h,1,31/31/27\n2,c,1h\n3,d,e,1h,1,,x\n'
    rejected = of_type("event.rejected", workspace.apply(read(table, "p.csv")))
    assert [(each["source"], each["message"][:22]) for each in rejected] == [
        ('p.csv row 4, column "id"', 'row 3 has the id "2" t'),
        ("p.csv row 5", "this has 7 cells, and "),
        ('p.csv row 2, column "work"', '"soon" is not a durati'),
        ('p.csv row 3, column "due"', '"31/31/27" is not a da'),
        ('p.csv row 3, column "after"', '"2" cannot wait for "1'),
    ]
    assert len(workspace.snapshot()["schedule"]["slots"]) == 2


@pytest.mark.parametrize(
    ("content", "how", "words"),
    [
        (
            "id,due\n1,\n2,03/04/2027\n",
            {},
            r'p row 3, column "due": "03/04/2027" may .* --dates dmy',
        ),
        ("id,due\n1,13/1/27\n2,1/13/27\n3,1/2/27\n", {}, "other dates in the file disagree"),
        ('id,work\n1,"1,200 h"\n', {}, r'row 2, column "work": .* --decimal point'),
        ('id,name\n1,a\n2,"b\n3,c\n', {}, "row 3: a quotation mark is opened"),
        ("Chore,Size\ndig,3\n", {"format": "csv"}, 'row 1: none of .* --map "name=Job"'),
        (PLAIN, {"map": {"work": "Wrk"}}, 'which is not there .the nearest is "Work"'),
        (PLAIN, {"map": {"size": "Work"}}, 'there is no field "size"'),
        (workbook(("Plan", [["id"]])), {"sheet": "Other"}, 'no sheet "Other", only "Plan"'),
        (PLAIN, {"format": "xlsx"}, "cannot be read as a workbook"),
        (PLAIN, {"default_work": "soon"}, "not a duration"),
    ],
    ids=lambda value: "",
)
def test_a_table_that_cannot_be_read(content, how, words):
    with pytest.raises(DriftlineError, match=words):
        read(content, "p", **how)


@pytest.mark.parametrize("seed", range(4))
def test_damaged_tables(seed):
    rng = random.Random(seed)
    forms = [each.encode() for each in (PLAIN, JIRA, ASANA, PROJECT, GANTT_PROJECT)]
    forms.append(workbook(("Plan", csv.reader(io.StringIO(PLAIN)))))
    outcomes = []
    for _ in range(100):
        with suppress(DriftlineError):
            outcomes.append(Workspace().apply(read(mangled(rng.choice(forms), rng))))
    assert len(outcomes) > 30


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_an_exported_table_is_read_back(format):
    first = loaded(PROJECT.replace("Roof\t", "=Roof\t").replace("Painter", "@home"))
    first.apply(task("5", priority=-1.5, deadline="2027-03-04T10:00:00Z"))
    first.apply(task("6", deadline="2027-03-05"))
    again = loaded(first.export(format), f"plan.{format}")
    assert [again.task(name) for name in "2356"] == [first.task(name) for name in "2356"]
