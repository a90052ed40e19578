"""What a stream of events says, in dictionaries. Times and durations are integer seconds."""

import math
import pickle
from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import permutations

import networkx as nx

from tests.oracles.minutes import WithAbsences, in_common, minutes_of


class RefusedError(Exception):
    pass


class Facts:
    """The state that some events describe. Each type of event has a method of the same name."""

    def __init__(self):
        self.now = 0
        self.settings = {}
        self.roles = {}
        self.items = {}  # tasks and deliverables
        self.dependencies = {}  # (before, after, kind): (lag, elapsed)
        self.absences = {}
        self.happened = {}  # the ends of tasks that are taken to have happened; see `Trial`
        self.edges = {}
        self.joins = 0

    def apply(self, event):
        """Apply an event, and return the code that it is rejected with, or None."""
        before = pickle.dumps(vars(self))
        fields = {key: value for key, value in event.items() if key != "type"}
        try:
            getattr(self, event["type"].replace(".", "_"))(**fields)
            may_link = event["type"] == "route.set" or fields.keys() & {
                "after",
                "parent",
                "sequential",
            }
            if may_link and not nx.is_directed_acyclic_graph(self.structure()):
                raise RefusedError("cycle")
        except RefusedError as refusal:
            vars(self).update(pickle.loads(before))
            return refusal.args[0]
        return None

    def clock_set(self, now):
        self.now = now

    def settings_set(self, **settings):
        merge(self.settings, settings)

    def reschedule(self, role=None, scope=None):
        if role and role not in self.roles:
            raise RefusedError("unknown_role")

    def rank_propose(self, **_):
        pass

    def role_set(self, role, **fields):
        for given, other in permutations(["hours_per_week", "calendar"]):
            if fields.get(given) is not None:
                fields[other] = None
        merged = merge(self.roles.setdefault(role, {}), fields)
        if merged.get("end", math.inf) < merged.get("start", -math.inf):
            raise RefusedError("invalid")

    def role_remove(self, role):
        for item in self.items.values():
            others = [need for need in item.get("needs", ()) if need["role"] != role]
            if len(others) < len(item.get("needs", ())):
                if not item.get("done"):
                    raise RefusedError("conflict")
                item["needs"] = others
            if item.get("role") == role:
                if not item.get("done"):
                    raise RefusedError("conflict")
                del item["role"]
        self.roles.pop(role, None)
        self.absences = {k: each for k, each in self.absences.items() if each.get("role") != role}

    def task_set(self, task, **fields):
        if fields.get("role") and fields["role"] not in self.roles:
            raise RefusedError("unknown_role")
        if any(need["role"] not in self.roles for need in fields.get("needs") or ()):
            raise RefusedError("unknown_role")
        old_work = self.items.get(task, {}).get("work", 0)
        old_start = self.items.get(task, {}).get("fixed_start")
        item = self._set_item(task, "task", {k: v for k, v in fields.items() if k != "after"})
        if item.get("work", 0) != old_work:
            at_least = item.get("remaining", 0) if item.get("work", 0) > old_work else 0
            item["remaining"] = max(item.get("work", 0) - item.get("spent", 0), at_least)
            item["estimate"] = item["remaining"] + min(
                item.get("spent", 0), math.inf if item["remaining"] else item.get("work", 0)
            )
            item["nothing_remains"] = False
        if item.get("fixed_start") != old_start:
            item["booked"] = self._next_serial()
        if "after" in fields:
            for link, (lag, _) in list(self.dependencies.items()):
                if link[1:] == (task, "FS") and not lag:
                    del self.dependencies[link]
            for before in fields["after"] or ():
                if before == task:
                    raise RefusedError("cycle")
                if (before, task, "FS") not in self.dependencies:
                    self.dependency_add(before, task)

    def task_progress(self, task, **report):
        if report.get("done") is False and report.get("finished"):
            raise RefusedError("invalid")
        if task not in self.items:
            raise RefusedError("unknown_task")
        item = self.items[task]
        was_begun, was_done = self.has_begun(item), item.get("done", False)
        if any((report.get(side) or 0) > self.now for side in ("started", "finished")):
            raise RefusedError("invalid")
        item["done"] = report.get("done", was_done or "finished" in report)
        if item["done"] and ("finished" in report or not was_done):
            item["finished"] = report.get("finished", self.now) or -math.inf
            item["finish_is_assumed"] = "finished" not in report and task in self.happened
            if item["finish_is_assumed"]:
                item["finished"] = self.happened[task]
        merge(item, {side: report[side] for side in report.keys() & {"started"}})
        if item["done"] and item.get("finish_is_assumed"):
            item["finished"] = max(item["finished"], item.get("started", -math.inf))
        if item["done"] and -math.inf < item["finished"] < item.get("started", -math.inf):
            raise RefusedError("invalid" if {"started", "finished"} <= set(report) else "conflict")
        spent_before = item.get("spent", 0)
        self._report_amounts(item, report)
        is_outdated = "started" in report or item.get("spent", 0) < spent_before

        until = item["finished"] if item["done"] else self.now
        if "started" in item:
            item["began"] = item["started"]
        elif not was_begun or is_outdated or not _may_have_begun(item, until):
            taken = self.duration(item, item.get("spent") or item.get("work", 0))
            since = self.minutes(item).latest(until, -taken)
            item["began"] = since if -math.inf < since < until else until
            if (item.get("spent_is_a_guess") or not item.get("spent")) and item["born"] < until:
                item["began"] = max(item["began"], item["born"])
        item["reported"] = self.now
        if report.keys() & {"spent", "remaining"} or item["done"] != was_done:
            item["since"] = self.now
        elif report.get("started") and not item.get("spent"):
            item["since"] = report["started"]

    def _report_amounts(self, item, report):
        """Apply a report's `spent` and `remaining`.

        An item's `estimate` is the latest estimate of its total: its `work`, or spent plus
        remaining.
        """
        if "spent" in report:
            estimate = item.get("estimate", item.get("work", 0))
            item.pop("implied", None)
            if item.pop("spent_is_a_guess", False):
                possible = self._work_since(item, item["since"])
                estimate = min(estimate, report["spent"] + item["remaining"])
                if item["remaining"] > possible:
                    estimate = max(estimate, report["spent"] + item["remaining"] - possible)
            item.update(spent=report["spent"], remaining=max(estimate - report["spent"], 0))
            item["estimate"] = estimate
            item["nothing_remains"] = item.get("nothing_remains") and not item["remaining"]
        if "remaining" in report:
            spent, remaining = item.get("spent", 0), report["remaining"]
            if "spent" not in report:
                known = spent - item.get("implied", 0) * (self.now - item["since"] <= 3600)
                spent = max(known, item.get("work", 0) - remaining)
            if (
                "spent" not in report
                and not spent
                and item.get("fixed_start", math.inf) <= self.now
            ):
                spent = max(self._work_since(item, item["fixed_start"]), 1)
            if "spent" not in report:
                item["implied"] = spent - known
                item["spent_is_a_guess"] = (
                    item.get("spent_is_a_guess") or spent > known or not spent
                )
            item.update(spent=spent, remaining=remaining, estimate=spent + remaining)
            item["nothing_remains"] = not remaining

    def _work_since(self, item, moment):
        return math.floor(self.minutes(item).between(moment, self.now) * self.pace(item))

    def has_begun(self, item):
        return item.get("spent", 0) > 0 or "started" in item

    def is_overrun(self, item):
        return item.get("spent", 0) > 0 and not (item["remaining"] or item.get("nothing_remains"))

    def is_appointment(self, item):
        return "fixed_start" in item and not (
            self.has_begun(item) and item["fixed_start"] <= self.now
        )

    def absence_set(self, absence, **fields):
        if absence not in self.absences and not {"start", "end"} <= fields.keys():
            raise RefusedError("invalid")
        if fields.get("role") and fields["role"] not in self.roles:
            raise RefusedError("unknown_role")
        merged = merge(self.absences.setdefault(absence, {}), fields)
        if merged["end"] < merged["start"] or ("units" in merged and "role" not in merged):
            raise RefusedError("invalid")

    def absence_remove(self, absence):
        self.absences.pop(absence, None)

    def task_remove(self, task):
        self.items.pop(task, None)
        self.dependencies = {k: v for k, v in self.dependencies.items() if task not in k[:2]}

    def deliverable_set(self, deliverable, **fields):
        self._set_item(deliverable, "deliverable", fields)

    def deliverable_remove(self, deliverable):
        for part in self.parts(deliverable):
            del self.items[part]["parent"]
        self.task_remove(deliverable)

    def dependency_add(self, before, after, kind="FS", lag=0, elapsed=False):
        if before not in self.items or after not in self.items:
            raise RefusedError("unknown_task")
        self.dependencies[before, after, kind] = lag, elapsed

    def dependency_remove(self, before, after, kind=None):
        for each in [kind] if kind else ["FS", "SS", "FF", "SF"]:
            self.dependencies.pop((before, after, each), None)

    def edge_set(self, u, v, weight=1):
        self.edge_remove(u, v)
        if weight > 0:
            self.edges[min(u, v), max(u, v)] = weight

    def edge_remove(self, u, v):
        self.edges.pop((min(u, v), max(u, v)), None)

    def vertex_remove(self, vertex):
        self.edges = {pair: weight for pair, weight in self.edges.items() if vertex not in pair}

    def _set_item(self, name, kind, fields):
        item = self.items.setdefault(
            name,
            {"kind": kind, "created": self._next_serial(), "since": self.now, "born": self.now},
        )
        if fields.get("parent") and fields["parent"] not in self.items:
            raise RefusedError("unknown_task")
        if fields.get("parent") == name:
            raise RefusedError("cycle")
        if fields.get("parent", item.get("parent")) != item.get("parent"):
            item["joined"] = self._next_serial()
        return merge(item, fields)

    def _next_serial(self):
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
        """Return the graph of which starts and ends must come before which, done or not."""
        graph = nx.DiGraph(((a, "end"), (b, "start")) for a, b, _ in self.dependencies)
        for name, item in self.items.items():
            graph.add_edge((name, "start"), (name, "end"))
            if parent := item.get("parent"):
                graph.add_edge((parent, "start"), (name, "start"))
                graph.add_edge((name, "end"), (parent, "end"))
            if item["kind"] == "task":
                ahead = self.ahead_in_sequence(name)
                graph.add_edges_from(((other, "end"), (name, "start")) for other in ahead)
        return graph

    def rate(self, item):
        return _exactly(self.role_of(item).get("hours_per_week", 168), 168)

    def pace(self, item):
        return self.rate(item) * _exactly(self.role_of(item).get("speed", 1), 1)

    def duration(self, item, work):
        return math.ceil(work / self.pace(item))

    def role_of(self, item):
        return self.roles.get(item.get("role"), {})

    def held(self, item):
        """Return the hundredths of a unit that a task holds, by role."""
        held = Counter()
        for each in [item, *item.get("needs", ())]:
            if each.get("role"):
                held[each["role"]] += round(100 * (each.get("units") or 1))
        return held

    def capacity(self, role):
        return round(100 * self.roles[role].get("capacity", 1))

    def absent_units(self, role):
        """Return the start, the end and the hundredths of each absence of a part of a role."""
        minutes, found = self.minutes({"role": role}), []
        for each in self.absences.values():
            if each.get("role") == role and "units" in each:
                seconds = minutes.between(each["start"], each["end"])
                span = minutes.latest(each["start"], 0), minutes.earliest(each["start"], seconds)
                found += [(*span, round(100 * each["units"]))] * bool(seconds)
        return found

    def opens(self, item):
        starts = (self.roles[role].get("start", -math.inf) for role in self.held(item))
        return max(starts, default=-math.inf)

    def closes(self, item):
        ends = (self.roles[role].get("end", math.inf) for role in self.held(item))
        return min(ends, default=math.inf)

    def minutes(self, item):
        held = list(self.held(item))
        shared, zone = self.settings.get("calendar"), self.settings.get("timezone", "UTC")
        calendars = [
            minutes_of(role.get("calendar"), None if "hours_per_week" in role else shared, zone)
            for role in [self.roles[name] for name in held] or [{}]
        ]
        calendar = in_common(*calendars)
        absences = [
            (each["start"], each["end"])
            for each in self.absences.values()
            if each.get("role") in (None, *held) and "units" not in each
        ]
        return WithAbsences(calendar, absences) if absences else calendar


def _may_have_begun(item, until):
    """Tell whether an inferred start still fits. An unknown one gives way to a known finish."""
    is_unknown = item["done"] and item["began"] == -math.inf
    return until == -math.inf or (item["began"] <= until and not is_unknown)


@cache
def _exactly(number, over):
    return Fraction(str(number)) / over


def merge(stored, fields):
    """Update a dictionary as an event does, where None removes a key."""
    for key, value in fields.items():
        if value is None:
            stored.pop(key, None)
        else:
            stored[key] = value
    return stored
