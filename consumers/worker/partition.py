"""One claimed partition, and the order in which a batch takes effect:

1. Apply it to the workspaces in memory.
2. Commit state, offset and outbox to Redis, atomically and fenced.
3. Relay the outbox to the log, and only then mark it as sent.

A crash before 2 loses only memory, and the records are read again. After 2 they are not, and the
next owner relays the outbox. So state changes exactly once, and updates arrive at least once.
"""

import secrets
import time
from collections.abc import Callable
from functools import partial
from itertools import islice

from pydantic_core import to_json

from consumers.common.config import DEFAULT, Config
from consumers.common.limits import too_many_workspaces
from consumers.common.logging_setup import about
from consumers.common.lru import Recent
from consumers.eventlog import STAMP, Log, Message, Record, Stamp
from consumers.metrics import Metrics
from consumers.store import Batch, Claim, Store
from consumers.worker import outcomes
from consumers.worker.isolation import BrokenWorkspaceError, apply_isolated
from consumers.worker.routing import Inbox, Router
from stream.hosted import HostedWorkspace
from stream.wire.decode import type_of
from stream.wire.updates import Update, WorkspaceDeleted
from stream.wire.values import format_time
from stream.workspace import EventOutcome

MAX_LOADED = 1000
CHORES_AT_ONCE = 32  # workspaces that one batch takes up without having events for them
LOOK_SECONDS = 1.0  # between checks that the claim still holds, and for restored workspaces
RETRY_SECONDS = 300  # after the engine has failed on a workspace that had no events

Listener = Callable[[HostedWorkspace, list[Update]], None]  # hears of what was committed


