"""Copies the stored state into a file, while workers go on.

Each partition is taken as of one commit, with its offset, so that the log can supply all that
came later.
"""

import os
import tempfile
import time
import zipfile
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from redis import Redis

from consumers.backup.file import (
    MANIFEST,
    Manifest,
    SavedPartition,
    SavedWorkspace,
    message_name,
    piece_name,
)
from consumers.store.layout import (
    Head,
    Keys,
    Progress,
    meta_key,
    read_heads,
    read_numbered,
    renewals_in,
    unpack_message,
)
from consumers.store.store import check_format
from stream.wire.errors import DriftlineError
from stream.wire.values import format_time

_TRIES = 50
_READ_ATOMICALLY = """
local found = {}
for at, key in ipairs(KEYS) do found[at] = redis.call('HGETALL', key) end
return found
"""


class _Taken(NamedTuple):
    progress: Progress
    workspaces: dict[str, list[bytes]]
    outbox: list[bytes]


def take(redis: Redis, prefix: str, path: Path, only: Collection[str]) -> Manifest:
    """Write a backup, and return its manifest.

    An earlier file of that name stays until the new one is complete and on disk.
    """
    meta: Any = redis.hgetall(meta_key(prefix))
    if not meta or b"restoring" in meta:
        raise DriftlineError(f"there is no complete state here under the prefix {prefix}")
    check_format(meta)
    if path.is_file() and path.stat().st_size and not _is_backup(path):
        raise DriftlineError(f"{path} is there already, and is not a backup: name another file")
    manifest = Manifest(
        taken=format_time(int(time.time())),
        log=meta[b"log"].decode(),
        homes=int(meta[b"partitions"]),
        whole=not only,
    )
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".driftline-") as folder:
            partial = Path(folder, "backup")
            partial.touch(0o600)
            with partial.open("wb") as file:
                with zipfile.ZipFile(file, "w") as archive:
                    _write(archive, manifest, redis, prefix, only)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
    except OSError as error:
        raise DriftlineError(f"cannot write {path}: {error.strerror}") from None
    return manifest


def partitions_in(redis: Redis, prefix: str, homes: int) -> list[int]:
    """Return the numbers of the home partitions, and of those added to the topic later."""
    pattern, head = Keys(prefix, 0).partition.replace("{p0}", "{p*}"), len(prefix) + len(":{p")
    found = {
        int(key[head:].partition(b"}")[0])
        for key in redis.scan_iter(pattern, 10_000)
        if key.count(b":") == 2
    }
    return sorted(found.union(range(homes)))


def _is_backup(path: Path) -> bool:
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return MANIFEST in archive.namelist()
    return False


def _write(
    archive: zipfile.ZipFile, manifest: Manifest, redis: Redis, prefix: str, only: Collection[str]
) -> None:
    for number in partitions_in(redis, prefix, manifest.homes):
        taken = _take_partition(redis, Keys(prefix, number), only)
        for name, pieces in sorted(taken.workspaces.items()):
            for position, piece in enumerate(pieces):
                archive.writestr(piece_name(len(manifest.workspaces), position), piece)
            manifest.workspaces.append(SavedWorkspace(name=name, pieces=len(pieces)))
        outbox = [] if only else taken.outbox
        for position, message in enumerate(outbox):
            archive.writestr(message_name(number, position), message)
        manifest.partitions[number] = SavedPartition(progress=taken.progress, outbox=len(outbox))
    if missing := set(only) - {each.name for each in manifest.workspaces}:
        raise DriftlineError(f"there is no workspace {', '.join(sorted(missing))}")
    if not manifest.workspaces or any(each.progress.lost for each in manifest.partitions.values()):
        raise DriftlineError("Redis has no workspaces, or has lost data, so no backup was written")
    archive.writestr(MANIFEST, manifest.model_dump_json(indent=1))


def _take_partition(redis: Redis, keys: Keys, only: Collection[str]) -> _Taken:
    """Read a partition as of one commit.

    A checkpoint may replace what is being read. The next attempt then reads only what is new.
    """
    read: dict[str, tuple[Head, list[Any]]] = {}
    for _ in range(_TRIES):
        flat: Any = redis.eval(_READ_ATOMICALLY, 3, keys.partition, keys.heads, keys.renewals)
        stored, heads, renewals = (dict(zip(f[::2], f[1::2], strict=True)) for f in flat)
        progress, workspaces = Progress.from_hash(stored), {}
        outbox = list(read_numbered(redis, keys.outbox, 0, int(stored.get(b"outbox", 0))))
        if None in outbox or redis.hget(keys.partition, "commits") != stored.get(b"commits"):
            outbox = []  # it has been relayed
        for field, text in heads.items():
            if (name := field.decode()) in only or not only:
                head = Head.model_validate_json(text)
                earlier, pieces = read.get(name, (head, []))
                pieces = pieces if earlier.is_prefix_of(head) else []
                pieces += read_numbered(
                    redis, keys.state(name, head.checkpoint), len(pieces), head.pieces
                )
                read[name], workspaces[name] = (head, pieces), pieces
        newest = read_heads(redis, keys)
        overtaken = [
            n for n in workspaces if n not in newest or not read[n][0].is_prefix_of(newest[n])
        ]
        for name, (*_, last) in renewals_in(renewals).items():  # restored, and not yet taken up
            if last.incoming and (name in only or not only):
                workspaces[name] = list(
                    read_numbered(redis, keys.incoming(last.incoming), 0, last.pieces)
                )
        damaged = [name for name, pieces in workspaces.items() if None in pieces]
        if not (overtaken or damaged):
            return _Taken(
                progress, workspaces, [m for m in outbox if unpack_message(m).topic != "updates"]
            )
        for name in overtaken + damaged:
            read.pop(name, None)
    raise DriftlineError(
        f"the state of {(overtaken + damaged)[0]} is damaged, or changes faster than it can be read"
    )
