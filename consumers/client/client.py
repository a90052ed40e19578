"""The part of the client that HTTP and Kafka share: encoding, deduplication and live copies."""

import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, suppress
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Self

from consumers.client.over_http import NotFoundError, OverHttp
from consumers.client.over_kafka import OverKafka
from consumers.common.config import DEFAULT, DEFAULT_URL
from consumers.common.limits import MAX_EVENTS
from consumers.common.receipts import Receipt, Rejected
from consumers.eventlog.packing import encode
from stream.wire.decode import RawEvent, as_batch
from stream.wire.errors import DriftlineError, RejectedError
from stream.wire.live_copy import GapError, LiveCopy
from stream.wire.replies import Explanation, Forecast, Variance, WhatIf
from stream.wire.updates import Snapshot, Update, rejection_in
from stream.wire.values import parse_workspace

_PART_BYTES = 16 << 20  # the most that is sent at a time
_Part = list[tuple[int, RawEvent, bytes]]  # for each event: its index, the event, and its line


class Client:
    """One workspace of a service. Every failure is a `DriftlineError`.

    With `kafka`, events and updates go through Kafka. Snapshots and questions always need a `url`,
    which is the local service's by default if there is no `kafka`.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        kafka: str | None = None,
        workspace: str = "default",
        prefix: str = DEFAULT.prefix,
        token: str | None = None,
        kafka_config: str | PathLike[str] | None = None,
    ) -> None:
        self.workspace = parse_workspace(workspace)
        self._http = OverHttp(url or DEFAULT_URL, workspace, token) if url or not kafka else None
        properties = Path(kafka_config) if kafka_config else None
        self._kafka = OverKafka(kafka, prefix, workspace, properties) if kafka else None

    def publish(self, events: Iterable[object], *, wait: bool = False) -> Receipt:
        """Send one event or many, and return once they are durably in the log.

        With `wait`, which needs a `url`, return once they are applied, and say what was rejected.
        Without it, `rejected` lists only the events that are malformed.
        """
        total = Receipt(accepted=0, rejected=[])
        for part in _in_parts(as_batch(events), total):
            lines = [(raw.event, line) for _, raw, line in part]
            total["accepted"] += len(part)
            if not wait:
                (self._kafka or self._over_http("publishing")).publish(lines)
                total["rejected"] += _malformed(part)
                continue
            receipt = self._over_http("waiting").publish(lines, wait=True)
            total["seq"] = receipt["seq"]
            total["applied"] = total.get("applied", 0) + receipt["applied"]
            total["skipped"] = total.get("skipped", 0) + receipt["skipped"]
            for rejected in receipt["rejected"]:
                index, raw, _ = part[rejected["index"]]
                total["rejected"].append({**rejected, "index": index, "source": raw.source})
        total["rejected"].sort(key=lambda rejected: rejected["index"])
        return total

    def snapshot(self) -> Snapshot:
        return self._over_http("a snapshot").snapshot()

    def delete(self) -> None:
        """Delete the workspace, with all that is in it."""
        self._over_http("deleting").delete()

    def explain(self, item: str | None = None) -> Explanation:
        answer: Explanation = self._over_http("explaining").get("/explain", item=item)
        return answer

    def what_if(self, events: Iterable[object], *, limit: int | None = None) -> WhatIf:
        """Return what the events would do, without applying them.

        A rejection names its event's own source, not its line in the request.
        """
        unsent = Receipt(accepted=0, rejected=[])
        sent = [each for part in _in_parts(as_batch(events), unsent) for each in part]
        lines = [line for _, _, line in sent]
        answer: WhatIf = self._over_http("a what-if").post("/what-if", lines, limit=limit)
        for rejected in answer["rejected"]:
            line = re.search(r"line (\d+)", rejected["source"])
            rejected["source"] = sent[int(line[1]) - 1 if line else 0][1].source
        answer["rejected"][:0] = map(rejection_in, unsent["rejected"])
        answer["counts"]["rejected"] += len(unsent["rejected"])
        return answer

    def forecast(
        self,
        item: str | None = None,
        *,
        runs: int | None = None,
        seed: int = 0,
        limit: int | None = None,
    ) -> Forecast:
        query = {"item": item, "runs": runs, "seed": seed, "limit": limit}
        answer: Forecast = self._over_http("a forecast").get("/forecast", **query)
        return answer

    def variance(self, baseline: str | None = None, *, limit: int | None = None) -> Variance:
        query = {"baseline": baseline, "limit": limit}
        answer: Variance = self._over_http("a variance").get("/variance", **query)
        return answer

    def export(self, format: str, *, role: str | None = None) -> bytes:
        """Return a csv, xlsx, ics, mspdi, events or svg file of all work, or of one role's."""
        return self._over_http("an export").download("/export", format=format, role=role)

    def updates(
        self,
        after: int | None = None,
        *,
        generation: str | None = None,
        timeout: float | None = None,
    ) -> Iterator[Update]:
        """Yield each update once and in order: those after a `seq`, or from the oldest kept.

        It reconnects by itself, and ends only when nothing came for `timeout` seconds. Rather than
        skip an update, it raises `GapError`. `after` counts within `generation`, if given.
        """
        if self._kafka:
            return self._deduplicate(self._kafka.updates(generation, timeout), after)
        return self._over_http("updates").updates(after, generation, timeout)

    def follow(self, *, timeout: float | None = None) -> Iterator[LiveCopy]:
        """Yield a local copy of the workspace: as it is now, and again after each batch.

        With a `url` it starts from the snapshot, and does so again after a gap. Without one it
        folds the updates topic from its beginning, which must reach back to the first update.
        """
        if not self._http:
            yield from _fold(LiveCopy(self.workspace), self.updates(0, timeout=timeout))
            return
        for attempt in count():
            try:
                yield (copy := LiveCopy.from_snapshot(self._http.snapshot()))
            except NotFoundError:
                copy = LiveCopy(self.workspace)
                if attempt:  # it was deleted
                    yield copy
            with suppress(GapError):
                yield from _fold(
                    copy, self._http.updates(copy.seq, copy.generation or None, timeout)
                )
                return

    def close(self) -> None:
        for connection in (self._http, self._kafka):
            if connection:
                connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _deduplicate(self, received: Generator[Update], after: int | None) -> Iterator[Update]:
        generation, ended = None, set[str]()
        with closing(received):
            for update in received:
                if update["generation"] in ended:
                    continue
                if generation and generation != update["generation"]:
                    ended.add(generation)
                    after = 0  # the stored state was replaced, and counting starts again
                generation = update["generation"]
                if after is not None and update["seq"] > after + 1:
                    raise GapError(
                        f"update {after + 1} of {self.workspace} is no longer kept: "
                        "read the snapshot, and go on from there"
                    )
                if after is None or update["seq"] > after:
                    after = update["seq"]
                    yield update

    def _over_http(self, purpose: str) -> OverHttp:
        if self._http is None:
            raise DriftlineError(f"{purpose} needs the service's url, besides Kafka")
        return self._http


def _fold(copy: LiveCopy, updates: Iterator[Update]) -> Iterator[LiveCopy]:
    for update in updates:
        if update["seq"] == 1:
            copy = LiveCopy(copy.workspace)
        if copy.fold(update) and update["last"]:
            yield copy


def _malformed(part: _Part) -> Iterator[Rejected]:
    for index, raw, _ in part:
        try:
            raw.decoded()
        except RejectedError as error:
            yield {**raw.rejection(error), "index": index}


def _in_parts(events: Iterable[RawEvent], total: Receipt) -> Iterator[_Part]:
    """Encode the events, and yield them in parts that fit a request.

    An event that cannot be encoded is rejected in `total`, and not sent.
    """
    part: _Part = []
    size = 0
    for index, raw in enumerate(events):
        try:
            line = encode(raw)
        except RejectedError as error:
            total["rejected"].append({**raw.rejection(error), "index": index})
            continue
        if size + len(line) > _PART_BYTES or len(part) == MAX_EVENTS:
            yield part
            part, size = [], 0
        part.append((index, raw, line))
        size += len(line) + 1
    yield part
