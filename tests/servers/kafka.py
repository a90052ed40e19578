"""One Apache Kafka node in KRaft mode, from Maven's jars, set up as in docker-compose.yml."""

import hashlib
import subprocess
from pathlib import Path

import yaml

from tests.servers.processes import ROOT, Server, free_port, require

POM = Path(__file__).with_name("pom.xml")


def compose():
    return yaml.safe_load((ROOT / "docker-compose.yml").read_text())


def jars():
    folder = ROOT / "build" / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:8]}"
    if not folder.exists():
        require("mvn")
        partial = folder.with_suffix(".partial")
        goal = ["dependency:copy-dependencies", f"-DoutputDirectory={partial}"]
        subprocess.run(["mvn", "--quiet", "--batch-mode", "--file", POM, *goal], check=True)
        partial.rename(folder)
    return folder


class Kafka(Server):
    def __init__(self, folder):
        require("java")
        inside, outside, controller = free_port(), free_port(), free_port()
        self.hosts, self.inside = f"127.0.0.1:{outside}", f"127.0.0.1:{inside}"
        here = {
            "0.0.0.0:19092": self.inside,
            "kafka:19092": self.inside,
            "0.0.0.0:9092": self.hosts,
            "127.0.0.1:9092": self.hosts,
            "localhost:9093": f"127.0.0.1:{controller}",
            "/var/lib/kafka/data": str(folder / "data"),
        }
        lines = []
        for name, value in compose()["services"]["kafka"]["environment"].items():
            for theirs, ours in here.items():
                value = value.replace(theirs, ours)
            lines.append(f"{name.removeprefix('KAFKA_').lower().replace('_', '.')}={value}\n")
        properties = folder / "server.properties"
        properties.write_text("".join(lines))
        java = ["java", "-Xmx768m", "-XX:TieredStopAtLevel=1", "-cp", f"{jars()}/*"]
        formatting = ["format", "--cluster-id", "ZHJpZnRsaW5lLXRlc3RzIQ", "--config", properties]
        subprocess.run([*java, "kafka.tools.StorageTool", *formatting], check=True)
        super().__init__([*java, "kafka.Kafka", properties], folder / "kafka.log")

    def ready(self):
        return "Kafka Server started" in self.output()
