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


def generate(tasks, component=None, seed=1):
    """One component, or several of `component` tasks each."""
    rng, size = random.Random(seed), min(component or tasks, tasks)
    yield {"type": "clock.set", "now": START}
    for first in range(0, tasks, size):
        roles = [f"r{n}" for n in range(first // TASKS_PER_ROLE, (first + size) // TASKS_PER_ROLE)]
        yield from ({"type": "role.set", "role": role} for role in roles)
        yield from _component(rng, roles, range(first, first + size))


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
