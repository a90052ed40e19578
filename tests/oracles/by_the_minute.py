"""A scheduler that hands out minutes one by one, to tasks in a given order.

It knows a calendar only by whether it is open in a given minute, and does no arithmetic on it.
"""

from collections import defaultdict
from itertools import count


def schedule(now, tasks, links, is_open):
    """Return each task's [start, end] segments, in minutes.

    The appointments must all be on time, and must not clash.
    """
    holder, placed = defaultdict(dict), {}

    def open_minutes(role, start, step=1):
        return (minute for minute in count(start, step) if is_open(role, minute))

    def take(minutes, number):
        return [next(minutes) for _ in range(number)]

    def lagged(role, moment, lag):
        if lag >= 0:
            return take(open_minutes(role, moment), lag)[-1] + 1 if lag else moment
        return take(open_minutes(role, moment - 1, -1), 1 - lag)[-1] + 1

    for name, task in tasks.items():
        if "fixed_start" in task:
            held = take(open_minutes(task["role"], task["fixed_start"]), task["work"])
            holder[task["role"]].update(dict.fromkeys(held, name))

    for name, task in tasks.items():
        role, work = task["role"], task["work"]
        ready, last = max(now, task.get("fixed_start", now)), now
        for before, after, kind, lag, elapsed in links:
            if after == name:
                moment = placed[before][0][0] if kind[0] == "S" else placed[before][-1][1]
                moment = moment + lag if elapsed else lagged(role, moment, lag)
                if kind[1] == "F":
                    last = max(last, moment)
                    moment = [moment, *take(open_minutes(role, moment - 1, -1), work)][-1]
                ready = max(ready, moment)
        if not work:
            placed[name] = [[ready, ready]]
            continue
        runs, taken = [[]], holder[role] if role else {}
        for minute in open_minutes(role, ready):
            if taken.get(minute, name) == name:
                runs[-1].append(minute)
            else:
                runs = [*filter(None, runs), []] if task["preemptive"] else [[]]
            if sum(map(len, runs)) == work:
                break
        taken.update((minute, name) for run in runs for minute in run)
        placed[name] = [[run[0], run[-1] + 1] for run in runs]
        placed[name][-1][1] = max(placed[name][-1][1], last)
    return placed
