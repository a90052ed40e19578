"""The few rules about nodes and links that all kernels have in common.

**The schedule is a function of the rank.** Take the tasks in rank order, and let each fill the
free time of its roles from the moment at which it is ready. Rank rises along every link that binds.
Only running work and appointments that can be kept take their time out of turn.

**The past is a set of facts.** A done task keeps the times at which it began and finished, and
links count from those. A node's `basis` says how far its times rest on such facts. A link from a
node whose times are all facts does not bind, so finished work leaves its component and costs the
scheduler nothing.
"""

from stream.jit.decorators import jit_no_refcount
from stream.planning.model.nodes import BY_DEFAULT, DONE, FACT, FEASIBLE, TASK, YES, Node
from stream.planning.model.rows import CONTAINS, FF, SEQUENCE, SF, SS, Link, PlanArrays, Totals
from stream.planning.worktime.limits import NEVER
from stream.storage.table import Rows, clear, release


@jit_no_refcount
def binds(nodes: Rows[Node], link: Link) -> bool:
    """Tell whether the place of a link's source in the schedule can move its target.

    Nothing moves a done task, but a SEQUENCE link into one still binds, because the sequence
    continues through it.
    """
    if nodes[link.target].kind == DONE and link.kind != SEQUENCE:
        return False
    return not is_from_fact(nodes[link.source], link)


@jit_no_refcount
def is_from_fact(source: Node, link: Link) -> bool:
    """Tell whether a link counts from a time that no scheduling can change."""
    if source.kind == TASK:
        return source.begun and from_start(link)
    return source.basis == FACT or (source.kind == DONE and link.kind != SEQUENCE)


@jit_no_refcount
def is_structural(link: Link) -> bool:
    return link.kind == SEQUENCE or link.kind == CONTAINS


@jit_no_refcount
def from_start(link: Link) -> bool:
    return link.kind == SS or link.kind == SF


@jit_no_refcount
def to_end(link: Link) -> bool:
    return link.kind == FF or link.kind == SF


@jit_no_refcount
def overlaps(link: Link) -> bool:
    """Tell whether a link's target may start before its source has ended."""
    return link.kind >= SS or link.lag < 0


@jit_no_refcount
def has_begun(node: Node) -> bool:
    return node.kind == DONE or (node.kind == TASK and node.begun)


@jit_no_refcount
def opened_before(plan: PlanArrays, node: Node) -> int:
    """Return the earliest start among the tasks before a node in its deliverable, or NEVER."""
    return plan.hierarchy[node.row].opened if node.in_hierarchy else NEVER


@jit_no_refcount
def first_start(plan: PlanArrays, node: Node) -> int:
    """Return the earliest start in a node's deliverable, up to and including this node."""
    opened = opened_before(plan, node)
    if has_begun(node):
        return min(opened, plan.progress[node.row].began)
    return min(opened, node.start) if node.kind == TASK else opened


@jit_no_refcount
def holds_role(node: Node) -> bool:
    """Tell whether a task has a role of its own, or needs one."""
    return node.role != 0 or node.has_demands


@jit_no_refcount
def is_milestone(plan: PlanArrays, node: Node) -> bool:
    """Tell whether a task is a mere point in time, which nobody has to attend to."""
    return not (holds_role(node) or node.duration or node.fixed or plan.inputs[node.row].work)


@jit_no_refcount
def may_be_interrupted(plan: PlanArrays, node: Node) -> bool:
    """Tell whether a task is `preemptive`, itself or by default. An appointment never is."""
    preemptive = plan.bookkeeping[node.row].preemptive
    by_default = preemptive == BY_DEFAULT and plan.totals[0].preemption
    return (preemptive == YES or by_default) and not plan.appointments[node.row].booked


@jit_no_refcount
def is_assumed(plan: PlanArrays, node: Node) -> bool:
    """Tell whether a task's planned work counts as done when the clock passes it."""
    if not assumes_progress(node, plan.totals[0]):
        return False
    return not node.overrun and not is_milestone(plan, node)


@jit_no_refcount
def assumes_progress(node: Node, totals: Totals) -> bool:
    """Tell whether a task's `progress`, with the default filled in, is "assumed"."""
    return node.assumed == YES or (node.assumed == BY_DEFAULT and totals.assumes)


@jit_no_refcount
def is_kept(node: Node) -> bool:
    """Tell whether a task is an appointment that can be kept."""
    return node.fixed and node.infeasibility == FEASIBLE


