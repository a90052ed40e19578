"""What a workspace costs a service: `python -m benchmarks.sizing [TASKS]`."""

import gc
import json
import random
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import plans
from benchmarks.measuring import compare, heading, timed
from consumers.eventlog import Record
from consumers.eventlog.streams import StreamLog
from consumers.metrics import Metrics
from consumers.store import Store, connect
from consumers.store.embedded_redis import embedded_redis
from consumers.worker.partition import Partition
from stream.warmup import warm_up

COMMITS, SMALL = 200, 10_000
LOAD = """
import sys
from consumers.store import Store, connect
copy = Store(connect(sys.argv[1]), "bench", "streams", 1).load(sys.argv[2])
print(next(line for line in open("/proc/self/status") if "VmRSS" in line).split()[1])
"""


def measure(url, tasks):
    redis, rng = connect(url), random.Random(2)
    store, log = Store(redis, "bench", "streams", 1), StreamLog(redis, "bench", alone=True)
    partition = Partition(store.claim(0), store, log, Metrics())

    def commit(workspace, records):
        numbered = enumerate(records, partition.offset)
        partition.process([Record(n, workspace.encode(), each, {}) for n, each in numbered], 0)

    def median_edit(workspace, size):
        changes = [json.dumps(plans.new_estimate(rng, size)).encode() for _ in range(COMMITS)]
        return 1000 * statistics.median(timed(commit, workspace, [each])[0] for each in changes)

    lines = [json.dumps(event).encode() for event in plans.generate(tasks)]
    records = [b"\n".join(lines[n : n + 5000]) for n in range(0, len(lines), 5000)]
    taking_in, _ = timed(commit, "large", records)
    beside = "its event", sum(map(len, records)) / tasks, "bytes"
    compare("A task in a checkpoint", store.head("large").checkpoint_size / tasks, *beside)
    compare("A task in Redis, with its first update", redis.info()["used_memory"] / tasks, *beside)
    compare("Loading it", timed(store.load, "large")[0], "taking in its events", taking_in, "s")

    command = [sys.executable, "-c", LOAD, url]
    ours, empty = (int(subprocess.check_output([*command, name])) for name in ("large", "none"))
    compare(
        "A task in the memory of a worker that loaded it", 1024 * (ours - empty) / tasks, *beside
    )
    large = median_edit("large", tasks)
    commit("small", [json.dumps(list(plans.generate(SMALL))).encode()])
    small = median_edit("small", SMALL)
    bare = 1000 * statistics.median(timed(redis.set, "peer", n)[0] for n in range(COMMITS))
    compare("One new estimate, committed, median", large, f"at {SMALL:,} tasks", small, "ms")
    compare(f"The same at {SMALL:,} tasks", small, "one synced `SET`", bare, "ms")


if __name__ == "__main__":
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    warm_up()
    gc.set_threshold(100_000)  # as the command does
    heading(f"{size:,} tasks", "Driftline", "Beside", "Ratio")
    with tempfile.TemporaryDirectory() as folder, embedded_redis(Path(folder)) as server:
        measure(server.url, size)
