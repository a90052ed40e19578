"""What a workspace costs a service: `python -m benchmarks.sizing [TASKS]`."""

import json
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import plans
from benchmarks.measuring import compare, heading, process, timed
from consumers.embedded import embedded_redis
from consumers.log import Record
from consumers.log.streams import StreamLog
from consumers.metrics import Metrics
from consumers.store import Store, connect
from consumers.worker.partition import Partition
from stream.warming import warm_up

COMMITS = 1000
MIB = 2**20
LOAD = """
import sys
from consumers.store import Store, connect
copy = Store(connect(sys.argv[1]), "bench", "streams", 1).load(sys.argv[2])
"""


def measure(url, tasks):
    redis, dice = connect(url), random.Random(2)
    store, log = Store(redis, "bench", "streams", 1), StreamLog(redis, "bench", alone=True)
    partition = Partition(store.claim(0), store, log, Metrics())

    def commit(workspace, records):
        numbered = enumerate(records, partition.offset)
        partition.process([Record(n, workspace.encode(), each, {}) for n, each in numbered], 0)

    lines = [json.dumps(event).encode() for event in plans.generate(tasks)]
    records = [b"\n".join(lines[n : n + 5000]) for n in range(0, len(lines), 5000)]
    taking_in, _ = timed(commit, "large", records)
    written = sum(map(len, records)) / MIB
    compare("A checkpoint", store.head("large").checkpoint_size / MIB, "its events", written, "MiB")
    compare("All in Redis", redis.info()["used_memory"] / MIB, "its events", written, "MiB")
    compare("Loading it", timed(store.load, "large")[0], "taking in its events", taking_in, "s")

    commit("small", [json.dumps(list(plans.generate(1000))).encode()])
    changes = [
        json.dumps({"type": "task.set", "task": f"t{n}", "work": dice.randint(600, 28_800)})
        for n in range(COMMITS)
    ]
    ours, _ = timed(lambda: [commit("small", [change.encode()]) for change in changes])
    bare, _ = timed(lambda: [redis.set("peer", change) for change in changes])
    work = "One new estimate in a plan of 1,000, committed"
    compare(work, 1000 * ours / COMMITS, "one synced `SET`", 1000 * bare / COMMITS, "ms")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--fill"]:
        warm_up()
        measure(sys.argv[2], int(sys.argv[3]))
    else:  # this process stays small, since a child's peak memory starts from its parent's
        size = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
        heading(f"{size:,} tasks", "Driftline", "Beside", "Ratio")
        with tempfile.TemporaryDirectory() as folder, embedded_redis(Path(folder)) as server:
            subprocess.run(
                [sys.executable, "-m", __spec__.name, "--fill", server.url, str(size)], check=True
            )
            ours, empty = (
                process(sys.executable, "-c", LOAD, server.url, w)[1] for w in ("large", "none")
            )
            compare(
                "A process that has loaded it", ours / MIB, "one that has not", empty / MIB, "MiB"
            )
