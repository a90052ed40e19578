"""One claimed partition, and the order in which a batch takes effect.

1. Route: sort the records' events by workspace. Records for other partitions go in the outbox.
2. Apply the events to the workspaces in memory. Updates and rejected events go in the outbox.
3. Commit state, offset, receipts and outbox to Redis, atomically and fenced.
4. Report the commit to the timers, the listener and the metrics. This precedes 5, which may fail.
5. Relay the outbox to the log, and only then mark it as sent.

A crash before 3 loses only memory, and the records are read again. After 3 they are not, and the
next owner relays the outbox. So state changes exactly once, and updates arrive at least once.
"""

import secrets
import time
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import NamedTuple

from pydantic_core import to_json

from consumers.common.config import DEFAULT, Config
from consumers.common.limits import too_many_workspaces
from consumers.common.logging_setup import about
from consumers.common.lru import LruCache
from consumers.eventlog import STAMP, Log, Message, Record, Stamp
from consumers.metrics import Metrics
from consumers.store import Batch, Claim, Store
from consumers.worker.isolation import BrokenWorkspaceError, apply_isolated
from consumers.worker.outcomes import receipt_of_command, receipts, rejection_records
from consumers.worker.routing import Inbox, Router
from stream.hosted import HostedWorkspace
from stream.wire.decode import RawEvent, type_of
from stream.wire.updates import Update, WorkspaceDeleted
from stream.wire.values import format_time
from stream.workspace import EventOutcome

MAX_LOADED = 1000
MAX_DUE_PER_BATCH = 32  # workspaces that one batch updates without having events for them
CHECK_SECONDS = 1.0  # between checks that the claim still holds, and for restored workspaces
RETRY_SECONDS = 300  # after the engine has failed on a workspace that had no events

Listener = Callable[[HostedWorkspace, list[Update]], None]  # is called after each commit


class _Result(NamedTuple):
    """What a batch did to one workspace. There is one outcome for each event."""

    events: list[RawEvent]
    outcomes: list[EventOutcome]
    updates: list[Update]


