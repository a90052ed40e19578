"""The log on Redis Streams, for a service without Kafka: one partition, and one worker.

Entry `0-N` is offset N. Updates are not copied to a stream, since the store in the same Redis
already keeps them for subscribers.
"""

import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from redis import Redis, RedisError
from redis.exceptions import LockError

from consumers.log import BATCH_BYTES, BATCH_RECORDS, Message, Record, Topic

KEPT_REJECTIONS = 10_000
LEASE_SECONDS = 6
_STRIDE = 64  # entries read at a time


class StreamLog:
    kind = "streams"
    topics: frozenset[Topic] = frozenset({"events", "rejected"})

    def __init__(self, redis: Redis, prefix: str, *, alone: bool) -> None:
        """`alone` says that no other service can be using this Redis."""
        self._redis, self._prefix, self._alone = redis, prefix, alone

    def prepare(self) -> int:
        if self._alone:
            self._redis.delete(self._key("lease"))
        return 1

    def append(self, messages: Iterable[Message]) -> None:
        with self._redis.pipeline(transaction=True) as together:
            for topic, _, key, value, headers in messages:
                fields: dict[Any, Any] = {"key": key or b"", "value": value, **headers}
                kept = KEPT_REJECTIONS if topic == "rejected" else None
                together.xadd(self._key(topic), fields, id="0-*", maxlen=kept)
            together.execute()

    def reader(self) -> "StreamReader":
        return StreamReader(self._redis, self._key("events"), self._key("lease"))

    def close(self) -> None:
        pass

    def _key(self, name: str) -> str:
        return f"{self._prefix}:{{log}}:{name}"


class StreamReader:
    """Whoever holds a lease is assigned the partition; other workers stand by."""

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

    def placed(self) -> set[int]:
        return set() if self._offset is None else self.assigned()

    def seek(self, partition: int, offset: int | None) -> None:
        self._offset = offset or 1

    def poll(self, timeout: float) -> dict[int, list[Record]]:
        if not self._held or self._offset is None:
            self._offset = None
            time.sleep(timeout)
            return {}
        records: list[Record] = []
        offset, size = self._offset, 0
        while size < BATCH_BYTES and len(records) < BATCH_RECORDS:
            block = None if records else max(int(1000 * timeout), 1)
            reply: Any = self._redis.xread({self._stream: f"0-{offset - 1}"}, _STRIDE, block)
            entries = reply[0][1] if reply else []
            for entry, fields in entries:
                key, value = fields.pop(b"key", None), fields.pop(b"value", b"")
                headers = {
                    n.decode("latin-1"): text.decode("latin-1") for n, text in fields.items()
                }
                records.append(Record(int(entry[2:]), key or None, value, headers))
                offset, size = records[-1].offset + 1, size + len(value)
            if len(entries) < _STRIDE:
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
