"""Hands questions to a few `advisor` processes, which start when they are first needed."""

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

AT_ONCE = 2
WAITING = 8  # each holds one of the server's threads
LONGEST_WAIT = LONGEST_ANSWER = 120  # seconds
_GLANCE = 0.25  # seconds between looks at whether an answer is still wanted

_PROGRAM = "from consumers.jobs.query_process import main; main()"


class Advisors:
    def __init__(self, address: Address) -> None:
        self._all = [Advisor(address) for _ in range(AT_ONCE)]
        self._admitted = threading.Semaphore(AT_ONCE + WAITING)
        self._idle: LifoQueue[Advisor] = LifoQueue()  # so a second starts only in a crowd
        for advisor in self._all:
            self._idle.put(advisor)

    def ask(self, question: Question, abandoned: Callable[[], bool] = lambda: False) -> bytes:
        """The answer, as JSON or a file. A question that is abandoned gives up its place."""
        if not self._admitted.acquire(blocking=False):
            raise HTTPException(
                429,
                f"{WAITING} questions are waiting already: ask again later",
                {"Retry-After": "5"},
            )
        try:
            advisor = self._next_idle(abandoned)
            try:
                status, content = advisor.ask(question, abandoned)
            finally:
                self._idle.put(advisor)
        finally:
            self._admitted.release()
        if status != 200:
            raise HTTPException(status, content.decode())
        return content

    def close(self) -> None:
        for advisor in self._all:
            advisor.dismiss()

    def _next_idle(self, abandoned: Callable[[], bool]) -> "Advisor":
        deadline = time.monotonic() + LONGEST_WAIT
        while time.monotonic() < deadline and not abandoned():
            with suppress(Empty):
                return self._idle.get(timeout=_GLANCE)
        detail = f"other questions took all of {LONGEST_WAIT} seconds: ask again later"
        raise HTTPException(503, detail, {"Retry-After": "5"})


class Advisor:
    def __init__(self, address: Address) -> None:
        self._address = address
        self._process: subprocess.Popen[bytes] | None = None
        self._dismissed = False

    def ask(self, question: Question, abandoned: Callable[[], bool]) -> Reply:
        if self._dismissed:
            return 503, b"the service is stopping"
        try:
            if self._process is None or self._process.poll() is not None:
                self._start()
            deadline = time.monotonic() + LONGEST_ANSWER
            with ThreadPoolExecutor(1) as listener:
                reply = listener.submit(self._exchange, question)
                while not wait([reply], _GLANCE).done:
                    if time.monotonic() > deadline or abandoned():
                        self._end()
                return reply.result()
        except (OSError, EOFError, pickle.UnpicklingError):
            self._end()
            return 503, (
                f"the answer took more than {LONGEST_ANSWER} seconds, or its process was ended, "
                "perhaps for lack of memory: ask for less"
            ).encode()

    def dismiss(self) -> None:
        self._dismissed = True
        self._end()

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

    def _end(self) -> None:
        if process := self._process:
            process.kill()
            process.wait()
