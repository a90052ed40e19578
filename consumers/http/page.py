"""The dashboard's own files. They hold no data, so they take no token."""

from functools import cache
from pathlib import Path

from fastapi import APIRouter, Depends, HTTPException, Request, Response

from consumers.http.backend import TheBackend
from stream.wire.errors import quoted

INTERNAL = "/internal"  # what only the page uses, and any release may change

_FOLDER = Path(__file__).parents[1] / "dashboard"
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'; trusted-types 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


async def _from_here(request: Request, backend: TheBackend) -> None:
    backend.access.check_source(request)


router = APIRouter(include_in_schema=False, dependencies=[Depends(_from_here)])


@router.get("/")
def page() -> Response:
    return Response(_files()["index.html"], 200, _HEADERS, "text/html")


@router.get(INTERNAL + "/page/{name}")
def page_file(name: str) -> Response:
    if name not in _files() or Path(name).suffix not in _TYPES:
        raise HTTPException(404, f"the dashboard has no file {quoted(name)}")
    return Response(_files()[name], 200, _HEADERS, _TYPES[Path(name).suffix])


@cache
def _files() -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in _FOLDER.iterdir() if path.is_file()}
