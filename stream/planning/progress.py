"""Applies a report of progress: a task's work so far, and when it really started and finished.

Reports may come late, out of order and as corrections. Each replaces only what it names, and all
that was merely assumed about that. A start that nobody has named is inferred: it is as late as the
work spent allows.
"""

from stream.errors import RejectedError, quoted
from stream.events import TaskProgress
from stream.planning import assumed, assumptions, dates, effort
from stream.planning.bounds import NEVER, PAST
from stream.planning.hours import between
from stream.planning.intake import worked_since
from stream.planning.model import BY_ASSUMPTION, DONE, INFERRED, ON_ARRIVAL, STATED, Node
from stream.planning.options import placing, shares
from stream.planning.plan import Plan
from stream.settings import Settings
from stream.values import LONGEST_DURATION, Moment, format_time


def report_progress(plan: Plan, index: int, event: TaskProgress, settings: Settings) -> None:
    """The dates are checked first, since a rejected event must change nothing."""
    node = plan.nodes[index]
    started = _actual_time(plan, node, event, settings, at_end=False)
    finished = _actual_time(plan, node, event, settings, at_end=True)
    _check_order(node, event, started, finished)
    says_done = event.get("done", True if finished is not None else None)
    if says_done or event.get("spent") or "remaining" in event or started not in (None, PAST):
        placing.place_early(plan, index)
    dates.resolve(plan, node)

    before = node.kind == DONE, node.begun, node.began, node.finished
    was_done, was_only_assumed = node.kind == DONE, assumptions.is_in_force(plan, node)
    has_amounts = "spent" in event or "remaining" in event
    reopens = says_done is False and was_done
    overrides = has_amounts or reopens or bool(says_done)
    if started is not None and was_only_assumed and node.spent == assumptions.work_of(plan, node):
        assumptions.take_back(plan, node)  # it is assumed anew, from the real start on
    elif overrides:
        assumptions.take_back(plan, node)
    _record_amounts(plan, node, event, settings)

    done = was_done if says_done is None else says_done
    if was_done and was_only_assumed and says_done is None and node.remaining:
        done = False
    if done:
        _record_finish(plan, node, event, finished, was_done)
    begun = _record_start(plan, node, event, started, done=done, was_done=was_done)
    node.spent_final = done and (node.spent_final or "spent" in event)
    if overrides:
        node.since = plan.now
    elif started not in (None, PAST) and not (done or node.spent) and node.remaining == node.work:
        node.since = node.began

    node.edited = node.revised = True
    if changed := (done, begun, node.began, node.finished) != before:
        effort.set_state(plan, index, done=done, begun=begun)
    if node.option:
        shares.follow(plan, index)
    assumed.follow_report(
        plan, index, overrides=overrides, reopened=was_done and not done, moved=changed
    )


def _actual_time(
    plan: Plan, node: Node, event: TaskProgress, settings: Settings, *, at_end: bool
) -> int | None:
    """The start or finish in a report: None if it has none, and PAST if that is `null`."""
    written: Moment | None
    if at_end and "finished" in event and (event["finished"] or event.get("done") is not False):
        field, written = "finished", event["finished"]
    elif at_end and "assumed_finish" in event:
        field, written = "assumed_finish", event["assumed_finish"]
    elif not at_end and "started" in event:
        field, written = "started", event["started"]
    elif not at_end and "assumed_start" in event:
        field, written = "assumed_start", event["assumed_start"]
    else:
        return None
    moment, now = settings.time(written, PAST), plan.now if plan.totals[0].timed else NEVER
    if moment > now:
        raise RejectedError(
            "invalid",
            f"task {quoted(event['task'])}: {quoted(field)} ({format_time(moment)}) lies after "
            f"the workspace's time ({format_time(now)}), so it has not happened yet",
        )
    if written and written.whole_day:
        return min(dates.working_day(plan, node.role, written)[at_end], now)
    return moment


