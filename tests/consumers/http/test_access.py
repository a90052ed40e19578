"""Tokens, foreign pages and unknown hosts."""

import json
import re
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from consumers import Client
from consumers.common.config import Config
from consumers.http import uploading, viewing
from consumers.http.tokens import Tokens
from consumers.service import running
from stream import DriftlineError
from tests.events import edge
from tests.servers.processes import driftline, eventually, require
from tests.servers.service import Service, problem

ADMIN, READER, SITE = "admin-0123456789abcdef", "reader-0123456789abcdef", "site-0123456789abcdef"
FILE = f"""# who may
{ADMIN} write
{READER} read
{SITE} write site  # the builders
{SITE} read shop
"""


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    (folder / "tokens").write_text(FILE)
    service = Service(folder, "--tokens", "tokens").start()
    service.tokens = folder / "tokens"
    for workspace in ("site", "shop", "secret"):
        with Client(service.url, workspace=workspace, token=ADMIN) as client:
            client.publish(edge("a", "b"), wait=True)
    yield service
    assert service.stop() == 0
    assert not re.search("0123456789abcdef|Traceback", service.output())


def routes(service, workspace):
    for path, methods in service.http.get("/openapi.json").json()["paths"].items():
        for method in methods:
            yield method, path.format(workspace=workspace, task="t", role="r")
    for route in viewing.router.routes + uploading.router.routes:  # which the schema leaves out
        for method in route.methods:
            yield method, route.path.format(workspace=workspace)


def test_every_route_but_the_probes_needs_a_token(guarded):
    wrong = [{}, bearer(ADMIN[:-1]), bearer(f"{ADMIN}0"), {"Authorization": ADMIN}]
    wrong.append({"Authorization": b"Bearer \xff"})
    for method, path in routes(guarded, "site"):
        for headers in wrong:
            answer = guarded.http.request(method, path, headers=headers)
            if path in ("/healthz", "/readyz"):
                assert answer.status_code == 200
            else:
                assert "0123" not in problem(answer, 401)
                assert answer.headers["www-authenticate"] == "Bearer"


def test_a_token_reaches_only_its_workspaces(guarded):
    http = guarded.http
    for workspace in ("secret", "missing", "site.2"):
        for method, path in routes(guarded, workspace):
            if workspace in path:
                assert "may not read" in problem(
                    http.request(method, path, headers=bearer(SITE)), 403
                )
    listed = http.get("/v1/workspaces", headers=bearer(SITE)).json()["workspaces"]
    assert [each["workspace"] for each in listed] == ["shop", "site"]
    assert "secret" not in http.get("/", headers=bearer(SITE)).text


def test_writing_takes_more_than_reading(guarded):
    def publish(token, workspace, *events):
        path = f"/v1/workspaces/{workspace}/events?wait=true"
        return guarded.http.post(path, json=events, headers=bearer(token))

    new = edge("x", "y")
    for token, workspace in [(READER, "site"), (SITE, "shop")]:
        assert "may not write" in problem(publish(token, workspace, new), 403)
        with Client(guarded.url, workspace=workspace, token=token) as client:
            assert client.what_if(new)["added_pairs"] == [["x", "y", 1]]
            with pytest.raises(DriftlineError, match="may not write"):
                client.delete()
    assert '"shop"' in problem(publish(SITE, "site", new, new | {"workspace": "shop"}), 403)
    assert publish(SITE, "site", [new | {"workspace": "shop"}]).json()["applied"] == 0
    for workspace in ("site", "shop"):
        with Client(guarded.url, workspace=workspace, token=READER) as client:
            assert client.snapshot()["matching"]["weight"] == 1


def test_the_commands_take_a_token(guarded):
    there = ["--url", guarded.url, "--workspace", "commands"]
    assert "a token is needed" in driftline("publish", "-", *there, input="a b", status=2).stderr
    driftline("publish", "-", *there, "--token", ADMIN, input="a b")
    assert "matching" in driftline("subscribe", *there, "--token", READER, "--timeout", 0.3).stdout
    driftline("explain", "--forecast", *there, "--token", READER)
    driftline("delete", "commands", "--url", guarded.url, "--token", ADMIN)


