"""The columns Units, Needs and Capacity of a task table."""

import pytest

from stream import Workspace
from tests.events import CLOCK, of_type, role
from tests.files import events, read
from tests.stream.readers.test_stand_ins import applied, exported, published

HEADER = "ID,Role,Work,Units,Needs,Capacity\n"


def capacities(found):
    return {each["role"]: each.get("capacity", "unsaid") for each in of_type("role.set", found)}


def test_the_ways_to_write_units_needs_and_capacities(caplog):
    found = events(
        HEADER + "a,Crew,1h,2,crane; riggers: 2,crew: 3; Riggers: 400%\n"
        "b,ann,1h,50%,Crane[25%],0.5\nc,,1h,,crew,crew: 4\n"
    )
    assert [(each["units"], each["needs"]) for each in of_type("task.set", found)] == [
        (2, [{"role": "crane", "units": 1}, {"role": "riggers", "units": 2}]),
        (0.5, [{"role": "crane", "units": 0.25}]),
        (None, [{"role": "Crew", "units": 1}]),
    ]
    assert capacities(found) == {"Crew": 3, "crane": "unsaid", "riggers": 4, "ann": 0.5}
    assert "earlier row's for the same role, skipped: 1 (row 4)" in caplog.text
    assert "no assignee" not in caplog.text


@pytest.mark.parametrize(
    ("cells", "field", "words"),
    [
        ("0,,", "units", "more than 0 units"),
        ("many,,", "units", "not a number"),
        (",b; B,", "needs", "named twice"),
        (",b: -1,", "needs", "not a number"),
        (",,large", "capacity", 'like "crew: 3"'),
    ],
)
def test_a_bad_cell_is_rejected_and_changes_nothing(cells, field, words):
    problem, *rest = read(f"{HEADER}t,a,1h,{cells}\n")
    assert words in str(problem.problem)
    assert len(rest) == 3
    assert not [each for each in rest if field in each.event]


def test_one_such_column_is_read_only_if_it_is_mapped(caplog):
    table = "ID,Role,Work,Units\nt,a,1h,2\n"
    assert "units" not in of_type("task.set", events(table))[0]
    assert 'not read (see --map): "Units"' in caplog.text
    found = events(table, map={"units": "Units"})
    assert (of_type("task.set", found)[0]["units"], capacities(found)) == (2, {"a": "unsaid"})
    assert "more units than their role is known to have" in caplog.text


def test_resource_names_are_assignments(caplog):
    found = events(
        'ID,Duration,Resource Names\n1,1h,"Crew[200%],Crane"\n2,1h,Crew[300%]\n3,1h,Ann[33.3%]\n'
    )
    assert [
        (each["role"], each["units"], each["needs"]) for each in of_type("task.set", found)
    ] == [
        ("Crew", 2, [{"role": "Crane", "units": 1}]),
        ("Crew", 3, None),
        ("Ann", 0.33, None),
    ]
    assert capacities(found) == {"Crew": 3, "Crane": "unsaid", "Ann": "unsaid"}
    assert "their largest assignment" in caplog.text


@pytest.mark.parametrize(
    ("table", "units", "hours", "capacity"),
    [
        ("Resource Names,Work,Capacity,Units\nt,a[300%],24h,3,", 3, 8, 3),
        ("Role,Duration,Units\nt,a,8h,50%", 0.5, 8, "unsaid"),
        ("Role,Work,Units\nt,a,8h,50%", 0.5, 16, "unsaid"),
        ("Role,Duration,Units,Max Units\nt,a,8h,200%,300%", 2, 8, 3),
        ("Role,Duration,Units,Capacity\nt,a,8h,33.3%,", 0.33, 8, "unsaid"),
    ],
)
def test_percentages_are_units_and_keep_the_effort(table, units, hours, capacity):
    found = events(f"ID,{table}\n")
    [task] = of_type("task.set", found)
    assert (task["units"], task["work"], capacities(found)) == (
        units,
        hours * 3600,
        {"a": capacity},
    )


@pytest.mark.parametrize(
    "table",
    [
        "ID,Role,Duration,Units,Capacity\nt,crew,1h,2,\n",
        "ID,Role,Duration,Units,Needs\nt,crew,1h,2,\n",
        "ID,Resource Names,Duration\nt,crew[200%],1h\n",
    ],
)
def test_a_table_that_gives_no_capacity_leaves_a_pool_as_it_is(table, caplog):
    workspace = published(applied(Workspace(), [CLOCK, role("crew", capacity=3)]), table)
    assert capacities(exported(workspace)) == {"crew": 3}
    assert workspace.task("t")["slot"]["units"] == 2
    assert not caplog.text
