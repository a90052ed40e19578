"""A Redis server, started as in docker-compose.yml; and a cluster of three."""

import shutil
import subprocess
from contextlib import ExitStack, contextmanager

import redis

from tests.servers.kafka import compose
from tests.servers.processes import Server, eventually, free_port, require


class Redis(Server):
    def __init__(self, folder, *flags):
        require("redis-server")
        self.port, self.folder = free_port(), folder
        self.url = f"redis://127.0.0.1:{self.port}"
        self.client = redis.Redis("127.0.0.1", self.port, protocol=2)
        folder.mkdir(exist_ok=True)
        command = [*compose()["services"]["redis"]["command"], "--bind", "127.0.0.1"]
        command += ["--port", str(self.port), *map(str, flags)]
        # With SIGXFSZ left ignored, a limit on file size fails a write as a full disk does.
        super().__init__(command, folder / "redis.log", cwd=folder, restore_signals=False)

    def ready(self):
        return "Ready to accept connections" in self.output()

    def copy_data(self):
        shutil.copytree(self.folder / "appendonlydir", self.folder / "earlier")

    def go_back(self):
        """Crash, and come back with the data that was copied."""
        self.kill()
        shutil.rmtree(self.folder / "appendonlydir")
        (self.folder / "earlier").rename(self.folder / "appendonlydir")
        self.start()


@contextmanager
def cluster(folder):
    with ExitStack() as stack:
        nodes = []
        for number in range(3):
            flags = ["--cluster-enabled", "yes", "--cluster-port", free_port()]
            nodes.append(Redis(folder / f"node-{number}", *flags).start())
            stack.callback(nodes[-1].kill)
        addresses = [f"127.0.0.1:{node.port}" for node in nodes]
        command = ["redis-cli", "--cluster", "create", *addresses, "--cluster-yes"]
        subprocess.run(command, check=True, capture_output=True)
        eventually(lambda: all(n.client.cluster("info")["cluster_state"] == "ok" for n in nodes))
        yield nodes
