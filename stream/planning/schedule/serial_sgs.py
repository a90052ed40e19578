"""The serial schedule generation scheme: the tasks fill their roles one by one, by rank.

It completes the full reschedule of components that have appointments, overlapping links or shared
roles. The parallel scheme moves forward in time, so it cannot start a task before it knows when its
predecessor ends, nor keep time free. In those components it, or `activity_list`, only proposes an
order. That order is sorted by urgency, so that no task ranks behind a less urgent one. It also
places the tasks in an order that is given, such as a proposal's.

Running work and appointments are placed first, with the bounds that the previous pass found. If it
then turns out that one of them belongs elsewhere, other work has been placed around the wrong time,
and the pass is repeated. After the last pass, `repair` takes over. It also corrects which tasks are
running, which these passes leave as they found it.
"""

import numpy as np

from stream.graph.heap import new_heap
from stream.jit.decorators import jit_entry
from stream.planning.model.nodes import (
    FIRST_NEW_RANK,
    GONE,
    RANKS_PER_SECOND,
    ROLE,
    TASK,
    Appointment,
    Inputs,
    Node,
)
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays, Role
from stream.planning.model.rules import is_kept, needs_role
from stream.planning.schedule.appointments import book, hold_while_running, may_run
from stream.planning.schedule.gap_index import add_task, first_gap, new_gaps
from stream.planning.schedule.parallel_sgs import rank_late, vacate
from stream.planning.schedule.placement import place
from stream.planning.schedule.precedence import update_bounds
from stream.planning.schedule.profile_index import add_to_profiles, find_room, new_profiles
from stream.planning.schedule.rank import follow_links
from stream.planning.schedule.resources import extend_reach, find, is_cumulative, segments_needed
from stream.planning.schedule.timeline import occupies
from stream.planning.worktime.limits import PAST
from stream.storage.table import NO_ROWS, Indices

_AHEAD_OF_ALL = -FIRST_NEW_RANK  # a rank below any that another node has
_PASSES = 3
_SEGMENTS_PER_NODE = 8  # a first guess; a pass that needs more starts over with four times as many
_SETTLED, _UNSETTLED, _OUT_OF_SEGMENTS = range(3)


def run_serial_sgs(
    plan: Plan, members: Indices, first: Indices = NO_ROWS, *, by_urgency: bool = True
) -> Indices:
    """Schedule whole components that have just been ranked, and return their nodes by rank.

    The tasks in `first` go ahead of all others, in the order given, with whatever they wait for.
    Some tasks may be left pending.
    """
    column, ranks = plan.nodes.column, plan.nodes.column(Node.rank)
    ranked = members[~np.isin(column(Node.kind)[members], (GONE, ROLE))]
    ranks[first] = _AHEAD_OF_ALL - np.arange(len(first))[::-1] * RANKS_PER_SECOND
    follow_links(plan.arrays, ranked, False)
    keys = [ranks[ranked]]
    if by_urgency:
        goes_first = keys[0] <= _AHEAD_OF_ALL
        if not plan.totals[0].least_lateness:
            keys.append(np.where(goes_first, PAST, column(Node.latest_finish)[ranked]))
        keys.append(np.where(goes_first, -np.inf, -column(Node.effective_priority)[ranked]))
    ranked = ranked[np.lexsort(keys)]
    ranks[ranked] = np.arange(len(ranked)) * RANKS_PER_SECOND
    fill_by_rank(plan, members, ranked)
    return ranked


def fill_by_rank(plan: Plan, members: Indices, ranked: Indices) -> None:
    """Schedule whole components in the order of `ranked`, which has their members but no roles."""
    nodes = plan.nodes
    tasks = ranked[nodes.column(Node.kind)[ranked] == TASK]
    fixed = nodes.where(Node.fixed, tasks)
    booked, priority = nodes.column(Appointment.booked)[fixed], nodes.column(Inputs.priority)[fixed]
    fixed = fixed[np.lexsort((booked, -priority))]
    out_of_turn = np.concatenate([nodes.where(Node.running, tasks), fixed])
    passes = 0
    allowance = _SEGMENTS_PER_NODE * len(members) if len(shared_roles_among(plan, members)) else 0
    while passes < _PASSES:
        vacate(plan.arrays, members)
        plan.segments.reserve(2 * len(members) + allowance)
        outcome = _fill_in_turn(plan.arrays, out_of_turn, ranked, allowance)
        if outcome == _SETTLED:
            break
        if outcome == _OUT_OF_SEGMENTS:
            allowance *= 4
        else:
            passes += 1


def shared_roles_among(plan: Plan, members: Indices) -> Indices:
    """Return those of some nodes that stand for a shared role."""
    if not plan.roles.column(Role.shared).any():
        return NO_ROWS
    roles = members[plan.nodes.column(Node.kind)[members] == ROLE]
    found: Indices = roles[plan.roles.column(Role.shared)[plan.nodes.column(Node.role)[roles]]]
    return found


@jit_entry
def _fill_in_turn(plan: PlanArrays, out_of_turn: Indices, ranked: Indices, allowance: int) -> int:
    """Place the `out_of_turn` tasks, and then all the nodes by rank.

    The pass is `_SETTLED` if every task that was placed out of turn is still where it belongs. The
    segment table must have room for two segments a task, and for an `allowance` of segments on
    shared roles. That is a number of its own, since results must not depend on a table's capacity.
    """
    nodes, now, gaps = plan.nodes, plan.totals[0].now, new_gaps(plan)
    profiles, spans, settled = new_profiles(plan, allowance), new_heap(), True
    for turn in range(len(out_of_turn) + len(ranked)):
        is_out_of_turn = turn < len(out_of_turn)
        index = out_of_turn[turn] if is_out_of_turn else ranked[turn - len(out_of_turn)]
        node = nodes[index]
        holds_time = node.kind == TASK and (node.first_segment != 0 or node.running)
        is_placed = holds_time and not is_out_of_turn
        if not is_out_of_turn:
            update_bounds(plan, node)
        del spans[:]
        if needs_role(node) and not is_placed:
            if is_cumulative(plan, node):
                find_room(plan, profiles, node, max(node.ready, now), spans)
            else:
                find(plan, node, first_gap(plan, gaps, node, max(node.ready, now)), spans)
            node.start, node.end = spans[0][0], spans[-1][1]
            if node.running:
                hold_while_running(plan, node, spans)
        elif is_out_of_turn and node.fixed:
            node.start, node.end, _ = book(plan, node, spans)
        else:
            node.start, node.end, _, _ = place(plan, node, spans)
        if is_placed or (not is_out_of_turn and is_kept(node)):
            node.pending = node.claim_changed or not occupies(plan, node, spans)
            settled &= not node.pending
        elif len(spans):
            if is_cumulative(plan, node):
                allowance -= segments_needed(plan, node, len(spans))
                if allowance < 0:
                    return _OUT_OF_SEGMENTS
                sibling = 0
                for span in spans:
                    sibling = add_to_profiles(plan, profiles, index, span, sibling)
            else:
                add_task(plan, gaps, index, spans)
            extend_reach(plan, node)
        node.pending |= not is_out_of_turn and may_run(plan, node) != node.running
    for position in range(len(ranked) - 1, -1, -1):
        if nodes[ranked[position]].kind != TASK:
            rank_late(plan, nodes[ranked[position]])
    return _SETTLED if settled else _UNSETTLED
