"""Compares what Redis says of a partition with what the log holds, before any record is applied.

| Redis | The log | What follows |
| --- | --- | --- |
| has gone back in time, or is empty | still has all since then | apply that again |
| has gone back | has gone back with it, or cannot rebuild a restored backup | state is lost |
| is at an offset | lacks it, has another record there, or is another topic | events may be lost |

Records are not grouped into the same batches twice, so applying them again would give an update
with a known `seq` other contents. Every workspace of the partition therefore begins a new
generation. It also does so after a loss, which only a person can accept.
"""

import logging
from typing import NamedTuple

from consumers.eventlog import COMMAND, ORIGIN, REWIND, Extent, Log, Message, Stamp
from consumers.store import Claim, Store
from consumers.store.layout import Progress
from stream.wire.errors import DriftlineError

log = logging.getLogger(__name__)


class _Loss(NamedTuple):
    why: str
    resume: int  # the offset to go on from, if the loss is accepted


class Recovery:
    def __init__(self, store: Store, events: Log, accept_loss: bool) -> None:
        self._store, self._log, self._accept_loss = store, events, accept_loss
        self._commits: dict[int, int] = {}  # each partition's count, as this process last saw it

    def note(self, claim: Claim) -> None:
        self._commits[claim.number] = claim.progress.commits

    def claim(self, number: int) -> Claim:
        """Claim a partition, with an offset that the log has.

        Raise `DriftlineError` if there is a loss that nobody has accepted.
        """
        claim = self._store.claim(number)
        extent, stamp = self._log.extents()[number], self._log.last_stamp(number)
        stamp = stamp if stamp and stamp.partition == number else Stamp(number, 0, 0, 0)
        stored, seen = claim.progress, max(stamp.commit, self._commits.get(number, 0))
        went_back = seen > stored.commits
        lost = stored.lost or (went_back and not self._log.outlives_redis)
        offset = stored.offset or self._log.first_offset
        progress = stored.model_copy(
            update={
                "offset": offset,
                "commits": max(seen, stored.commits),
                "topic_id": stored.topic_id or extent.topic_id,
                "lost": False,
            }
        )
        loss = self._gap(number, progress, extent)
        if lost and not loss:
            loss = _Loss("the log has gone back in time, and lost accepted events", offset)
        if stamp.restored > stored.commits and not loss:
            loss = _Loss("Redis has lost a workspace that came from a backup", offset)

        # --accept-loss covers only a loss that is found when this process first claims a partition.
        if loss and (not self._accept_loss or number in self._commits):
            claim.amend(stored.model_copy(update={"lost": lost or offset > extent.end}))
            raise DriftlineError(
                f"partition {number}: {loss.why}. If you have a backup that is further on, use "
                "driftline restore. Then, to go on without what is still lost, start once with "
                "--accept-loss"
            )
        if loss:
            place = {"offset": loss.resume}
            log.warning("Partition %d: %s. Going on from offset %d", number, *loss, extra=place)
            if loss.resume < offset or progress.topic_id != extent.topic_id:
                self._announce_rewind(claim, loss.resume)
            progress.offset, progress.topic_id = loss.resume, extent.topic_id
            progress.last_offset, progress.first_kept = -1, extent.first
        elif went_back:
            log.warning(
                "Partition %d: Redis has gone back in time, or was restored. Applying the log "
                "again from offset %d, as a new generation",
                number,
                offset,
                extra={"offset": offset},
            )
        if progress != stored:
            claim.amend(progress, renew_all=went_back or loss is not None)
        self.note(claim)
        return claim

    def _gap(self, number: int, progress: Progress, extent: Extent) -> _Loss | None:
        """Return the loss, if the log does not continue from the stored progress."""
        offset, last = progress.offset or 0, progress.last_offset
        if progress.topic_id != extent.topic_id:
            return _Loss("the events topic was replaced, and what was unread is lost", extent.first)
        if offset < extent.first:
            why = f"records expired unread, from offset {offset} to {extent.first - 1}"
            return _Loss(why, extent.first)
        if offset > extent.end or (
            last >= extent.first and not self._log.has(number, last, progress.last_time)
        ):
            why = f"the log has lost records that it had before offset {offset}"
            return _Loss(why, min(self._log.first_after(number, progress.latest_time), offset))
        return None

    def _announce_rewind(self, claim: Claim, offset: int) -> None:
        """Tell all partitions that this one's offsets go back.

        They would otherwise take the next records that it forwards for repeats.
        """
        if not self._log.outlives_redis:  # it has one partition
            return
        self._log.append(claim.unsent())
        claim.mark_sent()
        headers = {COMMAND: REWIND, ORIGIN: f"{claim.number}:{offset}"}
        homes = range(self._store.partitions)
        self._log.append(Message("events", home, None, b"", headers) for home in homes)
