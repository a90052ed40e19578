"""The `wfformat` format: recorded runs of scientific workflows, by WfCommons.

From version 1.5 on, the tasks are in `workflow.specification` and their runtimes in
`workflow.execution`; before that both are in `workflow`. Every task may run on every machine.
"""

import json
import re
from collections.abc import Iterable
from typing import Any

from pydantic import AliasChoices, BaseModel, Field, ValidationError

from stream.readers.plans import Item, Link, PlanFile
from stream.readers.reading import Notes, ReadOptions
from stream.readers.text import Line, joined_lines
from stream.wire.errors import DriftlineError, quoted
from stream.wire.events import MAX_LISTED

_OPENING = re.compile(
    rb'\s*\{(?!.*"type"\s*:\s*"\w+\.\w+").*"(schemaVersion"\s*:|workflow"\s*:\s*\{)', re.S
)


class _Task(BaseModel, defer_build=True):
    id: str | None = None
    name: str | None = None
    parents: list[str] = []
    children: list[str] = []
    runtime: float | None = Field(
        None, ge=0, validation_alias=AliasChoices("runtimeInSeconds", "runtime")
    )


class _Machine(BaseModel, defer_build=True):
    name: str = Field(validation_alias="nodeName")


class _Part(BaseModel, defer_build=True):
    tasks: list[_Task] = Field([], validation_alias=AliasChoices("tasks", "jobs"))
    machines: list[_Machine] = []


class _Workflow(_Part):
    specification: _Part | None = None
    execution: _Part | None = None


class _Instance(BaseModel, defer_build=True):
    workflow: _Workflow


def looks_like_wfformat(start: bytes) -> bool:
    return bool(_OPENING.match(start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")))


def read_wfformat(lines: Iterable[Line], name: str, reading: ReadOptions) -> PlanFile:
    workflow, plan = _parse(joined_lines(lines, name), name), PlanFile(name, Notes(name))
    tasks, run = (workflow.specification or workflow).tasks, workflow.execution or workflow
    machines = [each.name for each in run.machines]
    if reading.roles:
        machines = [f"r{number}" for number in range(1, min(reading.roles, MAX_LISTED) + 1)]
    if not machines:
        plan.notes.add("It names no machines, so tasks compete for none: see --roles")
    plan.roles = {machine: {} for machine in machines}

    def id_of(task: _Task) -> str:  # before 1.5, links go by name
        return (task.id if workflow.specification else task.name) or task.name or task.id or ""

    runtimes = {id_of(each): each.runtime for each in run.tasks}
    options = [{"role": role} for role in plan.roles]
    for number, task in enumerate(tasks, 1):
        place, work = f"task {number}", runtimes.get(id_of(task))
        if not id_of(task) or id_of(task) in plan.items:
            raise DriftlineError(
                f"{name} {place}: it needs an id of its own, not {quoted(id_of(task))}"
            )
        if work is None:
            plan.notes.add(
                f"Tasks without a runtime, given --default-work {reading.default_work}", place
            )
        fields: dict[str, Any] = {"name": task.name, "options": options, "preemptive": False}
        plan.items[id_of(task)] = Item(
            place,
            fields | {"work": reading.default_work if work is None else work},
            work_is_guessed=work is None,
        )

    links: dict[tuple[str, str], str] = {}
    for task in tasks:
        own = id_of(task)
        inward = [(parent, own) for parent in task.parents]
        outward = [(own, child) for child in task.children]
        for pair in inward + outward:
            links.setdefault(pair, plan.items[own].place)
    for (before, after), place in links.items():
        if before in plan.items and after in plan.items:
            plan.links.append(Link(place, before, after))
        else:
            plan.notes.add("Links to something outside the file, skipped", place)
    return plan


def _parse(text: str, name: str) -> _Workflow:
    try:
        return _Instance.model_validate(json.loads(text)).workflow
    except json.JSONDecodeError as error:
        raise DriftlineError(
            f"{name} line {error.lineno} column {error.colno}: not valid JSON: {error.msg}"
        ) from None
    except ValidationError as error:
        first = error.errors()[0]
        path = "".join(
            f"[{step}]" if isinstance(step, int) else f".{step}" for step in first["loc"]
        )
        raise DriftlineError(
            f"{name}: {path[1:] or 'it'} is not as WfFormat has it: {first['msg']}"
        ) from None
    except (ValueError, RecursionError):
        raise DriftlineError(
            f"{name}: not valid JSON: it is too deep, or a number too long"
        ) from None
