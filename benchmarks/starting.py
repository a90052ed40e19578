"""How long the command takes to start: `python -m benchmarks.starting`."""

import os
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import compare, heading, process

DRIFTLINE = Path(sys.executable).with_name("driftline")
REPLAY = DRIFTLINE, "replay", Path(__file__).parents[1] / "examples/house.ndjson"
PEER = sys.executable, "-c", "import numba, pydantic"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        cold, _ = process(*REPLAY)
        turns = [[process(*c)[0] for c in (PEER, (DRIFTLINE, "--help"), REPLAY)] for _ in range(15)]
    peer, helping, warm = map(statistics.median, zip(*turns, strict=True))
    beside = "`import numba, pydantic`", peer, "s"
    heading("Start", "Driftline", "Beside", "Ratio")
    compare("`driftline --help`", helping, *beside)
    compare("The first `replay`, which compiles", cold, *beside)
    compare("A later `replay` of a small file", warm, *beside)
