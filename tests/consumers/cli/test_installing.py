"""What a newcomer does: install it somewhere else, and run the demo."""

import os
import re
import shutil
import signal
import subprocess
import sys

import httpx
import pytest

from tests.servers.kafka import compose
from tests.servers.processes import ROOT, Server, eventually


class Demo(Server):
    def ready(self):
        return re.search(r"running at (\S+)/ ", self.output())


def run(*command, **options):
    subprocess.run(command, check=True, **options)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository of the working tree, changes that are not committed included."""
    copy = tmp_path_factory.mktemp("source") / "driftline"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "build", "__pycache__"))
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost", "-C", copy]
    for command in (["init", "-q"], ["add", "."], ["commit", "-qm", "All", "--no-gpg-sign"]):
        run(*git, *command)
    return copy


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    """The `bin` of a new virtual environment.

    Both kinds of install share it, so that the dependencies are installed once.
    """
    folder = tmp_path_factory.mktemp("elsewhere")
    run(sys.executable, "-m", "venv", folder)
    return folder / "bin"


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_the_demo_runs(way, source, programs, tmp_path):
    package = f"git+{source.as_uri()}"
    if way == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", source)
        [package] = (tmp_path / "dist").glob("*.whl")
    run(programs / "pip", "uninstall", "--quiet", "--yes", "driftline")
    run(programs / "pip", "install", "--quiet", "--no-compile", package)

    (scratch := tmp_path / "scratch").mkdir()
    variables = os.environ | {"TMPDIR": str(scratch)}
    command = [programs / "driftline", "demo", "--port", "0"]
    demo = Demo(command, tmp_path / "demo.log", cwd=scratch, env=variables).start()
    try:
        eventually(lambda: "deadline.recovered" in demo.output())
        eventually(lambda: "because it" in demo.output())
        snapshot = httpx.get(f"{demo.ready()[1]}/v1/workspaces/default", trust_env=False).json()
        assert len(snapshot["schedule"]["slots"]) > 60
        assert snapshot["matching"]["pairs"]
        with httpx.Client(base_url=demo.ready()[1], trust_env=False) as http:
            for file in (ROOT / "consumers" / "dashboard").iterdir():
                path = "/" if file.name == "index.html" else f"/internal/page/{file.name}"
                assert http.get(path).content == file.read_bytes()
        demo.process.send_signal(signal.SIGINT)
        assert demo.process.wait(30) == 0
    finally:
        demo.stop()
    assert not re.search("Traceback|rejected", demo.output())
    assert not list(scratch.iterdir())


def test_the_compose_file_follows_its_schema_and_publishes_only_on_loopback():
    checker = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    run(*checker, ROOT / "docker-compose.yml")
    for service in compose()["services"].values():
        assert all(port.startswith("127.0.0.1:") for port in service["ports"])
        assert service["healthcheck"]["test"]
