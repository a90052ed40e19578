"""Wakes the requests that wait for a workspace's next commit."""

import asyncio
import threading
from contextlib import suppress
from weakref import WeakValueDictionary

from redis import RedisError

from consumers.store import Store

RECHECK_SECONDS = 1.0  # a notice can be lost, so nobody waits longer than this for one


class Changes:
    def __init__(self, store: Store, stopping: threading.Event) -> None:
        self._store, self._stopping = store, stopping
        self._awaited: WeakValueDictionary[str, asyncio.Event] = WeakValueDictionary()

    def start(self) -> None:
        loop = asyncio.get_running_loop()
        threading.Thread(target=self._listen, args=[loop], name="changes", daemon=True).start()

    def next(self, workspace: str) -> asyncio.Event:
        """Return an event that is set at the workspace's next commit.

        Get it before reading the store, and `wait` for it afterwards, so that no commit is missed.
        """
        return self._awaited.setdefault(workspace, asyncio.Event())

    async def wait(self, change: asyncio.Event) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(RECHECK_SECONDS):
                await change.wait()

    def _listen(self, loop: asyncio.AbstractEventLoop) -> None:
        while not self._stopping.is_set():
            try:
                for workspaces in self._store.changes():
                    if self._stopping.is_set():
                        return
                    loop.call_soon_threadsafe(self._wake, workspaces)
            except RedisError:
                self._stopping.wait(RECHECK_SECONDS)

    def _wake(self, workspaces: list[str]) -> None:
        for workspace in workspaces:
            if change := self._awaited.pop(workspace, None):
                change.set()
