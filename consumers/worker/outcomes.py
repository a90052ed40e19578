"""What became of one workspace's events, as receipts and as records for the rejected topic."""

import re
from collections.abc import Iterator
from typing import Any

from pydantic_core import to_json

from consumers.eventlog import RECEIPT, Message, Record
from consumers.worker.routing import Inbox, as_written, kept_for_review
from stream.workspace import EventOutcome

_RECEIPT = re.compile(r"[0-9a-f]{32}-[0-9]{1,9}")


def rejected(
    inbox: Inbox, fates: list[EventOutcome], workspace: str, partition: int
) -> Iterator[Message]:
    for event, origin, fate in zip(inbox.events, inbox.records, fates, strict=True):
        if isinstance(fate, dict):
            yield kept_for_review(as_written(event, *origin), workspace, partition, fate)


def receipts(inbox: Inbox, fates: list[EventOutcome], seq: int) -> dict[str, bytes]:
    """One for each record whose publisher is waiting."""
    found: dict[str, dict[str, Any]] = {}
    for (record, _), fate in zip(inbox.records, fates, strict=True):
        if name := record.headers.get(RECEIPT):
            if name not in found:
                found[name] = {"seq": seq, "applied": 0, "skipped": 0, "rejected": []}
            receipt = found[name]
            if isinstance(fate, dict):
                index = receipt["applied"] + receipt["skipped"] + len(receipt["rejected"])
                receipt["rejected"].append({**fate, "index": index})
            else:
                receipt[fate] += 1
    return {name: to_json(receipt) for name, receipt in found.items() if _RECEIPT.fullmatch(name)}


def receipt_of_command(record: Record) -> dict[str, bytes]:
    name = record.headers.get(RECEIPT, "")
    return {name: b"{}"} if _RECEIPT.fullmatch(name) else {}
