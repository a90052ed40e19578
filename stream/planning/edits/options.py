"""Applies what events say of a task's options, and what a role that goes does to them."""

import numpy as np

from stream.planning.model.modes import Way, give_one, option_rows, own_work, ways_of, work_of
from stream.planning.model.plan import Plan
from stream.planning.model.rows import NOT_GIVEN, TASK
from stream.planning.model.task_work import note_overrun
from stream.wire.errors import RejectedError, quoted
from stream.wire.events import TaskSet
from stream.wire.settings import Settings


def look_up(plan: Plan, event: TaskSet, settings: Settings) -> list[Way]:
    ways = []
    for option in event.get("options") or ():
        names = [option["role"]] if "role" in option else sorted(option["roles"])
        work = option.get("work")
        roles = tuple(plan.find_role(name) for name in names)
        ways.append(Way(roles, settings.work(work) if work else NOT_GIVEN))
    return ways


def revise(plan: Plan, index: int, event: TaskSet, ways: list[Way], work: int) -> tuple[int, int]:
    """Of a task that has options or gets some, given its own work: its role and work from now on.

    It stays on its roles if an option still names just those. Otherwise it has no role until the
    end of the batch.
    """
    node, before = plan.nodes[index], ways_of(plan, index)
    if not ways and (event.get("role") or "options" in event):
        role = plan.role_ids.find(event.get("role") or "")
        if "work" not in event:
            fitting = [way for way in before if way.roles == (role,)] or before * (not work)
            work = work_of(plan, index, fitting[0]) if fitting else work
        drop(plan, index)
        return role, work
    had = next((way for way in before if way.head == node.option), Way((node.role,)))
    after = _store(plan, index, ways) if ways else before
    plan.choices[node.choice].work, plan.totals[0].reloaded = work, True
    same = [way for way in after if way.roles == had.roles]
    kept = min(same, key=lambda way: way.work != had.work, default=None)
    node.option = kept.head if kept else 0
    if kept:
        return kept.roles[0], work_of(plan, index, kept)
    return 0, node.work if node.begun else work_of(plan, index, after[0])


def drop(plan: Plan, index: int) -> None:
    node = plan.nodes[index]
    if node.choice:
        _clear(plan, index)
        plan.choices.release(node.choice)
        plan.totals[0].choices -= 1
        node.choice = node.option = 0


def remove_role(plan: Plan, role: int) -> None:
    """Strike the options that name a role. That is refused if an unfinished task has no other."""
    named = np.unique(plan.options.column("task")[plan.options.column("role") == role])
    tasks = named[np.argsort(plan.nodes.column("serial")[named])].tolist()
    others = {t: [way for way in ways_of(plan, t) if role not in way.roles] for t in tasks}
    for index, left in others.items():
        if not left and plan.nodes[index].kind == TASK:
            raise RejectedError(
                "conflict",
                f"the unfinished task {quoted(plan.item_ids[index])} has no option without role "
                f"{quoted(plan.role_ids[role])}: give it another, or finish or remove it first",
            )
    for index, left in others.items():
        node = plan.nodes[index]
        heads = [way.head for way in left]
        if node.option not in heads:
            give_one(plan, index, 0)
        if left:
            renewed = zip(heads, _store(plan, index, left), strict=True)
            node.option = next((way.head for head, way in renewed if head == node.option), 0)
        else:
            node.work = own_work(plan, index)
            node.remaining = max(node.work - node.spent, 0)
            note_overrun(node)
            drop(plan, index)
        plan.stir_bag(index)


def _store(plan: Plan, index: int, ways: list[Way]) -> list[Way]:
    node, stored, last = plan.nodes[index], [], 0
    if node.choice:
        _clear(plan, index)
    else:
        node.choice = plan.choices.allocate()
        plan.totals[0].choices += 1
    for way in ways:
        rows = [plan.options.allocate() for _ in way.roles]
        for row, role in zip(rows, way.roles, strict=True):
            option = plan.options[row]
            option.task, option.role, option.work, option.head = index, role, way.work, rows[0]
            if last:
                plan.options[last].next = row
            last = row
        stored.append(way._replace(head=rows[0]))
    plan.choices[node.choice].first = stored[0].head
    return stored


def _clear(plan: Plan, index: int) -> None:
    for row in option_rows(plan, index):
        plan.options.release(row)
    plan.nodes[index].loose = plan.nodes[index].edited = plan.totals[0].reloaded = True
