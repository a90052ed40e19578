"""What an export is made from."""

from typing import NamedTuple, Self
from zoneinfo import ZoneInfo

from stream.matching.matcher import Matcher
from stream.planning.model.plan import Plan
from stream.wire.errors import UnknownItemError, quoted
from stream.wire.settings import Settings
from stream.wire.values import parse_id


class Source(NamedTuple):
    workspace: str
    plan: Plan
    matcher: Matcher
    settings: Settings
    own_clock: bool
    role: int = 0  # whose work is wanted; 0 for everybody's

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.settings.timezone)

    @property
    def title(self) -> str:
        return f"{self.workspace}: {self.role_name(self.role)}" if self.role else self.workspace

    def only(self, role: str) -> Self:
        """Return this source narrowed to one role's work."""
        if not (index := self.plan.role_ids.find(parse_id(role))):
            raise UnknownItemError(f"there is no role {quoted(role)}")
        return self._replace(role=index)

    def roles(self) -> list[int]:
        """Return all roles, the oldest first."""
        plan = self.plan
        known = (role for role, name in enumerate(plan.role_ids.texts) if name)
        return sorted(known, key=lambda role: plan.nodes[plan.roles[role].node].serial)

    def role_name(self, role: int) -> str:
        plan = self.plan
        return plan.names[plan.roles[role].node] or plan.role_ids[role]
