"""Forecasts likely dates by a Monte Carlo simulation with the scheduler itself.

Each run draws every uncertain task's work, independently, from the triangular distribution that
goes from `work_low` to `work_high` and peaks at `work`. A copy of the plan then takes those in as
one batch of new estimates. If a task is partly done, only the part that no report has confirmed
varies. For an overrun, the total is drawn given that it exceeds what was spent. Every task keeps
the option that it has, and the plan is only repaired. A full reschedule would choose an order with
hindsight of the draws, which nobody has, and so would make the dates too good.

A new estimate restarts a stale task from now. So that certain and uncertain tasks are treated
alike, every run restarts all stale work.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.jit.decorators import jit_entry
from stream.planning.model import item_dates
from stream.planning.model.multi_role import displaced_among, ends_of, main_tasks_of
from stream.planning.model.nodes import (
    BY_ASSUMPTION,
    DELIVERABLE,
    DONE,
    FACT,
    NOT_GIVEN,
    TASK,
    Appointment,
    Inputs,
    Node,
    Progress,
    Staffing,
)
from stream.planning.model.option_rows import ModeSet
from stream.planning.model.plan import Plan
from stream.planning.model.rows import PlanArrays, WorkPeriod
from stream.planning.output import queries
from stream.planning.replan.ladder import Ladder
from stream.planning.replan.records import Instructions
from stream.planning.schedule.drift import mark_for_placement
from stream.planning.worktime.limits import NEVER, PAST
from stream.storage.table import Indices, touch
from stream.wire.errors import BadValueError
from stream.wire.replies import Answer, AppointmentChance, Dates, Forecast, ItemDates
from stream.wire.settings import Settings
from stream.wire.values import (
    LONGEST_DURATION,
    format_time,
    optional_time,
    optional_times,
    parse_count,
)

USUAL_RUNS, MIN_RUNS, MAX_RUNS = 1000, 20, 10_000
USUAL_EFFORT, MAX_EFFORT = 2_000_000, 25_000_000  # runs times tasks and deliverables

_Work = NDArray[np.float64]


class ForecastQuery(NamedTuple):
    item: str | None
    now: int
    runs: int | None
    seed: int
    limit: int | None


def forecast(plan: Plan, settings: Settings, as_of: Answer, query: ForecastQuery) -> Forecast:
    item, now, runs, seed, limit = query
    kinds, deadlines = plan.nodes.column(Node.kind), plan.nodes.column(Inputs.deadline)
    runs = _checked_runs(runs, int(np.isin(kinds, (TASK, DELIVERABLE)).sum()))
    seed = parse_count("seed", seed, 0)
    limit = None if limit is None else parse_count("limit", limit, 0)
    items = np.flatnonzero((kinds == DELIVERABLE) | ((kinds == TASK) & (deadlines != NEVER)))
    items = items[plan.nodes.column(Staffing.main_task)[items] == 0]
    if item is not None:
        items = np.array([queries.find_item(plan, item)])

    estimates = _Estimates(plan)
    rng = np.random.default_rng(seed)
    simulation = _Simulation(plan, settings, now)
    appointments = _appointments(plan, now, items if item is not None else None)
    # A row for each run, with the end of each item and then the end of the last task.
    ends = np.empty((runs if len(estimates.tasks) else 1, len(items) + 1), np.int64)
    kept = np.zeros(len(appointments))
    for run in ends:
        trial = simulation.run(estimates.tasks, estimates.draw(rng))
        run[:] = _ends(trial, items, plan)
        kept += ~displaced_among(trial, appointments) & (ends_of(trial, appointments) < NEVER)
    optimistic = _delayed_by_overruns(simulation, estimates.open_overruns, items)

    quantiles = np.quantile(ends, [0.5, 0.8, 0.95], axis=0, method="inverted_cdf")
    dates = np.vstack([_ends(plan, items, plan), quantiles]).astype(np.int64).T
    chances = (ends[:, :-1] <= deadlines[items]).mean(axis=0)
    dates[:-1][plan.nodes.column(Node.basis)[items] == FACT] = PAST  # they have nothing left to do
    names = [plan.item_ids[index] for index in items.tolist()]
    due = deadlines[items] != NEVER
    shown = sorted(range(len(items)), key=lambda n: (not due[n], chances[n], names[n]))[:limit]
    return Forecast(
        **as_of,
        distribution="triangular",
        runs=runs,
        seed=seed,
        uncertain_tasks=len(np.unique(main_tasks_of(plan, estimates.tasks))),
        overrun_tasks=len(np.unique(main_tasks_of(plan, estimates.open_overruns))),
        assumed_tasks=_count_assumed(plan),
        finish=_dates(dates[-1], optimistic[-1]),
        incomplete=queries.is_incomplete(plan),
        items=[
            ItemDates(
                item=names[n],
                **_dates(dates[n], optimistic[n]),
                deadline=optional_time(int(deadlines[items[n]])),
                chance=float(chances[n]) if due[n] else None,
            )
            for n in shown
        ],
        appointments=_chances_of(plan, appointments, kept / len(ends))[:limit],
        count=len(items),
    )


class _Simulation:
    """Schedules a copy of the plan with other amounts of remaining work."""

    def __init__(self, plan: Plan, settings: Settings, now: int) -> None:
        self.plan, self._now, self._trial = plan, now, Plan()
        self._settings = replace(settings, role_threshold=0, cascade=True)
        column = plan.nodes.column
        stale = np.flatnonzero((column(Node.kind) == TASK) & (column(Node.start) < now))
        self._stale = stale[~column(Node.fixed)[stale] | plan.displaced(stale)]

    def run(self, tasks: Indices, remaining: Indices) -> Plan:
        """Return the plan as it is with this remaining work. The next run overwrites that copy."""
        trial = self._trial
        trial.copy_schedule_from(self.plan)
        trial.totals[0].now = self._now
        _set_remaining(trial.arrays, tasks, remaining)
        mark_for_placement(trial.arrays, self._stale)
        Ladder(trial, simulating=True).climb(self._settings, Instructions())
        return trial


def _delayed_by_overruns(simulation: _Simulation, overruns: Indices, items: Indices) -> list[bool]:
    """Tell for each item, and then for the last task, whether the overruns can delay it.

    They can if it ends later when each of them takes twice as long as it has so far.
    """
    if not len(overruns):
        return [False] * (len(items) + 1)
    plan, spent = simulation.plan, simulation.plan.nodes.column(Progress.spent)[overruns]
    usual, longer = (
        _ends(simulation.run(overruns, more), items, plan) for more in (0 * spent, spent)
    )
    found: list[bool] = (longer > usual).tolist()
    return found


def _appointments(plan: Plan, now: int, among: Indices | None) -> Indices:
    """Return the appointments whose time has not come: all, or those `among` some nodes."""
    column = plan.nodes.column
    tasks = (
        np.flatnonzero(column(Node.fixed)) if among is None else plan.nodes.where(Node.fixed, among)
    )
    tasks = tasks[(column(Node.kind)[tasks] == TASK) & (column(Staffing.main_task)[tasks] == 0)]
    found: Indices = tasks[column(Appointment.fixed_start)[tasks] >= now]
    return found


def _chances_of(plan: Plan, appointments: Indices, chances: _Work) -> list[AppointmentChance]:
    found = [
        AppointmentChance(
            task=plan.item_ids[index],
            fixed_start=format_time(plan.nodes[index].fixed_start),
            chance=chance,
        )
        for index, chance in zip(appointments.tolist(), chances.tolist(), strict=True)
    ]
    return sorted(found, key=lambda each: (each["chance"], each["fixed_start"], each["task"]))


def _count_assumed(plan: Plan) -> int:
    """Count the tasks that are done only by assumption."""
    column = plan.nodes.column
    unconfirmed = column(Progress.finish_source) == BY_ASSUMPTION
    unconfirmed &= column(Progress.confirmed_at) == 0
    last = column(Progress.last_period)[(column(Node.kind) == DONE) & unconfirmed]
    return int(np.count_nonzero((last > 0) & ~plan.periods.column(WorkPeriod.reported)[last]))


class _Estimates:
    """The distributions of the remaining work that is uncertain.

    `tasks` has the tasks whose work varies and then the overruns that may last longer, each oldest
    first. `open_overruns` has the overruns for which the estimates allow no more time.
    """

    def __init__(self, plan: Plan) -> None:
        column = plan.nodes.column
        tasks = np.flatnonzero(column(Node.kind) == TASK)
        tasks = tasks[np.argsort(column(Inputs.serial)[tasks], kind="stable")]
        work, left = column(Inputs.work)[tasks], column(Inputs.remaining)[tasks]
        low, high = column(Inputs.work_low)[tasks], column(Inputs.work_high)[tasks]
        low, high = (_for_the_option(plan, tasks, bound) for bound in (low, high))
        unconfirmed, periods = np.zeros(plan.nodes.extent(), np.int64), plan.periods.column
        np.add.at(unconfirmed, periods(WorkPeriod.task), periods(WorkPeriod.work))
        fraction = np.minimum(
            (left + unconfirmed[main_tasks_of(plan, tasks)]) / np.maximum(work, 1), 1.0
        )
        fraction[work == 0] = 1.0
        below = fraction * np.where(low == NOT_GIVEN, 0, np.maximum(work - low, 0))
        above = fraction * np.maximum(high - work, 0)
        varies = below + above > 0
        spent, overrun = column(Progress.spent)[tasks], column(Node.overrun)[tasks]
        low, high = np.where(low == NOT_GIVEN, work, np.minimum(low, work)), np.maximum(high, work)
        may_last = overrun & (spent < high) & (low < high)
        varies &= ~overrun
        self.tasks: Indices = np.concatenate([tasks[varies], tasks[may_last]])
        self.open_overruns: Indices = tasks[overrun & ~may_last]
        self._overruns = [each[may_last].astype(float) for each in (low, work, high, spent)]
        self._corners = (left - below)[varies], left[varies], (left + above)[varies]

    def draw(self, rng: np.random.Generator) -> Indices:
        """Draw the work that remains of each of the `tasks`."""
        left = np.append(rng.triangular(*self._corners), _excess(rng, *self._overruns))
        drawn: Indices = np.ceil(np.maximum(left, 0)).astype(np.int64)
        return drawn


def _for_the_option(plan: Plan, tasks: Indices, bounds: Indices) -> Indices:
    """Scale bounds on the tasks' own work to the work of the options that those tasks have."""
    mode_sets = plan.nodes.column(Staffing.mode_set)[main_tasks_of(plan, tasks)]
    own, work = (
        plan.mode_sets.column(ModeSet.work)[mode_sets],
        plan.nodes.column(Inputs.work)[tasks],
    )
    scaled = np.minimum(np.rint(bounds * (work / np.maximum(own, 1))), LONGEST_DURATION)
    return np.where((own > 0) & (bounds != NOT_GIVEN), scaled.astype(np.int64), bounds)


