"""A Prometheus, started as in docker-compose.yml, that scrapes one service in quick succession."""

import shutil
import subprocess

import httpx
import yaml

from tests.servers.kafka import compose
from tests.servers.processes import ROOT, Server, free_port, require

SETTINGS = ROOT / "deploy" / "prometheus"


class Prometheus(Server):
    def __init__(self, folder, service):
        require("prometheus")
        file = shutil.copytree(SETTINGS, folder / "settings") / "prometheus.yml"
        address = service.url.removeprefix("http://")
        settings = yaml.safe_load(file.read_text())
        [job] = settings["scrape_configs"]
        [group] = job["static_configs"]
        group["targets"] = [{"driftline:8420": address}[each] for each in group["targets"]]
        settings["global"] |= {"scrape_interval": "500ms", "evaluation_interval": "500ms"}
        file.write_text(yaml.safe_dump(settings))

        here = {"/etc/prometheus/prometheus.yml": file, "/prometheus": folder / "data"}
        flags = (flag.split("=") for flag in compose()["services"]["prometheus"]["command"])
        command = ["prometheus", *(f"{name}={here[path]}" for name, path in flags)]
        own = f"127.0.0.1:{free_port()}"
        self.http = httpx.Client(base_url=f"http://{own}", timeout=30, trust_env=False)
        super().__init__([*command, f"--web.listen-address={own}"], folder / "prometheus.log")

    def ready(self):
        return "Server is ready" in self.output()

    def ask(self, path, **parameters):
        answer = self.http.get(f"/api/v1/{path}", params=parameters)
        assert answer.is_success, (parameters, answer.text)
        return answer.json()["data"]

    def values(self, query):
        """Return a query's values, without the NaN that a quantile or a ratio of nothing gives."""
        results = self.ask("query", query=query)["result"]
        return [float(each["value"][1]) for each in results if each["value"][1] != "NaN"]


def promtool(*arguments, text=""):
    require("promtool")
    done = subprocess.run(["promtool", *arguments], input=text, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
