"""What is in deploy/, against a real Prometheus and a real service."""

import itertools
import json
import re

import pytest
import yaml

from tests.events import CLOCK, edge, role, task
from tests.servers.kafka import compose
from tests.servers.processes import ROOT, eventually
from tests.servers.prometheus import SETTINGS, Prometheus, promtool


def read(path):
    return yaml.safe_load(path.read_text())


def mounted(path):
    """The file of ours that Grafana's container has there."""
    mounts = (volume.split(":") for volume in compose()["services"]["grafana"]["volumes"])
    [found] = [path.replace(inside, ours) for ours, inside, _ in mounts if path.startswith(inside)]
    return ROOT / found


DASHBOARD = json.loads((ROOT / "deploy/grafana/dashboards/driftline.json").read_text())
PANELS = [panel for panel in DASHBOARD["panels"] if panel["type"] != "row"]
RULES = [rule for group in read(SETTINGS / "alerts.yml")["groups"] for rule in group["rules"]]


@pytest.fixture
def prometheus(embedded, tmp_path):
    server = Prometheus(tmp_path, embedded).start()
    yield server
    server.kill()


def test_every_query_of_the_dashboard_returns_data(prometheus, embedded, name):
    embedded.publish(name, [CLOCK, role("r"), task("a", "r", "1h"), task("b", "r", "9h")])
    sizes = itertools.count(1)
    empty = {
        target["expr"].replace("$__rate_interval", "1m").replace("$job", "driftline")
        for panel in PANELS
        for target in panel["targets"]
    }

    def all_have_data():
        size = next(sizes)
        embedded.publish(name, [task("a", work=60 * size), edge("u", "v", size), {"type": "?"}])
        if prometheus.values("count_over_time(driftline_ready[1m]) > 1"):
            empty.difference_update([query for query in empty if prometheus.values(query)])
        return not empty

    try:
        eventually(all_have_data, 30)
    finally:
        assert not empty

    [variable] = DASHBOARD["templating"]["list"]
    series, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable["query"]).groups()
    assert prometheus.ask(f"label/{label}/values", **{"match[]": series}) == ["driftline"]

    # The alerts' own tests make their series up, so they would not notice a wrong name.
    for metric in re.findall(r"driftline_\w+|up\{.*?\}", " ".join(r["expr"] for r in RULES)):
        assert prometheus.values(metric), metric
    [group] = prometheus.ask("rules")["groups"]
    assert [rule["health"] for rule in group["rules"]] == ["ok"] * len(RULES)
    eventually(lambda: prometheus.values("driftline_ready") == [1])
    assert prometheus.values("driftline_log_partitions") == [1]


def test_the_metrics_follow_the_naming_rules_and_are_in_the_manual(embedded):
    text = embedded.http.get("/metrics").text
    promtool("check", "metrics", text=text)
    names = {n for n in re.findall(r"# TYPE driftline_(\w+)", text) if not n.endswith("_created")}
    assert names <= set(re.findall(r"`(\w+)", (ROOT / "docs/reference/monitoring.md").read_text()))


def test_every_alert_is_seen_to_fire_and_to_keep_quiet():
    promtool("check", "config", SETTINGS / "prometheus.yml")
    promtool("test", "rules", SETTINGS / "alerts.test.yml")
    tried = {
        (check["alertname"], bool(check["exp_alerts"]))
        for test in read(SETTINGS / "alerts.test.yml")["tests"]
        for check in test["alert_rule_test"]
    }
    assert tried == {(rule["alert"], fires) for rule in RULES for fires in (True, False)}


def test_the_containers_find_each_other_and_their_files():
    services, settings = compose()["services"], read(SETTINGS / "prometheus.yml")
    ours = services["driftline"]["environment"]
    assert settings["scrape_configs"][0]["static_configs"][0]["targets"] == [
        f"{ours['DRIFTLINE_ALLOW_HOST']}:{ours['DRIFTLINE_PORT']}"
    ]
    [source] = read(mounted("/etc/grafana/provisioning/datasources/prometheus.yml"))["datasources"]
    assert source["url"] == f"http://prometheus:{services['prometheus']['ports'][0].split(':')[2]}"
    assert source["jsonData"]["timeInterval"] == settings["global"]["scrape_interval"]
    assert {panel["datasource"]["uid"] for panel in PANELS} == {source["uid"]}

    [provider] = read(mounted("/etc/grafana/provisioning/dashboards/driftline.yml"))["providers"]
    home = services["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
    assert list(mounted(provider["options"]["path"]).iterdir()) == [mounted(home)]
