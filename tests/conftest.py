import os
from pathlib import Path

import pytest

# Set before Numba is imported, and inherited by every process that a test starts.
os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")

pytest.register_assert_rewrite("tests.oracles")


@pytest.fixture(scope="session")
def public_data():
    folder = os.environ.get("DRIFTLINE_DATA", "")
    if not folder or not Path(folder).is_dir():
        pytest.skip("DRIFTLINE_DATA does not name a folder of public data")
    return Path(folder).resolve()
