"""Works out what the dependencies and deliverables in some `Facts` imply, by plain recursion."""

import math
from functools import cache

from tests.oracles.minutes import BEYOND

PLAIN = ("FS", 0, False)


class _Reader:
    def __init__(self, facts):
        self.facts, self.items = facts, facts.items
        self._links, self.duration = list(self.links()), cache(self.duration)
        self.awaited, self.open_in = cache(self.awaited), cache(self.open_in)

    def is_task(self, name):
        return self.items[name]["kind"] == "task"

    def is_done(self, name):
        return self.items[name].get("done", False)

    def has_begun(self, name):
        return self.is_done(name) or self.facts.has_begun(self.items[name])

    def is_fact(self, name, side):
        """Tell whether the start ("S") or the finish ("F") of a task has happened."""
        return self.has_begun(name) if side == "S" else self.is_done(name)

    def is_milestone(self, name):
        item = self.items[name]
        takes_time = item.get("work") or item.get("remaining")
        has_role = self.facts.held(item) or "options" in item
        return not (has_role or takes_time or self.facts.is_appointment(item))

    def awaited(self, name):
        """Return the unfinished tasks that an item waits for, directly or through deliverables.

        Each comes with a flag, which is set if the task matters only through the start of a
        deliverable that has already begun.
        """
        found = set()
        for before, after, kind, *_ in self._links:
            if after == name and not self.is_fact(before, kind[0]):
                has_started = kind[0] == "S" and any(map(self.has_begun, self.tasks_in(before)))
                found |= {(task, moot or has_started) for task, moot in self.open_in(before)}
        if parent := self.items[name].get("parent"):
            found |= self.awaited(parent)
        for other in self.facts.ahead_in_sequence(name) if self.is_task(name) else ():
            found |= self.open_in(other)
        return found

    def open_in(self, name):
        """Return the nearest unfinished tasks that an item's end depends on, as `awaited` does."""
        if self.is_task(name):
            return set() if self.is_done(name) else {(name, False)}
        return self.awaited(name).union(*map(self.open_in, self.facts.parts(name)))

    def tasks_in(self, name):
        if self.is_task(name):
            return [name]
        return [task for part in self.facts.parts(name) for task in self.tasks_in(part)]

    def duration(self, name):
        return self.facts.duration(self.items[name], self.items[name].get("remaining", 0))

    def links(self):
        for (before, after, kind), (lag, elapsed) in self.facts.dependencies.items():
            if not self.is_done(after):
                rate = 1 if elapsed else self.facts.rate(self.items[after])
                yield before, after, kind, math.ceil(lag / rate), elapsed


