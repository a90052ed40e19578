"""A task's work: its estimates, what is spent and what remains, and whether it is begun or done."""

from stream.planning.model.links import links_in, links_out
from stream.planning.model.nodes import DONE, NOT_GIVEN, TASK, FullNode
from stream.planning.model.plan import Plan
from stream.planning.model.rows import SF, SS
from stream.wire.errors import RejectedError, quoted
from stream.wire.events import TaskSet
from stream.wire.settings import Settings


def check_bounds(work: int, event: TaskSet, settings: Settings) -> None:
    """Reject an event whose `work_low` is above the task's work, or whose `work_high` is below it.

    Only a bound that comes with this event is checked, because `work` may outgrow an older one.
    """
    low, high = event.get("work_low"), event.get("work_high")
    if not (low or high):
        return
    for field, bound, sign in (("work_low", low, 1), ("work_high", high, -1)):
        if bound and sign * (settings.work(bound) - work) > 0:
            raise RejectedError(
                "invalid",
                f'task {quoted(event["task"])}: "{field}" ({_hours(settings.work(bound))}) is '
                f'{"above" if sign > 0 else "below"} its "work" ({_hours(work)})',
            )


def set_estimates(node: FullNode, work: int, event: TaskSet, settings: Settings) -> None:
    if work != node.work:
        at_least = node.remaining if work > node.work else 0  # an overrun may have been reported
        node.work, node.remaining = work, max(work - node.spent, at_least)
        node.carry = 0
        note_overrun(node)
    if "work_low" in event:
        node.work_low = settings.work(event["work_low"]) if event["work_low"] else NOT_GIVEN
    if "work_high" in event:
        node.work_high = settings.work(event["work_high"]) if event["work_high"] else NOT_GIVEN


def set_spent(node: FullNode, spent: int) -> None:
    """Set the work spent. The estimate of the total stays, so what remains falls by as much."""
    estimate = node.spent + node.remaining - node.overshoot
    node.spent, node.carry = spent, 0
    node.remaining, node.overshoot = max(estimate - spent, 0), max(spent - estimate, 0)


def note_overrun(node: FullNode) -> None:
    """Work out whether a task has used up its `work`, taking that as its latest estimate."""
    node.overshoot = 0 if node.remaining else max(node.spent - node.work, 0)
    node.overrun = node.spent > 0 and not node.remaining


def set_state(plan: Plan, index: int, *, done: bool, begun: bool) -> None:
    """Record whether a task is done and has begun, after a change to that or its actual dates."""
    node = plan.nodes[index]
    was_done, was_begun = node.kind == DONE, node.begun
    node.kind = DONE if done else TASK
    node.begun = begun
    node.dirty = True
    node.priority_changed |= was_begun and not begun  # it may now have to yield to other work
    plan.roles[node.role].unfinished += was_done - done
    outgoing = list(links_out(plan, index))
    if (done, begun) != (was_done, was_begun):
        node.may_split |= done or (begun and any(link.kind in (SS, SF) for link in outgoing))
    for link in (*links_in(plan, index), *outgoing):
        for part in plan.parts(link.other):
            plan.nodes[part].dirty = True
    if done != was_done:
        plan.mark_bag_dirty(index)


def _hours(seconds: int) -> str:
    return f"{seconds} s" if seconds % 900 else f"{seconds / 3600:.10g} h"
