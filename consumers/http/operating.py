"""For people and machines that watch the service: the front page, metrics and probes."""

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import HTMLResponse, PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from consumers.http.backend import TheBackend

router = APIRouter()

_FRONT = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="color-scheme" content="light dark">
<title>Driftline</title>
<h1>Driftline</h1>
<ul>{}</ul>
<p><a href="openapi.json">API schema</a> · <a href="metrics">metrics</a></p>
"""
_PARTS = ("schedule", "matching", "components", "updates", "explain", "forecast")


@router.get("/", response_class=HTMLResponse)
def front(backend: TheBackend) -> str:
    """Links to each workspace."""
    items = [  # a workspace's name holds nothing that HTML or a URL gives a meaning
        f'<li><a href="v1/workspaces/{name}">{name}</a>: '
        + ", ".join(f'<a href="v1/workspaces/{name}/{part}">{part}</a>' for part in _PARTS)
        for name in sorted(backend.store.heads())
    ]
    return _FRONT.format("\n".join(items) or "<li>No workspace yet: publish an event to make one.")


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(backend: TheBackend) -> Response:
    """For Prometheus."""
    return Response(generate_latest(backend.metrics.registry), media_type=CONTENT_TYPE_LATEST)


@router.get("/healthz")
async def alive() -> dict[str, str]:
    """Answers while the process runs."""
    return {"status": "ok"}


@router.get("/readyz")
def ready(backend: TheBackend) -> dict[str, str]:
    """200 if Redis answers and the worker is working; else 503 with the reason."""
    backend.store.ping()
    if trouble := backend.trouble():
        raise HTTPException(503, trouble)
    return {"status": "ok"}
