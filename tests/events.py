"""Short ways to write events, and to read what came of them."""

from datetime import datetime

from stream import LiveCopy
from tests.edits import START

HOUR = 3600
CLOCK = {"type": "clock.set", "now": START}
OFFICE = {"week": {day: ["09:00-17:00"] for day in ("mon", "tue", "wed", "thu", "fri")}}


def role(name, /, **fields):
    return {"type": "role.set", "role": name, **fields}


def task(name, /, role=None, work=None, **fields):
    given = {"role": role, "work": work}
    return {"type": "task.set", "task": name, **{k: v for k, v in given.items() if v}, **fields}


def deliverable(name, /, **fields):
    return {"type": "deliverable.set", "deliverable": name, **fields}


def link(before, after, **fields):
    return {"type": "dependency.add", "before": before, "after": after, **fields}


def on(roles):
    """An option for each of these roles."""
    return [{"role": each} for each in roles]


def request(name, value, work, *windows):
    return {
        "type": "request.set",
        "request": name,
        "value": value,
        "work": work,
        "windows": [*windows],
    }


def route(name, via, **fields):
    return {"type": "route.set", "route": name, "via": [*via], **fields}


def progress(name, /, **fields):
    return {"type": "task.progress", "task": name, **fields}


def clock(now):
    return {"type": "clock.set", "now": now}


def edge(u, v, weight=1):
    return {"type": "edge.set", "u": u, "v": v, "weight": weight}


def settings(**fields):
    return {"type": "settings.set", **fields}


def of_type(kind, updates):
    return [update for update in updates if update["type"] == kind]


def at_times(workspace):
    """Each task's slot, like "Mon 09:00-Tue 17:00", in UTC."""
    return {
        slot["task"]: "-".join(
            f"{datetime.fromisoformat(slot[side]):%a %H:%M}" for side in ("start", "end")
        )
        for slot in workspace.snapshot()["schedule"]["slots"]
    }


def as_today(snapshot, weighted_late_seconds=0):
    """One that an earlier version showed, with the parts that were added since left empty."""
    schedule = {"incomplete": bool(snapshot["schedule"]["unscheduled"])} | snapshot["schedule"]
    today = LiveCopy().snapshot() | snapshot | {"schedule": schedule}
    today["deadlines"] = {"weighted_late_seconds": weighted_late_seconds} | today["deadlines"]
    return today


def absence(name, role, start, end):
    return {"type": "absence.set", "absence": name, "role": role, "start": start, "end": end}


def baseline(name):
    return {"type": "baseline.set", "baseline": name}


# From `CLOCK` on, `small` is nine hours late, unless the objective lets `big` yield to it.
SMALL_JOB_WAITS = [
    role("r"),
    task("big", "r", "10h", priority=1, deadline=START + 20 * HOUR),
    task("small", "r", "1h", deadline=START + 2 * HOUR, weight=2),
]
