"""Keeps the tasks of a bag on different roles, by matching the tasks to the roles.

A task for which no role is left is marked `excluded_by_bag`. Where tasks compete for a role, done
tasks come first, then begun tasks, then tasks that were there before this batch; priority and then
age decide among equals.

A task that finds its roles taken looks for a chain of other tasks that can each move to another
role (an augmenting path). So if every option has one role, as many tasks are placed as can be. A
change takes time in proportion to the options in its bag.
"""

from stream.jit.decorators import jit_entry
from stream.planning.model.demands import Usage, can_fit, load_for, own_units
from stream.planning.model.modes import Mode, assign_mode, mode_at, modes_of, work_of
from stream.planning.model.nodes import DONE
from stream.planning.model.plan import Plan
from stream.planning.model.rows import ONE_UNIT, PlanArrays
from stream.planning.schedule.charge_edits import duration_on
from stream.planning.worktime.limits import HORIZON


def rematch(plan: Plan) -> None:
    """Match tasks to roles again in each bag that is marked dirty."""
    for bag in sorted(plan.notes.dirty_bags):
        _BagMatching(plan, plan.bags.rows_with(bag)).run()
    plan.notes.dirty_bags.clear()


def current_mode(plan: Plan, index: int) -> Mode | None:
    """Return the task's mode, or None if it has options and was given none yet.

    A task without options counts as having one mode, which is its role.
    """
    node = plan.nodes[index]
    if not node.mode_set:
        return Mode((node.role,) if node.role else ())
    return mode_at(plan, node.mode) if node.mode else None


@jit_entry
def _try_role(plan: PlanArrays, index: int, role: int, demands: int, work: int) -> tuple[bool, int]:
    """Return whether some work of a task fits a role at all, and the load that it would add."""
    usage, duration = Usage(role, demands), duration_on(plan, role, work)
    is_unlimited = plan.roles[role].end == HORIZON and plan.roles[role].capacity >= ONE_UNIT
    fits = (is_unlimited and not demands) or can_fit(
        plan, usage, plan.nodes[index].release, duration
    )
    return fits, load_for(plan, role, own_units(plan, usage), duration)


class _BagMatching:
    """Matches the tasks of one bag to roles, so that no role has two of them."""

    def __init__(self, plan: Plan, members: set[int]) -> None:
        self._plan = plan
        self._members = sorted(members, key=self._precedence)
        self._task_on: dict[int, int] = {}  # by role
        self._mode_of: dict[int, Mode] = {}  # by task
        self._sorted_modes: dict[int, list[tuple[bool, float, Mode]]] = {}  # by task, with `_cost`

    def run(self) -> None:
        """Find the matching, and write it to the plan.

        1. Tasks keep the modes that they have, where they can. That comes first so that few move.
        2. The other tasks look for a mode: first only on roles that do not end too soon for the
           work, and then on any role.
        3. The tasks that still have no mode are excluded.
        """
        plan = self._plan

        # 1. Keep the present modes.
        for index in self._members:
            node, mode = plan.nodes[index], current_mode(plan, index)
            if mode and (
                node.kind == DONE or not (node.excluded_by_bag or self._conflicts(index, mode))
            ):
                self._match(index, mode)

        # 2. Look for augmenting paths, until a pass finds none.
        unmatched = [
            index
            for index in self._members
            if index not in self._mode_of and plan.nodes[index].kind != DONE
        ]
        for must_fit in (True, False):
            while (remaining := self._augment_each(unmatched, must_fit)) != unmatched:
                unmatched = remaining

        # 3. Write the result.
        excluded = set(unmatched)
        for index in self._members:
            node = plan.nodes[index]
            if node.excluded_by_bag != (index in excluded):
                node.excluded_by_bag = index in excluded
                node.dirty = True
                plan.totals[0].loads_dirty = True
            mode_row = self._mode_of[index].id if index in self._mode_of else 0
            if node.mode_set and node.mode != mode_row:
                assign_mode(plan, index, mode_row)

    def _precedence(self, index: int) -> tuple[bool, bool, bool, float, int]:
        node = self._plan.nodes[index]
        return node.kind != DONE, not node.begun, not node.planned, -node.priority, node.serial

    def _augment_each(self, unmatched: list[int], must_fit: bool) -> list[int]:
        """Try to match each of these tasks, and return those that stay unmatched."""
        dead_ends: set[int] = set()
        return [index for index in unmatched if not self._augment(index, dead_ends, must_fit)]

    def _augment(self, index: int, dead_ends: set[int], must_fit: bool) -> bool:
        """Match a task by a breadth-first search for an augmenting path. Tell whether one exists.

        A search that fails adds the tasks that it reached to `dead_ends`, which later ones skip.
        """
        asked_by: dict[int, tuple[int, Mode]] = {}  # who wants a task's role, and for which mode
        queue = [index]
        for task in queue:
            wanted = asked_by[task][1].roles if task in asked_by else ()
            for mode in self._candidates(task, must_fit):
                if not set(wanted).isdisjoint(mode.roles):
                    continue
                if not (others := self._conflicts(task, mode)):
                    self._match(task, mode)
                    while task in asked_by:
                        task, mode = asked_by[task]
                        self._match(task, mode)
                    return True
                other = others[0]
                is_unvisited = other not in asked_by and other not in dead_ends
                if is_unvisited and len(mode.roles) == 1 and self._may_move(other):
                    asked_by[other] = task, mode
                    queue.append(other)
        dead_ends.update(queue)
        return False

    def _candidates(self, index: int, must_fit: bool) -> list[Mode]:
        """Return the task's modes: first those that fit, and of those the least loaded first."""
        if index not in self._sorted_modes:
            modes = modes_of(self._plan, index) or [Mode((self._plan.nodes[index].role,))]
            self._sorted_modes[index] = sorted((*self._cost(index, mode), mode) for mode in modes)
        by_cost = self._sorted_modes[index]
        return [mode for too_late, _, mode in by_cost if not (must_fit and too_late)]

    def _cost(self, index: int, mode: Mode) -> tuple[bool, float]:
        """Return whether the work does not fit a role of the mode, and the largest load with it."""
        plan, too_late, load, row = self._plan, False, 0.0, mode.id
        for role in mode.roles:
            demands = plan.mode_roles[row].demands if mode.id else plan.nodes[index].demands
            fits, added = _try_role(plan.arrays, index, role, demands, work_of(plan, index, mode))
            too_late, load = too_late or not fits, max(load, plan.roles[role].load + added)
            row = plan.mode_roles[row].next
        return too_late, load

    def _may_move(self, index: int) -> bool:
        node = self._plan.nodes[index]
        return bool(node.mode_set) and node.kind != DONE and not node.begun

    def _conflicts(self, index: int, mode: Mode) -> list[int]:
        """Return the other tasks that are matched to a role of this mode."""
        return [other for role in mode.roles if (other := self._task_on.get(role, index)) != index]

    def _match(self, index: int, mode: Mode) -> None:
        if index in self._mode_of:
            for role in self._mode_of[index].roles:
                del self._task_on[role]
        self._mode_of[index] = mode
        self._task_on.update((role, index) for role in mode.roles if role)
