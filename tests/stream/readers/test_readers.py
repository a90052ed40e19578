"""Files as people save them."""

import gzip
import json

import pytest

from stream import DriftlineError
from tests.events import edge, role
from tests.files import events, read, zipped

EVENTS = [role("Küche"), edge("a{", "b\u2028]", 2.5), role("r", meta={"deep": [{"x": 1}]})]
NDJSON = "\n".join(json.dumps(event, ensure_ascii=False) for event in EVENTS) + "\n"


FORMS = {
    "lines": NDJSON,
    "crlf and blank lines": NDJSON.replace("\n", "\r\n \r\n"),
    "cr": NDJSON.replace("\n", "\r"),
    "array": json.dumps(EVENTS),
    "indented array": json.dumps(EVENTS, indent=2),
    "unindented array": json.dumps(EVENTS, indent=0),
    "an item a line": "[\n" + ",\n".join(map(json.dumps, EVENTS)) + "\n]",
    "indented objects": "\n".join(json.dumps(event, indent=2) for event in EVENTS),
    "run together": "".join(map(json.dumps, EVENTS)),
    "gzip": gzip.compress(NDJSON.encode(), mtime=0),
    "zip": zipped(events=NDJSON),
    **{code: NDJSON.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
}


@pytest.mark.parametrize("form", FORMS)
def test_events(form):
    assert events(FORMS[form]) == EVENTS


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (b'{"type": "role.set",', "it ends too soon"),
        (b'{"type": "role.se', "unterminated string"),
        (b'[{"type": "reschedule"}', "it ends too soon"),
        (b"{'type': 1}", "at column 2"),
        (b"[INFO] done", "not valid JSON"),
        (b'{"role": "K\xfcche"}', "byte 0xfc"),
        (b'{"role": "\\ud800"}', "not valid JSON"),
        (b"[" * 50_000, "nested too deeply"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_line_costs_only_itself(line, words):
    line += b"1" * line.endswith(b"[")
    found = read(NDJSON.encode() + line + b"\n" + NDJSON.encode(), "plan.ndjson")
    assert [each.event for each in found if not each.problem] == EVENTS * 2
    assert found[3].source == "plan.ndjson line 4"
    assert words in str(found[3].problem)


def test_an_array_gives_each_event_its_line_or_is_refused_whole():
    text = json.dumps([role("a"), role("b")], indent=2)
    assert [each.source for each in read(text)] == ["input line 2", "input line 6"]
    [found] = read(text.replace('"b"', "b"))
    assert found.source == "input line 8"
    assert "nothing in lines 1 to 10 was read" in str(found.problem)


def test_a_code_page_can_be_named():
    assert events('{"role": "Küche"}'.encode("cp1252"), encoding="cp1252") == [{"role": "Küche"}]


@pytest.mark.parametrize(
    "text",
    [
        "a b 1.5\nb c 2\n",
        "# a comment\n% another\na\tb\t1.5\n\nb\tc\t2\n",
        "a,b,1.5,1289241911.7\nb,c,2,1289241941.5\n",
        "a b 1,5\nb c 2\n",
        '"u";"v";"weight"\n"a";"b";"1,5"\n;;\n"b";"c";"2"\n',
        "Who knows whom,,,\nTime,Weight,Target,Source\n9,1.5,b,a\n9,2,c,b\n",
        "person,partner,affinity\na,b,1.5\nb,c,2\n",
        "a b {'weight': 1.5}\nb c {'weight': 2}\n",
    ],
)
def test_edges(text):
    assert events(text) == [edge("a", "b", 1.5), edge("b", "c", 2)]


@pytest.mark.parametrize("text", ["1 2\n3 4\n", "src dst time\n1 2 1082040961\n3 4 1082155839\n"])
def test_edges_without_weights(text):
    assert events(text) == [{"type": "edge.set", "u": u, "v": v} for u, v in ("12", "34")]


@pytest.mark.parametrize(
    ("line", "words"),
    [("c", "two vertices"), ("c;d;heavy", "not a number"), ("c;d;1,234", "two ways")],
)
def test_a_bad_edge_costs_only_itself(line, words):
    first, bad, last = read(f"a;b;1\n{line}\ne;f;1\n")
    assert (first.event, last.event, bad.source) == (edge("a", "b"), edge("e", "f"), "input line 2")
    assert words in str(bad.problem)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 2 1082040961\n3 4 1082155839\n", "taken as times"),
        ("from,to,km\na,b,3\n", 'column "km" is taken as the weight'),
        ("6.0,2,4\n6,5,2\n", '"6.0" is not the same vertex'),
        ("alice,bob\nbob,1\ncarol,2\n", "line 1 is taken as a header"),
        ("u v\nv w\n", "line 1 is taken as a header"),
        (" \x1a\n", "holds no events"),
        ("u,v,weight\n", "holds no events"),
    ],
)
def test_an_assumption_is_told(caplog, text, words):
    events(text)
    assert words in caplog.text


