"""The record of what is only assumed about each task, kept in order of time for each role."""

from stream.planning import effort
from stream.planning.model import Assumption, Node
from stream.planning.plan import Plan


def is_in_force(plan: Plan, node: Node) -> bool:
    """Whether some of a task's progress is assumed, and no report has confirmed or replaced it."""
    return bool(node.assumption) and not plan.assumptions[node.assumption].reported


def work_of(plan: Plan, node: Node) -> int:
    """How much of a task's spent work is only assumed."""
    assumption = plan.assumptions[node.assumption]
    return assumption.work + assumption.earlier_work


def take_back(plan: Plan, node: Node, *, keep_earlier: bool = False) -> None:
    """Make a task's assumed work unspent again. Its dates and its state are left to the caller."""
    if not is_in_force(plan, node):
        return
    assumption = plan.assumptions[node.assumption]
    kept = assumption.earlier_work if keep_earlier else 0
    effort.set_spent(node, max(node.spent - work_of(plan, node) + kept, 0))
    node.carry = assumption.carry if keep_earlier else 0
    node.overrun = node.overrun and not node.remaining
    assumption.work, assumption.earlier_work = 0, kept


def begin(plan: Plan, index: int, role: int, start: int) -> Assumption:
    """Give a task a new assumption, as the last of a role. It carries over the work of the old."""
    node = plan.nodes[index]
    earlier_work = work_of(plan, node)
    forget(plan, node)
    node.assumption = plan.assumptions.allocate()
    assumption = plan.assumptions[node.assumption]
    assumption.task, assumption.role, assumption.start = index, role, start
    assumption.earlier_work, assumption.carry = earlier_work, node.carry
    if role:
        assumption.previous = plan.roles[role].last_assumption
        plan.roles[role].last_assumption = node.assumption
        if assumption.previous:
            plan.assumptions[assumption.previous].next = node.assumption
    return assumption


def forget(plan: Plan, node: Node) -> None:
    """Drop a task's assumption, if it has one. Its progress stays as it is."""
    if not node.assumption:
        return
    assumption = plan.assumptions[node.assumption]
    if assumption.previous:
        plan.assumptions[assumption.previous].next = assumption.next
    if assumption.next:
        plan.assumptions[assumption.next].previous = assumption.previous
    elif assumption.role:
        plan.roles[assumption.role].last_assumption = assumption.previous
    plan.assumptions.release(node.assumption)
    node.assumption = 0


def remove_role(plan: Plan, role: int) -> None:
    """What was assumed about the work of a role that goes can no longer be revised."""
    while last := plan.roles[role].last_assumption:
        forget(plan, plan.nodes[plan.assumptions[last].task])


def doubt(plan: Plan, index: int) -> None:
    """Have a task's assumed progress reconsidered after this event, if it has any."""
    if is_in_force(plan, plan.nodes[index]):
        plan.doubted.append(index)


def doubt_next(plan: Plan, assumption: Assumption) -> None:
    """Doubt the work that followed on the same role."""
    doubt(plan, plan.assumptions[assumption.next].task)
