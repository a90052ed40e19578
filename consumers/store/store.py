"""Reading what workers have committed. Any process may, at any time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from redis import Redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from consumers.log import home_of
from consumers.store.claim import Claim
from consumers.store.layout import FORMAT, Head, Keys, changes_channel, read_heads
from stream.errors import DriftlineError
from stream.hosted import HostedWorkspace

_SOME_UPDATES = """
local found, size = {}, 0
for seq = tonumber(ARGV[1]), tonumber(ARGV[2]) do
    local update = redis.call('HGET', KEYS[1], string.format('%d', seq))
    if not update or size > 1000000 then break end
    found[#found + 1], size = update, size + #update
end
return found
"""


def connect(url: str) -> Redis:
    """A client that never sends a command again of its own accord."""
    try:
        redis = Redis.from_url(
            url,
            protocol=2,
            retry=Retry(NoBackoff(), 0),
            socket_timeout=30,
            socket_connect_timeout=5,
        )
        pool = redis.connection_pool
        pool.connection_class(**pool.connection_kwargs)  # refuses an unknown option in the URL
    except (ValueError, TypeError) as error:
        raise DriftlineError(f"--redis needs a URL like redis://127.0.0.1:6379: {error}") from None
    return redis


@dataclass
class Copy:
    """A workspace in memory, and the commit that it stands at."""

    workspace: HostedWorkspace
    head: Head


class Store:
    def __init__(self, redis: Redis, prefix: str, log_kind: str, partitions: int) -> None:
        """The first start fixes the number of partitions that workspaces are spread over."""
        self._redis, self._prefix = redis, prefix
        self._some_updates = redis.register_script(_SOME_UPDATES)
        meta = self._meta = self._settle(
            {b"format": FORMAT, b"log": log_kind, b"partitions": partitions}
        )
        self.partitions = int(meta[b"partitions"])
        if int(meta[b"format"]) > FORMAT:
            raise DriftlineError(
                f"the stored state has format {int(meta[b'format'])}, and this version of "
                f"Driftline reads up to format {FORMAT}: upgrade it"
            )
        if meta[b"log"].decode() != log_kind:
            raise DriftlineError(
                f"this state was stored {'without' if log_kind == 'kafka' else 'with'} --kafka, "
                "and its offsets mean nothing in another log: start as before, or afresh under "
                "another --prefix"
            )
        if partitions < self.partitions:
            raise DriftlineError(
                f"the stored state is spread over {self.partitions} partitions, but the events "
                f"topic has {partitions}: restore the topic, or start afresh under another --prefix"
            )

    def home_of(self, workspace: str) -> int:
        return home_of(workspace, self.partitions)

    def claim(self, partition: int) -> Claim:
        self._settle(self._meta)  # in case Redis has lost everything since the start
        return Claim(self._redis, Keys(self._prefix, partition))

    def head(self, workspace: str) -> Head | None:
        stored: Any = self._redis.hget(self._keys(workspace).heads, workspace)
        return Head.model_validate_json(stored) if stored else None

    def heads(self) -> dict[str, Head]:
        heads: dict[str, Head] = {}
        for number in range(self.partitions):
            heads |= read_heads(self._redis, Keys(self._prefix, number))
        return heads

    def load(self, name: str, known: Copy | None = None) -> Copy | None:
        """A workspace as last committed. A `known` copy is used up, and only what it lacks read."""
        head = self.head(name)
        while head:
            if known and not _goes_on_to(known.head, head):
                known = None
            pieces = list(self._pieces(name, head, known.head.pieces if known else 0))
            if known and not pieces:
                return known
            newest = self.head(name)
            if newest and _goes_on_to(head, newest):
                if None in pieces:
                    raise DriftlineError(f"part of the stored state of {name} is missing in Redis")
                workspace = known.workspace if known else HostedWorkspace()
                workspace.catch_up(pieces)
                return Copy(workspace, head)
            head = newest
        return None

    def updates(self, workspace: str, first: int, last: int) -> list[bytes]:
        """The first megabyte or so of these updates. None at all if `first` is no longer kept."""
        key = self._keys(workspace).updates(workspace)
        found: list[bytes] = self._some_updates([key], [first, min(last, first + 999)])
        return found

    def receipt(self, workspace: str, receipt: str) -> bytes | None:
        found: Any = self._redis.get(self._keys(workspace).receipt(receipt))
        return bytes(found) if found else None

    def changes(self) -> Iterator[list[str]]:
        """For each commit, the workspaces in it; and an empty list after each quiet second."""
        with self._redis.pubsub(ignore_subscribe_messages=True) as channel:
            channel.subscribe(changes_channel(self._prefix))
            while True:
                message = channel.get_message(timeout=1)
                yield message["data"].decode().split() if message else []

    def ping(self) -> None:
        self._redis.ping()

    def _settle(self, meta: dict[bytes, Any]) -> dict[bytes, Any]:
        """Store those fields that are not there yet, and return what is."""
        with self._redis.pipeline() as together:
            for field, value in meta.items():
                together.hsetnx(f"{self._prefix}:meta", field, value)
            together.hgetall(f"{self._prefix}:meta")
            stored: dict[bytes, Any] = together.execute()[-1]
        return stored

    def _keys(self, workspace: str) -> Keys:
        return Keys(self._prefix, self.home_of(workspace))

    def _pieces(self, name: str, head: Head, first: int) -> Iterator[Any]:
        key = self._keys(name).state(name, head.checkpoint)
        for start in range(first, head.pieces, 32):
            numbers = [str(n) for n in range(start, min(start + 32, head.pieces))]
            pieces: Any = self._redis.hmget(key, numbers)
            yield from pieces


def _goes_on_to(earlier: Head, later: Head) -> bool:
    """Whether the pieces that the earlier head counts are still the first of the later one."""
    same = (earlier.generation, earlier.checkpoint) == (later.generation, later.checkpoint)
    return same and earlier.pieces <= later.pieces
