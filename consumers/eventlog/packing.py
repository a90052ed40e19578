"""Packs a publisher's events into records: one workspace each, and small enough for Kafka."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from pydantic_core import to_json

from consumers.common.limits import MAX_IN_RECORD
from consumers.eventlog import Message, home_of
from stream.wire.decode import RawEvent, workspace_of
from stream.wire.errors import RejectedError

LARGEST_RECORD = 900_000  # leaves room for headers below a broker's default limit of 1 MiB


@dataclass
class PackedRecord:
    """The events of one workspace that go into one record of the log."""

    workspace: str
    lines: list[bytes] = field(default_factory=list)
    positions: list[int] = field(default_factory=list)  # its events' indexes in the input of `pack`
    size: int = 0

    def message(self, partitions: int, headers: Mapping[str, str]) -> Message:
        """Return the message for the workspace's home among so many partitions."""
        home, value = home_of(self.workspace, partitions), b"\n".join(self.lines)
        return Message("events", home, self.workspace.encode(), value, headers)


def encode(raw: RawEvent) -> bytes:
    """Return the event as a line of NDJSON, or raise the `RejectedError` that says why not."""
    if raw.problem:
        raise raw.problem
    try:
        line = to_json(raw.event, timedelta_mode="float")  # "P1D" would be a working day
    except ValueError as error:
        raise RejectedError("invalid", f"it cannot be written as JSON: {error}") from None
    if len(line) > LARGEST_RECORD:
        raise RejectedError(
            "too_large", f"an event may take {LARGEST_RECORD} bytes, and this takes {len(line)}"
        )
    # Alone on a line, an array would pass for several events.
    return b"[%b]" % line if line.startswith(b"[") else line


def pack(events: Iterable[tuple[object, bytes]], default: str) -> Iterator[PackedRecord]:
    """Pack events, each given with its line, into records.

    The events of one workspace keep their order.
    """
    filling: dict[str, PackedRecord] = {}
    for position, (event, line) in enumerate(events):
        workspace = workspace_of(event, default)
        record = filling.get(workspace)
        if record and (
            record.size + len(line) > LARGEST_RECORD or len(record.lines) == MAX_IN_RECORD
        ):
            yield record
            record = None
        if record is None:
            record = filling[workspace] = PackedRecord(workspace)
        record.lines.append(line)
        record.positions.append(position)
        record.size += len(line) + 1
    yield from filling.values()
