"""One service and one browser for each file of tests of the dashboard."""

import re

import pytest
from playwright.sync_api import expect

from tests.consumers.dashboard.actions import READER, WRITER, enter
from tests.servers.browser import chromium
from tests.servers.processes import require
from tests.servers.service import Service


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dashboard")
    (folder / "tokens").write_text(f"{WRITER} write\n{READER} read\n")
    service = Service(folder, "--tokens", "tokens").start()
    service.http.headers["Authorization"] = f"Bearer {WRITER}"
    yield service
    assert service.stop() == 0
    assert "Traceback" not in service.output()


@pytest.fixture(scope="module")
def browser():
    require("chromium")
    expect.set_options(timeout=60_000)
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser, name):
    """Any error in its console fails the test, unless `page.excused` matches it."""
    page = browser.new_page(timezone_id="Asia/Tokyo", locale="en-GB", reduced_motion="reduce")
    page.set_default_timeout(60_000)
    page.excused, errors, urls = "status of 401", [], []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("dialog", lambda dialog: errors.append(f"a script ran: {dialog.message}"))
    page.on("request", lambda request: urls.append(request.url))
    yield page
    page.close()
    assert not [each for each in errors if not re.search(page.excused, each)]
    assert all(url.startswith("http://127.0.0.1:") and "abcdef" not in url for url in urls)


@pytest.fixture
def visit(page, service, name):
    def visit(events, token=WRITER):
        if events:
            assert not service.publish(name, events)["rejected"]
        page.goto(f"{service.url}/#workspace={name}")
        enter(page.get_by_placeholder("Token"), token)

    return visit
