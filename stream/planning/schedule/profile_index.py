"""The profiles of all shared roles, for placing many tasks in turn without walking timelines.

Time is only ever taken here, never freed. So once a search has found no room for some demands in a
stretch of time, a later task with the same demands skips that stretch. Without that, the last of n
tasks that are all ready at once would pass the n - 1 others. Tasks that may not be interrupted
share what they have learnt if their durations are within a factor of two.
"""

from typing import NamedTuple

import numpy as np

from stream.graph.heap import entry, new_heap
from stream.jit.casts import widen
from stream.jit.decorators import jit
from stream.planning.model.demands import (
    Usage,
    availability_for,
    calendar_for,
    holdings_for,
    too_small_for,
    usage_of,
)
from stream.planning.model.nodes import Node
from stream.planning.model.rows import PlanArrays
from stream.planning.schedule.cumulative import take
from stream.planning.schedule.profile import Profile, Shape, add_use, fit_into, new_profile, step_at
from stream.planning.schedule.resources import complete
from stream.planning.schedule.timeline import Spans
from stream.planning.worktime.limits import NEVER, PAST
from stream.storage.table import Indices

_KEY, _FULL_FROM, _FULL_UNTIL = range(3)


class Profiles(NamedTuple):
    profiles: list[Profile]  # the first is empty, and stands for every role that has no work yet
    numbers: Indices  # by role: the number of its profile
    skips: Indices  # a hash table of stretches without room; a new entry replaces an old one


@jit
def new_profiles(plan: PlanArrays, tasks: int) -> Profiles:
    skips = np.zeros((2 * tasks + 1, 3), np.int64)
    return Profiles([new_profile()], np.zeros(len(plan.roles), np.int64), skips)


@jit
def find_room(plan: PlanArrays, index: Profiles, node: Node, moment: int, spans: Spans) -> None:
    """Do what `resources.find` does, for a task that all the work placed so far outranks."""
    usage, limits = usage_of(plan, node), new_heap()
    if too_small_for(plan, usage):
        complete(plan, node, NEVER, NEVER, spans)
        return
    for role, units in holdings_for(plan, usage):
        limits.append(entry(index.numbers[role], plan.roles[role].capacity - units))
    calendar, closes = calendar_for(plan, usage), availability_for(plan, usage)[1]
    doublings = 0 if node.interruptible else int(np.log2(node.duration))
    shortest = Shape(calendar, 1 << doublings, False, PAST, closes)
    moment = _skip_ahead(plan, index, limits, _key(usage, doublings), shortest, moment)
    shape = Shape(calendar, node.duration, node.interruptible, node.earliest_end, closes)
    moment, end = fit_into(index.profiles, limits, plan.hours, shape, moment, spans)
    complete(plan, node, moment, end, spans)


@jit
def _key(usage: Usage, doublings: int) -> int:
    return (usage.demands if usage.demands else -usage.role) * 64 + doublings


@jit
def _skip_ahead(
    plan: PlanArrays, index: Profiles, limits: Spans, key: int, shortest: Shape, moment: int
) -> int:
    """Return the first time from a moment on at which the shortest task of a kind has room."""
    skip = index.skips[key * 2_654_435_761 % len(index.skips)]
    known_from, known_until = skip[_FULL_FROM], skip[_FULL_UNTIL]
    if skip[_KEY] != key:
        known_from = known_until = PAST
    since = known_until if known_from <= moment < known_until else moment
    found = fit_into(index.profiles, limits, plan.hours, shortest, since, new_heap())[0]
    if moment <= known_until and known_from <= found:  # the two stretches join
        known_from, known_until = min(known_from, moment), max(known_until, found)
    elif found - moment > known_until - known_from:
        known_from, known_until = moment, found
    skip[_KEY], skip[_FULL_FROM], skip[_FULL_UNTIL] = key, known_from, known_until
    return found


@jit
def add_to_profiles(plan: PlanArrays, index: Profiles, task: int, spans: Spans) -> None:
    """Put a task on the timelines of its roles, where there is room for it, and in the profiles."""
    holdings, sibling = holdings_for(plan, usage_of(plan, plan.nodes[task])), 0
    for role, _ in holdings:
        if not index.numbers[role]:
            index.numbers[role] = len(index.profiles)
            index.profiles.append(new_profile())
    for span in spans:
        for role, _ in holdings:
            profile = index.profiles[index.numbers[role]]
            near = profile[step_at(profile, span[0])][2]
            if near:
                plan.roles[role].finger = near
        sibling = take(plan, task, span, sibling)
        for role, units in holdings:
            if span[0] < NEVER:
                newest = widen(plan.roles[role].finger)
                add_use(index.profiles[index.numbers[role]], span, units, newest)
