"""Microsoft Project XML: small files for each feature, and the dates stored in public ones."""

import gzip
import io
import random
from contextlib import suppress

import pytest

from stream import DriftlineError, Workspace, read_events
from stream.readers.plans import whole_of
from tests.events import of_type
from tests.fuzz import mangled
from tests.stream.readers.stored_dates import StoredPlan

MONDAY = "2027-01-04T08:00:00"
FF, FS, SF, SS = range(4)


def element(tag, *inside, **values):
    parts = [f"<{name}>{value}</{name}>" for name, value in values.items()]
    return f"<{tag}>{''.join([*parts, *inside])}</{tag}>\n"


def at(day, hour=8):
    """Return a time in January 2027, in which the 4th is a Monday."""
    return f"2027-01-{day:02}T{hour:02}:00:00"


def task(uid, hours=8, *inside, **values):
    return element("Task", *inside, UID=uid, Duration=f"PT{hours}H0M0S", **values)


def link(before, kind=FS, **values):
    return element("PredecessorLink", PredecessorUID=before, Type=kind, **values)


def resource(uid, *inside, **values):
    return element("Resource", *inside, UID=uid, **values)


def assignment(task, resource, **values):
    return element("Assignment", TaskUID=task, ResourceUID=resource, **values)


def hours_of(tag, *shifts, period=None, **values):
    times = [
        element("WorkingTime", FromTime=f"{a:02}:00:00", ToTime=f"{b:02}:00:00") for a, b in shifts
    ]
    inside = element("WorkingTimes", *times) + (days(*period) if period else "")
    return element(tag, inside, DayWorking=int(bool(shifts)), **values)


def days(first, last):
    return element("TimePeriod", FromDate=f"{first}T00:00:00", ToDate=f"{last}T23:59:00")


def grouped(parts, *tags):
    return [element(f"{tag}s", *(p for p in parts if p.startswith(f"<{tag}>"))) for tag in tags]


def calendar(uid, *parts, base=-1):
    inside = grouped(parts, "WeekDay", "Exception", "WorkWeek")
    return element("Calendar", *inside, UID=uid, BaseCalendarUID=base)


def project(*parts, **values):
    inside = grouped(parts, "Calendar", "Task", "Resource", "Assignment")
    text = element("Project", *inside, **{"StartDate": MONDAY, "CalendarUID": 1} | values)
    return '<?xml version="1.0"?>\n' + text.replace(
        "<Project>", '<Project xmlns="http://schemas.microsoft.com/project">'
    )


def events_in(text):
    data = text if isinstance(text, bytes) else text.encode()
    return list(read_events(io.BytesIO(data), "mspdi"))


def stated(text, kind):
    """Return the `set` events of tasks, roles or deliverables, by id."""
    events = [each.event for each in events_in(text)]
    return {event[kind]: event for event in events if event["type"] == f"{kind}.set"}


def planned(text, workspace=None, now="2027-01-01T00:00:00"):
    return dates_after(events_in(text), workspace or Workspace(), now)


def dates_after(events, workspace, now):
    assert not [each for each in workspace.apply(events, now) if each["type"] == "event.rejected"]
    schedule, dates = workspace.snapshot()["schedule"], {}
    assert not schedule["unscheduled"]
    for slot in schedule["slots"]:
        start, end = dates.get(slot["task"], ("9", ""))
        dates[slot["task"]] = min(start, slot["start"][:-1]), max(end, slot["end"][:-1])
    ended = [each for each in schedule["deliverables"] if each["end"]]
    starts = {}  # of the tasks that are divided into parts
    for name, (start, _) in sorted(dates.items(), key=lambda each: each[1]):
        starts.setdefault(whole_of(name), start)
    return dates | {
        each["deliverable"]: (starts.get(each["deliverable"]), each["end"][:-1]) for each in ended
    }


