"""Work that is not placed by rank: running work, and after that, appointments.

An appointment is *kept* at its `fixed_start`, even once that has passed. One that has an
`infeasibility` is *displaced*: it takes the first time from its fixed start on that its rank gets
it, so that its successors still have dates. A task that has begun and may not be interrupted is
*running*, and continues at once, unless it is not ready.

On their role, running work and kept appointments outrank all other work. Along the links they rank
like any task, after their predecessors, and their feasibility is checked when their rank comes up.
So they are the only tasks that can move work which ranks before them, and that may include their
own predecessors. If that makes an appointment late, it gives up its time, which may let it be on
time again. Such a loop is cut after `MAX_EVICTIONS` turns, and the appointment stays displaced.
"""

from stream.graph.heap import Heap, append
from stream.jit.decorators import jit, jit_no_refcount
from stream.planning.model.demands import calendar_of, opening_of, too_small_for, usage_of
from stream.planning.model.nodes import CLASH, CLOSED, DONE, DUMMY, FEASIBLE, MISSED, PASSED, Node
from stream.planning.model.rows import SEQUENCE, PlanArrays
from stream.planning.model.rules import holds_role, is_assumed, needs_role
from stream.planning.schedule.common_hours import has_pause
from stream.planning.schedule.partial_absences import is_absence
from stream.planning.schedule.precedence import (
    link_bounds,
    ready_to_end_at,
    take_basis,
    uninterrupted_span,
)
from stream.planning.schedule.resources import clash
from stream.planning.worktime.arithmetic import next_working_second
from stream.planning.worktime.limits import NEVER, PAST

MAX_EVICTIONS = 8


@jit_no_refcount
def may_run(plan: PlanArrays, node: Node) -> bool:
    """Tell whether a task should be `running`."""
    if not node.begun or node.interruptible or not needs_role(node):
        return False
    resumes = next_working_second(
        plan.hours, calendar_of(plan, node), max(plan.totals[0].now, opening_of(plan, node))
    )
    return node.ready <= resumes and node.evictions < MAX_EVICTIONS


@jit
def hold_while_running(plan: PlanArrays, node: Node, spans: Heap) -> None:
    """Let a running task keep its roles from now on, if some are open before it can go on.

    So a machine does not take other work overnight, while the job on it waits for its operator.
    """
    if node.has_demands and spans[0][0] < NEVER:
        now, (start, end), usage = plan.totals[0].now, spans[0], usage_of(plan, node)
        resumes = next_working_second(plan.hours, calendar_of(plan, node), now)
        if start == resumes and has_pause(plan, usage, now, start):
            spans[0] = (start, end) if clash(plan, node, now, start)[0] else (now, end)


@jit_no_refcount
def appointment_start(plan: PlanArrays, node: Node, duration: int) -> int:
    """Return when an appointment is to start, or NEVER if its role does not work then."""
    appointment = plan.appointments[node.row]
    start = max(appointment.fixed_start, opening_of(plan, node))
    if duration:
        start = next_working_second(plan.hours, calendar_of(plan, node), start)
    elif start == appointment.fixed_start:
        return start  # a milestone needs no shift
    return start if start <= appointment.fixed_start + appointment.leeway else NEVER


@jit_no_refcount
def check_feasibility(plan: PlanArrays, node: Node) -> tuple[int, int]:
    """Set an appointment's `infeasibility`, without looking for clashes.

    Returns the start and the end that it would have if its role were free.
    """
    start, totals = appointment_start(plan, node, node.duration), plan.totals[0]
    had_lost_its_time = node.infeasibility == CLASH or node.infeasibility == PASSED
    grace = 0 if is_assumed(plan, node) else totals.stale_threshold  # for a report to come in
    appointment = plan.appointments[node.row]
    node.infeasibility = FEASIBLE
    appointment.blocker = 0
    if node.ready == NEVER or (node.duration and too_small_for(plan, usage_of(plan, node))):
        start = NEVER
    elif start == NEVER:
        node.infeasibility = CLOSED
    elif node.ready > start or node.evictions >= MAX_EVICTIONS:
        node.infeasibility = MISSED
        appointment.blocker = _latest_predecessor(plan, node, start)
    elif had_lost_its_time and start < totals.now - grace:
        node.infeasibility = PASSED
    take_basis(plan, node)
    if node.infeasibility:
        return uninterrupted_span(plan, node, earliest_turn(plan, node))
    return (NEVER, NEVER) if start == NEVER else uninterrupted_span(plan, node, start)


@jit_no_refcount
def earliest_turn(plan: PlanArrays, node: Node) -> int:
    """Return the moment from which a task that is placed by rank may use its role."""
    moment = max(node.ready, plan.totals[0].now)
    return max(moment, plan.appointments[node.row].fixed_start) if node.fixed else moment


@jit_no_refcount
def book(plan: PlanArrays, node: Node, spans: Heap) -> tuple[int, int, int]:
    """Check an appointment's feasibility, clashes included. Return its start, end and the steps.

    If it is kept and takes time on a role, its span is added to `spans`.
    """
    start, end = check_feasibility(plan, node)
    if node.infeasibility or not holds_role(node) or start == end:
        return start, end, 0
    holder, steps = clash(plan, node, start, end)
    if holder:
        is_closed = is_absence(plan.nodes[holder])
        node.infeasibility = CLOSED if is_closed else CLASH
        plan.appointments[node.row].blocker = 0 if is_closed else holder
        take_basis(plan, node)
    else:
        append(spans, start, end)
    return start, end, steps


@jit_no_refcount
def _latest_predecessor(plan: PlanArrays, node: Node, start: int) -> int:
    """Return the item that makes an appointment miss its start, or 0 if its own release does.

    A bound that comes through a deliverable is blamed on that deliverable.
    """
    latest, blamed = PAST, 0
    index = node.first_in if node.release <= start else 0
    while index:
        link = plan.links[index]
        ready, end = link_bounds(plan, link)
        if end > PAST:
            ready = max(ready, ready_to_end_at(plan, node, end))
        if ready > latest:
            source = plan.nodes[link.source]
            latest = ready
            passes_bound_on = (
                source.kind == DONE
                and link.kind == SEQUENCE
                and source.end > plan.progress[source.row].finished
            )
            is_from_parent = source.kind == DUMMY or passes_bound_on
            blamed = plan.hierarchy[source.row].parent if is_from_parent else link.source
        index = link.next_in
    return blamed
