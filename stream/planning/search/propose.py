"""Searches each of a plan's components in turn, and makes an event of the result.

Under the objective `makespan`, a component that has a shared role goes to the genetic algorithm,
and any other to the tabu search. Their models leave much out, so a component that is not plain
is annealed as well, and the better result counts. Under the other objectives, all are annealed.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from stream.planning.model.multi_role import main_tasks_of
from stream.planning.model.nodes import TASK, Node
from stream.planning.model.option_rows import ModeRole
from stream.planning.model.plan import Plan
from stream.planning.schedule.serial_sgs import shared_roles_among
from stream.planning.search.accept import (
    NOTHING,
    Proposal,
    joined,
    may_be_reassigned,
    modes_with_roles,
    tasks_around,
)
from stream.planning.search.conversion import Components, components_among, tasks_that_are_not_plain
from stream.planning.search.rounds import Rounds
from stream.planning.search.to_job_shop import model_of
from stream.planning.search.to_project import project_of
from stream.planning.search.trial import Trial
from stream.planning.worktime.limits import NEVER
from stream.solvers.job_shop.shop import Part
from stream.solvers.job_shop.tabu import begin, new_memory, search
from stream.solvers.rcpsp.search import Search
from stream.storage.table import NO_ROWS, Indices

SLICE = 500_000  # the tabu search's turns times its operations, between two calls of `stop`
MIN_TURNS = 4

Slice = Callable[[], None]  # a few milliseconds of search in one component


def propose(plan: Plan, stop: Callable[[], bool]) -> dict[str, Any] | None:
    """Return a `rank.propose` event for the components that the search improved, or None."""
    column, totals = plan.nodes.column, plan.totals[0]
    if not ((column(Node.kind) == TASK) & (column(Node.end) < NEVER)).any():
        return None
    members = to_anneal = plan.nodes.used()
    searches: list[_Shops | _Projects] = []
    if not (totals.shortest_first or totals.least_lateness):
        to_anneal = plan.members_around(tasks_that_are_not_plain(plan))
        is_shared = np.isin(members, plan.members_around(shared_roles_among(plan, members)))
        if len((shops := components_among(plan, members[~is_shared])).nodes):
            searches.append(_Shops(plan, shops))
        if len((projects := components_among(plan, members[is_shared])).nodes):
            searches.append(_Projects(plan, projects))
    annealed = _Annealed(plan, components_among(plan, to_anneal))
    for run_slice in _in_turn([annealed, *searches]):
        if stop():
            break
        run_slice()

    found = joined([_proposal(plan, *each.result()) for each in searches])
    is_annealed = np.isin(found.tasks, to_anneal)
    tried = annealed.result(rival=found.only(is_annealed))
    return _event(plan, joined([found.only(~is_annealed), tried]))


class _Annealed:
    """The annealing, on a copy of the plan."""

    def __init__(self, plan: Plan, components: Components) -> None:
        self._trial = Trial(plan) if len(components.nodes) else None
        parts = np.split(components.nodes, components.starts[1:-1])
        self._open = [Rounds(self._trial, each) for each in parts if self._trial and len(each) > 1]
        for first in self._open[:1]:
            first.advance()  # so that compiling is over before `stop` is asked

    def slices(self) -> list[Slice]:
        """Return a slice for each component whose search has not finished."""
        self._open = [each for each in self._open if not each.finished]
        return [each.advance for each in self._open]

    def result(self, rival: Proposal) -> Proposal:
        """Return for each component the better of what was annealed and of another proposal."""
        if not (trial := self._trial):
            return NOTHING
        trial.offer(joined([each.best_so_far() for each in self._open]))
        trial.offer(rival)
        return trial.gains()


class _Shops:
    """The tabu search, on the components that have no shared role."""

    def __init__(self, plan: Plan, components: Components) -> None:
        self._shop, self._parts, self._nodes = shop, parts, nodes = model_of(plan, components)
        self._memory, self._sizes = new_memory(len(nodes)), parts[Part.last] - parts[Part.first]
        begin(shop, parts, self._memory)
        search(shop, parts, self._memory, 0, 0)  # so that compiling is over before `stop` is asked
        parts[Part.finished] = self._sizes < 2
        self._turns = np.maximum(SLICE // np.maximum(self._sizes, 100), MIN_TURNS).tolist()

    def slices(self) -> list[Slice]:
        """Return a slice for each component whose search has not finished."""
        return [
            partial(search, self._shop, self._parts, self._memory, number, self._turns[number])
            for number in np.flatnonzero(~self._parts[Part.finished]).tolist()
        ]

    def result(self) -> tuple[Indices, Indices]:
        """Return the nodes of the improved components in their new order, and a role for each."""
        parts, memory = self._parts, self._memory
        gained = np.repeat(parts[Part.best] < parts[Part.initial_makespan], self._sizes)
        operations = memory.order[self._shop.roles :][gained]
        operations = operations[np.argsort(memory.starts[operations], kind="stable")]
        return self._nodes[operations], memory.roles[operations]


class _Projects:
    """The genetic algorithm, on the components that have a shared role.

    A component's model is built in its first slice, so that many components do not delay `stop`.
    """

    def __init__(self, plan: Plan, components: Components) -> None:
        self._plan, self._components = plan, components
        self._open = list(pairwise(components.starts.tolist()))
        self._begun: dict[int, tuple[Search, Indices]] = {}  # by the component's first position
        self._search_of(*self._open[0]).advance(0)  # so that compiling is over before `stop`

    def slices(self) -> list[Slice]:
        """Return a slice for each component whose search has not finished."""
        self._open = [
            (first, last)
            for first, last in self._open
            if last - first > 1 and not (first in self._begun and self._begun[first][0].finished)
        ]
        return [partial(self._advance, first, last) for first, last in self._open]

    def result(self) -> tuple[Indices, Indices]:
        """Return the nodes of the improved components in their new order, and no role for each."""
        lists = [nodes[each.activity_list] for each, nodes in self._begun.values() if each.improved]
        listed = np.concatenate([NO_ROWS, *lists])
        return listed, np.zeros_like(listed)

    def _advance(self, first: int, last: int) -> None:
        self._search_of(first, last).advance()

    def _search_of(self, first: int, last: int) -> Search:
        if first not in self._begun:
            nodes, _, horizons = self._components
            project, nodes = project_of(self._plan, nodes[first:last], int(horizons[first]))
            self._begun[first] = Search(project), nodes
        return self._begun[first][0]


def _in_turn(searches: list[_Annealed | _Shops | _Projects]) -> Iterator[Slice]:
    """Yield a slice for each unfinished component, again and again until there is none."""
    while slices := [each for kind in searches for each in kind.slices()]:
        yield from slices


def _proposal(plan: Plan, nodes: Indices, roles: Indices) -> Proposal:
    """Return the proposal for some nodes in a new order, each with a role or 0."""
    column = plan.nodes.column
    tasks = main_tasks_of(plan, nodes[column(Node.kind)[nodes] == TASK])
    tasks = np.append(tasks, tasks_around(plan, nodes))  # those without a slot come last
    tasks = tasks[np.sort(np.unique(tasks, return_index=True)[1])]
    moves = may_be_reassigned(plan, nodes) & (roles > 0) & (roles != column(Node.role)[nodes])
    modes = modes_with_roles(plan, zip(nodes[moves].tolist(), roles[moves].tolist(), strict=True))
    return Proposal(tasks, modes[tasks], 1)


def _event(plan: Plan, proposal: Proposal) -> dict[str, Any] | None:
    if not len(proposal.tasks):
        return None
    flexible, ids = proposal.only(may_be_reassigned(plan, proposal.tasks)), plan.item_ids.texts
    roles = plan.mode_roles.column(ModeRole.role)[flexible.modes].tolist()
    return {
        "type": "rank.propose",
        "tasks": [ids[index] for index in proposal.tasks.tolist()],
        "roles": {
            ids[index]: plan.role_ids[role]
            for index, role in zip(flexible.tasks.tolist(), roles, strict=True)
        },
    }
