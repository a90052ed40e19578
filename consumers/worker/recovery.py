"""Compares what Redis says of a partition with what the log holds, before any record is applied.

| Redis | The log | |
| --- | --- | --- |
| has gone back in time, or is empty | still has all since then | apply that again |
| has gone back | has gone back with it | events are lost |
| is at an offset | lacks it, or is another topic by now | events may be lost |

Batches are not cut the same way twice, so applying records again would give a `seq` other contents.
Every workspace of the partition therefore begins a new generation. It does so after a loss too,
which only a person can accept.
"""

import logging

from consumers.log import COMMAND, ORIGIN, REWIND, Extent, Log, Message
from consumers.store import Claim, Store
from stream.errors import DriftlineError

log = logging.getLogger(__name__)


class Recovery:
    def __init__(self, store: Store, events: Log, accept_loss: bool) -> None:
        self._store, self._log, self._accept_loss = store, events, accept_loss
        self._commits: dict[int, int] = {}  # of each partition, as far as this process has seen

    def note(self, claim: Claim) -> None:
        self._commits[claim.number] = claim.progress.commits

    def claim(self, number: int) -> Claim:
        """Its offset is one that the log has."""
        claim = self._store.claim(number)
        extent, stamp = self._log.extents()[number], self._log.last_stamp(number)
        relayed = stamp.commit if stamp and stamp.partition == number else 0
        seen = max(relayed, self._commits.get(number, 0))

        progress = claim.progress.model_copy()
        went_back, progress.commits = seen > progress.commits, max(seen, progress.commits)
        progress.lost |= went_back and not self._log.outlives_redis
        offset = progress.offset = progress.offset or self._log.first_offset
        progress.topic_id = progress.topic_id or extent.topic_id
        if loss := self._loss(offset, progress.topic_id, progress.lost, extent):
            # The flag is for what the operator has seen, not for what happens later on.
            if not self._accept_loss or number in self._commits:
                # A mark that outlasts this process, unless mending the log would clear it.
                claim.amend(
                    claim.progress.model_copy(update={"lost": progress.lost or offset > extent.end})
                )
                raise DriftlineError(
                    f"partition {number}: {loss}. If a backup makes up for that, use driftline "
                    "restore. To go on without those events, start once with --accept-loss"
                )
            replaced = progress.topic_id != extent.topic_id
            progress.offset = (
                extent.first if replaced else min(max(offset, extent.first), extent.end)
            )
            progress.topic_id, progress.lost = extent.topic_id, False
            log.warning("Partition %d: %s. Going on from offset %d", number, loss, progress.offset)
            if self._log.outlives_redis and (replaced or progress.offset < offset):
                self._announce_rewind(claim, progress.offset)
        elif went_back:
            log.warning(
                "Partition %d: Redis has gone back in time. Applying the log again from offset "
                "%d, as a new generation",
                number,
                offset,
            )
        if progress != claim.progress:
            claim.amend(progress, renew_all=went_back or loss is not None)
        self.note(claim)
        return claim

    def _loss(self, offset: int, topic_id: str, marked: bool, extent: Extent) -> str | None:
        if topic_id != extent.topic_id:
            return "the events topic was replaced, and what was unread in the old one is lost"
        if offset < extent.first:
            return f"records expired unread, from offset {offset} to {extent.first - 1}"
        if offset > extent.end:
            return f"the log has lost records: it ends at offset {extent.end}, not {offset}"
        if marked:
            return "the log has gone back in time, and has lost records that were accepted"
        return None

    def _announce_rewind(self, claim: Claim, offset: int) -> None:
        """Other partitions would take the next records forwarded from here for repeats."""
        self._log.append(claim.unsent())
        claim.mark_sent()
        headers = {COMMAND: REWIND, ORIGIN: f"{claim.number}:{offset}"}
        homes = range(self._store.partitions)
        self._log.append(Message("events", home, None, b"", headers) for home in homes)
