"""After warming up, no batch and no question waits for the compiler."""

import shutil
import subprocess
import sys

from stream.jit import disk_cache
from tests.servers.processes import ROOT

PROGRAM = """
import sys
from stream import Workspace, warmup
from tests.choosing import ChoosingEdits
from tests.edits import Edits
from tests.sharing import SharingChoices

def compiled():
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("stream.")]
    kernels = [each for m in modules for each in vars(m).values() if hasattr(each, "py_func")]
    return {(each.__name__, str(types)) for each in kernels for types in each.signatures}

def exercise(ask):
    for seed in range(36):
        edits, workspace = [Edits, ChoosingEdits, SharingChoices][seed // 12](seed), Workspace()
        objective = ["total_completion", "lateness", None][seed % 3]
        progress = "assumed" if seed % 2 else None
        opening = edits.opening(objective=objective, freeze=seed % 5 * 600, progress=progress)
        for number in range(50):
            workspace.apply(edits.batch() if number else opening)
        workspace.idle()
        named = [*edits.tasks, *(f"{route}/{step}" for route in "PQR" for step in (1, 2, 3))]
        workspace.apply({"type": "rank.propose", "tasks": named})
        schedule = workspace.snapshot()["schedule"]
        for each in [*schedule["slots"], *schedule["unscheduled"]] * ask:
            workspace.explain(each["task"])
            workspace.forecast(runs=1)

for warm_up, ask in [(warmup.warm_up, False), (warmup.warm_up_answers, True)]:
    warm_up()
    before = compiled()
    exercise(ask)
    print(*sorted(name for name, _ in compiled() - before))
"""


def test_every_kernel_is_warmed_up():
    assert subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=ROOT).split() == []


def test_kernels_are_kept_by_the_source_of_all_that_they_import(tmp_path, monkeypatch):
    def digests(engine):
        monkeypatch.setattr(disk_cache, "_ENGINE", engine)
        return [
            disk_cache.digest_of(engine / name)
            for name in ("planning/schedule/repair.py", "matching/local_repair.py")
        ]

    here, found = digests(ROOT / "stream"), []
    for number, edited in enumerate(
        ["wire/live_copy", "planning/worktime/limits", "storage/table"]
    ):
        copy = shutil.copytree(ROOT / "stream", tmp_path / str(number))
        with (copy / f"{edited}.py").open("a") as file:
            file.write("# edited")
        found.append([ours == theirs for ours, theirs in zip(here, digests(copy), strict=True)])
    assert found == [[True, True], [False, True], [False, False]]
