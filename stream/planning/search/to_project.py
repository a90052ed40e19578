"""Turns a component with shared roles into a `Project`, which can be searched fast.

A project has no calendars, and knows nothing of sub-activities or of when a deliverable starts. So
the model is exact for tasks that have the same hours and are linked to each other. Elsewhere its
result is only a suggestion, which `accept` checks against the real schedule. Each task keeps the
option that it has.
"""

from typing import NamedTuple

import numpy as np

from stream.planning.model.nodes import TASK, Appointment, Node
from stream.planning.model.plan import Plan
from stream.planning.model.rows import Role
from stream.planning.search.accept import latest_ends
from stream.planning.search.conversion import (
    Clock,
    binding_links,
    holdings_of,
    hours_of,
    known_bounds,
    raised_along_links,
    urgency_classes,
    usages_of,
)
from stream.planning.worktime.limits import PAST
from stream.solvers.rcpsp.project import ENDLESS, Demands, Links, Project
from stream.storage.table import Indices


class ProjectModel(NamedTuple):
    project: Project
    nodes: Indices  # the node of each activity


def project_of(plan: Plan, nodes: Indices, horizon: int) -> ProjectModel:
    """Return the model of one component's nodes, which must be in topological order.

    Its activities are in the order of the present rank. `horizon` is when the component ends.
    """
    column = plan.nodes.column
    ranks = raised_along_links(plan.arrays, nodes, column(Node.rank)[nodes])
    nodes, activities = nodes[np.argsort(ranks, kind="stable")], np.arange(len(nodes))
    is_task = column(Node.kind)[nodes] == TASK
    work = column(Node.duration)[nodes] * is_task
    usages = usages_of(plan, nodes)
    calendars, openings, closings = hours_of(plan.arrays, *usages)
    clock = Clock(plan, calendars, np.full(len(nodes), horizon), np.flatnonzero(work))

    # Running work and kept appointments stay where they are. Other appointments are placed by rank.
    is_fixed, is_displaced = is_task & column(Node.fixed)[nodes], plan.displaced(nodes)
    pinned = (is_fixed & ~is_displaced) | (is_task & column(Node.running)[nodes])
    earliest = np.maximum(known_bounds(plan.arrays, nodes), openings)
    fixed_starts = np.where(is_fixed, column(Appointment.fixed_start)[nodes], PAST)
    earliest = np.where(pinned, column(Node.start)[nodes], np.maximum(earliest, fixed_starts))
    releases = clock.at(activities, earliest)
    pinned_durations = clock.at(activities, column(Node.end)[nodes]) - releases
    durations = np.where(pinned, pinned_durations, clock.stretched(activities, work))

    owners, roles, units = holdings_of(plan.arrays, *(usages * (work > 0)))
    roles, resources = np.unique(roles, return_inverse=True)
    capacities = plan.roles.column(Role.capacity)[roles]
    project = Project(
        durations,
        releases,
        clock.limits(activities, np.minimum(latest_ends(plan, nodes), closings), ENDLESS),
        urgency_classes(plan, nodes),
        column(Node.interruptible)[nodes],
        pinned,
        _links(plan, nodes, durations, clock),
        Demands(owners, resources, np.minimum(units, capacities[resources])),
        capacities,
    )
    return ProjectModel(project, nodes)


def _links(plan: Plan, nodes: Indices, durations: Indices, clock: Clock) -> Links:
    """Return the links. As in the engine, a bound on a task's end becomes one on its start."""
    numbers = np.empty(len(plan.nodes.rows), np.int64)
    numbers[nodes] = np.arange(len(nodes))
    links = binding_links(plan, nodes, numbers)
    in_working_time = clock.stretched(links.targets, links.lags)
    lags = np.where(links.elapsed, clock.elapsed(links.lags), in_working_time)
    lags -= durations[links.targets] * links.to_end
    return Links(links.sources, links.targets, lags, links.from_start > 0)
