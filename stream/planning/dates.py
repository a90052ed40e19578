"""Fixed starts. A bare date stands for a role's shifts on that day, so it follows the calendar."""

import numpy as np

from stream import calendars
from stream.planning.model import Node
from stream.planning.plan import Plan
from stream.planning.zones import eras_of
from stream.settings import Settings
from stream.values import DAY, FIRST_SECOND, LAST_SECOND, Moment, parse_day


def fix_start(plan: Plan, node: Node, written: Moment | None, settings: Settings) -> None:
    """To be followed by `resolve`. Naming the same start again keeps its place in a clash."""
    if written and written.whole_day:
        day = parse_day(written.written.date())
        same = node.by_date and node.fixed_day == day
        node.by_date, node.fixed_day = True, day
    else:
        start = settings.time(written)
        same = (bool(node.booked), node.by_date, node.fixed_start) == (bool(written), False, start)
        node.by_date, node.fixed_start, node.leeway = False, start, 0
    if not same:
        node.booked, node.rebooked = plan.next_serial() if written else 0, True


def resolve(plan: Plan, node: Node) -> None:
    """Bring the start of a task up to date, if that is a bare date."""
    if not node.by_date:
        return
    hours = plan.hours_of(node.role) or calendars.round_the_clock(plan.shared_calendar[1])
    eras, midnight = eras_of(hours.timezone), node.fixed_day * DAY
    shifts = eras.during(hours.shifts_on(node.fixed_day))
    start = (shifts or eras.during([(midnight, midnight + 2 * DAY)]))[0][0]
    start = min(max(start, FIRST_SECOND), LAST_SECOND)
    leeway = shifts[-1][1] - 1 - start if shifts else -1
    if (start, leeway) != (node.fixed_start, node.leeway):
        node.fixed_start, node.leeway, node.rebooked = start, leeway, True


def follow_revised_roles(plan: Plan) -> None:
    dated = np.flatnonzero(plan.nodes.column("by_date"))
    for index in dated[np.isin(plan.nodes.column("role")[dated], list(plan.revised_roles))]:
        resolve(plan, plan.nodes[index])
