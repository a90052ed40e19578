"""What items are called, and finding them by that."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream.planning.model.nodes import DELIVERABLE, DONE, TASK, Node, Progress
from stream.planning.model.plan import Plan
from stream.planning.model.rows import Role
from stream.planning.worktime.limits import NEVER, PAST

Scene = dict[str, Any]
Mask = NDArray[np.bool_]

MAX_HITS = 12
KINDS = {TASK: "task", DONE: "done", DELIVERABLE: "deliverable"}


def moment(seconds: int) -> int | None:
    return int(seconds) if PAST < seconds < NEVER else None


def named(plan: Plan, index: int) -> Scene:
    """Of a task or deliverable; not of a share."""
    return {"id": plan.item_ids[index], "name": plan.names[index] or plan.item_ids[index]}


def role_name(plan: Plan, role: int) -> str:
    return plan.names[plan.roles[role].node] or plan.role_ids[role] if role else "No role"


def names(plan: Plan, ids: list[str]) -> Scene:
    return {"names": [plan.names[plan.item_ids.find(each)] or each for each in ids]}


def holding(texts: list[str], text: str) -> list[int]:
    wanted = text.casefold()
    return [index for index, each in enumerate(texts) if each and wanted in each.casefold()]


def mentioning(plan: Plan, text: str) -> Mask:
    """By node, whether its id or name holds a text, in any case."""
    found = np.zeros(len(plan.nodes.rows), bool)
    found[holding(plan.item_ids.texts, text)] = True
    found[holding(plan.names.texts, text)] = True
    found[plan.roles.column(Role.node)[holding(plan.role_ids.texts, text)]] = True
    return found


def search(plan: Plan, text: str) -> Scene:
    """The item with just that id comes first, then deliverables, then open and done tasks.

    Among open tasks the one that ends soonest leads, and among done ones the one that ended last.
    """
    column, kind = plan.nodes.column, plan.nodes.column(Node.kind)
    found = np.flatnonzero(mentioning(plan, text))
    kinds = kind[found]
    found, kinds = (each[np.isin(kinds, list(KINDS))] for each in (found, kinds))
    ends = np.where(kinds == DONE, -column(Progress.finished)[found], column(Node.end)[found])
    keys = ends, kinds == DONE, kinds != DELIVERABLE
    best = found[np.lexsort((*keys, found != plan.item_ids.find(text)))[:MAX_HITS]]
    hits = [named(plan, index) | {"kind": KINDS[kind[index]]} for index in best.tolist()]
    return {"hits": hits, "count": len(found)}
