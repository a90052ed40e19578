"""The columns Units, Needs and Capacity of a task table."""

import pytest

from tests.events import of_type
from tests.files import events, read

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
    assert capacities(found) == {"Crew": 3, "crane": None, "riggers": 4, "ann": 0.5}
    assert "earlier row's for the same role, skipped: 1 (row 4)" in caplog.text
    assert "no assignee" not in caplog.text


@pytest.mark.parametrize(
    ("cells", "field", "words"),
    [
        ("0,,", "units", "more than 0 units"),
        ("0.3333,,", "units", "counted in hundredths"),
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
    assert "more units than the table gives their role" in caplog.text
