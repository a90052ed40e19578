"""What the service needs of a workspace, beyond the public interface."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, cast

from stream.export.networkx import role_graph
from stream.export.source import Source
from stream.matching.edge_lists import Labelled
from stream.planning.model import item_dates
from stream.planning.output import queries
from stream.planning.output.lateness import weighted_late_seconds
from stream.planning.worktime.limits import NEVER, PAST
from stream.storage.table import Indices
from stream.wire.decode import RawEvent
from stream.wire.events import MAX_ROLES_PER_OPTION
from stream.wire.replies import Advice
from stream.wire.updates import Matching, Update
from stream.wire.values import Moment, parse_time
from stream.workspace import EventOutcome, Workspace

_Page = dict[str, Any]


class Bookmark(NamedTuple):
    """Where a page of the schedule ends, in each of its three lists."""

    start: int = PAST
    task: str = ""
    unscheduled: str = ""
    deliverable: str = ""


class HostedWorkspace(Workspace):
    """A workspace with the methods that the service's workers and its HTTP server need.

    Each `*_page` method returns a page and where the next page begins, or None after the last.
    """

    _matching: tuple[int, Matching] | None = None  # sorted once for all pages of one `seq`

    def process(
        self, events: Iterable[RawEvent], now: int
    ) -> tuple[list[Update], list[EventOutcome]]:
        """Apply a batch as `apply` does, and return the updates and each event's outcome."""
        outcomes: list[EventOutcome] = []
        return self._run_batch(events, now, outcomes), outcomes

    def renew(self, name: str, generation: str) -> list[Update]:
        """Begin a new generation, and return its first updates, which hold the whole state.

        They are numbered from `seq` 1.
        """
        self.name, self.generation, self.seq = name, generation, 0
        snapshot = self.snapshot()
        schedule, matching = dict(snapshot["schedule"]), dict(snapshot["matching"])
        del schedule["makespan_seconds"], schedule["incomplete"]
        why = {"scope": "workspace", "reason": "new_generation"}
        return self._number(
            [
                {
                    "type": "schedule.updated",
                    **why,
                    "removed": [],
                    "removed_deliverables": [],
                    **schedule,
                    "weighted_late_seconds": snapshot["deadlines"]["weighted_late_seconds"],
                },
                *self._reporter.for_new_subscriber(),
                {
                    "type": "matching.updated",
                    "removed": [],
                    "added": matching.pop("pairs"),
                    **matching,
                },
                {"type": "components.updated", **snapshot["components"], "merged": [], "split": []},
            ]
        )

    def due(self, now: float, pause: float) -> float | None:
        """Return when `idle` will have something to do if no event comes, or None for never.

        That time is at least `pause` seconds after `now`.
        """
        if self._ladder.may_split or self._matcher.may_tighten:
            return now + pause
        stale = None if self._own_clock else self._ladder.next_replan_time(self._settings)
        return None if stale is None else max(stale, now + pause)

    def may_improve(self, max_items: int) -> bool:
        """Tell whether `propose` may find a gain, and the plan has at most `max_items` nodes."""
        return 3 < self._plan.nodes.extent() <= max_items

    def objective_values(self) -> dict[str, int]:
        """Return what a search tries to lower, in seconds, with the objective's own first."""
        plan = self._plan
        lateness = {"weighted lateness": weighted_late_seconds(plan)}
        if self._settings.objective == "total_completion":
            return {"total completion": queries.total_completion(plan)} | lateness
        makespan = {"makespan": queries.makespan(plan)}
        return (
            lateness | makespan if self._settings.objective == "lateness" else makespan | lateness
        )

    def advice(self) -> list[Advice]:
        """Return what the objective `lateness` would do for the deadlines that are at risk."""
        return self._advice()

    def measures(self) -> dict[str, float]:
        """Return those of the snapshot's numbers that add up over workspaces, and are not 0."""
        weight, upper_bound = self._matcher.weight_and_bound
        found = cast(dict[str, float], self._reporter.drift) | {
            "weight": weight,
            "upper_bound": upper_bound,
            "components": self._plan.totals[0].components,
            "unscheduled": self._reporter.unscheduled,
            "weighted_late_seconds": self._reporter.weighted_late_seconds,
        }
        return {name: value for name, value in found.items() if value}

    def catch_up(self, pieces: Iterable[bytes]) -> None:
        """Read the saves that another process made after those that this copy was restored from."""
        self._catch_up(pieces)

    def role_graph(self) -> tuple[Labelled, Indices]:
        return role_graph(self._plan)

    @property
    def timezone(self) -> str:
        return self._settings.timezone

    def missed_deadlines(self) -> list[str]:
        """Return the ids of the items that were finished late."""
        return list(item_dates.missed_deadlines(self._plan))

    def name_of(self, item: str) -> str:
        return self._plan.names[self._plan.item_ids.find(item)]

    def name_of_role(self, role: str) -> str:
        return self._plan.names[self._plan.roles[self._plan.role_ids.find(role)].node]

    def has_role(self, role: str) -> bool:
        return bool(self._plan.role_ids.find(role))

    def scene(self, draw: Callable[[Source], _Page]) -> _Page:
        """Return the view that `draw` makes, with the workspace's drift and assignment added.

        `draw` is one of the functions in `stream.dashboard_views`.
        """
        source = Source(self.name, self._plan, self._matcher, self._settings, self._own_clock)
        return self._page(
            drift=self._reporter.drift, assignment=self._reporter.assignment, **draw(source)
        )

    def schedule_page(
        self,
        role: str | None,
        window: tuple[Moment | None, Moment | None],
        after: Bookmark,
        limit: int,
    ) -> tuple[_Page, Bookmark | None]:
        plan, time = self._plan, self._settings.time
        seconds = time(window[0], PAST), time(window[1], NEVER)
        slots = queries.slot_page(
            plan, role, seconds, (after.start, after.task), limit + MAX_ROLES_PER_OPTION
        )
        unscheduled = queries.unscheduled_page(plan, role, after.unscheduled, limit + 1)
        deliverables = queries.deliverable_page(plan, after.deliverable, limit + 1)
        cuts = (
            _truncate(slots, limit, "start", "task"),
            _truncate(unscheduled, limit, "task"),
            _truncate(deliverables, limit, "deliverable"),
        )
        if slots:
            after = after._replace(
                start=time(parse_time(slots[-1]["start"])), task=slots[-1]["task"]
            )
        if unscheduled:
            after = after._replace(unscheduled=unscheduled[-1]["task"])
        if deliverables:
            after = after._replace(deliverable=deliverables[-1]["deliverable"])
        page = self._page(
            slots=slots,
            deliverables=deliverables,
            unscheduled=unscheduled,
            makespan_seconds=queries.makespan(plan),
            incomplete=queries.is_incomplete(plan),
            drift=self._reporter.drift,
        )
        return page, after if any(cuts) else None

    def matching_page(self, after: str, limit: int) -> tuple[_Page, str | None]:
        if self._matching is None or self._matching[0] != self.seq:
            self._matching = self.seq, self._matcher.matching()
        matching = self._matching[1]
        start = bisect_right(matching["pairs"], after, key=lambda pair: pair[0])
        pairs = matching["pairs"][start : start + limit]
        more = start + limit < len(matching["pairs"])
        return self._page(**{**matching, "pairs": pairs}), pairs[-1][0] if more else None

    def component_page(self, after: int, limit: int) -> tuple[_Page, int | None]:
        found = queries.component_page(self._plan, after, limit + 1)
        page = self._page(count=self._plan.totals[0].components, components=found[:limit])
        return page, found[limit - 1]["component"] if len(found) > limit else None

    def _page(self, **content: object) -> _Page:
        return {**self._as_of(self._plan.now), **content}


def _truncate(entries: list[Any], limit: int, *fields: str) -> bool:
    """Cut a list to `limit` entries in place, and tell whether any were cut off.

    Entries with equal `fields` stay together, past the limit, since a bookmark cannot part them.
    """
    while limit < len(entries) and all(entries[limit - 1][f] == entries[limit][f] for f in fields):
        limit += 1
    more = limit < len(entries)
    del entries[limit:]
    return more
