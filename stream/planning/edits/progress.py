"""Applies a report of progress: a task's work so far, and when it really started and finished.

Reports may come late, out of order and as corrections. Each replaces only what it names, and all
that was merely assumed about that. A start that nobody has named is inferred: it is as late as the
work spent allows.
"""

from stream.planning.assumed import doubts, work_periods
from stream.planning.edits import reported_work
from stream.planning.model import fixed_starts, multi_role, task_work
from stream.planning.model.demands import calendar_row, leading_role
from stream.planning.model.nodes import (
    BY_ASSUMPTION,
    CERTAIN,
    DONE,
    INFERRED,
    ON_ARRIVAL,
    STATED,
    TASK,
    FullNode,
)
from stream.planning.model.plan import Plan
from stream.planning.options import initial
from stream.planning.schedule.charge_edits import worked_since
from stream.planning.worktime.arithmetic import between
from stream.planning.worktime.limits import NEVER, PAST
from stream.wire.errors import RejectedError, quoted
from stream.wire.events import TaskProgress
from stream.wire.settings import Settings
from stream.wire.values import LONGEST_DURATION, Moment, format_time

CORRECTED_WITHIN = 3600  # seconds in which a further `remaining` replaces what the last one implied


def report_progress(plan: Plan, index: int, event: TaskProgress, settings: Settings) -> None:
    """Apply one report, in four steps that each build on the one before.

    1. Check its dates, since a rejected event must change nothing.
    2. Take back the assumed work that it overrides.
    3. Record its amounts, its finish and its start. An inferred start needs the other two.
    4. Record when its role was busy with it, and doubt the assumed work around and behind it.
    """
    node = plan.nodes[index]
    started = _actual_time(plan, node, event, settings, at_end=False)
    finished = _actual_time(plan, node, event, settings, at_end=True)
    _check_order(node, event, started, finished)
    says_done = event.get("done", True if finished is not None else None)
    if says_done or event.get("spent") or "remaining" in event or started not in (None, PAST):
        initial.place_early(plan, index)
    fixed_starts.resolve(plan, node)

    if _leaves_finish_assumed(plan, node, event, settings, finished):
        _refine_assumption(plan, index, event, settings, started)
        return

    dates_before, was_done = (node.begun, node.began, node.finished), node.kind == DONE
    was_only_assumed = work_periods.has_assumed(plan, node) and not node.confirmed_at
    has_amounts = "spent" in event or "remaining" in event
    overrides = has_amounts or bool(says_done) or (says_done is False and was_done)
    is_start_of_assumed = (
        started is not None and not (overrides or was_done) and plan.assumes_progress(node)
    )
    is_recorded = plan.totals[0].has_assumed and (
        overrides or (started is not None and not is_start_of_assumed)
    )
    before = reported_work.clear(plan, node) if is_recorded else None
    spent_before = node.spent
    _record_amounts(plan, node, event, settings)

    stays_done = was_done and not (was_only_assumed and node.remaining)
    done = stays_done if says_done is None else says_done
    if done:
        _record_finish(plan, node, event, finished, was_done)
    is_less_begun = node.spent < spent_before or (was_done and not done and not node.spent)
    begun = _record_start(plan, node, event, started, done=done, is_less_begun=is_less_begun)
    node.spent_final = done and (node.spent_final or "spent" in event)
    node.dirty = node.needs_placement = True
    if moved := (done, begun, node.began, node.finished) != (was_done, *dates_before):
        task_work.set_state(plan, index, done=done, begun=begun)
    if node.mode:
        multi_role.follow(plan, index)

    if overrides:
        node.since = plan.now
    elif started is not None and started > PAST and not done:
        _assume_from_start(plan, index)
    if before and "spent" in event and not (done or begun):
        reported_work.withdraw(plan, node, before)
    elif before:
        has_spent = node.spent > 0 and not node.spent_inferred
        reported_work.record(plan, index, before, has_spent=has_spent)
    is_new = (
        node.serial > plan.totals[0].last_serial_before_now
    )  # then nothing is assumed to have followed it
    if plan.totals[0].has_assumed and (moved or node.basis == CERTAIN) and not is_new:
        doubts.suspect_successors(plan, index)


