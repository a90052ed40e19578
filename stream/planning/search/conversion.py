"""What the searches' models have in common: their nodes, their clock, their links and their roles.

The job shop and the project have no calendars. Their time is the working time of the calendar that
is open most, and work on other calendars is stretched to match.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from stream.graph.union_find import roots_of
from stream.jit.decorators import jit_entry
from stream.planning.model.demands import Usage, availability_for, calendar_for, holdings_for
from stream.planning.model.nodes import (
    FACT,
    GONE,
    ROLE,
    TASK,
    Bookkeeping,
    Membership,
    Node,
    Staffing,
)
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays, Role, Segment
from stream.planning.model.rules import binds, from_start, to_end
from stream.planning.schedule.freeze import is_frozen
from stream.planning.schedule.precedence import lag_seconds, link_bounds
from stream.planning.worktime.arithmetic import between
from stream.planning.worktime.limits import LONGEST, NEVER
from stream.storage.table import Indices


class Components(NamedTuple):
    """The nodes of some components. The component that ends last comes first."""

    nodes: Indices  # by component, then by end, and each behind its predecessors
    starts: Indices  # the position at which each component begins, and then the number of nodes
    horizons: Indices  # for each node, the end of its component


class BindingLinks(NamedTuple):
    sources: Indices
    targets: Indices
    lags: Indices  # in seconds
    from_start: Indices  # 1 or 0, like the next two
    to_end: Indices
    elapsed: Indices  # the lag is in clock time, and not in its target's working time


class Clock:
    """Converts the plan's durations and times to a model's.

    It has an entry for each of the `calendars`, whose rate is taken from now `until` a time. The
    model's time is that of the most open among the entries that are `in_use`.
    """

    def __init__(self, plan: Plan, calendars: Indices, until: Indices, in_use: Indices) -> None:
        self._plan, self._calendars = plan, calendars
        worked = np.maximum(self._worked_until(calendars, until), 1)
        density = worked / np.maximum(until - plan.now, 1)
        self._density = density[in_use].max(initial=density.min())
        self._stretch = self._density / density

    def stretched(self, entries: Indices, seconds: Indices) -> Indices:
        """Convert working seconds, each on the calendar of an entry."""
        return _rounded(seconds * self._stretch[entries])

    def elapsed(self, seconds: Indices) -> Indices:
        """Convert seconds of clock time."""
        return _rounded(seconds * self._density)

    def at(self, entries: Indices, moments: Indices) -> Indices:
        """Convert moments. Those in the past become 0."""
        return self.stretched(entries, self._worked_until(self._calendars[entries], moments))

    def limits(self, entries: Indices, moments: Indices, endless: int) -> Indices:
        """Convert latest ends, of which NEVER becomes `endless`."""
        return np.where(moments < NEVER, self.at(entries, moments), endless)

    def _worked_until(self, calendars: Indices, moments: Indices) -> Indices:
        now = np.full(len(calendars), self._plan.now)
        return working_seconds(self._plan.arrays, calendars, now, moments.copy())


def components_among(plan: Plan, members: Indices) -> Components:
    """Return the nodes to model among the members of whole components.

    Those are the nodes that have a time, and are not yet facts.
    """
    column = plan.nodes.column
    nodes = members[~np.isin(column(Node.kind)[members], (GONE, ROLE))]
    nodes = nodes[column(Node.basis)[nodes] != FACT]
    nodes = nodes[np.argsort(column(Bookkeeping.order)[nodes], kind="stable")]
    ends = raised_along_links(plan.arrays, nodes, column(Node.end)[nodes])
    nodes, ends = nodes[ends < NEVER], ends[ends < NEVER]
    roots = roots_of(plan.nodes.part(Membership), nodes)
    last = np.full(len(plan.nodes.rows), plan.now)
    np.maximum.at(last, roots, ends)
    listed = np.lexsort((ends, roots, -last[roots]))
    roots = roots[listed]
    starts = np.flatnonzero(np.diff(roots, prepend=0, append=0))
    return Components(nodes[listed], starts, last[roots])


def tasks_that_are_not_plain(plan: Plan) -> Indices:
    """Return some tasks of each component for which the job shop or the project is not exact.

    Those are the components whose tasks differ in their hours or their urgency, or have a task
    that is interrupted, frozen, begun, an appointment, or on a shared role with options.
    """
    column = plan.nodes.column
    tasks = np.flatnonzero((column(Node.kind) == TASK) & (column(Node.duration) > 0))
    roles, demands = usages_of(plan, tasks)
    odd = column(Node.fixed)[tasks] | column(Node.begun)[tasks] | is_frozen(plan, tasks)
    odd |= plan.segments.column(Segment.sibling)[column(Node.first_segment)[tasks]] > 0
    odd |= (column(Staffing.mode)[tasks] > 0) & plan.roles.column(Role.shared)[roles]
    roots, some_task = (
        roots_of(plan.nodes.part(Membership), tasks),
        np.empty(len(plan.nodes.rows), np.int64),
    )
    some_task[roots] = np.arange(len(tasks))
    calendars = calendar_numbers(plan, hours_of(plan.arrays, roles, demands)[0])[1]
    for values in (
        calendars,
        column(Node.effective_priority)[tasks],
        column(Node.latest_finish)[tasks],
    ):
        odd |= values != values[some_task[roots]]
    found: Indices = tasks[odd]
    return found


def calendar_numbers(plan: Plan, calendars: Indices) -> tuple[Indices, Indices]:
    """Return one of each set of equal calendars, and for each calendar the number of its set."""
    hours: Any = plan.arrays.hours
    rows, of_calendar = np.unique(calendars, return_inverse=True)
    contents = structured_to_unstructured(hours[rows], np.int64)
    _, first, of_row = np.unique(contents, axis=0, return_index=True, return_inverse=True)
    return rows[first], of_row.ravel()[of_calendar]


def urgency_classes(plan: Plan, nodes: Indices, *tie_breaks: Any) -> Indices:
    """Number the nodes' urgencies from 0 for the most urgent. Equal ones get the same number."""
    column = plan.nodes.column
    keys = (*tie_breaks, column(Node.latest_finish)[nodes], -column(Node.effective_priority)[nodes])
    listed, classes = np.lexsort(keys), np.zeros(len(nodes), np.int64)
    differs = [key[listed][1:] != key[listed][:-1] for key in keys]
    classes[listed[1:]] = np.cumsum(np.any(differs, axis=0))
    return classes


