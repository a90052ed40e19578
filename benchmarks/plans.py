"""Generated plans: `python -m benchmarks.plans TASKS` writes one as NDJSON."""

import json
import random
import sys
from datetime import date, timedelta

TASKS_PER_ROLE = 100
ZONES = ["Europe/Amsterdam", "America/New_York", "Australia/Sydney"]
REACH = 1000  # a task waits for some of this many before it


def generate(tasks, seed=1):
    """One connected plan with 1.2 dependencies a task, and work of 10 minutes to 8 hours."""
    rng, roles = random.Random(seed), max(tasks // TASKS_PER_ROLE, 1)
    yield {"type": "clock.set", "now": "2027-01-04T00:00:00Z"}
    for role in range(roles):
        yield {"type": "role.set", "role": f"r{role}"}
    for task in range(tasks):
        earlier = range(max(task - REACH, 0), task)
        links = min(1 + (rng.random() < 0.2), task)
        yield {
            "type": "task.set",
            "task": f"t{task}",
            "role": f"r{rng.randrange(roles)}",
            "work": rng.randint(600, 28_800),
            "after": [f"t{before}" for before in rng.sample(earlier, links)],
        }


def new_estimate(rng, tasks):
    return {
        "type": "task.set",
        "task": f"t{rng.randrange(tasks)}",
        "work": rng.randint(600, 28_800),
    }


def calendars(tasks, seed=1):
    """Office hours with a lunch break in three zones, and ten days off for each role."""
    rng = random.Random(seed)
    week = {day: ["08:30-12:30", "13:00-17:00"] for day in ("mon", "tue", "wed", "thu", "fri")}
    for role in range(max(tasks // TASKS_PER_ROLE, 1)):
        off = [str(date(2027, 1, 4) + timedelta(rng.randrange(1000))) for _ in range(10)]
        calendar = {"timezone": ZONES[role % len(ZONES)], "week": week, "off": off}
        yield {"type": "role.set", "role": f"r{role}", "calendar": calendar}


def overlaps(tasks, seed=1):
    """One more dependency for every tenth task, of the other three kinds and with a lag."""
    rng = random.Random(seed)
    for task in range(10, tasks, 10):
        ends = {"before": f"t{rng.randrange(max(task - REACH, 0), task)}", "after": f"t{task}"}
        kind, lag = rng.choice(["SS", "FF", "SF"]), rng.randint(-7200, 7200)
        yield {"type": "dependency.add", **ends, "kind": kind, "lag": lag}


if __name__ == "__main__":
    sys.stdout.writelines(json.dumps(event) + "\n" for event in generate(int(sys.argv[1])))