def test_a_withdrawn_token_ends_its_subscription(guarded):
    guest = "guest-0123456789abcdef"
    guarded.tokens.write_text(f"{FILE}{guest} read site")
    eventually(lambda: guarded.http.get("/metrics", headers=bearer(guest)).status_code == 200)
    with Client(guarded.url, workspace="site", token=guest) as client:
        updates = client.updates(0)
        assert next(updates)["seq"] == 1
        guarded.tokens.write_text(f"{FILE}{guest}")
        eventually(lambda: "The tokens stay as they were: tokens line 6" in guarded.output())
        guarded.tokens.write_text(FILE)
        with pytest.raises(DriftlineError, match="not known"):
            list(updates)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (ADMIN, '"read" or "write"'),
        (f"write {ADMIN}", '"read" or "write"'),
        (f"{ADMIN} write site read shop", "lines of their own"),
        ("short write", "at least 16"),
        (f"{ADMIN} read site {READER}/", "word 4 is not a workspace name"),
    ],
)
def test_a_mistake_in_the_file_is_placed_and_not_quoted(tmp_path, line, words):
    (tmp_path / "tokens").write_text(f"\n{line}\n")
    with pytest.raises(DriftlineError, match=f"tokens line 2: .*{words}") as raised:
        Tokens(tmp_path / "tokens")
    assert "0123" not in str(raised.value)


def test_listening_beyond_loopback_needs_tokens_or_consent(tmp_path, monkeypatch):
    told = driftline("serve", "--host", "0.0.0.0", "--port", 0, cwd=tmp_path, status=2).stderr
    assert "give --tokens FILE" in told

    def never(*arguments, **options):  # a test listens nowhere but on loopback
        raise OSError(0, "it would have listened")

    (tmp_path / "tokens").write_text(FILE)
    monkeypatch.setattr("socket.create_server", never)
    for consent in ({"allow_anonymous": True}, {"tokens": tmp_path / "tokens"}):
        with (
            pytest.raises(DriftlineError, match="would have"),
            running(Config("0.0.0.0", **consent)),
        ):
            pass


def test_origin_and_host(serve):
    service = serve("--allow-host", "plans.example,https://Other.example:8443")
    port = service.http.base_url.port
    for headers, status in [
        ({"Origin": service.url}, 200),
        ({"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"}, 200),
        ({"Host": f"[::1]:{port}"}, 200),
        ({"Host": "PLANS.example"}, 200),
        ({"Origin": "https://other.example:8443"}, 200),  # through a proxy that rewrites Host
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 200),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"}, 403),
        ({"Origin": f"http://127.0.0.1:{port + 1}"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://["}, 403),
        ({"Host": "foreign.example", "Origin": "http://foreign.example"}, 403),
        ({"Host": "localhost.foreign.example"}, 403),
    ]:
        assert service.http.get("/v1/workspaces", headers=headers).status_code == status, headers


def test_a_foreign_page_in_a_browser_changes_and_reads_nothing(embedded, name, tmp_path):
    require("chromium")
    events, event = f"{embedded.url}/v1/workspaces/{name}/events?wait=true", edge("a", "b")
    page = f"""<iframe name=f></iframe>
        <form method=post target=f enctype=text/plain action="{events}">
        <input name='{json.dumps(event)[:-1]}, "meta": {{"pad": "' value='"}}}}'></form><script>
        fetch("{events}", {{method: "POST", mode: "no-cors", body: '{json.dumps(event)}'}})
        .then(() => {{ document.title = "was " + "sent"; document.forms[0].submit() }})</script>"""

    class Foreign(BaseHTTPRequestHandler):
        def do_GET(self):
            self.wfile.write(f"HTTP/1.0 200 OK\r\nContent-Type: text/html\r\n\r\n{page}".encode())

    def browse(url):
        rules = "MAP foreign.example 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        flags = [
            "--headless",
            "--no-sandbox",
            "--no-proxy-server",
            "--disable-background-networking",
        ]
        flags += [f"--user-data-dir={tmp_path}", f"--host-resolver-rules={rules}"]
        command = ["chromium", *flags, "--virtual-time-budget=3000", "--dump-dom", url]
        return subprocess.run(command, capture_output=True, text=True, timeout=120).stdout

    with ThreadingHTTPServer(("127.0.0.1", 0), Foreign) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        assert "was sent" in browse(f"http://127.0.0.1:{site.server_port}/")
        site.shutdown()
    assert embedded.publish(name, edge("c", "d"))["seq"] == 1
    assert name in browse(f"{embedded.url}/v1/workspaces")
    rebound = browse(f"{embedded.url}/v1/workspaces".replace("127.0.0.1", "foreign.example"))
    assert ("--allow-host" in rebound, name in rebound) == (True, False)
    assert "--allow-host" in problem(embedded.http.get("/", headers={"Host": "a.example"}), 403)
