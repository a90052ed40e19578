"""Turns a plan into a `Shop`, which is simpler than the plan, so that it can be searched fast.

Nothing is interrupted in a shop, and its time is the working time of the role that works most; work
on other roles is stretched to match. So the model is exact for finish-to-start links between tasks
that are equally urgent and not preemptive, on roles that have the same hours. Elsewhere its result
is only a suggestion, which `accept` checks against the real schedule.
"""

from typing import Any, NamedTuple

import numpy as np

from stream.planning.model.nodes import Node
from stream.planning.model.plan import Plan
from stream.planning.model.rows import Role
from stream.planning.options.instance import problem_of
from stream.planning.schedule.freeze import is_frozen
from stream.planning.search.accept import latest_ends, may_be_reassigned
from stream.planning.search.conversion import (
    Clock,
    Components,
    binding_links,
    known_bounds,
    urgency_classes,
)
from stream.planning.worktime.limits import NEVER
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
from stream.storage.table import Column, Indices, new_rows

_ANYONE = 2**31 - 1  # as an operation's `hold`, it lets every other operation go ahead


class Model(NamedTuple):
    shop: Shop
    parts: Any  # a `Part` row for each component; the one that ends last comes first
    nodes: Indices  # the node of each operation


def model_of(plan: Plan, components: Components) -> Model:
    """Return the model of some components that have no shared role."""
    column, roles = plan.nodes.column, len(plan.roles.rows)
    nodes, starts, horizons = components
    count = roles + len(nodes)
    numbers = np.zeros(len(plan.nodes.rows), np.int64)
    numbers[nodes] = np.arange(roles, count)
    clock = _clock(plan, nodes, horizons)

    # The operations. The first rows stand for the roles, and the nodes follow.
    operations = new_rows(Operation, count)
    views = new_rows(View, count), new_rows(View, count)
    role, own = column(Node.role)[nodes].astype(np.int64), operations[roles:]
    operations[Operation.role][:roles] = views[HEAD][View.neighbour][:roles] = np.arange(roles)
    views[TAIL][View.neighbour][:roles] = np.arange(roles)
    own[Operation.duration] = clock.stretched(role, column(Node.duration)[nodes])
    own[Operation.role] = role * (own[Operation.duration] > 0)
    own[Operation.claim], own[Operation.hold] = _claims_and_holds(plan, nodes)
    opening = plan.roles.column(Role.start)[1:]
    views[HEAD][View.through][1:roles] = clock.at(np.arange(1, roles), opening)
    earliest = np.where(
        column(Node.fixed)[nodes], column(Node.start)[nodes], known_bounds(plan.arrays, nodes)
    )
    views[HEAD][View.margin][roles:] = clock.at(role, earliest)

    # The arcs. A link of any kind becomes finish to start, with durations taken off its lag.
    sources, targets, lags, from_start, to_end, _ = binding_links(plan, nodes, numbers)
    lags = clock.stretched(role[targets - roles], lags)
    durations = operations[Operation.duration]
    lags -= durations[sources] * from_start + durations[targets] * to_end
    lags = np.maximum(lags, -durations[sources])  # starts follow the links, as ranks must
    arcs = new_rows(Arc, len(lags)), new_rows(Arc, len(lags))
    for side, (near, other) in enumerate([(targets, sources), (sources, targets)]):
        listed = _group(views[side], View.first, View.last, near)
        arcs[side][Arc.other], arcs[side][Arc.lag] = other[listed], lags[listed]

    # The sinks: operations that must end by some time, or that no successor has to outlast.
    limits = latest_ends(plan, nodes)
    is_sink = limits < NEVER
    is_sink |= np.bincount(sources[lags >= 0], minlength=count)[roles:] == 0
    sinks = np.flatnonzero(is_sink)
    limits = clock.limits(role[sinks], limits[sinks], ENDLESS)

    # The components.
    parts = new_rows(Part, len(starts) - 1)
    parts[Part.first], parts[Part.last] = roles + starts[:-1], roles + starts[1:]
    edges = np.searchsorted(sinks, starts)
    parts[Part.first_sink], parts[Part.last_sink] = edges[:-1], edges[1:]
    options = _options(plan, nodes, numbers, operations, clock)
    order, scratch = np.arange(count), np.empty(count, np.int64)
    shop = Shop(operations, views, arcs, options, order, roles + sinks, limits, scratch, roles)
    return Model(shop, parts, np.append(np.zeros(roles, np.int64), nodes))


def _clock(plan: Plan, nodes: Indices, horizons: Indices) -> Clock:
    """Return a clock that has an entry for each role."""
    column, roles = plan.nodes.column, np.arange(len(plan.roles.rows))
    until = np.full(len(roles), horizons.max(initial=plan.now))
    until[column(Node.role)[nodes]] = horizons
    return Clock(plan, roles, until, column(Node.role)[nodes[column(Node.duration)[nodes] > 0]])


def _claims_and_holds(plan: Plan, nodes: Indices) -> tuple[Indices, Indices]:
    """Return each node's `claim` and `hold`, which say what it may go ahead of on its role.

    A task may not pass work that is running, frozen, more urgent, or as urgent and begun.
    """
    column = plan.nodes.column
    level = urgency_classes(plan, nodes, ~column(Node.begun)[nodes])
    level[column(Node.running)[nodes] | is_frozen(plan, nodes)] = -2
    fixed = column(Node.fixed)[nodes] & ~plan.displaced(nodes)
    return np.where(fixed, -1, level), np.where(fixed, _ANYONE, level)


def _options(plan: Plan, nodes: Indices, numbers: Indices, operations: Any, clock: Clock) -> Any:
    """Return the `Option` rows of the tasks that may change role, and link operations to them."""
    tasks = nodes[may_be_reassigned(plan, nodes) & (operations[Operation.role][numbers[nodes]] > 0)]
    if not len(tasks):
        return new_rows(Option, 0)
    problem = problem_of(plan, tasks, with_bags=False)
    instance = problem.instance
    owners = np.repeat(numbers[tasks], np.diff(instance.options))
    rows = instance.rows[:-1]
    usable = (np.diff(instance.rows) == 1) & (instance.work[rows] > 0)
    rows = rows[usable][_group(operations, Operation.first, Operation.last, owners[usable])]
    options, roles = new_rows(Option, len(rows)), problem.roles[instance.role[rows]]
    options[Option.role] = roles
    options[Option.duration] = np.maximum(clock.stretched(roles, instance.work[rows]), 1)
    return options


def _group(rows: Any, first: Column, last: Column, owners: Indices) -> Indices:
    """Set the rows' `first` and `last`, for entries that are listed in the order returned."""
    counts = np.bincount(owners, minlength=len(rows))
    rows[first], rows[last] = np.cumsum(counts) - counts, np.cumsum(counts)
    return np.argsort(owners, kind="stable")
