"""Sends updates as server-sent events. Each subscriber reads the store at its own pace."""

import time
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Header, HTTPException, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from redis import RedisError
from starlette.types import Receive, Scope, Send

from consumers.http.backend import Backend, TheBackend, WorkspaceName
from consumers.store import Head, Store

KEEP_ALIVE_SECONDS = 15

router = APIRouter()


class _EventStream(StreamingResponse):
    media_type = "text/event-stream"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        backend: Backend = scope["app"].state.backend
        if backend.subscribers >= (limit := backend.config.max_subscribers):
            detail = (
                f"this server has {limit:,} subscribers: try another, or raise --max-subscribers"
            )
            raise HTTPException(503, detail, {"Retry-After": "5"})
        backend.subscribers += 1
        try:
            await super().__call__(scope, receive, send)
        finally:
            backend.subscribers -= 1


@router.get("/v1/workspaces/{workspace}/updates", response_class=_EventStream, status_code=200)
def updates(
    workspace: WorkspaceName,
    request: Request,
    backend: TheBackend,
    after: Annotated[int | None, Query(ge=0, description="The last `seq` already seen")] = None,
    generation: Annotated[str | None, Query(description="That `after` belongs to")] = None,
    last_event_id: Annotated[int | None, Header(ge=0, description="Overrides `after`")] = None,
) -> _EventStream:
    """Each update as an event whose id is its `seq`; without `after`, from the oldest kept."""
    head = backend.store.head(workspace)
    oldest, newest, current = (head.oldest_kept, head.seq, head.generation) if head else (1, 0, "")
    after = next(seq for seq in (last_event_id, after, oldest - 1) if seq is not None)
    why = None
    if generation and generation != current:
        why = "the stored state was replaced or deleted"
    elif after > newest:
        why = f"update {after} has not happened: the last is {newest}"
    elif after + 1 < oldest:
        why = f"update {after + 1} is no longer kept"
    if why:
        raise HTTPException(410, f"{why}. Read the snapshot, and go on from there")
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    return _EventStream(_follow(request, backend, workspace, current, after), headers=headers)


async def _follow(
    request: Request, backend: Backend, workspace: str, generation: str, seq: int
) -> AsyncIterator[bytes]:
    """Yield the updates after `seq`, and end if that cannot go on without a gap.

    The subscriber then reconnects, and is told why.
    """
    with suppress(RedisError):
        yield b"retry: 1000\n\n"
        last_sent = time.monotonic()
        while not backend.stopping.is_set():
            change = backend.changes.next(workspace)
            head, seq, found = await run_in_threadpool(
                _read, backend.store, workspace, generation, seq
            )
            rights = backend.access.rights_of(request)  # a token may have been withdrawn
            if not (rights and rights.allow(workspace)) or not (found or seq == head.seq):
                return
            generation = head.generation
            if found:
                yield b"".join(b"id: %d\ndata: %b\n\n" % each for each in enumerate(found, seq + 1))
                seq, last_sent = seq + len(found), time.monotonic()
            elif time.monotonic() > last_sent + KEEP_ALIVE_SECONDS:
                yield b":\n\n"
                last_sent = time.monotonic()
            if seq == head.seq:
                await backend.changes.wait(change)


def _read(store: Store, workspace: str, generation: str, seq: int) -> tuple[Head, int, list[bytes]]:
    """Return the head, the `seq` before the next updates, and some of those.

    A new generation is read from its first update.
    """
    head = store.head(workspace) or Head(generation=generation)
    seq = seq if head.generation == generation else 0
    return head, seq, store.updates(workspace, head, seq + 1) if seq < head.seq else []
