"""Questions: why, what if, how sure and what has changed. Nothing is stored or published."""

import time
from typing import Annotated

from anyio import from_thread
from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from consumers.common.limits import LARGEST_WHAT_IF
from consumers.http import bodies, parameters
from consumers.http.backend import Backend, TheBackend, WorkspaceName
from consumers.http.reading import Limit
from consumers.jobs.query_process import Question
from stream.wire.replies import Explanation, Forecast, Variance, WhatIf

router = APIRouter(prefix="/v1/workspaces/{workspace}", dependencies=[Depends(parameters.known)])

Item = Annotated[str | None, Query(description="The id of a task or deliverable")]


@router.get("/explain", response_model=Explanation)
def explain(
    workspace: WorkspaceName, request: Request, backend: TheBackend, item: Item = None
) -> Response:
    """Why an item ends when it does; by default, the task that ends last."""
    return _ask(request, backend, workspace, "explain", item=item)


@router.get("/forecast", response_model=Forecast)
def forecast(
    workspace: WorkspaceName,
    request: Request,
    backend: TheBackend,
    item: Item = None,
    runs: Annotated[int | None, Query(description="By default 1,000; fewer if large")] = None,
    seed: int = 0,
    limit: Limit = 1000,
) -> Response:
    """Likely dates, and the chance of meeting each deadline."""
    asked = {"item": item, "runs": runs, "seed": seed, "limit": limit}
    return _ask(request, backend, workspace, "forecast", now=int(time.time()), **asked)


@router.get("/variance", response_model=Variance)
def variance(
    workspace: WorkspaceName,
    request: Request,
    backend: TheBackend,
    baseline: Annotated[str | None, Query(description="By default the latest")] = None,
    limit: Limit = 1000,
) -> Response:
    """How each item's dates and work differ from a baseline, the largest shift first."""
    return _ask(request, backend, workspace, "variance", baseline=baseline, limit=limit)


@router.post("/what-if", response_model=WhatIf, openapi_extra={"requestBody": bodies.DOCUMENTED})
async def what_if(
    workspace: WorkspaceName, request: Request, backend: TheBackend, limit: Limit = 1000
) -> Response:
    """What some events would move, and which deadlines they would break."""

    def ask(body: bytes) -> Response:
        events = [raw for raw, _ in bodies.events_in(body)]
        return _ask(
            request, backend, workspace, "what_if", events=events, now=int(time.time()), limit=limit
        )

    async with bodies.read(request, backend, LARGEST_WHAT_IF, "try fewer events") as body:
        return await run_in_threadpool(ask, body)


def answer(
    request: Request, backend: Backend, workspace: str, method: str, **arguments: object
) -> bytes:
    """Call a method of the workspace in a query process, and return the encoded result."""
    backend.replicas.require(workspace)
    return backend.query_pool.ask(
        Question(workspace, method, arguments), lambda: from_thread.run(request.is_disconnected)
    )


def _ask(
    request: Request, backend: Backend, workspace: str, method: str, **arguments: object
) -> Response:
    content = answer(request, backend, workspace, method, **arguments)
    return Response(content, media_type="application/json")
