"""Puts a backup into Redis, whether workers are running or not.

Only a worker changes a workspace. So the state is left for it as a `Renewal`, which it takes up
before any further event, as a new generation.

A whole backup of the same Kafka topic also *rewinds*: the offsets go back to those of the backup,
and the workers apply all that came since.

The bulk is staged where no reader looks. During the few writes that follow, the `restoring` field
keeps workers from claiming a partition.
"""

import secrets
import time
from collections.abc import Mapping
from typing import Any, cast

from redis import Redis

from consumers.backup.file import Backup
from consumers.backup.taking import partitions_in
from consumers.eventlog import home_of
from consumers.store.layout import (
    FORMAT,
    REWOUND,
    Keys,
    Progress,
    Renewal,
    meta_key,
    read_heads,
    read_renewals,
)
from consumers.store.store import check_format
from stream.wire.errors import DriftlineError
from stream.workspace import Workspace


class Restoration:
    def __init__(self, redis: Redis, prefix: str, backup: Backup, *, embedded: bool) -> None:
        self._redis, self._prefix, self._backup = redis, prefix, backup
        stored = cast(dict[bytes, bytes], redis.hgetall(meta_key(prefix)))
        log, homes = ("streams", 1) if embedded else (backup.manifest.log, backup.manifest.homes)
        self.is_new = not stored
        self._meta = stored or {
            b"format": b"%d" % FORMAT,
            b"log": log.encode(),
            b"partitions": b"%d" % homes,
        }
        check_format(self._meta)
        self._homes = int(self._meta[b"partitions"])
        self._partitions = [Keys(prefix, n) for n in partitions_in(redis, prefix, self._homes)]

    def can_rewind(self) -> bool:
        return self._backup.manifest.whole and self._is_same_log()

    def was_cut_short(self) -> bool:
        return b"restoring" in self._meta

    def present(self) -> set[str]:
        return {name for keys in self._partitions for name in self._names(keys)}

    def waiting(self) -> bool:
        """Tell whether a worker has yet to take up any restored workspace."""
        return any(self._redis.exists(keys.renewals) for keys in self._partitions)

    def run(self, names: Mapping[str, str], *, rewind: bool) -> None:
        """Restore the workspaces that are the keys of `names`, each under the name that it maps to.

        All checks come first, and staging next, so that a failure in either changes nothing.
        """
        if self._is_same_log():
            self._check_offsets(names, rewind)
        for name in names:
            self._check(name)
        staged: list[tuple[Keys, Renewal]] = []
        try:
            for name, target in names.items():
                self._stage(name, target, REWOUND * rewind, staged)
        except BaseException:
            for keys, renewal in staged:
                self._redis.unlink(keys.incoming(renewal.incoming))
            raise

        meta, fields = meta_key(self._prefix), cast(Any, self._meta | {b"restoring": b"1"})
        self._redis.hset(meta, mapping=fields)
        if rewind:
            self._rewind()
        for keys, renewal in staged:
            self._redis.hset(keys.renewals, renewal.field, renewal.pieces)
        if rewind:  # fence any worker that claimed a partition meanwhile, and saw half of this
            for keys in self._partitions:
                self._redis.hdel(keys.partition, "owner")
        self._redis.hdel(meta, "restoring")

    def _is_same_log(self) -> bool:
        """Tell whether the backup is of this Kafka topic, which is assumed if Redis knows none."""
        manifest = self._backup.manifest
        same = self._meta[b"log"] == b"kafka" and self._homes == manifest.homes
        ours = {self._progress(keys).topic_id for keys in self._partitions} - {""}
        theirs = {each.progress.topic_id for each in manifest.partitions.values()}
        return manifest.log == "kafka" and same and ours <= theirs

    def _check_offsets(self, names: Mapping[str, str], rewind: bool) -> None:
        """Refuse a restore that would lose events or apply them twice."""
        homes = {home_of(name, self._homes) for name, target in names.items() if name == target}
        for number, saved in self._backup.manifest.partitions.items():
            then, now = saved.progress.offset or 0, self._progress(Keys(self._prefix, number))
            beyond_the_log = then < now.first_kept or now.restored > saved.progress.commits
            if rewind and beyond_the_log and self.present():
                raise DriftlineError(
                    f"Kafka no longer has all that happened to partition {number} since this "
                    "backup, because records have expired or a workspace was restored. So "
                    "what Redis has now could not be rebuilt: name each --workspace that you want"
                )
            if not rewind and number in homes and then > (now.offset or 0):
                raise DriftlineError(
                    "Redis is further back than this backup, so events would be applied twice: "
                    "restore a whole backup, or first let the service catch up"
                )

    def _check(self, name: str) -> None:
        try:
            Workspace.restore(self._backup.pieces(name))
        except (DriftlineError, LookupError, ValueError) as error:
            raise DriftlineError(
                f"{name} in the backup cannot be opened: {error}. Nothing was restored"
            ) from None

    def _rewind(self) -> None:
        """Drop every workspace, and put back the backup's offsets and outboxes."""
        saved = self._backup.manifest.partitions
        self._partitions = sorted({*self._partitions, *(Keys(self._prefix, n) for n in saved)})
        for keys in self._partitions:
            self._redis.delete(keys.partition)  # which fences its worker
            renewals = read_renewals(self._redis, keys).values()
            staged = [keys.incoming(renewal.incoming) for each in renewals for renewal in each]
            for name in read_heads(self._redis, keys):
                self._redis.unlink(*keys.of_workspace(name))
            self._redis.unlink(keys.heads, keys.renewals, keys.outbox, *staged)
            if partition := saved.get(keys.number):
                for number, message in enumerate(self._backup.outbox(keys.number)):
                    self._redis.hset(keys.outbox, str(number), message)
                progress: Any = partition.progress.as_hash() | {"outbox": partition.outbox}
                self._redis.hset(keys.partition, mapping=progress)

    def _stage(self, name: str, target: str, mark: str, staged: list[tuple[Keys, Renewal]]) -> None:
        keys = Keys(self._prefix, home_of(target, self._homes))
        count = self._backup.manifest.workspaces[self._backup.numbers[name]].pieces
        renewal = Renewal(target, f"{time.time_ns():020}-{secrets.token_hex(4)}{mark}", count)
        staged.append((keys, renewal))
        for number, piece in enumerate(self._backup.pieces(name)):
            self._redis.hset(keys.incoming(renewal.incoming), str(number), piece)

    def _progress(self, keys: Keys) -> Progress:
        stored: Any = self._redis.hgetall(keys.partition)
        return Progress.from_hash(stored)

    def _names(self, keys: Keys) -> set[str]:
        return {*read_heads(self._redis, keys), *read_renewals(self._redis, keys)}
