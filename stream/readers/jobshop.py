"""The `jobshop` format of the OR-Library and Taillard's instances.

    # comments
    JOBS MACHINES
    MACHINE TIME MACHINE TIME ...      a line for each job; machines count from 0

Machine 3 becomes role `m3`, and the second operation of the first job task `j1-o2`. One unit is
one second, and no task is preemptive. The whole file is checked before the first event is given.
"""

from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence

from stream.readers.text import Line
from stream.wire.decode import RawEvent
from stream.wire.errors import DriftlineError, quoted


def looks_like_jobshop(sample: list[Line]) -> bool:
    rows = [row for _, line in sample if (row := words_in(line))]
    return (
        len(rows) > 1
        and len(rows[0]) == 2
        and all(word.isdecimal() for word in rows[0])
        and len(rows[1]) >= 4
        and rows[1][0].isdecimal()
    )


def read_jobshop(lines: Iterable[Line], name: str) -> Iterator[RawEvent]:
    rows = [
        (f"{name} line {number}", words)
        for number, line in lines
        if (words := numbers_in(line, name, number))
    ]
    if not rows:
        raise DriftlineError(f"{name} holds no job shop instance: it is empty")
    (heading, sizes), jobs = rows[0], rows[1:]
    if len(sizes) != 2:
        raise DriftlineError(f"{heading}: expected two numbers, of jobs and of machines")
    for source, job in jobs:
        _check(job, sizes[1], source)
    if len(jobs) != sizes[0]:
        raise DriftlineError(f"{heading}: it announces {sizes[0]} jobs, but {len(jobs)} follow")

    fields = (
        (
            source,
            [{"role": f"m{m}", "work": time} for m, time in zip(job[::2], job[1::2], strict=True)],
        )
        for source, job in jobs
    )
    yield from shop_events(heading, {machine for _, job in jobs for machine in job[::2]}, fields)


def shop_events(
    heading: str, machines: set[int], jobs: Iterable[tuple[str, Sequence[Mapping[str, object]]]]
) -> Iterator[RawEvent]:
    """Yield the events of a job shop.

    Each job is a pair of its source and, for each operation, the fields of `task.set` that give its
    machines and its work.
    """
    for machine in sorted(machines):
        yield RawEvent(heading, {"type": "role.set", "role": f"m{machine}"})
    for number, (source, operations) in enumerate(jobs, 1):
        for step, fields in enumerate(operations, 1):
            event = {
                "type": "task.set",
                "task": f"j{number}-o{step}",
                **fields,
                "preemptive": False,
                "after": [f"j{number}-o{step - 1}"] if step > 1 else [],
            }
            yield RawEvent(source, event)
    # However the events are cut into batches, the instance ends up planned as a whole.
    yield RawEvent(heading, {"type": "reschedule"})


def words_in(line: str) -> list[str]:
    return line.partition("#")[0].split()


def numbers_in(line: str, name: str, number: int) -> "array[int]":
    words = words_in(line)
    for word in words:
        if not (word.isdecimal() and len(word) <= 9):
            raise DriftlineError(
                f"{name} line {number}: {quoted(word)} is not a whole number from 0 to 999999999"
            )
    return array("q", map(int, words))


def _check(job: "array[int]", machines: int, source: str) -> None:
    if len(job) % 2:
        raise DriftlineError(
            f"{source}: a job is pairs of a machine and a time, but this has {len(job)} numbers"
        )
    if (highest := max(job[::2])) >= machines:
        raise DriftlineError(
            f"{source}: there is no machine {highest}; the {machines} machines count from 0"
        )
