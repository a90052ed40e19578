"""The routes, put together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import Depends, FastAPI

from consumers.http import (
    access,
    asking,
    exporting,
    operating,
    page,
    problems,
    publishing,
    reading,
    subscribing,
    uploading,
    viewing,
)
from consumers.http.backend import Backend
from stream.wire.decode import EVENT


def create_app(backend: Backend) -> FastAPI:
    serves = backend.config.only != "worker"

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        if serves:
            backend.changes.start()
        yield

    app = FastAPI(
        title="Driftline",
        version=version("driftline"),
        lifespan=lifespan,
        docs_url=None,  # both of these pages load scripts from elsewhere
        redoc_url=None,
        responses={"default": problems.DOCUMENTED},
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.backend = backend
    problems.install(app)
    app.include_router(operating.probes)
    guarded = [operating.watching]
    if serves:
        app.include_router(page.router)
        served = publishing, reading, asking, exporting, subscribing, viewing, uploading
        guarded += [each.router for each in served]
    for router in guarded:
        app.include_router(router, dependencies=[Depends(access.admit)])

    # Bodies are not parsed by FastAPI, so it has to be told what an event is.
    event = EVENT.json_schema(ref_template="#/components/schemas/{model}")
    schemas = app.openapi()["components"].setdefault("schemas", {})
    schemas |= event.pop("$defs") | {"Event": event}
    return app
