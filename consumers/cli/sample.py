"""The demo's organisation: eight teams, three projects, and things that happen to them."""

import random
import time
from collections.abc import Iterator
from itertools import combinations, count
from typing import Any

Event = dict[str, Any]

TEAMS = ["Design", "Backend", "Frontend", "Mobile", "Data", "QA", "Docs", "Operations"]
PROJECTS = {
    "Checkout": ["cart", "payments", "receipts"],
    "Search": ["indexing", "ranking", "filters"],
    "Reports": ["exports", "charts"],
}
# Each feature takes these steps: the team, the usual hours, and the steps that come first.
STEPS: dict[str, tuple[str, int, list[str]]] = {
    "design": ("Design", 12, []),
    "schema": ("Data", 8, []),
    "api": ("Backend", 20, ["schema"]),
    "web": ("Frontend", 16, ["design", "api"]),
    "app": ("Mobile", 16, ["design", "api"]),
    "tests": ("QA", 10, ["web", "app"]),
    "guide": ("Docs", 6, ["web"]),
    "rollout": ("Operations", 4, ["tests", "guide"]),
}
FEATURES = [feature for features in PROJECTS.values() for feature in features]


def organisation() -> Iterator[Event]:
    """The plan, and a graph of how well each two teams review each other's work."""
    dice = random.Random(1)
    # So small a plan would pass the default 1% with almost any change, and never show a repair.
    yield {"type": "settings.set", "full_threshold": "10%"}
    yield from ({"type": "role.set", "role": team, "hours_per_week": 40} for team in TEAMS)
    for priority, (project, features) in enumerate(reversed(PROJECTS.items())):
        yield {
            "type": "deliverable.set",
            "deliverable": project,
            "sequential": False,
            "priority": priority,
        }
        for feature in features:
            for step, (team, hours, first) in STEPS.items():
                yield {
                    "type": "task.set",
                    "task": f"{feature} {step}",
                    "role": team,
                    "work": f"{dice.randint(hours // 2, 2 * hours)}h",
                    "parent": project,
                    "after": [f"{feature} {other}" for other in first],
                }
    for one, other in combinations(TEAMS, 2):
        yield {"type": "edge.set", "u": one, "v": other, "weight": dice.randint(1, 6)}


def happenings() -> Iterator[tuple[str, Event]]:
    """Changes without end, each in words and as an event. The plan keeps about its size."""
    dice = random.Random(2)
    for number in count():
        (step, (_, usual, _)), feature = dice.choice(list(STEPS.items())), dice.choice(FEATURES)
        task, team, other = f"{feature} {step}", *dice.sample(TEAMS, 2)
        hours = dice.randint(usual // 2, 2 * usual)
        match number % 6:
            case 0 | 3:
                yield (
                    f"{task} is now thought to take {hours}h",
                    {"type": "task.set", "task": task, "work": f"{hours}h"},
                )
            case 1:
                weight = dice.randint(1, 14)
                yield (
                    f"{team} and {other} now pair up at {weight}",
                    {"type": "edge.set", "u": team, "v": other, "weight": weight},
                )
            case 2:
                yield (
                    f"{team} has an urgent fix of 3h",
                    {"type": "task.set", "task": "fix", "role": team, "work": "3h", "priority": 9},
                )
            case 4:
                earlier, later = sorted(dice.sample(FEATURES, 2), key=FEATURES.index)
                after = [f"{later} schema", f"{earlier} api"]
                yield (
                    f"{later} api now waits for {earlier} api",
                    {"type": "task.set", "task": f"{later} api", "after": after},
                )
            case _:
                yield (
                    f"{team} is away until tomorrow",
                    {"type": "role.set", "role": team, "start": int(time.time()) + 86400},
                )
