"""The facts of options, bags, routes and requests, and what a snapshot must make of them.

The engine's choice is read from its answers. If it is allowed, the plan comes down to plain tasks,
one for each role of an option, and those are held to the promises like any others.
"""

import copy
import math

from tests.oracles.facts import Facts, RefusedError, merge
from tests.oracles.promises import check_schedule, seconds, times_in


class ChoiceFacts(Facts):
    def __init__(self):
        super().__init__()
        self.routes, self.requests = {}, {}

    def task_set(self, task, **fields):
        if options := fields.get("options"):
            fields["options"] = [
                (tuple(sorted(each.get("roles") or [each["role"]])), each.get("work"))
                for each in options
            ]
            self._require(role for roles, _ in fields["options"] for role in roles)
            fields["role"] = None
        elif fields.get("role") or "options" in fields:
            fields["options"], item = None, self.items.get(task, {})
            before, own = item.get("options", []), item.get("work", 0)
            works = [work for roles, work in before if roles == (fields.get("role"),)]
            works = works or [work for _, work in before if not own]
            if works and works[0] is not None:
                fields.setdefault("work", works[0])
        super().task_set(task, **fields)

    def role_remove(self, role):
        for item in self.items.values():
            if "options" in item:
                left = [option for option in item["options"] if role not in option[0]]
                if not (left or item.get("done")):
                    raise RefusedError("conflict")
                merge(item, {"options": left or None})
        for request in self.requests.values():
            request["windows"] = [each for each in request["windows"] if each["role"] != role]
        super().role_remove(role)

    def route_set(self, route, via=None, **fields):
        if not (via or route in self.routes):
            raise RefusedError("invalid")
        self._require(via or ())
        work = merge(self.routes.setdefault(route, {}), fields).get("work", 1)
        old = self.steps(route)
        for name in old if "work" in fields else ():
            self.task_set(name, work=work)
        for number, role in enumerate(via or (), 1):
            name = f"{route}/{number}"
            if name in self.items and name not in old:
                raise RefusedError("conflict")
            kept = name in old and "work" not in fields
            self.task_set(name, role=role, route=route, **({} if kept else {"work": work}))
            if number > 1:
                self.dependencies.setdefault((f"{route}/{number - 1}", name, "FS"), (0, False))
        self.routes[route]["surplus"] = [n for n in old if via and int(n[-1]) > len(via)]

    def apply(self, event):
        """Surplus steps go last: a cycle through them still counts."""
        code = super().apply(event)
        for route in self.routes.values():
            for name in route.pop("surplus", ()):
                self.task_remove(name)
        return code

    def route_remove(self, route):
        for name in self.steps(route):
            self.task_remove(name)
        self.routes.pop(route, None)

    def request_set(self, request, **fields):
        self._require(window["role"] for window in fields.get("windows") or ())
        merged = merge(self.requests.setdefault(request, {}), fields)
        for window in merged.setdefault("windows", []):
            if not window.get("work", merged.get("work")):
                raise RefusedError("invalid")

    def request_remove(self, request):
        self.requests.pop(request, None)

    def steps(self, route):
        return [name for name, item in self.items.items() if item.get("route") == route]

    def _require(self, roles):
        if set(roles) - self.roles.keys():
            raise RefusedError("unknown_role")


class _Settled(Facts):
    def ahead_in_sequence(self, task):
        joined = self.items[task].get("joined")
        return [n for n in super().ahead_in_sequence(task) if self.items[n]["joined"] != joined]


def check_choices(facts, snapshot, workspace):
    """Returns the plain facts and snapshot that these come down to."""
    schedule = snapshot["schedule"]
    barred = {each["task"] for each in schedule["unscheduled"] if each["reason"] == "bag"}
    roles = {name: _roles_of(facts, name, snapshot, workspace) for name in _tasks(facts)}
    _check_bags(facts, roles, barred)
    plain, names = _settle(facts, roles, barred, workspace)

    def renamed(entry):
        entry = entry | {"task": names.get((entry["task"], entry["role"]), entry["task"])}
        if entry.get("reason") == "fixed_start_clash":
            entry["cause"] = names.get((entry["cause"], entry["role"]), entry["cause"])
        return entry | ({"reason": "waits_for_unscheduled"} if entry["task"] in barred else {})

    lists = {key: list(map(renamed, schedule[key])) for key in ("slots", "unscheduled")}
    shown = snapshot | {"schedule": schedule | lists}
    late = times_in(plain, shown).late_items()
    assert snapshot["deadlines"]["at_risk"] == sorted({name.split("@")[0] for name in late})
    check_schedule(plain, shown | {"deadlines": {"at_risk": sorted(late)}})
    return plain, shown


def _tasks(facts):
    return [name for name, item in facts.items.items() if item["kind"] == "task"]


def _ways(item):
    return [roles for roles, _ in item.get("options", ())] or [
        tuple(filter(None, [item.get("role")]))
    ]


def _roles_of(facts, name, snapshot, workspace):
    item, told = facts.items[name], workspace.task(name)
    if "options" not in item:
        return _ways(item)[0]
    offered = [(tuple(each["roles"]), each["work_seconds"]) for each in told["options"]]
    own = item.get("work", 0)
    assert offered == [(roles, own if work is None else work) for roles, work in item["options"]]
    chosen = [each for each in told["options"] if each["chosen"]]
    if not chosen:
        assert item.get("done") or told["unscheduled"] == "bag"
        return ()
    [option], schedule = chosen, snapshot["schedule"]
    assert told["work_seconds"] == option["work_seconds"]
    if not item.get("done"):
        assert "reported" in item or told["remaining_seconds"] == option["work_seconds"]
        entries = (
            each for each in schedule["slots"] + schedule["unscheduled"] if each["task"] == name
        )
        assert sorted(each["role"] for each in entries) == option["roles"]
    return tuple(option["roles"])


def _check_bags(facts, roles, barred):
    """No role has two of a bag, unless both are done; and a task is barred only if it must be."""
    for name in roles:
        item = facts.items[name]
        mates = [n for n in roles if n != name and facts.items[n].get("bag") == item.get("bag", 0)]
        taken = {role for other in mates if other not in barred for role in roles[other]}
        if name in barred:
            assert all(taken.intersection(way) for way in _ways(item)), name
        elif not item.get("done"):
            assert taken.isdisjoint(roles[name]), name


def _settle(facts, roles, barred, workspace):
    plain, names = _Settled(), {}
    vars(plain).update(vars(facts), items=copy.deepcopy(facts.items))
    for name, own in roles.items():
        item = plain.items[name]
        if "reported" in item or "options" in item:  # how far it is depends on the option it had
            told = workspace.task(name)
            item.update(spent=told["spent_seconds"], remaining=told["remaining_seconds"])
            item["began"] = seconds(told["began"]) if told["began"] else -math.inf
            item["nothing_remains"] = not told["overrun"]
        merge(item, {"role": own[0] if own else None})
        if name in barred:
            item["release"] = math.inf
        for role in () if item.get("done") else own[1:]:
            names[name, role] = f"{name}@{role}"
            plain.items[f"{name}@{role}"] = item | {"role": role}
    parts = {name: [n for n in plain.items if n.split("@")[0] == name] for name in facts.items}
    plain.dependencies = {
        (one, other, kind): lag
        for (before, after, kind), lag in facts.dependencies.items()
        for one in parts[before]
        for other in parts[after]
    }
    return plain, names
