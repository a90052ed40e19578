"""The rows that a plan is made of, and the few rules that every kernel shares.

Tasks, deliverables and roles are all *nodes*. A deliverable is three of them, so that everything
it means is said by plain links:

    opening ──────────────────► gate ──► task ──► task ──► deliverable     (sequential)
       ├──► child deliverables ──┘                            ▲
       └──► task ─────────────────────────────────────────────┘            (summary)

What a deliverable waits for is linked to its opening. Nodes that are not unfinished tasks take no
time: they end when they are ready.

**The schedule is a function of the rank.** Take the tasks in rank order, and let each fill the
free time of its role from the moment it is ready. Rank rises along every link that binds. Only
running work and appointments that can be kept take their time out of turn.

**The past is a set of facts.** A done task keeps the times at which it began and finished, and
links count from those. A node's `basis` says how far its times rest on such facts. A link from a
node whose times are all facts does not bind, so finished work leaves its component and costs the
scheduler nothing.

These fields are the stored format: add to them, but rename and reinterpret none.
"""

from typing import NamedTuple

from stream.graph.acyclic import OrderedVertex
from stream.graph.adjacency import Arc
from stream.graph.union_find import Member
from stream.jit.decorators import light
from stream.planning.worktime.arithmetic import Hours
from stream.planning.worktime.limits import NEVER
from stream.storage.table import Flag, Float, Int8, Int32, Int64, Row, Rows

# A full reschedule ranks by time, in these units; newer nodes follow in the order they came.
RANKS_PER_SECOND = 2**20
FIRST_NEW_RANK = 2**60
RANK_SPACING = 2**10

GONE, TASK, DONE, DELIVERABLE, GATE, ROLE = range(6)  # kinds of node; an opening is a GATE
FS, SEQUENCE, CONTAINS, SS, FF, SF = range(6)  # kinds of link
DEPENDENCIES = {"FS": FS, "SS": SS, "FF": FF, "SF": SF}
NO_TROUBLE, CLASH, MISSED, PASSED, CLOSED = range(5)  # of an appointment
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


class Node(OrderedVertex, Member):
    kind: Int8
    awaits: Int8  # the least sure basis among all that it waits for
    basis: Int8  # that, or its own if that is less sure
    begun: Flag  # work was spent on it, or it has a start that was stated or assumed
    assumed: Int8  # BY_DEFAULT, or whether its progress is assumed
    overrun: Flag  # its estimate is used up, and no report says what remains
    preceded: Flag  # work has begun in its deliverable, on what comes before it there
    interruptible: Flag  # `preemptive`, with the default filled in
    fixed: Flag  # is an appointment: it has a fixed start, and has not been begun since then
    running: Flag  # has begun, may not be interrupted, and is free to go on: see `appointments`
    pending: Flag  # waits for its role to be rescheduled
    improved: Flag  # has its rank from a proposal, not from a full reschedule
    role: Int32  # 0 for none; in a ROLE node, the role that it stands for

    # Where it is in the schedule. An unscheduled task starts and ends NEVER.
    rank: Int64
    ready: Int64
    start: Int64
    end: Int64
    duration: Int64  # remaining work, in working seconds at the pace of its role
    earliest_end: Int64  # by the links to its end, or to that of its deliverables
    opened: Int64  # the earliest start in its deliverable, of what comes before it there
    last_finish: Int64  # and the latest finish of what is done there
    first_segment: Int32
    planned_on: Int32  # `role`, as of the last batch
    loaded_on: Int32  # the role in whose `load` it counts
    blocker: Int32  # the item that an appointment's `trouble` is with
    trouble: Int8
    setbacks: Int8  # how often, being fixed or running, it has given up its time in this batch

    # Inherited from everything that waits on it: see `measures`.
    urgency: Float
    due: Int64
    tail: Int64
    role_bits: Int64

    # What the events said.
    serial: Int64  # when it was created
    release: Int64
    deadline: Int64
    priority: Float
    work: Int64
    work_low: Int64
    work_high: Int64
    began: Int64  # only if it `has_begun`
    finished: Int64  # only if it is done; PAST if the time is not known
    spent: Int64
    remaining: Int64
    overshoot: Int64  # how far `spent` is past the latest estimate
    since: Int64  # it was created or reported on then, and no earlier progress is assumed
    created: Int64
    confirmed_at: Int64  # when a report said that it is done, if its finish is still assumed
    last_inferred: Int64  # the spent work that the last report was taken to imply
    last_period: Int32
    carry: Int32  # the working seconds by which rounding `remaining` up has lengthened it
    start_source: Int8
    finish_source: Int8
    spent_inferred: Flag  # `spent` was worked out from what remains
    spent_final: Flag  # `spent` was reported when it was done, so it is all that the task took
    joined: Int64  # when it joined its parent
    booked: Int64  # when it got its fixed start; 0 if it has none
    fixed_start: Int64
    by_date: Flag  # that start was given as a bare date: see `dates`
    fixed_day: Int32
    leeway: Int32  # how much later than `fixed_start` will do; negative on a day without shifts
    parent: Int32  # for an opening or a gate, its deliverable
    opening: Int32
    gate: Int32
    preemptive: Int8
    sequential: Flag
    has_dormant: Flag  # some of the links into it are
    bagged: Flag
    route: Int32  # that it is a step of

    # Who does it: see `options`.
    choice: Int32  # if it has options
    option: Int32  # the one that it was given
    whole: Int32  # for a share, its task
    next_share: Int32
    movable: Flag  # has options, and no progress was reported on it
    barred: Flag  # its bag leaves it no role, so it is never ready

    # What the batch has yet to look at.
    edited: Flag
    revised: Flag  # to be placed again, even if its duration is the same
    rebooked: Flag  # its claim to the time that it holds has changed
    unranked: Flag  # may have a predecessor that ranks after it
    reclassed: Flag  # its urgency or due time changed
    planned: Flag  # was an unfinished task, as of the last batch
    counted: Flag  # among the `population` of its component
    loose: Flag  # lost a connection, so its component may split

    # Its component, kept at the root.
    population: Int32  # roles and unfinished tasks
    label: Int64  # the lowest serial
    load: Int64  # the sum of durations
    accrued: Int64

    shown: Int64  # a fingerprint of what subscribers last heard
    at_risk: Flag  # and what they last heard of its deadline


