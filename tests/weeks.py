"""A seeded plan, and the untidy reports that come in about it week after week."""

import random

from tests.edits import START
from tests.events import HOUR, OFFICE, clock, deliverable, link, progress, role, settings, task

DAY = 24 * HOUR


class Weeks:
    """Work really goes as planned, give or take. Its reports are late, shuffled and often wrong.

    Appointments, and tasks whose progress is assumed, share no role with other tasks.
    """

    def __init__(self, seed):
        self.random, self.now = random.Random(seed), START + 9 * HOUR
        self._under_way = []  # reports, each with the time at which it arrives
        self._finished = set()
        self._assumed, self._behind_assumed = set(), set()

    def opening(self):
        rng = self.random
        zone = rng.choice(["UTC", "Europe/Amsterdam"])
        events = [
            clock(self.now),
            settings(calendar=OFFICE, timezone=zone, preemption=rng.random() < 0.5),
        ]
        events += [role(crew) for crew in "abc"]
        earlier = []
        for phase in ("P0", "P1", "P2"):
            release = {"release": self.now + rng.randint(0, 30) * DAY} if rng.random() < 0.3 else {}
            events.append(
                deliverable(
                    phase,
                    sequential=rng.random() < 0.3,
                    deadline=self.now + rng.randint(10, 60) * DAY,
                    **release,
                )
            )
            events += (
                [self._link(rng.choice(earlier), phase)] if earlier and rng.random() < 0.7 else []
            )
            for number in range(rng.randint(3, 6)):
                events += self._task(name := f"{phase}.{number}", phase)
                events += [
                    self._link(before, name)
                    for before in rng.sample(earlier, min(len(earlier), rng.randint(0, 2)))
                ]
                earlier.append(name)
            earlier.append(phase)
        return events

    def next_batch(self, schedule):
        """The clock moves on by some days, and some reports arrive."""
        rng, then = self.random, self.now
        self.now += rng.choice([HOUR, DAY, 3 * DAY, 7 * DAY, 7 * DAY])
        for name, start, end in schedule:
            if start < self.now and name not in self._finished:
                self._report_on(name, max(start, then), end)
        if rng.random() < 0.3:
            start = self.now + rng.randint(-5, 5) * DAY + rng.randint(0, 8) * HOUR
            who = rng.choice([None, "a", "b", *sorted(f"own {n}" for n in self._assumed)])
            absence = {"type": "absence.set", "absence": rng.choice("xy"), "role": who}
            self._send(absence | {"start": start, "end": start + rng.randint(1, 72) * HOUR})
        arrived = [event for time, event in self._under_way if time <= self.now]
        self._under_way = [(time, event) for time, event in self._under_way if time > self.now]
        rng.shuffle(arrived)
        return [clock(self.now), *arrived]

    def _task(self, name, phase):
        rng, work = self.random, self.random.randint(1, 40) * HOUR
        kind = rng.choice(["crew"] * 4 + ["assumed"] * 2 + ["milestone", "appointment"])
        if kind == "milestone":
            return [task(name, parent=phase)]
        if kind == "appointment":
            start = START + rng.randint(0, 8) * 7 * DAY + 10 * HOUR
            return [
                role(f"own {name}"),
                task(name, f"own {name}", 2 * HOUR, parent=phase, fixed_start=start),
            ]
        if kind == "crew":
            return [task(name, rng.choice("abc"), work, parent=phase)]
        self._assumed.add(name)
        own = role(f"own {name}", **rng.choice([{}, {"hours_per_week": 168}]))
        return [
            own,
            task(name, rng.choice([None, own["role"]]), work, parent=phase, progress="assumed"),
        ]

    def _link(self, before, after):
        rng = self.random
        may_be_assumed = after in self._assumed or "." not in after  # or it is a whole phase
        kind = rng.choice(["FS", "FS", "FS", "SS"] + ["FF", "SF"] * (not may_be_assumed))
        if before in self._assumed:
            self._behind_assumed.add(after)
        lag = rng.choice([0, 0, 4, 24, 200]) * HOUR
        return link(before, after, kind=kind, lag=lag, elapsed=rng.random() < 0.5)

    def _report_on(self, name, start, planned_end):
        rng = self.random
        end = max(planned_end + rng.randint(-8, 30) * HOUR, start)
        if name in self._assumed and rng.random() < 0.7:
            return
        if end > self.now:
            amounts = {"spent": rng.randint(1, 45) * HOUR, "remaining": rng.randint(1, 30) * HOUR}
            self._send(
                progress(
                    name,
                    **dict(rng.sample(sorted(amounts.items()), 1 + (rng.random() < 0.4)))
                    if name not in self._assumed
                    else amounts,
                )
            )
            return
        self._finished.add(name)
        dates = rng.choice([{"finished": end}, {"started": start, "finished": end}])
        if name in self._behind_assumed:  # its start would also say when that work was over
            dates = {"finished": end}
        self._send(progress(name, **dates))
        if rng.random() < 0.3:  # a wrong date, which may arrive before or after the right one
            self._send(progress(name, finished=max(end - rng.randint(1, 72) * HOUR, start)))
        if name not in self._assumed and rng.random() < 0.3:
            self._send(progress(name, **rng.choice([{"done": True}, {"finished": None}])))
        if name not in self._assumed and rng.random() < 0.1:
            self._send(progress(name, done=False, remaining=4 * HOUR))
            self._finished.remove(name)

    def _send(self, event):
        self._under_way.append((self.now + self.random.choice([0, 0, 0, 2, 9]) * DAY, event))