def depends_on_schedule(plan: Plan, event: TaskProgress) -> bool:
    """Whether a report ticks off a milestone or appointment, which may have happened already."""
    node = plan.nodes[plan.item_ids.find(event["task"])]
    is_candidate = node.kind == TASK and (
        node.booked != 0 or not (node.role or node.work or node.needs)
    )
    is_tick = bool(event.get("done")) and "finished" not in event
    return is_candidate and is_tick and node.serial <= plan.totals[0].last_serial_before_now


def _leaves_finish_assumed(
    plan: Plan, node: FullNode, event: TaskProgress, settings: Settings, finished: int | None
) -> bool:
    """Whether a report on a task that is assumed to be done agrees, and names no finish."""
    if node.kind != DONE or not work_periods.has_assumed(plan, node):
        return False
    if finished is not None or event.get("done") is False:
        return False
    is_used_up = settings.work(event["spent"]) >= node.spent if "spent" in event else True
    says_more_remains = settings.work(event.get("remaining")) > 0 or not (
        is_used_up or "remaining" in event
    )
    return bool(event.get("done") or node.confirmed_at) or not says_more_remains


def _refine_assumption(
    plan: Plan, index: int, event: TaskProgress, settings: Settings, started: int | None
) -> None:
    """Let the assumed finish follow from the reported start and work. News may still move it."""
    node = plan.nodes[index]
    if event.get("done") or "spent" in event:
        node.confirmed_at = node.confirmed_at or plan.now
    if started is not None and started > PAST:
        node.began, node.start_source = started, STATED if "started" in event else BY_ASSUMPTION
        task_work.set_state(plan, index, done=True, begun=True)
        node.confirmed_at = node.confirmed_at and max(node.confirmed_at, started)
        _assume_from_start(plan, index)
        doubts.suspect_successors(plan, index)
    if "spent" in event:
        doubts.restart(plan, index, NEVER)
        node.remaining = max(settings.work(event["spent"]) - node.spent, 0)
        node.overshoot, node.carry, node.spent_final = 0, 0, True


def _assume_from_start(plan: Plan, index: int) -> None:
    """If only a start is reported, progress is assumed from then on, ahead of other work."""
    node = plan.nodes[index]
    is_untouched = node.spent == work_periods.assumed_work(plan, node)
    if not is_untouched or (node.spent + node.remaining != node.work and not node.spent_final):
        return
    node.since = node.began
    if plan.totals[0].has_assumed:
        doubts.start_first(plan, index, node.began)
        doubts.restart(plan, index, node.began)


