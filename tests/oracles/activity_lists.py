"""Schedules an activity list one unit of time at a time, and tries every list of a tiny project."""

from collections import Counter
from itertools import count, permutations


def schedule(project, order):
    """Return the start and the end of each activity, as a list of pairs."""
    holds = [{} for _ in project.durations]
    for activity, resource, amount in zip(
        *(each.tolist() for each in project.demands), strict=True
    ):
        holds[activity][resource] = amount
    links = list(zip(*(each.tolist() for each in project.links), strict=True))
    capacities, used, times = project.capacities.tolist(), Counter(), {}

    def has_room(activity, time):
        return all(used[r, time] + amount <= capacities[r] for r, amount in holds[activity].items())

    for activity in sorted(order, key=lambda each: not project.pinned[each]):
        duration, ready = int(project.durations[activity]), int(project.releases[activity])
        if project.pinned[activity]:
            worked = range(ready, ready + duration)
        else:
            for source, target, lag, from_start in links:
                if target == activity:
                    ready = max(ready, times[source][0 if from_start else 1] + lag)
            worked = []
            for time in count(ready):
                if len(worked) == duration:
                    break
                if has_room(activity, time):
                    worked.append(time)
                elif not project.interruptible[activity]:
                    worked = []
        used.update({(r, time): amount for time in worked for r, amount in holds[activity].items()})
        times[activity] = (worked[0], worked[-1] + 1) if worked else (ready, ready)
    return [times[activity] for activity in range(len(holds))]


def makespan(times):
    return max((end for _, end in times), default=0)


def is_allowed(project, order):
    """Tell whether a list names every activity once, by urgency and behind its predecessors."""
    place = {activity: position for position, activity in enumerate(order)}
    urgencies = [project.urgencies[activity] for activity in order]
    return (
        sorted(order) == list(range(len(project.durations)))
        and urgencies == sorted(urgencies)
        and all(place[s] < place[t] for s, t in zip(*project.links[:2], strict=True))
    )


def keeps_limits(project, times, before):
    """Tell whether each activity ends in time for its limit and its pinned successors.

    An activity that was too late in the schedule `before` may be as late again.
    """
    latest = project.limits.tolist()
    for source, target, lag, from_start in zip(*project.links, strict=True):
        if project.pinned[target]:
            end = project.releases[target] - lag + from_start * project.durations[source]
            latest[source] = min(latest[source], end)
    return all(
        end <= max(limit, old)
        for (_, end), limit, (_, old) in zip(times, latest, before, strict=True)
    )


def shortest_makespan(project):
    """Return the least makespan of the project's own order, and of all allowed lists."""
    numbers = range(len(project.durations))
    before = schedule(project, numbers)
    found = (schedule(project, each) for each in permutations(numbers) if is_allowed(project, each))
    kept = [makespan(times) for times in found if keeps_limits(project, times, before)]
    return min([makespan(before), *kept])
