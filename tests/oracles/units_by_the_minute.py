"""A scheduler that hands out the units of roles minute by minute, to tasks in a given order.

It knows a calendar only by whether it is open in a given minute, and keeps no profile: it counts
the units that are taken in each minute.
"""

from collections import Counter
from itertools import count, groupby


def schedule(now, capacities, tasks, is_open):
    """Return each task's [start, end] segments, in minutes. One that cannot be placed has none.

    A task has its `work`, the units that it `holds` by role, the tasks that it comes `after`, and
    whether it is `preemptive`.
    """
    taken, placed = Counter(), {}
    for name, task in tasks.items():
        holds = task["holds"]
        if any(units > capacities[role] for role, units in holds.items()):
            continue
        if not set(task["after"]) <= placed.keys():
            continue
        ready = max([now, *(placed[before][-1][1] for before in task["after"])])
        held, worked = [], 0  # `held` has the minutes that it works, and None where it lets go
        for minute in count(ready):
            opens = [is_open(role, minute) for role in holds]
            has_room = all(taken[role, minute] + holds[role] <= capacities[role] for role in holds)
            if not has_room and not task["preemptive"]:
                held, worked = [], 0
            elif not has_room or (task["preemptive"] and any(opens) and not all(opens)):
                held.append(None)
            elif all(opens):
                held.append(minute)
                worked += 1
            if worked == task["work"]:
                break
        runs = [list(run) for is_gap, run in groupby(held, lambda m: m is None) if not is_gap]
        placed[name] = [[run[0], run[-1] + 1] for run in runs]
        for start, end in placed[name]:
            for role, units in holds.items():
                taken.update({(role, minute): units for minute in range(start, end)})
    return placed
