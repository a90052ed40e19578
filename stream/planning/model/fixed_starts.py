"""Fixed starts and actual dates. A bare date stands for a role's shifts on that day.

A fixed start that is a bare date follows the calendar when that changes.
"""

from stream.planning.model.demands import holders_among, leading_role
from stream.planning.model.nodes import TASK, Appointment, FullNode, Node
from stream.planning.model.plan import Plan
from stream.planning.worktime.limits import NEVER, PAST
from stream.planning.worktime.timezones import eras_of
from stream.storage.table import Indices
from stream.wire import calendars
from stream.wire.settings import Settings
from stream.wire.values import DAY, FIRST_SECOND, LAST_SECOND, Moment, parse_day


def fix_start(plan: Plan, node: FullNode, written: Moment | None, settings: Settings) -> None:
    """Set or clear a task's fixed start. The caller must then call `resolve`.

    A task that is given the same start again keeps its precedence in a clash.
    """
    if written and written.whole_day:
        day = parse_day(written.written.date())
        same = node.by_date and node.fixed_day == day
        node.by_date, node.fixed_day = True, day
    else:
        start = settings.time(written)
        same = (bool(node.booked), node.by_date, node.fixed_start) == (bool(written), False, start)
        node.by_date, node.fixed_start, node.leeway = False, start, 0
    if not same:
        node.booked = plan.next_serial() if written else 0
        node.claim_changed = True
        plan.totals[0].next_fixed_start = PAST


def resolve(plan: Plan, node: FullNode) -> None:
    """Work out a task's fixed start from its role's calendar, if it was given as a bare date."""
    if not node.by_date:
        return
    start, end, has_shifts = _span_of_day(plan, leading_role(plan, node), node.fixed_day)
    leeway = end - 1 - start if has_shifts else -1
    if (start, leeway) != (node.fixed_start, node.leeway):
        node.fixed_start, node.leeway, node.claim_changed = start, leeway, True
        plan.totals[0].next_fixed_start = PAST


def passes_appointment(plan: Plan, until: int) -> bool:
    """Tell whether an appointment starts between now and a later time.

    The next fixed start is cached, so this seldom has to search.
    """
    totals, column = plan.totals[0], plan.nodes.column
    if totals.next_fixed_start < plan.now:
        is_booked = (column(Appointment.booked) != 0) & (column(Node.kind) == TASK)
        starts = column(Appointment.fixed_start)[is_booked]
        totals.next_fixed_start = int(starts[starts >= plan.now].min(initial=NEVER))
    return totals.next_fixed_start < until


def working_day(plan: Plan, role: int, date: Moment) -> tuple[int, int]:
    """Return when a role starts and stops on a date, or the whole day if it has no shifts then."""
    start, end, _ = _span_of_day(plan, role, parse_day(date.written.date()))
    return start, min(end, LAST_SECOND)


def _span_of_day(plan: Plan, role: int, day: int) -> tuple[int, int, bool]:
    """Return the start and the end of a role's working day, and whether it has shifts that day."""
    hours = plan.hours_of(role) or calendars.round_the_clock(plan.shared_calendar[1])
    eras, midnight = eras_of(hours.timezone), day * DAY
    shifts = eras.during(hours.shifts_on(day))
    spans = shifts or eras.during([(midnight, midnight + DAY)])
    spans = spans or eras.during([(midnight, midnight + 2 * DAY)])  # a zone can skip a whole day
    return min(max(spans[0][0], FIRST_SECOND), LAST_SECOND), spans[-1][1], bool(shifts)


def follow_revised_roles(plan: Plan, tasks: Indices) -> None:
    """Resolve the bare dates again for those of these tasks whose role's hours have changed."""
    dated = plan.nodes.where(Appointment.by_date, tasks)
    for index in holders_among(plan, dated, list(plan.notes.revised_roles)):
        resolve(plan, plan.nodes[index])
