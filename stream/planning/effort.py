"""Applies what events say of a task's work: its estimates, its progress, and a fixed start."""

from stream.errors import RejectedError, quoted
from stream.events import TaskProgress, TaskSet
from stream.planning.intake import worked_since
from stream.planning.links import links_in, links_out
from stream.planning.model import DONE, NOT_GIVEN, SF, SS, TASK, Node
from stream.planning.plan import Plan
from stream.settings import Settings
from stream.values import Moment


def check_estimates(node: Node, event: TaskSet, settings: Settings) -> None:
    """Only a bound that comes with this event can be wrong: `work` may outgrow an older one."""
    low, high = event.get("work_low"), event.get("work_high")
    if not (low or high):
        return
    work = settings.work(event["work"]) if "work" in event else node.work
    for field, bound, wrong in (("work_low", low, 1), ("work_high", high, -1)):
        if bound and wrong * (settings.work(bound) - work) > 0:
            raise RejectedError(
                "invalid",
                f'task {quoted(event["task"])}: "{field}" ({settings.work(bound)} s) is '
                f'{"above" if wrong > 0 else "below"} its "work" ({work} s)',
            )


def set_estimates(node: Node, event: TaskSet, settings: Settings) -> None:
    if "work" in event and (work := settings.work(event["work"])) != node.work:
        at_least = node.remaining if work > node.work else 0  # an overrun may have been reported
        node.work, node.remaining = work, max(work - node.spent, at_least)
    if "work_low" in event:
        node.work_low = settings.work(event["work_low"]) if event["work_low"] else NOT_GIVEN
    if "work_high" in event:
        node.work_high = settings.work(event["work_high"]) if event["work_high"] else NOT_GIVEN


def fix_start(plan: Plan, node: Node, written: Moment | None, settings: Settings) -> None:
    """A bare date leaves leeway: the task starts when its role does on that day."""
    start = settings.time(written)
    leeway = max(settings.time(written, day_end=True) - 1 - start, 0)
    if (bool(written), start, leeway) != (bool(node.booked), node.fixed_start, node.leeway):
        node.booked = plan.next_serial() if written else 0
        node.fixed_start, node.leeway, node.rebooked = start, leeway, True
        _review_appointment(plan, node)


def record_progress(plan: Plan, index: int, event: TaskProgress, settings: Settings) -> None:
    node = plan.nodes[index]
    was_done, was_begun = node.kind == DONE, node.spent > 0
    if "spent" in event:
        node.spent = settings.work(event["spent"])
        node.remaining = max(node.work - node.spent, 0)
    if "remaining" in event:
        node.remaining = settings.work(event["remaining"])
        if "spent" not in event:
            node.spent = max(node.spent, node.work - node.remaining)
    node.edited = node.revised = True
    _review_appointment(plan, node)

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
        plan.nodes[link.other].edited = True


def _review_appointment(plan: Plan, node: Node) -> None:
    """One that is under way at its time has been kept, and goes on like any begun work."""
    fixed = node.booked != 0 and not (node.spent > 0 and node.fixed_start <= plan.now)
    node.rebooked |= fixed != node.fixed
    node.fixed = fixed
