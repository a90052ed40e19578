"""The fields of a node. Tasks, roles and the parts of a deliverable are all nodes.

A node has one row number, and a row of that number in each of nine tables:

| Table         | What it holds                                     | Who has values in it       |
| `Node`        | What the scheduler reads on every pass; 128 bytes | Every node                 |
| `Inputs`      | What the events said of its work and importance   | Every node                 |
| `Bookkeeping` | What a batch has yet to do, and what it last did  | Every node                 |
| `Membership`  | Its component, and that component's totals        | Every node                 |
| `Hierarchy`   | Its place in a deliverable                        | Deliverables, their parts  |
| `Progress`    | What has happened to it                           | Tasks that have begun      |
| `Appointment` | Its fixed start                                   | Appointments               |
| `Staffing`    | Its units, needs, options, bag and route          | Tasks that have those      |
| `Penalty`     | The weight of its deadline                        | Items that were given one  |

The last five are zero for a plain task, and memory that stays zero costs nothing. A kernel reaches
a side table by the node's `row`, as in `plan.progress[node.row].spent`. Python sees all the fields
of a node as one `FullNode`.

These fields are the stored format. To rename one, add its old name to `FORMER_NAMES`.
"""

from stream.graph.acyclic import TopologicalOrder
from stream.graph.adjacency import Vertex
from stream.graph.union_find import Member
from stream.storage.table import Fields, Flag, Float, Int8, Int32, Int64

# The kinds of node. A deliverable is a DELIVERABLE node and two DUMMY nodes: see `hierarchy`.
GONE, TASK, DONE, DELIVERABLE, DUMMY, ROLE = range(6)

# Why an appointment cannot be kept.
FEASIBLE, CLASH, MISSED, PASSED, CLOSED = range(5)

# A full reschedule ranks by time, in these units. Newer nodes follow in the order that they came.
RANKS_PER_SECOND = 2**20
FIRST_NEW_RANK = 2**60
RANK_SPACING = 2**10

NOT_GIVEN = -1
BY_DEFAULT, YES, NO = range(3)

# What a node's times rest on, from the surest to the least sure. Links pass on the least sure.
FACT = 0  # only on work that is done
CERTAIN = 1  # also on milestones and appointments, which happen without a report
ASSUMED = 2  # also on work that will count as done when the clock passes it
UNREPORTED = 3  # also on work that somebody has yet to report on
PROVISIONAL = 4  # also on an appointment that cannot be kept

# Where the time at which a task began or finished comes from.
INFERRED = 0  # it was worked out from the work spent, or is not known
BY_ASSUMPTION = 1  # the task is assumed to have gone as planned
STATED = 2  # a report named the time
ON_ARRIVAL = 3  # a report said "done" at that time


class Node(Vertex):
    """What the scheduler reads on every pass. It fills two cache lines exactly."""

    row: Int32  # its own row number, which leads to the side tables
    role: Int32  # 0 for none; in a ROLE node, the role that it stands for
    planned_on: Int32  # its role as of the last batch, whose timeline has its segments
    first_segment: Int32

    # Its place in the schedule. A task that has no time at all starts and ends NEVER.
    rank: Int64
    release: Int64
    ready: Int64  # the earliest start that its links, its release and its role's start allow
    earliest_end: Int64  # by the links to its end, or to the end of a deliverable that it is in
    start: Int64
    end: Int64
    duration: Int64  # its remaining work, in working seconds at the pace of its role

    # What it inherits from everything that waits for it: see `priorities`.
    effective_priority: Float
    latest_finish: Int64
    tail: Int64

    kind: Int8
    awaits: Int8  # the least sure basis among all that it waits for
    basis: Int8  # that, or its own basis if that is less sure
    in_hierarchy: Flag  # it has a structural link in, so the times in its `Hierarchy` count
    interruptible: Flag  # `preemptive`, with the default filled in
    assumed: Int8  # BY_DEFAULT, or whether its progress is assumed
    begun: Flag  # work was spent on it, or it has a start that was stated or assumed
    overrun: Flag  # its estimate is used up, and no report says what remains
    running: Flag  # it has begun, may not be interrupted, and is free to go on
    fixed: Flag  # it is an appointment: it has a fixed start, and has not begun since then
    infeasibility: Int8  # FEASIBLE, or why it cannot be kept as an appointment
    evictions: Int8  # how often in this batch it has given up time that it held out of turn
    claim_changed: Flag  # its claim to the time that it holds has changed
    excluded_by_bag: Flag  # its bag leaves it no role, so it is never ready
    pending: Flag  # it waits for its role to be rescheduled
    has_demands: Flag  # it holds something other than one unit of its own role: see `demands`


class Inputs(Fields):
    """What the events said of a node's work and importance."""

    serial: Int64  # rises with each node that is created
    created: Int64
    since: Int64  # when it was created or last reported on; no earlier progress is assumed
    deadline: Int64
    priority: Float
    work: Int64
    work_low: Int64
    work_high: Int64
    remaining: Int64


