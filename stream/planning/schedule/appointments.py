"""Work that takes its time out of turn: appointments, and before those, running work.

An appointment is *kept* at its `fixed_start`, also once that has passed. One that has some
`trouble` is *displaced*: it takes the first time from its fixed start on that its rank gets it, so
that what waits for it still has dates. A task that has begun and may not be interrupted is
*running*, and goes on at once, unless it is not ready.

On their role, running work and kept appointments outrank all other work. Among the links they rank
like any task, after their predecessors, and that is when they are judged. So, alone among tasks,
they can move work that ranks before them, and thereby their own predecessors. If that makes one
late, it gives up its time, which may let it be on time again. Such a circle is cut after
`MAX_SETBACKS` turns, and the appointment stays displaced.
"""

from stream.graph.heap import Heap
from stream.jit.decorators import jit, jit_no_refcount
from stream.planning.model.nodes import CLASH, CLOSED, DONE, DUMMY, FEASIBLE, MISSED, PASSED, Node
from stream.planning.model.rows import SEQUENCE, PlanArrays
from stream.planning.model.rules import is_assumed, needs_role, outranks
from stream.planning.schedule.precedence import asks, in_one_go, ready_to_end_at, take_basis
from stream.planning.schedule.timeline import seek
from stream.planning.worktime.arithmetic import opens
from stream.planning.worktime.limits import NEVER, PAST

MAX_EVICTIONS = 8


@jit_no_refcount
def may_run(plan: PlanArrays, node: Node) -> bool:
    """Whether a task is to be `running`."""
    if not node.begun or node.interruptible or not needs_role(node):
        return False
    resumes = opens(plan.hours, node.role, max(plan.totals[0].now, plan.roles[node.role].start))
    return node.ready <= resumes and node.evictions < MAX_EVICTIONS


@jit_no_refcount
def appointed(plan: PlanArrays, node: Node, duration: int) -> int:
    """When an appointment is to start; NEVER if its role does not work then."""
    start = max(plan.appointments[node.row].fixed_start, plan.roles[node.role].start)
    if duration:
        start = opens(plan.hours, node.role, start)
    elif start == plan.appointments[node.row].fixed_start:
        return start  # a milestone needs no shift
    return (
        start
        if start <= plan.appointments[node.row].fixed_start + plan.appointments[node.row].leeway
        else NEVER
    )


@jit_no_refcount
def judge(plan: PlanArrays, node: Node) -> tuple[int, int]:
    """Find an appointment's trouble, clashes aside. Returns its start and end with a free role."""
    start, totals = appointed(plan, node, node.duration), plan.totals[0]
    had_lost_its_time = node.infeasibility == CLASH or node.infeasibility == PASSED
    grace = 0 if is_assumed(plan, node) else totals.stale_threshold  # for a report to come in
    node.infeasibility, plan.appointments[node.row].blocker = FEASIBLE, 0
    if node.ready == NEVER:
        start = NEVER
    elif start == NEVER:
        node.infeasibility = CLOSED
    elif node.ready > start or node.evictions >= MAX_EVICTIONS:
        node.infeasibility, plan.appointments[node.row].blocker = (
            MISSED,
            _latest_predecessor(plan, node, start),
        )
    elif had_lost_its_time and start < totals.now - grace:
        node.infeasibility = PASSED
    take_basis(plan, node)
    if node.infeasibility:
        return in_one_go(plan, node, earliest_turn(plan, node))
    return (NEVER, NEVER) if start == NEVER else in_one_go(plan, node, start)


@jit_no_refcount
def earliest_turn(plan: PlanArrays, node: Node) -> int:
    """The moment from which a task that goes by its rank may use its role."""
    moment = max(node.ready, plan.totals[0].now)
    return max(moment, plan.appointments[node.row].fixed_start) if node.fixed else moment


@jit
def book(plan: PlanArrays, node: Node, spans: Heap) -> tuple[int, int, int]:
    """`judge`, then look for a clash. Returns start, end and steps. A kept span is listed."""
    start, end = judge(plan, node)
    if node.infeasibility or not node.role or start == end:
        return start, end, 0
    segment, steps = seek(plan, node.role, node.first_segment, start)
    while segment and plan.segments[segment].start < end:
        holder = plan.segments[segment].task
        if outranks(plan, plan.nodes[holder], node):
            node.infeasibility, plan.appointments[node.row].blocker = CLASH, holder
            take_basis(plan, node)
            return start, end, steps
        segment, steps = plan.segments[segment].next, steps + 1
    spans.append((start, end))
    return start, end, steps


@jit_no_refcount
def _latest_predecessor(plan: PlanArrays, node: Node, start: int) -> int:
    """The item to blame, or 0 for its own release. What comes through a parent is the parent's."""
    latest, blamed, index = PAST, 0, node.first_in if node.release <= start else 0
    while index:
        link = plan.links[index]
        ready, end = asks(plan, link)
        if end > PAST:
            ready = max(ready, ready_to_end_at(plan, node, end))
        if ready > latest:
            source = plan.nodes[link.source]
            latest = ready
            hands_on = (
                source.kind == DONE
                and link.kind == SEQUENCE
                and source.end > plan.progress[source.row].finished
            )
            blamed = (
                plan.hierarchy[source.row].parent
                if source.kind == DUMMY or hands_on
                else link.source
            )
        index = link.next_in
    return blamed
