"""Turns a plan into a `Shop`, which is simpler than the plan, so that it can be searched fast.

Nothing is interrupted in a shop, and its time is the working time of the role that works most; work
on other roles is stretched to match. So the model is exact for finish-to-start links between tasks
that are equally urgent and not preemptive, on roles that have the same hours. Elsewhere its result
is only a suggestion, which `accept` checks against the real schedule.
"""

from typing import Any, NamedTuple

import numpy as np

from stream.graph.union_find import roots_of
from stream.jit.decorators import jit_entry
from stream.planning.model.nodes import FACT, GONE, ROLE, Bookkeeping, Membership, Node
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays, Role
from stream.planning.model.rules import binds, from_start, to_end
from stream.planning.options.instance import problem_of
from stream.planning.schedule.precedence import lag_seconds, link_bounds
from stream.planning.search.accept import latest_ends, may_be_reassigned
from stream.planning.worktime.arithmetic import between
from stream.planning.worktime.limits import LONGEST, NEVER
from stream.solvers.job_shop.shop import (
    ENDLESS,
    HEAD,
    TAIL,
    Arc,
    Operation,
    Option,
    Part,
    Shop,
    View,
)
from stream.storage.table import Column, Indices, Row, dtype_of

_ANYONE = 2**31 - 1  # as an operation's `hold`, it lets every other operation go ahead


class Model(NamedTuple):
    shop: Shop
    parts: Any  # a `Part` row for each component; the one that ends last comes first
    nodes: Indices  # the node of each operation


def model_of(plan: Plan) -> Model:
    """Return the model of every node that has a time, and is not yet a fact."""
    column, roles = plan.nodes.column, len(plan.roles.rows)
    nodes, starts, horizons = _in_order(plan)
    count = roles + len(nodes)
    numbers = np.zeros(len(plan.nodes.rows), np.int64)
    numbers[nodes] = np.arange(roles, count)
    clock = _Clock(plan, nodes, horizons)

    # The operations. The first rows stand for the roles, and the nodes follow.
    operations = _rows(Operation, count)
    views = _rows(View, count), _rows(View, count)
    role, own = column(Node.role)[nodes].astype(np.int64), operations[roles:]
    operations[Operation.role][:roles] = views[HEAD][View.neighbour][:roles] = np.arange(roles)
    views[TAIL][View.neighbour][:roles] = np.arange(roles)
    own[Operation.duration] = clock.stretched(role, column(Node.duration)[nodes])
    own[Operation.role] = role * (own[Operation.duration] > 0)
    own[Operation.claim], own[Operation.hold] = _claims_and_holds(plan, nodes)
    opening = plan.roles.column(Role.start)[1:]
    views[HEAD][View.through][1:roles] = clock.at(np.arange(1, roles), opening)
    earliest = np.where(
        column(Node.fixed)[nodes], column(Node.start)[nodes], _known_bounds(plan.arrays, nodes)
    )
    views[HEAD][View.margin][roles:] = clock.at(role, earliest)

    # The arcs. A link of any kind becomes finish to start, with durations taken off its lag.
    sources, targets, lags, shifts = _links(plan.arrays, nodes, numbers)
    lags = clock.stretched(role[targets - roles], lags)
    durations = operations[Operation.duration]
    lags -= durations[sources] * (shifts & 1) + durations[targets] * (shifts >> 1)
    lags = np.maximum(lags, -durations[sources])  # starts follow the links, as ranks must
    arcs = _rows(Arc, len(lags)), _rows(Arc, len(lags))
    for side, (near, other) in enumerate([(targets, sources), (sources, targets)]):
        listed = _group(views[side], View.first, View.last, near)
        arcs[side][Arc.other], arcs[side][Arc.lag] = other[listed], lags[listed]

    # The sinks: operations that must end by some time, or that no successor has to outlast.
    limits = latest_ends(plan, nodes)
    is_sink = limits < NEVER
    is_sink |= np.bincount(sources[lags >= 0], minlength=count)[roles:] == 0
    sinks = np.flatnonzero(is_sink)
    limits = np.where(limits[sinks] < NEVER, clock.at(role[sinks], limits[sinks]), ENDLESS)

    # The components.
    parts = _rows(Part, len(starts) - 1)
    parts[Part.first], parts[Part.last] = roles + starts[:-1], roles + starts[1:]
    edges = np.searchsorted(sinks, starts)
    parts[Part.first_sink], parts[Part.last_sink] = edges[:-1], edges[1:]
    options = _options(plan, nodes, numbers, operations, clock)
    order, scratch = np.arange(count), np.empty(count, np.int64)
    shop = Shop(operations, views, arcs, options, order, roles + sinks, limits, scratch, roles)
    return Model(shop, parts, np.append(np.zeros(roles, np.int64), nodes))


class _Clock:
    """Converts the plan's durations and times to the model's."""

    def __init__(self, plan: Plan, nodes: Indices, horizons: Indices) -> None:
        self._plan, roles = plan, np.arange(len(plan.roles.rows))
        until = np.full(len(roles), horizons.max(initial=plan.now))
        until[plan.nodes.column(Node.role)[nodes]] = horizons
        worked = np.maximum(_working_seconds_until(plan.arrays, roles, until), 1)
        density = worked / np.maximum(until - plan.now, 1)
        used = plan.nodes.column(Node.role)[nodes[plan.nodes.column(Node.duration)[nodes] > 0]]
        self._stretch = density[used].max(initial=density.min()) / density

    def stretched(self, roles: Indices, seconds: Indices) -> Indices:
        stretched = np.clip(np.rint(seconds * self._stretch[roles]), -LONGEST, LONGEST)
        return np.asarray(stretched, np.int64)

    def at(self, roles: Indices, moments: Indices) -> Indices:
        return self.stretched(
            roles, _working_seconds_until(self._plan.arrays, roles, moments.copy())
        )