@jit_no_refcount
def is_displaced(node: Node) -> bool:
    """Tell whether a task is an appointment that cannot be kept, and so is placed by rank."""
    return node.fixed and node.infeasibility != FEASIBLE


@jit_no_refcount
def needs_role(node: Node) -> bool:
    """Tell whether a node competes for time. Milestones, appointments and blocked tasks do not."""
    wanted = node.kind == TASK and holds_role(node) and node.duration > 0
    return wanted and node.ready < NEVER and not node.fixed


@jit_no_refcount
def more_urgent(plan: PlanArrays, first: Node, second: Node) -> bool:
    """Tell whether the first node is more urgent than the second.

    *Urgency* is the effective priority. Ties go to the earlier latest finish, except under the
    objective `lateness`.
    """
    if first.effective_priority != second.effective_priority:
        return first.effective_priority > second.effective_priority
    return first.latest_finish < second.latest_finish and not plan.totals[0].least_lateness


@jit_no_refcount
def outranks(plan: PlanArrays, first: Node, second: Node) -> bool:
    """Tell whether the first task has a better claim to a role's time than the second.

    Running work comes first, then kept appointments by priority and order of booking, and then
    all other work by rank and age.
    """
    if first.running != second.running:
        return first.running
    if is_kept(first) != is_kept(second):
        return is_kept(first)
    if is_kept(first):
        priority, other_priority = plan.inputs[first.row].priority, plan.inputs[second.row].priority
        if priority != other_priority:
            return priority > other_priority
        return plan.appointments[first.row].booked < plan.appointments[second.row].booked
    if first.rank != second.rank:
        return first.rank < second.rank
    return plan.inputs[first.row].serial < plan.inputs[second.row].serial


@jit_no_refcount
def stays_in_trial(plan: PlanArrays, holder: Node, newcomer: Node) -> bool:
    """Tell whether a task would keep its time if a newcomer to its role wanted that time."""
    if holder.row == newcomer.row:
        return False
    if is_kept(holder) or holder.running:
        return True
    inputs = plan.inputs[newcomer.row]
    if holder.effective_priority != inputs.priority:
        return holder.effective_priority > inputs.priority
    return holder.latest_finish <= inputs.deadline


@jit_no_refcount
def is_priority_inversion(plan: PlanArrays, holder: Node, waiter: Node, on_time: bool) -> bool:
    """Tell whether a task holds time that a more urgent one should have.

    Less urgent work may go first if it cannot be interrupted, starts before the more urgent task is
    ready, and either has begun or has the same priority. It may also go first if the more urgent
    task is `on_time` and may yield to it.
    """
    by_rank = not (is_kept(holder) or is_kept(waiter)) and holder.running == waiter.running
    if not by_rank or not more_urgent(plan, waiter, holder):
        return False
    if on_time and may_yield(plan, waiter, holder.effective_priority):
        return False
    if holder.interruptible or must_yield(holder, waiter):
        return True
    return holder.start >= max(waiter.ready, plan.totals[0].now)


@jit_no_refcount
def is_on_time(node: Node, end: int) -> bool:
    """Tell whether a node has a deadline, own or inherited, and meets it if it ends at `end`."""
    return max(end, node.earliest_end) <= node.latest_finish < NEVER


@jit_no_refcount
def may_yield(plan: PlanArrays, node: Node, priority: float) -> bool:
    """Tell whether a task that is on time may wait for work of a lower priority.

    It may under the objective `lateness`, unless work waits for it that has no deadline and a
    higher priority than that.
    """
    unyielding = plan.bookkeeping[node.row].unyielding_priority
    return plan.totals[0].least_lateness and unyielding <= priority


@jit_no_refcount
def must_yield(holder: Node, waiter: Node) -> bool:
    """Tell whether a task may not delay another at all, even if it cannot be interrupted."""
    return holder.effective_priority < waiter.effective_priority and not holder.begun


@jit_no_refcount
def release_node(plan: PlanArrays, index: int) -> None:
    """Free a node's row in all of its tables."""
    release(plan.nodes, index)
    clear(plan.inputs, index)
    clear(plan.bookkeeping, index)
    clear(plan.components, index)
    clear(plan.hierarchy, index)
    clear(plan.progress, index)
    clear(plan.appointments, index)
    clear(plan.staffing, index)
