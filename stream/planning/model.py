"""The rows that a plan is made of, and the few rules that every kernel shares.

Tasks, deliverables and roles are all *nodes*. A deliverable is three of them, so that everything
it means is said by plain links:

    opening ──────────────────► gate ──► task ──► task ──► deliverable     (sequential)
       ├──► child deliverables ──┘                            ▲
       └──► task ─────────────────────────────────────────────┘            (summary)

What a deliverable waits for is linked to its opening. Nodes that are not unfinished tasks take no
time: they end when they are ready.

**The schedule is a function of the rank.** Take the tasks in rank order, and let each fill the
free time of its role from the moment it is ready. Rank rises along every link that binds.

These fields are the stored format: add to them, but rename and reinterpret none.
"""

from typing import NamedTuple

from stream.graph.acyclic import OrderedVertex
from stream.graph.adjacency import Arc
from stream.graph.compiled import inner
from stream.graph.sets import Member
from stream.graph.table import Flag, Float, Int8, Int32, Int64, Row, Rows
from stream.values import LAST_SECOND

# Times are Unix seconds. No sum of a time and a few durations comes near these two.
PAST = -(2**40)
NEVER = 2**40
HORIZON = LAST_SECOND
LONGEST = 2**38  # durations stop here, which is past the horizon from any start

# A full reschedule ranks by time, in these units; newer nodes follow in the order they came.
RANKS_PER_SECOND = 2**20
FIRST_NEW_RANK = 2**60
RANK_SPACING = 2**10

GONE, TASK, DONE, DELIVERABLE, GATE, ROLE = range(6)  # kinds of node; an opening is a GATE
DEPENDENCY, SEQUENCE, CONTAINS = range(3)  # kinds of link
BY_DEFAULT, YES, NO = range(3)


class Node(OrderedVertex, Member):
    kind: Int8
    interruptible: Flag  # `preemptive`, with the default filled in
    pending: Flag  # waits for its role to be rescheduled
    role: Int32  # 0 for none; in a ROLE node, the role that it stands for

    # Where it is in the schedule. An unscheduled task starts and ends NEVER.
    rank: Int64
    ready: Int64
    start: Int64
    end: Int64
    duration: Int64  # remaining work, in clock seconds at the pace of its role
    first_segment: Int32
    planned_on: Int32  # `role`, as of the last batch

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
    spent: Int64
    remaining: Int64
    joined: Int64  # when it joined its parent
    parent: Int32  # for an opening or a gate, its deliverable
    opening: Int32
    gate: Int32
    preemptive: Int8
    sequential: Flag

    # What the batch has yet to look at.
    edited: Flag
    revised: Flag  # to be placed again, even if its duration is the same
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


class Role(Row):
    """Row 0 stands in for "no role": always open, with no timeline."""

    start: Int64
    end: Int64
    pace_above: Int64  # clock seconds for a second of work, as a fraction
    pace_below: Int64
    drift: Int64  # since it was last rescheduled; NEVER if it must be
    reach: Int64  # the longest that one of its tasks waits while the role may be idle
    speed: Float
    hours_per_week: Float
    node: Int32
    unfinished: Int32
    last_segment: Int32
    finger: Int32  # a segment near the last change, where a search begins
    edited: Flag  # its drift comes from this batch's events, not only from other roles


class Segment(Row):
    """A stretch of work. Those of a role form a list in time order, and never overlap."""

    start: Int64
    end: Int64
    task: Int32
    sibling: Int32  # the task's next segment
    previous: Int32
    next: Int32


class Totals(Row):
    """One row: the clock, the settings that kernels need, and sums over the plan."""

    now: Int64
    serial: Int64
    components: Int64
    accrued: Int64
    role_threshold: Int64
    cascade: Flag
    preemption: Flag
    shortest_first: Flag


class Arrays(NamedTuple):
    """A plan, as kernels take it."""

    nodes: Rows[Node]
    links: Rows[Arc]
    roles: Rows[Role]
    segments: Rows[Segment]
    totals: Rows[Totals]


@inner
def binds(nodes: Rows[Node], link: Arc) -> bool:
    """A done task holds nothing up, but the sequence that it is part of runs on through it."""
    return link.kind == SEQUENCE or (
        nodes[link.source].kind != DONE and nodes[link.target].kind != DONE
    )


@inner
def ready_time(plan: Arrays, node: Node) -> int:
    """When all that a node waits for has ended, leaving the clock and its role's work aside."""
    ready = max(node.release, plan.roles[node.role].start) if node.kind == TASK else PAST
    link = node.first_in
    while link:
        if binds(plan.nodes, plan.links[link]):
            ready = max(ready, plan.nodes[plan.links[link].source].end)
        link = plan.links[link].next_in
    return ready


@inner
def needs_role(node: Node) -> bool:
    """Whether a node competes for time. Milestones and tasks that are blocked do not."""
    return node.kind == TASK and node.role != 0 and node.duration > 0 and node.ready < NEVER


@inner
def unhindered(plan: Arrays, node: Node) -> tuple[int, int]:
    """The start and end of a node that does not need its role."""
    if node.kind != TASK:
        return node.ready, node.ready
    start = max(node.ready, plan.totals[0].now)
    if start + node.duration > plan.roles[node.role].end:
        return NEVER, NEVER
    return start, start + node.duration


@inner
def more_urgent(first: Node, second: Node) -> bool:
    if first.urgency != second.urgency:
        return first.urgency > second.urgency
    return first.due < second.due


@inner
def outranks(first: Node, second: Node) -> bool:
    return first.rank < second.rank if first.rank != second.rank else first.serial < second.serial
