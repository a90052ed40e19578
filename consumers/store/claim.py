"""A worker's hold on one partition, and the commit.

The bulk of a commit (state, updates, outbox) is staged where nobody looks. One last atomic step
then moves the heads, the offset and the outbox's length, which makes all of it count at once.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from redis import Redis

from consumers.log import Message
from consumers.store.fence import Command, Fence
from consumers.store.layout import (
    Block,
    Head,
    Keys,
    changes_channel,
    pack_message,
    read_heads,
    unpack_message,
)
from stream.hosted import HostedWorkspace

# A new checkpoint is written once the saves after the last one outweigh it, or are very many.
JOURNAL_SPARE = 256 << 10
JOURNAL_PIECES = 20_000
# Updates are kept in blocks. The oldest goes when there are more than so many, and it is so old.
BLOCK_UPDATES, BLOCK_BYTES = 1000, 2 << 20
KEPT_BLOCKS, KEPT_SECONDS = 11, 60
RECEIPT_SECONDS = 600
IDLE_SECONDS = 1.0  # without events, before a workspace counts as idle


@dataclass
class Batch:
    """All that one commit holds."""

    now: float
    offset: int | None
    forwarded: dict[int, int]  # for each partition, the last offset that came from there
    workspaces: list[tuple[HostedWorkspace, list[bytes]]] = field(default_factory=list)
    receipts: dict[str, bytes] = field(default_factory=dict)
    outbox: list[Message] = field(default_factory=list)


class Claim:
    """After any error, what it holds in memory may be wrong: claim the partition again."""

    def __init__(self, redis: Redis, keys: Keys) -> None:
        self._redis, self._keys = redis, keys
        self._fence = Fence(redis, keys.partition)
        stored: Any = redis.hgetall(keys.partition)
        self.offset = int(stored[b"offset"]) if b"offset" in stored else None
        self.forwarded = {int(k[5:]): int(v) for k, v in stored.items() if k.startswith(b"from:")}
        self._unsent = int(stored.get(b"outbox", 0))
        self.heads = read_heads(redis, keys)

    def commit(self, batch: Batch) -> None:
        assert not self._unsent, "the outbox is relayed before the next batch"
        keys, last = self._keys, list[Command]()
        for workspace, updates in batch.workspaces:
            name = workspace.name
            head = self.heads.setdefault(name, Head(generation=workspace.generation))
            last += self._stage_state(head, workspace)
            last += self._stage_updates(head, name, updates, batch.now)
            head.due = workspace.due(batch.now, IDLE_SECONDS)
            last.append(Command("HSET", keys.heads, (name, head.model_dump_json())))
        for number, message in enumerate(batch.outbox):
            self._fence.stage("HSET", keys.outbox, number, pack_message(message))
        for receipt, content in batch.receipts.items():
            last.append(Command("SET", keys.receipt(receipt), (content, "EX", RECEIPT_SECONDS)))
        progress = {f"from:{origin}": offset for origin, offset in batch.forwarded.items()}
        progress["outbox"] = len(batch.outbox)
        if batch.offset is not None:
            progress["offset"] = batch.offset
        last += [Command("HSET", keys.partition, pair) for pair in progress.items()]
        names = " ".join(workspace.name for workspace, _ in batch.workspaces)
        self._fence.finish([*last, Command("PUBLISH", None, (changes_channel(keys.prefix), names))])
        self.offset, self.forwarded, self._unsent = batch.offset, batch.forwarded, len(batch.outbox)

    def unsent(self) -> Iterator[Message]:
        """The outbox of the last commit, unless it is known to have been relayed."""
        for start in range(0, self._unsent, 16):
            numbers = [str(n) for n in range(start, min(start + 16, self._unsent))]
            packed: Any = self._redis.hmget(self._keys.outbox, numbers)
            self._fence.finish(())  # a later owner may have put other messages there
            yield from map(unpack_message, packed)

    def mark_sent(self) -> None:
        if self._unsent:
            emptied = Command("HSET", self._keys.partition, ("outbox", 0))
            self._fence.finish([emptied, Command("UNLINK", self._keys.outbox)])
            self._unsent = 0

    def _stage_state(self, head: Head, workspace: HostedWorkspace) -> list[Command]:
        heavy = head.journal_size > head.checkpoint_size + JOURNAL_SPARE
        saved = workspace.save(whole=heavy or head.pieces > JOURNAL_PIECES)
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
        key, blocks = self._keys.updates(name), head.blocks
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
