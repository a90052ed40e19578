"""Random edits with options, bags, requests and routes mixed in, and a trial that checks them."""

from tests.edits import UNIT, Edits
from tests.oracles.choices import ChoiceFacts, check_choices
from tests.oracles.figures import check_assignment, check_requests, check_routes
from tests.trial import Trial


class ChoosingEdits(Edits):
    def __init__(self, seed):
        super().__init__(seed, tasks=4 + seed % 9)
        self.roles = [f"r{n}" for n in range(2 + seed % 3)]
        extras = ["shares", "bag", "requests", "routes"]
        self.features |= {name for name in extras if self.random.random() < 0.7}

    def batch(self):
        makers = [self.request] * 2 * ("requests" in self.features)
        makers += [self.route] * ("routes" in self.features) + [self.role_set]
        batch = super().batch() if self.random.random() < 0.8 else []
        if not batch or self.random.random() < 0.2:
            batch.insert(self.random.randint(0, len(batch)), self.random.choice(makers)())
        return batch

    def task_set(self, task=None):
        rng, event = self.random, super().task_set(task)
        if "routes" in self.features and not task and rng.random() < 0.1:
            event["task"] = self.step()
        if rng.random() < (0.7 if "role" in event else 0.1):
            event.pop("role", None)
            event["options"] = [self.option() for _ in range(rng.choice([0, 1, 2, 2, 2, 3, 3]))]
        return event | self.some(bag=rng.choice("xxy"))

    def option(self):
        rng = self.random
        several = "shares" in self.features and rng.random() < 0.35
        roles = rng.sample(self.roles, rng.randint(2, len(self.roles)) if several else 1)
        option = {"roles": roles} if several else {"role": roles[0]}
        return option | ({"work": rng.randint(1, 9) * UNIT} if rng.random() < 0.6 else {})

    def progress(self):
        stepping = "routes" in self.features and self.random.random() < 0.3
        return super().progress() | ({"task": self.step()} if stepping else {})

    def request(self):
        rng = self.random
        event = {"type": "request.set", "request": f"q{rng.randrange(6)}"}
        if rng.random() < 0.15:
            return event | {"type": "request.remove"}
        windows = [self.window() for _ in range(rng.choice([0, 1, 1, 1, 2, 3]))]
        fields = {"work": rng.randint(1, 6) * UNIT, "value": rng.randint(0, 9), "windows": windows}
        return event | {name: value for name, value in fields.items() if rng.random() < 0.8}

    def window(self):
        rng, earliest = self.random, self.time(20)
        fields = {"earliest": earliest, "latest": earliest + rng.randint(0, 12) * UNIT}
        fields |= {"work": UNIT, "value": 4.5} if rng.random() < 0.2 else {}
        given = {name: value for name, value in fields.items() if rng.random() < 0.85}
        return {"role": rng.choice(self.roles)} | given

    def route(self):
        rng = self.random
        event = {"type": "route.set", "route": rng.choice("PQR")}
        if rng.random() < 0.2:
            return event | {"type": "route.remove"}
        fields = {
            "via": rng.choices(self.roles, k=rng.randint(1, 3)),
            "work": rng.choice([UNIT, 0]),
        }
        return event | {name: value for name, value in fields.items() if rng.random() < 0.8}

    def step(self):
        return f"{self.random.choice('PQR')}/{self.random.randint(1, 2)}"


class ChoosingTrial(Trial):
    def __init__(self, opening):
        super().__init__(opening, ChoiceFacts)

    def check_promises(self):
        check_all(self.facts, self.snapshot, self.workspace)


def check_all(facts, snapshot, workspace):
    plain, shown = check_choices(facts, snapshot, workspace)
    check_assignment(facts, plain, shown)
    check_requests(facts, plain, shown)
    check_routes(facts, snapshot)
    drift = snapshot["schedule"]["drift"]
    assert drift["broken"] == drift["broken_seconds"] == drift["misfit_seconds"] == 0
