"""Checks a snapshot against the first four promises."""

import math
from datetime import datetime
from itertools import pairwise

import networkx as nx

from tests.oracles.minutes import BEYOND
from tests.oracles.network import Network, Times


def seconds(text):
    return int(datetime.fromisoformat(text).timestamp())


def intervals_of(snapshot):
    """Return each task's segments, or for a displaced appointment, the time that is held for it."""
    held = {
        entry["task"]: [[seconds(entry["possible_start"]), seconds(entry["possible_end"])]]
        for entry in snapshot["schedule"]["unscheduled"]
        if "possible_start" in entry
    }
    return held | {
        slot["task"]: [
            [seconds(start), seconds(end)]
            for start, end in slot.get("segments", [[slot["start"], slot["end"]]])
        ]
        for slot in snapshot["schedule"]["slots"]
    }


def times_in(facts, snapshot):
    unscheduled = snapshot["schedule"]["unscheduled"]
    displaced = {
        entry["task"] for entry in unscheduled if entry["reason"].startswith("fixed_start")
    }
    return Times(facts, intervals_of(snapshot), displaced)


def taken_to_have_happened(facts, snapshot):
    """Return the ends of the milestones and appointments that are well past, without a report."""
    facts = facts.settled() if hasattr(facts, "settled") else facts
    times, limit = (
        times_in(facts, snapshot),
        facts.now - facts.settings.get("stale_threshold", 3600),
    )
    return {
        name: spans[-1][1]
        for name, spans in times.placed.items()
        if spans[-1][1] < limit and facts.items[name]["born"] < facts.now
        if times.is_certain(name) and not times.has_begun(name)
    }


def check_schedule(facts, snapshot):
    jobs, times = Network(facts).jobs(), times_in(facts, snapshot)
    placed, slots = times.placed, snapshot["schedule"]["slots"]
    unscheduled = {entry["task"]: entry for entry in snapshot["schedule"]["unscheduled"]}
    assert sorted([*{slot["task"] for slot in slots}, *unscheduled]) == sorted(jobs)
    for name in jobs.keys() - unscheduled.keys():
        check_a_slot_for_each_role(jobs[name], [slot for slot in slots if slot["task"] == name])
    assert placed.keys() & unscheduled.keys() <= times.displaced
    for slot in slots:
        assert slot.get("provisional", False) == times.is_provisional(slot["task"]), slot
        assert slot.get("overrun", False) == facts.is_overrun(facts.items[slot["task"]]), slot
    last_end = max([facts.now, *(spans[-1][1] for spans in placed.values())])
    assert snapshot["schedule"]["makespan_seconds"] == last_end - facts.now
    assert snapshot["schedule"]["incomplete"] == (placed.keys() != jobs.keys())
    check_valid(jobs, times, facts.now - facts.settings.get("stale_threshold", 3600))
    for name, job in jobs.items():
        if times.ready(name) == math.inf:
            assert unscheduled[name]["reason"] == "waits_for_unscheduled"
        elif name in placed and (reached := times.reached_at(name)) is not None:
            assert placed[name] == [[reached, reached]], name
        elif job["duration"] and min(job["limits"].values(), default=0) < 0:
            entry = unscheduled[name]
            assert entry["reason"] == "capacity"
            assert job["limits"][entry.get("resource", job["role"])] < 0
        elif job["fixed_start"] is None:
            check_tight_and_ordered(name, jobs, times, facts)
            assert name in placed or unscheduled[name]["reason"] == why_not(job, times.ready(name))
        elif name in unscheduled:
            check_refused_for_a_cause(unscheduled[name], unscheduled, jobs, times, facts)
            if name in times.displaced:
                check_tight_and_ordered(name, jobs, times, facts)
    groups = sorted(n for n, item in facts.items.items() if item["kind"] == "deliverable")
    assert [entry["deliverable"] for entry in snapshot["schedule"]["deliverables"]] == groups
    for entry in snapshot["schedule"]["deliverables"]:
        name = entry["deliverable"]
        end = times.end(name) if times.is_open(name) else -math.inf
        assert entry.get("provisional", False) == (end < math.inf and times.is_provisional(name))
        assert entry["blocked"] == (end == math.inf)
        assert (entry["end"] and seconds(entry["end"])) == (end if math.isfinite(end) else None)
    assert snapshot["deadlines"]["at_risk"] == times.late_items()
    assert snapshot["deadlines"]["weighted_late_seconds"] == times.weighted_late_seconds()
    stale = sum(
        jobs[name]["minutes"].between(start, min(end, facts.now))
        for name, spans in placed.items()
        for start, end in spans
        if not is_kept(name, jobs, times)
    )
    assert snapshot["schedule"]["drift"]["stale_seconds"] == stale