def _check_order(
    node: Node, event: TaskProgress, started: int | None, finished: int | None
) -> None:
    """A task cannot finish before it starts, by this report and by the dates reported earlier."""
    both_here = started is not None and finished is not None
    if started is None and node.start_source == STATED:
        started = node.began
    stays_done = node.kind == DONE and event.get("done") is not False
    if finished is None and stays_done and node.finish_source in (STATED, ON_ARRIVAL):
        finished = node.finished
    if started is not None and finished is not None and PAST < finished < started:
        raise RejectedError(
            "invalid" if both_here else "conflict",
            f"task {quoted(event['task'])} would finish at {format_time(finished)}, before it "
            f"started at {format_time(started)}"
            + (
                ""
                if both_here
                else ': to correct the earlier report, give "started" and "finished"'
            ),
        )


def _record_amounts(plan: Plan, node: Node, event: TaskProgress, settings: Settings) -> None:
    if "spent" in event:
        left, said_nothing_remains = node.remaining, not (node.remaining or node.overrun)
        said_nothing_remains &= node.work > 0 or node.spent > 0
        effort.set_spent(node, settings.work(event["spent"]))
        if node.spent_inferred and node.remaining > left:  # then no work was taken back
            node.remaining = left
        node.spent_inferred = False
        node.overrun = node.spent > 0 and not node.remaining and not said_nothing_remains
    if "remaining" in event:
        node.remaining = settings.work(event["remaining"])
        node.overshoot, node.carry, node.overrun = 0, 0, False
        if "spent" not in event:
            spent = max(node.spent, node.work - node.remaining) or _work_since_its_start(plan, node)
            node.spent, node.spent_inferred = spent, node.spent_inferred or spent != node.spent


def _record_finish(
    plan: Plan, node: Node, event: TaskProgress, finished: int | None, was_done: bool
) -> None:
    """Saying again that a task is done, also one that was assumed to be, keeps its finish."""
    if finished == PAST or (finished is None and not was_done and not plan.totals[0].timed):
        node.finished, node.finish_source = PAST, INFERRED
    elif finished is not None:
        node.finished = finished
        node.finish_source = STATED if "finished" in event else BY_ASSUMPTION
    elif not was_done:
        node.finished, node.finish_source = plan.now, ON_ARRIVAL


def _record_start(
    plan: Plan, node: Node, event: TaskProgress, started: int | None, *, done: bool, was_done: bool
) -> bool:
    """Returns whether the task counts as begun, if it is not done or is reopened."""
    if started is not None and started > PAST:
        node.began = started
        unreported = BY_ASSUMPTION if plan.assumes_progress(node) else INFERRED
        node.start_source = STATED if "started" in event else unreported
        if done and node.finish_source == BY_ASSUMPTION:
            node.finished = max(node.finished, started)
        return True
    if started is None and node.start_source == STATED:
        return True
    until = node.finished if done else plan.now
    says_not_begun = not (done or node.spent) and (
        was_done or "spent" in event or "remaining" in event
    )
    fits = until == PAST or (node.began <= until and not (done and node.began == PAST))
    if node.begun and started is None and fits and not says_not_begun:
        return True
    if done or node.spent:
        node.began = _inferred_start(plan, node, until)
    node.start_source = INFERRED
    return node.spent > 0


def _inferred_start(plan: Plan, node: Node, until: int) -> int:
    if until == PAST:
        return PAST
    return worked_since(plan.arrays, node.role, node.spent or node.work, until)


def _work_since_its_start(plan: Plan, node: Node) -> int:
    """An appointment that is reported on once it is due has been kept, however much remains."""
    if not node.booked or node.fixed_start > plan.now:
        return 0
    role = plan.roles[node.role]
    seconds = between(plan.arrays.hours, node.role, node.fixed_start, plan.now)
    return min(max(seconds * role.pace_below // role.pace_above, 1), LONGEST_DURATION)
