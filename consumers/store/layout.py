"""What is stored under which key. This is the stored format: add to it, but change nothing.

    PREFIX:meta                   hash: format, log, partitions; restoring, while a backup goes in
    PREFIX:{pN}:partition         hash: owner, step, outbox (its length), and the `Progress`
    PREFIX:{pN}:heads             hash: workspace -> `Head`, as JSON
    PREFIX:{pN}:state:NAME:0|1    hash: number -> piece; checkpoints take turns at the two keys
    PREFIX:{pN}:updates:NAME[:1]  hash: seq -> update; generations take turns at the two keys
    PREFIX:{pN}:renewals          hash: "NAME ID" -> pieces; see `Renewal`
    PREFIX:{pN}:incoming:ID       hash: number -> piece, out of a backup
    PREFIX:{pN}:outbox            hash: number -> message
    PREFIX:{pN}:receipt:ID        what became of one record's events; it expires

A piece, update or message is valid only if a head or the partition's hash counts it. Any others
belong to a commit that is being staged or never finished, and the next commit writes over them.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Self

from pydantic import BaseModel
from pydantic_core import from_json, to_json
from redis import Redis

from consumers.eventlog import Message

FORMAT = 1
REWOUND = "-rewound"  # ends the id of a state that was restored together with its offset


class Block(BaseModel):
    """A run of kept updates, which is dropped as one."""

    first: int  # the `seq` of its first update
    size: int = 0
    written: float = 0


class Head(BaseModel):
    """A workspace as of its last commit."""

    generation: str
    renewals: int = 0  # counts the generations before this one
    seq: int = 0
    checkpoint: int = 0  # counts the checkpoints
    pieces: int = 0  # counts those of the checkpoint and of the saves after it
    checkpoint_size: int = 0
    journal_size: int = 0
    blocks: list[Block] = []
    due: float | None = None  # when the worker should look at it, even without an event
    measures: dict[str, int | float] = {}  # for the metrics, which then need not load its state

    @property
    def oldest_kept(self) -> int:
        return self.blocks[0].first if self.blocks else self.seq + 1

    def is_prefix_of(self, later: Self) -> bool:
        """Tell whether the pieces that this head counts are still the first of a later head."""
        same = (self.generation, self.checkpoint) == (later.generation, later.checkpoint)
        return same and self.pieces <= later.pieces


class Progress(BaseModel):
    """How far a partition of the log has been applied."""

    offset: int | None = None  # the next record's offset; None if there has been no record
    forwarded: dict[int, int] = {}  # for each partition, the last offset that came from there
    commits: int = 0
    topic_id: str = ""  # the topic that the offsets belong to, if it is known
    lost: bool = False  # events are known to be lost, and nobody has accepted that
    restored: int = 0  # as in `Stamp`
    first_kept: int = 0  # the offset at which the log was last seen to begin
    last_offset: int = -1  # the offset of the last record applied
    last_time: int = 0  # the timestamp of that record
    latest_time: int = 0  # the latest timestamp among all records applied

    @classmethod
    def from_hash(cls, stored: Mapping[bytes, bytes]) -> Self:
        fields = {name.decode(): value.decode() for name, value in stored.items() if value}
        marks = {name[5:]: mark for name, mark in fields.items() if name.startswith("from:")}
        return cls.model_validate({**fields, "forwarded": marks})

    def as_hash(self) -> dict[str, str | int]:
        return {
            **self.model_dump(exclude={"forwarded"}),
            "offset": "" if self.offset is None else self.offset,
            "lost": int(self.lost),
            **{f"from:{origin}": offset for origin, offset in self.forwarded.items()},
        }


class Renewal(NamedTuple):
    """A workspace that must begin a new generation, before it takes any event."""

    workspace: str
    incoming: str = ""  # the id of the state that replaces its own; later ones sort later
    pieces: int = 0

    @property
    def field(self) -> str:
        return f"{self.workspace} {self.incoming}"

    @property
    def is_foreign(self) -> bool:
        """Whether it brings state that applying the log again would not give."""
        return bool(self.incoming) and not self.incoming.endswith(REWOUND)


class Keys(NamedTuple):
    """The names of one partition's keys."""

    prefix: str
    number: int

    @property
    def partition(self) -> str:
        return self._key("partition")

    @property
    def heads(self) -> str:
        return self._key("heads")

    @property
    def outbox(self) -> str:
        return self._key("outbox")

    @property
    def renewals(self) -> str:
        return self._key("renewals")

    def state(self, workspace: str, checkpoint: int) -> str:
        return self._key(f"state:{workspace}:{checkpoint % 2}")

    def updates(self, workspace: str, renewals: int) -> str:
        return self._key(f"updates:{workspace}" + ":1" * (renewals % 2))

    def of_workspace(self, workspace: str) -> list[str]:
        return [key(workspace, turn) for key in (self.state, self.updates) for turn in (0, 1)]

    def incoming(self, name: str) -> str:
        return self._key(f"incoming:{name}")

    def receipt(self, receipt: str) -> str:
        return self._key(f"receipt:{receipt}")

    def _key(self, name: str) -> str:
        return f"{self.prefix}:{{p{self.number}}}:{name}"


def read_heads(redis: Redis, keys: Keys) -> dict[str, Head]:
    stored = redis.hscan_iter(keys.heads, count=1000)
    return {name.decode(): Head.model_validate_json(head) for name, head in stored}


def read_renewals(redis: Redis, keys: Keys) -> dict[str, list[Renewal]]:
    stored: Any = redis.hgetall(keys.renewals)
    return renewals_in(stored)


def renewals_in(stored: Mapping[bytes, bytes]) -> dict[str, list[Renewal]]:
    """Return each workspace's renewals, the oldest first. Only the last one takes effect."""
    found: dict[str, list[Renewal]] = {}
    for field, pieces in sorted(stored.items()):
        workspace, _, incoming = field.decode().partition(" ")
        found.setdefault(workspace, []).append(Renewal(workspace, incoming, int(pieces)))
    return found


def read_numbered(redis: Redis, key: str, first: int, end: int) -> Iterator[Any]:
    """Yield the values of a hash's fields `first` to `end - 1`, with None for a missing one."""
    for start in range(first, end, 16):
        values: Any = redis.hmget(key, [str(n) for n in range(start, min(start + 16, end))])
        yield from values


def meta_key(prefix: str) -> str:
    return f"{prefix}:meta"


def changes_channel(prefix: str) -> str:
    """Return the channel on which each commit publishes its workspaces, separated by spaces."""
    return f"{prefix}:changed"


def pack_message(message: Message) -> bytes:
    key = None if message.key is None else message.key.decode("latin-1")
    return to_json([message.topic, message.partition, key, message.headers]) + b"\n" + message.value


def unpack_message(packed: bytes) -> Message:
    envelope, _, value = packed.partition(b"\n")
    topic, partition, key, headers = from_json(envelope)
    return Message(topic, partition, None if key is None else key.encode("latin-1"), value, headers)