def test_public_files_load_and_have_the_dates_that_project_stored(public_data):
    files, compared = sorted((public_data / "mspdi").glob("*.xml")), 0
    for file in files:
        stored = StoredPlan(file)
        workspace = Workspace()  # it has no time yet, so no actual date lies in its future
        assert not of_type("event.rejected", workspace.apply(read_events(file)))
        ours = dates_after([], workspace, stored.start)
        early = Workspace()  # it rejects the actual dates that are yet to come, and nothing else
        for each in of_type("event.rejected", early.apply(read_events(file), stored.start)):
            assert "has not happened yet" in each["message"]
        assert dates_after([], early, stored.start) == ours
        for uid, (start, finish) in stored.comparable().items():
            assert ours[uid] == (start or ours[uid][0], finish), f"{file.name}, UID {uid}"
            compared += 1
    assert len(files) >= 12
    assert compared >= 239


def test_the_outline_becomes_plain_deliverables():
    text = project(
        task(0, OutlineLevel=0, Summary=1, ID=0),
        task(9, OutlineLevel=1, ID=5),
        task(5, OutlineLevel=1, ID=1, Name="R&amp;D 設計", ConstraintType=4, ConstraintDate=at(5)),
        task(6, OutlineLevel=2, ID=2, Priority=700, Deadline=at(8, 17)),
        element("Task", UID=8, ID=3, IsNull=1),
        task(7, 16, OutlineLevel=2, ID=4, Priority=500),
    )
    tasks, summaries = stated(text, "task"), stated(text, "deliverable")
    assert {uid: each["parent"] for uid, each in tasks.items()} == {"6": "5", "7": "5", "9": "0"}
    assert (summaries["5"]["name"], summaries["5"]["parent"]) == ("R&D 設計", "0")
    assert (tasks["6"]["priority"], tasks["6"]["deadline"]) == (200, at(8, 17))
    assert tasks["7"]["priority"] is None
    dates = planned(text)
    assert (dates["6"][0], dates["7"][0], dates["0"][1]) == (at(5), at(5), at(6, 17))


@pytest.mark.parametrize("tag", ["OutlineNumber", "WBS"])
def test_codes_stand_in_for_levels(tag):
    text = project(*(task(n, **{tag: code}) for n, code in enumerate(["1", "1.1", "2"], 1)))
    assert [each["parent"] for each in stated(text, "task").values()] == ["1", None]


@pytest.mark.parametrize(
    ("kind", "lag", "format", "start"),
    [
        (FS, 0, 7, at(8)),
        (SS, 4800, 7, at(5)),
        (FF, 0, 7, at(7)),
        (SF, 9600, 7, at(5)),
        (FS, -2400, 5, at(7, 13)),
        *((FS, 9600, format, at(12)) for format in (3, 5, 7, 9, 11, 35, 37, 39, 41, 43, 53)),
        *((FS, 9600, format, at(8, 9)) for format in (4, 6, 8, 10, 12, 36, 38, 40, 42, 44)),
        *((FS, 50, format, at(12)) for format in (19, 51)),
        *((FS, 50, format, at(8, 9)) for format in (20, 52)),
    ],
)
def test_links_and_lags(kind, lag, format, start):
    text = project(task(2, 8, link(1, kind, LinkLag=lag, LagFormat=format)), task(1, 32))
    assert planned(text)["2"][0] == start


@pytest.mark.parametrize(
    ("kind", "date", "start", "field", "value"),
    [
        (0, at(12), at(4), "release", at(4)),
        (1, "", at(20), "release", at(20)),
        (2, at(9), at(11), "fixed_start", at(11)),
        (3, at(11, 17), at(8), "fixed_start", at(8)),
        (4, at(12), at(12), "release", at(12)),
        (5, at(8), at(4), "deadline", at(11, 17)),
        (6, at(11, 12), at(7, 13), "release", at(7, 13)),
        (7, at(12, 17), at(4), "deadline", at(12, 17)),
    ],
)
def test_constraints(kind, date, start, field, value):
    values = {"Start": at(20), "PercentComplete": 0}
    text = project(task(1, 16, ConstraintType=kind, ConstraintDate=date, **values))
    assert stated(text, "task")["1"][field] == value
    assert planned(text)["1"][0] == start