def binding_links(plan: Plan, nodes: Indices, numbers: Indices) -> BindingLinks:
    """Return the links that bind these nodes, with each node as its entry in `numbers`."""
    return BindingLinks(*_links(plan.arrays, nodes, numbers))


def usages_of(plan: Plan, nodes: Indices) -> Indices:
    """Return two arrays: each task's role, and its list of demands. Other nodes have neither."""
    column = plan.nodes.column
    usages = np.array([column(Node.role)[nodes], column(Staffing.demands)[nodes]], np.int64)
    found: Indices = usages * (column(Node.kind)[nodes] == TASK)
    return found


def _rounded(times: Any) -> Indices:
    return np.asarray(np.clip(np.rint(times), -LONGEST, LONGEST), np.int64)


@jit_entry
def raised_along_links(plan: PlanArrays, nodes: Indices, values: Indices) -> Indices:
    """Return each node's value, or a predecessor's if that is higher.

    The nodes must be in topological order.
    """
    by_node, raised = np.empty(len(plan.nodes), np.int64), np.empty(len(nodes), np.int64)
    for position in range(len(nodes)):
        value, link = values[position], plan.nodes[nodes[position]].first_in
        while link:
            if binds(plan.nodes, plan.links[link]):
                value = max(value, by_node[plan.links[link].source])
            link = plan.links[link].next_in
        raised[position] = by_node[nodes[position]] = value
    return raised


@jit_entry
def known_bounds(plan: PlanArrays, nodes: Indices) -> Indices:
    """Return each node's earliest start by its release, and by its links from what has happened."""
    bounds = np.empty(len(nodes), np.int64)
    for position in range(len(nodes)):
        node = plan.nodes[nodes[position]]
        bounds[position], link = node.release, node.first_in
        while link:
            if not binds(plan.nodes, plan.links[link]):
                bounds[position] = max(bounds[position], link_bounds(plan, plan.links[link])[0])
            link = plan.links[link].next_in
    return bounds


@jit_entry
def hours_of(plan: PlanArrays, roles: Indices, demands: Indices) -> Indices:
    """Return three arrays: each usage's calendar, and from when until when it has all its roles."""
    found = np.empty((3, len(roles)), np.int64)
    for position in range(len(roles)):
        usage = Usage(roles[position], demands[position])
        found[0, position] = calendar_for(plan, usage)
        found[1, position], found[2, position] = availability_for(plan, usage)
    return found


@jit_entry
def holdings_of(plan: PlanArrays, roles: Indices, demands: Indices) -> Indices:
    """Return three arrays with an entry for each role that a usage holds: position, role, units."""
    entries = []
    for position in range(len(roles)):
        for role, units in holdings_for(plan, Usage(roles[position], demands[position])):
            entries.append((position, role, units))
    found = np.empty((3, len(entries)), np.int64)
    for number in range(len(entries)):
        found[0, number], found[1, number], found[2, number] = entries[number]
    return found


@jit_entry
def _links(plan: PlanArrays, nodes: Indices, numbers: Indices) -> Indices:
    """Return an array for each field of `BindingLinks`."""
    found, count = np.empty((6, len(plan.links)), np.int64), 0
    for target in nodes:
        index = plan.nodes[target].first_in
        while index:
            link = plan.links[index]
            if binds(plan.nodes, link):
                found[0, count], found[1, count] = numbers[link.source], numbers[target]
                found[2, count], found[3, count] = lag_seconds(plan, link), from_start(link)
                found[4, count], found[5, count] = to_end(link), link.elapsed
                count += 1
            index = link.next_in
    return found[:, :count].copy()


@jit_entry
def working_seconds(
    plan: PlanArrays, calendars: Indices, starts: Indices, ends: Indices
) -> Indices:
    """Return the working seconds of each calendar from its start to its end."""
    seconds = np.empty(len(calendars), np.int64)
    for position in range(len(calendars)):
        seconds[position] = between(
            plan.hours, calendars[position], starts[position], ends[position]
        )
    return seconds
