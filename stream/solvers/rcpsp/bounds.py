"""A lower bound on the makespan, from the longest path and from the work on each resource."""

import numpy as np

from stream.jit.decorators import jit_entry
from stream.solvers.rcpsp.project import ENDLESS, FORWARD, Network
from stream.storage.table import Indices


@jit_entry
def heads_and_tails(network: Network) -> tuple[Indices, Indices]:
    """Return the least time before each activity's start, and the least time after its end."""
    activities, count = network.activities, len(network.activities)
    heads, tails = np.zeros(count, np.int64), np.zeros(count, np.int64)
    firsts = network.first_arcs[FORWARD]
    for index in range(count):
        heads[index] = activities[index].release
        for arc in range(firsts[index], firsts[index + 1]):
            source, from_end = divmod(network.arcs[arc].moment, 2)
            moment = heads[source] + activities[source].duration * from_end
            if not activities[index].pinned:
                heads[index] = max(heads[index], moment + network.arcs[arc].lag)
    for index in range(count - 1, -1, -1):
        for arc in range(firsts[index], firsts[index + 1]):
            source, from_end = divmod(network.arcs[arc].moment, 2)
            tail = network.arcs[arc].lag + activities[index].duration + tails[index]
            # Interrupted work may end any time after a successor that waits only for its start.
            if not activities[index].pinned and (from_end or not activities[source].interruptible):
                overlap = activities[source].duration * (1 - from_end)
                tails[source] = max(tails[source], tail - overlap)
    return heads, tails


@jit_entry
def lower_bound(network: Network, heads: Indices, tails: Indices) -> int:
    """Return a makespan that no schedule goes below.

    A resource needs the time in which its whole capacity does all its work. It also needs the sum
    of the durations of the activities that take more than half of it. Either time lies between the
    least head and the least tail of its activities.
    """
    count, bound = len(network.capacities), 0
    least_head, least_tail = np.full(count, ENDLESS), np.full(count, ENDLESS)
    work, in_series = np.zeros(count, np.float64), np.zeros(count, np.int64)
    for index in range(len(network.activities)):
        activity = network.activities[index]
        bound = max(bound, heads[index] + activity.duration + tails[index])
        if activity.pinned:  # pinned work may exceed the capacity
            continue
        for row in range(activity.first_demand, activity.last_demand):
            resource, amount = network.demands[row].resource, network.demands[row].amount
            least_head[resource] = min(least_head[resource], heads[index])
            least_tail[resource] = min(least_tail[resource], tails[index])
            work[resource] += float(activity.duration) * amount
            in_series[resource] += activity.duration * (2 * amount > network.capacities[resource])
    for resource in range(count):
        if not work[resource]:
            continue
        # The factor keeps a rounding error in the sum from raising the bound.
        needed = int(np.ceil(work[resource] / network.capacities[resource] * (1 - 1e-11)))
        needed = max(needed, in_series[resource])
        bound = max(bound, least_head[resource] + needed + least_tail[resource])
    return bound
