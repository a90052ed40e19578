"""Checks a snapshot's `assignment`, `requests` and `routes`, given plain facts and slots."""

import math
from collections import Counter
from itertools import pairwise, product

from tests.oracles.promises import intervals_of, seconds


def check_assignment(facts, plain, snapshot):
    """Check the loads, and where there are few choices, the bound and the guarantee too."""
    found = snapshot["assignment"]
    if not any("options" in item for item in facts.items.values()):
        assert list(found.values()) == [None, None, 0, 0]
        return
    loads, fixed, modes = Counter(), Counter(), {}
    for name, item in plain.items.items():
        if item.get("role") and not item.get("done"):
            duration = plain.duration(item, item.get("remaining", 0))
            loads[item["role"]] += duration
            if "options" in item and "reported" not in item:
                modes[name.split("@")[0]] = [_loads(plain, item, *each) for each in item["options"]]
            else:
                fixed[item["role"]] += duration
    assert found["lower_bound_seconds"] <= found["max_load_seconds"] == max([0, *loads.values()])
    is_constrained = any(
        "bag" in i or {"options", "reported"} <= i.keys() for i in facts.items.values()
    )
    is_constrained |= any("end" in role or "calendar" in role for role in facts.roles.values())
    if (
        not (is_constrained or "calendar" in facts.settings)
        and math.prod(map(len, modes.values())) < 300
    ):
        best = min(max([0, *sum(each, fixed).values()]) for each in product(*modes.values()))
        assert found["lower_bound_seconds"] <= best
        assert not found["guarantee"] or found["max_load_seconds"] <= found["guarantee"] * best


def _loads(facts, item, roles, work):
    work = item.get("work", 0) if work is None else work
    return Counter({role: facts.duration({"role": role}, work) for role in roles})


def check_routes(facts, snapshot):
    ends = {slot["task"]: -math.inf for slot in snapshot["schedule"]["slots"]}
    for slot in snapshot["schedule"]["slots"]:
        ends[slot["task"]] = max(ends[slot["task"]], seconds(slot["end"]), facts.now)
    ends |= {each["task"]: math.inf for each in snapshot["schedule"]["unscheduled"]}
    last = [
        max((ends[n] for n in facts.steps(r) if n in ends), default=math.inf) for r in facts.routes
    ]
    spans, found = [end - facts.now for end in last if end < math.inf], snapshot["routes"]
    assert (found["count"], found["total_seconds"]) == (len(spans), sum(spans))
    assert found["lower_bound_seconds"] <= found["total_seconds"]


def check_requests(facts, snapshot):
    """Check that each admitted request fits a window and free time, and no declined one does."""
    found, placed = snapshot["requests"], intervals_of(snapshot)
    assert sorted(found["declined"] + [e["request"] for e in found["admitted"]]) == sorted(
        facts.requests
    )
    assert math.fsum(each["value"] for each in found["admitted"]) == found["value"]
    assert found["value"] <= found["upper_bound"]
    busy = {role: [] for role in facts.roles}
    for entry in snapshot["schedule"]["slots"] + snapshot["schedule"]["unscheduled"]:
        busy.get(entry["role"], []).extend(s for s in placed.get(entry["task"], ()) if s[0] < s[1])
    for each in found["admitted"]:
        start, end = seconds(each["start"]), seconds(each["end"])
        if end > facts.now:
            assert any(
                (window["role"], value) == (each["role"], each["value"])
                and earliest <= start < end <= latest
                and (start < facts.now or facts.minutes(window).between(start, end) == duration)
                for window, earliest, latest, duration, value in _windows(facts, each["request"])
            ), each
            busy[each["role"]].append([start, end])
    for spans in busy.values():
        spans.sort()
        assert all(first[1] <= second[0] for first, second in pairwise(spans))
    for name in found["declined"]:
        for window, earliest, latest, duration, value in _windows(facts, name):
            edges = [[0, facts.now], *busy[window["role"]], [min(latest, facts.now + 9**6)] * 2]
            for (_, start), (end, _) in pairwise(edges):
                start, end = max(start, earliest, facts.now), min(end, latest)
                assert (
                    not value
                    or start >= end
                    or facts.minutes(window).between(start, end) < duration
                ), name


def _windows(facts, name):
    request = facts.requests[name]
    for window in request["windows"]:
        role = facts.roles[window["role"]]
        yield (
            window,
            max(window.get("earliest", 0), role.get("start", 0)),
            min(window.get("latest", math.inf), role.get("end", math.inf)),
            facts.duration(window, window.get("work", request.get("work"))),
            window.get("value", request.get("value", 1)),
        )
