"""Seeded random events over a few ids, so that they collide, conflict and undo each other."""

import os
import random
from datetime import UTC, datetime, timedelta

SEEDS = range(int(os.environ.get("DRIFTLINE_SEEDS", 40)))
START = 1_799_020_800  # 2027-01-04T00:00:00Z
UNIT = 600
CLOCK_CHANGES = {  # a few hours before one
    "UTC": START,
    "Europe/Amsterdam": 1_806_181_200,  # 2027-03-27, forward
    "America/New_York": 1_825_552_800,  # 2027-11-07, back
    "Australia/Lord_Howe": 1_806_750_000,  # 2027-04-03, back by half an hour
    "America/Santiago": 1_820_102_400,  # 2027-09-05, forward at midnight
}
DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


class Edits:
    """Each seed also picks a style: how many ids there are, and which features occur at all."""

    def __init__(self, seed, *, without=(), tasks=None):
        self.random = rng = random.Random(seed)
        self.zone, self.now = rng.choice(list(CLOCK_CHANGES.items()))
        self.roles = [f"r{n}" for n in range(rng.randint(1, 4))]
        self.tasks = [f"t{n}" for n in range(tasks or rng.randint(4, 24))]
        self.groups = [f"D{n}" for n in range(rng.randint(1, 4))]
        features = ["priority", "deadline", "release", "preemptive", "parent", "end", "clock"]
        features += ["rate", "calendar", "lag", "overlap", "fixed_start"]
        features += ["absence", "actuals"]
        self.features = {name for name in features if rng.random() < 0.6} - set(without)

    def opening(self, **settings):
        events = [{"type": "clock.set", "now": self.now}, {"type": "settings.set", **settings}]
        events += [{"type": "role.set", "role": role} for role in self.roles]
        if "calendar" in self.features:
            events += [
                {"type": "role.set", "role": role, "calendar": self.calendar()}
                for role in self.roles[::2]
            ]
        return events + [self.task_set(task) for task in self.tasks[::2]]

    def batch(self):
        makers = {
            self.task_set: 12,
            self.progress: 3,
            self.dependency: 6,
            self.removal: 2,
            self.role_set: 1,
            self.deliverable_set: 3 * ("parent" in self.features),
            self.clock: 2 * ("clock" in self.features),
            self.shared_calendar: 0.5 * ("calendar" in self.features),
            self.absence: 1 * ("absence" in self.features),
            self.reschedule: 0.3,
            self.edge: 2,
        }
        count = self.random.choice([1, 1, 1, 2, 3, 8])
        return [make() for make in self.random.choices(list(makers), makers.values(), k=count)]

    def task_set(self, task=None):
        rng = self.random
        event = {"type": "task.set", "task": task or rng.choice(self.tasks)}
        if task or rng.random() < 0.6:
            event["work"] = rng.randint(0, 9) * UNIT
        if task or rng.random() < 0.4:
            event["role"] = rng.choice([*self.roles * 4, None])
        if not task and rng.random() < 0.2:
            event["after"] = rng.sample(self.items(), rng.randint(0, 2))
        if "fixed_start" in self.features and rng.random() < 0.25:
            event["fixed_start"] = rng.choice([None, self.time(24), self.time(48) - 7 * UNIT])
        return event | self.some(
            priority=rng.randint(-1, 2),
            deadline=self.time(40),
            release=self.time(20),
            preemptive=rng.random() < 0.3,
            parent=None if task else rng.choice(self.groups),
        )

    def deliverable_set(self):
        rng = self.random
        event = {"type": "deliverable.set", "deliverable": rng.choice(self.groups)}
        if rng.random() < 0.4:
            event["sequential"] = rng.random() < 0.5
        return event | self.some(
            priority=rng.randint(-1, 2),
            deadline=self.time(40),
            release=self.time(20),
            parent=rng.choice(self.groups),
        )

    def role_set(self):
        rng = self.random
        event = {"type": "role.set", "role": rng.choice(self.roles)}
        if "rate" in self.features:
            event["speed"] = rng.choice([None, 0.5, 2, 0.7])
            event["hours_per_week"] = rng.choice([None, 84, 40])
        if "calendar" in self.features and not event.get("hours_per_week"):
            event["calendar"] = rng.choice([None, self.calendar(), self.calendar()])
        if "release" in self.features:
            event["start"] = rng.choice([None, self.time(10)])
        if "end" in self.features:
            event["end"] = rng.choice([None, self.time(30), self.time(30)])
        return event

    def shared_calendar(self):
        rng = self.random
        changes = {"calendar": rng.choice([None, self.calendar()]), "timezone": self.zone}
        return {"type": "settings.set", **dict(rng.sample(sorted(changes.items()), 1))}

    def calendar(self):
        rng = self.random
        today = datetime.fromtimestamp(self.now, UTC).date()

        def day():
            return str(today + timedelta(days=rng.randint(-1, 4)))

        def shifts():
            times = [f"{rng.randrange(24):02}:{rng.choice(['00', '30'])}" for _ in range(6)]
            return [f"{times[2 * n]}-{times[2 * n + 1]}" for n in range(rng.choice([1, 1, 2, 3]))]

        hourly = [f"{hour:02}:00-{hour:02}:{rng.choice([20, 40, 50])}" for hour in range(24)]
        weeks = [{name: shifts() for name in rng.sample(DAYS, 6)}] * 3 + [
            dict.fromkeys(DAYS, hourly)
        ] * 2
        calendar = {
            "timezone": rng.choice([self.zone, self.zone, "Asia/Kathmandu"]),
            "week": rng.choice(weeks + [{}] * ("end" in self.features)),
            "off": [rng.choice([day(), sorted([day(), day()])]) for _ in range(rng.randint(0, 2))],
            "extra": {day(): shifts() for _ in range(rng.randint(0, 2))},
        }
        left_out = {key for key in calendar if rng.random() < 0.25}
        if "week" in left_out and "end" not in self.features:
            left_out.add("extra")  # alone, extra days make a calendar that runs out
        return {key: value for key, value in calendar.items() if key not in left_out}

    def progress(self):
        rng = self.random
        fields = [("done", True), ("done", False), ("spent", rng.choice([1, 1, 2, 5]) * UNIT)]
        fields += [("remaining", rng.randint(0, 5) * UNIT)]
        count = 1
        if "actuals" in self.features:
            for side, reach in (("started", 16), ("finished", 8)):
                moments = [self.now - rng.randint(-1, reach) * UNIT for _ in range(5)]
                fields.append((side, rng.choice([None, *moments])))
            count = rng.choice([1, 1, 2])
        return {
            "type": "task.progress",
            "task": rng.choice(self.tasks),
            **dict(rng.sample(fields, count)),
        }

    def absence(self):
        rng, start = self.random, self.time(30) - 6 * UNIT + self.random.choice([0, 0, 17])
        event = {"type": "absence.set", "absence": f"a{rng.randrange(4)}"}
        if rng.random() < 0.2:
            return event | {"type": "absence.remove"}
        fields = {"start": start, "end": start + rng.randint(0, 9) * UNIT}
        fields["role"] = rng.choice([*self.roles * 2, None])
        return event | {name: value for name, value in fields.items() if rng.random() < 0.9}

    def dependency(self):
        rng = self.random
        before, after = rng.choices(self.items(), k=2)
        change = rng.choice(["add", "add", "add", "remove"])
        event = {"type": f"dependency.{change}", "before": before, "after": after}
        if "overlap" in self.features and rng.random() < 0.7:
            event["kind"] = rng.choice(["FS", "SS", "FF", "SF"])
        if "lag" in self.features and change == "add" and rng.random() < 0.6:
            event["lag"] = rng.randint(-6 * ("overlap" in self.features), 6) * UNIT
            event["elapsed"] = rng.random() < 0.3
        return event

    def removal(self):
        kind, names = self.random.choice(
            [("task", self.tasks)] * 4 + [("deliverable", self.groups), ("role", self.roles)]
        )
        return {"type": f"{kind}.remove", kind: self.random.choice(names)}

    def clock(self):
        self.now += self.random.choice([1, UNIT, 2 * UNIT, 7 * UNIT])
        return {"type": "clock.set", "now": self.now}

    def reschedule(self):
        scope = self.random.choice(["role", "component"])
        return {"type": "reschedule", "role": self.random.choice(self.roles), "scope": scope}

    def edge(self, vertices=9):
        rng = self.random
        u, v = (f"v{n}" for n in rng.sample(range(vertices), 2))
        return rng.choice(
            [{"type": "edge.set", "u": u, "v": v, "weight": rng.randint(-1, 12) / 2}] * 8
            + [{"type": "edge.remove", "u": u, "v": v}] * 3
            + [{"type": "vertex.remove", "vertex": u}]
        )

    def items(self):
        return self.tasks + (self.groups if "parent" in self.features else [])

    def time(self, reach):
        return self.now + self.random.randint(0, reach) * UNIT

    def some(self, **fields):
        """Each field whose feature is on: mostly absent, else its value or null."""
        chosen = [name for name in fields if name in self.features and self.random.random() < 0.35]
        return {name: fields[name] if self.random.random() < 0.85 else None for name in chosen}