@pytest.mark.parametrize("pin", [{"Manual": 1}, {"ConstraintType": 2, "ConstraintDate": at(5)}])
def test_a_pinned_task_keeps_its_date_and_the_links_that_allow_it(pin, caplog):
    text = project(
        task(1, 8, Finish=at(4, 17)),
        task(2, 24, Finish=at(6, 17)),
        task(3, 8, link(1), link(2), Start=at(5), **pin),
    )
    assert planned(text)["3"][0] == at(5)
    assert "overrules, left out: 1 (line 5 UID 3)" in caplog.text
    assert planned(text.replace("PT8H", "PT4H", 1))["3"][0] == at(5)
    assert [each.event["before"] for each in events_in(text) if "before" in each.event] == ["1"]


def test_milestones_elapsed_durations_and_task_calendars():
    dates = planned(
        project(
            calendar(2, hours_of("WeekDay", (10, 14), DayType=2)),
            task(1, 144, DurationFormat=8),
            task(2, 144, DurationFormat=40),
            task(3, 0, link(1), Milestone=1),
            task(4, 4, CalendarUID=2),
            task(5, 4, CalendarUID=2, IgnoreResourceCalendar=1),
            resource(1),
            assignment(5, 1),
        )
    )
    assert dates["1"] == dates["2"] == (at(4), at(10))
    assert dates["3"] == (at(10), at(10))
    assert dates["4"] == dates["5"] == (at(4, 10), at(4, 14))


def test_progress_keeps_the_dates_that_it_led_to():
    dates = planned(
        project(
            task(1, 16, PercentComplete=100, Start=at(4), Finish=at(5, 17)),
            task(2, 8, link(1, LinkLag=4800)),
            task(3, 32, RemainingDuration="PT8H0M0S", Start=at(4), Resume=at(7)),
            task(4, 8, link(3, SS, LinkLag=4800)),
            task(5, 16, PercentComplete=50, ActualStart=at(4), Resume=at(5)),
            task(6, 8, link(1, FF)),
        ),
        now=at(4),
    )
    assert "1" not in dates
    assert dates["2"] == dates["3"] == (at(7), at(7, 17))
    assert dates["4"] == dates["5"] == dates["6"] == (at(5), at(5, 17))


def test_several_resources_are_a_role_and_needs():
    parts = [task(1), resource(1, Name="Ann"), resource(2), resource(3, Type=0), resource(0)]
    text = project(*parts, *(assignment(1, uid) for uid in (1, 2, 3, -65535)))
    event = stated(text, "task")["1"]
    assert (event["role"], event["needs"]) == ("1", [{"role": "2", "units": 1}])
    assert {uid: each["name"] for uid, each in stated(text, "role").items()} == {
        "1": "Ann",
        "2": None,
    }
    assert planned(text)["1"] == (at(4), at(4, 17))


@pytest.mark.parametrize(
    ("capacity", "units", "at_once"), [(1, 1, 1), (1, 0.5, 2), (3, 1, 3), (3, 2, 1), (0.5, 1, 1)]
)
def test_units_say_how_many_tasks_a_resource_does_at_once(capacity, units, at_once):
    tasks = [task(uid, Start=at(4), Finish=at(4, 17)) for uid in range(1, 5)]
    booked = [assignment(uid, 7, Units=units) for uid in range(1, 5)]
    dates = planned(project(*tasks, resource(7, MaxUnits=capacity), *booked))
    assert [start for start, _ in dates.values()].count(at(4)) == at_once


def test_availability_bounds_a_role():
    period = element(
        "AvailabilityPeriod", AvailableFrom=at(6, 0), AvailableTo="2049-12-31T23:59:00"
    )
    text = project(task(1), resource(1, element("AvailabilityPeriods", period)), assignment(1, 1))
    assert stated(text, "role")["1"]["end"] is None
    assert planned(text)["1"][0] == at(6)