class Link(Arc):
    dormant: Flag  # it and all that follow it into its target change nothing: see `dormant`
    elapsed: Flag  # its lag is clock time, not the working time of its target
    lag: Int64


class Role(Row):
    """Row 0 stands in for "no role": it has the workspace's calendar, and no timeline."""

    start: Int64
    end: Int64
    pace_above: Int64  # working seconds for a second of work, as a fraction
    pace_below: Int64
    drift: Int64  # since it was last rescheduled; NEVER if it must be
    reach: Int64  # the longest that one of its tasks waits while the role may be idle
    load: Int64  # the sum of its tasks' durations
    movable: Int64  # and of those that are
    last_period: Int32
    speed: Float
    hours_per_week: Float
    node: Int32
    unfinished: Int32
    windows: Int32  # of requests
    last_segment: Int32
    finger: Int32  # a segment near the last change, where a search begins
    even: Flag  # `hours_per_week` was given, so no calendar applies
    edited: Flag  # its drift comes from this batch's events, not only from other roles


class Segment(Row):
    """Work without interruption, nights aside. A role's form a list in time, and never overlap."""

    start: Int64
    end: Int64
    task: Int32
    sibling: Int32  # the task's next segment
    previous: Int32
    next: Int32


class Absence(Row):
    start: Int64
    end: Int64
    role: Int32  # 0 for everybody


class WorkPeriod(Row):
    """A time in which a role worked on a task, by a report or by assumption. See `work_periods`."""

    start: Int64
    end: Int64
    work: Int64  # that the task is assumed to have got done in it
    carry: Int32  # the task's `carry` before it
    task: Int32
    earlier: Int32  # the task's period before this one
    role: Int32
    previous: Int32  # in the role's list, which is in the order of the ends
    next: Int32
    reported: Flag


class Baseline(Row):
    taken: Int64


class BaselinePage(Row):
    """Some of the items of a baseline. They are in the label of this row: see `baselines`."""

    number: Int64  # pages are read in this order
    baseline: Int32


class Route(Row):
    work: Int64  # of a step
    steps: Int32


