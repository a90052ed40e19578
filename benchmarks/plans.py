"""Generated plans: `python -m benchmarks.plans TASKS` writes one as NDJSON."""

import json
import random
import sys

TASKS_PER_ROLE = 100
REACH = 1000  # a task waits for some of this many before it


def generate(tasks, seed=1):
    """One connected plan with 1.2 dependencies a task, and work of 10 minutes to 8 hours."""
    dice, roles = random.Random(seed), max(tasks // TASKS_PER_ROLE, 1)
    yield {"type": "clock.set", "now": "2027-01-04T00:00:00Z"}
    for role in range(roles):
        yield {"type": "role.set", "role": f"r{role}"}
    for task in range(tasks):
        earlier = range(max(task - REACH, 0), task)
        links = min(1 + (dice.random() < 0.2), task)
        yield {
            "type": "task.set",
            "task": f"t{task}",
            "role": f"r{dice.randrange(roles)}",
            "work": dice.randint(600, 28_800),
            "after": [f"t{before}" for before in dice.sample(earlier, links)],
        }


if __name__ == "__main__":
    sys.stdout.writelines(json.dumps(event) + "\n" for event in generate(int(sys.argv[1])))
