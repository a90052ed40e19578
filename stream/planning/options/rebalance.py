"""Chooses options again, in a full reschedule, for the tasks that are not begun or frozen.

The candidates are the present assignment after local search, the load balancer's solution, the
choices of `earliest_finish`, and moves of single tasks around what is late or unscheduled. An
`Evaluation` schedules each candidate, and takes it only for a strict gain.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from stream.planning.model.multi_role import ends_of, with_sub_activities
from stream.planning.model.nodes import TASK, Bookkeeping, Inputs, Node, Staffing
from stream.planning.model.plan import Plan
from stream.planning.model.rows import Role
from stream.planning.options import bags
from stream.planning.options.earliest_finish import choose_from_scratch
from stream.planning.options.evaluate import Evaluation
from stream.planning.options.instance import AssignmentProblem, problem_of
from stream.planning.schedule.full_reschedule import MOST_PASSES, reschedule
from stream.planning.schedule.scheduler import Scheduler
from stream.planning.worktime.limits import NEVER
from stream.solvers.load_balancing.choice import Effort, Solution, solve
from stream.solvers.load_balancing.greedy import improve
from stream.solvers.load_balancing.instance import NONE, largest_loads, rows_of
from stream.solvers.load_balancing.minimal_perturbation import undo_needless_moves
from stream.storage.table import Indices

ROUNDS = 3  # passes of `earliest_finish`, each in the order of the schedule before it
MAX_SINGLE_MOVES = 12
MAX_SINGLE_MOVE_EFFORT = (
    100_000  # the moves that are tried, times the items that their passes place
)


class Rebalanced(NamedTuple):
    moved: bool
    solution: Solution | None  # for the largest load, if it covers every task that can move


def rebalance(scheduler: Scheduler, members: Indices, effort: Effort) -> Rebalanced:
    """Choose options again in whole components, which must have just been scheduled.

    1. Solve for the largest load. That ignores links and times, but it alone proves a bound.
    2. Try the candidates. Single moves come last, since they start from the best of the others.
    3. Match the bags again, because a task that has moved may leave a role to an excluded one.
    """
    plan, column = scheduler.plan, scheduler.plan.nodes.column
    tasks = members[column(Bookkeeping.movable)[members] & (column(Staffing.mode)[members] > 0)]
    tasks = tasks[column(Staffing.main_task)[tasks] == 0]  # sub-activities change with the mode
    is_frozen = np.isin(tasks, scheduler.freeze.main_tasks)
    tasks, frozen = tasks[~is_frozen], with_sub_activities(plan, tasks[is_frozen])
    if not len(tasks):
        return Rebalanced(False, None)

    # 1. Solve for the largest load.
    tasks = tasks[np.argsort(column(Inputs.serial)[tasks])]
    problem = problem_of(plan, tasks, with_bags=True)
    _count_as_fixed(plan, problem, frozen)
    solution = solve(problem.instance, problem.bags, effort=effort)
    movable = plan.roles.column(Role.movable)
    covers_all = movable[problem.roles].sum() == movable[1:].sum() and not len(frozen)

    # 2. Try the candidates.
    evaluation = Evaluation(scheduler, problem)
    for chosen in _load_candidates(plan, problem, solution, evaluation.component_of_task):
        evaluation.try_options(chosen)
    if any(
        len(np.unique(column(name)[evaluation.items])) > 1
        for name in (Node.effective_priority, Node.latest_finish)
    ):
        evaluation.try_options(choose_from_scratch(plan, problem, by_urgency=True))
    for _ in range(ROUNDS):
        if not evaluation.try_options(choose_from_scratch(plan, problem, by_urgency=False)):
            break
    _try_single_moves(plan, problem, evaluation)
    evaluation.schedule_the_best()
    moved = tasks[evaluation.best != evaluation.original]

    # 3. Match the bags again.
    for index in plan.nodes.where(Staffing.bagged, moved).tolist():
        plan.mark_bag_dirty(index)
    bags.rematch(plan)
    if rematched := len(plan.nodes.where(Bookkeeping.dirty, members)) > 0:
        scheduler.take_in_new_options()
        reschedule(scheduler, tasks)
    proven = problem.exact and covers_all and not rematched and solution.bound is not None
    return Rebalanced(rematched or len(moved) > 0, solution if proven else None)


def _count_as_fixed(plan: Plan, problem: AssignmentProblem, frozen: Indices) -> None:
    """Add the loads of frozen tasks to the work that cannot move."""
    if len(frozen) and problem.exact:
        column, by_role = plan.nodes.column, np.zeros(len(plan.roles.rows), np.int64)
        loads = column(Node.duration)[frozen] - column(Staffing.load_saved)[frozen]
        np.add.at(by_role, column(Node.role)[frozen], loads)
        problem.instance.loads[:] += by_role[problem.roles]


def _load_candidates(
    plan: Plan, problem: AssignmentProblem, solution: Solution, groups: Indices
) -> list[Indices]:
    """Return the present assignment after local search, and the solver's, the less loaded first.

    In a tie, the present one comes first. In both, an established task moves only if the largest
    load needs that.
    """
    instance = problem.instance
    present = problem.options_for(plan.nodes.column(Staffing.mode)[problem.tasks])
    established = np.where(plan.nodes.column(Bookkeeping.established)[problem.tasks], present, NONE)
    improve(instance, present)
    proposals = [present, solution.chosen.copy()]
    for chosen in proposals:
        undo_needless_moves(instance, chosen, established, groups)
    return sorted(proposals, key=lambda chosen: int(largest_loads(instance, chosen, groups).sum()))


def _try_single_moves(plan: Plan, problem: AssignmentProblem, evaluation: Evaluation) -> None:
    """Move one task at a time while something is late or unscheduled, and a move still gains."""
    passes = MOST_PASSES if plan.totals[0].least_lateness else 1
    trials = min(MAX_SINGLE_MOVES, MAX_SINGLE_MOVE_EFFORT // (passes * len(evaluation.items)))
    while trials and evaluation.has_late_or_unscheduled:
        evaluation.schedule_the_best()
        before = evaluation.best
        for position, mode in list(islice(_single_moves(plan, problem, evaluation.items), trials)):
            modes, trials = before.copy(), trials - 1
            modes[position] = mode
            if evaluation.try_modes(modes) and (evaluation.best != before).any():
                break
        else:
            return


def _single_moves(
    plan: Plan, problem: AssignmentProblem, items: Indices
) -> Iterator[tuple[int, int]]:
    """Yield moves, each as a task's position in the problem and another mode for it.

    The tasks that are late or have no room come first, and then the other tasks on their roles.
    """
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
    present = problem.options_for(column(Staffing.mode)[problem.tasks])
    taken_by_bags = set(instance.bag_role[rows_of(instance, present)].tolist()) - {NONE}
    for position in (order := np.lexsort(keys))[crowded[order]].tolist():
        for option in range(instance.options[position], instance.options[position + 1]):
            wanted = instance.bag_role[instance.rows[option] : instance.rows[option + 1]]
            if option != present[position] and taken_by_bags.isdisjoint(wanted.tolist()):
                yield position, problem.modes[option]
