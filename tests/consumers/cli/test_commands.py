"""The commands that need no service."""

import json
import re
import subprocess

import jsonschema
import pytest

from stream import LiveCopy
from tests.choosing import ChoosingEdits
from tests.events import CLOCK, SMALL_JOB_WAITS, edge, on, request, role, route, settings, task
from tests.oracles.job_shop import check_job_shop
from tests.servers.processes import DRIFTLINE, ROOT, driftline

HOUSE = ROOT / "examples/house.ndjson"


def ndjson(*events):
    return "".join(json.dumps(event) + "\n" for event in events)


def test_replay_prints_a_summary_that_cannot_steer_the_terminal():
    events = ndjson(CLOCK, role("r"), task("\x1b[2Jdig", "r", "90m"), edge("a", "b", 2.5))
    text = driftline("replay", "-", input=events).stdout
    assert "makespan 1h 30m" in text
    assert "\\x1b[2Jdig  r     2027-01-04T00:00:00Z  2027-01-04T01:30:00Z" in text
    assert "1 pair, weight 2.5" in text


def test_replay_and_explain_advise_the_objective_lateness():
    events, switch = ndjson(CLOCK, *SMALL_JOB_WAITS), settings(objective="lateness")
    summary = driftline("replay", "-", input=events).stdout
    assert "Deadlines at risk: small\nWeighted lateness: 18h (64800 s)\n" in summary
    for text in (summary, driftline("explain", "-", "--item", "small", input=events).stdout):
        assert "Under the objective lateness, small would be on time" in text
        assert f"To switch, add the event {json.dumps(switch)}" in text
    assert "lateness" not in driftline("replay", "-", input=events + ndjson(switch)).stdout


@pytest.mark.parametrize(
    ("objective", "words"),
    [
        ("makespan", r"makespan from 7m 54s to 6m \d+s$"),
        ("lateness", r"weighted lateness stays at 0s; makespan from \d+m.* to 6m \d+s$"),
        ("total_completion", r"total completion (stays at|from) \d+m"),
    ],
)
def test_replay_reports_the_gain_of_a_search_in_the_terms_of_the_objective(objective, words):
    files, chosen = [ROOT / "examples/shop.txt", "-"], ndjson(settings(objective=objective))
    text = driftline("replay", *files, "--improve", 1, input=chosen).stdout
    assert re.search(f"^Search: {words}", text, re.M), text


def test_options_requests_and_routes_are_shown_and_explained():
    events = ndjson(
        *(CLOCK, role("a"), role("b"), task("t", work="2h", options=on("ab"))),
        *(route("R", "aa", work="1h"), request("tour", 3, "1h", {"role": "b"})),
    )
    text = driftline("replay", "-", input=events).stdout
    assert "Assignment: largest load 2h, which is the best (by exact)" in text
    assert "Routes: 1, whose ends add up to 2h, which is the best" in text
    assert "Requests: 1 admitted and 0 declined, value 3" in text
    assert (
        "b       2h    0s          chosen"
        in driftline("explain", "-", "--item", "t", input=events).stdout
    )
    assert (
        "tour is admitted on b" in driftline("explain", "-", "--item", "tour", input=events).stdout
    )


def test_replay_goes_on_after_a_rejection_and_says_where():
    events = ndjson(task("a", work=60), task("b", "nobody")) + "{oops\n"
    done = driftline("replay", "-", "--json", "--now", "2027-01-04", input=events, status=1)
    result = json.loads(done.stdout)
    assert result["schedule"]["slots"][0]["end"] == "2027-01-04T00:01:00Z"
    assert [(each["source"], each["code"]) for each in result["rejected"]] == [
        ("stdin line 2", "unknown_role"),
        ("stdin line 3", "invalid"),
    ]
    assert 'stdin line 2: there is no role "nobody"' in done.stderr


def test_replay_keeps_workspaces_apart():
    events = ndjson(edge("a", "b", 1), edge("a", "b", 2) | {"workspace": "x"}, edge("c", "d", 4))
    results = map(json.loads, driftline("replay", "-", "--json", input=events).stdout.splitlines())
    assert {r["workspace"]: r["matching"]["weight"] for r in results} == {"default": 5, "x": 2}


def test_updates_fold_to_the_snapshot_and_all_follow_their_schemas():
    edits = ChoosingEdits(53)
    events = edits.opening() + [event for _ in range(60) for event in edits.batch()]
    command, given = ["replay", "-", "--batch", 4], {"input": ndjson(*events), "status": 1}
    updates = [json.loads(x) for x in driftline(*command, "--updates", **given).stdout.splitlines()]
    snapshot = json.loads(driftline(*command, "--json", **given).stdout)
    del snapshot["rejected"]

    copy = LiveCopy()
    assert all(map(copy.fold, updates))
    assert copy.snapshot() == snapshot
    for subject, instances in {
        "events": events,
        "updates": updates,
        "snapshot": [snapshot],
    }.items():
        schema = json.loads(driftline("schema", subject).stdout)
        jsonschema.Draft202012Validator.check_schema(schema)
        validator = jsonschema.Draft202012Validator(schema)
        assert all(map(validator.is_valid, instances))
        assert not validator.is_valid({"type": "task.set"})


def test_converted_events_give_the_same_plan(public_data):
    shop = public_data / "jobshop/ft10.txt"
    events, flags = driftline("convert", shop).stdout, ["--json", "--now", 0]
    direct = driftline("replay", shop, *flags).stdout
    assert driftline("replay", "-", *flags, input=events).stdout == direct
    assert check_job_shop(shop, json.loads(direct)) >= 930


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["replay", HOUSE, "missing.ndjson"], "cannot read missing.ndjson: No such file"),
        (["replay", HOUSE, "--format", "gantt"], "the formats are events, jobshop"),
        (["replay", HOUSE, "--now", "noon"], "is not a time"),
        (["replay", HOUSE, "--json", "--updates"], "exclude each other"),
        (["replay", HOUSE, "--workspace", "a/b"], "not a valid name"),
        (["convert", HOUSE, "--encoding", "runes"], "not a known text encoding"),
        (["publish", HOUSE, "--kafka", "127.0.0.1:abc"], "written like a:9092"),
        (["convert", ROOT], "Is a directory"),
    ],
)
def test_a_command_that_cannot_run_says_why(arguments, words):
    done = driftline(*arguments, status=2)
    assert words in done.stderr
    assert (done.stdout, "Traceback" in done.stderr) == ("", False)


@pytest.mark.parametrize("lines", [1, 20_000])
def test_a_reader_that_stops_early_is_no_error(tmp_path, lines):
    (tmp_path / "many.txt").write_text("a b\n" * lines)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([DRIFTLINE, "convert", tmp_path / "many.txt"], **pipes) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_replay_improves_a_job_shop(public_data):
    path = public_data / "jobshop/ft06.txt"
    done = driftline("replay", path, "--improve", "60", "--json")
    assert check_job_shop(path, json.loads(done.stdout)) == 55


def test_explain_names_items_and_roles_whose_ids_are_numbers():
    events = ndjson(CLOCK, role("2", name="Crew"), task("1", "2", "1h", name="Pour"))
    assert "1 Pour  2 Crew" in driftline("explain", "-", input=events).stdout


def test_a_table_keeps_the_capacity_that_an_earlier_file_gave(tmp_path):
    (table := tmp_path / "plan.csv").write_text("ID,Duration,Resource Names\nt,1h,crew[200%]\n")
    events = ndjson(CLOCK, role("crew", capacity=5))
    assert "crew (5)" in driftline("replay", "-", str(table), input=events).stdout
