"""A resource-constrained project on plain arrays, and the form in which the kernels read it."""

from typing import Any, NamedTuple

import numpy as np

from stream.storage.table import Fields, Flag, Index, Indices, Int64, Rows, new_rows

FORWARD, BACKWARD = 0, 1
ENDLESS = 2**60


class Links(NamedTuple):
    """Each link keeps its target from starting until `lag` after the end of its source."""

    sources: Indices
    targets: Indices  # a target has a higher number than its source, and is no more urgent
    lags: Indices  # of either sign
    from_start: Any  # flags: the lag counts from the start of the source instead


class Demands(NamedTuple):
    """Each demand holds an amount of a resource for all the time in which its activity works."""

    activities: Indices
    resources: Indices  # an activity names a resource at most once
    amounts: Indices  # above 0, and at most the capacity


class Project(NamedTuple):
    """The activities are numbered in the order of the list that is to be improved on.

    Time starts at 0. Times and amounts may be in any unit.
    """

    durations: Indices
    releases: Indices  # the earliest starts
    limits: Indices  # the latest ends, or ENDLESS
    urgencies: Indices  # classes from 0; a list names all of a lower class before a higher one
    interruptible: Any  # flags: the activity fills whatever time has room once it is ready
    pinned: Any  # flags: the activity starts at its release, and all others go around it
    links: Links
    demands: Demands
    capacities: Indices  # by resource


class Activity(Fields):
    duration: Int64
    release: Int64
    limit: Int64
    first_demand: Index  # its demands are `first_demand` up to `last_demand`
    last_demand: Index
    interruptible: Flag
    pinned: Flag


class Arc(Fields):
    """A link, as seen from the activity that it holds back in one direction of time."""

    lag: Int64
    moment: Index  # twice the other activity for its start, and one more for its end


class Demand(Fields):
    amount: Int64
    resource: Index


class Network(NamedTuple):
    """A project in the largest units that keep its numbers whole. Its unit of time is a *tick*."""

    activities: Rows[Activity]
    arcs: Rows[Arc]
    first_arcs: Any  # by direction and activity; an activity's arcs end where the next one's begin
    demands: Rows[Demand]
    capacities: Indices
    urgencies: Indices
    pinned: Indices  # the pinned activities
    last_urgency: int
    overlaps: bool  # whether the target of some link may start before its source has ended
    tick: int  # in the project's unit of time


def network_of(project: Project) -> Network:
    links, count = project.links, len(project.durations)
    times = np.concatenate([project.durations, project.releases, links.lags])
    tick = max(int(np.gcd.reduce(times)), 1)
    durations, releases, lags = np.split(times // tick, [count, 2 * count])
    lags_from_end = lags - durations[links.sources] * links.from_start

    # A pinned activity cannot wait for its predecessors, so its start limits their ends.
    limits = np.where(project.limits < ENDLESS, project.limits // tick, ENDLESS)
    into_pinned = project.pinned[links.targets]
    latest = releases[links.targets] - lags_from_end
    np.minimum.at(limits, links.sources[into_pinned], latest[into_pinned])

    activities = new_rows(Activity, count)
    activities[Activity.duration], activities[Activity.release] = durations, releases
    activities[Activity.limit] = np.where(project.pinned, releases + durations, limits)
    activities[Activity.interruptible] = project.interruptible
    activities[Activity.pinned] = project.pinned

    owners = np.append(links.targets, count + 1 + links.sources)
    listed, firsts = _grouped(owners, 2 * (count + 1))
    moments = np.append(2 * links.sources + 1 - links.from_start, 2 * links.targets + 1)
    arcs = new_rows(Arc, len(listed))
    arcs[Arc.lag], arcs[Arc.moment] = np.append(lags, lags_from_end)[listed], moments[listed]

    demands, capacities = _demands(project, activities)
    return Network(
        activities,
        arcs,
        firsts[:-1].astype(np.uint32).reshape(2, count + 1),
        demands,
        capacities,
        np.ascontiguousarray(project.urgencies, np.int64),
        np.flatnonzero(project.pinned),
        int(project.urgencies.max(initial=0)),
        bool((lags < 0).any() or links.from_start.any() or project.pinned.any()),
        tick,
    )


def _demands(project: Project, activities: Any) -> tuple[Any, Indices]:
    """Return the `Demand` rows and the capacities, and link the activities to their rows.

    A resource that has room for all its demands at once is left out.
    """
    owners, resources, amounts = project.demands
    asked = np.zeros(len(project.capacities), np.int64)
    np.add.at(asked, resources, amounts)
    binding = (asked > project.capacities)[resources] & (project.durations[owners] > 0)
    owners, amounts = owners[binding], amounts[binding]
    used, resources = np.unique(resources[binding], return_inverse=True)
    units = np.zeros(len(used), np.int64)
    np.gcd.at(units, resources, amounts)
    listed, firsts = _grouped(owners, len(activities))
    activities[Activity.first_demand], activities[Activity.last_demand] = firsts[:-1], firsts[1:]
    demands = new_rows(Demand, len(listed))
    demands[Demand.resource] = resources[listed]
    demands[Demand.amount] = (amounts // units[resources])[listed]
    return demands, project.capacities[used] // units


def _grouped(owners: Indices, count: int) -> tuple[Indices, Indices]:
    """Return the order that groups entries by owner, and the edges of the `count` groups."""
    firsts = np.append(0, np.cumsum(np.bincount(owners, minlength=count)))
    return np.argsort(owners, kind="stable"), firsts