def _excess(rng: np.random.Generator, low: _Work, peak: _Work, high: _Work, spent: _Work) -> _Work:
    """Draw triangular totals that exceed what was spent, by inversion, and return the excess."""
    rising, falling = (high - low) * (peak - low), (high - low) * (high - peak)
    below_spent = np.where(
        spent < peak,
        np.maximum(spent - low, 0) ** 2 / np.maximum(rising, 1),
        1 - (high - spent) ** 2 / np.maximum(falling, 1),
    )
    quantile = rng.uniform(below_spent, 1)
    is_rising = quantile * (high - low) < peak - low
    total = np.where(
        is_rising, low + np.sqrt(quantile * rising), high - np.sqrt((1 - quantile) * falling)
    )
    excess: _Work = np.maximum(total - spent, 0)
    return excess


def _checked_runs(runs: int | None, size: int) -> int:
    if runs is None:
        runs = max(min(USUAL_EFFORT // max(size, 1), USUAL_RUNS), MIN_RUNS)
    if (runs := parse_count("runs", runs, 1)) > MAX_RUNS:
        raise BadValueError(f"a forecast takes at most {MAX_RUNS:,} runs")
    if runs * size > MAX_EFFORT:
        raise BadValueError(
            f"{runs:,} runs of {size:,} tasks and deliverables pass the limit of {MAX_EFFORT:,} "
            f"in all: ask for at most {MAX_EFFORT // size:,} runs"
        )
    return runs


def _ends(trial: Plan, items: Indices, plan: Plan) -> Indices:
    """Return the ends of the items in a trial, and then the end of its last task.

    A task does not count as the last if neither the trial nor the plan can schedule it.
    """
    ends, kinds = trial.nodes.column(Node.end), trial.nodes.column(Node.kind)
    tasks = item_dates.may_be_last(trial, np.flatnonzero(kinds == TASK))
    counted = tasks[(ends[tasks] < NEVER) | (plan.nodes.column(Node.end)[tasks] < NEVER)]
    return np.append(item_dates.ends(trial, items), ends[counted].max(initial=PAST))


def _dates(seconds: NDArray[np.int64], optimistic: bool) -> Dates:
    planned, p50, p80, p95 = optional_times(seconds)
    dates = Dates(planned=planned, p50=p50, p80=p80, p95=p95)
    if optimistic:
        dates["optimistic"] = True
    return dates


@jit_entry
def _set_remaining(plan: PlanArrays, tasks: Indices, remaining: Indices) -> None:
    for position in range(len(tasks)):
        index = tasks[position]
        plan.inputs[index].remaining = remaining[position]
        plan.bookkeeping[index].dirty = True
        touch(plan.nodes, index)