class Bookkeeping(TopologicalOrder):
    """What the current batch has yet to do for a node, and what earlier batches have left."""

    role_bits: Int64  # the roles that depend on it: see `priorities`
    unyielding_priority: Float  # the highest among dependent work that has no deadline
    fingerprint: Int64  # of what subscribers last heard of it
    loaded_on: Int32  # the role in whose `load` its duration counts
    preemptive: Int8  # BY_DEFAULT, YES or NO, as the events said

    # What the current batch has yet to do.
    dirty: Flag  # an edit has reached it, which `charge_edits` has yet to take in
    needs_placement: Flag  # it is to be placed again, even if its duration is the same
    rank_dirty: Flag  # it may have a predecessor that ranks after it
    priority_changed: Flag  # its effective priority or its latest finish has changed
    may_split: Flag  # it has lost a connection, so its component may split

    # What earlier batches have left.
    planned: Flag  # it was an unfinished task when edits were last taken in
    counted: Flag  # it is among the `population` of its component
    movable: Flag  # it has options, and has not begun
    established: Flag  # it was an unfinished task at the end of the last batch
    had_slot: Flag  # and it had a slot then, on at least one of its roles
    at_risk: Flag  # subscribers last heard that its deadline is at risk


class Membership(Member):
    """A node's place in the union-find of components. The totals are kept at the root."""

    population: Int32  # how many roles and unfinished tasks the component has
    label: Int64  # the lowest serial among those
    load: Int64  # the sum of its tasks' durations
    accrued: Int64  # its drift since it was last rescheduled in full


class Hierarchy(Fields):
    """A node's place in a deliverable: see `hierarchy`."""

    joined: Int64  # a serial, which says when it joined its parent
    parent: Int32  # for a dummy node, its deliverable
    start_node: Int32  # a deliverable's two dummy nodes
    join_node: Int32
    sequential: Flag
    has_dormant: Flag  # some of the links into it are dormant: see `dormant_links`

    # Of the tasks that come before it in its deliverable; for a deliverable, of all that is in it.
    preceded: Flag  # one of them has begun
    opened: Int64  # their earliest start
    last_finish: Int64  # the latest finish of those that are done


class Progress(Fields):
    """What has happened to a task, by report or by assumption."""

    began: Int64  # it counts only if the task has begun or is done
    finished: Int64  # it counts only if the task is done; PAST if the time is not known
    spent: Int64
    overshoot: Int64  # how far `spent` is past the latest estimate
    last_inferred: Int64  # the spent work that the last report was taken to imply
    confirmed_at: Int64  # when a report said that it is done, if its finish is still assumed
    last_period: Int32  # see `work_periods`
    carry: Int32  # the working seconds by which rounding `remaining` up has lengthened it
    start_source: Int8
    finish_source: Int8
    spent_inferred: Flag  # `spent` was worked out from what remains
    spent_final: Flag  # `spent` was reported when it was done, so it is all that the task took


class Appointment(Fields):
    """A task's fixed start: see `fixed_starts` and `appointments`."""

    booked: Int64  # a serial, which says when it got its fixed start; 0 if it has none
    fixed_start: Int64
    fixed_day: Int32
    leeway: Int32  # how much later than `fixed_start` will do; negative on a day without shifts
    blocker: Int32  # the item because of which it cannot be kept
    by_date: Flag  # its start was given as the bare date `fixed_day`


class Staffing(Fields):
    """Who may do a task: see `demands`, `modes`, `multi_role` and `bags`."""

    units: Int64  # of its own role, as the events said; 0 if they did not
    load_saved: Int64  # by how much its duration exceeds what it adds to its role's `load`
    needs: Int32  # the list of its needs, as the events said
    demands: Int32  # the list of all that it holds, in the option that it has
    other_segments: Int32  # the first of its segments on the further roles in that list
    mode_set: Int32  # its options, if it has any
    mode: Int32  # the option that it was given
    main_task: Int32  # for a sub-activity, the task that it is a part of
    next_part: Int32  # the task's next sub-activity
    route: Int32  # the route that it is a step of
    bagged: Flag


class Penalty(Fields):
    """What it costs to miss an item's deadline. Kernels do not read this table."""

    weight: Float  # it counts only if the item is `weighted`; otherwise the weight is 1
    weighted: Flag


class FullNode(
    Node, Inputs, Bookkeeping, Membership, Hierarchy, Progress, Appointment, Staffing, Penalty
):
    """All the fields of one node, as Python sees them."""


DENSE_TABLES = Node, Inputs, Bookkeeping, Membership
SPARSE_TABLES = Hierarchy, Progress, Appointment, Staffing, Penalty

FORMER_NAMES: dict[str, str | None] = {
    "urgency": "effective_priority",
    "due": "latest_finish",
    "trouble": "infeasibility",
    "setbacks": "evictions",
    "rebooked": "claim_changed",
    "barred": "excluded_by_bag",
    "shown": "fingerprint",
    "edited": "dirty",
    "revised": "needs_placement",
    "unranked": "rank_dirty",
    "reclassed": "priority_changed",
    "loose": "may_split",
    "opening": "start_node",
    "gate": "join_node",
    "choice": "mode_set",
    "option": "mode",
    "whole": "main_task",
    "next_share": "next_part",
    "improved": None,
}
