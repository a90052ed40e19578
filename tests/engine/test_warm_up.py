"""After warming up, no batch and no question waits for the compiler."""

import subprocess
import sys

from tests.servers.processes import ROOT

PROGRAM = """
import sys
from stream import Workspace, hosted
from tests.edits import Edits

def compiled():
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("stream.")]
    kernels = [each for m in modules for each in vars(m).values() if hasattr(each, "py_func")]
    return {(each.__name__, str(types)) for each in kernels for types in each.signatures}

def exercise(ask):
    for seed in range(12):
        edits, workspace = Edits(seed), Workspace()
        for number in range(50):
            workspace.apply(edits.batch() if number else edits.opening())
        workspace.idle()
        schedule = workspace.snapshot()["schedule"]
        for each in [*schedule["slots"], *schedule["unscheduled"]] * ask:
            workspace.explain(each["task"])
            workspace.forecast(runs=1)

for warm_up, ask in [(hosted.warm_up, False), (hosted.warm_up_answers, True)]:
    warm_up()
    before = compiled()
    exercise(ask)
    print(*sorted(name for name, _ in compiled() - before))
"""


def test_every_kernel_is_warmed_up():
    assert subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=ROOT).split() == []
