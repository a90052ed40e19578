"""The `fjsp` format of Brandimarte's flexible job shops.

    JOBS MACHINES [MEAN OPTIONS]
    OPERATIONS  COUNT MACHINE TIME ...  COUNT MACHINE TIME ...      a line for each job

Machines count from 1, or from 0 in a file that has a machine 0. A job may run on over several
lines. Ids and units are those of `jobshop`, and each operation has its machines as `options`.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from stream.readers.jobshop import numbers_in, shop_events, words_in
from stream.readers.text import Line
from stream.wire.decode import RawEvent
from stream.wire.errors import DriftlineError

_HEADER = re.compile(r"([0-9]{1,9}) ([0-9]{1,9})( [0-9]+([.,][0-9]*)?)?")

_Job = list[list[tuple[int, int]]]  # for each operation, its machines and times


def looks_like_fjsp(sample: list[Line]) -> bool:
    rows = [(number, line) for number, line in sample if words_in(line)]
    if len(rows) > 1 and _HEADER.fullmatch(" ".join(words_in(rows[0][1]))):
        with suppress(DriftlineError):
            return all(_job_on_line(numbers_in(line, "", number), "") for number, line in rows[1:])
    return False


def read_fjsp(lines: Iterable[Line], name: str) -> Iterator[RawEvent]:
    (first, text), *rest = [each for each in lines if words_in(each[1])] or [(1, "")]
    heading = f"{name} line {first}"
    if not (header := _HEADER.fullmatch(" ".join(words_in(text)))):
        raise DriftlineError(f'{heading}: expected the numbers of jobs and machines, like "10 6 2"')
    count, machines = int(header[1]), int(header[2])
    rows = [(f"{name} line {number}", numbers_in(line, name, number)) for number, line in rest]
    jobs = (
        [(s, _job_on_line(row, s)) for s, row in rows]
        if len(rows) <= count
        else _jobs_across_lines(rows)
    )
    if len(jobs) != count:
        raise DriftlineError(f"{heading}: it announces {count} jobs, but {len(jobs)} follow")

    used = {machine for _, job in jobs for options in job for machine, _ in options}
    lowest = 0 if 0 in used else 1
    for source, job in jobs:
        if (highest := max(max(options)[0] for options in job)) >= lowest + machines:
            raise DriftlineError(
                f"{source}: there is no machine {highest}; the {machines} count from {lowest}"
            )
    fields = (
        (source, [{"options": [{"role": f"m{m}", "work": t} for m, t in each]} for each in job])
        for source, job in jobs
    )
    yield from shop_events(heading, used, fields)


def _job_on_line(row: Iterable[int], source: str) -> _Job:
    """Parse a job that takes up exactly one line."""
    numbers = iter(row)
    job = _job(next(numbers), numbers, source)
    if surplus := len(list(numbers)):
        raise DriftlineError(f"{source}: {surplus} more numbers follow its {len(job)} operations")
    return job


def _jobs_across_lines(rows: Iterable[tuple[str, Iterable[int]]]) -> list[tuple[str, _Job]]:
    """Parse jobs from the numbers alone, wherever the lines break."""
    words = ((source, number) for source, row in rows for number in row)
    return [(source, _job(count, (each for _, each in words), source)) for source, count in words]


def _job(operations: int, numbers: Iterator[int], source: str) -> _Job:
    job: _Job = []
    with suppress(StopIteration):
        while len(job) < operations and (count := next(numbers)):
            job.append([(next(numbers), next(numbers)) for _ in range(count)])
    if not job or len(job) < operations:
        raise DriftlineError(
            f"{source}: operation {len(job) + 1} of this job is missing or incomplete; each is a "
            "count from 1, and that many pairs of a machine and a time"
        )
    return job