def test_a_calendar_inherits_and_overrides():
    text = project(
        calendar(
            3,
            hours_of("WeekDay", (22, 6), DayType=2),
            hours_of("Exception", (9, 11), period=["2027-01-06"] * 2),
            element(
                "WorkWeek",
                days("2027-01-04", "2027-01-17"),
                element("WeekDays", hours_of("WeekDay", (0, 0), DayType=3)),
            ),
            base=1,
        ),
        calendar(1, hours_of("WeekDay", DayType=0, period=["2027-01-05", "2027-01-07"])),
        calendar(4, base=1),
        resource(1, CalendarUID=3),
        resource(2, CalendarUID=4),
        task(1, 16),
    )
    roles = stated(text, "role")
    own = roles["1"]["calendar"]
    assert own["week"]["mon"] == ["22:00-06:00"]
    assert own["week"]["fri"] == ["08:00-12:00", "13:00-17:00"]
    assert own["off"] == [["2027-01-05", "2027-01-07"], "2027-01-12"]
    assert own["extra"] == {"2027-01-06": ["09:00-11:00"], "2027-01-12": ["00:00-24:00"]}
    assert roles["2"]["calendar"] is None
    assert planned(text)["1"] == (at(4), at(8, 17))


@pytest.mark.parametrize(
    ("rule", "off"),
    [
        ({"Type": 7, "Period": 30}, ["01-01", "01-31", "03-02"]),
        ({"Type": 2, "Month": 1, "MonthDay": 3}, ["02-03"]),
        ({"Type": 3, "Month": 2, "MonthItem": 4, "MonthPosition": 4}, ["03-29"]),
        ({"Type": 4, "MonthDay": 31}, ["01-31", "02-28", "03-31"]),
        ({"Type": 5, "Period": 2, "MonthItem": 1, "MonthPosition": 1}, ["01-04", "03-02"]),
        ({"Type": 6, "Period": 6, "DaysOfWeek": 34}, ["01-01", "02-08", "02-12", "03-22", "03-26"]),
        ({"Type": 6, "DaysOfWeek": 1, "EnteredByOccurrences": 1, "Occurrences": 1}, ["01-03"]),
        ({"Type": 8, "EnteredByOccurrences": 1, "Occurrences": 2}, ["01-01", "01-04"]),
    ],
)
def test_recurring_exceptions(rule, off):
    period = ["2027-01-01", "2027-03-31"]
    week = [hours_of("WeekDay", (8, 16), DayType=day) for day in range(1, 8)]
    old_form = hours_of("WeekDay", DayType=0, period=period)
    text = project(calendar(1, *week, old_form, hours_of("Exception", period=period, **rule)))
    assert events_in(text)[0].event["calendar"]["off"] == [f"2027-{day}" for day in off]


def test_an_edited_file_updates_the_workspace():
    people = resource(1), resource(2)
    first = project(
        task(1, Deadline=at(9), Priority=900, ConstraintType=2, ConstraintDate=at(6)),
        task(2, 8, link(1), PercentComplete=100),
        task(3),
        task(4),
        *people,
        assignment(1, 1),
        assignment(1, 2),
        assignment(4, 1),
    )
    second = project(
        task(1, 16),
        task(2, PercentComplete=0),
        task(3, Active=0),
        task(4),
        *people,
        assignment(4, 1),
        assignment(4, 2),
    )
    workspace = Workspace()
    planned(first, workspace)
    assert planned(second, workspace) == planned(second) == planned(second, workspace)
    assert workspace.task("1")["deadline"] is None


def test_the_clock_is_left_alone(caplog):
    workspace, text = Workspace(), project(task(1, Start=MONDAY))
    assert planned(text, workspace, now=at(12))["1"][0] == at(12)
    assert f"--now {MONDAY}" in caplog.text
    workspace.idle(at(14))
    assert workspace.snapshot()["now"] == f"{at(14)}Z"