class Network(_Reader):
    def jobs(self):
        """Return the unfinished tasks, with everything that they inherit."""
        self.inherited, self._job = cache(self.inherited), cache(self._job)
        live = [name for name in self.items if self.is_task(name) and not self.is_done(name)]
        jobs = {name: self._job(name) | self.inherited(name, "end") for name in live}
        for name, job in jobs.items():
            for waiter in self._next_tasks(name, "end"):
                jobs[waiter]["after"].add(name)
            job["dependent_work"] = job["tail"] - job["duration"]
        return jobs

    def _job(self, name):
        item, held = self.items[name], self.facts.held(self.items[name])
        preemptive = item.get("preemptive", self.facts.settings.get("preemption", True))
        return {
            "role": item.get("role"),
            "held": held,
            "limits": {role: self.facts.capacity(role) - units for role, units in held.items()},
            "absent": {role: self.facts.absent_units(role) for role in held},
            "own_minutes": [self.facts.minutes({"role": role}) for role in held],
            "created": item["created"],
            "begun": self.has_begun(name),
            "after": set(),
            "duration": self.duration(name),
            "minutes": self.facts.minutes(item),
            "own_release": item.get("release", -math.inf),
            "release": max(item.get("release", -math.inf), self.facts.opens(item)),
            "opens": self.facts.opens(item),
            "closes": self.facts.closes(item),
            "preemptive": preemptive and "fixed_start" not in item,
            "fixed_start": item["fixed_start"] if self.facts.is_appointment(item) else None,
            "claim": (item.get("priority", 0), -item.get("booked", 0)),
        }

    def waiters(self, name, side):
        """Yield what directly waits for an item's end, or for the start of a deliverable."""
        if side == "start":
            yield name, "end", *PLAIN
            yield from ((part, "start", *PLAIN) for part in self.facts.parts(name))
            return
        for before, after, kind, lag, elapsed in self._links:
            if before == name and not self.is_fact(name, kind[0]):
                yield after, "start", kind, lag, elapsed
        if parent := self.items[name].get("parent"):
            yield parent, "end", *PLAIN
            for other in self.facts.parts(parent):
                if self.is_task(other) and name in self.facts.ahead_in_sequence(other):
                    yield other, "start", *PLAIN

    def _next_tasks(self, name, side):
        for other, its_side, *_ in self.waiters(name, side):
            if not self.is_task(other):
                yield from self._next_tasks(other, its_side)
            elif not self.is_done(other):
                yield other

    def inherited(self, name, side):
        item, task = self.items[name], self.is_task(name)
        job, own = self._job(name), item if side == "end" else {}
        duration, minutes = job["duration"], job["minutes"]

        def end_from(start):
            return minutes.earliest(start, duration) if duration else start

        priority = own.get("priority", 0 if task else -math.inf)
        deadlines, tails, roles = [own.get("deadline", math.inf)], [0], set(job["held"])
        unyielding = -math.inf
        if job["fixed_start"] is not None:
            deadlines.append(end_from(job["fixed_start"]))
        for other, its_side, kind, lag, elapsed in self.waiters(name, side):
            if self.is_done(other):
                continue
            theirs = self.inherited(other, "end" if self.is_task(other) else its_side)
            length, its_minutes = self.duration(other), self.facts.minutes(self.items[other])
            priority = max(priority, theirs["priority"])
            unyielding = max(unyielding, theirs["unyielding_priority"])
            roles |= theirs["roles"]
            tails.append(
                theirs["tail"] + lag - duration * (kind[0] == "S") - length * (kind[1] == "F")
            )
            if (due := theirs["deadline"]) < math.inf:
                due = its_minutes.latest(due, -length) if length and kind[1] == "S" else due
                due = due - lag if elapsed or not lag else its_minutes.latest(due, -lag)
                deadlines += [end_from(due) if kind[0] == "S" else due, theirs["deadline"]]
        return {
            "priority": priority,
            "unyielding_priority": unyielding if min(deadlines) < BEYOND else priority,
            "deadline": min(deadlines) if min(deadlines) < BEYOND else math.inf,
            "tail": duration + max(tails),
            "roles": roles,
        }