def check_a_slot_for_each_role(job, slots):
    held = [(slot["role"], round(100 * slot.get("units", 1))) for slot in slots]
    assert held == (sorted(job["held"].items()) or [(None, 100)])
    assert all(slot.get("units") != 1 for slot in slots)
    rest = [{k: v for k, v in slot.items() if k not in ("role", "units")} for slot in slots]
    assert rest == rest[:1] * len(slots)


def pauses(job, start, end):
    """Tell whether some of a task's roles are open between two times while others are not."""
    in_common = job["minutes"].between(start, end)
    return any(each.between(start, end) > in_common for each in job["own_minutes"])


def is_kept(name, jobs, times):
    return jobs[name]["fixed_start"] is not None and name not in times.displaced


def check_valid(jobs, times, not_before):
    for name, spans in times.placed.items():
        job, minutes = jobs[name], jobs[name]["minutes"]
        start, end = times.bounds(name)
        assert sum(minutes.between(*span) for span in spans) == job["duration"], name
        for (_, stops), (goes_on, _) in pairwise(spans):
            assert minutes.between(stops, goes_on) or pauses(job, stops, goes_on), name
        for first, last in spans if job["preemptive"] and job["duration"] else ():
            work_ends = minutes.earliest(first, minutes.between(first, last))
            assert not pauses(job, first, work_ends), f"{name} keeps a role idle"
        is_shared = (
            len(job["held"]) > 1 or any(job["absent"].values()) or any(job["limits"].values())
        )
        assert job["preemptive"] or len(spans) == 1 or (job["begun"] and is_shared), name
        assert spans[0][0] >= max(job["release"], start), name
        stays = is_kept(name, jobs, times) or times.is_certain(name)
        assert stays or spans[0][0] >= not_before, name
        assert end <= spans[-1][1] <= job["closes"], name
        assert job["fixed_start"] is None or spans[0][0] >= job["fixed_start"], name
        assert not is_kept(name, jobs, times) or spans[0][0] == job["fixed_start"], name
        for first, last in spans if job["duration"] else ():
            assert minutes.between(first, first + 1), f"{name} starts outside working hours"
            assert minutes.between(last - 1, last) or last == end, f"{name} ends outside them"
    check_never_over_capacity(jobs, times.placed)


def check_one_thing_at_a_time(roles, placed):
    """Check the capacity of single roles, without the facts and in a way that suits large plans."""
    busy = sorted((roles[n], a, b) for n in placed if roles[n] for a, b in placed[n] if a < b)
    for first, second in pairwise(busy):
        assert first[0] != second[0] or first[2] <= second[1], (first, second)


def check_never_over_capacity(jobs, placed):
    for name, spans in placed.items():
        others = {other: each for other, each in placed.items() if other != name}
        for start, end in full_times(jobs[name], jobs, others):
            assert not any(max(start, a) < min(end, b) for a, b in spans), name


def full_times(job, jobs, placed):
    """Return the times at which some tasks leave a job too few units of one of its roles."""
    found = []
    for role, limit in job["limits"].items():
        uses = [(*span, jobs[n]["held"][role]) for n in placed for span in placed[n]]
        uses = [(start, end, units) for start, end, units in uses if units] + job["absent"][role]
        for start, end in pairwise(sorted({moment for use in uses for moment in use[:2]})):
            if sum(units for first, last, units in uses if first <= start < last) > limit:
                found.append((start, end))
    return sorted(found)


