"""What the dashboard draws. These routes are internal, and only read."""

from collections.abc import Callable
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic_core import from_json, to_json

from consumers.http.access import TheRights
from consumers.http.asking import answer
from consumers.http.backend import Backend, TheBackend, WorkspaceName
from consumers.http.page import INTERNAL
from stream.dashboard_views import naming
from stream.dashboard_views.bars import Frame
from stream.dashboard_views.cache import Revision
from stream.dashboard_views.gantt import View, gantt
from stream.dashboard_views.item import item
from stream.dashboard_views.naming import Scene
from stream.dashboard_views.neighbourhood import neighbourhood
from stream.dashboard_views.overview import overview
from stream.dashboard_views.rows import Filter
from stream.export.source import Source
from stream.planning.worktime.limits import NEVER, PAST
from stream.wire.errors import UnknownItemError

router = APIRouter(prefix=INTERNAL + "/workspaces/{workspace}", include_in_schema=False)

Text = Annotated[str, Query(max_length=1024)]
Seconds = Annotated[int, Query(gt=PAST, lt=NEVER)]


@router.get("/overview")
def at_a_glance(workspace: WorkspaceName, backend: TheBackend, rights: TheRights) -> Response:
    head = backend.store.head(workspace)
    more = {
        "may_write": rights.allow(workspace, write=True),
        "oldest_kept": head.oldest_kept if head else 1,
    }
    return _scene(backend, workspace, lambda source, revision: overview(source, revision) | more)


@router.get("/advice")
def advice(workspace: WorkspaceName, request: Request, backend: TheBackend) -> Response:
    """A query process works this out, since it reschedules a copy of the workspace."""
    found = from_json(answer(request, backend, workspace, "advice"))
    shown = [{"text": each["text"], "event": each["event"]} for each in found]
    return _response({"advice": shown})


@router.get("/gantt")
def window(
    workspace: WorkspaceName,
    backend: TheBackend,
    start: Seconds,
    end: Seconds,
    pixels: Annotated[int, Query(ge=1, le=10_000)],
    by: Literal["role", "deliverable"] = "role",
    first: Annotated[int, Query(ge=0)] = 0,
    rows: Annotated[int, Query(ge=0, le=200)] = 50,
    text: Text = "",
    at_risk: bool = False,
    only_open: bool = False,
    chosen: Text = "",
    baseline: Text = "",
) -> Response:
    if end <= start:
        raise HTTPException(400, "end: it must be after start")
    frame, wanted = Frame(start, end, pixels), Filter(text, at_risk, only_open)
    view = View(by == "role", first, rows, frame, wanted, chosen, baseline)
    return _scene(backend, workspace, lambda source, revision: gantt(source.plan, view, revision))


@router.get("/search")
def search(workspace: WorkspaceName, backend: TheBackend, text: Text) -> Response:
    return _scene(backend, workspace, lambda source, _: naming.search(source.plan, text))


@router.get("/names")
def names(
    workspace: WorkspaceName, backend: TheBackend, id: Annotated[list[str], Query(max_length=100)]
) -> Response:
    return _scene(backend, workspace, lambda source, _: naming.names(source.plan, id))


@router.get("/item")
def one_item(
    workspace: WorkspaceName, backend: TheBackend, id: Text, baseline: Text = ""
) -> Response:
    return _scene(backend, workspace, lambda source, _: item(source.plan, id, baseline))


@router.get("/neighbourhood")
def around(workspace: WorkspaceName, backend: TheBackend, vertex: Text = "") -> Response:
    return _scene(backend, workspace, lambda source, _: neighbourhood(source.matcher, vertex))


def _scene(backend: Backend, workspace: str, draw: Callable[[Source, Revision], Scene]) -> Response:
    """Draw a scene from the workspace's replica.

    Its revision, which keys the cache, is known only if no commit came while the replica was
    brought up to date.
    """
    before = _last_commit(backend, workspace)
    with backend.replicas.current(workspace) as current:
        revision = before if before == _last_commit(backend, workspace) else None
        try:
            scene = current.scene(lambda source: draw(source, revision))
        except UnknownItemError as error:
            raise HTTPException(404, str(error)) from None
    return _response(scene)


def _response(scene: Scene) -> Response:
    return Response(to_json(scene), 200, {"Cache-Control": "no-store"}, "application/json")


def _last_commit(backend: Backend, workspace: str) -> Revision:
    """Return what identifies the workspace's last commit.

    `seq` would not do: a corrected date or a new name may change a plan without an update.
    """
    head = backend.store.head(workspace)
    return (head.generation, head.checkpoint, head.pieces) if head else None
