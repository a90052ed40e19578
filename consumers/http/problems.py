"""Every error is a problem document (RFC 9457)."""

from collections.abc import Mapping
from http import HTTPStatus

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel
from redis import RedisError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from consumers.common.problem_types import NOT_FOUND, UNKNOWN_ROUTE, UNTYPED
from consumers.eventlog import UnavailableError
from stream.wire.errors import DriftlineError

MEDIA_TYPE = "application/problem+json"


class Problem(BaseModel):
    type: str = UNTYPED
    title: str
    status: int
    detail: str


DOCUMENTED = {
    "description": "A problem document",
    "content": {MEDIA_TYPE: {"schema": Problem.model_json_schema()}},
}


def install(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    async def refused(request: Request, error: HTTPException) -> JSONResponse:
        kind = UNTYPED
        if error.status_code == HTTPStatus.NOT_FOUND:
            # Older clients know an unknown route by its detail, "Not Found", so that must stay.
            kind = NOT_FOUND if "route" in request.scope else UNKNOWN_ROUTE
        return _problem(error.status_code, error.detail, error.headers, kind)

    @app.exception_handler(RequestValidationError)
    async def malformed(request: Request, error: RequestValidationError) -> JSONResponse:
        causes = (
            f"{each['loc'][-1]}: {each['msg'].removeprefix('Value error, ')}"
            for each in error.errors()
        )
        return _problem(400, "; ".join(causes))

    @app.exception_handler(ClientDisconnect)
    async def abandoned(request: Request, error: ClientDisconnect) -> JSONResponse:
        return _problem(400, "the body was cut short. No event was taken.")

    @app.exception_handler(RedisError)
    @app.exception_handler(UnavailableError)
    async def unavailable(request: Request, error: Exception) -> JSONResponse:
        detail = f"Redis cannot be used: {error}" if isinstance(error, RedisError) else str(error)
        return _problem(503, detail, {"Retry-After": "2"})

    @app.exception_handler(Exception)
    async def failed(request: Request, error: Exception) -> JSONResponse:
        known = isinstance(error, DriftlineError)
        return _problem(500, str(error) if known else "the service's log has the cause")


def _problem(
    status: int, detail: str, headers: Mapping[str, str] | None = None, kind: str = UNTYPED
) -> JSONResponse:
    problem = Problem(type=kind, title=HTTPStatus(status).phrase, status=status, detail=detail)
    return JSONResponse(problem.model_dump(), status, headers, MEDIA_TYPE)
