"""For people and machines that watch the service: the front page, metrics and probes."""

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from consumers.http.access import TheRights
from consumers.http.backend import Backend, TheBackend

router, watching, probes = APIRouter(), APIRouter(), APIRouter()

_FRONT = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="color-scheme" content="light dark">
<title>Driftline</title>
<h1>Driftline</h1>
<ul>{}</ul>
<p><a href="openapi.json">API schema</a> · <a href="metrics">metrics</a></p>
"""
_PARTS = ("schedule", "matching", "components", "updates", "explain", "forecast")


@router.get("/", response_class=HTMLResponse)
def front(backend: TheBackend, rights: TheRights) -> str:
    """Links to each workspace."""
    items = [  # a workspace's name holds nothing that HTML or a URL gives a meaning
        f'<li><a href="v1/workspaces/{name}">{name}</a>: '
        + ", ".join(f'<a href="v1/workspaces/{name}/{part}">{part}</a>' for part in _PARTS)
        for name in sorted(backend.store.heads())
        if rights.allow(name)
    ]
    return _FRONT.format("\n".join(items) or "<li>No workspace yet: publish an event to make one.")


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
    if trouble:  # which may name servers
        raise HTTPException(
            503, trouble if backend.access.rights_of(request) else "ask with a token for the reason"
        )
    return {"status": "ok"}
