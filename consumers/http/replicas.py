"""Copies of the workspaces that are being read, so that a reader never holds up the worker.

A request brings its copy up to the last commit, reading only the saves that it lacks.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from fastapi import HTTPException

from consumers.common.lru import Recent
from consumers.store import Copy, Store
from stream.hosted import HostedWorkspace

KEPT = 32  # the most recently read


@dataclass
class _Place:
    lock: threading.Lock = field(default_factory=threading.Lock)
    copy: Copy | None = None


class Replicas:
    def __init__(self, store: Store, seconds: float) -> None:
        self._store = store
        self._places = Recent[_Place](KEPT, seconds)
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._places)

    def expire(self) -> None:
        with self._lock:
            self._places.expire()

    def require(self, name: str) -> None:
        if self._store.head(name) is None:
            raise HTTPException(404, f'there is no workspace "{name}": its first event creates it')

    @contextmanager
    def current(self, name: str) -> Iterator[HostedWorkspace]:
        self.require(name)
        with self._lock:
            place = self._places.take(name) or _Place()
            self._places.keep(name, place)
        with place.lock:
            known, place.copy = place.copy, None  # a failure halfway must leave no copy
            place.copy = self._store.load(name, known)
            if place.copy is None:
                raise HTTPException(404, f'workspace "{name}" is gone')
            yield place.copy.workspace
