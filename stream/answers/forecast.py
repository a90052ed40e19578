"""Likely dates, by simulation with the scheduler itself.

Each run draws every uncertain task's work, independently, from the triangular distribution that
goes from `work_low` to `work_high` and peaks at `work`. A copy of the plan then takes those in as
one batch of new estimates. Of a task that is partly done, only the part that remains varies. Of
an overrun, the total is drawn given that it exceeds what was spent. Every task keeps the option
that it has.

A new estimate restarts a stale task from now. So that certain and uncertain tasks fare alike, every
run does that to all stale work.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.errors import BadValueError
from stream.graph.compiled import kernel
from stream.graph.table import Indices, touch
from stream.planning import history, views
from stream.planning.bounds import NEVER, PAST
from stream.planning.drift import replan
from stream.planning.ladder import Demands, Ladder
from stream.planning.model import DELIVERABLE, FACT, NOT_GIVEN, TASK, Arrays
from stream.planning.options.shares import wholes_of
from stream.planning.plan import Plan
from stream.replies import Answer, Dates, Forecast, ItemDates
from stream.settings import Settings
from stream.values import optional_time, optional_times, parse_count

USUAL_RUNS, FEWEST_RUNS, MOST_RUNS = 1000, 20, 10_000
USUAL_EFFORT, MOST_EFFORT = 2_000_000, 25_000_000  # runs times tasks and deliverables

_Work = NDArray[np.float64]


class Asked(NamedTuple):
    item: str | None
    now: int
    runs: int | None
    seed: int
    limit: int | None


def forecast(plan: Plan, settings: Settings, as_of: Answer, asked: Asked) -> Forecast:
    item, now, runs, seed, limit = asked
    kinds, deadlines = plan.nodes.column("kind"), plan.nodes.column("deadline")
    runs = _checked_runs(runs, int(np.isin(kinds, (TASK, DELIVERABLE)).sum()))
    seed = parse_count("seed", seed, 0)
    limit = None if limit is None else parse_count("limit", limit, 0)
    items = np.flatnonzero((kinds == DELIVERABLE) | ((kinds == TASK) & (deadlines != NEVER)))
    items = items[plan.nodes.column("whole")[items] == 0]
    if item is not None:
        items = np.array([views.find_item(plan, item)])

    estimates, dice, trial = _Estimates(plan), np.random.default_rng(seed), Plan()
    strict = replace(settings, role_threshold=0, cascade=True)
    stale = np.flatnonzero((kinds == TASK) & (plan.nodes.column("start") < now))
    stale = stale[~plan.nodes.column("fixed")[stale] | plan.displaced(stale)]
    ends = np.empty((runs if len(estimates.tasks) else 1, len(items) + 1), np.int64)
    for run in ends:
        trial.copy_schedule_from(plan)
        trial.totals[0].now = now
        _revise(trial.arrays, estimates.tasks, estimates.draw(dice))
        replan(trial.arrays, stale)
        Ladder(trial, choosing=False).climb(strict, Demands())
        run[:] = _ends(trial, items, plan)

    quantiles = np.quantile(ends, [0.5, 0.8, 0.95], axis=0, method="inverted_cdf")
    dates = np.vstack([_ends(plan, items, plan), quantiles]).astype(np.int64).T
    chances = (ends[:, :-1] <= deadlines[items]).mean(axis=0)
    dates[:-1][plan.nodes.column("basis")[items] == FACT] = PAST  # they have nothing left to do
    names = [plan.item_ids[index] for index in items.tolist()]
    due = deadlines[items] != NEVER
    shown = sorted(range(len(items)), key=lambda n: (not due[n], chances[n], names[n]))[:limit]
    return Forecast(
        **as_of,
        distribution="triangular",
        runs=runs,
        seed=seed,
        uncertain_tasks=len(np.unique(wholes_of(plan, estimates.tasks))),
        overrun_tasks=len(np.unique(wholes_of(plan, estimates.open_overruns))),
        finish=_dates(dates[-1]),
        incomplete=views.is_incomplete(plan),
        items=[
            ItemDates(
                item=names[n],
                **_dates(dates[n]),
                deadline=optional_time(int(deadlines[items[n]])),
                chance=float(chances[n]) if due[n] else None,
            )
            for n in shown
        ],
        count=len(items),
    )


class _Estimates:
    """The tasks whose remaining work is uncertain, oldest first."""

    def __init__(self, plan: Plan) -> None:
        column = plan.nodes.column
        tasks = np.flatnonzero(column("kind") == TASK)
        tasks = tasks[np.argsort(column("serial")[tasks], kind="stable")]
        work, left = column("work")[tasks], column("remaining")[tasks]
        low, high = column("work_low")[tasks], column("work_high")[tasks]
        share = np.where(work > left, left / np.maximum(work, 1), 1.0)
        below = share * np.where(low == NOT_GIVEN, 0, np.maximum(work - low, 0))
        above = share * np.maximum(high - work, 0)
        varies = below + above > 0
        spent, overrun = column("spent")[tasks], column("overrun")[tasks]
        low, high = np.where(low == NOT_GIVEN, work, np.minimum(low, work)), np.maximum(high, work)
        may_last = overrun & (spent < high) & (low < high)
        varies &= ~overrun
        self.tasks: Indices = np.concatenate([tasks[varies], tasks[may_last]])
        self.open_overruns: Indices = tasks[overrun & ~may_last]
        self._overruns = [each[may_last].astype(float) for each in (low, work, high, spent)]
        self._corners = (left - below)[varies], left[varies], (left + above)[varies]

    def draw(self, dice: np.random.Generator) -> Indices:
        """The work that remains of each of the `tasks`."""
        left = np.append(dice.triangular(*self._corners), _excess(dice, *self._overruns))
        drawn: Indices = np.ceil(left).astype(np.int64)
        return drawn


def _excess(dice: np.random.Generator, low: _Work, peak: _Work, high: _Work, spent: _Work) -> _Work:
    """Draw triangular totals that exceed what was spent, by inversion, and return the excess."""
    rising, falling = (high - low) * (peak - low), (high - low) * (high - peak)
    below_spent = np.where(
        spent < peak,
        np.maximum(spent - low, 0) ** 2 / np.maximum(rising, 1),
        1 - (high - spent) ** 2 / np.maximum(falling, 1),
    )
    quantile = dice.uniform(below_spent, 1)
    is_rising = quantile * (high - low) < peak - low
    total = np.where(
        is_rising, low + np.sqrt(quantile * rising), high - np.sqrt((1 - quantile) * falling)
    )
    excess: _Work = np.maximum(total - spent, 0)
    return excess


def _checked_runs(runs: int | None, size: int) -> int:
    if runs is None:
        runs = max(min(USUAL_EFFORT // max(size, 1), USUAL_RUNS), FEWEST_RUNS)
    if (runs := parse_count("runs", runs, 1)) > MOST_RUNS:
        raise BadValueError(f"a forecast takes at most {MOST_RUNS:,} runs")
    if runs * size > MOST_EFFORT:
        raise BadValueError(
            f"{runs:,} runs of {size:,} tasks and deliverables pass the limit of {MOST_EFFORT:,} "
            f"in all: ask for at most {MOST_EFFORT // size:,} runs"
        )
    return runs


def _ends(trial: Plan, items: Indices, plan: Plan) -> Indices:
    """Of the items, then of the last task, leaving out those that the plan cannot place either."""
    ends, kinds = trial.nodes.column("end"), trial.nodes.column("kind")
    tasks = np.flatnonzero(kinds == TASK)
    counted = tasks[(ends[tasks] < NEVER) | (plan.nodes.column("end")[tasks] < NEVER)]
    return np.append(history.ends(trial, items), ends[counted].max(initial=PAST))


def _dates(seconds: NDArray[np.int64]) -> Dates:
    planned, p50, p80, p95 = optional_times(seconds)
    return Dates(planned=planned, p50=p50, p80=p80, p95=p95)


@kernel
def _revise(plan: Arrays, tasks: Indices, remaining: Indices) -> None:
    for position in range(len(tasks)):
        node = plan.nodes[tasks[position]]
        node.remaining, node.edited = remaining[position], True
        touch(plan.nodes, tasks[position])
