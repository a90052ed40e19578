"""The demo's organisation: eight teams, three projects, and things that happen to them."""

import random
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import combinations, count
from typing import Any

Event = dict[str, Any]

_WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
OFFICE = {"week": {day: ["09:00-12:30", "13:00-17:30"] for day in _WEEKDAYS}}
TEAMS: dict[str, dict[str, Any] | None] = {  # with the calendars of those that have their own
    **dict.fromkeys(["Design", "Backend", "Frontend", "Data", "Docs"]),
    "Mobile": {"timezone": "America/New_York"},
    "QA": {"timezone": "Asia/Kolkata"},
    "Operations": {"week": {day: ["22:00-06:00"] for day in _WEEKDAYS}},
}
PROJECTS = {  # the most important first: the days until its deadline, and its features
    "Checkout": (30, ["cart", "payments", "receipts"]),
    "Search": (49, ["indexing", "ranking", "filters"]),
    "Reports": (63, ["exports", "charts"]),
}
# Each feature takes these steps: the team, the usual hours, and how it follows earlier steps.
STEPS: dict[str, tuple[str, int, dict[str, Event]]] = {
    "design": ("Design", 12, {}),
    "schema": ("Data", 8, {}),
    "api": ("Backend", 20, {"schema": {}}),
    "web": ("Frontend", 16, {"design": {}, "api": {"kind": "SS", "lag": "1d"}}),
    "app": ("Mobile", 16, {"design": {}, "api": {"lag": "-4h"}}),
    "tests": ("QA", 10, {"web": {}, "app": {}}),
    "guide": ("Docs", 6, {"web": {"kind": "FF"}}),
    "rollout": ("Operations", 4, {"guide": {}, "tests": {"lag": "1d", "elapsed": True}}),
    "watch": ("Data", 2, {"rollout": {"kind": "SF", "lag": "2h"}}),
}
FEATURES = [feature for _, features in PROJECTS.values() for feature in features]
CHORES = ["licence audit", "privacy review", "glossary"]  # that any of three teams can do
REQUESTS = {  # optional work: its value, and who could do it
    "load test": (8, ["Operations", "QA"]),
    "workshop": (5, ["Docs", "Design"]),
    "upgrade": (3, ["Operations"]),
    "hack days": (2, ["Backend"]),
}


def organisation(today: date) -> Iterator[Event]:
    """The plan, and a graph of how well each two teams review each other's work."""
    dice = random.Random(1)
    # So small a plan would pass the default 1% with almost any change, and never show a repair.
    office = {"timezone": "Europe/Amsterdam", "calendar": OFFICE}
    yield {"type": "settings.set", "full_threshold": "10%", **office}
    yield from ({"type": "role.set", "role": team, "calendar": own} for team, own in TEAMS.items())
    for priority, (project, (days, features)) in enumerate(reversed(PROJECTS.items())):
        aims = {"priority": priority, "deadline": str(today + timedelta(days))}
        yield {"type": "deliverable.set", "deliverable": project, "sequential": False, **aims}
        for feature in features:
            yield from _feature(feature, project, dice)
        yield _task(f"{project} launch", after=[project])
    review = f"{_next(today + timedelta(7), 'thu')}T14:00"
    yield _task(
        "design review", role="Design", work="2h", fixed_start=review, after=["cart design"]
    )
    either = [{"role": "Docs"}, {"role": "Data"}, {"role": "QA"}]
    for chore in CHORES:
        yield _task(chore, options=either, **_estimates(20))
    yield _task("incident drill", work="12h", options=[{"roles": ["Operations", "QA"]}])
    for request, (value, teams) in REQUESTS.items():
        windows = [{"role": team, "latest": str(today + timedelta(14))} for team in teams]
        asked = {"value": value, "work": "16h", "windows": windows}
        yield {"type": "request.set", "request": request, **asked}
    for one, other in combinations(TEAMS, 2):
        yield {"type": "edge.set", "u": one, "v": other, "weight": dice.randint(1, 6)}


def happenings(today: date) -> Iterator[tuple[str, Event]]:
    """Changes without end, each in words and as an event. The plan keeps about its size."""
    dice = random.Random(2)
    for number in count():
        (step, (_, usual, _)), feature = dice.choice(list(STEPS.items())), dice.choice(FEATURES)
        task, team, other = f"{feature} {step}", *dice.sample(list(TEAMS), 2)
        hours = dice.randint(usual // 2, 2 * usual)
        match number % 8:
            case 0:
                yield f"{task} is now thought to take {hours}h", _task(task, **_estimates(hours))
            case 1:
                weight = dice.randint(1, 14)
                yield (
                    f"{team} and {other} now pair up at {weight}",
                    {"type": "edge.set", "u": team, "v": other, "weight": weight},
                )
            case 2:
                yield (
                    f"{team} has an urgent fix of 3h",
                    _task("fix", role=team, work="3h", priority=9),
                )
            case 3 | 7:
                left = dice.randint(60, 90) if number % 8 == 3 else dice.randint(1, 6)
                yield (
                    f"cart schema has begun, and {left}h are left",
                    {
                        "type": "task.progress",
                        "task": "cart schema",
                        "spent": "1h",
                        "remaining": f"{left}h",
                    },
                )
            case 4:
                earlier, later = sorted(dice.sample(FEATURES, 2), key=FEATURES.index)
                after = [f"{later} schema", f"{earlier} api"]
                yield f"{later} api now waits for {earlier} api", _task(f"{later} api", after=after)
            case 5:
                day = _next(today + timedelta(dice.randint(0, 14)), dice.choice(_WEEKDAYS))
                away = (TEAMS[team] or {}) | {"off": [str(day)]}
                yield (
                    f"{team} is away on {day}",
                    {"type": "role.set", "role": team, "calendar": away},
                )
            case _:
                start = f"{_next(today + timedelta(7), 'thu')}T{dice.choice([10, 13])}:00"
                yield (
                    f"Design gives a talk at {start}",
                    _task("talk", role="Design", work="2h", fixed_start=start),
                )


def _feature(feature: str, project: str, dice: random.Random) -> Iterator[Event]:
    for step, (team, usual, follows) in STEPS.items():
        name, hours = f"{feature} {step}", dice.randint(usual // 2, 2 * usual)
        whole = step in ("schema", "rollout")
        yield _task(name, role=team, parent=project, preemptive=not whole, **_estimates(hours))
        for before, link in follows.items():
            yield {"type": "dependency.add", "before": f"{feature} {before}", "after": name, **link}


def _task(task: str, **fields: object) -> Event:
    return {"type": "task.set", "task": task, **fields}


def _estimates(hours: int) -> Event:
    return {"work_low": f"{0.75 * hours}h", "work": f"{hours}h", "work_high": f"{1.5 * hours}h"}


def _next(day: date, weekday: str) -> date:
    return day + timedelta((_WEEKDAYS.index(weekday) - day.weekday() - 1) % 7 + 1)
