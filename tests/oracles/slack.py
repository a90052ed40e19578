"""Tells whether a plan can absorb a later end, by pushing all else along until nothing moves."""

import math
from itertools import pairwise

from tests.oracles.network import Network, Times


def holds_with(facts, planned, slipped, later_end, goes_before):
    """Tell whether the task `slipped` can end at `later_end` without harm.

    Each role keeps the order of its segments. It is harm if the plan ends later, an appointment
    moves, or an item is pushed past its deadline or further past it. It is harm too if a task that
    may not be interrupted runs into the next one on its role, and that one `goes_before` it.
    """
    jobs, before = Network(facts).jobs(), Times(facts, planned)
    last_end = max(spans[-1][1] for spans in planned.values())
    order = sorted((span, name, n) for name in planned for n, span in enumerate(planned[name]))
    placed = {name: [list(span) for span in spans] for name, spans in planned.items()}
    while True:
        times, free, moved = Times(facts, placed), {}, {name: [] for name in placed}
        for span, name, number in order:
            job, minutes, (start, end) = jobs[name], jobs[name]["minutes"], placed[name][number]
            length = minutes.between(*span)
            start = max(start, times.ready(name))
            if length:
                start = minutes.latest(max(start, free.get(job["role"], start)), 0)
            end = max(end, minutes.earliest(start, length) if length else start)
            if number == len(placed[name]) - 1:
                end = max(end, times.bounds(name)[1], later_end if name == slipped else end)
            if length and job["role"]:
                free[job["role"]] = end
            moved[name].append([start, end] if length else [end, end])
        if max(spans[-1][1] for spans in moved.values()) > last_end:
            return False
        if moved == placed:
            break
        placed = moved
    on_roles = sorted(
        (jobs[name]["role"], span, name)
        for span, name, _ in order
        if jobs[name]["role"] and jobs[name]["duration"]
    )
    for (role, _, name), (next_role, (start, _), other) in pairwise(on_roles):
        is_firm = not jobs[name]["preemptive"] and role == next_role
        if is_firm and goes_before(other, name) and placed[name][-1][1] > start:
            return False
    return all(
        times.end(name) <= max(before.end(name), _limit(facts, item, last_end))
        for name, item in facts.items.items()
    )


def _limit(facts, item, last_end):
    return (
        -math.inf if facts.is_appointment(item) else min(item.get("deadline", math.inf), last_end)
    )
