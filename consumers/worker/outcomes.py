"""What became of one workspace's events, as receipts and as records for the rejected topic."""

import re
from collections.abc import Iterator
from typing import Any

from pydantic_core import to_json

from consumers.eventlog import RECEIPT, Message, Record
from consumers.worker.routing import Inbox, as_written, rejection_record
from stream.workspace import EventOutcome

_RECEIPT = re.compile(r"[0-9a-f]{32}-[0-9]{1,9}")


def rejection_records(
    inbox: Inbox, outcomes: list[EventOutcome], workspace: str, partition: int
) -> Iterator[Message]:
    for event, origin, outcome in zip(inbox.events, inbox.records, outcomes, strict=True):
        if isinstance(outcome, dict):
            yield rejection_record(as_written(event, *origin), workspace, partition, outcome)


def receipts(inbox: Inbox, outcomes: list[EventOutcome], seq: int) -> dict[str, bytes]:
    """Return a receipt, by its id, for each record whose publisher is waiting."""
    found: dict[str, dict[str, Any]] = {}
    for (record, _), outcome in zip(inbox.records, outcomes, strict=True):
        if name := record.headers.get(RECEIPT):
            if name not in found:
                found[name] = {"seq": seq, "applied": 0, "skipped": 0, "rejected": []}
            receipt = found[name]
            if isinstance(outcome, dict):
                index = receipt["applied"] + receipt["skipped"] + len(receipt["rejected"])
                receipt["rejected"].append({**outcome, "index": index})
            else:
                receipt[outcome] += 1
    return {name: to_json(receipt) for name, receipt in found.items() if _RECEIPT.fullmatch(name)}


def receipt_of_command(record: Record) -> dict[str, bytes]:
    name = record.headers.get(RECEIPT, "")
    return {name: b"{}"} if _RECEIPT.fullmatch(name) else {}
