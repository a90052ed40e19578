"""Applies what events say of a task's options, and removes the options of a removed role."""

import numpy as np

from stream.planning.edits import needs
from stream.planning.model import demands
from stream.planning.model.modes import Mode, assign_mode, modes_of, option_rows, own_work, work_of
from stream.planning.model.nodes import NOT_GIVEN, TASK, Inputs
from stream.planning.model.option_rows import ModeRole
from stream.planning.model.plan import Plan
from stream.planning.model.task_work import note_overrun
from stream.wire.errors import RejectedError, quoted
from stream.wire.events import TaskSet
from stream.wire.settings import Settings


def look_up(plan: Plan, event: TaskSet, settings: Settings) -> list[Mode]:
    """Return the options that an event gives, as modes. An unknown role rejects the event."""
    modes = []
    for option in event.get("options") or ():
        names = [option["role"]] if "role" in option else sorted(option["roles"])
        work = option.get("work")
        roles = tuple(plan.find_role(name) for name in names)
        mode = Mode(roles, settings.work(work) if work else NOT_GIVEN)
        if (needed := option.get("needs")) is not None:
            mode = mode._replace(needs=needs.look_up(plan, needed))
        modes.append(mode._replace(units=demands.in_hundredths(option.get("units"))))
    return modes


def option_kept(plan: Plan, index: int, event: TaskSet) -> Mode | None:
    """Return the option whose units and needs a task keeps, if an event gives it that one's role.

    An event that could mean several options with different units or needs is rejected.
    """
    role = plan.role_ids.find(event.get("role") or "")
    fitting = [mode for mode in modes_of(plan, index) if mode.roles == (role,)]
    if len({(mode.units, mode.needs) for mode in fitting}) <= 1:
        return fitting[0] if fitting else None
    if "work" in event:
        return None
    raise RejectedError(
        "conflict",
        f"task {quoted(event['task'])} has {len(fitting)} options on role {quoted(event['role'])}, "
        'with different units or needs: give just the one that you mean in "options"',
    )


def revise(plan: Plan, index: int, event: TaskSet, modes: list[Mode], work: int) -> tuple[int, int]:
    """Update a task that has options or gets some, and return its role and work from now on.

    `modes` are the options that the event gives, and `work` is the task's own work. The task stays
    on its roles if an option still names just those. Otherwise it has no role until the end of the
    batch. An event that names a role, or gives an empty list, drops the options.
    """
    node, before = plan.nodes[index], modes_of(plan, index)
    if not modes and (event.get("role") or "options" in event):
        role = plan.role_ids.find(event.get("role") or "")
        if "work" not in event:
            fitting = [mode for mode in before if mode.roles == (role,)]
            if not (fitting or work):  # it has no work of its own, so it takes its first option's
                fitting = before
            work = work_of(plan, index, fitting[0]) if fitting else work
        drop(plan, index)
        return role, work
    previous = next((mode for mode in before if mode.id == node.mode), Mode((node.role,)))
    after = _store(plan, index, modes) if modes else before
    plan.mode_sets[node.mode_set].work = work
    plan.totals[0].loads_dirty = True
    same = [mode for mode in after if mode.roles == previous.roles]
    kept = min(same, key=lambda mode: _differences(mode, previous), default=None)
    node.mode = kept.id if kept else 0
    if kept:
        return kept.roles[0], work_of(plan, index, kept)
    return 0, node.work if node.begun else work_of(plan, index, after[0])


def _differences(mode: Mode, other: Mode) -> tuple[bool, bool, bool]:
    return mode.needs != other.needs, mode.units != other.units, mode.work != other.work


def drop(plan: Plan, index: int) -> None:
    """Remove all of a task's options."""
    node = plan.nodes[index]
    if node.mode_set:
        _clear(plan, index)
        plan.mode_sets.release(node.mode_set)
        plan.totals[0].mode_sets -= 1
        node.mode_set = node.mode = 0


def remove_role(plan: Plan, role: int) -> None:
    """Remove the options that name a role. That is refused if an unfinished task has no other."""
    column, lists = plan.mode_roles.column, demands.lists_naming(plan, [role])
    names_it = (column(ModeRole.role) == role) | np.isin(column(ModeRole.needs), lists)
    named = np.unique(column(ModeRole.task)[names_it])
    tasks = named[np.argsort(plan.nodes.column(Inputs.serial)[named])].tolist()
    others = {t: [mode for mode in modes_of(plan, t) if not _names(mode, role)] for t in tasks}
    for index, remaining in others.items():
        if not remaining and plan.nodes[index].kind == TASK:
            raise RejectedError(
                "conflict",
                f"the unfinished task {quoted(plan.item_ids[index])} has no option without role "
                f"{quoted(plan.role_ids[role])}: give it another, or finish or remove it first",
            )
    for index, remaining in others.items():
        node = plan.nodes[index]
        mode_rows = [mode.id for mode in remaining]
        if node.mode not in mode_rows:
            assign_mode(plan, index, 0)
        if remaining:
            renewed = zip(mode_rows, _store(plan, index, remaining), strict=True)
            node.mode = next((mode.id for row, mode in renewed if row == node.mode), 0)
        else:
            node.work = own_work(plan, index)
            node.remaining = max(node.work - node.spent, 0)
            note_overrun(node)
            drop(plan, index)
        needs.update_demands(plan, index)
        plan.mark_bag_dirty(index)


def _names(mode: Mode, role: int) -> bool:
    return role in mode.roles or role in dict(mode.needs or ())


def _store(plan: Plan, index: int, modes: list[Mode]) -> list[Mode]:
    """Replace a task's options, and return the modes with the rows that they now have."""
    node, stored, last = plan.nodes[index], [], 0
    if node.mode_set:
        _clear(plan, index)
    else:
        node.mode_set = plan.mode_sets.allocate()
        plan.totals[0].mode_sets += 1
    for mode in modes:
        rows = [plan.mode_roles.allocate() for _ in mode.roles]
        for row, role in zip(rows, mode.roles, strict=True):
            option = plan.mode_roles[row]
            option.task, option.role, option.work, option.mode = index, role, mode.work, rows[0]
            if mode.units or mode.needs is not None:
                option.units, option.has_own_needs = mode.units, mode.needs is not None
                option.needs = demands.list_of(plan, mode.needs or ())
            if last:
                plan.mode_roles[last].next = row
            last = row
        stored.append(mode._replace(id=rows[0]))
    plan.mode_sets[node.mode_set].first = stored[0].id
    return stored


def _clear(plan: Plan, index: int) -> None:
    for row in option_rows(plan, index):
        plan.mode_roles.release(row)
    plan.nodes[index].may_split = plan.nodes[index].dirty = plan.totals[0].loads_dirty = True
