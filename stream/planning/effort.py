"""Applies what events say of a task's work: its estimates and its progress."""

from stream.errors import RejectedError, quoted
from stream.events import TaskProgress, TaskSet
from stream.planning import dates
from stream.planning.hours import between
from stream.planning.intake import worked_since
from stream.planning.links import links_in, links_out
from stream.planning.model import DONE, NOT_GIVEN, SF, SS, TASK, Node
from stream.planning.plan import Plan
from stream.settings import Settings
from stream.values import LONGEST_DURATION


def check_bounds(work: int, event: TaskSet, settings: Settings) -> None:
    """Only a bound that comes with this event can be wrong: `work` may outgrow an older one."""
    low, high = event.get("work_low"), event.get("work_high")
    if not (low or high):
        return
    for field, bound, wrong in (("work_low", low, 1), ("work_high", high, -1)):
        if bound and wrong * (settings.work(bound) - work) > 0:
            raise RejectedError(
                "invalid",
                f'task {quoted(event["task"])}: "{field}" ({_hours(settings.work(bound))}) is '
                f'{"above" if wrong > 0 else "below"} its "work" ({_hours(work)})',
            )


def set_estimates(node: Node, work: int, event: TaskSet, settings: Settings) -> None:
    if work != node.work:
        at_least = node.remaining if work > node.work else 0  # an overrun may have been reported
        node.work, node.remaining = work, max(work - node.spent, at_least)
    if "work_low" in event:
        node.work_low = settings.work(event["work_low"]) if event["work_low"] else NOT_GIVEN
    if "work_high" in event:
        node.work_high = settings.work(event["work_high"]) if event["work_high"] else NOT_GIVEN


def record_progress(plan: Plan, index: int, event: TaskProgress, settings: Settings) -> None:
    node = plan.nodes[index]
    dates.resolve(plan, node)
    was_done, was_begun = node.kind == DONE, node.spent > 0
    if "spent" in event:
        node.spent = settings.work(event["spent"])
        node.remaining = max(node.work - node.spent, 0)
    if "remaining" in event:
        node.remaining = settings.work(event["remaining"])
        if "spent" not in event:
            spent = max(node.spent, node.work - node.remaining)
            node.spent = spent or _work_since_its_start(plan, node)
    node.edited = node.revised = True

    done, begun = event.get("done", was_done), node.spent > 0
    if (done, begun) == (was_done, was_begun):
        return
    if not was_begun and (begun or done):
        node.began = worked_since(plan.arrays, node.role, node.spent or node.work)
    node.kind = DONE if done else TASK
    plan.roles[node.role].unfinished += was_done - done
    outgoing = list(links_out(plan, index))
    node.loose |= done or (begun and any(link.kind in (SS, SF) for link in outgoing))
    for link in (*links_in(plan, index), *outgoing):
        for part in plan.parts(link.other):
            plan.nodes[part].edited = True
    if done != was_done:
        plan.stir_bag(index)


def _work_since_its_start(plan: Plan, node: Node) -> int:
    """An appointment that is reported on once it is due has been kept, however much remains."""
    if not node.booked or node.fixed_start > plan.now:
        return 0
    role, seconds = (
        plan.roles[node.role],
        between(plan.arrays.hours, node.role, node.fixed_start, plan.now),
    )
    return min(max(seconds * role.pace_below // role.pace_above, 1), LONGEST_DURATION)


def _hours(seconds: int) -> str:
    return f"{seconds} s" if seconds % 900 else f"{seconds / 3600:.10g} h"
