import json
from contextlib import closing

import pytest
from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition

from tests.servers.kafka import Kafka
from tests.servers.processes import eventually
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

    def start(*flags, wait=True, **options):
        started.append(Service(tmp_path, *flags, **options))
        return started[-1].start(wait)

    yield start
    for service in started:
        service.stop()
    assert not [
        each.output() for each in started if "Traceback" in each.output() and not each.patched
    ]


@pytest.fixture
def own_redis(tmp_path):
    """A Redis that the test may break."""
    server = Redis(tmp_path / "redis").start()
    yield server
    server.kill()


@pytest.fixture
def admin(kafka):
    with closing(KafkaAdminClient(bootstrap_servers=kafka.hosts)) as client:
        yield client


@pytest.fixture
def worker(serve, kafka, redis, name):
    flags = ["--kafka", kafka.hosts, "--redis", redis.url, "--prefix", name, "--partitions", 3]
    return lambda *more, **options: serve(*flags, *more, **options)


@pytest.fixture
def produce(kafka, name):
    with closing(KafkaProducer(bootstrap_servers=kafka.hosts)) as producer:

        def send(key, value, **options):
            value = json.dumps(value).encode() if isinstance(value, dict | list) else value
            return producer.send(f"{name}.events", value, key and key.encode(), **options).get(30)

        yield send


@pytest.fixture
def topic(kafka, name):
    """Reads all records of one of the service's topics."""

    def read(suffix):
        with closing(KafkaConsumer(bootstrap_servers=kafka.hosts)) as consumer:
            topic = f"{name}.{suffix}"
            partitions = [TopicPartition(topic, n) for n in consumer.partitions_for_topic(topic)]
            consumer.assign(partitions)
            consumer.seek_to_beginning()
            records, ends = [], consumer.end_offsets(partitions)
            while any(consumer.position(partition) < end for partition, end in ends.items()):
                records += [each for some in consumer.poll(200).values() for each in some]
            return records

    return read


@pytest.fixture
def caught_up(kafka, name):
    """Waits until the group's offsets, as a lag tool sees them, are at the end of the events."""

    def wait():
        with (
            closing(KafkaAdminClient(bootstrap_servers=kafka.hosts)) as admin,
            closing(KafkaConsumer(bootstrap_servers=kafka.hosts)) as consumer,
        ):
            topic, group = f"{name}.events", f"{name}.workers"
            partitions = [TopicPartition(topic, n) for n in consumer.partitions_for_topic(topic)]

            def no_lag():
                done = admin.list_group_offsets(group)[group]
                ends = consumer.end_offsets(partitions).items()
                return all(end == (done[p].offset if p in done else 0) for p, end in ends)

            eventually(no_lag)

    return wait
