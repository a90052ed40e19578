"""One independent plan and graph: batches of events in, updates out."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import asdict
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self, cast

from stream import export as exports
from stream.answers.advice import advise
from stream.answers.effects import effects
from stream.answers.explain import explain
from stream.answers.forecast import ForecastQuery, forecast
from stream.answers.variance import variance
from stream.export import networkx
from stream.export.source import Source
from stream.matching.matcher import Matcher
from stream.planning import migrations
from stream.planning.batch import Batch
from stream.planning.model.plan import Plan
from stream.planning.output import queries
from stream.planning.output.lateness import weighted_late_seconds
from stream.planning.output.reporter import Body, Reporter
from stream.planning.replan.ladder import Ladder
from stream.planning.requests.groups import RequestGroups
from stream.planning.search.propose import propose
from stream.storage.checkpoint import Archive
from stream.storage.labels import Ids, Labels
from stream.storage.table import Table
from stream.wire.chunking import split_update
from stream.wire.decode import RawEvent, as_batch
from stream.wire.errors import RejectedError, quoted
from stream.wire.events import Event
from stream.wire.replies import Advice, Answer, AsOf, Explanation, Forecast, Variance, WhatIf
from stream.wire.settings import Settings
from stream.wire.spool import spooled
from stream.wire.updates import Rejection, Snapshot, Update
from stream.wire.values import format_time, parse_time, parse_workspace

if TYPE_CHECKING:
    import networkx as nx

REMEMBERED_IDS = 100_000

EventOutcome = Literal["applied", "skipped"] | Rejection  # what became of one event
When = datetime | str | int | None  # the wall clock


class Saved(NamedTuple):
    """What `Workspace.save` returns: the bytes to store, in pieces."""

    whole: bool  # True for a checkpoint, which replaces earlier pieces instead of following them
    pieces: Iterator[bytes]


class Workspace:
    """Keeps a schedule and a matching current.

    It reads no clock and draws no random numbers: the same batches give the same updates, whether
    or not it was saved and restored in between. It is not safe for use by several threads.

    Every update carries the workspace's `name` and `generation`, and a `seq` that counts the
    updates within that generation. An event that names another workspace is rejected.
    """

    def __init__(self, name: str = "default", *, generation: str = "local") -> None:
        self.name = parse_workspace(name)
        self.generation = generation
        self.seq = 0
        self._settings = Settings()
        self._own_clock = False
        self._plan = plan = Plan()
        self._reporter = Reporter(plan, {})
        self._matcher = matcher = Matcher()
        self._event_ids = Ids()  # a ring: the newest takes the place of the oldest
        self._ids_seen = 0
        self._known_advice: list[Advice] | None = None
        self._tables: dict[str, Table[Any]] = {
            "nodes": plan.nodes,
            "links": plan.links,
            "roles": plan.roles,
            "segments": plan.segments,
            "totals": plan.totals,
            "choices": plan.mode_sets,
            "options": plan.mode_roles,
            "demands": plan.demands,
            "requests": plan.requests,
            "windows": plan.windows,
            "routes": plan.routes,
            "absences": plan.absences,
            "periods": plan.periods,
            "baselines": plan.baselines,
            "baseline_pages": plan.baseline_pages,
            "vertices": matcher.network.vertices,
            "edges": matcher.network.edges,
        }
        self._labels: dict[str, Labels] = {
            "items": plan.item_ids,
            "roles": plan.role_ids,
            "names": plan.names,
            "calendars": plan.calendars,
            "capacity_changes": plan.capacity_changes,
            "bags": plan.bags,
            "demands": plan.demand_keys,
            "requests": plan.request_ids,
            "former_roles": plan.former_roles,
            "routes": plan.route_ids,
            "absences": plan.absence_ids,
            "baselines": plan.baseline_ids,
            "baseline_pages": plan.baseline_texts,
            "vertices": matcher.vertex_ids,
            "events": self._event_ids,
        }
        self._archive = Archive(self._tables, self._labels)

    def apply(self, events: Iterable[object], now: When = None) -> list[Update]:
        """Apply one batch of events, in order, and return the updates that say what changed.

        `events` are dictionaries; a single one counts as a batch of one. A bad event changes
        nothing and becomes an `event.rejected` update. If iterating over `events` raises an
        exception, none of them is applied.

        `now` is the wall clock, as a datetime, ISO 8601 text or Unix seconds. It counts until the
        first `clock.set` event. Without it, time stands still.
        """
        batch = as_batch(events)
        return self._run_batch(batch if isinstance(events, Sequence) else spooled(batch), now)

    def idle(self, now: When = None) -> list[Update]:
        """Run a batch without events, do the work that batches put off, and return the updates.

        That work is to split components that are no longer connected, and to tighten the matching's
        `upper_bound`. `now` is the wall clock, as in `apply`.
        """
        return self._run_batch((), now, idle=True)

    def snapshot(self) -> Snapshot:
        """Return the whole state as of update `seq`: schedule, matching and summaries."""
        return Snapshot(
            **self._as_of(self._plan.now),
            schedule=queries.schedule(self._plan, self._reporter.drift.copy()),
            matching=self._matcher.matching(),
            components={"count": self._plan.totals[0].components},
            deadlines={
                "at_risk": queries.at_risk(self._plan),
                "weighted_late_seconds": weighted_late_seconds(self._plan),
            },
            assignment=self._reporter.assignment.copy(),
            requests=self._reporter.requests(),
            routes=self._reporter.routes.copy(),
        )

    def task(self, task: str) -> dict[str, Any] | None:
        """Return the fields, slots and inherited measures of the task whose id is `task`.

        Return None if there is no such task.
        """
        return queries.task(self._plan, task)

    def explain(self, item: str | None = None) -> Explanation:
        """Return why an item ends when it does: its causes, critical chain and path, and slack.

        `item` is the id of a task, a deliverable or a route; by default, it is the task that ends
        last. For the id of a request, the answer says why that is admitted or declined. An unknown
        id raises `UnknownItemError`.
        """
        return explain(self._plan, self._settings, self._answer(self._plan.now), item, self._advice)

    def what_if(
        self, events: Iterable[object], now: When = None, *, limit: int | None = None
    ) -> WhatIf:
        """Return what `apply` would move, and which deadlines it would break, but change nothing.

        `events` and `now` are as in `apply`. `limit` cuts each list of the answer to that many
        entries; the largest shifts come first.
        """
        trial = self._copy()
        updates = trial.apply(events, now)
        return effects(self._plan, trial._plan, updates, self._answer(trial._plan.now), limit)

    def forecast(
        self,
        item: str | None = None,
        now: When = None,
        *,
        runs: int | None = None,
        seed: int = 0,
        limit: int | None = None,
    ) -> Forecast:
        """Return likely dates and the chance of meeting each deadline, found by simulation.

        `item` is the id of one task or deliverable; by default, the answer covers every deliverable
        and every task with a deadline. `now` is the wall clock, as in `apply`. `runs` is the number
        of simulated schedules: by default 1,000, or fewer for a large plan. The same `seed` gives
        the same answer. `limit` cuts the lists of items and appointments to that many entries; the
        lowest chances come first.
        """
        plan, moment = self._plan, self._time_at(now)
        if moment > plan.now and plan.totals[0].has_assumed:
            (later := self._copy()).apply((), now)
            plan = later._plan
        query = ForecastQuery(item, moment, runs, seed, limit)
        return forecast(plan, self._settings, self._answer(moment), query)

    def variance(self, baseline: str | None = None, *, limit: int | None = None) -> Variance:
        """Return how each item's dates and work differ from a baseline.

        `baseline` is its name; by default, it is the one that was taken last. `limit` cuts each
        list of the answer to that many entries; the largest shifts come first.
        """
        return variance(self._plan, self._answer(self._plan.now), baseline, limit)

    def propose(self, stop: Callable[[], bool]) -> dict[str, Any] | None:
        """Search for a rank that ends the plan sooner, and change nothing.

        Return a `rank.propose` event to pass to `apply`, or None if the search found no gain.
        `stop` is called every few milliseconds, and ends the search by returning True.
        """
        return propose(self._plan, stop)

    def export(self, format: str, *, role: str | None = None) -> bytes:
        """Return the contents of a file that holds the plan.

        `format` is csv, xlsx, ics, mspdi, events or svg. `role` is the id of the one role whose
        work to export; by default, the file has all the work.
        """
        source = Source(self.name, self._plan, self._matcher, self._settings, self._own_clock)
        return exports.export(source, format, role)

    def plan_graph(self) -> "nx.DiGraph[str]":
        """Return the plan as a directed NetworkX graph.

        Its nodes are the tasks and deliverables, with their times. Its edges are the dependencies
        and the sequences between them.
        """
        return networkx.plan_graph(self._plan)

    def matching_graph(self) -> "nx.Graph[str]":
        """Return a NetworkX graph of every edge, with its `weight` and whether it is `matched`."""
        return networkx.matching_graph(self._matcher)

    def save(self, *, whole: bool = False) -> Saved:
        """Return what has changed since the last save, as pieces of bytes for `restore`.

        With `whole`, or when the changes cannot follow an earlier save, the pieces are a checkpoint
        of the whole state, and the result's `whole` is true. Read all the pieces before using the
        workspace again.
        """
        whole = whole or not self._archive.can_append
        return Saved(whole, self._archive.write(self._scalars(), whole))

    @classmethod
    def restore(cls, pieces: Iterable[bytes]) -> Self:
        """Return the workspace that was saved as `pieces`.

        They are the pieces of a checkpoint and then those of every later save, in order.
        """
        workspace = cls()
        workspace._catch_up(pieces)
        return workspace

    def _copy(self) -> "Workspace":
        copy = Workspace()
        for name, table in copy._tables.items():
            table.copy_from(self._tables[name])
        for name, labels in copy._labels.items():
            labels.copy_from(self._labels[name])
        copy._take_scalars(self._scalars())
        copy._plan.calendar_index = self._plan.current_calendar_index().copy()
        return copy

    def _advice(self) -> list[Advice]:
        """Return what the objective `lateness` would do. It is worked out once for each state."""
        if self._known_advice is None:
            self._known_advice = advise(
                self._plan, self._settings, lambda: (copy := self._copy(), copy._plan)
            )
        return deepcopy(self._known_advice)

    def _catch_up(self, pieces: Iterable[bytes]) -> None:
        plan = self._plan
        known = plan.calendar_facts()
        self._take_scalars(self._archive.read(pieces))
        if plan.calendar_facts() != known:
            plan.calendar_index = None
        migrations.upgrade(plan, self._archive.stored_format, self._own_clock)

    def _scalars(self) -> dict[str, Any]:
        """Return the state that is stored beside the tables and the labels."""
        return {
            "name": self.name,
            "generation": self.generation,
            "seq": self.seq,
            "settings": asdict(self._settings),
            "own_clock": self._own_clock,
            "ids_seen": self._ids_seen,
            **self._reporter.scalars(),
            **self._matcher.scalars(),
        }

    def _take_scalars(self, scalars: dict[str, Any]) -> None:
        self.name = scalars["name"]
        self.generation = scalars["generation"]
        self.seq = scalars["seq"]
        self._settings = Settings(**scalars["settings"])
        self._own_clock, self._ids_seen = scalars["own_clock"], scalars["ids_seen"]
        self._reporter, self._known_advice = Reporter(self._plan, scalars), None
        self._matcher.take_scalars(scalars, localmax=self._settings.matching == "localmax")
        self._plan.shared_calendar = self._settings.calendar, self._settings.timezone
        for derived in ("_ladder", "_request_groups"):
            vars(self).pop(derived, None)

    @cached_property
    def _ladder(self) -> Ladder:
        return Ladder(self._plan)

    @cached_property
    def _request_groups(self) -> RequestGroups:
        return RequestGroups(self._plan)

    def _run_batch(
        self,
        events: Iterable[RawEvent],
        now: object,
        outcomes: list[EventOutcome] | None = None,
        *,
        idle: bool = False,
    ) -> list[Update]:
        """Run one batch through its three stages. What became of each event goes to `outcomes`."""
        matching_before, reporter = self._settings.matching, self._reporter
        self._known_advice = None
        reporter.begin_batch()
        batch = Batch(self._plan, self._ladder, self._request_groups, self._settings)

        # 1. Edits. A few kinds of event replan first: see `batch`.
        if now is not None and not self._own_clock:
            self._follow_wall_clock(self._time_at(now), batch)
        rejections: list[Body] = []
        for given in events:
            outcome = self._try_event(given, batch)
            if isinstance(outcome, dict):
                rejections.append({"type": "event.rejected", **outcome})
            if outcomes is not None:
                outcomes.append(outcome)

        # 2. Replanning.
        replanning = batch.finish(split_components=idle)
        matching = self._settings.matching
        pairs = self._matcher.settle(
            localmax=matching == "localmax", switched=matching != matching_before, idle=idle
        )

        # 3. Output.
        graph_updates: list[Body] = [{"type": "matching.updated", **pairs}] if pairs else []
        graph_updates += reporter.component_updates(replanning)
        plan_updates = reporter.plan_updates(
            replanning, has_other_updates=bool(rejections or graph_updates)
        )
        for table in self._tables.values():
            table.end_batch()
        return self._number(rejections + plan_updates + graph_updates)

    def _follow_wall_clock(self, now: int, batch: Batch) -> None:
        if self._plan.totals[0].timed and now >= self._plan.now:
            batch.advance_clock(now, schedule_is_current=True)
        else:
            batch.reset_clock(now)

    def _time_at(self, wall_clock: object) -> int:
        """Return the time that the plan would have in a batch at this wall clock."""
        if wall_clock is None or self._own_clock:
            return self._plan.now
        wall = self._settings.time(parse_time(wall_clock))
        return max(self._plan.now, wall) if self.seq else wall

    def _as_of(self, now: int) -> AsOf:
        return AsOf(
            workspace=self.name, seq=self.seq, generation=self.generation, now=format_time(now)
        )

    def _answer(self, now: int) -> Answer:
        return Answer(**self._as_of(now), timezone=self._settings.timezone)

    def _try_event(self, given: RawEvent, batch: Batch) -> EventOutcome:
        try:
            event = given.decoded()
            event_id = event.get("event_id")
            if event_id and self._event_ids.find(event_id):
                return "skipped"
            self._apply_one(event, batch)
        except RejectedError as error:
            return given.rejection(error)
        if event_id:
            self._event_ids[self._ids_seen % REMEMBERED_IDS + 1] = event_id
            self._ids_seen += 1
        return "applied"

    def _apply_one(self, event: Event, batch: Batch) -> None:
        settings = self._settings
        if (named := event.get("workspace")) and named != self.name:
            raise RejectedError(
                "conflict", f"this event is for workspace {quoted(named)}, not {quoted(self.name)}"
            )
        match event["type"]:
            case "edge.set":
                weight = event.get("weight")
                self._matcher.set_edge(event["u"], event["v"], 1.0 if weight is None else weight)
            case "edge.remove":
                self._matcher.set_edge(event["u"], event["v"], 0.0)
            case "vertex.remove":
                self._matcher.remove_vertex(event["vertex"])
            case "clock.set":
                self._set_clock(settings.time(event["now"]), batch)
            case "settings.set":
                self._settings = settings.changed_by(event)
                batch.change_settings(self._settings)
            case _:
                batch.apply(event)

    def _set_clock(self, now: int, batch: Batch) -> None:
        if not self._own_clock:
            self._own_clock = True
            batch.start_own_clock(now)
        elif now < self._plan.now:
            later, earlier = format_time(self._plan.now), format_time(now)
            raise RejectedError("conflict", f"the clock cannot go back from {later} to {earlier}")
        else:
            batch.advance_clock(now)

    def _number(self, bodies: list[Body]) -> list[Update]:
        """Turn bodies into updates: split the long ones, and give each part the next `seq`."""
        updates: list[Body] = []
        shared = {"generation": self.generation, "now": format_time(self._plan.now), "last": False}
        for body in bodies:
            for part in split_update(body):
                self.seq += 1
                updates.append(
                    {"type": part["type"], "workspace": self.name, "seq": self.seq} | shared | part
                )
        if updates:
            updates[-1]["last"] = True
        return cast(list[Update], updates)
