"""Updates out, as server-sent events. Each subscriber reads the store at its own pace."""

import time
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Header, HTTPException, Query
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from redis import RedisError

from consumers.http.backend import Backend, TheBackend, WorkspaceName
from consumers.store import Store

KEEP_ALIVE_SECONDS = 15

router = APIRouter()


class _EventStream(StreamingResponse):
    media_type = "text/event-stream"


@router.get("/v1/workspaces/{workspace}/updates", response_class=_EventStream, status_code=200)
def updates(
    workspace: WorkspaceName,
    backend: TheBackend,
    after: Annotated[int | None, Query(ge=0, description="The last `seq` already seen")] = None,
    last_event_id: Annotated[int | None, Header(ge=0, description="Overrides `after`")] = None,
) -> _EventStream:
    """Each update as an event whose id is its `seq`; without `after`, from the oldest kept."""
    head = backend.store.head(workspace)
    oldest, newest = (head.oldest_kept, head.seq) if head else (1, 0)
    after = next(seq for seq in (last_event_id, after, oldest - 1) if seq is not None)
    if not oldest - 1 <= after <= newest:
        why = "is no longer kept" if after < newest else f"has not happened: the last is {newest}"
        missing = after + 1 if after < newest else after
        raise HTTPException(410, f"update {missing} {why}. Read the snapshot, and go on from there")
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    return _EventStream(_follow(backend, workspace, after), headers=headers)


async def _follow(backend: Backend, workspace: str, seq: int) -> AsyncIterator[bytes]:
    """Ends if it cannot go on without a gap. The subscriber reconnects, and is told why."""
    with backend.metrics.subscribers.track_inprogress(), suppress(RedisError):
        yield b"retry: 1000\n\n"
        spoke = time.monotonic()
        while not backend.stopping.is_set():
            change = backend.changes.next(workspace)
            found, newest = await run_in_threadpool(_read, backend.store, workspace, seq)
            if found:
                yield b"".join(b"id: %d\ndata: %b\n\n" % each for each in enumerate(found, seq + 1))
                seq, spoke = seq + len(found), time.monotonic()
            elif seq != newest:
                return
            elif time.monotonic() > spoke + KEEP_ALIVE_SECONDS:
                yield b":\n\n"
                spoke = time.monotonic()
            if seq == newest:
                await backend.changes.wait(change)


def _read(store: Store, workspace: str, after: int) -> tuple[list[bytes], int]:
    head = store.head(workspace)
    newest = head.seq if head else 0
    return store.updates(workspace, after + 1, newest) if after < newest else [], newest
