"""The `psplib` format of single-mode resource-constrained projects (`.sm`).

    jobs (incl. supersource/sink ):  JOBS      among other lines of the form `NAME : VALUE`
    PRECEDENCE RELATIONS:
    JOB MODES COUNT SUCCESSOR ...              a line for each job; jobs count from 1
    REQUESTS/DURATIONS:
    JOB MODE DURATION DEMAND ...               a line for each job
    RESOURCEAVAILABILITIES:
    CAPACITY ...

Each section has a line of column titles. Projects with several modes, or with resources that are
used up, are refused. The whole file is checked before the first event is given.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from stream.readers.jobshop import numbers_in, words_in
from stream.readers.projects import Job, project_events
from stream.readers.text import Line
from stream.wire.decode import RawEvent
from stream.wire.errors import DriftlineError

_INFORMATION, _PRECEDENCE = "PROJECT INFORMATION", "PRECEDENCE RELATIONS"
_REQUESTS, _AVAILABILITIES = "REQUESTS/DURATIONS", "RESOURCEAVAILABILITIES"
_TITLES = {
    title.replace(" ", ""): title
    for title in (_INFORMATION, _PRECEDENCE, _REQUESTS, _AVAILABILITIES)
}
_JOBS = re.compile(r"\s*jobs\s*\(incl\.\s*supersource/sink\s*\)\s*:\s*([0-9]{1,9})$", re.I)
_USED_UP = re.compile(r"[\s-]*(non-?renewable|doubly\s+constrained)\s*:\s*0*[1-9]", re.I)
_USED_UP_COLUMN = re.compile(r"\b[ND]\s*[0-9]+\b")
_RULE = re.compile(r"[\s*=-]*")
_ONLY_RENEWABLE = "only renewable resources can be read, which are free again when a job ends"


class _Row(NamedTuple):
    source: str
    numbers: Sequence[int]


class _Section(NamedTuple):
    source: str  # the line of its title
    rows: list[_Row]


def looks_like_psplib(sample: list[Line]) -> bool:
    return any(_JOBS.match(line) for _, line in sample) or any(
        _title_in(line) == _PRECEDENCE and below.lstrip().lower().startswith("jobnr")
        for (_, line), (_, below) in pairwise(sample)
    )


def read_psplib(lines: Iterable[Line], name: str) -> Iterator[RawEvent]:
    sections, announced = _sections(lines, name)
    _check_information(sections.get(_INFORMATION, _Section("", [])).rows)
    links = _required(sections, _PRECEDENCE, name).rows
    for number, row in enumerate(links, 1):
        _check_links(number, row)
    if announced and announced.numbers[0] != len(links):
        raise DriftlineError(
            f"{announced.source}: it announces {announced.numbers[0]} jobs, "
            f"but {_PRECEDENCE} lists {len(links)}"
        )
    requests = _required(sections, _REQUESTS, name)
    if len(requests.rows) != len(links):
        raise DriftlineError(
            f"{requests.source}: {_REQUESTS} lists {len(requests.rows)} jobs, "
            f"but {_PRECEDENCE} lists {len(links)}"
        )
    heading, capacities = _capacities(_required(sections, _AVAILABILITIES, name))
    for number, row in enumerate(requests.rows, 1):
        _check_request(number, row, len(capacities))
    jobs = [
        Job(source, request[2], request[3:], numbers[3:])
        for (source, numbers), (_, request) in zip(links, requests.rows, strict=True)
    ]
    yield from project_events(heading, capacities, jobs)


def _title_in(line: str) -> str | None:
    return _TITLES.get("".join(line.upper().split()).rstrip(":"))


def _sections(lines: Iterable[Line], name: str) -> tuple[dict[str, _Section], _Row | None]:
    """Return the rows of numbers under each title, and the line that gives the number of jobs."""
    sections: dict[str, _Section] = {}
    section = announced = None
    for number, line in lines:
        source = f"{name} line {number}"
        if title := _title_in(line):
            if title in sections:
                raise DriftlineError(f"{source}: a second {title} begins; a file holds one project")
            section = sections[title] = _Section(source, [])
        elif found := _USED_UP.match(line):
            raise DriftlineError(f"{source}: it has {found[1]} resources, but {_ONLY_RENEWABLE}")
        elif found := _JOBS.match(line):
            announced = _Row(source, [int(found[1])])
        elif section is None or _RULE.fullmatch(line) or not (words := words_in(line)):
            continue
        elif section.rows or not words[0][0].isalpha():
            section.rows.append(_Row(source, numbers_in(line, name, number)))
        elif found := _USED_UP_COLUMN.search(line):
            kind = "nonrenewable" if found[0][0] == "N" else "doubly constrained"
            raise DriftlineError(f"{source}: resource {found[0]} is {kind}, but {_ONLY_RENEWABLE}")
    return sections, announced


def _required(sections: dict[str, _Section], title: str, name: str) -> _Section:
    if title not in sections:
        raise DriftlineError(f"{name} is not a whole PSPLIB project: it has no section {title}")
    return sections[title]


def _check_information(rows: list[_Row]) -> None:
    """Refuse what the section on the project says, unless it makes no difference to a schedule."""
    if len(rows) > 1:
        raise DriftlineError(f"{rows[1].source}: this is a second project; a file holds one")
    if rows and any(rows[0].numbers[2:3]):
        raise DriftlineError(
            f"{rows[0].source}: the project's release date is {rows[0].numbers[2]}, "
            "but only projects that may start at 0 can be read"
        )


def _check_links(number: int, row: _Row) -> None:
    source, numbers = row
    if len(numbers) < 3 or numbers[0] != number:
        raise DriftlineError(
            f"{source}: expected job {number}, its number of modes, a count, "
            "and that many successors"
        )
    if numbers[1] != 1:
        raise DriftlineError(
            f"{source}: job {number} has {numbers[1]} modes, but multi-mode projects cannot be read"
        )
    if len(numbers) != 3 + numbers[2]:
        raise DriftlineError(
            f"{source}: job {number} announces {numbers[2]} successors, "
            f"but {len(numbers) - 3} follow"
        )


def _check_request(number: int, row: _Row, resources: int) -> None:
    source, numbers = row
    if list(numbers[:2]) != [number, 1] or len(numbers) < 3:
        raise DriftlineError(f"{source}: expected job {number}, mode 1, a duration and demands")
    if len(numbers) != 3 + resources:
        raise DriftlineError(
            f"{source}: job {number} has {len(numbers) - 3} demands, "
            f"but {_AVAILABILITIES} has {resources} capacities"
        )


def _capacities(section: _Section) -> _Row:
    if len(section.rows) != 1:
        source = section.rows[1].source if section.rows else section.source
        raise DriftlineError(f"{source}: {_AVAILABILITIES} must have one line of capacities")
    return section.rows[0]
