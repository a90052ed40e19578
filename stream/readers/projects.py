"""Turns a resource-constrained project into events, for the `psplib` and `patterson` formats.

Resource 2 becomes role `r2`, and job 7 becomes task `j7`, which has `needs` and no role of its own.
One unit is one second, and no task is preemptive.
"""

from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from stream.wire.decode import RawEvent
from stream.wire.errors import DriftlineError

_CYCLE_SHOWN = 10  # jobs


class Job(NamedTuple):
    source: str  # the place in the file that lists its successors
    duration: int
    demands: Sequence[int]  # by resource
    successors: Sequence[int]  # jobs count from 1


def project_events(
    heading: str, capacities: Sequence[int], jobs: Sequence[Job]
) -> Iterator[RawEvent]:
    """Yield the events of a project. Its links are checked before the first event is given."""
    predecessors = _predecessors(jobs)
    order = _in_order(jobs, predecessors)
    for resource, capacity in enumerate(capacities, 1):
        yield RawEvent(heading, {"type": "role.set", "role": f"r{resource}", "capacity": capacity})
    for number in order:
        job = jobs[number - 1]
        event = {
            "type": "task.set",
            "task": f"j{number}",
            "work": job.duration,
            "needs": [
                {"role": f"r{resource}", "units": units}
                for resource, units in enumerate(job.demands, 1)
                if units
            ],
            "preemptive": False,
            "after": [f"j{before}" for before in predecessors[number]],
        }
        yield RawEvent(job.source, event)
    # However the events are cut into batches, the project ends up planned as a whole.
    yield RawEvent(heading, {"type": "reschedule"})


def _predecessors(jobs: Sequence[Job]) -> dict[int, list[int]]:
    predecessors: dict[int, list[int]] = {number: [] for number in range(1, len(jobs) + 1)}
    for number, job in enumerate(jobs, 1):
        for successor in dict.fromkeys(job.successors):
            if successor not in predecessors:
                raise DriftlineError(
                    f"{job.source}: job {number} has the successor {successor}, "
                    f"but the jobs count from 1 to {len(jobs)}"
                )
            predecessors[successor].append(number)
    return predecessors


def _in_order(jobs: Sequence[Job], predecessors: dict[int, list[int]]) -> list[int]:
    """Return the jobs with each behind its predecessors, in the file's order if that will do."""
    if all(before < number for number, listed in predecessors.items() for before in listed):
        return list(predecessors)
    try:
        return list(TopologicalSorter(predecessors).static_order())
    except CycleError as error:
        cycle = error.args[1]
        shown = " → ".join(map(str, cycle[:_CYCLE_SHOWN])) + " → …" * (len(cycle) > _CYCLE_SHOWN)
        raise DriftlineError(
            f"{jobs[max(cycle) - 1].source}: the successors of job {max(cycle)} make a cycle: "
            f"{shown}"
        ) from None
