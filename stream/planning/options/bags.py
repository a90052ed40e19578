"""Keeps the tasks of a bag on different roles. One for which no role is left is *barred*.

Tasks keep their roles in this order: done, begun, those that were there before this batch, by
priority, by age. One that finds its roles taken looks for a chain of others that can each move on
(an augmenting path), so with options of one role as many are placed as can be. A change costs the
options in its bag.
"""

from stream.planning.model.modes import Way, give_one, way_at, ways_of, work_of
from stream.planning.model.plan import Plan
from stream.planning.model.rows import DONE
from stream.planning.worktime.arithmetic import end_after
from stream.planning.worktime.limits import HORIZON, LONGEST


def reseat(plan: Plan) -> None:
    """Of the bags that have been stirred."""
    for bag in sorted(plan.stirred_bags):
        _Seating(plan, plan.bags.rows_with(bag)).carry_out()
    plan.stirred_bags.clear()


def present_way(plan: Plan, index: int) -> Way | None:
    node = plan.nodes[index]
    if not node.choice:
        return Way((node.role,) if node.role else ())
    return way_at(plan, node.option) if node.option else None


class _Seating:
    def __init__(self, plan: Plan, members: set[int]) -> None:
        self._plan = plan
        self._members = sorted(members, key=self._precedence)
        self._holder: dict[int, int] = {}  # by role
        self._seat: dict[int, Way] = {}  # by task
        self._offers: dict[int, list[tuple[bool, float, Way]]] = {}  # likewise

    def carry_out(self) -> None:
        plan = self._plan
        for index in self._members:
            node, way = plan.nodes[index], present_way(plan, index)
            if way and (node.kind == DONE or not (node.barred or self._in_the_way(index, way))):
                self._sit(index, way)
        waiting = [n for n in self._members if n not in self._seat and plan.nodes[n].kind != DONE]
        for choosy in (True, False):  # at first, only roles that do not end too soon will do
            while waiting != (waiting := self._still_waiting(waiting, choosy)):
                pass
        barred = set(waiting)
        for index in self._members:
            node = plan.nodes[index]
            if node.barred != (index in barred):
                node.barred, node.edited = not node.barred, True
                plan.totals[0].reloaded = True
            if node.choice and node.option != (head := self._seat.get(index, Way(())).head):
                give_one(plan, index, head)

    def _precedence(self, index: int) -> tuple[bool, bool, bool, float, int]:
        node = self._plan.nodes[index]
        return node.kind != DONE, not node.begun, not node.planned, -node.priority, node.serial

    def _still_waiting(self, waiting: list[int], choosy: bool) -> list[int]:
        dead_ends: set[int] = set()
        return [index for index in waiting if not self._make_room(index, dead_ends, choosy)]

    def _make_room(self, index: int, dead_ends: set[int], choosy: bool) -> bool:
        asked_by: dict[int, tuple[int, Way]] = {}  # who wants a task's role, and for which way
        queue = [index]
        for task in queue:
            wanted = asked_by[task][1].roles if task in asked_by else ()
            for way in self._ways(task, choosy):
                if not set(wanted).isdisjoint(way.roles):
                    continue
                if not (others := self._in_the_way(task, way)):
                    self._sit(task, way)
                    while task in asked_by:
                        task, way = asked_by[task]
                        self._sit(task, way)
                    return True
                other = others[0]
                fresh = other not in asked_by and other not in dead_ends
                if fresh and len(way.roles) == 1 and self._may_move(other):
                    asked_by[other] = task, way
                    queue.append(other)
        dead_ends.update(queue)
        return False

    def _ways(self, index: int, choosy: bool) -> list[Way]:
        """Those on the least loaded roles first."""
        if index not in self._offers:
            ways = ways_of(self._plan, index) or [Way((self._plan.nodes[index].role,))]
            self._offers[index] = sorted((*self._cost(index, way), way) for way in ways)
        return [way for too_late, _, way in self._offers[index] if not (choosy and too_late)]

    def _cost(self, index: int, way: Way) -> tuple[bool, float]:
        plan, too_late, load = self._plan, False, 0.0
        for number in way.roles:
            role = plan.roles[number]
            duration = work_of(plan, index, way) * role.pace_above // role.pace_below
            load = max(load, role.load + duration)
            if role.end < HORIZON:
                start, work = max(plan.now, role.start), min(duration, LONGEST)
                too_late |= end_after(plan.arrays.hours, number, start, work) > role.end
        return too_late, load

    def _may_move(self, index: int) -> bool:
        node = self._plan.nodes[index]
        return bool(node.choice) and node.kind != DONE and not node.begun

    def _in_the_way(self, index: int, way: Way) -> list[int]:
        return [other for role in way.roles if (other := self._holder.get(role, index)) != index]

    def _sit(self, index: int, way: Way) -> None:
        for role in self._seat[index].roles if index in self._seat else ():
            del self._holder[role]
        self._seat[index] = way
        self._holder.update((role, index) for role in way.roles if role)
