"""What is stored under which key. This is the stored format: add to it, but change nothing.

    PREFIX:meta                   hash: format, log, partitions
    PREFIX:{pN}:partition         hash: owner, step, offset, outbox (its length), from:M
    PREFIX:{pN}:heads             hash: workspace -> `Head`, as JSON
    PREFIX:{pN}:state:NAME:0|1    hash: number -> piece; checkpoints take turns at the two keys
    PREFIX:{pN}:updates:NAME      hash: seq -> update
    PREFIX:{pN}:outbox            hash: number -> message
    PREFIX:{pN}:receipt:ID        what became of one record's events; it expires

Only what a head or the partition's hash counts is there. Anything beyond is a commit being staged,
or one that never finished, and the next commit writes over it.
"""

from typing import NamedTuple

from pydantic import BaseModel
from pydantic_core import from_json, to_json
from redis import Redis

from consumers.log import Message

FORMAT = 1


class Block(BaseModel):
    """A run of kept updates, which is dropped as one."""

    first: int  # seq
    size: int = 0
    written: float = 0


class Head(BaseModel):
    """A workspace as of its last commit."""

    generation: str
    seq: int = 0
    checkpoint: int = 0  # counts them
    pieces: int = 0  # of the checkpoint and the saves after it
    checkpoint_size: int = 0
    journal_size: int = 0
    blocks: list[Block] = []
    due: float | None = None  # when the worker should look at it, even without an event

    @property
    def oldest_kept(self) -> int:
        return self.blocks[0].first if self.blocks else self.seq + 1


class Keys(NamedTuple):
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

    def state(self, workspace: str, checkpoint: int) -> str:
        return self._key(f"state:{workspace}:{checkpoint % 2}")

    def updates(self, workspace: str) -> str:
        return self._key(f"updates:{workspace}")

    def receipt(self, receipt: str) -> str:
        return self._key(f"receipt:{receipt}")

    def _key(self, name: str) -> str:
        return f"{self.prefix}:{{p{self.number}}}:{name}"


def read_heads(redis: Redis, keys: Keys) -> dict[str, Head]:
    stored = redis.hscan_iter(keys.heads, count=1000)
    return {name.decode(): Head.model_validate_json(head) for name, head in stored}


def changes_channel(prefix: str) -> str:
    """Each commit publishes here the names of its workspaces, with spaces between."""
    return f"{prefix}:changed"


def pack_message(message: Message) -> bytes:
    key = None if message.key is None else message.key.decode("latin-1")
    return to_json([message.topic, message.partition, key, message.headers]) + b"\n" + message.value


def unpack_message(packed: bytes) -> Message:
    envelope, _, value = packed.partition(b"\n")
    topic, partition, key, headers = from_json(envelope)
    return Message(topic, partition, None if key is None else key.encode("latin-1"), value, headers)
