"""For people and machines that watch the service: metrics and probes."""

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from consumers.http.backend import Backend, TheBackend

watching, probes = APIRouter(), APIRouter()


@watching.get("/metrics", response_class=PlainTextResponse)
async def metrics(backend: TheBackend) -> Response:
    """For Prometheus."""
    return Response(generate_latest(backend.metrics.registry), media_type=CONTENT_TYPE_LATEST)


@probes.get("/healthz")
async def alive(request: Request, backend: TheBackend) -> dict[str, str]:
    """503 if the worker has stalled, which a restart may cure."""
    return _verdict(request, backend, backend.health.stall())


@probes.get("/readyz")
def ready(request: Request, backend: TheBackend) -> dict[str, str]:
    """200 if Redis takes writes, the log answers and the worker works; else 503 with the reason."""
    return _verdict(request, backend, backend.health.trouble())


def _verdict(request: Request, backend: Backend, trouble: str | None) -> dict[str, str]:
    if trouble:  # the reason may name servers, so it takes a token
        raise HTTPException(
            503, trouble if backend.access.rights_of(request) else "ask with a token for the reason"
        )
    return {"status": "ok"}
