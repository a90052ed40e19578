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
COMMAND = "driftline-command"  # in place of events, one of these:
DELETE = "delete"  # the workspace that is the key
REWIND = "rewind"  # the offsets of the partition in ORIGIN go on from there, though that is earlier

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
    """A record to be."""

    topic: Topic
    partition: int
    key: bytes | None
    value: bytes
    headers: Mapping[str, str]


class Extent(NamedTuple):
    """What the log has of one partition of the events topic."""

    topic_id: str  # another one if the topic is deleted and created again
    first: int
    end: int  # the offset after the last


class Stamp(NamedTuple):
    """Which commit an update comes from. It outlives Redis, and so shows if that has gone back."""

    partition: int
    commit: int
    homes: int  # the number of partitions that workspaces are spread over
    restored: int  # the last commit that took in state which the log cannot give again, or 0

    def __str__(self) -> str:
        return ":".join(map(str, self))


class Reader(Protocol):
    """One worker's share of the events topic. Where to read from is up to the worker."""

    @property
    def joined(self) -> bool:
        """Whether it has been told its share, which may be nothing."""

    def assigned(self) -> set[int]: ...

    def placed(self) -> set[int]:
        """The partitions that have had a `seek` since they were last assigned."""

    def seek(self, partition: int, offset: int) -> None:
        """If the log does not have that offset, the partition is soon no longer placed."""

    def poll(self, timeout: float) -> dict[int, list[Record]]:
        """The next records of partitions that are placed."""

    def position(self, partition: int) -> int | None:
        """The offset that follows all that has been polled, if it is known."""

    def acknowledge(self, partition: int, offset: int) -> None:
        """All before `offset` is committed to the store."""

    def close(self) -> None: ...


class Log(Protocol):
    kind: str
    topics: frozenset[Topic]  # those that it carries
    first_offset: int
    outlives_redis: bool

    def prepare(self) -> int:
        """Create what is missing. Returns how many partitions the events topic has."""

    def append(self, messages: Iterable[Message]) -> None:
        """Returns once all are durable, and in order."""

    def extents(self) -> dict[int, Extent]: ...

    def last_stamp(self, partition: int) -> Stamp | None:
        """Of the newest update there, if the log has one."""

    def has(self, partition: int, offset: int, stamped: int) -> bool:
        """Whether the record at an offset within its extent is still the one of that time."""

    def first_after(self, partition: int, stamped: int) -> int:
        """The offset of the first record that is later, or else the end."""

    def reader(self) -> Reader: ...

    def close(self) -> None: ...


def home_of(workspace: str, partitions: int) -> int:
    """The partition that Kafka's Java producer picks for this key."""
    return int(murmur2(workspace.encode()) & 0x7FFFFFFF) % partitions
