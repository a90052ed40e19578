"""The answer that a publisher gets."""

from typing import NotRequired

from typing_extensions import TypedDict

from stream.wire.updates import Rejection


class Rejected(Rejection):
    index: int  # the event's position among those published, from 0


class Receipt(TypedDict):
    """All but `accepted` is known only to a publisher that waits."""

    accepted: int  # events that are durably in the log
    seq: NotRequired[int]  # the workspace's snapshot includes them from this update on
    applied: NotRequired[int]
    skipped: NotRequired[int]  # because their `event_id` had been applied before
    rejected: NotRequired[list[Rejected]]
