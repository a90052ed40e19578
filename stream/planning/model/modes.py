"""The ways in which a task can be done, and giving it one of them."""

from typing import NamedTuple

import numpy as np

from stream.jit.decorators import inner, kernel
from stream.planning.model import fixed_starts, multi_role
from stream.planning.model.option_rows import Catalogue
from stream.planning.model.plan import Plan
from stream.planning.model.rows import NOT_GIVEN, TASK, Arrays, Node
from stream.storage.table import Indices, touch
from stream.wire.values import LONGEST_DURATION


class Way(NamedTuple):
    roles: tuple[int, ...]
    work: int = NOT_GIVEN
    head: int = 0  # its row, once it is stored


def ways_of(plan: Plan, index: int) -> list[Way]:
    return [way_at(plan, row) for row in option_rows(plan, index) if plan.options[row].head == row]


def way_at(plan: Plan, head: int) -> Way:
    roles, option = [], plan.options[head]
    while option.head == head:
        roles.append(option.role)
        option = plan.options[option.next]
    return Way(tuple(roles), plan.options[head].work, head)


def option_rows(plan: Plan, index: int) -> list[int]:
    row, rows = plan.choices[plan.nodes[index].choice].first, []
    while row:
        rows.append(row)
        row = plan.options[row].next
    return rows


def work_of(plan: Plan, index: int, way: Way) -> int:
    return own_work(plan, index) if way.work == NOT_GIVEN else way.work


def own_work(plan: Plan, index: int) -> int:
    """What the task's `work` field says, whichever option it has."""
    node = plan.nodes[index]
    return plan.choices[node.choice].work if node.choice else node.work


def give(plan: Plan, tasks: Indices, heads: Indices) -> None:
    """Give each task an option, or with 0 none. Of begun work, the same share remains."""
    differs = plan.nodes.column("option")[tasks] != heads
    tasks, heads = tasks[differs], heads[differs]
    _give(plan.arrays, plan.catalogue, tasks, heads)
    for index in plan.nodes.where("by_date", tasks).tolist():
        fixed_starts.resolve(plan, plan.nodes[index])
    second = plan.options.column("next")[heads]
    shared = (second > 0) & (plan.options.column("head")[second] == heads)
    for index in tasks[shared | (plan.nodes.column("next_share")[tasks] > 0)].tolist():
        multi_role.follow(plan, index)


def give_one(plan: Plan, index: int, head: int) -> None:
    give(plan, np.array([index]), np.array([head]))


@kernel
def _give(plan: Arrays, catalogue: Catalogue, tasks: Indices, heads: Indices) -> None:
    for position in range(len(tasks)):
        index, head = tasks[position], heads[position]
        node, role = plan.nodes[index], catalogue.options[head].role
        if node.kind == TASK:
            plan.roles[node.role].unfinished -= 1
            plan.roles[role].unfinished += 1
            touch(plan.roles, node.role)
            touch(plan.roles, role)
        if head:
            work = option_work(catalogue, node.choice, head)
            node.work, node.remaining = work, remaining_of(node, work)
            node.carry, node.overrun = 0, node.overrun and not node.remaining
        node.role, node.option, node.edited = role, head, True
        touch(plan.nodes, index)


@inner
def remaining_of(node: Node, work: int) -> int:
    """What would be left of a task, if all of it were this much."""
    if node.remaining == node.work or not node.work:
        return work
    return int(min(np.ceil(node.remaining / node.work * work), LONGEST_DURATION))


@inner
def option_work(catalogue: Catalogue, choice: int, row: int) -> int:
    work = catalogue.options[row].work
    return catalogue.choices[choice].work if work == NOT_GIVEN else work
