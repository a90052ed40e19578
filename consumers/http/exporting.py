"""A workspace as a file. Like an answer, it is made in a process of its own."""

import re
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response

from consumers.http import parameters
from consumers.http.asking import answer
from consumers.http.backend import Backend, TheBackend, WorkspaceName
from consumers.http.reading import ANY_ID
from stream.export import FORMATS, find_format
from stream.wire.errors import BadValueError

router = APIRouter(prefix="/v1/workspaces/{workspace}", default_response_class=Response)

_INERT = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; sandbox",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "private, no-cache",
}


def _documented(*formats: str) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {FORMATS[name].media_type: {} for name in formats}}}


@router.get("/export", dependencies=[Depends(parameters.known)], responses=_documented(*FORMATS))
def export(
    workspace: WorkspaceName,
    request: Request,
    backend: TheBackend,
    format: Annotated[str, Query(json_schema_extra={"enum": [*FORMATS]})],
    role: Annotated[str | None, Query(description="Only the work of this role")] = None,
) -> Response:
    """The plan as a table, a calendar, a project or a chart; or the events that rebuild it all."""
    return _file(request, backend, workspace, format, role)


@router.get(f"/roles/{{role:{ANY_ID}}}/calendar.ics", responses=_documented("ics"))
def calendar(
    workspace: WorkspaceName, role: str, request: Request, backend: TheBackend
) -> Response:
    """One role's work, for a calendar program to subscribe to."""
    return _file(request, backend, workspace, "ics", role)


def _file(
    request: Request, backend: Backend, workspace: str, format: str, role: str | None
) -> Response:
    try:
        kind = find_format(format, role)
    except BadValueError as error:
        raise HTTPException(400, str(error)) from None
    content = answer(request, backend, workspace, "export", format=format, role=role)
    name = "-".join([workspace, *re.findall("[A-Za-z0-9_]+", role or "")])[:128] + kind.suffixes[0]
    disposition = f'{"inline" if format == "svg" else "attachment"}; filename="{name}"'
    return Response(content, 200, _INERT | {"Content-Disposition": disposition}, kind.media_type)
