"""The demo's organisation: its teams and projects, as they were planned some weeks ago."""

import random
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import combinations
from typing import Any

Event = dict[str, Any]

WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
OFFICE = {"week": {day: ["09:00-12:30", "13:00-17:30"] for day in WEEKDAYS}}
TEAMS: dict[str, dict[str, Any] | None] = {  # with the calendars of those that have their own
    **dict.fromkeys(["Design", "Backend", "Frontend", "Data", "Docs"]),
    "Mobile": {"timezone": "America/New_York"},
    "QA": {"timezone": "Asia/Kolkata"},
    "Operations": {"week": {day: ["22:00-06:00"] for day in WEEKDAYS}},
}
POOLS = {"Frontend": 2}  # the teams that can do several tasks at once
PROJECTS = {  # the most important first: the days from today until its deadline, and its features
    "Accounts": (0, ["login"]),
    "Checkout": (22, ["cart", "payments", "receipts", "refunds"]),
    "Search": (49, ["indexing", "ranking", "filters"]),
    "Reports": (63, ["exports", "charts", "alerts"]),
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
FLEXIBLE_TASKS = ["translations", "privacy review", "glossary"]  # any of three teams can do them
BACKFILLS = {"orders backfill": 230, "search backfill": 400}  # hours on a machine, unreported
AUDIT = "licence audit"
HISTORY = timedelta(21)  # from the first plan until today
REQUESTS = {  # optional work: its value, and who could do it
    "load test": (8, ["Operations", "QA"]),
    "workshop": (5, ["Docs", "Design"]),
    "upgrade": (3, ["Operations"]),
    "hack days": (2, ["Backend"]),
}


def first_plan(today: date) -> Iterator[Event]:
    """Yield the roles, projects and tasks that the organisation began with."""
    rng = random.Random(1)
    # So small a plan would pass the default 1% with almost any change, and never show a repair.
    office = {"timezone": "Europe/Amsterdam", "calendar": OFFICE}
    yield {"type": "settings.set", "objective": "lateness", "full_threshold": "10%", **office}
    yield from ({"type": "role.set", "role": team, "calendar": own} for team, own in TEAMS.items())
    yield from ({"type": "role.set", "role": team, "capacity": n} for team, n in POOLS.items())
    for priority, (project, (days, features)) in enumerate(reversed(PROJECTS.items())):
        aims = {"priority": priority, "deadline": str(today + timedelta(days))}
        yield {"type": "deliverable.set", "deliverable": project, "sequential": False, **aims}
        for feature in features:
            yield from _feature(feature, project, rng)
        yield task_set(f"{project} launch", after=[project])
    yield {"type": "deliverable.set", "deliverable": "Checkout", "weight": 3}
    yield task_set(AUDIT, role="Docs", work="24h", release=str(today - timedelta(7)), priority=9)
    yield {"type": "role.set", "role": "Cluster", "hours_per_week": 168}
    for backfill, hours in BACKFILLS.items():
        machine = {"role": "Cluster", "preemptive": False, "progress": "assumed"}
        yield task_set(backfill, work=f"{hours}h", **machine)


def additions(today: date) -> Iterator[Event]:
    """Yield the work that came later, and a graph of how well teams review each other's work."""
    rng, review = random.Random(1), f"{next_weekday(today + timedelta(7), 'thu')}T14:00"
    yield task_set(
        "design review", role="Design", work="2h", fixed_start=review, after=["cart design"]
    )
    either = [{"role": "Docs"}, {"role": "Data"}, {"role": "QA"}]
    for task in FLEXIBLE_TASKS:
        yield task_set(task, options=either, **estimates(20))
    yield task_set("incident drill", work="12h", options=[{"roles": ["Operations", "QA"]}])
    together = [{"role": "Frontend", "units": 2}, {"role": "Design", "units": 0.5}]
    yield task_set("planning day", role="Data", needs=together, work="8h", priority=2)
    for request, (value, teams) in REQUESTS.items():
        windows = [{"role": team, "latest": str(today + timedelta(14))} for team in teams]
        asked = {"value": value, "work": "16h", "windows": windows}
        yield {"type": "request.set", "request": request, **asked}
    for one, other in combinations(TEAMS, 2):
        yield {"type": "edge.set", "u": one, "v": other, "weight": rng.randint(1, 6)}


def _feature(feature: str, project: str, rng: random.Random) -> Iterator[Event]:
    for step, (team, usual, follows) in STEPS.items():
        name, hours = f"{feature} {step}", rng.randint(usual // 2, 2 * usual)
        whole = step in ("schema", "rollout")
        yield task_set(name, role=team, parent=project, preemptive=not whole, **estimates(hours))
        for before, link in follows.items():
            yield {"type": "dependency.add", "before": f"{feature} {before}", "after": name, **link}


def task_set(task: str, **fields: object) -> Event:
    return {"type": "task.set", "task": task, **fields}


def estimates(hours: int) -> Event:
    return {"work_low": f"{0.75 * hours}h", "work": f"{hours}h", "work_high": f"{1.5 * hours}h"}


def next_weekday(day: date, weekday: str) -> date:
    return day + timedelta((WEEKDAYS.index(weekday) - day.weekday() - 1) % 7 + 1)
