"""Routes that read state: the snapshot, its parts page by page, and single tasks."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, HTTPException, Query, Response
from pydantic import TypeAdapter
from pydantic_core import to_json
from starlette.convertors import PathConvertor, register_url_convertor
from typing_extensions import TypedDict

from consumers.http.access import TheRights
from consumers.http.backend import TheBackend, WorkspaceName
from stream.hosted import Bookmark
from stream.wire.errors import quoted
from stream.wire.updates import Component, Matching, Schedule, Snapshot
from stream.wire.values import Moment, parse_time


class _AnyId(PathConvertor):
    regex = "(?s:.+)"  # an id may hold slashes, and line breaks too


ANY_ID = "id"
register_url_convertor(ANY_ID, _AnyId())
router = APIRouter(prefix="/v1/workspaces")

Limit = Annotated[int, Query(ge=1, le=10_000, description="The most entries in each list")]
Cursor = Annotated[str | None, Query(description="The `next` of the page before")]
Position = TypeVar("Position")

_BOOKMARK, _VERTEX, _LABEL = TypeAdapter(Bookmark), TypeAdapter(str), TypeAdapter(int)


class Listed(TypedDict):
    workspace: str
    seq: int
    generation: str


class Workspaces(TypedDict):
    workspaces: list[Listed]


class _Page(Listed):
    now: str
    next: str | None


class SchedulePage(_Page, Schedule):
    pass


class MatchingPage(_Page, Matching):
    pass


class ComponentPage(_Page):
    count: int
    components: list[Component]


@router.get("")
def workspaces(backend: TheBackend, rights: TheRights) -> Workspaces:
    """Every workspace that the caller may read, by name."""
    return Workspaces(
        workspaces=[
            Listed(workspace=name, seq=head.seq, generation=head.generation)
            for name, head in sorted(backend.store.heads().items())
            if rights.allow(name)
        ]
    )


@router.get("/{workspace}", response_model=Snapshot)
def snapshot(workspace: WorkspaceName, backend: TheBackend) -> Response:
    """The whole state, as of update `seq`."""
    with backend.replicas.current(workspace) as current:
        return _json(current.snapshot())


@router.get("/{workspace}/schedule", response_model=SchedulePage)
def schedule(
    workspace: WorkspaceName,
    backend: TheBackend,
    role: str | None = None,
    start: Annotated[str | None, Query(alias="from")] = None,
    end: Annotated[str | None, Query(alias="to")] = None,
    limit: Limit = 1000,
    cursor: Cursor = None,
) -> Response:
    """The slots that overlap a window, by start; also unscheduled tasks and deliverables."""
    window = _moment("from", start), _moment("to", end)
    after = _position(cursor, _BOOKMARK, Bookmark())
    with backend.replicas.current(workspace) as current:
        if role is not None and not current.has_role(role):
            raise HTTPException(404, f"there is no role {quoted(role)}")
        return _page(*current.schedule_page(role, window, after, limit))


@router.get("/{workspace}/matching", response_model=MatchingPage)
def matching(
    workspace: WorkspaceName, backend: TheBackend, limit: Limit = 1000, cursor: Cursor = None
) -> Response:
    """The matched pairs."""
    with backend.replicas.current(workspace) as current:
        return _page(*current.matching_page(_position(cursor, _VERTEX, ""), limit))


@router.get("/{workspace}/components", response_model=ComponentPage)
def components(
    workspace: WorkspaceName, backend: TheBackend, limit: Limit = 1000, cursor: Cursor = None
) -> Response:
    """The sets of roles and tasks that can influence each other's times."""
    with backend.replicas.current(workspace) as current:
        return _page(*current.component_page(_position(cursor, _LABEL, 0), limit))


@router.get("/{workspace}/tasks/{task:id}", response_model=dict[str, Any])
def task(workspace: WorkspaceName, task: str, backend: TheBackend) -> Response:
    """One task's fields, slot and inherited measures."""
    with backend.replicas.current(workspace) as current:
        found = current.task(task)
    if found is None:
        raise HTTPException(
            404, f"there is no task {quoted(task)}; for a deliverable, use /explain"
        )
    return _json(found)


def _moment(name: str, text: str | None) -> Moment | None:
    try:
        return parse_time(int(text) if text.lstrip("-").isdecimal() else text) if text else None
    except ValueError as error:
        raise HTTPException(400, f"{name}: {error}") from None


def _position(cursor: str | None, shape: TypeAdapter[Position], first: Position) -> Position:
    try:
        return shape.validate_json(urlsafe_b64decode(cursor + "==")) if cursor else first
    except ValueError:
        raise HTTPException(400, 'cursor: pass the "next" of the page before, as it is') from None


def _page(page: dict[str, Any], following: object) -> Response:
    cursor = urlsafe_b64encode(to_json(following)).decode().rstrip("=")
    return _json(page | {"next": None if following is None else cursor})


def _json(content: object) -> Response:
    return Response(to_json(content), media_type="application/json")