class Partition:
    """Applies one partition's records to its workspaces.

    After any error, memory may be ahead of Redis: discard this object, and claim the partition
    again.
    """

    def __init__(
        self,
        claim: Claim,
        store: Store,
        log: Log,
        metrics: Metrics,
        config: Config = DEFAULT,
        listener: Listener = lambda *_: None,
    ) -> None:
        self.claim, self._store, self._log, self._metrics = claim, store, log, metrics
        self.loaded = LruCache[HostedWorkspace](MAX_LOADED, config.unload_after)
        self._listener = listener
        self._max_workspaces = config.max_workspaces
        self._router = Router(claim.number, store.home_of)
        self._due = {name: head.due for name, head in claim.heads.items() if head.due}
        self._next_due = 0.0  # no workspace is due before this time
        self._next_check = 0.0
        log.append(claim.unsent())  # what the last owner committed, and may not have relayed
        claim.mark_sent()

    @property
    def offset(self) -> int:
        """The offset of the next record to apply."""
        return self.claim.progress.offset or 0

    def process(self, records: list[Record], now: float, reached: int | None = None) -> None:
        """Apply the records, and update the workspaces that are due without any.

        A deletion is a commit of its own, so it ends the batch before it. `reached` is the
        reader's next offset, which may lie beyond the records: transactions leave offsets that
        hold no record.
        """
        if time.monotonic() > self._next_check:
            self.claim.check()
            self._next_check = time.monotonic() + CHECK_SECONDS
        records = [record for record in records if record.offset >= self.offset]
        end = max(self.offset, reached or 0, records[-1].offset + 1 if records else 0)
        deleted_by = self._router.deleted_by
        while True:
            deletion = next((n for n, r in enumerate(records) if r.headers and deleted_by(r)), None)
            if deletion == 0:
                self._delete(records.pop(0), now)
                continue
            batch_end = records[deletion].offset if deletion else end
            taken = self._run_batch(records[:deletion], now, batch_end)
            del records[:taken]
            if not records:
                return

    def _run_batch(self, records: list[Record], now: float, end: int) -> int:
        """Take one batch through the module's five steps, and return how many records it took.

        `end` is the offset that follows the records.
        """
        due = self._pop_due(now)
        if end == self.offset and not due:
            return 0
        began = time.perf_counter()

        # 1. Route.
        batch, inboxes, taken = self._route(records, due, now, end)

        # 2. Apply.
        results = self._apply_all(inboxes, batch)
        self._metrics.batch_seconds.observe(time.perf_counter() - began)

        # 3. Commit.
        self._commit(batch)

        # 4. Report.
        self._report(batch, results)

        # 5. Relay.
        self._relay(batch)
        self._observe_latency(inboxes)
        return taken

    def _route(
        self, records: list[Record], due: list[str], now: float, end: int
    ) -> tuple[Batch, dict[str, Inbox], int]:
        """Begin a batch. Return it, each workspace's inbox, and the number of records taken.

        A workspace that is only due gets an empty inbox.
        """
        forwarded = self.claim.progress.forwarded.copy()
        inboxes, outgoing, taken = self._router.sort(records, forwarded)
        if taken < len(records):
            end = records[taken].offset
        batch = self._begin(records[:taken], now, end)
        batch.progress.forwarded = forwarded
        batch.outbox += outgoing
        return batch, {name: Inbox() for name in due} | dict(inboxes), taken

    def _apply_all(self, inboxes: dict[str, Inbox], batch: Batch) -> dict[str, _Result]:
        """Apply each inbox, within the quota of workspaces, and add all that results to `batch`."""
        room, results = self._max_workspaces - len(self.claim.heads), {}
        for name, inbox in inboxes.items():
            events = inbox.events
            is_new = name not in self.claim.heads and name not in self.claim.renewals
            if is_new and all(type_of(each.event) == "rank.propose" for each in events):
                # A search that was under way must not bring a deleted workspace back.
                result = _Result(events, ["skipped"] * len(events), [])
            elif is_new and room <= 0:
                full = too_many_workspaces(name, self._max_workspaces)
                result = _Result(events, [each.rejection(full) for each in events], [])
            else:
                room -= is_new
                with about(workspace=name, offset=self.offset):
                    result = self._apply(name, events, batch)
            self._add_outcomes(batch, name, inbox, result)
            results[name] = result
        return results

    def _apply(self, name: str, events: list[RawEvent], batch: Batch) -> _Result:
        """Apply one workspace's events in memory, and add its state and updates to `batch`."""
        load, in_memory = partial(self._load, name), self.loaded.pop(name)
        start = (in_memory, []) if in_memory and name not in self.claim.renewals else load()
        try:
            workspace, updates, outcomes = apply_isolated(
                start, load, events, int(batch.now), self._metrics.engine_failures.inc
            )
        except BrokenWorkspaceError as error:
            self._set_timer(name, batch.now + RETRY_SECONDS)
            outcomes = [each.rejection(error) for each in events]
            if name not in self.claim.renewals:
                return _Result(events, outcomes, [])
            workspace, updates = load()  # its new generation begins all the same
        self.loaded.put(name, workspace)
        encoded = [to_json(update) for update in updates]
        batch.workspaces.append((workspace, encoded))
        self._add_to_outbox(batch, name, encoded)
        return _Result(events, outcomes, updates)

    def _add_outcomes(self, batch: Batch, name: str, inbox: Inbox, result: _Result) -> None:
        """Add the records for the rejected topic, and the receipts for publishers that wait."""
        batch.outbox += rejection_records(inbox, result.outcomes, name, self.claim.number)
        if result.updates:
            seq = result.updates[-1]["seq"]
        else:
            seq = head.seq if (head := self.claim.heads.get(name)) else 0
        batch.receipts |= receipts(inbox, result.outcomes, seq)

    def _report(self, batch: Batch, results: dict[str, _Result]) -> None:
        """Tell the timers, the listener and the counters what has been committed."""
        for workspace, _ in batch.workspaces:
            self._set_timer(workspace.name, self.claim.heads[workspace.name].due)
            self._listener(workspace, results[workspace.name].updates)
        for result in results.values():
            self._metrics.count(*result)
        self._metrics.forwarded.inc(sum(message.topic == "events" for message in batch.outbox))

    def _observe_latency(self, inboxes: dict[str, Inbox]) -> None:
        """Observe each record's latency once, however many events it holds."""
        times = {r.offset: r.time for inbox in inboxes.values() for r, _ in inbox.records}
        self._metrics.latency.observe(times.values(), time.time())

    def _delete(self, record: Record, now: float) -> None:
        """Delete a workspace. Its state is not read, so this also works on one that is damaged."""
        name, batch = (record.key or b"").decode(), self._begin([record], now, record.offset + 1)
        batch.deleted.append(name)
        batch.receipts |= receipt_of_command(record)
        if head := self.claim.heads.get(name):
            deleted = WorkspaceDeleted(
                type="workspace.deleted",
                workspace=name,
                seq=head.seq + 1,
                generation=head.generation,
                now=format_time(int(now)),
                last=True,
            )
            self._add_to_outbox(batch, name, [to_json(deleted)])
        self.loaded.pop(name)
        self._set_timer(name, None)
        self._commit(batch)
        self._metrics.count([], [], [deleted] if head else [])
        self._relay(batch)

    def _begin(self, records: list[Record], now: float, end: int) -> Batch:
        """Return an empty batch whose commit will move the partition's offset to `end`."""
        progress = self.claim.progress.model_copy(deep=True)
        progress.offset, progress.commits = end, progress.commits + 1
        if records:
            progress.last_offset, progress.last_time = records[-1].offset, records[-1].time
            progress.latest_time = max(progress.latest_time, *(each.time for each in records))
        if any(each[-1].is_foreign for each in self.claim.renewals.values()):
            progress.restored = progress.commits
        return Batch(now, progress)

    def _add_to_outbox(self, batch: Batch, name: str, updates: list[bytes]) -> None:
        if "updates" in self._log.topics:
            number, key = self.claim.number, name.encode()
            stamp = Stamp(
                number, batch.progress.commits, self._store.partitions, batch.progress.restored
            )
            headers = {STAMP: str(stamp)}
            batch.outbox += [Message("updates", number, key, each, headers) for each in updates]

    def _commit(self, batch: Batch) -> None:
        with self._metrics.commit_seconds.time():
            self.claim.commit(batch)

    def _relay(self, batch: Batch) -> None:
        if batch.outbox:
            self._log.append(batch.outbox)
            self.claim.mark_sent()

    def _load(self, name: str) -> tuple[HostedWorkspace, list[Update]]:
        """Load or create a workspace.

        Return it, and its first updates if it is to begin a new generation.
        """
        generation = secrets.token_hex(8)
        if pieces := self.claim.incoming(name):
            workspace = HostedWorkspace.restore(pieces)
        elif stored := self._store.load(name):
            workspace = stored.workspace
        else:
            return HostedWorkspace(name, generation=generation), []
        return workspace, workspace.renew(name, generation) if name in self.claim.renewals else []

    def _set_timer(self, name: str, due: float | None) -> None:
        if due:
            self._due[name], self._next_due = due, min(self._next_due, due)
        else:
            self._due.pop(name, None)

    def _pop_due(self, now: float) -> list[str]:
        """Return some workspaces that need a batch even without events.

        Those that must begin a new generation come before any whose timer has expired.
        """
        if self.claim.renewals or now < self._next_due:
            return list(islice(self.claim.renewals, MAX_DUE_PER_BATCH))
        names = list(islice((n for n, due in self._due.items() if due <= now), MAX_DUE_PER_BATCH))
        for name in names:
            del self._due[name]
        self._next_due = min(self._due.values(), default=float("inf"))
        return names
