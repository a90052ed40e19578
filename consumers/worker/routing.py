"""Sorts a partition's events by workspace, and forwards those whose home partition is another.

A record is forwarded whole, to each partition that is home to one of its events, and marked with
where it came from. Each partition takes only its own events, and each marked record only once.
"""

import logging
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache

from pydantic_core import to_json

from consumers.common.limits import LARGEST_UNPACKED, MAX_IN_RECORD
from consumers.eventlog import COMMAND, DELETE, ORIGIN, REWIND, Message, Record
from consumers.eventlog.packing import LARGEST_RECORD
from stream.readers.documents import read_value
from stream.wire.decode import RawEvent, type_of, workspace_of
from stream.wire.errors import RejectedError
from stream.wire.updates import Rejection
from stream.wire.values import parse_workspace

log = logging.getLogger(__name__)

LARGEST_FORWARDED = 1_040_000  # with its headers, it must still pass a broker's default limit
BATCH_EVENTS = 160_000
# A malformed event counts as this many. It may take few bytes, but its rejection takes far more
# memory than an event does.
_MALFORMED_WEIGHT = 8

_ORIGIN = re.compile(r"([0-9]{1,9}):([0-9]{1,18})")


@dataclass
class Inbox:
    """The events that one batch has for one workspace."""

    events: list[RawEvent] = field(default_factory=list)
    # For each event: the record that it came in, and whether it was alone there.
    records: list[tuple[Record, bool]] = field(default_factory=list)


class Router:
    def __init__(self, partition: int, home_of: Callable[[str], int]) -> None:
        self._partition = partition
        self._home_of = lru_cache(maxsize=4096)(home_of)

    def deleted_by(self, record: Record) -> str | None:
        """Return the workspace that a record says to delete, if this partition is its home."""
        if record.headers.get(COMMAND) == DELETE:
            with suppress(ValueError):
                name = _workspace_in(record.key)
                return name if self._home_of(name) == self._partition else None
        return None

    def sort(
        self, records: list[Record], forwarded: dict[int, int]
    ) -> tuple[Mapping[str, Inbox], list[Message], int]:
        """Return the inboxes, the messages for other partitions, and the number of records taken.

        It takes only as many records as make a batch. `forwarded` has the last offset that came
        from each other partition, and is updated in place.
        """
        inboxes: dict[str, Inbox] = defaultdict(Inbox)
        outgoing: list[Message] = []
        room, elsewhere = BATCH_EVENTS, set[int]()
        for taken, record in enumerate(records):
            if room <= 0:
                return inboxes, outgoing, taken
            partition, offset = self._partition, record.offset
            if copied := record.headers and _ORIGIN.fullmatch(record.headers.get(ORIGIN, "")):
                partition, offset = int(copied[1]), int(copied[2])
                if record.headers.get(COMMAND) == REWIND:
                    forwarded[partition] = offset - 1
                    continue
                if offset <= forwarded.get(partition, -1):
                    continue
                forwarded[partition] = offset
            source = f"partition {partition} offset {offset}"
            events = _events_with_workspaces(record, source)
            origin = record, len(events) == 1
            for workspace, event in events:
                room -= 1 if origin[1] or type_of(event.event) else _MALFORMED_WEIGHT
                if (home := self._home_of(workspace)) == self._partition:
                    (inbox := inboxes[workspace]).events.append(event)
                    inbox.records.append(origin)
                elif not copied:
                    elsewhere.add(home)
            if elsewhere:
                outgoing += [self._forward(record, home, source) for home in sorted(elsewhere)]
                elsewhere.clear()
        return inboxes, outgoing, len(records)

    def _forward(self, record: Record, home: int, source: str) -> Message:
        value = record.value or b""
        if len(value) + len(record.key or b"") <= LARGEST_FORWARDED:
            origin = {ORIGIN: f"{self._partition}:{record.offset}"}
            return Message("events", home, record.key, value, origin)
        why = (
            f"too large to forward, so its events that belong on partition {home} were not applied"
        )
        log.error("%s: %s", source, why, extra={"offset": record.offset})
        rejection = Rejection(code="too_large", message=why, event_id=None, source=source)
        return rejection_record(value, None, self._partition, rejection)


def as_written(event: RawEvent, record: Record, alone: bool) -> bytes:
    """Return the record's value if it held one event, and otherwise this event's part of it."""
    if alone:
        return record.value or b""
    if event.problem and isinstance(event.event, str):
        return event.event.encode(errors="surrogateescape")
    return to_json(event.event)


def rejection_record(raw: bytes, workspace: str | None, partition: int, why: Rejection) -> Message:
    """Return a record for the rejected topic.

    Its value is the event, so it can be corrected and produced again.
    """
    headers = {name: str(text) for name, text in why.items() if text is not None}
    if len(raw) > LARGEST_RECORD:
        headers["truncated_from"] = str(len(raw))
    key = workspace.encode() if workspace else None
    return Message("rejected", partition, key, raw[:LARGEST_RECORD], headers)


def _events_with_workspaces(record: Record, source: str) -> list[tuple[str, RawEvent]]:
    """Return each event with its workspace, which its own field names, or else the record's key.

    An event with neither is rejected in `default`. Records without a key are spread over the
    partitions, so their order is lost, and a missing key is seldom meant.
    """
    fits = len(record.value or b"") <= LARGEST_UNPACKED
    events = read_value(record.value, source, MAX_IN_RECORD + 1) if fits else []
    if not fits or len(events) > MAX_IN_RECORD:
        why = f"a record may hold {MAX_IN_RECORD:,} events and {LARGEST_UNPACKED >> 20} MiB"
        events = [RawEvent(source, "", RejectedError("too_large", why))]
    try:
        default = _workspace_in(record.key)
    except ValueError as error:
        problem = RejectedError("invalid", f"the record's key: {error}")
        return [
            (named, each)
            if (named := workspace_of(each.event, ""))
            else ("default", each._replace(problem=each.problem or problem))
            for each in events
        ]
    if len(events) == 1:  # the usual case, which a comprehension would slow
        return [(workspace_of(events[0].event, default), events[0])]
    return [(workspace_of(each.event, default), each) for each in events]


@lru_cache(maxsize=4096)
def _workspace_in(key: bytes | None) -> str:
    if not key:
        raise ValueError("it has none. Make the workspace the key, or name it in each event")
    return parse_workspace(key.decode(errors="replace"))
