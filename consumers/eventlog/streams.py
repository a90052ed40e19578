"""The log on Redis Streams, for a service without Kafka: one partition, and one worker.

Entry `0-N` is offset N. Updates are not copied to a stream, since the store in the same Redis
already keeps them for subscribers.
"""

import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from typing import Any

from redis import Redis, RedisError
from redis.exceptions import LockError

from consumers.eventlog import BATCH_BYTES, BATCH_RECORDS, Extent, Message, Record, Topic

KEPT_REJECTIONS = 10_000
LEASE_SECONDS = 6
_APPEND_CHUNK = 1000  # entries appended at a time
_READ_CHUNK = 64  # entries read at a time
_TIME = b"driftline-time"  # the field that has an event record's timestamp

# KEYS: a stream for each entry. ARGV: for each, the number of arguments to XADD, and those.
_APPEND = """#!lua
local at = 1
for _, stream in ipairs(KEYS) do
    redis.call('XADD', stream, unpack(ARGV, at + 1, at + ARGV[at]))
    at = at + 1 + ARGV[at]
end
"""
_LENGTH_AND_LAST = """
if redis.call('EXISTS', KEYS[1]) == 0 then return {0, '0-0'} end
local flat, about = redis.call('XINFO', 'STREAM', KEYS[1]), {}
for at = 1, #flat, 2 do about[flat[at]] = flat[at + 1] end
return {about['length'], about['last-generated-id']}
"""


class StreamLog:
    kind = "streams"
    topics: frozenset[Topic] = frozenset({"events", "rejected"})
    first_offset = 1
    outlives_redis = False

    def __init__(self, redis: Redis, prefix: str, *, alone: bool) -> None:
        """`alone` says that no other service can be using this Redis."""
        self._redis, self._prefix, self._alone = redis, prefix, alone
        self._append = redis.register_script(_APPEND)
        self._length_and_last = redis.register_script(_LENGTH_AND_LAST)

    def prepare(self) -> int:
        if self._alone:
            self._redis.delete(self._key("lease"))
        return 1

    def append(self, messages: Iterable[Message]) -> None:
        streams, arguments, now = [], list[Any](), int(1000 * time.time())
        for topic, _, key, value, headers in messages:
            bound = ["MAXLEN", "~", KEPT_REJECTIONS] if topic == "rejected" else []
            entry = [*bound, "0-*", "key", key or b"", "value", value, *chain(*headers.items())]
            if topic == "events":
                entry += _TIME, now
            streams.append(self._key(topic))
            arguments += len(entry), *entry
            if len(streams) == _APPEND_CHUNK:
                self._append(streams, arguments)
                streams, arguments = [], []
        if streams:
            self._append(streams, arguments)

    def extents(self) -> dict[int, Extent]:
        length, last = self._length_and_last([self._key("events")])
        end = int(last[2:]) + 1
        return {0: Extent("", end - length, end)}

    def last_stamp(self, partition: int) -> None:
        return None

    def has(self, partition: int, offset: int, timestamp: int) -> bool:
        return True  # applied records are trimmed, so there is nothing to compare

    def first_after(self, partition: int, timestamp: int) -> int:
        return self.extents()[0].first

    def reader(self) -> "StreamReader":
        return StreamReader(self._redis, self._key("events"), self._key("lease"))

    def close(self) -> None:
        pass

    def _key(self, name: str) -> str:
        return f"{self._prefix}:{{log}}:{name}"


class StreamReader:
    """The `Reader` for Redis Streams.

    The worker that holds a lease is assigned the partition, and the others stand by.
    """

    joined = True

    def __init__(self, redis: Redis, stream: str, lease: str) -> None:
        self._redis, self._stream = redis, stream
        self._lease = redis.lock(lease, timeout=LEASE_SECONDS, blocking=False, thread_local=False)
        self._held = False
        self._offset: int | None = None
        self._closed = threading.Event()
        self._renew()
        threading.Thread(target=self._keep_lease, name="lease", daemon=True).start()

    def assigned(self) -> set[int]:
        return {0} if self._held else set()

    def positioned(self) -> set[int]:
        return set() if self._offset is None else self.assigned()

    def seek(self, partition: int, offset: int) -> None:
        self._offset = offset

    def poll(self, timeout: float) -> dict[int, list[Record]]:
        if not self._held or self._offset is None:
            self._offset = None
            time.sleep(timeout)
            return {}
        records: list[Record] = []
        offset, size = self._offset, 0
        while size < BATCH_BYTES and len(records) < BATCH_RECORDS:
            block = None if records else max(int(1000 * timeout), 1)
            reply: Any = self._redis.xread({self._stream: f"0-{offset - 1}"}, _READ_CHUNK, block)
            entries = reply[0][1] if reply else []
            if entries and int(entries[0][0][2:]) != offset:  # those before it are gone
                self._offset = None
                return {}
            for entry, fields in entries:
                key, value = fields.pop(b"key", None), fields.pop(b"value", b"")
                timestamp = fields.pop(_TIME, b"")
                timestamp = int(timestamp) if timestamp.isdigit() and len(timestamp) < 19 else 0
                headers = {
                    n.decode("latin-1"): text.decode("latin-1") for n, text in fields.items()
                }
                records.append(Record(int(entry[2:]), key or None, value, headers, timestamp))
                offset, size = records[-1].offset + 1, size + len(value)
            if len(entries) < _READ_CHUNK:
                break
        self._offset = offset
        return {0: records}

    def position(self, partition: int) -> int | None:
        return self._offset

    def acknowledge(self, partition: int, offset: int) -> None:
        self._redis.xtrim(self._stream, minid=f"0-{offset}", approximate=False)

    def close(self) -> None:
        self._closed.set()
        with suppress(RedisError):
            self._lease.release()

    def _keep_lease(self) -> None:
        while not self._closed.wait(LEASE_SECONDS / 6):
            with suppress(RedisError):  # the worker meets the same trouble, and reports it
                self._renew()

    def _renew(self) -> None:
        try:
            self._held = bool(self._lease.reacquire() if self._held else self._lease.acquire())
        except LockError:
            self._held = False