def _actual_time(
    plan: Plan, node: FullNode, event: TaskProgress, settings: Settings, *, at_end: bool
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
        return min(fixed_starts.working_day(plan, leading_role(plan, node), written)[at_end], now)
    return moment


def _check_order(
    node: FullNode, event: TaskProgress, started: int | None, finished: int | None
) -> None:
    """A task cannot finish before it starts, by this report and by the dates reported earlier."""
    both_here = started is not None and finished is not None
    if started is None and node.start_source == STATED:
        started = node.began
    stays_done = node.kind == DONE and event.get("done") is not False
    if finished is None and stays_done and node.finish_source in (STATED, ON_ARRIVAL):
        finished = node.finished
    if started is not None and finished is not None and PAST < finished < started:
        advice = (
            "" if both_here else ': to correct the earlier report, give "started" and "finished"'
        )
        raise RejectedError(
            "invalid" if both_here else "conflict",
            f"task {quoted(event['task'])} would finish at {format_time(finished)}, before it "
            f"started at {format_time(started)}{advice}",
        )


def _record_amounts(plan: Plan, node: FullNode, event: TaskProgress, settings: Settings) -> None:
    if "spent" in event:
        _record_spent(plan, node, settings.work(event["spent"]))
    if "remaining" not in event:
        return
    node.remaining = settings.work(event["remaining"])
    node.overshoot, node.carry, node.overrun = 0, 0, False
    if "spent" not in event:
        is_correction = plan.now - node.since <= CORRECTED_WITHIN
        known = max(node.spent - node.last_inferred, 0) if is_correction else node.spent
        node.spent = max(known, node.work - node.remaining) or _work_since_its_start(plan, node)
        node.last_inferred = node.spent - known
        node.spent_inferred |= node.spent > known or not node.spent


def _record_spent(plan: Plan, node: FullNode, spent: int) -> None:
    left = node.remaining
    said_nothing_remains = not (left or node.overrun) and (node.work > 0 or node.spent > 0)
    task_work.set_spent(node, spent)
    if node.spent_inferred:  # so the work that is newly spent is at most what there was time for
        at_least = left - _work_in(plan, node, node.since)
        node.remaining = max(min(node.remaining, left), at_least)
        node.overshoot = 0 if node.remaining else node.overshoot
    node.spent_inferred, node.last_inferred = False, 0
    node.overrun = node.spent > 0 and not node.remaining and not said_nothing_remains


def _record_finish(
    plan: Plan, node: FullNode, event: TaskProgress, finished: int | None, was_done: bool
) -> None:
    """Saying "done" of what is done already, or is taken to have happened, keeps its finish."""
    totals = plan.totals[0]
    if finished == PAST or (finished is None and not was_done and not totals.timed):
        node.finished, node.finish_source = PAST, INFERRED
    elif finished is not None:
        node.finished = finished
        node.finish_source = STATED if "finished" in event else BY_ASSUMPTION
    elif was_done:
        return
    elif (
        depends_on_schedule(plan, event)
        and node.basis == CERTAIN
        and not node.begun
        and node.end < plan.now - totals.stale_threshold
    ):
        node.finished, node.finish_source = node.end, BY_ASSUMPTION
    else:
        node.finished, node.finish_source = plan.now, ON_ARRIVAL


def _record_start(
    plan: Plan,
    node: FullNode,
    event: TaskProgress,
    started: int | None,
    *,
    done: bool,
    is_less_begun: bool,
) -> bool:
    """Returns whether the task has begun. It `is_less_begun` if the report takes some work back."""
    if started is not None and started > PAST:
        node.began = started
        unreported = BY_ASSUMPTION if plan.assumes_progress(node) else INFERRED
        node.start_source = STATED if "started" in event else unreported
        if done and node.finish_source == BY_ASSUMPTION:
            node.finished = max(node.finished, started)
        return True
    if started is None and node.start_source == STATED:
        if done and node.finish_source == BY_ASSUMPTION:
            node.finished = max(node.finished, node.began)
        return True
    until = node.finished if done else plan.now
    has_no_work = not (done or node.spent) and ("spent" in event or "remaining" in event)
    fits = until == PAST or (node.began <= until and not (done and node.began == PAST))
    if node.begun and started is None and fits and not (has_no_work or is_less_begun):
        return True
    if done or node.spent:
        node.began = _inferred_start(plan, node, until)
    node.start_source = INFERRED
    return node.spent > 0


def _inferred_start(plan: Plan, node: FullNode, until: int) -> int:
    """As late as the work allows. An estimate alone does not put it before the task existed."""
    if until == PAST:
        return PAST
    start = worked_since(plan.arrays, node.row, node.spent or node.work, until)
    is_guess = node.spent_inferred or not node.spent
    return max(start, node.created) if is_guess and node.created < until else start


def _work_since_its_start(plan: Plan, node: FullNode) -> int:
    """An appointment that is reported on once it is due has been kept, however much remains."""
    if not node.booked or node.fixed_start > plan.now:
        return 0
    return max(_work_in(plan, node, node.fixed_start), 1)


def _work_in(plan: Plan, node: FullNode, since: int) -> int:
    """The work that a task's role can have done from a moment until now."""
    role = plan.roles[node.role]
    seconds = between(plan.arrays.hours, calendar_row(plan, node), since, plan.now)
    return min(seconds * role.pace_denominator // role.pace_numerator, LONGEST_DURATION)
