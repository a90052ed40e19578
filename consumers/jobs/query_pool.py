"""Hands questions to a few query processes, which start when they are first needed."""

import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from queue import Empty, LifoQueue

from fastapi import HTTPException

from consumers.jobs.query_process import Address, Question, Reply

POOL_SIZE = 2
MAX_WAITING = 8  # questions that may queue; each holds one of the server's threads
LONGEST_WAIT = LONGEST_ANSWER = 120  # seconds
_POLL_SECONDS = 0.25  # between checks of whether an answer is still wanted

_PROGRAM = "from consumers.jobs.query_process import main; main()"


class QueryPool:
    def __init__(self, address: Address) -> None:
        self._all = [QueryProcess(address) for _ in range(POOL_SIZE)]
        self._admitted = threading.Semaphore(POOL_SIZE + MAX_WAITING)
        # Last in, first out, so that a second process starts only when questions overlap.
        self._idle: LifoQueue[QueryProcess] = LifoQueue()
        for process in self._all:
            self._idle.put(process)

    def ask(self, question: Question, abandoned: Callable[[], bool] = lambda: False) -> bytes:
        """Return the answer, as JSON or a file. A question that is abandoned gives up its place."""
        if not self._admitted.acquire(blocking=False):
            raise HTTPException(
                429,
                f"{MAX_WAITING} questions are waiting already: ask again later",
                {"Retry-After": "5"},
            )
        try:
            process = self._next_idle(abandoned)
            try:
                status, content = process.ask(question, abandoned)
            finally:
                self._idle.put(process)
        finally:
            self._admitted.release()
        if status != 200:
            raise HTTPException(status, content.decode())
        return content

    def close(self) -> None:
        for process in self._all:
            process.close()

    def _next_idle(self, abandoned: Callable[[], bool]) -> "QueryProcess":
        deadline = time.monotonic() + LONGEST_WAIT
        while time.monotonic() < deadline and not abandoned():
            with suppress(Empty):
                return self._idle.get(timeout=_POLL_SECONDS)
        detail = f"other questions took all of {LONGEST_WAIT} seconds: ask again later"
        raise HTTPException(503, detail, {"Retry-After": "5"})


class QueryProcess:
    """The parent's handle on one child process, which it starts again whenever that has ended."""

    def __init__(self, address: Address) -> None:
        self._address = address
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False

    def ask(self, question: Question, abandoned: Callable[[], bool]) -> Reply:
        """Return the child's reply.

        Kill the child if it takes too long, or the question is abandoned.
        """
        if self._closed:
            return 503, b"the service is stopping"
        try:
            if self._process is None or self._process.poll() is not None:
                self._start()
            deadline = time.monotonic() + LONGEST_ANSWER
            with ThreadPoolExecutor(1) as listener:
                reply = listener.submit(self._exchange, question)
                while not wait([reply], _POLL_SECONDS).done:
                    if time.monotonic() > deadline or abandoned():
                        self._kill()
                return reply.result()
        except (OSError, EOFError, pickle.UnpicklingError):
            self._kill()
            return 503, (
                f"the answer took more than {LONGEST_ANSWER} seconds, or its process was ended, "
                "perhaps for lack of memory: ask for less"
            ).encode()

    def close(self) -> None:
        self._closed = True
        self._kill()

    def _start(self) -> None:
        if self._process:
            with suppress(OSError), self._process:  # closes its pipes
                pass
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the service, which then ends this
        )
        self._exchange(self._address)

    def _exchange(self, message: Address | Question) -> Reply:
        assert self._process and self._process.stdin and self._process.stdout  # noqa: PT018
        pickle.dump(message, self._process.stdin)
        self._process.stdin.flush()
        reply: Reply = pickle.load(self._process.stdout)
        return reply

    def _kill(self) -> None:
        if process := self._process:
            process.kill()
            process.wait()
