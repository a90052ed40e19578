"""Decides again, at the end of a batch, for the roles whose requests or free time have changed.

Requests that compete, through any chain of roles, are decided together.
"""

import math
from typing import Any

import numpy as np
import scipy

from stream.planning.edits.requests import role_id_of
from stream.planning.model.plan import Plan
from stream.planning.model.request_rows import Request, Window
from stream.planning.model.rows import Role
from stream.planning.requests.decide import decide
from stream.storage.table import Indices
from stream.wire.updates import Admitted, Requests
from stream.wire.values import format_times


class Admissions:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._groups: tuple[Indices, Indices] | None = None  # as `_find_groups` gives them

    def take_changes(self, before: tuple[float, ...], *, everywhere: bool) -> list[dict[str, Any]]:
        """The body of a batch's update, if it has one. `before` is the value and bound so far."""
        plan = self._plan
        if len(plan.windows.touched()):
            self._groups = None
        roles = plan.roles.used() if everywhere else plan.roles.touched()
        for rows in self._groups_on(roles[plan.roles.column(Role.windows)[roles] > 0]):
            decide(plan, rows)
        if not len(touched := plan.requests.touched()):
            return []
        untold = touched[~plan.requests.column(Request.told)[touched]].tolist()
        untold = [index for index in untold if plan.request_ids[index]]
        removed, plan.removed_requests = plan.removed_requests, []
        for index in untold:
            plan.requests[index].told = True
        if not (untold or removed) and sums(plan) == before:
            return []
        return [{"type": "requests.updated", "removed": removed, **listing(plan, untold)}]

    def _groups_on(self, roles: Indices) -> list[Indices]:
        """The windows of each group that has one on these roles."""
        if not len(roles):
            return []
        if self._groups is None:
            self._groups = _find_groups(self._plan)
        of_roles, rows = self._groups
        groups = of_roles[self._plan.windows.column(Window.role)[rows]]
        wanted = np.isin(groups, of_roles[roles])
        return np.split(rows[wanted], np.flatnonzero(np.diff(groups[wanted])) + 1)


def sums(plan: Plan) -> tuple[float, float]:
    """The value of all that is admitted, and what no choice exceeds."""
    value, bound = (
        math.fsum(c[c > 0]) for c in map(plan.requests.column, (Request.worth, Request.bound))
    )
    return value, max(bound, value)


def listing(plan: Plan, requests: list[int]) -> Requests:
    requests = sorted(requests, key=plan.request_ids.__getitem__)
    admitted = np.array([index for index in requests if plan.requests[index].role], np.int64)
    starts, ends = (
        format_times(plan.requests.column(side)[admitted]) for side in (Request.start, Request.end)
    )
    value, bound = sums(plan)
    return Requests(
        admitted=[
            Admitted(
                request=plan.request_ids[index],
                role=role_id_of(plan, index),
                start=start,
                end=end,
                value=plan.requests[index].worth,
            )
            for index, start, end in zip(admitted.tolist(), starts, ends, strict=True)
        ],
        declined=[plan.request_ids[index] for index in requests if not plan.requests[index].role],
        value=value,
        upper_bound=bound,
    )


def _find_groups(plan: Plan) -> tuple[Indices, Indices]:
    """Each role's group, and all windows in the order of theirs."""

    rows, role = plan.windows.used(), plan.windows.column(Window.role)
    firsts = plan.requests.column(Request.first)[plan.windows.column(Window.request)[rows]]
    links = scipy.sparse.csr_array(
        (np.ones(len(rows)), (role[rows], role[firsts])), [len(plan.roles.rows)] * 2
    )
    groups = scipy.sparse.csgraph.connected_components(links, directed=False)[1]
    return groups, rows[np.argsort(groups[role[rows]], kind="stable")]
