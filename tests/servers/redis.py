"""A Redis server, started as in docker-compose.yml."""

from tests.servers.kafka import compose
from tests.servers.processes import Server, free_port, require


class Redis(Server):
    def __init__(self, folder):
        require("redis-server")
        port = free_port()
        self.url = f"redis://127.0.0.1:{port}"
        command = [*compose()["services"]["redis"]["command"], "--bind", "127.0.0.1"]
        super().__init__([*command, "--port", str(port)], folder / "redis.log", cwd=folder)

    def ready(self):
        return "Ready to accept connections" in self.output()