class Totals(Row):
    """One row: the clock, the settings that kernels need, and sums over the plan."""

    now: Int64
    serial: Int64
    components: Int64
    accrued: Int64
    role_threshold: Int64
    stale_threshold: Int64
    choices: Int64  # how many tasks have options
    routes: Int64
    aged: Int64  # the last serial that was given out before the clock last moved
    next_fixed_start: Int64  # no appointment starts between now and then
    assuming_since: Int64  # no work is assumed of an earlier time, unless a report starts it there
    timed: Flag  # the workspace has been told the time
    assumes: Flag  # progress is assumed by default
    has_assumed: Flag  # the progress of some task is or was assumed
    reloaded: Flag  # work or options have changed in this batch, since any rebalancing
    cascade: Flag
    preemption: Flag
    shortest_first: Flag
    improved: Flag  # some node has been


class Arrays(NamedTuple):
    """A plan, as kernels take it."""

    nodes: Rows[Node]
    links: Rows[Link]
    roles: Rows[Role]
    segments: Rows[Segment]
    totals: Rows[Totals]
    hours: Hours


@light
def binds(nodes: Rows[Node], link: Link) -> bool:
    """Whether the place of a link's source can move its target.

    Nothing moves a done task, but the sequence that it is part of runs on through it.
    """
    if nodes[link.target].kind == DONE and link.kind != SEQUENCE:
        return False
    return not is_from_fact(nodes[link.source], link)


@light
def is_from_fact(source: Node, link: Link) -> bool:
    """Whether a link counts from a time that no scheduling can change."""
    if source.kind == TASK:
        return source.begun and from_start(link)
    return source.basis == FACT or (source.kind == DONE and link.kind != SEQUENCE)


@light
def is_structural(link: Link) -> bool:
    return link.kind == SEQUENCE or link.kind == CONTAINS


@light
def from_start(link: Link) -> bool:
    return link.kind == SS or link.kind == SF


@light
def to_end(link: Link) -> bool:
    return link.kind == FF or link.kind == SF


@light
def overlaps(link: Link) -> bool:
    """Whether a link's target may start before its source has ended."""
    return link.kind >= SS or link.lag < 0


@light
def has_begun(node: Node) -> bool:
    return node.kind == DONE or (node.kind == TASK and node.begun)


@light
def first_start(node: Node) -> int:
    """The earliest start in a node's deliverable, as far as this node."""
    if has_begun(node):
        return min(node.opened, node.began)
    return min(node.opened, node.start) if node.kind == TASK else node.opened


@light
def is_milestone(node: Node) -> bool:
    """Whether a task is a mere point in time, which nobody has to attend to."""
    return not (node.role or node.duration or node.work or node.fixed)


@light
def is_assumed(node: Node, totals: Totals) -> bool:
    """Whether a task's planned work counts as done when the clock passes it."""
    return assumes_progress(node, totals) and not node.overrun and not is_milestone(node)


@light
def assumes_progress(node: Node, totals: Totals) -> bool:
    """Whether a task's `progress`, with the default filled in, is "assumed"."""
    return node.assumed == YES or (node.assumed == BY_DEFAULT and totals.assumes)


@light
def is_kept(node: Node) -> bool:
    """Whether a task is an appointment that can be kept."""
    return node.fixed and node.trouble == NO_TROUBLE


@light
def is_displaced(node: Node) -> bool:
    """Whether a task is an appointment that cannot be kept, and so takes its turn by rank."""
    return node.fixed and node.trouble != NO_TROUBLE


@light
def needs_role(node: Node) -> bool:
    """Whether a node competes for time. Milestones, appointments and blocked tasks do not."""
    wanted = node.kind == TASK and node.role != 0 and node.duration > 0
    return wanted and node.ready < NEVER and not node.fixed


@light
def more_urgent(first: Node, second: Node) -> bool:
    if first.urgency != second.urgency:
        return first.urgency > second.urgency
    return first.due < second.due


@light
def outranks(first: Node, second: Node) -> bool:
    """Who has the better claim to a role's time."""
    if first.running != second.running:
        return first.running
    if is_kept(first) != is_kept(second):
        return is_kept(first)
    if is_kept(first):
        tied = first.priority == second.priority
        return first.booked < second.booked if tied else first.priority > second.priority
    return first.rank < second.rank if first.rank != second.rank else first.serial < second.serial
