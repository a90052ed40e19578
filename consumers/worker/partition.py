"""One claimed partition, and the order in which a batch takes effect:

1. Apply it to the workspaces in memory.
2. Commit state, offset and outbox to Redis, atomically and fenced.
3. Relay the outbox to the log, and only then mark it as sent.

A crash before 2 loses only memory, and the records are read again. After 2 they are not, and the
next owner relays the outbox. So state changes exactly once, and updates arrive at least once.
"""

import re
import secrets
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

from pydantic_core import to_json

from consumers.log import RECEIPT, Log, Message, Record
from consumers.metrics import Metrics
from consumers.store import Batch, Store
from consumers.worker.isolation import apply_isolated
from consumers.worker.routing import Inbox, Router, as_written, kept_for_review
from stream.hosted import HostedWorkspace
from stream.updates import Update
from stream.workspace import Fate

_RECEIPT = re.compile(r"[0-9a-f]{32}-[0-9]{1,9}")


class Partition:
    """After any error, memory may be ahead of Redis: throw this away, and claim anew."""

    def __init__(self, number: int, store: Store, log: Log, metrics: Metrics) -> None:
        self._number, self._store, self._log, self._metrics = number, store, log, metrics
        self._claim = store.claim(number)
        self._router = Router(number, store.home_of)
        self._workspaces: dict[str, HostedWorkspace] = {}
        self._next_due = 0.0  # no workspace is due before this
        log.append(self._claim.unsent())
        self._claim.mark_sent()

    @property
    def offset(self) -> int | None:
        """Of the next record to apply. None if there has been none."""
        return self._claim.offset

    def process(self, records: list[Record], now: float, reached: int | None = None) -> None:
        """Take in the records, and see to the workspaces that are due without any.

        `reached` is the reader's next offset. Transactions leave offsets that hold no record.
        """
        records = [record for record in records if record.offset >= (self.offset or 0)]
        due = self._take_due(now)
        known = (self.offset, reached, records[-1].offset + 1 if records else None)
        offset = max((each for each in known if each is not None), default=None)
        if offset == self.offset and not due:
            return
        began = time.perf_counter()
        batch = Batch(now, offset, self._claim.forwarded.copy())
        inboxes, outgoing = self._router.sort(records, batch.forwarded)
        batch.outbox += outgoing
        work = {name: Inbox() for name in due} | dict(inboxes)
        results = [(each.events, *self._apply(name, each, batch)) for name, each in work.items()]
        self._metrics.batch_seconds.observe(time.perf_counter() - began)

        with self._metrics.commit_seconds.time():
            self._claim.commit(batch)
        for name in work:
            self._next_due = min(self._next_due, self._claim.heads[name].due or self._next_due)
        for result in results:
            self._metrics.count(*result)
        self._metrics.forwarded.inc(sum(message.topic == "events" for message in outgoing))

        if batch.outbox:
            self._log.append(batch.outbox)
            self._claim.mark_sent()

    def _apply(self, name: str, inbox: Inbox, batch: Batch) -> tuple[list[Fate], list[Update]]:
        workspace, now = self._workspaces.get(name) or self._load(name), int(batch.now)
        if inbox.events:
            reload = partial(self._load, name)
            workspace, updates, fates = apply_isolated(workspace, reload, inbox.events, now)
        else:
            updates, fates = workspace.idle(now), []
        self._workspaces[name] = workspace
        encoded = [to_json(update) for update in updates]
        batch.workspaces.append((workspace, encoded))
        if "updates" in self._log.topics:
            key = name.encode()
            batch.outbox += [Message("updates", self._number, key, each, {}) for each in encoded]
        for event, origin, fate in zip(inbox.events, inbox.records, fates, strict=True):
            if isinstance(fate, dict):
                raw = as_written(event, *origin)
                batch.outbox.append(kept_for_review(raw, name, self._number, fate))
        batch.receipts.update(_receipts(inbox, fates, workspace.seq))
        return fates, updates

    def _load(self, name: str) -> HostedWorkspace:
        stored = self._store.load(name)
        return (
            stored.workspace if stored else HostedWorkspace(name, generation=secrets.token_hex(8))
        )

    def _take_due(self, now: float) -> list[str]:
        if now < self._next_due:
            return []
        times = {name: head.due for name, head in self._claim.heads.items() if head.due}
        self._next_due = min((due for due in times.values() if due > now), default=float("inf"))
        return [name for name, due in times.items() if due <= now]


def _receipts(inbox: Inbox, fates: list[Fate], seq: int) -> Iterator[tuple[str, bytes]]:
    """What became of the events of each record whose publisher is waiting."""
    found: dict[str, dict[str, Any]] = {}
    for (record, _), fate in zip(inbox.records, fates, strict=True):
        if name := record.headers.get(RECEIPT):
            if name not in found:
                found[name] = {"seq": seq, "applied": 0, "skipped": 0, "rejected": []}
            receipt = found[name]
            if isinstance(fate, dict):
                index = receipt["applied"] + receipt["skipped"] + len(receipt["rejected"])
                receipt["rejected"].append({**fate, "index": index})
            else:
                receipt[fate] += 1
    return ((name, to_json(receipt)) for name, receipt in found.items() if _RECEIPT.fullmatch(name))
