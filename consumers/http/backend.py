"""What the routes work with."""

import threading
from dataclasses import dataclass
from typing import Annotated

from anyio import CapacityLimiter
from fastapi import Depends, Path, Request
from pydantic import AfterValidator

from consumers.common.config import Config
from consumers.eventlog import Log
from consumers.http.access import Access
from consumers.http.changes import Changes
from consumers.http.replicas import Replicas
from consumers.jobs.query_pool import QueryPool
from consumers.metrics import Metrics
from consumers.store import Store
from consumers.worker.health import Health
from stream.wire.values import parse_workspace


@dataclass
class Backend:
    config: Config
    store: Store
    log: Log
    query_pool: QueryPool
    metrics: Metrics
    health: Health
    access: Access
    stopping: threading.Event

    def __post_init__(self) -> None:
        self.replicas = Replicas(self.store, self.config.unload_after)
        self.changes = Changes(self.store, self.stopping)
        # Appends to the log get threads of their own, since Kafka may block them for long.
        self.appending = CapacityLimiter(32)
        self.subscribers = self.body_bytes = 0  # only the event loop changes these
        self.metrics.subscribers.set_function(lambda: self.subscribers)
        self.metrics.loaded.labels("http").set_function(lambda: len(self.replicas))


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


TheBackend = Annotated[Backend, Depends(_backend)]
WorkspaceName = Annotated[str, Path(), AfterValidator(parse_workspace)]
