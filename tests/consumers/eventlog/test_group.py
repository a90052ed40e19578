"""One reader of the consumer group, polled by hand through a rebalance."""

import time
from contextlib import closing

import pytest
from kafka import TopicPartition

from consumers.eventlog.kafka import KafkaLog
from tests.servers.processes import eventually


@pytest.fixture
def reader(kafka, name):
    with closing(KafkaLog(kafka.hosts, name, 1)) as log:
        log.prepare()
        with closing(log.reader()) as reader:
            yield reader


def poll_until(reader, condition, timeout=0.25):
    """Poll until the condition holds, and return the offsets that were handed out meanwhile."""
    offsets = []

    def turn():
        offsets.extend(each.offset for some in reader.poll(timeout).values() for each in some)
        return condition()

    eventually(turn, 20)
    return offsets


def test_a_rebalance_that_outlasts_a_poll_is_finished_and_hands_out_nothing_before_a_seek(
    reader, admin, produce, name
):
    poll_until(reader, lambda: reader.joined)
    for _ in range(3):
        produce("w", b"{}")
    reader.seek(0, 0)
    assert poll_until(reader, lambda: reader.position(0) == 3) == [0, 1, 2]
    reader.acknowledge(0, 2)
    group, first = f"{name}.workers", TopicPartition(f"{name}.events", 0)
    poll_until(reader, lambda: first in admin.list_group_offsets(group)[group])

    admin.create_partitions({f"{name}.events": 2})
    poll_until(reader, lambda: not reader.joined, timeout=0)
    time.sleep(0.5)  # in which the broker answers, with nobody waiting
    offsets = poll_until(reader, lambda: reader.assigned() == {0, 1})

    reader.seek(1, 0)
    until = time.monotonic() + 1
    assert offsets + poll_until(reader, lambda: time.monotonic() > until) == []
    reader.seek(0, 1)  # as Redis has it, which is before the group's offset
    assert poll_until(reader, lambda: reader.position(0) == 3) == [1, 2]
