"""The one rule that says which of two schedules is better.

It judges full reschedules, choices of options and proposals, for each component by itself. These
measures are compared in turn, and the first that differs decides:

1. The number of frozen tasks that have changed.
2. The number of tasks that have no slot.
3. The weighted lateness: the sum of each item's weight times the seconds past its deadline.
4. Under `total_completion`, the sum of the ends of the tasks that no work waits for. Otherwise,
   the last end.

From the second on, each measure is taken for each priority, from the highest. A priority's last end
is that of all the work with that priority or a higher one. Under `lateness`, the end of the whole
component comes before those of the higher priorities.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream.graph.union_find import roots_of
from stream.planning.model.item_dates import weighted_lateness
from stream.planning.model.multi_role import displaced_among, ends_of
from stream.planning.model.nodes import DELIVERABLE, TASK, Inputs, Membership, Node, Staffing
from stream.planning.model.plan import Plan
from stream.planning.schedule.freeze import Freeze
from stream.planning.worktime.limits import NEVER
from stream.storage.table import NO_ROWS, Indices

Score = NDArray[np.float64]  # the measures of all components; see `Objective.score`
Flags = NDArray[np.bool_]

UNSCHEDULED, LATENESS = 1, 2  # two of the rows of a score


class Objective:
    """Scores schedules of some whole components, which it numbers from 0.

    A *level* is the items of one component that have the same priority. The levels are numbered by
    component, and then from the highest priority down.
    """

    def __init__(self, plan: Plan, members: Indices, freeze: Freeze) -> None:
        column, self._plan, self._freeze = plan.nodes.column, plan, freeze
        self.roots = plan.roots_around(members)
        kinds = column(Node.kind)[members]
        items = members[(kinds == TASK) | (kinds == DELIVERABLE)]
        self.items = items = items[column(Staffing.main_task)[items] == 0]
        self._is_task = column(Node.kind)[items] == TASK
        self._due = np.flatnonzero(column(Inputs.deadline)[items] < NEVER)

        priorities, steps = _numbered(-priorities_of(plan, items))
        levels, self._level_of_item = _numbered(self.components_of(items) * len(priorities) + steps)
        self._component_of_level = levels // max(len(priorities), 1)
        self._frozen = self._level_of_frozen = NO_ROWS  # positions in the freeze, and their levels
        if len(freeze.tasks):
            self._frozen = np.flatnonzero(np.isin(freeze.main_tasks, items))
            components = self.components_of(freeze.main_tasks[self._frozen])
            self._level_of_frozen = np.searchsorted(self._component_of_level, components)

    def components_of(self, nodes: Indices) -> Indices:
        """Return the number of each node's component. Ask this before any option changes."""
        if len(self.roots) == 1:
            return np.zeros(len(nodes), np.int64)
        return np.searchsorted(self.roots, roots_of(self._plan.nodes.part(Membership), nodes))

    def score(self, plan: Plan) -> Score:
        """Score the plan or a copy of it, in a row for each measure and a column for each level."""
        items, is_task = self.items, self._is_task
        ends, due = ends_of(plan, items), self._due
        placed = ends < NEVER
        unscheduled = is_task & (~placed | displaced_among(plan, items))
        changed = self._freeze.changed_in(plan)[self._frozen] if len(self._frozen) else NO_ROWS
        rows = [
            self._sums(self._level_of_frozen, changed),
            self._sums(self._level_of_item, unscheduled),
            self._sums(self._level_of_item[due], weighted_lateness(plan, items[due])),
        ]
        spans = np.maximum(ends - plan.now, 0) * (placed & is_task)
        if plan.totals[0].shortest_first:
            rows.append(self._sums(self._level_of_item, spans * ends_a_chain(plan, items)))
        else:
            rows += self._last_ends(spans, whole_first=plan.totals[0].least_lateness)
        return np.array(rows, np.float64)

    def compare(self, new: Score, old: Score) -> Indices:
        """Return for each component 1 if the new schedule is better, -1 if it is worse, or 0."""
        rows, levels = np.nonzero(new != old)
        components, first = np.unique(self._component_of_level[levels], return_index=True)
        verdicts = np.zeros(len(self.roots), np.int64)
        verdicts[components] = np.sign((old - new)[rows[first], levels[first]])
        return verdicts

    def gains_enough(self, new: Score, old: Score, min_gain: int | float) -> Flags:
        """Tell for each component whether the new schedule would be better without its small gains.

        A gain is small if it is below `min_gain`, which is in seconds or is a fraction of the old
        value. Giving a task a slot is never a small gain.
        """
        least = min_gain * old if isinstance(min_gain, float) else min_gain
        is_small = (new < old) & (old - new < least)
        is_small[UNSCHEDULED] = False
        return self.compare(np.where(is_small, old, new), old) > 0

    def best_of(self, new: Score, old: Score, takes_new: Flags) -> Score:
        """Return the new score for some components, and the old one for the others."""
        return np.where(takes_new[self._component_of_level], new, old)

    def misses_something(self, score: Score) -> Flags:
        """Tell for each component whether any of the first three measures is above 0."""
        levels = np.flatnonzero(score[: LATENESS + 1].sum(axis=0))
        return np.bincount(self._component_of_level[levels], minlength=len(self.roots)) > 0

    def only_last_ends(self, score: Score) -> Score:
        """Return each component's last end if only that can improve, or else infinity."""
        found = np.full(len(self.roots), np.inf)
        if not self._plan.totals[0].shortest_first:
            found[self._component_of_level] = score[-1]
            found[np.bincount(self._component_of_level, minlength=len(self.roots)) > 1] = np.inf
            found[self.misses_something(score)] = np.inf
        return found

    def _sums(self, levels: Indices, values: NDArray[Any]) -> NDArray[Any]:
        return np.bincount(levels, values, len(self._component_of_level))

    def _last_ends(self, spans: Indices, *, whole_first: bool) -> list[Score]:
        """Return the row of each level's last end, after that of the component's if asked for."""
        components = self._component_of_level
        last = np.zeros(len(components), np.int64)
        np.maximum.at(last, self._level_of_item, spans)
        ends, numbers = _numbered(last)
        offsets = components * len(ends)  # so that no component's maximum runs on into the next
        by_level = ends[np.maximum.accumulate(numbers + offsets) - offsets]
        is_lowest = np.diff(components, append=-1) != 0
        return [by_level * is_lowest, by_level] if whole_first else [by_level]


def priorities_of(plan: Plan, items: Indices) -> Score:
    """Return the priority at which each item counts. That is 0 for a deliverable that has none."""
    priorities = plan.nodes.column(Node.effective_priority)[items]
    return np.where(priorities == -np.inf, 0.0, priorities)


def ends_a_chain(plan: Plan, tasks: Indices) -> Flags:
    """Tell for each task whether no work waits for it, so that `total_completion` counts it."""
    column = plan.nodes.column
    found: Flags = column(Node.tail)[tasks] == column(Node.duration)[tasks]
    return found


def _numbered(values: NDArray[Any]) -> tuple[NDArray[Any], Indices]:
    """Return the distinct values in order, and the position among them of each value."""
    distinct = np.unique(values)
    return distinct, np.searchsorted(distinct, values)
