"""Short ways to write events, and to read what came of them."""

from tests.edits import START

HOUR = 3600
CLOCK = {"type": "clock.set", "now": START}


def role(name, /, **fields):
    return {"type": "role.set", "role": name, **fields}


def task(name, /, role=None, work=None, **fields):
    given = {"role": role, "work": work}
    return {"type": "task.set", "task": name, **{k: v for k, v in given.items() if v}, **fields}


def edge(u, v, weight=1):
    return {"type": "edge.set", "u": u, "v": v, "weight": weight}


def settings(**fields):
    return {"type": "settings.set", **fields}


def of_type(kind, updates):
    return [update for update in updates if update["type"] == kind]
