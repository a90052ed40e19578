"""The manual's examples run, and its links lead somewhere."""

import json
import re
import subprocess
import sys

import pytest
from pydantic import TypeAdapter

from driftline import Workspace, read_events
from stream.wire.updates import Snapshot, Update
from tests.events import of_type
from tests.servers.processes import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(language):
    return [
        pytest.param(block, id=page.stem)
        for page in PAGES
        for block in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)
    ]


@pytest.mark.parametrize("code", blocks("python"))
def test_python_prints_what_its_comments_say(code, embedded):
    code = code.replace("http://127.0.0.1:8420", embedded.url)
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)
    assert printed.splitlines() == re.findall(r"print\(.*\)  # (.*)", code)


@pytest.mark.parametrize("text", blocks("json"))
def test_json_is_accepted_or_has_the_shape_that_is_sent(text, tmp_path):
    if '"seq"' in text:
        assert TypeAdapter(Update | Snapshot).validate_json(text) == json.loads(text)
    else:
        (tmp_path / "events").write_text(text)
        assert not of_type("event.rejected", Workspace().apply(read_events(tmp_path / "events")))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        text = (page.parent / (path or page.name)).read_text(errors="replace")  # or a picture
        headings = re.findall(r"^#+ (.*)", text, re.M)
        slugs = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
        assert anchor in ["", *slugs]


def test_the_index_lists_every_page():
    index = ROOT / "docs/README.md"
    listed = {index.parent / path for path in re.findall(r"\]\(([^)#]+)", index.read_text())}
    assert set(PAGES) - listed == {ROOT / "README.md", index}
