"""The rows of a plan other than its nodes, and the tuple of arrays that kernels take.

These fields are the stored format. To rename one, give its table the old name in `Plan`.
"""

from typing import NamedTuple

from stream.graph.adjacency import Arc
from stream.planning.model.nodes import (
    Appointment,
    Bookkeeping,
    Hierarchy,
    Inputs,
    Membership,
    Node,
    Progress,
    Staffing,
)
from stream.planning.worktime.arithmetic import Hours
from stream.storage.table import Flag, Float, Int32, Int64, Row, Rows

# The kinds of link. SEQUENCE and CONTAINS are structural: they stand for a place in a deliverable.
FS, SEQUENCE, CONTAINS, SS, FF, SF = range(6)
DEPENDENCIES = {"FS": FS, "SS": SS, "FF": FF, "SF": SF}

ONE_UNIT = 100  # units and capacities are counted in hundredths


class Link(Arc):
    dormant: Flag  # it changes nothing at its target: see `dormant_links`
    elapsed: Flag  # its lag is clock time, not the working time of its target
    lag: Int64


class Role(Row):
    """A role. Row 0 stands in for "no role": it has the workspace's calendar, and no timeline."""

    start: Int64
    end: Int64
    pace_numerator: Int64  # the working seconds that a second of work takes, as a fraction
    pace_denominator: Int64
    drift: Int64  # accrued since it was last rescheduled; NEVER forces a reschedule
    reach: Int64  # the longest that one of its tasks waits while the role may be idle
    capacity: Int64
    load: Int64  # the sum of its tasks' durations, each times the fraction of it that they take
    movable: Int64  # the part of that load that comes from `movable` tasks
    last_period: Int32
    speed: Float
    hours_per_week: Float
    node: Int32
    unfinished: Int32
    windows: Int32  # how many windows of requests are on it
    last_segment: Int32
    finger: Int32  # a segment near the last change, where a search begins
    even: Flag  # `hours_per_week` was given, so no calendar applies
    edited: Flag  # its drift comes from this batch's events, not only from other roles
    shared: Flag  # it is a pool, or a task with demands holds it: see `schedule.resources`


class Demand(Row):
    """Some units of one role, as an entry in a list. The lists never change: see `demands`."""

    units: Int64
    role: Int32
    first: Int32  # the first row of its list, which is that list's id
    next: Int32


class Segment(Row):
    """A period in which a role works on one task, interrupted only by time off.

    The segments of a role form a list in the order of their starts. They overlap only on a role
    that is `shared`.
    """

    start: Int64
    end: Int64
    task: Int32
    sibling: Int32  # the task's next segment
    previous: Int32
    next: Int32
    demand: Int32  # the role and the units that it holds; 0 for one unit of the task's own role
    outlasted_by: Int32  # the nearest segment before it in the list that ends after it


class Absence(Row):
    start: Int64
    end: Int64
    units: Int64  # 0 if the whole role is away; otherwise see `schedule.partial_absences`
    role: Int32  # 0 for everybody


class Stint(NamedTuple):
    """The role and the times of some work on a task."""

    role: int
    start: int
    end: int


class WorkPeriod(Row):
    """A time in which a role worked on a task, by a report or by assumption. See `work_periods`."""

    start: Int64
    end: Int64
    work: Int64  # how much work the task is assumed to have got done in it
    units: Int64  # how many it held of the role; 0 for one unit
    carry: Int32  # the task's `carry` before it
    task: Int32
    earlier: Int32  # the task's period before this one
    role: Int32
    previous: Int32  # in the role's list, which is in the order of the ends
    next: Int32
    companion: Int32  # the same period on the next of the roles that the task needed
    reported: Flag


class Baseline(Row):
    taken: Int64


class BaselinePage(Row):
    """A page of a baseline. Its entries are in the label of this row: see `baselines`."""

    number: Int64  # pages are read in this order
    baseline: Int32


class Route(Row):
    work: Int64  # the work of each step
    steps: Int32


class Totals(Row):
    """The one row that holds the clock, the settings that kernels need, and sums over the plan."""

    now: Int64
    serial: Int64
    components: Int64
    accrued: Int64
    role_threshold: Int64
    stale_threshold: Int64
    freeze: Int64
    mode_sets: Int64  # how many tasks have options
    routes: Int64
    partial_absences: Int64  # how many absences have units
    demand_lists: Int64  # how many lists of demands there are
    demand_lists_in_use: Int64  # and how many there were when the unused ones were last freed
    last_serial_before_now: Int64  # the last serial that was given out before the clock last moved
    next_fixed_start: Int64  # no appointment starts between now and then
    assuming_since: Int64  # no earlier work is assumed, unless a report gives an earlier start
    timed: Flag  # the workspace has been told the time
    assumes: Flag  # progress is assumed by default
    has_assumed: Flag  # the progress of some task is or was assumed
    loads_dirty: Flag  # work or options have changed in this batch, since any rebalancing
    cascade: Flag
    preemption: Flag
    shortest_first: Flag  # the objective is `total_completion`
    least_lateness: Flag  # the objective is `lateness`


class PlanArrays(NamedTuple):
    """A plan, as kernels take it. The first eight arrays are indexed by node: see `nodes`."""

    nodes: Rows[Node]
    inputs: Rows[Inputs]
    bookkeeping: Rows[Bookkeeping]
    components: Rows[Membership]
    hierarchy: Rows[Hierarchy]
    progress: Rows[Progress]
    appointments: Rows[Appointment]
    staffing: Rows[Staffing]
    links: Rows[Link]
    roles: Rows[Role]
    demands: Rows[Demand]
    segments: Rows[Segment]
    totals: Rows[Totals]
    hours: Hours
