"""Resource-constrained projects, in PSPLIB's and Patterson's formats."""

import pytest

from stream import DriftlineError
from tests.files import events

PATTERSON = """\
4 2
3 1

0 0 0 2 2 3
5 2 1 1 4
4 2 0 1 4
0 0 0 0
"""
PSPLIB = """\
************************************************************************
file with basedata            : SHED.BAS
************************************************************************
projects                      :  1
jobs (incl. supersource/sink ):  4
horizon                       :  9
RESOURCES
  - renewable                 :  2   R
  - nonrenewable              :  0   N
  - doubly constrained        :  0   D
************************************************************************
PROJECT INFORMATION:
pronr.  #jobs rel.date duedate tardcost  MPM-Time
    1      2      0        5        1        5
************************************************************************
PRECEDENCE RELATIONS:
jobnr.    #modes  #successors   successors
   1        1          2           2   3
   2        1          1           4
   3        1          1           4
   4        1          0
************************************************************************
REQUESTS/DURATIONS:
jobnr. mode duration  R 1  R 2
------------------------------------------------------------------------
  1      1     0       0    0
  2      1     5       2    1
  3      1     4       2    0
  4      1     0       0    0
************************************************************************
RESOURCEAVAILABILITIES:
  R 1  R 2
    3    1
************************************************************************
"""


def job(name, work, after, **needs):
    held = [{"role": role, "units": units} for role, units in needs.items()]
    fields = {"work": work, "needs": held, "preemptive": False, "after": after}
    return {"type": "task.set", "task": name, **fields}


EVENTS = [
    {"type": "role.set", "role": "r1", "capacity": 3},
    {"type": "role.set", "role": "r2", "capacity": 1},
    job("j1", 0, []),
    job("j2", 5, ["j1"], r1=2, r2=1),
    job("j3", 4, ["j1"], r1=2),
    job("j4", 0, ["j2", "j3"]),
    {"type": "reschedule"},
]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (PSPLIB, "shed.sm"),
        (PSPLIB, "shed.txt"),
        (PSPLIB[PSPLIB.index("PRECEDENCE") :].lower(), "shed"),
        (PATTERSON, "shed.RCP"),
        (PATTERSON, "shed.txt"),
        (PATTERSON.replace("2 2 3", "2 2\n 3").replace(" ", "\t"), "shed"),
    ],
    ids=lambda value: value if len(value) < 10 else "",
)
def test_both_formats_are_recognised_by_name_or_by_content(text, name):
    assert events(text, name) == EVENTS


def test_a_job_follows_its_predecessors_whatever_its_number():
    found = events("2 1\n4\n3 2 0\n5 1 1 1\n")
    assert found[1:3] == [job("j2", 5, [], r1=1), job("j1", 3, ["j2"], r1=2)]


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("2 4\n0 0 1 0\n0 0 1 0 2 0 3 1\n", {"type": "role.set", "role": "m0"}),
        ("2 4\n0 3 1 2\n1 4 0 1 2 0\n", {"type": "role.set", "role": "m0"}),
        ("2 4\n1 1 1 5\n1 1 2 0\n", {"type": "role.set", "role": "m1"}),
        ("3 2\n1 2\n0 0\n", {"type": "edge.set", "u": "3", "v": "2"}),
        ("2 0\n5 0\n3 0\n", {"type": "edge.set", "u": "2", "v": "0"}),
    ],
)
def test_other_tables_of_numbers_are_not_taken_for_projects(text, first):
    assert first.items() <= events(text)[0].items()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "2        1          1 ",
            "2        3          1 ",
            "line 19: job 2 has 3 modes, but multi",
        ),
        (":  0   N", ":  2   N", "line 9: it has nonrenewable resources"),
        (":  0   D", ":  1   D", "line 10: it has doubly constrained resources"),
        ("duration  R 1  R 2", "duration  R 1  N 1", "line 24: resource N 1 is nonrenewable"),
        ("sink ):  4", "sink ):  5", "line 5: it announces 5 jobs, but PRECEDENCE .* lists 4"),
        ("2      0        5", "2      7        5", "line 14: the project's release date is 7"),
        ("1        5\n", "1        5\n2 2 0 5 1 5\n", "line 15: this is a second project"),
        ("2           2   3", "3           2   3", "line 18: job 1 announces 3 successors, but 2"),
        (
            "2   3\n",
            "2   9\n",
            "line 18: job 1 has the successor 9, but the jobs count from 1 to 4",
        ),
        ("1          0\n", "1  1  2\n", "line 21: the successors of job 4 make a cycle"),
        ("   3        1 ", "   7        1 ", "line 20: expected job 3"),
        ("  3      1     4", "  3      2     4", "line 28: expected job 3, mode 1"),
        ("5       2    1", "5       2", "line 27: job 2 has 1 demands, but .* has 2 capacities"),
        ("5       2    1", "5.5     2    1", 'line 27: "5.5" is not a whole number'),
        ("  4      1     0       0    0\n", "", "line 23: REQUESTS/DURATIONS lists 3 jobs"),
        ("    3    1\n", "", "line 31: RESOURCEAVAILABILITIES must have one line of capacities"),
        (PSPLIB[PSPLIB.index("RESOURCEAV") :], "", "has no section RESOURCEAVAILABILITIES"),
        (
            "    3    1\n",
            "    3    1\n" + PSPLIB[PSPLIB.index("PRECEDENCE") :],
            "line 34: a second",
        ),
    ],
    ids=lambda value: value if "line" in value else "",
)
def test_a_psplib_file_with_a_mistake_is_refused_whole(old, new, words):
    assert PSPLIB.count(old) == 1
    with pytest.raises(DriftlineError, match=words):
        events(PSPLIB.replace(old, new), "shed.mm")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (PATTERSON, "", "it is empty"),
        ("4 2\n", "4\n", "line 1: expected two numbers"),
        ("4 2\n", "5 2\n", "line 1: it announces 5 jobs, but 4 follow"),
        ("3 1\n", "3\n", "line 2: expected a line with the capacities of the 2 resources"),
        ("1 1 4", "1 2 4", "line 5: .* job 2 announces 2 successors, but they do not end"),
        ("1 1 4", "1 1 0", "line 5: job 2 has the successor 0"),
        ("1 1 4", "1 1 2", "line 5: the successors of job 2 make a cycle: 2 → 2"),
        ("5 2 1", "5 -2 1", 'line 5: "-2" is not a whole number'),
        ("0 0 0 0\n", "0 0\n", "line 7: the file ends within job 4"),
    ],
    ids=lambda value: value if "line" in value else "",
)
def test_a_patterson_file_with_a_mistake_is_refused_whole(old, new, words):
    with pytest.raises(DriftlineError, match=words):
        events(PATTERSON.replace(old, new), "shed.rcp")


def test_the_public_projects_are_recognised_by_content(public_data):
    for name, jobs in [("j120/j1201_1.sm", 122), ("rg300/RG300_1.rcp", 302)]:
        found = events((public_data / "rcpsp" / name).read_bytes())
        assert [each["type"] for each in found] == [
            *["role.set"] * 4,
            *["task.set"] * jobs,
            "reschedule",
        ]
