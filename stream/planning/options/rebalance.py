"""Chooses again, in a full reschedule, for the tasks that have not begun.

The proposals are the present choice after local search, what `assign` finds for the largest load,
choices for finish times, and single moves around what is late or unscheduled. An `Evaluation` takes
one only for a strict gain.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from stream.planning.model.multi_role import ends_of, with_sub_activities
from stream.planning.model.nodes import DELIVERABLE, TASK, Bookkeeping, Inputs, Node, Staffing
from stream.planning.model.plan import Plan
from stream.planning.model.rows import Role
from stream.planning.options import bags
from stream.planning.options.earliest_finish import afresh
from stream.planning.options.evaluate import Evaluation
from stream.planning.options.instance import AssignmentProblem, problem_of
from stream.planning.schedule.scheduler import Scheduler
from stream.planning.worktime.limits import NEVER
from stream.solvers.load_balancing.choice import Effort, Solution, solve
from stream.solvers.load_balancing.greedy import improve
from stream.solvers.load_balancing.instance import NONE, largest_loads, rows_of
from stream.solvers.load_balancing.minimal_perturbation import stay_where_possible
from stream.storage.table import Indices

ROUNDS = 3  # of choosing for finish times, each in the order of the schedule before
MAX_RESCUES, RESCUE_EFFORT = 12, 100_000  # single moves to try; and those times the items


class Rebalanced(NamedTuple):
    moved: bool
    solution: Solution | None  # for the largest load, if it covers every task that can move


def rebalance(scheduler: Scheduler, members: Indices, effort: Effort) -> Rebalanced:
    """Of whole components that have just been scheduled."""
    plan, column = scheduler.plan, scheduler.plan.nodes.column
    items = members[np.isin(column(Node.kind)[members], (TASK, DELIVERABLE))]
    items = items[column(Staffing.main_task)[items] == 0]  # shares come and go
    tasks = items[column(Bookkeeping.movable)[items] & (column(Staffing.mode)[items] > 0)]
    if not len(tasks):
        return Rebalanced(False, None)
    tasks = tasks[np.argsort(column(Inputs.serial)[tasks])]
    problem = problem_of(plan, tasks, with_bags=True)
    solution, movable = (
        solve(problem.instance, problem.bags, effort=effort),
        plan.roles.column(Role.movable),
    )
    covers_all = problem.exact and movable[problem.roles].sum() == movable[1:].sum()

    evaluation = Evaluation(scheduler, problem, items)
    for chosen in _for_loads(plan, problem, solution, evaluation.of_tasks):
        evaluation.enter(chosen)
    if any(
        len(np.unique(column(name)[evaluation.items])) > 1
        for name in (Node.effective_priority, Node.latest_finish)
    ):
        evaluation.enter(afresh(plan, problem, by_urgency=True))
    for _ in range(ROUNDS):
        if not evaluation.enter(afresh(plan, problem, by_urgency=False)):
            break
    _rescue(plan, problem, evaluation)
    evaluation.schedule_the_best()
    moved = tasks[evaluation.best != evaluation.first]

    for index in plan.nodes.where(Staffing.bagged, moved).tolist():
        plan.mark_bag_dirty(index)  # a barred task may now fit
    bags.rematch(plan)
    if reseated := len(plan.nodes.where(Bookkeeping.dirty, members)) > 0:
        scheduler.take_in_new_options()
        scheduler.reschedule(tasks)
    proven = covers_all and not reseated and solution.bound is not None
    return Rebalanced(reseated or len(moved) > 0, solution if proven else None)


def _for_loads(
    plan: Plan, problem: AssignmentProblem, solution: Solution, groups: Indices
) -> list[Indices]:
    """The lighter first; of equals, the one that began from the present choice."""
    instance, present = (
        problem.instance,
        problem.numbers_of(plan.nodes.column(Staffing.mode)[problem.tasks]),
    )
    homes = np.where(plan.nodes.column(Bookkeeping.established)[problem.tasks], present, NONE)
    improve(instance, present)
    proposals = [present, solution.chosen.copy()]
    for chosen in proposals:
        stay_where_possible(instance, chosen, homes, groups)
    return sorted(proposals, key=lambda chosen: int(largest_loads(instance, chosen, groups).sum()))


def _rescue(plan: Plan, problem: AssignmentProblem, evaluation: Evaluation) -> None:
    trials = min(MAX_RESCUES, RESCUE_EFFORT // len(evaluation.items))
    while trials and evaluation.in_trouble:
        evaluation.schedule_the_best()
        before = evaluation.best
        for position, head in list(islice(_single_moves(plan, problem, evaluation.items), trials)):
            heads, trials = before.copy(), trials - 1
            heads[position] = head
            if evaluation.try_out(heads) and (evaluation.best != before).any():
                break
        else:
            return


def _single_moves(
    plan: Plan, problem: AssignmentProblem, items: Indices
) -> Iterator[tuple[int, int]]:
    """Of the tasks that are late or have no room, and then of those on their roles."""
    column, instance = plan.nodes.column, problem.instance
    tasks = items[column(Node.kind)[items] == TASK]
    tasks = tasks[
        (ends_of(plan, tasks) > np.minimum(column(Node.latest_finish)[tasks], NEVER - 1))
        & (column(Node.ready)[tasks] < NEVER)
    ]
    crowded = np.isin(
        column(Node.role)[problem.tasks], column(Node.role)[with_sub_activities(plan, tasks)]
    )
    keys = -column(Node.duration)[problem.tasks], ~np.isin(problem.tasks, tasks)
    present = problem.numbers_of(column(Staffing.mode)[problem.tasks])
    seats = set(instance.seat[rows_of(instance, present)].tolist()) - {NONE}
    for position in (order := np.lexsort(keys))[crowded[order]].tolist():
        for option in range(instance.options[position], instance.options[position + 1]):
            wanted = instance.seat[instance.rows[option] : instance.rows[option + 1]]
            if option != present[position] and seats.isdisjoint(wanted.tolist()):
                yield position, problem.heads[option]
