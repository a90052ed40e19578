"""Orders the work that endangered deadlines wait for, by apparent tardiness cost (ATC).

Whenever a role is free, it takes its ready task of the highest priority, and of those the one with
the largest index

    weight / work * exp(-slack / look_ahead).

The *work* is what remains on the way to the deadline. The *slack* is the time until the task must
start, and is 0 from then on. So a tight plan is ordered by weight for each hour of work, and a
loose one by deadline.

The logarithm of the index rises at the same rate for all tasks that have slack, and is constant for
all that have none. So each role needs only a heap of either kind, and a pass takes O(n log n).

The times in this pass are estimates: no task is interrupted, and a task waits only for its leading
role, which it holds for as long as its load. `serial_sgs` turns the order into a schedule.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.graph.heap import Heap, new_heap, pop, push
from stream.jit.casts import widen
from stream.jit.decorators import jit, jit_entry
from stream.planning.model.demands import calendar_of, holdings_for, load_for, usage_of
from stream.planning.model.nodes import TASK, Bookkeeping, Node
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays
from stream.planning.model.rules import binds, needs_role
from stream.planning.schedule.placement import unconstrained_span
from stream.planning.schedule.precedence import uninterrupted_span, update_bounds
from stream.planning.schedule.priorities import fixed_end_of, latest_finish_for
from stream.planning.worktime.arithmetic import end_after, start_after
from stream.planning.worktime.limits import NEVER
from stream.storage.table import Indices

LOOK_AHEAD = 2.0  # in mean times from a task's start to its end
APPOINTMENT_WEIGHT = 1e9  # losing an appointment is worse than any lateness

_Floats = NDArray[np.float64]


class _Demand(NamedTuple):
    """What the endangered deadlines ask of each node. The arrays are indexed by node."""

    due: Indices  # NEVER if none of them waits for it
    weight: _Floats
    work: Indices


class _Keys(NamedTuple):
    """How a role chooses. The arrays are indexed by node, and the least cost is the best."""

    latest_start: Indices
    cost: _Floats  # without slack: the logarithm of the index, times minus `look_ahead`
    with_slack: Indices  # its place in the order of the tasks that have slack
    without_slack: Indices


def order_by_apparent_cost(plan: Plan, members: Indices, endangered: Indices) -> Indices:
    """Return the `endangered` items and all that they wait for, in the order in which they start.

    The `members` make up whole components. Their times are overwritten with estimates.
    """
    column, size = plan.nodes.column, len(plan.nodes.rows)
    members = members[np.argsort(-column(Bookkeeping.order)[members], kind="stable")]
    demand = _Demand(np.empty(size, np.int64), np.empty(size), np.empty(size, np.int64))
    demand.weight[members], demand.weight[endangered] = 0.0, plan.weights(endangered)
    demand.weight[plan.nodes.where(Node.fixed, endangered)] = APPOINTMENT_WEIGHT
    _pass_back(plan.arrays, members, demand)
    nodes = members[demand.due[members] < NEVER][::-1].copy()

    keys = _Keys(*(np.empty(size, kind) for kind in (np.int64, float, np.int64, np.int64)))
    keys.latest_start[nodes] = latest_starts = _latest_starts(plan.arrays, nodes, demand.due)
    spans = (demand.due[nodes] - latest_starts)[column(Node.duration)[nodes] > 0]
    look_ahead = LOOK_AHEAD * spans.sum() / max(len(spans), 1)
    ratios = np.maximum(demand.work[nodes], 1) / demand.weight[nodes]
    keys.cost[nodes] = costs = np.rint(look_ahead * np.log(ratios))
    ahead = -column(Node.effective_priority)[nodes], ~column(Node.running)[nodes]
    for places, key in ((keys.with_slack, costs + latest_starts), (keys.without_slack, costs)):
        places[nodes[np.lexsort((key, *ahead))]] = np.arange(len(nodes))
    return _dispatch(plan.arrays, nodes, demand.due, keys)


@jit_entry
def _pass_back(plan: PlanArrays, successors_first: Indices, demand: _Demand) -> None:
    """Fill in each node's demand. On entry, the endangered items have their weights, and others 0.

    A node is due when its most pressing successor needs it. It has the weight and the work of the
    successor with the most weight for each second of work, added to its own.
    """
    for index in successors_first:
        node, own = plan.nodes[index], demand.weight[index]
        due, weight, work = plan.inputs[index].deadline if own else NEVER, 0.0, 0
        if own and node.kind == TASK and node.fixed:
            due = min(due, fixed_end_of(plan, node))
        position = node.first_out
        while position:
            link = plan.links[position]
            target, position = link.target, link.next_out
            if binds(plan.nodes, link) and demand.due[target] < NEVER:
                due = min(due, latest_finish_for(plan, link, demand.due[target]), NEVER - 1)
                if demand.weight[target] * (work + 1) >= weight * (demand.work[target] + 1):
                    weight, work = demand.weight[target], demand.work[target]
        demand.due[index], demand.weight[index] = due, own + weight
        demand.work[index] = min(node.duration + (0 if own >= weight else work), NEVER)


@jit_entry
def _latest_starts(plan: PlanArrays, nodes: Indices, due: Indices) -> Indices:
    found = np.empty(len(nodes), np.int64)
    for position in range(len(nodes)):
        node, end = plan.nodes[nodes[position]], due[nodes[position]]
        found[position] = start_after(plan.hours, calendar_of(plan, node), end, -node.duration)
    return found


@jit_entry
def _dispatch(plan: PlanArrays, nodes: Indices, due: Indices, keys: _Keys) -> Indices:
    """Simulate the roles' choices, and return the nodes in the order in which they are started.

    An event is (time, -node) when a node is ready, and (time, role) when a role is free.
    """
    waits_for, events = np.empty(len(plan.nodes), np.int64), new_heap()
    for index in nodes:
        waits_for[index], link = 0, plan.nodes[index].first_in
        while link:
            waits_for[index] += binds(plan.nodes, plan.links[link])
            link = plan.links[link].next_in
        if not waits_for[index]:
            _queue_when_ready(plan, events, plan.totals[0].now, index)

    heaps, first_heap = [new_heap()], np.zeros(len(plan.roles), np.int64)
    is_busy = np.zeros(len(plan.roles), np.bool_)  # an event will wake the role
    order, count = np.empty(len(nodes), np.int64), 0
    while len(events):
        now, subject = pop(events)
        if subject < 0 and needs_role(plan.nodes[-subject]):
            role = holdings_for(plan, usage_of(plan, plan.nodes[-subject]))[0][0]
            if not first_heap[role]:
                first_heap[role] = len(heaps)
                heaps.append(new_heap())
                heaps.append(new_heap())
            push(heaps[first_heap[role]], keys.with_slack[-subject], -subject)
            if not is_busy[role]:
                is_busy[role] = True
                push(events, now, role)
            continue
        if subject < 0:
            index, node = -subject, plan.nodes[-subject]
            node.start, node.end = unconstrained_span(plan, node)
        else:
            number = first_heap[subject]
            index = _take_best(plan, keys, heaps[number], heaps[number + 1], now)
            is_busy[subject] = index != 0
            if not index:
                continue
            push(events, _start(plan, plan.nodes[index], now), subject)
        order[count], count, link = index, count + 1, plan.nodes[index].first_out
        while link:
            target = widen(plan.links[link].target)
            if binds(plan.nodes, plan.links[link]) and due[target] < NEVER:
                waits_for[target] -= 1
                if not waits_for[target]:
                    _queue_when_ready(plan, events, now, target)
            link = plan.links[link].next_out
    return order[:count]


@jit
def _queue_when_ready(plan: PlanArrays, events: Heap, now: int, index: int) -> None:
    node = plan.nodes[index]
    update_bounds(plan, node)
    push(events, now if node.ready == NEVER else max(node.ready, now), -index)


@jit
def _take_best(plan: PlanArrays, keys: _Keys, with_slack: Heap, without: Heap, now: int) -> int:
    """Take the best of a role's ready tasks off its heap, and return it; or 0 if there is none."""
    while len(with_slack) and keys.latest_start[with_slack[0][1]] <= now:
        index = pop(with_slack)[1]
        push(without, keys.without_slack[index], index)
    if not (len(with_slack) and len(without)):
        return pop(without)[1] if len(without) else pop(with_slack)[1] if len(with_slack) else 0
    early, late = with_slack[0][1], without[0][1]
    early_cost = keys.cost[early] + keys.latest_start[early] - now
    is_better = _choice(plan.nodes[early], early_cost) < _choice(plan.nodes[late], keys.cost[late])
    return pop(with_slack if is_better else without)[1]


@jit
def _choice(node: Node, cost: float) -> tuple[bool, float, float]:
    return not node.running, -node.effective_priority, cost


@jit
def _start(plan: PlanArrays, node: Node, now: int) -> int:
    """Give a task its estimated times, and return when its leading role can take the next one."""
    node.start, node.end = uninterrupted_span(plan, node, now)
    if node.end == NEVER:
        return now
    role, units = holdings_for(plan, usage_of(plan, node))[0]
    load = load_for(plan, role, units, node.duration)
    return max(end_after(plan.hours, calendar_of(plan, node), node.start, load), now)
