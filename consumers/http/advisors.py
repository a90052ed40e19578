"""Hands questions to a few `advisor` processes, which start when they are first needed."""

import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from queue import LifoQueue

from fastapi import HTTPException

from consumers.advisor import Address, Question, Reply

AT_ONCE = 2
WAITING = 8  # each holds one of the server's threads, which publishing needs too
LONGEST_ANSWER = 120  # seconds

_PROGRAM = "from consumers.advisor import main; main()"


class Advisors:
    def __init__(self, address: Address) -> None:
        self._all = [_Advisor(address) for _ in range(AT_ONCE)]
        self._admitted = threading.Semaphore(AT_ONCE + WAITING)
        self._idle: LifoQueue[_Advisor] = LifoQueue()  # so a second starts only in a crowd
        for advisor in self._all:
            self._idle.put(advisor)

    def ask(self, question: Question) -> bytes:
        """The answer, as JSON."""
        if not self._admitted.acquire(blocking=False):
            raise HTTPException(
                429,
                f"{WAITING} questions are waiting already: ask again later",
                {"Retry-After": "5"},
            )
        advisor = self._idle.get()
        try:
            status, content = advisor.ask(question)
        finally:
            self._idle.put(advisor)
            self._admitted.release()
        if status != 200:
            raise HTTPException(status, content.decode())
        return content

    def close(self) -> None:
        for advisor in self._all:
            advisor.dismiss()


class _Advisor:
    def __init__(self, address: Address) -> None:
        self._address = address
        self._process: subprocess.Popen[bytes] | None = None
        self._dismissed = False

    def ask(self, question: Question) -> Reply:
        if self._dismissed:
            return 503, b"the service is stopping"
        limit = threading.Timer(LONGEST_ANSWER, self._end)
        limit.daemon = True
        try:
            if self._process is None or self._process.poll() is not None:
                self._start()
            limit.start()
            return self._exchange(question)
        except (OSError, EOFError, pickle.UnpicklingError):
            self._end()
            return 503, (
                f"the answer took more than {LONGEST_ANSWER} seconds, or its process was ended, "
                "perhaps for lack of memory: ask for less"
            ).encode()
        finally:
            limit.cancel()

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
