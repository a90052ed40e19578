"""What a task's bar says of the past: its actual dates, where they come from, and its work."""

from stream.dashboard_views.naming import Scene
from stream.planning.assumed import work_periods
from stream.planning.model.demands import calendar_row
from stream.planning.model.nodes import BY_ASSUMPTION, INFERRED, ON_ARRIVAL, STATED, FullNode
from stream.planning.model.plan import Plan
from stream.planning.worktime.arithmetic import end_after
from stream.planning.worktime.limits import LONGEST, PAST

_SOURCES = {
    INFERRED: "inferred",
    BY_ASSUMPTION: "assumed",
    STATED: "reported",
    ON_ARRIVAL: "reported",
}


def of_done_task(plan: Plan, index: int) -> Scene:
    node = plan.nodes[index]
    found: Scene = {"done": True}
    if node.finished > PAST:
        found["sources"] = [_SOURCES[node.start_source], _SOURCES[node.finish_source]]
    if node.finished > node.deadline:
        found["missed"] = True
    return found


def of_begun_task(plan: Plan, index: int) -> Scene:
    node = plan.nodes[index]
    main_task = plan.nodes[node.main_task or index]
    found: Scene = {"spent": node.spent}
    if node.overrun:
        found["overrun"] = True
    if node.began > PAST:
        is_assumed = work_periods.has_assumed(plan, main_task)
        until = plan.periods[main_task.last_period].end if is_assumed else _worked_until(plan, node)
        found["worked"] = [node.began, max(min(until, plan.now, node.start), node.began)]
        work_source = (
            "assumed" if is_assumed else "inferred" if main_task.spent_inferred else "reported"
        )
        found["sources"] = [_SOURCES[main_task.start_source], work_source]
    return found


def _worked_until(plan: Plan, node: FullNode) -> int:
    """Return where a task's spent work ends, if it is laid out in one go from its start.

    A report does not say when the work was spent.
    """
    role = plan.roles[node.role]
    seconds = min(node.spent * role.pace_numerator // role.pace_denominator, LONGEST)
    calendar = calendar_row(plan, node)
    return end_after(plan.arrays.hours, calendar, node.began, seconds) if seconds else node.began
