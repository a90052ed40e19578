"""Assumed progress, worked out afresh from the reports, for tasks that have no role in common.

Such a task starts as soon as everything that it waits for has happened, but not before it was
created or last reported on. So its progress is a function of the facts, however late those came to
be known.
"""

import copy
import math

import networkx as nx

from tests.oracles.facts import Facts
from tests.oracles.network import Times


class AssumingFacts(Facts):
    def task_progress(self, task, **report):
        """Apply a report on top of what was assumed by then of the task's start and finish."""
        item, assumed = self.items.get(task, {}), self.settled().items.get(task, {})
        if assumed.get("is_assumed") and "finished" in report:
            item["assumed_start"] = assumed["began"]
        super().task_progress(task, **report)
        if assumed.get("is_assumed") and item.get("spent") and "started" not in item:
            item["began"] = assumed["began"]
        if "started" not in item and item.get("assumed_start", math.inf) <= item.get("finished", 0):
            item["began"] = item["assumed_start"]

    def settled(self):
        """Return plain facts, in which the assumed progress stands as if it had been reported."""
        plain = Facts()
        vars(plain).update(vars(self), items=copy.deepcopy(self.items))
        for name, side in nx.topological_sort(self.structure()):
            item = plain.items[name]
            is_open = item["kind"] == "task" and not item.get("done") and item.get("remaining")
            if side == "start" and is_open and item.get("progress") == "assumed":
                _assume(plain, name, item)
        return plain


def _certain_slots(facts):
    """Return the slots of the milestones and appointments that happen without a report.

    This assumes that no appointments clash.
    """
    placed, missed = {}, set()
    for name, side in nx.topological_sort(facts.structure()):
        item = facts.items[name]
        is_open = side == "start" and item["kind"] == "task" and not item.get("done")
        if not is_open or not (times := Times(facts, placed, missed)).is_certain(name):
            continue
        minutes, start = facts.minutes(item), item.get("fixed_start")
        if start is None:
            placed[name] = [[times.reached_at(name)] * 2]
        elif times.ready(name) <= start and minutes.between(start, start + 1):
            placed[name] = [[start, minutes.earliest(start, item["remaining"])]]
        else:
            missed.add(name)
    return placed


def _assume(facts, name, item):
    """Record the work that a task is assumed to have got done by now."""
    times, minutes = Times(facts, _certain_slots(facts)), facts.minutes(item)
    if any(task not in times.placed and not moot for task, moot in times.awaited(name)):
        return
    start = minutes.latest(max(times.ready(name), item["since"]), 0)
    if start >= facts.now:
        return
    if not facts.has_begun(item):
        item["began"] = start
    work = min(minutes.between(start, facts.now), item["remaining"])
    end = max(minutes.earliest(start, work), times.bounds(name)[1])
    if work == item["remaining"] and end <= facts.now:
        item.update(done=True, finished=end)
    item["nothing_remains"] = True
    item.update(spent=item.get("spent", 0) + work, remaining=item["remaining"] - work)
    item.update(is_assumed=True, reported=facts.now)
