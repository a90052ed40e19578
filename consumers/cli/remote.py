"""`publish`, `subscribe` and `delete`: talking to a running service."""

import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from queue import Empty, Queue
from typing import Annotated, Any

from pydantic_core import from_json, to_json
from typer import Argument, Option

import consumers
from consumers.cli import options
from consumers.cli.files import Files
from consumers.cli.reading import reads_files
from consumers.cli.terminal import Rejections, counted, tell, write_line
from consumers.common.config import DEFAULT
from stream.readers.differences import REMOVAL, removals_for_update, with_sync_removals
from stream.readers.reading import ReadOptions
from stream.wire.decode import RawEvent, type_of
from stream.wire.errors import quoted

_MAX_NAMED = 5  # how many items of each kind are named when --sync removes them
_LINGER_SECONDS = 0.1  # an event from a pipe waits this long for others to be sent with


@reads_files
def publish(
    reading: ReadOptions,
    files: options.Files,
    url: options.Url = None,
    token: options.Token = None,
    kafka: options.Kafka = None,
    kafka_config: options.KafkaConfig = None,
    workspace: options.Workspace = "default",
    prefix: options.Prefix = DEFAULT.prefix,
    wait: Annotated[
        bool | None,
        Option(
            help="Wait until the events are applied, and report those rejected. "
            "This goes over HTTP, and is the default without --kafka.",
            show_default=False,
        ),
    ] = None,
    sync: Annotated[
        bool, Option("--sync", help="Also remove from the workspace what the files do not have.")
    ] = False,
) -> None:
    """Send files to a running service. Standard input is sent as it comes."""
    wait = not kafka if wait is None else wait
    given, rejections = Files(files, reading), Rejections()
    accepted, skipped, seq = 0, 0, None
    events, removed = given.events(), defaultdict[str, list[Any]](list)
    with consumers.Client(
        url, kafka=kafka, workspace=workspace, prefix=prefix, token=token, kafka_config=kafka_config
    ) as client:
        if sync or (given.plans and (url or not kafka)):
            existing = _existing(client)
            outdated = removals_for_update(
                existing, given.plans, int(time.time()) if given.are_all_plans else None
            )
            if sync:  # which removes all that is outdated, and more
                with_links = all(plan.has_links for plan in given.plans)
                synced = with_sync_removals(
                    existing, list(events), workspace, with_links=with_links
                )
                for event in (each.event for each in synced if each.source == REMOVAL):
                    removed[(type_of(event) or "").partition(".")[0]].append(event)
            events = iter(synced) if sync else chain(outdated, events)
        live = "-" in files and not (sync or given.plans)
        groups: Iterable[Iterable[RawEvent]] = _as_they_come(events) if live else [events]
        for group in groups:
            receipt = client.publish(group, wait=wait)
            accepted, skipped = accepted + receipt["accepted"], skipped + receipt.get("skipped", 0)
            seq = receipt.get("seq")
            for rejected in receipt["rejected"]:
                rejections.add(rejected)
    for kind, gone in removed.items():
        if names := [quoted(event[kind]) for event in gone[:_MAX_NAMED] if kind in event]:
            more = ", …" * (len(gone) > _MAX_NAMED)
            tell(f"Removed {counted(len(gone), kind)}: {', '.join(names)}{more}")
    notes = [f"Published {counted(accepted, 'event')}"]
    if removals := [counted(len(gone), kind) for kind, gone in removed.items()]:
        notes.append(f"removed {', '.join(removals)}")
    notes += [f"{rejections.count:,} rejected"] * bool(rejections.count)
    notes += [f"{skipped:,} skipped as repeats"] * bool(skipped)
    notes += [f"{workspace} is at update {seq}"] * bool(seq)
    tell("; ".join(notes))
    rejections.conclude()


def subscribe(
    url: options.Url = None,
    token: options.Token = None,
    kafka: options.Kafka = None,
    kafka_config: options.KafkaConfig = None,
    workspace: options.Workspace = "default",
    prefix: options.Prefix = DEFAULT.prefix,
    after: Annotated[
        int | None,
        Option(min=0, metavar="SEQ", help="Begin after this update. By default, at the oldest."),
    ] = None,
    generation: Annotated[str | None, Option(metavar="ID", help="That --after belongs to.")] = None,
    timeout: Annotated[
        float | None,
        Option(min=0.1, metavar="SECONDS", help="Stop when no update has come for this long."),
    ] = None,
) -> None:
    """Print a workspace's updates as NDJSON, each once and in order."""
    client = consumers.Client(
        url, kafka=kafka, workspace=workspace, prefix=prefix, token=token, kafka_config=kafka_config
    )
    with client, suppress(KeyboardInterrupt):
        for update in client.updates(after, generation=generation, timeout=timeout):
            write_line(to_json(update), flush=True)


def delete(
    workspace: Annotated[str, Argument(metavar="WORKSPACE", show_default=False)],
    url: options.Url = None,
    token: options.Token = None,
) -> None:
    """Delete a workspace of a running service, with all that is in it."""
    with consumers.Client(url, workspace=workspace, token=token) as client:
        client.delete()
    tell(f"Deleted {workspace}")


def _existing(client: "consumers.Client") -> list[Any]:
    """Return the events that would rebuild the workspace, or none if it does not exist."""
    from consumers.client.over_http import NotFoundError

    try:
        return [from_json(line) for line in client.export("events").splitlines()]
    except NotFoundError:
        return []


def _as_they_come(events: Iterator[RawEvent]) -> Iterator[list[RawEvent]]:
    """Yield the events in groups, so that a source that goes quiet holds none back for long."""
    arrived: Queue[RawEvent | Exception | None] = Queue(100_000)

    def read() -> None:
        try:
            for event in events:
                arrived.put(event)
            arrived.put(None)
        except Exception as error:
            arrived.put(error)

    threading.Thread(target=read, daemon=True).start()
    while True:
        group, item = [], arrived.get()
        deadline = time.monotonic() + _LINGER_SECONDS
        with suppress(Empty):
            while isinstance(item, RawEvent):
                group.append(item)
                if len(group) == arrived.maxsize:
                    break
                item = arrived.get(timeout=max(deadline - time.monotonic(), 0))
        if group:
            yield group
        if isinstance(item, Exception):
            raise item
        if item is None:
            return
