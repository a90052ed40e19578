"""Keeps the tasks of a bag on different roles. One for which no role is left is *barred*.

Tasks keep their roles in this order: done, begun, those that were there before this batch, by
priority, by age. One that finds its roles taken looks for a chain of others that can each move on
(an augmenting path), so with options of one role as many are placed as can be. A change costs the
options in its bag.
"""

from stream.planning.model.modes import Mode, assign_mode, mode_at, modes_of, work_of
from stream.planning.model.nodes import DONE
from stream.planning.model.plan import Plan
from stream.planning.worktime.arithmetic import end_after
from stream.planning.worktime.limits import HORIZON, LONGEST


def rematch(plan: Plan) -> None:
    """Of the bags that have been stirred."""
    for bag in sorted(plan.notes.dirty_bags):
        _Seating(plan, plan.bags.rows_with(bag)).carry_out()
    plan.notes.dirty_bags.clear()


def current_mode(plan: Plan, index: int) -> Mode | None:
    node = plan.nodes[index]
    if not node.mode_set:
        return Mode((node.role,) if node.role else ())
    return mode_at(plan, node.mode) if node.mode else None


class _Seating:
    def __init__(self, plan: Plan, members: set[int]) -> None:
        self._plan = plan
        self._members = sorted(members, key=self._precedence)
        self._holder: dict[int, int] = {}  # by role
        self._seat: dict[int, Mode] = {}  # by task
        self._offers: dict[int, list[tuple[bool, float, Mode]]] = {}  # likewise

    def carry_out(self) -> None:
        plan = self._plan
        for index in self._members:
            node, mode = plan.nodes[index], current_mode(plan, index)
            if mode and (
                node.kind == DONE or not (node.excluded_by_bag or self._in_the_way(index, mode))
            ):
                self._sit(index, mode)
        waiting = [n for n in self._members if n not in self._seat and plan.nodes[n].kind != DONE]
        for choosy in (True, False):  # at first, only roles that do not end too soon will do
            while waiting != (waiting := self._still_waiting(waiting, choosy)):
                pass
        barred = set(waiting)
        for index in self._members:
            node = plan.nodes[index]
            if node.excluded_by_bag != (index in barred):
                node.excluded_by_bag, node.dirty = not node.excluded_by_bag, True
                plan.totals[0].loads_dirty = True
            if node.mode_set and node.mode != (head := self._seat.get(index, Mode(())).head):
                assign_mode(plan, index, head)

    def _precedence(self, index: int) -> tuple[bool, bool, bool, float, int]:
        node = self._plan.nodes[index]
        return node.kind != DONE, not node.begun, not node.planned, -node.priority, node.serial

    def _still_waiting(self, waiting: list[int], choosy: bool) -> list[int]:
        dead_ends: set[int] = set()
        return [index for index in waiting if not self._make_room(index, dead_ends, choosy)]

    def _make_room(self, index: int, dead_ends: set[int], choosy: bool) -> bool:
        asked_by: dict[int, tuple[int, Mode]] = {}  # who wants a task's role, and for which way
        queue = [index]
        for task in queue:
            wanted = asked_by[task][1].roles if task in asked_by else ()
            for mode in self._ways(task, choosy):
                if not set(wanted).isdisjoint(mode.roles):
                    continue
                if not (others := self._in_the_way(task, mode)):
                    self._sit(task, mode)
                    while task in asked_by:
                        task, mode = asked_by[task]
                        self._sit(task, mode)
                    return True
                other = others[0]
                fresh = other not in asked_by and other not in dead_ends
                if fresh and len(mode.roles) == 1 and self._may_move(other):
                    asked_by[other] = task, mode
                    queue.append(other)
        dead_ends.update(queue)
        return False

    def _ways(self, index: int, choosy: bool) -> list[Mode]:
        """Those on the least loaded roles first."""
        if index not in self._offers:
            modes = modes_of(self._plan, index) or [Mode((self._plan.nodes[index].role,))]
            self._offers[index] = sorted((*self._cost(index, mode), mode) for mode in modes)
        return [mode for too_late, _, mode in self._offers[index] if not (choosy and too_late)]

    def _cost(self, index: int, mode: Mode) -> tuple[bool, float]:
        plan, too_late, load = self._plan, False, 0.0
        for number in mode.roles:
            role = plan.roles[number]
            duration = work_of(plan, index, mode) * role.pace_numerator // role.pace_denominator
            load = max(load, role.load + duration)
            if role.end < HORIZON:
                start, work = max(plan.now, role.start), min(duration, LONGEST)
                too_late |= end_after(plan.arrays.hours, number, start, work) > role.end
        return too_late, load

    def _may_move(self, index: int) -> bool:
        node = self._plan.nodes[index]
        return bool(node.mode_set) and node.kind != DONE and not node.begun

    def _in_the_way(self, index: int, mode: Mode) -> list[int]:
        return [other for role in mode.roles if (other := self._holder.get(role, index)) != index]

    def _sit(self, index: int, mode: Mode) -> None:
        for role in self._seat[index].roles if index in self._seat else ():
            del self._holder[role]
        self._seat[index] = mode
        self._holder.update((role, index) for role in mode.roles if role)
