"""The facts of options, bags, routes and requests, and checks of a snapshot against them.

The engine's choice of options is read from its answers. If that choice is allowed, the plan is
reduced to plain tasks, one for each role of a chosen option, and those are checked against the
promises like any others.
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
            fields["option_demands"] = [
                {key: each[key] for key in ("units", "needs") if each.get(key) is not None}
                for each in options
            ]
            self._require(need["role"] for each in options for need in each.get("needs") or ())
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
            fitting = [
                demands
                for (roles, _), demands in zip(before, item.get("option_demands", ()), strict=False)
                if roles == (fields.get("role"),)
            ]
            if len(set(map(_comparable, fitting))) == 1:
                fields = fitting[0] | fields
            elif fitting and "work" not in fields:
                self._require(need["role"] for need in fields.get("needs") or ())
                raise RefusedError("conflict")
            works = works or [work for _, work in before if not own]
            if works and works[0] is not None:
                fields.setdefault("work", works[0])
        super().task_set(task, **fields)

    def role_remove(self, role):
        for item in self.items.values():
            if "options" in item:
                kept = [
                    (option, own)
                    for option, own in zip(item["options"], item["option_demands"], strict=True)
                    if role not in (*option[0], *(need["role"] for need in own.get("needs", ())))
                ]
                left, item["option_demands"] = ([each[n] for each in kept] for n in (0, 1))
                if not (left or item.get("done")):
                    raise RefusedError("conflict")
                merge(item, {"options": left or None})
        for request in self.requests.values():
            request["windows"] = [each for each in request["windows"] if each["role"] != role]
        super().role_remove(role)

    def role_set(self, role, **fields):
        super().role_set(role, **fields)
        windows = (window for each in self.requests.values() for window in each["windows"])
        if self.capacity(role) != 100 and any(window["role"] == role for window in windows):
            raise RefusedError("conflict")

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
        """Apply an event, then remove a route's surplus steps, so a cycle through them counts."""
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
            if self.capacity(window["role"]) != 100:
                raise RefusedError("conflict")

    def request_remove(self, request):
        self.requests.pop(request, None)

    def steps(self, route):
        return [name for name, item in self.items.items() if item.get("route") == route]

    def _require(self, roles):
        if set(roles) - self.roles.keys():
            raise RefusedError("unknown_role")


def _comparable(demands):
    needs = demands.get("needs")
    held = None if needs is None else frozenset((n["role"], n.get("units", 1)) for n in needs)
    return demands.get("units"), held


class _PlainFacts(Facts):
    """Facts in which the sub-activities of one task do not wait for each other in a sequence."""

    def ahead_in_sequence(self, task):
        joined = self.items[task].get("joined")
        return [n for n in super().ahead_in_sequence(task) if self.items[n]["joined"] != joined]


def check_choices(facts, snapshot, workspace):
    """Check the chosen options and the schedule, and return the plain facts and snapshot."""
    schedule = snapshot["schedule"]
    excluded = {each["task"] for each in schedule["unscheduled"] if each["reason"] == "bag"}
    roles = {name: _roles_of(facts, name, snapshot, workspace) for name in _tasks(facts)}
    _check_bags(facts, roles, excluded)
    plain, names = _to_plain_tasks(facts, roles, excluded, workspace)

    def renamed(entry):
        entry = entry | {"task": names.get((entry["task"], entry["role"]), entry["task"])}
        if entry.get("reason") == "fixed_start_clash":
            parts = [n for n in plain.items if n.split("@")[0] == entry["cause"]]
            held = plain.held(plain.items[entry["task"]])
            entry["cause"] = max(parts, key=lambda n: bool(plain.held(plain.items[n]) & held))
        return entry | ({"reason": "waits_for_unscheduled"} if entry["task"] in excluded else {})

    lists = {key: list(map(renamed, schedule[key])) for key in ("slots", "unscheduled")}
    shown = snapshot | {"schedule": schedule | lists}
    late = times_in(plain, shown).late_items()
    assert snapshot["deadlines"]["at_risk"] == sorted({name.split("@")[0] for name in late})
    check_schedule(plain, shown | {"deadlines": snapshot["deadlines"] | {"at_risk": sorted(late)}})
    return plain, shown


def _tasks(facts):
    return [name for name, item in facts.items.items() if item["kind"] == "task"]


def _modes(item):
    """Return the roles of each of a task's options. A task without options has one mode."""
    return [roles for roles, _ in item.get("options", ())] or [
        tuple(filter(None, [item.get("role")]))
    ]


def _roles_of(facts, name, snapshot, workspace):
    """Return the roles that the engine gave a task, after checking its answer about the options."""
    item, answer = facts.items[name], workspace.task(name)
    if "options" not in item:
        return _modes(item)[0]
    offered = [(tuple(each["roles"]), each["work_seconds"]) for each in answer["options"]]
    own = item.get("work", 0)
    assert offered == [(roles, own if work is None else work) for roles, work in item["options"]]
    chosen = [each for each in answer["options"] if each["chosen"]]
    if not chosen:
        assert item.get("done") or answer["unscheduled"] == "bag"
        return ()
    [option], schedule = chosen, snapshot["schedule"]
    assert answer["work_seconds"] == option["work_seconds"]
    if not item.get("done"):
        assert "reported" in item or answer["remaining_seconds"] == option["work_seconds"]
        entries = (
            each for each in schedule["slots"] + schedule["unscheduled"] if each["task"] == name
        )
        needed = {need["role"] for need in option.get("needs", ())} - {*option["roles"]}
        assert (
            sorted(each["role"] for each in entries if each["role"] not in needed)
            == option["roles"]
        )
    return tuple(option["roles"])


def _check_bags(facts, roles, excluded):
    """Check that no role has two tasks of one bag, unless both are done.

    Also check that a task is left without a role only if the rest of its bag takes all its options.
    """
    for name in roles:
        item = facts.items[name]
        same_bag = [
            n for n in roles if n != name and facts.items[n].get("bag") == item.get("bag", 0)
        ]
        taken = {role for other in same_bag if other not in excluded for role in roles[other]}
        if name in excluded:
            assert all(taken.intersection(mode) for mode in _modes(item)), name
        elif not item.get("done"):
            assert taken.isdisjoint(roles[name]), name


def _to_plain_tasks(facts, roles, excluded, workspace):
    """Return facts with a task for each sub-activity, and their names by (task, role)."""
    plain, names = _PlainFacts(), {}
    vars(plain).update(vars(facts), items=copy.deepcopy(facts.items))
    for name, own in roles.items():
        item = plain.items[name]
        if "reported" in item or "options" in item:  # its progress depends on the option it had
            answer = workspace.task(name)
            item.update(spent=answer["spent_seconds"], remaining=answer["remaining_seconds"])
            item["began"] = seconds(answer["began"]) if answer["began"] else -math.inf
            item["nothing_remains"] = not answer["overrun"]
        merge(item, {"role": own[0] if own else None})
        if "options" in item:
            chosen = [each["chosen"] for each in workspace.task(name)["options"]]
            item["own_demands"] = {key: item[key] for key in ("units", "needs") if key in item}
            item.update(item["option_demands"][chosen.index(True)] if own else {"needs": []})
        if name in excluded:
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
