"""The names of items and roles, and the search for items by name."""

from collections.abc import Iterable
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
    """Return the id and name of a task or deliverable. A sub-activity has neither."""
    return {"id": plan.item_ids[index], "name": plan.names[index] or plan.item_ids[index]}


def role_name(plan: Plan, role: int) -> str:
    return plan.names[plan.roles[role].node] or plan.role_ids[role] if role else "No role"


def role_names(plan: Plan, ids: Iterable[str | None]) -> dict[str, str]:
    """Return the names of those of some ids that are roles, by id."""
    roles = {each: plan.role_ids.find(each) for each in set(ids) if each}
    return {each: role_name(plan, role) for each, role in sorted(roles.items()) if role}


def names(plan: Plan, ids: list[str]) -> Scene:
    """Return the name of each id as an item, and as a role if there is one of that id."""
    found = [plan.names[plan.item_ids.find(each)] or each for each in ids]
    return {"names": found, "role_names": role_names(plan, ids)}


def containing(texts: list[str], text: str) -> list[int]:
    """Return the positions of the texts that contain `text`, ignoring case."""
    wanted = text.casefold()
    return [index for index, each in enumerate(texts) if each and wanted in each.casefold()]


def mentioning(plan: Plan, text: str) -> Mask:
    """Return for each node whether its id or name contains a text, ignoring case."""
    found = np.zeros(len(plan.nodes.rows), bool)
    found[containing(plan.item_ids.texts, text)] = True
    found[containing(plan.names.texts, text)] = True
    found[plan.roles.column(Role.node)[containing(plan.role_ids.texts, text)]] = True
    return found


def search(plan: Plan, text: str) -> Scene:
    """Return the first items whose id or name contains a text, and how many there are in all.

    The item with exactly that id comes first, then deliverables, then open tasks, then done ones.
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
