"""Chooses again, in a full reschedule, for the tasks that have not begun.

The proposals are the present choice after local search, what `assign` finds for the largest load,
choices for finish times, and single moves around what is late or unscheduled. A `Contest` takes one
only for a strict gain.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from stream.planning.model.multi_role import ends_of, with_shares
from stream.planning.model.plan import Plan
from stream.planning.model.rows import DELIVERABLE, TASK
from stream.planning.options import bags
from stream.planning.options.earliest_finish import afresh
from stream.planning.options.evaluate import Contest, Replan
from stream.planning.options.instance import Menu, menu_of
from stream.planning.worktime.limits import NEVER
from stream.solvers.load_balancing.choice import Effort, Solution, solve
from stream.solvers.load_balancing.greedy import improve
from stream.solvers.load_balancing.instance import NONE, largest_loads, rows_of
from stream.solvers.load_balancing.minimal_perturbation import stay_where_possible
from stream.storage.table import Indices

ROUNDS = 3  # of choosing for finish times, each in the order of the schedule before
MOST_RESCUES, RESCUE_EFFORT = 12, 100_000  # single moves to try; and those times the items


class Outcome(NamedTuple):
    moved: bool
    solution: Solution | None  # for the largest load, if it covers every task that can move


def rebalance(plan: Plan, members: Indices, replan: Replan, effort: Effort) -> Outcome:
    """Of whole components that have just been scheduled."""
    column = plan.nodes.column
    items = members[np.isin(column("kind")[members], (TASK, DELIVERABLE))]
    items = items[column("whole")[items] == 0]  # shares come and go
    tasks = items[column("movable")[items] & (column("option")[items] > 0)]
    if not len(tasks):
        return Outcome(False, None)
    tasks = tasks[np.argsort(column("serial")[tasks])]
    menu = menu_of(plan, tasks, with_bags=True)
    solution, movable = solve(menu.instance, menu.bags, effort=effort), plan.roles.column("movable")
    covers_all = menu.exact and movable[menu.roles].sum() == movable[1:].sum()

    contest = Contest(plan, menu, items, replan)
    for chosen in _for_loads(plan, menu, solution, contest.of_tasks):
        contest.enter(chosen)
    if any(len(np.unique(column(name)[contest.items])) > 1 for name in ("urgency", "due")):
        contest.enter(afresh(plan, menu, by_urgency=True))
    for _ in range(ROUNDS):
        if not contest.enter(afresh(plan, menu, by_urgency=False)):
            break
    _rescue(plan, menu, contest)
    contest.schedule_the_best()
    moved = tasks[contest.best != contest.first]

    for index in plan.nodes.where("bagged", moved).tolist():
        plan.stir_bag(index)  # a barred task may now fit
    bags.reseat(plan)
    if reseated := len(plan.nodes.where("edited", members)) > 0:
        replan(tasks)
    proven = covers_all and not reseated and solution.bound is not None
    return Outcome(reseated or len(moved) > 0, solution if proven else None)


def _for_loads(plan: Plan, menu: Menu, solution: Solution, groups: Indices) -> list[Indices]:
    """The lighter first; of equals, the one that began from the present choice."""
    instance, present = menu.instance, menu.numbers_of(plan.nodes.column("option")[menu.tasks])
    homes = np.where(plan.nodes.column("shown")[menu.tasks] != 0, present, NONE)
    improve(instance, present)
    proposals = [present, solution.chosen.copy()]
    for chosen in proposals:
        stay_where_possible(instance, chosen, homes, groups)
    return sorted(proposals, key=lambda chosen: int(largest_loads(instance, chosen, groups).sum()))


def _rescue(plan: Plan, menu: Menu, contest: Contest) -> None:
    trials = min(MOST_RESCUES, RESCUE_EFFORT // len(contest.items))
    while trials and contest.in_trouble:
        contest.schedule_the_best()
        before = contest.best
        for position, head in list(islice(_single_moves(plan, menu, contest.items), trials)):
            heads, trials = before.copy(), trials - 1
            heads[position] = head
            if contest.try_out(heads) and (contest.best != before).any():
                break
        else:
            return


def _single_moves(plan: Plan, menu: Menu, items: Indices) -> Iterator[tuple[int, int]]:
    """Of the tasks that are late or have no room, and then of those on their roles."""
    column, instance = plan.nodes.column, menu.instance
    tasks = items[column("kind")[items] == TASK]
    tasks = tasks[
        (ends_of(plan, tasks) > np.minimum(column("due")[tasks], NEVER - 1))
        & (column("ready")[tasks] < NEVER)
    ]
    crowded = np.isin(column("role")[menu.tasks], column("role")[with_shares(plan, tasks)])
    keys = -column("duration")[menu.tasks], ~np.isin(menu.tasks, tasks)
    present = menu.numbers_of(column("option")[menu.tasks])
    seats = set(instance.seat[rows_of(instance, present)].tolist()) - {NONE}
    for position in (order := np.lexsort(keys))[crowded[order]].tolist():
        for option in range(instance.options[position], instance.options[position + 1]):
            wanted = instance.seat[instance.rows[option] : instance.rows[option + 1]]
            if option != present[position] and seats.isdisjoint(wanted.tolist()):
                yield position, menu.heads[option]
