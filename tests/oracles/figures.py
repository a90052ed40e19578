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
            duration = _load(plain, item, item.get("remaining", 0))
            loads[item["role"]] += duration
            if "options" in item and "reported" not in item:
                modes[name.split("@")[0]] = [
                    _loads(plain, item, *option, item["own_demands"] | own)
                    for option, own in zip(item["options"], item["option_demands"], strict=True)
                ]
            else:
                fixed[item["role"]] += duration
    assert found["lower_bound_seconds"] <= found["max_load_seconds"] == max([0, *loads.values()])
    is_constrained = any(
        "bag" in i or {"options", "reported"} <= i.keys() for i in facts.items.values()
    )
    is_constrained |= any("end" in role or "calendar" in role for role in facts.roles.values())
    is_constrained |= any(  # the choice leaves out an option that needs more than a role has
        units > facts.capacity(role)
        for item in plain.items.values()
        for (roles, _), own in zip(
            item.get("options", ()), item.get("option_demands", ()), strict=False
        )
        for own_role in roles
        for role, units in facts.held(item["own_demands"] | own | {"role": own_role}).items()
    )
    if (
        not (is_constrained or "calendar" in facts.settings)
        and math.prod(map(len, modes.values())) < 300
    ):
        best = min(max([0, *sum(each, fixed).values()]) for each in product(*modes.values()))
        assert found["lower_bound_seconds"] <= best
        assert not found["guarantee"] or found["max_load_seconds"] <= found["guarantee"] * best


def _load(facts, item, work):
    """Return a task's duration, times the fraction of its own role that it takes."""
    duration, capacity = facts.duration(item, work), facts.capacity(item["role"])
    return min(math.ceil(duration * facts.held(item)[item["role"]] / max(capacity, 1)), duration)


def _loads(facts, item, roles, work, demands):
    work = item.get("work", 0) if work is None else work
    return Counter({role: _load(facts, demands | {"role": role}, work) for role in roles})


def check_routes(facts, snapshot):
    ends = {slot["task"]: -math.inf for slot in snapshot["schedule"]["slots"]}
    for slot in snapshot["schedule"]["slots"]:
        ends[slot["task"]] = max(ends[slot["task"]], seconds(slot["end"]), facts.now)
    for each in snapshot["schedule"]["unscheduled"]:
        end = seconds(each["possible_end"]) if "possible_end" in each else math.inf
        ends[each["task"]] = max(ends.get(each["task"], facts.now), end)
    last = [
        max((ends[n] for n in facts.steps(r) if n in ends), default=math.inf) for r in facts.routes
    ]
    spans, found = [end - facts.now for end in last if end < math.inf], snapshot["routes"]
    assert (found["count"], found["total_seconds"]) == (len(spans), sum(spans))
    assert found["lower_bound_seconds"] <= found["total_seconds"]


def check_requests(facts, plain, snapshot):
    """Check that each admitted request fits a window and free time, and no declined one does."""
    found, placed = snapshot["requests"], intervals_of(snapshot)
    assert sorted(found["declined"] + [e["request"] for e in found["admitted"]]) == sorted(
        facts.requests
    )
    assert math.fsum(each["value"] for each in found["admitted"]) == found["value"]
    assert found["value"] <= found["upper_bound"]
    busy = {role: _union(each[:2] for each in facts.absent_units(role)) for role in facts.roles}
    for name, spans in placed.items():
        for role in plain.held(plain.items[name]):
            busy[role] = _union([*busy[role], *spans])
    for each in found["admitted"]:
        start, end = seconds(each["start"]), seconds(each["end"])
        if end > facts.now:
            assert any(
                (window["role"], value) == (each["role"], each["value"])
                and window.get("earliest", 0) <= start < end <= window.get("latest", math.inf)
                and (start < facts.now or earliest <= start < end <= latest)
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


def _union(spans):
    found = []
    for start, end in sorted(list(span) for span in spans if span[0] < span[1]):
        if found and start < found[-1][1]:
            found[-1][1] = max(found[-1][1], end)
        else:
            found.append([start, end])
    return found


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
