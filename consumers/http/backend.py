"""What the routes work with."""

import threading
from collections.abc import Callable
from typing import Annotated

from fastapi import Depends, Path, Request
from pydantic import AfterValidator

from consumers.http.advisors import Advisors
from consumers.http.changes import Changes
from consumers.http.replicas import Replicas
from consumers.log import Log
from consumers.metrics import Metrics
from consumers.store import Store
from stream.values import parse_workspace


class Backend:
    def __init__(
        self,
        store: Store,
        log: Log,
        advisors: Advisors,
        metrics: Metrics,
        trouble: Callable[[], str | None],
        stopping: threading.Event,
    ) -> None:
        self.store, self.log, self.advisors, self.metrics = store, log, advisors, metrics
        self.trouble, self.stopping = trouble, stopping
        self.replicas = Replicas(store)
        self.changes = Changes(store, stopping)


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


TheBackend = Annotated[Backend, Depends(_backend)]
WorkspaceName = Annotated[str, Path(), AfterValidator(parse_workspace)]