def test_vertices_may_be_named_like_columns():
    assert [each["u"] for each in events("a b\nb c\nu v\nc d\n")] == ["a", "b", "u", "c"]


def test_job_shop():
    *roles, first, second, _, last, closing = events("# two jobs\n2 2\n0 3 1 2\n1 4 0 0\n")
    assert roles == [role("m0"), role("m1")]
    assert (first["task"], first["role"], first["work"], first["after"]) == ("j1-o1", "m0", 3, [])
    assert (second["after"], second["preemptive"]) == (["j1-o1"], False)
    assert (last["task"], last["work"], closing) == ("j2-o2", 0, {"type": "reschedule"})


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("2 2 1.5\n2  2 1 3 2 4  1 2 5\n1  1 1 6\n", "input"),
        ("2\t2\n2 2 1 3 2 4 1 2 5\n1 1 1 6\n", "shop.txt"),
        ("2 2 1,5\n2  2 1 3 2 4\n   1 2 5\n1  1 1 6\n", "shop.fjs"),
    ],
)
def test_flexible_job_shop(text, name):
    *roles, first, second, last, _ = (each.event for each in read(text, name))
    assert roles == [role("m1"), role("m2")]
    assert first["options"] == [{"role": "m1", "work": 3}, {"role": "m2", "work": 4}]
    assert (second["after"], second["preemptive"], last["task"]) == (["j1-o1"], False, "j2-o1")


@pytest.mark.parametrize(
    ("content", "name", "words"),
    [
        ("2 2\n0 3 1 2\n", "a.txt", "a.txt line 1: it announces 2 jobs, but 1 follow"),
        ("2 2\n0 3 1 2\n1 4 0\n", "a.txt", "line 3: a job is pairs"),
        ("2 2\n1 3 2 2\n1 4 2 1\n", "a.txt", "line 2: there is no machine 2"),
        ("2 2\n0 3 1 2\n1 4 0 x\n", "a.txt", 'line 3: "x" is not a whole number'),
        ("Dear reader, this is prose.\nIt goes on and on.\n", "notes", "cannot tell the format"),
        ("v,weight\nb,1.5\nc,2\n", "half.csv", "cannot tell the format"),
        (b"a b\n\x89PNG\0\0\0", "picture", "line 2 holds a zero byte"),
        ("two jobs\n1 1 1 5\n", "a.fjs", "line 1: expected the numbers of jobs"),
        ("2 2\n1 1 1 5\n", "a.fjs", "line 1: it announces 2 jobs, but 1 follow"),
        ("2 2\n2 1 1 5 2 1 3\n1 1 1 5\n", "a.fjs", "line 2: operation 2 of this job is missing"),
        ("2 2\n1 1 1 5\n1 1 1 5 7\n", "a.fjs", "line 3: 1 more numbers follow"),
        ("2 2\n1 1 1 5\n1 1 3 5\n", "a.fjs", "line 3: there is no machine 3"),
        ("a,b\n", "plan.xlsx", "cannot be read as a workbook"),
        ("%%MatrixMarket matrix\n3 3 1\n2 1 .5\n", "stdin", "line 1: it begins with"),
        (gzip.compress(NDJSON.encode(), mtime=0)[:-12], "cut.gz", "damaged"),
        (zipped(one="", two=""), "both.zip", "holds 2 files"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_file_that_cannot_be_read(content, name, words):
    with pytest.raises(DriftlineError, match=words):
        read(content, name)
