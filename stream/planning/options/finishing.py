"""Chooses for finish times: task by task, the option on which it would end first.

The ends are estimates. Every link counts as finish to start, and a role does what it is given here
in turn. The work that an option takes counts against it once more, since others lose that time.
"""

from typing import NamedTuple

import numpy as np

from stream.assignment.instance import NONE, Instance
from stream.graph.compiled import inner, kernel
from stream.graph.table import Indices
from stream.planning.bounds import NEVER, PAST
from stream.planning.hours import between, end_after
from stream.planning.model import BY_DEFAULT, TASK, YES, Arrays, Node, binds
from stream.planning.options.menu import Menu
from stream.planning.plan import Plan
from stream.planning.timeline import seek

MOST_LOOKING = 100  # new tasks that each search the timelines; more go by the roles' loads
_TAKEN = 2 * NEVER  # by a task of the same bag


class _Floor(NamedTuple):
    instance: Instance
    roles: Indices  # from the instance's numbers to the plan's
    homes: Indices  # by task: the option that wins a tie
    free: Indices  # by role: when it is done with what it was given here
    given: Indices  # by role: its load, in working seconds
    ends: Indices  # by node
    looking: bool  # whether work on the timelines is in the way


def for_newcomers(plan: Plan, menu: Menu, turns: Indices) -> Indices:
    """Each task's option, beside all that is planned. `turns` has them, and other new tasks."""
    loads = plan.roles.column("load").copy()
    looking = len(turns) <= MOST_LOOKING
    return _choose(plan, menu, turns, loads, looking)


def afresh(plan: Plan, menu: Menu, members: Indices) -> Indices:
    """Each task's option, going through whole components in the order of their schedule."""
    column = plan.nodes.column
    starts, ends = column("start")[members], column("end")[members]
    moments = np.where(column("kind")[members] == TASK, starts, ends)
    turns = members[np.lexsort((column("order")[members], moments))]
    return _choose(plan, menu, turns, np.zeros(len(plan.roles.rows), np.int64), False)


def _choose(plan: Plan, menu: Menu, turns: Indices, loads: Indices, looking: bool) -> Indices:
    homes = menu.numbers_of(plan.nodes.column("option")[menu.tasks])
    by_node = np.argsort(menu.tasks)
    tasks = by_node[np.searchsorted(menu.tasks, turns, sorter=by_node) % len(by_node)]
    free, ends = np.full(len(loads), PAST), np.empty(len(plan.nodes.rows), np.int64)
    floor = _Floor(menu.instance, menu.roles, homes, free, loads, ends, looking)
    return _in_turn(plan.arrays, floor, turns, np.where(menu.tasks[tasks] == turns, tasks, NONE))


@kernel
def _in_turn(plan: Arrays, floor: _Floor, turns: Indices, tasks: Indices) -> Indices:
    instance, chosen = floor.instance, np.empty(len(floor.homes), np.int64)
    seated = np.zeros(len(instance.seat), np.bool_)
    for index in turns:  # what has not had its turn ends when it does now
        link = plan.nodes[index].first_in
        while link:
            source = plan.links[link].source
            floor.ends[source], link = plan.nodes[source].end, plan.links[link].next_in
    for turn in range(len(turns)):
        index, task = turns[turn], tasks[turn]
        node = plan.nodes[index]
        ready = floor.ends[index] = _ready(plan, floor, node)
        if task == NONE:
            if node.kind == TASK and not (node.whole and plan.nodes[node.whole].movable):
                floor.ends[index] = _take(plan, floor, index, node.role + 0, ready, node.duration)
            continue
        best, least = NONE, (_TAKEN, False, 0)
        for option in range(instance.options[task], instance.options[task + 1]):
            end, longest, load = PAST, 0, 0
            for row in range(instance.rows[option], instance.rows[option + 1]):
                role, work = floor.roles[instance.role[row]], instance.work[row]
                taken = instance.seat[row] != NONE and seated[instance.seat[row]]
                end = max(end, _TAKEN if taken else _end(plan, floor, index, role, ready, work))
                longest, load = max(longest, work), max(load, floor.given[role])
            key = end + longest * (end < NEVER), option != floor.homes[task], load
            if key < least:
                best, least = option, key
        chosen[task] = best
        for row in range(instance.rows[best], instance.rows[best + 1] if best != NONE else 0):
            role = floor.roles[instance.role[row]]
            end = _take(plan, floor, index, role, ready, instance.work[row])
            floor.ends[index] = max(floor.ends[index], end)
            if instance.seat[row] != NONE:
                seated[instance.seat[row]] = True
    return chosen


@inner
def _ready(plan: Arrays, floor: _Floor, node: Node) -> int:
    ready = max(plan.totals[0].now, node.release, node.fixed_start if node.booked else PAST)
    index = node.first_in
    while index:
        link = plan.links[index]
        if binds(plan.nodes, link) and not plan.nodes[link.source].whole:
            ready = max(ready, min(floor.ends[link.source] + link.lag, NEVER))
        index = link.next_in
    return ready


@inner
def _take(plan: Arrays, floor: _Floor, index: int, role: int, ready: int, work: int) -> int:
    end = _end(plan, floor, index, role, ready, work)
    if role and work and end < NEVER:
        floor.free[role], floor.given[role] = end, floor.given[role] + work
    return end


@inner
def _end(plan: Arrays, floor: _Floor, index: int, role: int, ready: int, left: int) -> int:
    """When a task would end on a role; NEVER if it would not."""
    node, hours, totals = plan.nodes[index], plan.hours, plan.totals[0]
    moment = max(ready, plan.roles[role].start)
    if left and moment < NEVER:
        if floor.free[role] == PAST and role and floor.given[role] and not floor.looking:
            floor.free[role] = end_after(hours, role, totals.now, floor.given[role])
        moment = max(moment, floor.free[role])
        segment = seek(plan, role, 0, moment)[0] if floor.looking else 0
        while segment and plan.segments[segment].start < end_after(hours, role, moment, left):
            busy = plan.segments[segment]
            if busy.task != index and not _would_yield(plan.nodes[busy.task], node):
                if node.preemptive == YES or (node.preemptive == BY_DEFAULT and totals.preemption):
                    left -= between(hours, role, moment, busy.start)
                moment = busy.end
            segment = busy.next
        moment = end_after(hours, role, moment, left)
    return moment if moment <= plan.roles[role].end else NEVER


@inner
def _would_yield(holder: Node, newcomer: Node) -> bool:
    if holder.fixed or holder.running or newcomer.booked:
        return not (holder.fixed or holder.running)
    if holder.urgency != newcomer.priority:
        return holder.urgency < newcomer.priority
    return holder.due > newcomer.deadline
