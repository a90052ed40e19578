"""Helpers for starting servers and commands, and for waiting on them."""

import itertools
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DRIFTLINE = str(Path(sys.executable).with_name("driftline"))


# Below the ports that the system hands out, so that a server finds its own free after a restart.
_RANGE = 2 * (os.getppid() % 10) + int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
_PORTS = itertools.count(10_000 + _RANGE % 20 * 1000)


def free_port():
    while True:
        with suppress(OSError), socket.create_server(("127.0.0.1", port := next(_PORTS))):
            return port


def eventually(condition, seconds=60):
    """Wait until `condition` returns a true value, and return that."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"{condition} was still false after {seconds} s"
        time.sleep(0.05)
    return value


def runs(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    return False


def require(program):
    if not shutil.which(program):
        if os.environ.get("CI") == "true":
            pytest.fail(f"{program} is not installed")
        pytest.skip(f"{program} is not installed")


def driftline(*arguments, status=0, **options):
    """Run the command to its end."""
    options.setdefault("input", "")
    done = subprocess.run(
        [DRIFTLINE, *map(str, arguments)], capture_output=True, encoding="utf-8", **options
    )
    assert done.returncode == status, done.stderr
    return done


class Server:
    """A process that writes to a log file, and can be started again after it has ended."""

    def __init__(self, command, log_file, **options):
        self.command, self.log_file, self._options = command, log_file, options
        self.process = None

    def start(self, wait=True):
        with self.log_file.open("w") as log:
            self.process = subprocess.Popen(
                self.command, stdout=log, stderr=log, stdin=subprocess.DEVNULL, **self._options
            )
        return self.wait() if wait else self

    def wait(self):
        try:
            eventually(self._started, 240)
        except BaseException:
            self.stop()
            raise
        return self

    def ready(self):
        raise NotImplementedError

    def output(self):
        return self.log_file.read_text()

    def ended(self):
        """Wait until it ends by itself, and return its exit status and its last line of output."""
        return self.process.wait(60), self.output().splitlines()[-1]

    def stop(self):
        """Ask it to end. Returns its exit status."""
        self.process.terminate()
        try:
            return self.process.wait(30)
        finally:
            self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _started(self):
        assert self.process.poll() is None, self.output()
        return self.ready()
