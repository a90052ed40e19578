"""`driftline serve`, as a user starts it."""

import os
import re
import sys

import httpx

from tests.servers.processes import DRIFTLINE, Server, free_port

_MAIN = "from consumers.cli import main; main()"


class Service(Server):
    def __init__(self, folder, *flags, command=("serve",), patch=None, **variables):
        """`patch` is Python that runs first, to plant a bug or shrink a limit."""
        program = [sys.executable, "-c", f"{patch}\n{_MAIN}"] if patch else [DRIFTLINE]
        self.patched = bool(patch)
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        self.http = httpx.Client(base_url=self.url, timeout=120, trust_env=False)
        super().__init__(
            [*program, *command, *map(str, flags)],
            folder / f"service-{port}.log",
            cwd=folder,
            env=os.environ
            | {"DRIFTLINE_IMPROVE_SHARE": "0"}
            | variables
            | {"DRIFTLINE_PORT": str(port)},
        )

    def ready(self):
        return "Ready:" in self.output()

    def publish(self, workspace, events):
        answer = self.http.post(f"/v1/workspaces/{workspace}/events?wait=true", json=events)
        return answer.raise_for_status().json()

    def snapshot(self, workspace):
        return self.http.get(f"/v1/workspaces/{workspace}").raise_for_status().json()

    def is_ready(self):
        return self.http.get("/readyz").status_code == 200

    def metric(self, name):
        """Return the sum of the samples whose name and labels begin with `name`."""
        text = self.http.get("/metrics").text
        return sum(map(float, re.findall(rf"^driftline_{re.escape(name)}.* (\S+)$", text, re.M)))


def problem(answer, status):
    """Check that an answer is a problem document with this status, and return its detail."""
    assert answer.status_code == answer.json()["status"] == status
    assert answer.headers["content-type"] == "application/problem+json"
    return answer.json()["detail"]
