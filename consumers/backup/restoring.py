"""Puts a backup into Redis, whether workers are running or not.

Only a worker changes a workspace. So the state is left for it as a `Renewal`, which it takes up
before any further event, as a new generation.

A whole backup of the same Kafka topic also *rewinds*: the offsets go back to those of the backup,
and the workers apply all that came since. Until that is done, a mark keeps workers away.
"""

import secrets
import time
from collections.abc import Mapping
from typing import Any, cast

from redis import Redis

from consumers.backup.file import Backup
from consumers.backup.taking import partitions_in
from consumers.log import home_of
from consumers.store.layout import (
    FORMAT,
    Keys,
    Progress,
    Renewal,
    meta_key,
    read_heads,
    renewals_in,
)
from consumers.store.store import check_format
from stream.errors import DriftlineError
from stream.workspace import Workspace


class Restoration:
    def __init__(self, redis: Redis, prefix: str, backup: Backup) -> None:
        self._redis, self._prefix, self._backup = redis, prefix, backup
        self._meta = cast(dict[bytes, bytes], redis.hgetall(meta_key(prefix)))
        if self._meta:
            check_format(self._meta)
        self._homes = int(self._meta.get(b"partitions", backup.manifest.homes))
        self._partitions = [Keys(prefix, n) for n in partitions_in(redis, prefix, self._homes)]

    def can_rewind(self) -> bool:
        manifest = self._backup.manifest
        same = self._meta.get(b"log", b"kafka") == b"kafka" and self._homes == manifest.homes
        ours = {self._progress(keys).topic_id for keys in self._partitions} - {""}
        theirs = {each.progress.topic_id for each in manifest.partitions.values()}
        return manifest.log == "kafka" and bool(manifest.partitions) and same and ours <= theirs

    def present(self) -> set[str]:
        return {name for keys in self._partitions for name in self._names(keys)}

    def waiting(self) -> bool:
        """Whether a worker has still to take any of it up."""
        return any(self._redis.exists(keys.renewals) for keys in self._partitions)

    def run(self, names: Mapping[str, str], *, rewind: bool) -> None:
        """`names` has, for each workspace in the backup that is wanted, the name it is to get."""
        for name in names:
            self._check(name)
        meta, manifest = meta_key(self._prefix), self._backup.manifest
        fields: Any = {"format": FORMAT, "log": manifest.log, "partitions": manifest.homes}
        if rewind:
            self._redis.hset(meta, mapping=fields | {"restoring": 1})
            self._rewind()
        elif not self._meta:
            self._redis.hset(meta, mapping=fields)
        for name, target in names.items():
            self._leave_for_worker(name, target)
        if rewind:
            for keys in self._partitions:  # a worker that came meanwhile has seen half
                self._redis.hdel(keys.partition, "owner")
            self._redis.hdel(meta, "restoring")

    def _check(self, name: str) -> None:
        try:
            Workspace.restore(self._backup.pieces(name))
        except (DriftlineError, LookupError, ValueError) as error:
            raise DriftlineError(
                f"{name} in the backup cannot be opened: {error}. Nothing was restored"
            ) from None

    def _rewind(self) -> None:
        saved = self._backup.manifest.partitions
        self._partitions = sorted({*self._partitions, *(Keys(self._prefix, n) for n in saved)})
        for keys in self._partitions:
            self._redis.delete(keys.partition)  # which fences its worker
            stored: Any = self._redis.hgetall(keys.renewals)
            staged = [
                keys.incoming(r.incoming) for each in renewals_in(stored).values() for r in each
            ]
            for name in read_heads(self._redis, keys):
                self._redis.unlink(*keys.of_workspace(name))
            self._redis.unlink(keys.heads, keys.renewals, keys.outbox, *staged)
            if partition := saved.get(keys.number):
                for number, message in enumerate(self._backup.outbox(keys.number)):
                    self._redis.hset(keys.outbox, str(number), message)
                progress: Any = partition.progress.as_hash() | {"outbox": partition.outbox}
                self._redis.hset(keys.partition, mapping=progress)

    def _leave_for_worker(self, name: str, target: str) -> None:
        keys = Keys(self._prefix, home_of(target, self._homes))
        renewal = Renewal(target, f"{time.time_ns():020}-{secrets.token_hex(4)}")
        key, count = keys.incoming(renewal.incoming), 0
        try:
            for piece in self._backup.pieces(name):
                count += self._redis.hset(key, str(count), piece)
        except BaseException:
            self._redis.unlink(key)
            raise
        self._redis.hset(keys.renewals, renewal.field, count)

    def _progress(self, keys: Keys) -> Progress:
        stored: Any = self._redis.hgetall(keys.partition)
        return Progress.from_hash(stored)

    def _names(self, keys: Keys) -> set[str]:
        renewals: Any = self._redis.hgetall(keys.renewals)
        return {*read_heads(self._redis, keys), *renewals_in(renewals)}
