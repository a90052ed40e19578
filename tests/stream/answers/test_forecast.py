"""Forecasts against closed forms. Tolerances are four standard errors, and the seed is fixed."""

import math

import numpy as np
import pytest

from stream import DriftlineError, Workspace
from stream.answers import forecast
from tests.edits import START
from tests.events import CLOCK, HOUR, OFFICE, clock, deliverable, progress, role, settings, task
from tests.oracles.promises import seconds

RUNS = 2000
SHARES = {"p50": 0.5, "p80": 0.8, "p95": 0.95}


def planned(*events):
    workspace = Workspace()
    workspace.apply([CLOCK, role("r"), *events])
    return workspace


def irwin_hall(n, x):
    """The chance that n uniform numbers sum to at most x. A symmetric triangle is two of them."""
    terms = ((-1) ** k * math.comb(n, k) * (x - k) ** n for k in range(math.floor(x) + 1))
    return sum(terms) / math.factorial(n)


def check(found, chance_by, hours_to_deadline):
    def close(share, expected):
        return abs(share - expected) <= 4 * math.sqrt(expected * (1 - expected) / RUNS)

    for field, share in SHARES.items():
        assert close(chance_by((seconds(found[field]) - START) / HOUR), share), field
    assert close(found["chance"], chance_by(hours_to_deadline))


ESTIMATE = {"work_low": "5h", "work_high": "15h"}


@pytest.mark.parametrize("linked", [True, False], ids=["by links", "by sharing a role"])
def test_a_chain_is_the_sum_of_its_tasks(linked):
    whole = deliverable("all", sequential=linked, deadline=START + 34 * HOUR)
    tasks = [task(name, None if linked else "r", "10h", parent="all", **ESTIMATE) for name in "abc"]
    [found] = planned(whole, *tasks).forecast(runs=RUNS)["items"]
    check(found, lambda hours: irwin_hall(6, (hours - 15) / 5), 34)


def test_parallel_tasks_end_with_the_last():
    whole = deliverable("all", sequential=False, deadline=START + 12 * HOUR)
    tasks = [task(name, work="10h", parent="all", **ESTIMATE) for name in "abc"]
    [found] = planned(whole, *tasks).forecast(runs=RUNS)["items"]
    check(found, lambda hours: irwin_hall(2, (hours - 5) / 5) ** 3, 12)


def test_only_what_remains_varies_and_a_missing_bound_is_the_estimate():
    half_done = [task("a", "r", "10h", work_high="30h", deadline=START + 8 * HOUR)]
    [found] = planned(*half_done, progress("a", spent="5h")).forecast(runs=RUNS)["items"]
    check(found, lambda hours: 1 - ((15 - hours) / 10) ** 2, 8)


def test_dates_respect_the_calendar_and_work_that_does_not_fit_has_none():
    workspace = planned(
        role("r", calendar=OFFICE, end="2027-01-11"),
        task("a", "r", "5d", work_low="4d", work_high="7d", deadline="2027-01-29"),
    )
    answer = workspace.forecast("a", runs=200)
    assert answer["finish"]["p50"].startswith("2027-01-11T1")  # the Monday, in working hours
    assert answer["finish"]["p95"] is None
    assert 0.7 < answer["items"][0]["chance"] < 0.95  # five sixths


def test_without_uncertainty_it_is_the_plan():
    answer = planned(task("a", "r", "1h"), task("b", "r", "2h", deadline=START + 1)).forecast()
    assert set(answer["finish"].values()) == {"2027-01-04T03:00:00Z"}
    assert [(each["item"], each["chance"]) for each in answer["items"]] == [("b", 0)]


@pytest.mark.parametrize("uncertain", [{}, {"work_high": 10 * HOUR + 1}])
def test_stale_work_counts_as_not_begun_however_certain_it_is(uncertain):
    workspace = planned(settings(stale_threshold="9d"), task("a", "r", "10h", **uncertain))
    workspace.apply(clock(START + 5 * HOUR))
    finish = workspace.forecast(runs=5)["finish"]
    assert (finish["planned"][11:16], finish["p50"][11:16]) == ("10:00", "15:00")


def test_a_seed_decides_it_and_the_workspace_is_untouched():
    workspace = planned(task("a", "r", "10h", **ESTIMATE))
    pieces = list(workspace.save(whole=True).pieces)
    first = workspace.forecast(runs=20, seed=1)
    assert first == Workspace.restore(pieces).forecast(runs=20, seed=1)
    assert first["finish"] != workspace.forecast(runs=20, seed=2)["finish"]
    assert list(workspace.save(whole=True).pieces) == pieces


def test_its_limits(monkeypatch):
    workspace = planned(*(task(n, "r", "10h", **ESTIMATE) for n in range(10)))
    monkeypatch.setattr(forecast, "USUAL_EFFORT", 300)
    monkeypatch.setattr(forecast, "MAX_EFFORT", 500)
    assert workspace.forecast()["runs"] == 30
    with pytest.raises(DriftlineError, match="at most 50 runs"):
        workspace.forecast(runs=51)
    for field, value in [("runs", 0), ("runs", True), ("seed", -1), ("limit", -1), ("limit", "3")]:
        with pytest.raises(DriftlineError, match=f'"{field}" is a whole number'):
            workspace.forecast(**{field: value})
    assert workspace.forecast(runs=np.int64(3))["runs"] == 3
