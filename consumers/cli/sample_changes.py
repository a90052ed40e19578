"""The things that happen to the demo's organisation while somebody watches."""

import random
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import count

from consumers.cli.sample import (
    FEATURES,
    POOLS,
    STEPS,
    TEAMS,
    WEEKDAYS,
    Event,
    estimates,
    next_weekday,
    task_set,
)
from consumers.cli.sample_history import Organisation


def changes(today: date, organisation: Organisation) -> Iterator[tuple[str, list[Event]]]:
    """Yield changes without end, each in words and as events. The plan keeps about its size.

    Only work that has not begun gets a new estimate or a new dependency.
    """
    rng, bottleneck = random.Random(2), organisation.bottleneck
    begun = organisation.begun | {bottleneck}
    hours_of = {f"{feature} {step}": STEPS[step][1] for feature in FEATURES for step in STEPS}
    unbegun = [task for task in hours_of if task not in begun]
    features = [feature for feature in FEATURES if f"{feature} api" not in begun]
    for number in count():
        team, other = rng.sample(list(TEAMS), 2)
        match number % 10:
            case 0:
                task = rng.choice(unbegun)
                hours = rng.randint(hours_of[task] // 2, 2 * hours_of[task])
                yield (
                    f"{task} is now thought to take {hours}h",
                    [task_set(task, **estimates(hours))],
                )
            case 1:
                weight = rng.randint(1, 14)
                edge = {"type": "edge.set", "u": team, "v": other, "weight": weight}
                yield f"{team} and {other} now pair up at {weight}", [edge]
            case 2:
                fix = task_set("fix", role=team, work="3h", priority=9)
                yield f"{team} has an urgent fix of 3h", [fix]
            case 3 | 7:
                left = rng.randint(80, 110) if number % 10 == 3 else rng.randint(1, 6)
                report = {"type": "task.progress", "task": bottleneck, "remaining": f"{left}h"}
                yield f"Backend reports {left}h left on {bottleneck}", [report]
            case 4:
                earlier, later = sorted(rng.sample(features, 2), key=FEATURES.index)
                api = task_set(f"{later} api", after=[f"{later} schema", f"{earlier} api"])
                yield f"{later} api now waits for {earlier} api", [api]
            case 5:
                day = next_weekday(today + timedelta(rng.randint(0, 14)), rng.choice(WEEKDAYS))
                away = {"absence": f"{team} day out", "start": str(day), "end": str(day)}
                yield f"{team} is away on {day}", [{"type": "absence.set", "role": team, **away}]
            case 8:
                size = POOLS["Frontend"] + (number % 20 == 8)
                resized = {"type": "role.set", "role": "Frontend", "capacity": size}
                yield f"Frontend can now do {size} tasks at once", [resized]
            case 9:
                people = 1 if number % 20 == 9 else POOLS["Frontend"]
                needs = [{"role": "Frontend", "units": people}, {"role": "Design", "units": 0.5}]
                yield (
                    f"planning day needs {people} of Frontend, 0.5 of Design",
                    [task_set("planning day", needs=needs)],
                )
            case _:  # at 13:00 the talk clashes with the design review
                hour = 13 if number % 20 == 6 else 10
                start = f"{next_weekday(today + timedelta(7), 'thu')}T{hour}:00"
                talk = task_set("talk", role="Design", work="2h", fixed_start=start)
                write_up = task_set("talk write-up", role="Docs", work="12h", after=["talk"])
                yield f"Design gives a talk at {start}", [talk, write_up]
