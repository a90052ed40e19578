import gc
import os
import re
from pathlib import Path

import pytest

# Set before Numba is imported, and inherited by every process that a test starts.
os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.pop("PYTHONUNBUFFERED", None)  # it would hide a missing flush
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # it would slow the start of every process

# To `serve`, DRIFTLINE_DATA means where to store its state. No test may inherit that, or any other
# address of a developer's own service. pytest's workers get the folder under another name.
PUBLIC_DATA = os.environ.setdefault("PUBLIC_TEST_DATA", os.environ.get("DRIFTLINE_DATA", ""))
for _name in list(os.environ):
    if _name.startswith("DRIFTLINE_") and _name not in ("DRIFTLINE_SEEDS", "DRIFTLINE_FAULTS"):
        del os.environ[_name]

gc.set_threshold(100_000)  # the oracles and the compiler make many objects, and few cycles
pytest.register_assert_rewrite("tests.oracles", "tests.servers", "tests.story", "tests.trial")


@pytest.fixture(scope="session")
def public_data():
    if not PUBLIC_DATA or not Path(PUBLIC_DATA).is_dir():
        pytest.skip("DRIFTLINE_DATA does not name a folder of public data")
    return Path(PUBLIC_DATA).resolve()


@pytest.fixture
def name(request):
    """A workspace name or prefix that no other test has."""
    return re.sub(r"\W+", "-", request.node.name).strip("-")[-60:].lstrip("_-")