def check_tight_and_ordered(name, jobs, times, facts):
    """Check that a task could not end sooner, even if all less urgent work made way for it.

    Less urgent work need not make way if it starts before the task is ready, cannot be interrupted,
    and has begun or has the same priority. Everything makes way for running work, even
    appointments, except other running work.
    """
    job, placed, minutes, now = jobs[name], times.placed, jobs[name]["minutes"], facts.now
    ready = max(now, times.ready(name), job["fixed_start"] or now)
    reported = facts.items[name].get("reported", now)
    runs = times.may_run(name, job, reported) and not times.may_delay_itself(name)

    def may_yield_to(other):
        """Under `lateness`, only priorities order work, and a task that is on time may yield."""
        if facts.settings.get("objective") != "lateness":
            return False
        on_time = name in placed and placed[name][-1][1] <= job["deadline"] < math.inf
        return jobs[other]["priority"] >= job["unyielding_priority" if on_time else "priority"]

    def may_hold_up(other):
        if times.may_run(other, jobs[other], now):
            return True
        if may_yield_to(other):
            return not runs
        is_firm = jobs[other]["begun"] or jobs[other]["priority"] == job["priority"]
        return not runs and (
            urgency(jobs[other]) >= urgency(job)
            or is_kept(other, jobs, times)
            or (placed[other][0][0] < ready and not jobs[other]["preemptive"] and is_firm)
        )

    def held_for(other):
        """Running work with needs keeps its roles while it waits for all of them to be open."""
        (start, end), *later = placed[other]
        keeps_them = times.may_run(other, jobs[other], now) and len(jobs[other]["held"]) > 1
        resumes_at_once = not jobs[other]["minutes"].between(now, start)
        return [(min(now, start) if keeps_them and resumes_at_once else start, end), *later]

    rivals = {other: held_for(other) for other in placed if other != name and may_hold_up(other)}
    obstacles, earliest_end = full_times(job, jobs, rivals), times.bounds(name)[1]
    left, moment = job["duration"], ready
    if name in placed and job["preemptive"]:
        left -= sum(minutes.between(start, min(end, now)) for start, end in placed[name])
    for start, end in obstacles:
        if not left or end <= minutes.latest(moment, 0):
            continue
        if start < minutes.earliest(moment, left):
            left -= minutes.between(moment, start) if job["preemptive"] else 0
            moment = end
        elif start < earliest_end:  # it holds its roles until its links let it end
            moment = end
    soonest = max(minutes.earliest(moment, left) if left else moment, earliest_end)
    if name in placed:
        assert placed[name][-1][1] <= soonest, name
    else:
        assert soonest > min(job["closes"], BEYOND - 1), name


def check_refused_for_a_cause(entry, unscheduled, jobs, times, facts):
    """Check that the reason given for an unscheduled task is true."""
    name, job = entry["task"], jobs[entry["task"]]
    start, minutes = job["fixed_start"], job["minutes"]
    end = minutes.earliest(start, job["duration"]) if job["duration"] else start
    match entry["reason"]:
        case "fixed_start_clash":
            other, span = jobs[entry["cause"]], times.placed[entry["cause"]][-1]
            assert other["held"] & job["held"]
            if other["fixed_start"] is None:
                assert times.may_run(entry["cause"], other, facts.now)
            else:
                assert other["claim"] > job["claim"]
                assert is_kept(entry["cause"], jobs, times)
            stronger = {
                n: [(min(a, facts.now) if jobs[n]["begun"] else a, b) for a, b in spans]
                for n, spans in times.placed.items()
                if times.may_run(n, jobs[n], facts.now)
                or (is_kept(n, jobs, times) and jobs[n]["claim"] > job["claim"])
            }
            until = max(end, times.bounds(name)[1])
            assert any(a < until and start < b for a, b in full_times(job, jobs, stronger))
            assert stronger[entry["cause"]][0][0] < until
            assert start < span[1]
        case "fixed_start_missed":
            assert ("cause" in entry) == (job["own_release"] <= start)
            assert entry.get("cause", name) in facts.items
            lets_another_in = any(  # it would evict an appointment that keeps another out
                span[0] < end and start < span[1]
                for other in unscheduled.values()
                if other["reason"] == "fixed_start_clash"
                if jobs[other["task"]]["held"] & job["held"]
                for span in times.placed[other["cause"]]
            )
            assert times.ready(name) > start or times.may_delay_itself(name) or lets_another_in
        case "fixed_start_passed":  # it had lost its time to other work when that passed
            is_assumed = facts.items[name].get("progress") == "assumed"
            assert start < facts.now - (
                0 if is_assumed else facts.settings.get("stale_threshold", 3600)
            )
        case "fixed_start_closed":
            closed = job["duration"] and not minutes.between(start, start + 1)
            until = max(end, times.bounds(name)[1])
            is_absent = any(a < until and start < b for a, b in full_times(job, jobs, {}))
            assert closed or start < job["opens"] or is_absent
        case reason:
            assert reason == why_not(job, times.ready(name))
            assert max(end, times.bounds(name)[1]) > min(job["closes"], BEYOND - 1)


def why_not(job, ready):
    """Return the reason that a task which does not fit should be given."""
    if (job["duration"] or ready >= BEYOND) and job["minutes"].is_over_by(job["closes"]):
        return "calendar_closed"
    return "role_ends" if job["closes"] < math.inf else "beyond_horizon"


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
        optimum = math.fsum(graph.edges[pair]["weight"] for pair in nx.max_weight_matching(graph))
        assert optimum / 2 <= matching["weight"] <= optimum <= matching["upper_bound"]


def greedy_matching(edges):
    """Return the matching of Algorithm 3.1, with ties broken by the effective weight triplet."""
    taken, pairs = set(), []
    for u, v in sorted(edges, key=lambda pair: (edges[pair], pair[1], pair[0]), reverse=True):
        if not taken & {u, v}:
            taken |= {u, v}
            pairs.append([u, v, edges[u, v]])
    return sorted(pairs)