def test_what_is_left_out_is_counted_with_its_place(caplog):
    text = project(
        task(1, OutlineLevel=1, Active=0),
        task(2, OutlineLevel=2),
        task(3, 8, link(2), link(99), link(4, CrossProject=1), LevelingDelay=4800),
        task(4, CalendarUID=9),
        assignment(4, 5, WorkContour=3, Delay=10),
    )
    assert set(planned(text)) == {"3", "4"}
    for note in (
        "inactive tasks, left out with their links: 2 (line 3 UID 1, line 4 UID 2)",
        "inactive or not in the file, left out: 3 (line 5 UID 3",
        "leveled anew: 1 (line 5 UID 3)",
        "calendars not in the file",
        "resources not in the file",
        "split or contour",
        "delays of assignments",
    ):
        assert note in caplog.text


def test_however_the_file_is_written():
    text = project(task(1, Name="Überblick"), task(2, 8, link(1)))
    declared = text.replace('"1.0"', '"1.0" encoding="UTF-16"').replace("\n", "\r\n")
    prefixed = text.replace("<", "<p:").replace("<p:/", "</p:").replace("<p:?", "<?")
    baseline = element("Baseline", Duration="PT99H0M0S")
    for variant in (
        declared.encode("utf-16"),
        gzip.compress(text.encode()),
        "\n  " + text.replace("\n", ""),
        prefixed.replace("xmlns", "xmlns:p"),
        text.replace("</Task>", f"{baseline}</Task>"),
    ):
        assert stated(variant, "task") == stated(text, "task")


def test_entities_are_never_expanded(tmp_path):
    secret = tmp_path / "secret.txt"
    secret.write_text("hidden")
    laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    for doctype in (
        f'[<!ENTITY e0 "lol">{laughs}]',
        f'[<!ENTITY e9 SYSTEM "{secret.as_uri()}">]',
        f'[<!ENTITY % outside SYSTEM "{secret.as_uri()}"> %outside;]',
        f'SYSTEM "{secret.as_uri()}"',
    ):
        text = project(task(1, Name="&e9;")).replace("\n", f"\n<!DOCTYPE Project {doctype}>", 1)
        with pytest.raises(DriftlineError, match=r"line \d: entities are not read"):
            events_in(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n\n<html/>", "line 3: it begins with <html>"),
        (project(task(1))[:-12], "line 6: not valid XML"),
        (project(task(1, Start="soon")), 'line 3: <Start> must be a time like .*, not "soon"'),
        (project(task(1, "x")), "line 3: <Duration> must be a duration"),
        (project(task(1, 8, link(2, 4))), "<Type> must be a whole number from 0 to 3"),
        (project(task(1), task(1)), "line 4: the <Task> on line 3 has the UID 1 already"),
        (project(element("Task", Name="a")), "line 3: this <Task> has no <UID>"),
        (project(calendar(1, base=2), calendar(2, base=1)), "line 2: .* based on itself"),
    ],
    ids=lambda value: value[-20:],
)
def test_mistakes_name_their_line(text, message):
    with pytest.raises(DriftlineError, match=message):
        events_in(text)


def test_a_damaged_file_is_read_or_refused():
    data = project(
        calendar(1, hours_of("Exception", (9, 11), period=["2027-01-06", "2027-03-01"], Type=5)),
        task(1, PercentComplete=100, Start=at(4), Finish=at(5)),
        task(2, 8, link(1, LinkLag=4800), ConstraintType=3, ConstraintDate=at(9)),
        resource(1, MaxUnits=2),
        assignment(2, 1, Units=1, Work="PT8H0M0S"),
    ).encode()
    rng = random.Random(1)
    digits = [n for n, byte in enumerate(data) if chr(byte).isdigit()]
    for _ in range(300):
        changed = bytearray(data)
        changed[rng.choice(digits)] = rng.choice(b"0123456789-")
        for damaged in (bytes(changed), mangled(data, rng)):
            with suppress(DriftlineError):
                events_in(damaged)