class Partition:
    """After any error, memory may be ahead of Redis: throw this away, and claim anew."""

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
        self.loaded = Recent[HostedWorkspace](MAX_LOADED, config.unload_after)
        self._listener = listener
        self._most_workspaces = config.max_workspaces
        self._router = Router(claim.number, store.home_of)
        self._due = {name: head.due for name, head in claim.heads.items() if head.due}
        self._next_due = self._next_look = 0.0  # no workspace is due before the first
        log.append(claim.unsent())
        claim.mark_sent()

    @property
    def offset(self) -> int:
        """Of the next record to apply."""
        return self.claim.progress.offset or 0

    def process(self, records: list[Record], now: float, reached: int | None = None) -> None:
        """Take in the records, and see to the workspaces that are due without any.

        `reached` is the reader's next offset. Transactions leave offsets that hold no record.
        """
        if time.monotonic() > self._next_look:
            self.claim.check()
            self._next_look = time.monotonic() + LOOK_SECONDS
        records = [record for record in records if record.offset >= self.offset]
        end = max(self.offset, reached or 0, records[-1].offset + 1 if records else 0)
        deleted_by = self._router.deleted_by
        while True:
            stop = next((n for n, r in enumerate(records) if r.headers and deleted_by(r)), None)
            if stop == 0:
                self._delete(records.pop(0), now)
                continue
            del records[
                : self._run_batch(records[:stop], now, records[stop].offset if stop else end)
            ]
            if not records:
                return

    def _run_batch(self, records: list[Record], now: float, end: int) -> int:
        """Returns how many of the records it took."""
        chores = self._take_chores(now)
        if end == self.offset and not chores:
            return 0
        began, forwarded = time.perf_counter(), self.claim.progress.forwarded.copy()
        inboxes, outgoing, taken = self._router.sort(records, forwarded)
        batch = self._begin(records[:taken], now, records[taken].offset if records[taken:] else end)
        batch.progress.forwarded = forwarded
        batch.outbox += outgoing
        work = {name: Inbox() for name in chores} | dict(inboxes)
        room, results = self._most_workspaces - len(self.claim.heads), {}
        for name, inbox in work.items():
            new = name not in self.claim.heads and name not in self.claim.renewals
            if new and all(type_of(each.event) == "rank.propose" for each in inbox.events):
                apply = self._pass_over
            else:
                room -= new
                apply = self._turn_away if new and room < 0 else self._apply
            with about(workspace=name, offset=self.offset):
                fates, updates = apply(name, inbox, batch)
            batch.outbox += outcomes.rejected(inbox, fates, name, self.claim.number)
            head = self.claim.heads.get(name)
            seq = updates[-1]["seq"] if updates else head.seq if head else 0
            batch.receipts |= outcomes.receipts(inbox, fates, seq)
            results[name] = inbox.events, fates, updates
        self._metrics.batch_seconds.observe(time.perf_counter() - began)

        self._commit(batch)
        for workspace, _ in batch.workspaces:
            self._remind(workspace.name, self.claim.heads[workspace.name].due)
            self._listener(workspace, results[workspace.name][-1])
        for result in results.values():
            self._metrics.count(*result)
        self._metrics.forwarded.inc(sum(message.topic == "events" for message in outgoing))
        self._relay(batch)
        stamps = {r.offset: r.time for inbox in inboxes.values() for r, _ in inbox.records}
        self._metrics.latency.observe(stamps.values(), time.time())
        return taken

    def _apply(
        self, name: str, inbox: Inbox, batch: Batch
    ) -> tuple[list[EventOutcome], list[Update]]:
        load, in_memory = partial(self._load, name), self.loaded.take(name)
        start = (in_memory, []) if in_memory and name not in self.claim.renewals else load()
        try:
            workspace, updates, fates = apply_isolated(
                start, load, inbox.events, int(batch.now), self._metrics.engine_failures.inc
            )
        except BrokenWorkspaceError as error:
            self._remind(name, batch.now + RETRY_SECONDS)
            fates = [each.rejection(error) for each in inbox.events]
            if name not in self.claim.renewals:
                return fates, []
            workspace, updates = load()
        self.loaded.keep(name, workspace)
        encoded = [to_json(update) for update in updates]
        batch.workspaces.append((workspace, encoded))
        self._post(batch, name, encoded)
        return fates, updates

    def _turn_away(
        self, name: str, inbox: Inbox, batch: Batch
    ) -> tuple[list[EventOutcome], list[Update]]:
        full = too_many_workspaces(name, self._most_workspaces)
        return [each.rejection(full) for each in inbox.events], []

    def _pass_over(
        self, name: str, inbox: Inbox, batch: Batch
    ) -> tuple[list[EventOutcome], list[Update]]:
        """A proposal that was under way must not bring a deleted workspace back."""
        return ["skipped"] * len(inbox.events), []

    def _delete(self, record: Record, now: float) -> None:
        """Its state is not read, so this also works on one that is damaged."""
        name, batch = (record.key or b"").decode(), self._begin([record], now, record.offset + 1)
        batch.deleted.append(name)
        batch.receipts |= outcomes.receipt_of_command(record)
        if head := self.claim.heads.get(name):
            farewell = WorkspaceDeleted(
                type="workspace.deleted",
                workspace=name,
                seq=head.seq + 1,
                generation=head.generation,
                now=format_time(int(now)),
                last=True,
            )
            self._post(batch, name, [to_json(farewell)])
        self.loaded.take(name)
        self._remind(name, None)
        self._commit(batch)
        self._metrics.count([], [], [farewell] if head else [])
        self._relay(batch)

    def _begin(self, records: list[Record], now: float, end: int) -> Batch:
        progress = self.claim.progress.model_copy(deep=True)
        progress.offset, progress.commits = end, progress.commits + 1
        if records:
            progress.last_offset, progress.last_time = records[-1].offset, records[-1].time
            progress.latest_time = max(progress.latest_time, *(each.time for each in records))
        if any(each[-1].is_foreign for each in self.claim.renewals.values()):
            progress.restored = progress.commits
        return Batch(now, progress)

    def _post(self, batch: Batch, name: str, updates: list[bytes]) -> None:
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
        """With the first updates of its new generation, if it is to begin one."""
        generation = secrets.token_hex(8)
        if pieces := self.claim.incoming(name):
            workspace = HostedWorkspace.restore(pieces)
        elif stored := self._store.load(name):
            workspace = stored.workspace
        else:
            return HostedWorkspace(name, generation=generation), []
        return workspace, workspace.renew(name, generation) if name in self.claim.renewals else []

    def _remind(self, name: str, due: float | None) -> None:
        if due:
            self._due[name], self._next_due = due, min(self._next_due, due)
        else:
            self._due.pop(name, None)

    def _take_chores(self, now: float) -> list[str]:
        if self.claim.renewals or now < self._next_due:
            return list(islice(self.claim.renewals, CHORES_AT_ONCE))
        chores = list(islice((n for n, due in self._due.items() if due <= now), CHORES_AT_ONCE))
        for name in chores:
            del self._due[name]
        self._next_due = min(self._due.values(), default=float("inf"))
        return chores
