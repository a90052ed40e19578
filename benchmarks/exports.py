"""Each export beside the snapshot as JSON: `python -m benchmarks.exports`."""

import gc
import time
import tracemalloc
from functools import partial

from pydantic_core import to_json

from benchmarks import plans
from benchmarks.measuring import heading, row
from stream import Workspace
from stream.export import FORMATS

SIZES = 10_000, 100_000
PEER = "snapshot as JSON"


def measured(write):
    """Seconds of the processor, the most bytes allocated at once in a second run, and the size."""
    began = time.process_time()
    size = len(write())
    seconds = time.process_time() - began
    tracemalloc.start()
    write()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return seconds, peak, size


def writers(tasks):
    workspace = Workspace()
    workspace.apply([*plans.generate(tasks), *plans.calendars(tasks), *plans.overlaps(tasks)])
    exports = {f"`{name}`": partial(workspace.export, name) for name in FORMATS}
    return {PEER: lambda: to_json(workspace.snapshot())} | exports


def main():
    gc.set_threshold(100_000)  # as the command and the service do
    for write in writers(100).values():
        write()
    small, large = (
        {name: measured(write) for name, write in writers(tasks).items()} for tasks in SIZES
    )
    times = (f"{tasks:,} tasks" for tasks in SIZES)
    heading("Format", *times, "Ratio to the snapshot", "Memory", "File")
    for name, (seconds, peak, size) in large.items():
        row(
            name,
            f"{small[name][0]:.2g} s",
            f"{seconds:.2g} s",
            f"{seconds / large[PEER][0]:.0f}",
            f"{small[name][1] / 1e6:.1f}, {peak / 1e6:.0f} MB",
            f"{size / 1e6:.3g} MB",
        )


if __name__ == "__main__":
    main()