def _in_order(plan: Plan) -> tuple[Indices, Indices, Indices]:
    """Return the nodes to model, sorted by component and then by end, and two more arrays.

    The second has the position at which each component begins, and then the number of nodes. The
    third has, for each node, the end of its component.
    """
    column, nodes = plan.nodes.column, plan.nodes.used()
    nodes = nodes[~np.isin(column(Node.kind)[nodes], (GONE, ROLE))]
    nodes = nodes[column(Node.basis)[nodes] != FACT]
    nodes = nodes[np.argsort(column(Bookkeeping.order)[nodes], kind="stable")]
    ends = _ends_along_links(plan.arrays, nodes)
    nodes, ends = nodes[ends < NEVER], ends[ends < NEVER]
    roots = roots_of(plan.nodes.part(Membership), nodes)
    last = np.full(len(plan.nodes.rows), plan.now)
    np.maximum.at(last, roots, ends)
    listed = np.lexsort((ends, roots, -last[roots]))
    roots = roots[listed]
    return nodes[listed], np.flatnonzero(np.diff(roots, prepend=0, append=0)), last[roots]


def _claims_and_holds(plan: Plan, nodes: Indices) -> tuple[Indices, Indices]:
    """Return each node's `claim` and `hold`, which say what it may go ahead of on its role.

    A task may not pass work that is running, more urgent, or as urgent and begun.
    """
    column = plan.nodes.column
    keys = (
        ~column(Node.begun)[nodes],
        column(Node.latest_finish)[nodes],
        -column(Node.effective_priority)[nodes],
    )
    listed, level = np.lexsort(keys), np.zeros(len(nodes), np.int64)
    differs = [key[listed][1:] != key[listed][:-1] for key in keys]
    level[listed[1:]] = np.cumsum(np.any(differs, axis=0))
    level[column(Node.running)[nodes]] = -2
    fixed = column(Node.fixed)[nodes] & ~plan.displaced(nodes)
    return np.where(fixed, -1, level), np.where(fixed, _ANYONE, level)


def _options(plan: Plan, nodes: Indices, numbers: Indices, operations: Any, clock: _Clock) -> Any:
    """Return the `Option` rows of the tasks that may change role, and link operations to them."""
    tasks = nodes[may_be_reassigned(plan, nodes) & (operations[Operation.role][numbers[nodes]] > 0)]
    if not len(tasks):
        return _rows(Option, 0)
    problem = problem_of(plan, tasks, with_bags=False)
    instance = problem.instance
    owners = np.repeat(numbers[tasks], np.diff(instance.options))
    rows = instance.rows[:-1]
    usable = (np.diff(instance.rows) == 1) & (instance.work[rows] > 0)
    rows = rows[usable][_group(operations, Operation.first, Operation.last, owners[usable])]
    options, roles = _rows(Option, len(rows)), problem.roles[instance.role[rows]]
    options[Option.role] = roles
    options[Option.duration] = np.maximum(clock.stretched(roles, instance.work[rows]), 1)
    return options


def _rows(row_type: type[Row], count: int) -> Any:
    return np.zeros(count, dtype_of(row_type))


def _group(rows: Any, first: Column, last: Column, owners: Indices) -> Indices:
    """Set the rows' `first` and `last`, for entries that are listed in the order returned."""
    counts = np.bincount(owners, minlength=len(rows))
    rows[first], rows[last] = np.cumsum(counts) - counts, np.cumsum(counts)
    return np.argsort(owners, kind="stable")


@jit_entry
def _ends_along_links(plan: PlanArrays, nodes: Indices) -> Indices:
    """Return each node's end, or a predecessor's if that is later.

    The nodes must be in topological order.
    """
    by_node, ends = np.empty(len(plan.nodes), np.int64), np.empty(len(nodes), np.int64)
    for position in range(len(nodes)):
        node = plan.nodes[nodes[position]]
        end, link = node.end, node.first_in
        while link:
            if binds(plan.nodes, plan.links[link]):
                end = max(end, by_node[plan.links[link].source])
            link = plan.links[link].next_in
        ends[position] = by_node[nodes[position]] = end
    return ends


@jit_entry
def _known_bounds(plan: PlanArrays, nodes: Indices) -> Indices:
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
def _links(plan: PlanArrays, nodes: Indices, numbers: Indices) -> Indices:
    """Return four arrays with an entry for each binding link: source, target, lag and kind.

    The kind is 1 for a link from a start, plus 2 for a link to an end.
    """
    found, count = np.empty((4, len(plan.links)), np.int64), 0
    for target in nodes:
        index = plan.nodes[target].first_in
        while index:
            link = plan.links[index]
            if binds(plan.nodes, link):
                found[0, count], found[1, count] = numbers[link.source], numbers[target]
                found[2, count] = lag_seconds(plan, link)
                found[3, count] = from_start(link) + 2 * to_end(link)
                count += 1
            index = link.next_in
    return found[:, :count]


@jit_entry
def _working_seconds_until(plan: PlanArrays, roles: Indices, moments: Indices) -> Indices:
    """Return the working seconds of each role from now to its moment."""
    seconds = np.empty(len(roles), np.int64)
    for position in range(len(roles)):
        seconds[position] = between(
            plan.hours, roles[position], plan.totals[0].now, moments[position]
        )
    return seconds
