"""Reads what workers have committed. Any process may do so, at any time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

from redis import Redis

from consumers.eventlog import UnavailableError, home_of
from consumers.store.claim import Claim
from consumers.store.connection import as_redis_errors
from consumers.store.layout import (
    FORMAT,
    Head,
    Keys,
    changes_channel,
    meta_key,
    read_heads,
    read_numbered,
)
from stream.hosted import HostedWorkspace
from stream.wire.errors import DriftlineError, NewerFormatError

_SOME_UPDATES = """
local found, size, head = {}, 0, redis.call('HGET', KEYS[2], ARGV[3])
if not head or cjson.decode(head).generation ~= ARGV[4] then return found end
for seq = tonumber(ARGV[1]), tonumber(ARGV[2]) do
    local update = redis.call('HGET', KEYS[1], string.format('%d', seq))
    if not update or size > 1000000 then break end
    found[#found + 1], size = update, size + #update
end
return found
"""
# Stores those fields that are not there yet, and returns all fields.
_ENSURE_META = """
for at = 1, #ARGV, 2 do
    if redis.call('HEXISTS', KEYS[1], ARGV[at]) == 0 then
        redis.call('HSET', KEYS[1], ARGV[at], ARGV[at + 1])
    end
end
return redis.call('HGETALL', KEYS[1])
"""
# With that first line, Redis refuses a script whenever it would refuse a write.
_WRITABLE = "#!lua\nreturn 1"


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
        self._meta: dict[bytes, Any] = {
            b"format": FORMAT,
            b"log": log_kind,
            b"partitions": partitions,
        }
        meta = self._ensure_meta()
        check_format(meta)
        self._meta[b"partitions"] = self.partitions = int(meta[b"partitions"])
        if meta[b"log"].decode() != log_kind:
            raise DriftlineError(
                f"this state was stored {'without' if log_kind == 'kafka' else 'with'} --kafka, "
                "and its offsets mean nothing in another log: start as before, or afresh under "
                "another --prefix, and restore a backup once that runs"
            )
        if partitions < self.partitions:
            raise DriftlineError(
                f"the stored state is spread over {self.partitions} partitions, but the events "
                f"topic has {partitions}: restore the topic, or start afresh under another --prefix"
            )

    def home_of(self, workspace: str) -> int:
        return home_of(workspace, self.partitions)

    def claim(self, partition: int) -> Claim:
        """Take ownership of a partition, which fences its previous owner."""
        claim = Claim(self._redis, Keys(self._prefix, partition))
        meta = self._ensure_meta()  # anew, in case Redis has lost everything since the start
        if b"restoring" in meta:
            raise UnavailableError("a backup is being restored; if that was cut short, repeat it")
        log_kind, partitions = meta[b"log"].decode(), int(meta[b"partitions"])
        if log_kind != self._meta[b"log"] or partitions != self.partitions:
            raise DriftlineError(
                "Redis now holds the state of another log: start the service again"
            )
        return claim

    def workspace_count(self, partition: int) -> int:
        count: Any = self._redis.hlen(Keys(self._prefix, partition).heads)
        return int(count)

    def head(self, workspace: str) -> Head | None:
        stored: Any = self._redis.hget(self._keys(workspace).heads, workspace)
        return Head.model_validate_json(stored) if stored else None

    def heads(self) -> dict[str, Head]:
        heads: dict[str, Head] = {}
        for number in range(self.partitions):
            heads |= read_heads(self._redis, Keys(self._prefix, number))
        return heads

    def load(self, name: str, known: Copy | None = None) -> Copy | None:
        """Return a workspace as last committed, or None if there is none.

        A `known` copy is brought up to date in place, by reading only the pieces that it lacks, so
        the caller must not use it again. If a checkpoint replaces the pieces while they are being
        read, the read starts over.
        """
        head = self.head(name)
        while head:
            if known and not known.head.is_prefix_of(head):
                known = None
            pieces = list(self._pieces(name, head, known.head.pieces if known else 0))
            if known and not pieces:
                return known
            newest = self.head(name)
            if newest and head.is_prefix_of(newest):
                workspace = known.workspace if known else HostedWorkspace()
                try:
                    workspace.catch_up(piece or b"" for piece in pieces)
                except NewerFormatError as error:
                    what = f"workspace {name}: {error.what}"
                    raise NewerFormatError(what, error.found, error.known) from None
                except DriftlineError as error:
                    advice = "Restore it from a backup"
                    raise DriftlineError(f"workspace {name}: {error}. {advice}") from None
                return Copy(workspace, head)
            head = newest
        return None

    def updates(self, workspace: str, head: Head, first: int) -> list[bytes]:
        """Return about a megabyte of updates from `first` on, or none if that is no longer kept."""
        keys, last = self._keys(workspace), min(head.seq, first + 999)
        found: list[bytes] = self._some_updates(
            [keys.updates(workspace, head.renewals), keys.heads],
            [first, last, workspace, head.generation],
        )
        return found

    def receipt(self, workspace: str, receipt: str) -> bytes | None:
        found: Any = self._redis.get(self._keys(workspace).receipt(receipt))
        return bytes(found) if found else None

    def changes(self) -> Iterator[list[str]]:
        """Yield the workspaces of each commit, and an empty list after each quiet second."""
        with as_redis_errors(), self._redis.pubsub(ignore_subscribe_messages=True) as channel:
            channel.subscribe(changes_channel(self._prefix))
            while True:
                message = channel.get_message(timeout=1)
                yield message["data"].decode().split() if message else []

    def check_writable(self) -> None:
        for number in range(self.partitions):
            self._redis.eval(_WRITABLE, 1, Keys(self._prefix, number).partition)

    def _ensure_meta(self) -> dict[bytes, bytes]:
        flat: Any = self._redis.eval(
            _ENSURE_META, 1, meta_key(self._prefix), *chain(*self._meta.items())
        )
        return dict(zip(flat[::2], flat[1::2], strict=True))

    def _keys(self, workspace: str) -> Keys:
        return Keys(self._prefix, self.home_of(workspace))

    def _pieces(self, name: str, head: Head, first: int) -> Iterator[Any]:
        key = self._keys(name).state(name, head.checkpoint)
        return read_numbered(self._redis, key, first, head.pieces)


def check_format(meta: dict[bytes, bytes]) -> None:
    NewerFormatError.check("the stored state", int(meta[b"format"]), FORMAT)
