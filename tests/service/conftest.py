import pytest

from tests.servers.kafka import Kafka
from tests.servers.redis import Redis
from tests.servers.service import Service


@pytest.fixture(scope="session")
def kafka(tmp_path_factory):
    broker = Kafka(tmp_path_factory.mktemp("kafka")).start()
    yield broker
    broker.kill()


@pytest.fixture(scope="session")
def redis(tmp_path_factory):
    server = Redis(tmp_path_factory.mktemp("redis")).start()
    yield server
    server.kill()


@pytest.fixture(scope="session")
def embedded(tmp_path_factory):
    """One service for all tests that need only a workspace of their own."""
    service = Service(tmp_path_factory.mktemp("embedded")).start()
    yield service
    assert service.stop() == 0
    assert "Traceback" not in service.output()


@pytest.fixture
def serve(tmp_path):
    """Starts services, and ends them after the test."""
    started = []

    def start(*flags, **options):
        started.append(Service(tmp_path, *flags, **options))
        return started[-1].start()

    yield start
    for service in started:
        service.stop()
    assert not [each.output() for each in started if "Traceback" in each.output()]
