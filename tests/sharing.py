"""Random edits with pools, parts of a person, and tasks that need several roles at once."""

from tests.choosing import ChoosingEdits
from tests.edits import DAYS, Edits


class _Sharing:
    """Adds capacities to the roles, and units and needs to the tasks and their options."""

    def _choose_style(self):
        self.roles = [f"r{n}" for n in range(self.random.randint(2, 4))]
        self.features |= {name for name in ("units", "needs") if self.random.random() < 0.8}

    def opening(self, **settings):
        events = super().opening(**settings)
        pools = [
            {"type": "role.set", "role": role, "capacity": self.random.choice([1, 2, 3])}
            for role in self.roles
        ]
        return events[:2] + pools + events[2:]

    def role_set(self):
        event = super().role_set()
        if self.random.random() < 0.5:
            event = {"type": "role.set", "role": event["role"]}
            event["capacity"] = self.random.choice([None, 0, 0.5, 1, 1.5, 2, 2, 3, 3, 4])
        return event

    def absence(self):
        event = super().absence()
        if event["type"] == "absence.set" and self.random.random() < 0.6:
            event["units"] = self.random.choice([None, 0.5, 1, 1, 2])
        return event

    def task_set(self, task=None):
        return super().task_set(task) | self.units_and_needs()

    def units_and_needs(self):
        rng = self.random
        needs = [
            {"role": role} | rng.choice([{}, {}, {"units": 0.5}, {"units": 2}])
            for role in rng.sample(self.roles, rng.choice([0, 1, 1, 1, 1, 2]))
        ]
        return self.some(units=rng.choice([0.25, 0.5, 0.5, 1, 2]), needs=needs)

    def calendar(self):
        """Most calendars are open for long enough to have some hours in common."""
        calendar, rng = super().calendar(), self.random
        if calendar.get("week") and len(calendar["week"]) < len(DAYS):
            for shifts in calendar["week"].values():
                shifts.append(f"{rng.randint(0, 8):02}:00-{rng.randint(16, 23)}:00")
        return calendar


class SharingEdits(_Sharing, Edits):
    def __init__(self, seed, **style):
        super().__init__(seed, **style)
        self._choose_style()


class SharingChoices(_Sharing, ChoosingEdits):
    def __init__(self, seed):
        super().__init__(seed)
        self._choose_style()

    def option(self):
        """An option with several roles needs no others, as the oracle tells its parts by role."""
        option = super().option() | self.units_and_needs()
        return option | ({"needs": []} if "roles" in option else {})
