"""What a stream of events says, in dictionaries. Times and durations are integer seconds."""

import copy
import math
from fractions import Fraction
from functools import cache

import networkx as nx


class RefusedError(Exception):
    pass


class Facts:
    def __init__(self):
        self.now = 0
        self.settings = {}
        self.roles = {}
        self.items = {}  # tasks and deliverables
        self.dependencies = set()
        self.edges = {}
        self.joins = 0

    def apply(self, event):
        """The code that the event is rejected with, or None."""
        before = copy.deepcopy(vars(self))
        fields = {key: value for key, value in event.items() if key != "type"}
        try:
            getattr(self, event["type"].replace(".", "_"))(**fields)
            if not nx.is_directed_acyclic_graph(self.structure()):
                raise RefusedError("cycle")
        except RefusedError as refusal:
            vars(self).update(before)
            return refusal.args[0]
        return None

    def clock_set(self, now):
        self.now = now

    def settings_set(self, **settings):
        merge(self.settings, settings)

    def reschedule(self, role=None, scope=None):
        if role and role not in self.roles:
            raise RefusedError("unknown_role")

    def role_set(self, role, **fields):
        merged = merge(self.roles.setdefault(role, {}), fields)
        if merged.get("end", math.inf) < merged.get("start", -math.inf):
            raise RefusedError("invalid")

    def role_remove(self, role):
        for item in self.items.values():
            if item.get("role") == role:
                if not item.get("done"):
                    raise RefusedError("conflict")
                del item["role"]
        self.roles.pop(role, None)

    def task_set(self, task, **fields):
        if fields.get("role") and fields["role"] not in self.roles:
            raise RefusedError("unknown_role")
        old_work = self.items.get(task, {}).get("work", 0)
        item = self._set_item(task, "task", {k: v for k, v in fields.items() if k != "after"})
        if item.get("work", 0) != old_work:
            at_least = item.get("remaining", 0) if item.get("work", 0) > old_work else 0
            item["remaining"] = max(item.get("work", 0) - item.get("spent", 0), at_least)
        if "after" in fields:
            self.dependencies = {pair for pair in self.dependencies if pair[1] != task}
            for before in fields["after"] or ():
                if before == task:
                    raise RefusedError("cycle")
                self.dependency_add(before, task)

    def task_progress(self, task, spent=None, remaining=None, done=None):
        if task not in self.items:
            raise RefusedError("unknown_task")
        item = self.items[task]
        if spent is not None:
            item.update(spent=spent, remaining=max(item.get("work", 0) - spent, 0))
        if remaining is not None:
            spent = max(item.get("spent", 0), item.get("work", 0) - remaining)
            item.update(spent=spent, remaining=remaining)
        if done is not None:
            item["done"] = done

    def task_remove(self, task):
        self.items.pop(task, None)
        self.dependencies = {pair for pair in self.dependencies if task not in pair}

    def deliverable_set(self, deliverable, **fields):
        self._set_item(deliverable, "deliverable", fields)

    def deliverable_remove(self, deliverable):
        for part in self.parts(deliverable):
            del self.items[part]["parent"]
        self.task_remove(deliverable)

    def dependency_add(self, before, after):
        if before not in self.items or after not in self.items:
            raise RefusedError("unknown_task")
        self.dependencies.add((before, after))

    def dependency_remove(self, before, after):
        self.dependencies.discard((before, after))

    def edge_set(self, u, v, weight=1):
        self.edge_remove(u, v)
        if weight > 0:
            self.edges[min(u, v), max(u, v)] = weight

    def edge_remove(self, u, v):
        self.edges.pop((min(u, v), max(u, v)), None)

    def vertex_remove(self, vertex):
        self.edges = {pair: weight for pair, weight in self.edges.items() if vertex not in pair}

    def _set_item(self, name, kind, fields):
        item = self.items.setdefault(name, {"kind": kind, "created": self._tick()})
        if fields.get("parent") and fields["parent"] not in self.items:
            raise RefusedError("unknown_task")
        if fields.get("parent") == name:
            raise RefusedError("cycle")
        if fields.get("parent", item.get("parent")) != item.get("parent"):
            item["joined"] = self._tick()
        return merge(item, fields)

    def _tick(self):
        self.joins += 1
        return self.joins

    def parts(self, deliverable):
        found = [name for name, item in self.items.items() if item.get("parent") == deliverable]
        return sorted(found, key=lambda name: self.items[name]["joined"])

    def ahead_in_sequence(self, task):
        parent = self.items[task].get("parent")
        if not parent or not self.items[parent].get("sequential", True):
            return []
        parts = self.parts(parent)
        groups = [name for name in parts if self.items[name]["kind"] == "deliverable"]
        return groups + parts[: parts.index(task)]

    def structure(self):
        """Which starts and ends must come before which, done or not."""
        graph = nx.DiGraph(((a, "end"), (b, "start")) for a, b in self.dependencies)
        for name, item in self.items.items():
            graph.add_edge((name, "start"), (name, "end"))
            if parent := item.get("parent"):
                graph.add_edge((parent, "start"), (name, "start"))
                graph.add_edge((name, "end"), (parent, "end"))
            if item["kind"] == "task":
                ahead = self.ahead_in_sequence(name)
                graph.add_edges_from(((other, "end"), (name, "start")) for other in ahead)
        return graph

    def jobs(self):
        """The unfinished tasks, with deliverables and inheritance worked out."""
        live = [
            n for n, item in self.items.items() if item["kind"] == "task" and not item.get("done")
        ]

        @cache
        def ends_with(name):
            if self.items[name]["kind"] == "task":
                return frozenset([name] if name in live else [])
            return awaited_by(name).union(*map(ends_with, self.parts(name)))

        @cache
        def awaited_by(name):
            direct = [before for before, after in self.dependencies if after == name]
            if self.items[name]["kind"] == "task":
                direct += self.ahead_in_sequence(name)
            parent = self.items[name].get("parent")
            return (awaited_by(parent) if parent else frozenset()).union(*map(ends_with, direct))

        groups = {
            n: ends_with(n) for n, item in self.items.items() if item["kind"] == "deliverable"
        }

        @cache
        def job(name):
            item, role = self.items[name], self.roles.get(self.items[name].get("role"), {})
            rate = Fraction(str(role.get("hours_per_week", 168))) / 168
            waiters = [job(other) for other in live if name in awaited_by(other)]
            wholes = [self.items[group] for group, tasks in groups.items() if name in tasks]
            return {
                "role": item.get("role"),
                "created": item["created"],
                "begun": item.get("spent", 0) > 0,
                "after": awaited_by(name),
                "duration": math.ceil(
                    item.get("remaining", 0) / rate / Fraction(str(role.get("speed", 1)))
                ),
                "release": max(item.get("release", -math.inf), role.get("start", -math.inf)),
                "closes": role.get("end", math.inf),
                "preemptive": item.get("preemptive", self.settings.get("preemption", True)),
                "priority": max(
                    [item.get("priority", 0)]
                    + [whole.get("priority", -math.inf) for whole in wholes]
                    + [waiter["priority"] for waiter in waiters]
                ),
                "deadline": min(
                    [source.get("deadline", math.inf) for source in (item, *wholes)]
                    + [waiter["deadline"] - waiter["duration"] for waiter in waiters]
                ),
                "dependent_work": max(
                    (waiter["duration"] + waiter["dependent_work"] for waiter in waiters), default=0
                ),
                "roles": {item.get("role")}.union(*(waiter["roles"] for waiter in waiters))
                - {None},
            }

        return {name: job(name) for name in live}, groups


def merge(stored, fields):
    for key, value in fields.items():
        if value is None:
            stored.pop(key, None)
        else:
            stored[key] = value
    return stored
