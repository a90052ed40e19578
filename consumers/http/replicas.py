"""Copies of the workspaces that are being read, so that a reader never holds up the worker.

A request brings its copy up to the last commit, reading only the saves that it lacks.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from fastapi import HTTPException

from consumers.common.lru import LruCache
from consumers.store import Copy, Store
from stream.hosted import HostedWorkspace

MAX_REPLICAS = 32


@dataclass
class _Replica:
    lock: threading.Lock = field(default_factory=threading.Lock)
    copy: Copy | None = None


class Replicas:
    def __init__(self, store: Store, seconds: float) -> None:
        self._store = store
        self._cache = LruCache[_Replica](MAX_REPLICAS, seconds)
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._cache)

    def expire(self) -> None:
        with self._lock:
            self._cache.expire()

    def require(self, name: str) -> None:
        if self._store.head(name) is None:
            raise HTTPException(404, f'there is no workspace "{name}": its first event creates it')

    @contextmanager
    def current(self, name: str) -> Iterator[HostedWorkspace]:
        """Yield a workspace as of its last commit, and lock that copy meanwhile."""
        self.require(name)
        with self._lock:
            replica = self._cache.pop(name) or _Replica()
            self._cache.put(name, replica)
        with replica.lock:
            known, replica.copy = replica.copy, None  # a failure halfway must leave no copy
            replica.copy = self._store.load(name, known)
            if replica.copy is None:
                raise HTTPException(404, f'workspace "{name}" is gone')
            yield replica.copy.workspace