class Times(_Reader):
    """The bounds that some placed tasks put on the others.

    A task that is not placed starts and ends at infinity. The `displaced` tasks are the
    appointments that are not kept.
    """

    def __init__(self, facts, placed, displaced=()):
        super().__init__(facts)
        self.placed, self.displaced = placed, displaced
        self.is_certain, self.is_provisional = cache(self.is_certain), cache(self.is_provisional)
        self.bounds, self.end = cache(self.bounds), cache(self.end)

    def is_certain(self, name):
        """Tell whether a task is a milestone or a kept appointment that waits only for such."""
        is_kept = self.facts.is_appointment(self.items[name]) and name not in self.displaced
        awaited = (task for task, moot in self.awaited(name) if not moot)
        return (is_kept or self.is_milestone(name)) and all(map(self.is_certain, awaited))

    def is_provisional(self, name):
        awaited = self.awaited(name) if self.is_task(name) else self.open_in(name)
        return any(
            task in self.displaced or self.is_provisional(task)
            for task, moot in awaited
            if not moot
        )

    def reached_at(self, name):
        """Return when a milestone is reached, or None if that depends on a further report."""
        if not (self.is_milestone(name) and self.is_certain(name)):
            return None
        return self.ready(name) if self.ready(name) > -math.inf else self.items[name]["since"]

    def asked_of(self, name):
        """Yield the earliest start and end that each dependency into an item allows it."""
        minutes = self.facts.minutes(self.items[name])
        for before, after, kind, lag, elapsed in self._links:
            if after == name:
                moment = self.start(before) if kind[0] == "S" else self.end(before)
                if lag and math.isfinite(moment):
                    moment = moment + lag if elapsed else minutes.earliest(moment, lag)
                yield (moment, -math.inf) if kind[1] == "S" else (-math.inf, moment)

    def bounds(self, name):
        asked = [(-math.inf, -math.inf), *self.asked_of(name)]
        if parent := self.items[name].get("parent"):
            asked.append(self.bounds(parent))
        if not self.is_task(name):
            asked.append((self.items[name].get("release", -math.inf), -math.inf))
        if self.is_task(name):
            asked += [(self.end(other), -math.inf) for other in self.facts.ahead_in_sequence(name)]
        start, end = map(max, zip(*asked, strict=True))
        return math.inf if start >= BEYOND and not self.is_task(name) else start, end

    def ready(self, name):
        item, (start, end) = self.items[name], self.bounds(name)
        if math.isfinite(end) and self.duration(name):
            end = self.facts.minutes(item).latest(end, -self.duration(name))
        return max(start, end, item.get("release", -math.inf), self.facts.opens(item))

    def end(self, name):
        if self.is_done(name):
            return self.items[name]["finished"]
        if self.is_task(name):
            return self.placed[name][-1][1] if name in self.placed else math.inf
        if self.tasks_in(name) and not self.open_in(name):
            return max(map(self.end, self.tasks_in(name)))
        end = max(*self.bounds(name), *map(self.end, self.facts.parts(name)))
        return math.inf if end >= BEYOND else end

    def is_open(self, name):
        """Tell whether an item has anything left to do or to wait for."""
        return bool(self.open_in(name)) or self.end(name) == math.inf

    def late_items(self):
        deadlines = {name: item.get("deadline", math.inf) for name, item in self.items.items()}
        return sorted(n for n in self.items if self.is_open(n) and self.end(n) > deadlines[n])

    def weighted_late_seconds(self):
        """Sum over the late items that have an end. The parts `task@role` count as one task."""
        terms = {}
        for name in self.late_items():
            item, whole, end = self.items[name], name.split("@")[0], self.end(name)
            late = end if end == math.inf else item.get("weight", 1) * (end - item["deadline"])
            terms[whole] = max(terms.get(whole, 0), late)
        return min(sum(round(term) for term in terms.values() if term < math.inf), 2**53 - 1)

    def start(self, name):
        first = self._first_start(name)
        return first if self.is_task(name) else min(first, self.end(name))

    def _first_start(self, name):
        if not self.is_task(name):
            return min(map(self._first_start, self.facts.parts(name)), default=math.inf)
        if self.has_begun(name):
            return self.items[name]["began"]
        return self.placed[name][0][0] if name in self.placed else math.inf

    def may_run(self, name, job, now):
        """Tell whether a task has begun, may not be interrupted, and was free to go on by `now`."""
        must_go_on = job["begun"] and not job["preemptive"] and job["fixed_start"] is None
        resumes = job["minutes"].latest(max(now, job["opens"]), 0)
        return bool(must_go_on and job["held"] and job["duration"] and self.ready(name) <= resumes)

    def may_delay_itself(self, name):
        """Tell whether a task might delay its own predecessors, by a deliberately broad test.

        It might if the plan has any overlapping link, and its roles have any other work.
        """
        return any(kind != "FS" or lag < 0 for _, _, kind, lag, _ in self._links) and any(
            other != name
            and (
                item.get("role") == self.items[name].get("role")
                or self.facts.held(item) & self.facts.held(self.items[name])
            )
            for other, item in self.items.items()
        )
