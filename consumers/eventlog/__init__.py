"""The ordered, durable log that events arrive in: Kafka, or a Redis stream in its place."""

from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple, Protocol

from kafka.partitioner.default import murmur2

from stream.wire.errors import DriftlineError

Topic = Literal["events", "updates", "rejected"]

# One poll returns at most so many records, and about so many bytes for each partition.
BATCH_RECORDS = 10_000
BATCH_BYTES = 16 << 20

# Headers of the events topic.
ORIGIN = "driftline-origin"  # "partition:offset" of the record that this one is a copy of
RECEIPT = "driftline-receipt"  # the id under which its publisher awaits the outcome
COMMAND = "driftline-command"  # the record holds no events, but is one of these commands:
DELETE = "delete"  # delete the workspace that the key names
REWIND = "rewind"  # the partition in ORIGIN has gone back to the offset in ORIGIN

STAMP = "driftline-commit"  # a header of the updates topic


class UnavailableError(DriftlineError):
    """The log cannot be reached for now. Trying again is right."""


class Record(NamedTuple):
    """One record of the events topic."""

    offset: int
    key: bytes | None
    value: bytes | None
    headers: Mapping[str, str]
    time: int = 0  # in milliseconds, as its producer or the broker stamped it


class Message(NamedTuple):
    """A record that has yet to be appended to the log."""

    topic: Topic
    partition: int
    key: bytes | None
    value: bytes
    headers: Mapping[str, str]


class Extent(NamedTuple):
    """What the log has of one partition of the events topic."""

    topic_id: str  # it changes if the topic is deleted and created again
    first: int
    end: int  # the offset after the last


class Stamp(NamedTuple):
    """Says which commit an update comes from.

    It is kept in the log, and so reveals a Redis that has gone back in time.
    """

    partition: int
    commit: int
    homes: int  # the number of partitions that workspaces are spread over
    restored: int  # the last commit that took in state which the log cannot give again, or 0

    def __str__(self) -> str:
        return ":".join(map(str, self))


class Reader(Protocol):
    """Reads the partitions that are assigned to one worker, which decides where to read from."""

    @property
    def joined(self) -> bool:
        """Whether it has been given its assignment, which may be empty."""

    def assigned(self) -> set[int]: ...

    def positioned(self) -> set[int]:
        """Return the partitions that have had a `seek` since they were last assigned."""

    def seek(self, partition: int, offset: int) -> None:
        """Read on from `offset`.

        If the log does not have that offset, the partition soon stops being positioned.
        """

    def poll(self, timeout: float) -> dict[int, list[Record]]:
        """Return the next records of the partitions that are positioned."""

    def position(self, partition: int) -> int | None:
        """Return the offset that follows all that has been polled, if it is known."""

    def acknowledge(self, partition: int, offset: int) -> None:
        """Tell the log that all records before `offset` are committed to the store."""

    def close(self) -> None: ...


class Log(Protocol):
    kind: str
    topics: frozenset[Topic]  # those that it carries
    first_offset: int
    outlives_redis: bool

    def prepare(self) -> int:
        """Create what is missing, and return how many partitions the events topic has."""

    def append(self, messages: Iterable[Message]) -> None:
        """Append the messages in order, and return once all are durable."""

    def extents(self) -> dict[int, Extent]: ...

    def last_stamp(self, partition: int) -> Stamp | None:
        """Return the stamp of a partition's newest update, if the log has one."""

    def has(self, partition: int, offset: int, timestamp: int) -> bool:
        """Tell whether the record at an offset within the extent still has this timestamp."""

    def first_after(self, partition: int, timestamp: int) -> int:
        """Return the offset of the first record with a later timestamp, or else the end."""

    def reader(self) -> Reader: ...

    def close(self) -> None: ...


def home_of(workspace: str, partitions: int) -> int:
    """Return a workspace's home: the partition that Kafka's Java producer picks for its name."""
    return int(murmur2(workspace.encode()) & 0x7FFFFFFF) % partitions
