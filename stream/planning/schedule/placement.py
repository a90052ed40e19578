"""Finds where one node belongs. No timeline changes here."""

from stream.jit.decorators import jit, jit_no_refcount
from stream.planning.model.nodes import CERTAIN, DELIVERABLE, DONE, FACT, TASK, Node
from stream.planning.model.rows import PlanArrays
from stream.planning.model.rules import holds_role, is_kept, is_milestone, needs_role, opened_before
from stream.planning.schedule.appointments import (
    book,
    check_feasibility,
    earliest_turn,
    hold_while_running,
)
from stream.planning.schedule.precedence import uninterrupted_span
from stream.planning.schedule.resources import find
from stream.planning.schedule.timeline import Spans
from stream.planning.worktime.limits import PAST


@jit
def place(plan: PlanArrays, node: Node, spans: Spans) -> tuple[int, int, int, int]:
    """Find where a node belongs, and add the spans that it would take on its roles to `spans`.

    Returns its start and its end, followed by the two results of `resources.find`.
    """
    if node.kind == TASK and node.fixed:
        was_kept = is_kept(node)
        start, end, steps = book(plan, node, spans)
        node.claim_changed |= was_kept != is_kept(node) and node.first_segment != 0
        if not (node.infeasibility and holds_role(node) and node.duration):
            return start, end, 0, steps
    elif not needs_role(node):
        start, end = unconstrained_span(plan, node)
        return start, end, 0, 0
    inverted_with, steps = find(plan, node, earliest_turn(plan, node), spans)
    start = spans[0][0]
    if node.running:
        hold_while_running(plan, node, spans)
    return start, spans[-1][1], inverted_with, steps


@jit_no_refcount
def unconstrained_span(plan: PlanArrays, node: Node) -> tuple[int, int]:
    """Return the start and the end that a node would have if no other work were in its way."""
    if node.kind != TASK:
        if node.kind == DONE:
            progress = plan.progress[node.row]
            return progress.began, max(node.ready, progress.finished)
        # A finished deliverable ends with its last task, whatever its links had asked for.
        hierarchy = plan.hierarchy[node.row]
        is_finished = node.kind == DELIVERABLE and node.basis == FACT and hierarchy.preceded
        end = hierarchy.last_finish if is_finished else node.ready
        return min(opened_before(plan, node), end), end
    if node.fixed:
        return check_feasibility(plan, node)
    if node.basis == CERTAIN and is_milestone(plan, node):
        # The milestone stays at the time at which it is reached, even if that is in the past.
        reached = node.ready if node.ready > PAST else plan.inputs[node.row].since
        return uninterrupted_span(plan, node, reached)
    return uninterrupted_span(plan, node, max(node.ready, plan.totals[0].now))
