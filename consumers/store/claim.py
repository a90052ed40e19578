"""A worker's ownership of one partition, and the commit.

The bulk of a commit (state, updates, outbox) is staged where no reader looks. One last atomic step
then moves the heads, the offset and the outbox's length, which makes all of it visible at once.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from redis import Redis

from consumers.eventlog import Message
from consumers.store.fence import Command, Fence
from consumers.store.layout import (
    Block,
    Head,
    Keys,
    Progress,
    Renewal,
    changes_channel,
    pack_message,
    read_heads,
    read_numbered,
    read_renewals,
    unpack_message,
)
from consumers.store.totals import Totals
from stream.hosted import HostedWorkspace
from stream.wire.errors import DriftlineError

# A new checkpoint is written once the saves after the last one outweigh it, or are very many.
JOURNAL_SPARE = 256 << 10
JOURNAL_PIECES = 20_000
# Updates are kept in blocks. The oldest block is dropped once there are more than KEPT_BLOCKS, and
# it is older than KEPT_SECONDS.
BLOCK_UPDATES, BLOCK_BYTES = 1000, 2 << 20
KEPT_BLOCKS, KEPT_SECONDS = 11, 60
RECEIPT_SECONDS = 600
IDLE_SECONDS = 1.0  # without events, before a workspace counts as idle


@dataclass
class Batch:
    """All that one commit holds."""

    now: float
    progress: Progress
    workspaces: list[tuple[HostedWorkspace, list[bytes]]] = field(default_factory=list)
    deleted: list[str] = field(default_factory=list)
    receipts: dict[str, bytes] = field(default_factory=dict)
    outbox: list[Message] = field(default_factory=list)


class Claim:
    """The right to write to one partition, until another worker claims it.

    After any error, what this object holds in memory may be wrong: claim the partition again.
    """

    def __init__(self, redis: Redis, keys: Keys) -> None:
        self.number = keys.number
        self._redis, self._keys = redis, keys
        self._fence = Fence(redis, keys.partition)
        stored: Any = redis.hgetall(keys.partition)
        self.progress = Progress.from_hash(stored)
        self._recorded: dict[str, str | int] = {}
        self._unsent = int(stored.get(b"outbox", 0))
        self.heads = read_heads(redis, keys)
        self.totals = Totals()  # the sums of the committed heads' measures
        for head in self.heads.values():
            self.totals.replace({}, head.measures)
        self.renewals: dict[str, list[Renewal]] = {}
        self.check()

    @property
    def outbox_depth(self) -> int:
        return self._unsent

    def check(self) -> None:
        """Make sure that the partition is still ours, and look for restored workspaces."""
        if not self.renewals:
            self.renewals = read_renewals(self._redis, self._keys)
        self._fence.check()

    def incoming(self, workspace: str) -> list[bytes]:
        """Return the pieces of the restored state that is to replace a workspace's own, if any."""
        _, name, count = self.renewals.get(workspace, [Renewal(workspace)])[-1]
        pieces = list(read_numbered(self._redis, self._keys.incoming(name), 0, count))
        if None in pieces:
            self._fence.check()
            raise DriftlineError(f"part of the restored {workspace} is missing: restore it again")
        return pieces

    def amend(self, progress: Progress, *, renew_all: bool = False) -> None:
        """Change the progress without applying anything."""
        for name in self.heads if renew_all else ():
            self._fence.stage("HSET", self._keys.renewals, Renewal(name).field, 0)
        self._fence.finish(self._progress_commands(progress))
        self.progress, self.renewals = progress, {}
        self.check()

    def commit(self, batch: Batch) -> None:
        """Stage the batch's bulk, and then make it visible with the commands gathered in `last`."""
        assert not self._unsent, "the outbox is relayed before the next batch"
        keys, last = self._keys, list[Command]()
        names = [workspace.name for workspace, _ in batch.workspaces] + batch.deleted
        before = [self._measures(name) for name in names]
        for workspace, updates in batch.workspaces:
            last += self._stage_workspace(workspace, updates, batch.now)
        for name in batch.deleted:
            self.heads.pop(name, None)
            last.append(Command("HDEL", keys.heads, (name,)))
            last += [Command("UNLINK", key) for key in keys.of_workspace(name)]
        for renewal in (each for name in names for each in self.renewals.pop(name, ())):
            last.append(Command("HDEL", keys.renewals, (renewal.field,)))
            last.append(Command("UNLINK", keys.incoming(renewal.incoming)))
        for number, message in enumerate(batch.outbox):
            self._fence.stage("HSET", keys.outbox, number, pack_message(message))
        for receipt, content in batch.receipts.items():
            last.append(Command("SET", keys.receipt(receipt), (content, "EX", RECEIPT_SECONDS)))
        last += self._progress_commands(batch.progress)
        last.append(Command("HSET", keys.partition, ("outbox", len(batch.outbox))))
        last.append(Command("PUBLISH", None, (changes_channel(keys.prefix), " ".join(names))))
        self._fence.finish(last)
        self.progress, self._unsent = batch.progress, len(batch.outbox)
        for name, old in zip(names, before, strict=True):
            self.totals.replace(old, self._measures(name))

    def unsent(self) -> Iterator[Message]:
        """Yield the outbox of the last commit, unless it is known to have been relayed."""
        for start in range(0, self._unsent, 64):
            end = min(start + 64, self._unsent)
            packed = list(read_numbered(self._redis, self._keys.outbox, start, end))
            self._fence.check()  # a later owner may have put other messages there
            yield from map(unpack_message, packed)

    def mark_sent(self) -> None:
        if self._unsent:
            emptied = Command("HSET", self._keys.partition, ("outbox", 0))
            self._fence.finish([emptied, Command("UNLINK", self._keys.outbox)])
            self._unsent = 0

    def _measures(self, workspace: str) -> dict[str, float]:
        return head.measures if (head := self.heads.get(workspace)) else {}

    def _progress_commands(self, progress: Progress) -> list[Command]:
        """Return the commands that write the fields of `progress` which have changed."""
        before, self._recorded = self._recorded, progress.as_hash()
        changed = self._recorded.items() - before.items()
        return [Command("HSET", self._keys.partition, pair) for pair in changed]

    def _stage_workspace(
        self, workspace: HostedWorkspace, updates: list[bytes], now: float
    ) -> list[Command]:
        """Stage a workspace's state and updates, and return the commands for the last step."""
        name, last = workspace.name, list[Command]()
        head = self.heads.setdefault(name, Head(generation=workspace.generation))
        if renewed := head.generation != workspace.generation:
            last.append(Command("UNLINK", self._keys.updates(name, head.renewals)))
            head.generation, head.renewals = workspace.generation, head.renewals + 1
            head.seq, head.blocks = 0, []
        last += self._stage_state(head, workspace, whole=renewed or not head.pieces)
        last += self._stage_updates(head, name, updates, now)
        head.due, head.measures = workspace.due(now, IDLE_SECONDS), workspace.measures()
        return [*last, Command("HSET", self._keys.heads, (name, head.model_dump_json()))]

    def _stage_state(self, head: Head, workspace: HostedWorkspace, whole: bool) -> list[Command]:
        """Stage a checkpoint or an incremental save. Return the commands that drop old state."""
        heavy = head.journal_size > head.checkpoint_size + JOURNAL_SPARE
        saved = workspace.save(whole=whole or heavy or head.pieces > JOURNAL_PIECES)
        old = self._keys.state(workspace.name, head.checkpoint)
        if saved.whole:
            head.checkpoint += 1
            head.pieces = head.checkpoint_size = head.journal_size = 0
        key, size = self._keys.state(workspace.name, head.checkpoint), 0
        for piece in saved.pieces:
            self._fence.stage("HSET", key, head.pieces, piece)
            head.pieces, size = head.pieces + 1, size + len(piece)
        if not saved.whole:
            head.journal_size += size
            return []
        head.checkpoint_size = size
        return [Command("UNLINK", old)]

    def _stage_updates(
        self, head: Head, name: str, updates: list[bytes], now: float
    ) -> list[Command]:
        """Stage the updates, and return the commands that drop expired blocks of them."""
        key, blocks = self._keys.updates(name, head.renewals), head.blocks
        for update in updates:
            head.seq += 1
            self._fence.stage("HSET", key, head.seq, update)
            if (
                not blocks
                or head.seq - blocks[-1].first >= BLOCK_UPDATES
                or blocks[-1].size >= BLOCK_BYTES
            ):
                blocks.append(Block(first=head.seq))
            blocks[-1].size, blocks[-1].written = blocks[-1].size + len(update), now
        dropped = []
        while len(blocks) > KEPT_BLOCKS and blocks[0].written < now - KEPT_SECONDS:
            dropped.append(Command("HDEL", key, tuple(range(blocks.pop(0).first, blocks[0].first))))
        return dropped
