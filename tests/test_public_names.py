"""The package `driftline` offers just what `stream` and `consumers` do."""

import subprocess
import sys

import consumers
import driftline
import stream
from tests.servers.processes import ROOT


def test_every_public_name_is_the_same_object_under_both_imports():
    assert sorted(driftline.__all__) == sorted([*stream.__all__, *consumers.__all__])
    for package in (stream, consumers):
        for name in package.__all__:
            assert getattr(driftline, name) is getattr(package, name)
    assert not hasattr(driftline, "planning")


def test_the_client_does_not_load_the_compiler():
    program = "import sys; from driftline import Client; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT).split() == [b"False"]
