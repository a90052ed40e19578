"""The tutorial's commands, run in order against a new service, print what the page shows."""

import os
import re
import subprocess
from pathlib import Path

from tests.servers.processes import DRIFTLINE, ROOT

PAGE = ROOT / "docs/tutorial.md"


def steps():
    """Return each command of the page's `console` blocks, with the output shown below it."""
    blocks = re.findall(r"```console\n(.*?)```", PAGE.read_text(), re.S)
    return re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks), re.M)


def without_generation(text):
    """A service draws each generation at random, so the page cannot show the reader's."""
    return re.sub(r'"generation":"\w+"', '"generation":""', text)


def test_each_command_prints_what_the_page_shows(serve):
    # The reader starts this one command in a second terminal, and the fixture does so here.
    assert re.findall(r"```sh\n(.*?)```", PAGE.read_text(), re.S) == ["driftline serve\n"]
    service = serve()
    variables = os.environ | {
        "PATH": f"{Path(DRIFTLINE).parent}{os.pathsep}{os.environ['PATH']}",
        "DRIFTLINE_URL": service.url,
        "COLUMNS": "80",
    }
    assert steps()
    for command, shown in steps():
        if exported := re.fullmatch(r"export (\w+)=(\S+)", command):
            variables[exported[1]] = exported[2]
            continue
        done = subprocess.run(
            command,
            shell=True,
            cwd=ROOT,
            env=variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        assert done.returncode == 0, done.stdout
        assert without_generation(done.stdout) == without_generation(shown), command
    assert "<title>Driftline" in service.http.get("/").text
