"""One Apache Kafka node in KRaft mode, from Maven's jars, set up as in docker-compose.yml.

It has two more listeners: one for SASL over TLS, and one that asks for a client certificate.
"""

import hashlib
import os
import subprocess
from contextlib import suppress
from pathlib import Path

import yaml

from tests.servers.certificates import Certificates
from tests.servers.processes import ROOT, Server, free_port, require

USER, PASSWORD = "planner", "kafka-secret"
QUICK_TO_START = "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"
POM = Path(__file__).with_name("pom.xml")


def compose():
    return yaml.safe_load((ROOT / "docker-compose.yml").read_text())


def jars():
    folder = ROOT / "build" / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:8]}"
    if not folder.exists():
        require("mvn")
        partial = folder.with_suffix(f".{os.getpid()}")
        goal = ["dependency:copy-dependencies", f"-DoutputDirectory={partial}"]
        subprocess.run(["mvn", "--quiet", "--batch-mode", "--file", POM, *goal], check=True)
        with suppress(OSError):  # another process was first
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
        settings = {}
        for name, value in compose()["services"]["kafka"]["environment"].items():
            for theirs, ours in here.items():
                value = value.replace(theirs, ours)
            settings[name.removeprefix("KAFKA_").lower().replace("_", ".")] = value
        self.certificates = Certificates(folder)
        self._secure(settings)
        settings["group.min.session.timeout.ms"] = 1000
        settings["transaction.state.log.num.partitions"] = 2
        properties = folder / "server.properties"
        properties.write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
        java = ["java", "-Xmx768m", *QUICK_TO_START, "-cp", f"{jars()}/*"]
        formatting = ["format", "--cluster-id", "ZHJpZnRsaW5lLXRlc3RzIQ", "--config", properties]
        formatting += ["--add-scram", f"SCRAM-SHA-512=[name={USER},password={PASSWORD}]"]
        subprocess.run(
            [*java, "kafka.tools.StorageTool", *formatting], check=True, capture_output=True
        )
        super().__init__([*java, "kafka.Kafka", properties], folder / "kafka.log")

    def ready(self):
        return "Kafka Server started" in self.output()

    def _secure(self, settings):
        self.sasl, self.mutual = (f"127.0.0.1:{free_port()}" for _ in range(2))
        for name in ("listeners", "advertised.listeners"):
            settings[name] += f",LOGIN://{self.sasl},MUTUAL://{self.mutual}"
        settings["listener.security.protocol.map"] += ",LOGIN:SASL_SSL,MUTUAL:SSL"
        login, modules = "listener.name.login", "org.apache.kafka.common.security"
        plain = f'{modules}.plain.PlainLoginModule required user_{USER}="{PASSWORD}";'
        scram = f"{modules}.scram.ScramLoginModule required;"
        settings |= {
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": self.certificates.both,
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.certificates.authority,
            "listener.name.mutual.ssl.client.auth": "required",
            f"{login}.sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
            f"{login}.plain.sasl.jaas.config": plain,
            f"{login}.scram-sha-512.sasl.jaas.config": scram,
        }
