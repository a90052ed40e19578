"""Finds the groups of requests that a batch has reached, and has each decided again.

Requests that compete for time, through any chain of roles, form one group.
"""

import numpy as np
import scipy

from stream.planning.model.plan import Plan
from stream.planning.model.request_rows import Request, Window
from stream.planning.model.rows import Role
from stream.planning.requests.decide import decide
from stream.storage.table import Indices


class RequestGroups:
    """The groups are derived from the windows, and kept until a window changes."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._groups: tuple[Indices, Indices] | None = None  # as `_find_groups` gives them

    def decide_again(self, *, everywhere: bool) -> None:
        """Decide for the roles whose requests or free time have changed, or for all roles."""
        plan = self._plan
        if len(plan.windows.touched()):
            self._groups = None
        roles = plan.roles.used() if everywhere else plan.roles.touched()
        for windows in self._groups_on(roles[plan.roles.column(Role.windows)[roles] > 0]):
            decide(plan, windows)

    def _groups_on(self, roles: Indices) -> list[Indices]:
        """Return the windows of each group that has a window on one of these roles."""
        if not len(roles):
            return []
        if self._groups is None:
            self._groups = _find_groups(self._plan)
        group_of_role, windows = self._groups
        groups = group_of_role[self._plan.windows.column(Window.role)[windows]]
        wanted = np.isin(groups, group_of_role[roles])
        return np.split(windows[wanted], np.flatnonzero(np.diff(groups[wanted])) + 1)


def _find_groups(plan: Plan) -> tuple[Indices, Indices]:
    """Return each role's group, and all the windows in the order of their groups."""
    windows, role = plan.windows.used(), plan.windows.column(Window.role)
    firsts = plan.requests.column(Request.first)[plan.windows.column(Window.request)[windows]]
    links = scipy.sparse.csr_array(
        (np.ones(len(windows)), (role[windows], role[firsts])), [len(plan.roles.rows)] * 2
    )
    groups = scipy.sparse.csgraph.connected_components(links, directed=False)[1]
    return groups, windows[np.argsort(groups[role[windows]], kind="stable")]
