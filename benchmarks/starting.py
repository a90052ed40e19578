"""How long the command takes to start: `python -m benchmarks.starting`."""

import os
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import compare, heading, process

DRIFTLINE = Path(sys.executable).with_name("driftline")
REPLAY = DRIFTLINE, "replay", Path(__file__).parents[1] / "examples/house.ndjson"


def quickest(*command):
    return min(process(*command)[0] for _ in range(5))


if __name__ == "__main__":
    heading("Start", "Driftline", "Beside", "Ratio")
    beside = "`import numba, pydantic`", quickest(sys.executable, "-c", "import numba, pydantic")
    compare("`driftline --help`", quickest(DRIFTLINE, "--help"), *beside, "s")
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        compare("The first `replay`, which compiles", process(*REPLAY)[0], *beside, "s")
        compare("A later `replay` of a small file", quickest(*REPLAY), *beside, "s")
