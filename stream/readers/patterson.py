"""The `patterson` format of resource-constrained projects, as in the RG300 set.

    JOBS RESOURCES
    CAPACITY ...                                 one for each resource
    DURATION DEMAND ... COUNT SUCCESSOR ...      for each job; jobs count from 1

Each job begins on a new line, and may run on over several. The whole file is checked before the
first event is given.
"""

from collections.abc import Iterable, Iterator, Sequence

from stream.readers.jobshop import numbers_in, words_in
from stream.readers.projects import Job, project_events
from stream.readers.text import Line
from stream.wire.decode import RawEvent
from stream.wire.errors import DriftlineError

_Row = tuple[str, Sequence[int]]  # a line's place in the file, and its numbers


def looks_like_patterson(sample: list[Line], is_whole: bool) -> bool:
    """Tell whether the lines have the format's two heading lines, and then jobs.

    Either the first job is the usual dummy, which takes neither time nor resources, or each line
    must be exactly one job. `is_whole` says that the file has no further lines.
    """
    try:
        (_, sizes), (_, capacities), *jobs = _rows(sample, "")
    except (DriftlineError, ValueError):
        return False
    if len(sizes) != 2 or len(capacities) != sizes[1] or not jobs:
        return False
    count_at, first = 1 + len(capacities), jobs[0][1]
    if len(first) > count_at + 1 and not any(first[:count_at]) and all(first[count_at:]):
        return True
    fits = all(len(row) > count_at and len(row) == count_at + 1 + row[count_at] for _, row in jobs)
    return fits and (len(jobs) == sizes[0] if is_whole else len(jobs) <= sizes[0])


def read_patterson(lines: Iterable[Line], name: str) -> Iterator[RawEvent]:
    rows = iter(_rows(lines, name))
    heading, sizes = next(rows, ("", ()))
    if not sizes:
        raise DriftlineError(f"{name} holds no project: it is empty")
    if len(sizes) != 2:
        raise DriftlineError(f"{heading}: expected two numbers, of jobs and of resources")
    count, resources = sizes
    source, capacities = next(rows, (heading, ())) if resources else (heading, ())
    if len(capacities) != resources:
        raise DriftlineError(
            f"{source}: expected a line with the capacities of the {resources} resources, "
            f"but found {len(capacities)} numbers"
        )
    jobs = [_job(number, row, rows, resources) for number, row in enumerate(rows, 1)]
    if len(jobs) != count:
        raise DriftlineError(f"{heading}: it announces {count} jobs, but {len(jobs)} follow")
    yield from project_events(heading, capacities, jobs)


def _rows(lines: Iterable[Line], name: str) -> list[_Row]:
    return [
        (f"{name} line {number}", numbers_in(line, name, number))
        for number, line in lines
        if words_in(line)
    ]


def _job(number: int, first: _Row, rows: Iterator[_Row], resources: int) -> Job:
    """Parse the job that begins in the row `first`, and take from `rows` as many as it runs on."""
    source, numbers, count_at = first[0], list(first[1]), 1 + resources
    while len(numbers) <= count_at or len(numbers) <= count_at + numbers[count_at]:
        if not (row := next(rows, None)):
            raise DriftlineError(
                f"{source}: the file ends within job {number}; a job is a duration, {resources} "
                "demands, a count, and that many successors"
            )
        numbers += row[1]
    if len(successors := numbers[count_at + 1 :]) != numbers[count_at]:
        raise DriftlineError(
            f"{source}: after its duration and {resources} demands, job {number} announces "
            f"{numbers[count_at]} successors, but they do not end where a line does"
        )
    return Job(source, numbers[0], numbers[1:count_at], successors)
