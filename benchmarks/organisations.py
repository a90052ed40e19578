"""Plans in the manner of van den Eelaart, 2.2.3: trees of deliverables, linked at random.

He gives the distributions but not their means, so those are ours. A task has one link to the next
in its deliverable, and a fifth wait for one more task, which makes 1.2 links a task.
"""

import random
from itertools import count

START = 1_799_020_800
DAY = 86_400
TASKS_PER_ROLE = 100
TASKS_PER_DELIVERABLE = 10  # geometric
CHILDREN = 0, 0, 1, 1, 2  # of a deliverable, drawn evenly
HANDED_ON = 0.05  # the share of child deliverables that another role has
WEEKDAYS = "mon", "tue", "wed", "thu", "fri"
CALENDARS = [
    {"week": {day: ["09:00-17:00"] for day in WEEKDAYS}},
    {"week": {day: ["08:00-11:30", "12:00-16:30"] for day in WEEKDAYS[:4]}},
    {"week": {day: ["06:00-14:00"] for day in WEEKDAYS}, "timezone": "America/New_York"},
]


def generate(tasks, component=None, seed=1):
    """One component, or several of `component` tasks each."""
    rng, size = random.Random(seed), min(component or tasks, tasks)
    yield {"type": "clock.set", "now": START}
    for first in range(0, tasks, size):
        roles = [f"r{n}" for n in range(first // TASKS_PER_ROLE, (first + size) // TASKS_PER_ROLE)]
        yield from ({"type": "role.set", "role": role} for role in roles)
        yield from _component(rng, roles, range(first, first + size))


def realistic(tasks, seed, objective):
    """An organisation in the middle of its work, with a deadline for most trees of deliverables.

    Its roles have three calendars, and some are pools or are away for a while. Some tasks have
    options, lags, a priority or a fixed start, or have begun. Even seeds allow interruptions.
    """
    rng, roles = random.Random(seed), [f"r{n}" for n in range(max(tasks // TASKS_PER_ROLE, 4))]
    span = 5 * DAY * tasks // len(roles) // 3  # about twice the time that a role's work takes
    yield {"type": "clock.set", "now": START + 9 * 3600}
    yield {"type": "settings.set", "objective": objective, "preemption": seed % 2 == 0}
    for role in roles:
        capacity = {"capacity": 2} if rng.random() < 0.1 else {}
        yield {"type": "role.set", "role": role, "calendar": rng.choice(CALENDARS), **capacity}
        if rng.random() < 0.3:
            start = START + rng.randrange(span // DAY) * DAY
            away = {"role": role, "start": start, "end": start + rng.randint(1, 7) * DAY}
            yield {"type": "absence.set", "absence": role, **away}
        for number in range(rng.randint(0, 3)):
            start = START + (rng.randrange(span // (7 * DAY)) * 7 + number) * DAY + 12 * 3600
            meeting = {"task": f"{role}-meeting-{number}", "role": role, "work": "1h"}
            yield {"type": "task.set", **meeting, "fixed_start": start}
    for event in _component(rng, roles, range(tasks)):
        if event["type"] == "task.set":
            yield from _varied(rng, event, roles)
        elif "deadline" in event:
            due = {
                "deadline": START + rng.randrange(span // 4, span),
                "weight": rng.choice([1, 2, 4]),
            }
            priority = {"priority": 1} if rng.random() < 0.15 else {}
            yield event | (due if rng.random() < 0.7 else {"deadline": None}) | priority
        else:
            yield event


def _varied(rng, task, roles):
    name, chance, after = task["task"], rng.random(), task.pop("after")
    if chance < 0.2:
        task["options"] = [{"role": each} for each in sorted({task.pop("role"), rng.choice(roles)})]
    yield task
    for before in after:
        link = rng.choice([{}, {}, {"lag": "4h"}, {"lag": "2d", "elapsed": True}, {"kind": "SS"}])
        yield {"type": "dependency.add", "before": before, "after": name, **link}
    if chance > 0.97:
        yield {"type": "task.progress", "task": name, "spent": task["work"] // 3}


def _component(rng, roles, numbers):
    made, names = numbers.start, (f"d{numbers.start}-{n}" for n in count())
    while made < numbers.stop:
        earlier = range(numbers.start, made)  # in other trees, so there is no cycle
        waiting = [(rng.choice(roles), {"deadline": START + rng.randrange(200 * DAY)})]
        while waiting and made < numbers.stop:
            (role, fields), name = waiting.pop(), next(names)
            yield {"type": "deliverable.set", "deliverable": name, **fields}
            for _ in range(rng.choice(CHILDREN)):
                owner = rng.choice(roles) if rng.random() < HANDED_ON else role
                waiting.append((owner, {"parent": name}))
            while made < numbers.stop and rng.random() > 1 / (TASKS_PER_DELIVERABLE + 1):
                waits = earlier and rng.random() < 0.2
                yield {
                    "type": "task.set",
                    "task": f"t{made}",
                    "role": role,
                    "parent": name,
                    "work": rng.randint(600, 28_800),
                    "release": START + rng.randrange(5 * DAY),
                    "after": [f"t{rng.choice(earlier)}"] if waits else [],
                }
                made += 1
