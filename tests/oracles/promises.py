"""Checks a snapshot against the first four promises."""

import math
from datetime import datetime
from itertools import pairwise

import networkx as nx


def seconds(text):
    return int(datetime.fromisoformat(text).timestamp())


def intervals_of(snapshot):
    return {
        slot["task"]: [
            [seconds(start), seconds(end)]
            for start, end in slot.get("segments", [[slot["start"], slot["end"]]])
        ]
        for slot in snapshot["schedule"]["slots"]
    }


def check_schedule(facts, snapshot):
    jobs, groups = facts.jobs()
    placed = intervals_of(snapshot)
    unscheduled = {entry["task"]: entry["reason"] for entry in snapshot["schedule"]["unscheduled"]}
    assert sorted([*placed, *unscheduled]) == sorted(jobs)
    for slot in snapshot["schedule"]["slots"]:
        assert slot["role"] == jobs[slot["task"]]["role"]
    check_valid(jobs, placed, facts.now - facts.settings.get("stale_threshold", 3600))
    for name, job in jobs.items():
        if job["after"] & unscheduled.keys():
            assert unscheduled.get(name) == "waits_for_unscheduled"
        else:
            assert unscheduled.get(name, "role_ends") == "role_ends"
            check_tight_and_ordered(name, jobs, placed, facts.now)
    for entry in snapshot["schedule"]["deliverables"]:
        tasks = groups.pop(entry["deliverable"])
        assert entry["blocked"] == bool(tasks & unscheduled.keys())
        end = None if entry["blocked"] else max((placed[t][-1][1] for t in tasks), default=None)
        assert (entry["end"] and seconds(entry["end"])) == end
    assert not groups
    stale = sum(max(min(b, facts.now) - a, 0) for spans in placed.values() for a, b in spans)
    assert snapshot["schedule"]["drift"]["stale_seconds"] == stale


def check_valid(jobs, placed, not_before):
    for name, spans in placed.items():
        job = jobs[name]
        assert sum(end - start for start, end in spans) == job["duration"], name
        assert all(first[1] < second[0] for first, second in pairwise(spans)), name
        assert job["preemptive"] or len(spans) == 1, name
        assert spans[0][0] >= max(job["release"], not_before), name
        assert spans[-1][1] <= job["closes"], name
        assert all(placed[before][-1][1] <= spans[0][0] for before in job["after"]), name
    check_one_thing_at_a_time({name: jobs[name]["role"] for name in placed}, placed)


def check_one_thing_at_a_time(roles, placed):
    busy = sorted((roles[n], a, b) for n in placed if roles[n] for a, b in placed[n] if a < b)
    for first, second in pairwise(busy):
        assert first[0] != second[0] or first[2] <= second[1], (first, second)


def check_tight_and_ordered(name, jobs, placed, now):
    """The task could not end sooner, even if all less urgent work made way for it.

    Less urgent work need not, if it began before the task was ready and cannot be interrupted.
    """
    job = jobs[name]
    ready = max([now, job["release"], *(placed[before][-1][1] for before in job["after"])])

    def may_hold_up(other):
        return urgency(jobs[other]) >= urgency(job) or (
            not jobs[other]["preemptive"] and placed[other][0][0] < ready
        )

    obstacles = sorted(
        (start, end)
        for other, spans in placed.items()
        if other != name
        and job["role"]
        and jobs[other]["role"] == job["role"]
        and may_hold_up(other)
        for start, end in spans
        if start < end
    )
    left = job["duration"]
    if name in placed and job["preemptive"]:
        left -= sum(max(min(end, now) - start, 0) for start, end in placed[name])
    moment = ready
    for start, end in obstacles:
        if end > moment and start < moment + left and left:
            left -= max(start - moment, 0) if job["preemptive"] else 0
            moment = end
    if name in placed:
        assert placed[name][-1][1] <= moment + left, name
    else:
        assert moment + left > job["closes"], name


def urgency(job):
    return job["priority"], -job["deadline"]


def check_matching(edges, matching, exact=True):
    held = {}
    for u, v, weight in matching["pairs"]:
        assert edges[u, v] == weight
        assert u not in held
        assert v not in held
        held[u] = held[v] = weight
    assert matching["weight"] == math.fsum(weight for _, _, weight in matching["pairs"])
    for (u, v), weight in edges.items():
        assert weight <= held.get(u, 0) + held.get(v, 0), (u, v)
    if exact:
        graph = nx.Graph((u, v, {"weight": weight}) for (u, v), weight in edges.items())
        optimum = sum(graph.edges[pair]["weight"] for pair in nx.max_weight_matching(graph))
        assert optimum / 2 <= matching["weight"] <= optimum <= matching["upper_bound"]


def greedy_matching(edges):
    """Algorithm 3.1, with ties broken by the effective weight triplet."""
    taken, pairs = set(), []
    for u, v in sorted(edges, key=lambda pair: (edges[pair], pair[1], pair[0]), reverse=True):
        if not taken & {u, v}:
            taken |= {u, v}
            pairs.append([u, v, edges[u, v]])
    return sorted(pairs)
