"""Project keeps its eleven baselines within each task. Here each becomes a list of entries."""

from collections import Counter, defaultdict

from stream.readers.mspdi.records import Record
from stream.readers.mspdi.tasks import Task, written
from stream.readers.plans import Fields
from stream.wire.values import LONGEST_DURATION

BASELINE_NAMES = ["Baseline", *(f"Baseline {number}" for number in range(1, 11))]  # by Number


def read_baselines(tasks: dict[int, Task]) -> dict[str, list[Fields]]:
    """Return each baseline's entries, by the baseline's name.

    The work of a summary is the sum over the tasks in it, as a deliverable's is.
    """
    found, sums = defaultdict[int, list[Fields]](list), defaultdict[str, Counter[int]](Counter)
    for task in reversed(tasks.values()):
        works = sums.pop(task.id, Counter())
        for baseline in task.record.all("Baseline"):
            number = baseline.get("Number", 0)
            if not (0 <= number < len(BASELINE_NAMES) and baseline.keys() - {"Number"}):
                continue
            if not task.is_summary:
                works[number] = _work(task, baseline)
            start, end = written(baseline.get("Start")), written(baseline.get("Finish"))
            work = min(works[number], LONGEST_DURATION)
            found[number].append({"item": task.id, "start": start, "end": end, "work": work})
        if task.parent and works:
            sums[task.parent.id].update(works)
    return {BASELINE_NAMES[number]: found[number][::-1] for number in sorted(found)}


def _work(task: Task, baseline: Record) -> int:
    """Return a task's baseline work, which is its present work if its duration is unchanged."""
    duration: int | None = baseline.get("Duration", baseline.get("Work"))
    return task.work if duration in (None, task.record.get("Duration")) else duration or 0
