"""Finds a table's header, and what each of its columns holds.

Titles are compared without case, spaces or punctuation. If a table has several columns for one
field, the title that comes first in `TITLES` wins. The fields in `_REPEATED` take all their
columns.
"""

import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from stream.readers.cells import plain
from stream.readers.reading import Unit
from stream.wire.errors import DriftlineError, quoted

ROWS_ABOVE_A_HEADER = 30

TITLES = {
    "name": "task name, aufgabe, vorgangsname, name, summary, title, activity name, card name, "
    "subject, task, activity, item, job, zusammenfassung, nom de la tâche, tâche, nom, tarea, "
    "nombre, tarefa, taak, naam, задача, название, 任务名称, 任务, タスク名, タスク, description",
    "id": "issue key, work item key, vorgangsschlüssel, key, task id, id, activity id, card id, "
    "issue id, work item id, vorgangs-id, unique id, uid, task number, #, no, nr, number, code, "
    "task, n°",
    "role": "role, assignee, resource names, assigned to, resources, resource, owner, responsible, "
    "who, person, members, machine, ressourcennamen, zugewiesene person, bearbeiter, "
    "verantwortlich, responsable, responsável, исполнитель, 负责人, 担当者, name",
    "units": "units",
    "needs": "needs",
    "capacity": "capacity, max units, maximum units",
    "duration": "duration, dauer, durée, duración, duração, duur, длительность, 工期, 期間",
    "work": "work, original estimate, estimate, estimated time, time estimate, estimated, effort, "
    "hours, days, ursprüngliche schätzung, arbeit, aufwand, stunden, travail, heures, horas, 工数",
    "predecessors": "predecessors, predecessor, depends on, dependencies, dependency, blocked by, "
    "blocked by (dependencies), after, inward issue link (blocks), vorgänger, prédécesseurs, "
    "predecesoras, predecessoras, предшественники, 前置任务, 先行タスク",
    "successors": "successors, successor, blocks, blocking, blocking (dependencies), "
    "outward issue link (blocks), nachfolger",
    "start": "release, earliest start, start, start date, begin date, begin, start on, "
    "planned start, anfang, début, comienzo, início, начало, 开始时间, 開始日",
    "finish": "finish, finish date, end, end date, ende, fin, окончание, 終了日",
    "due": "deadline, due date, due, due on, stichtag, fällig, fällig am, fälligkeitsdatum, "
    "échéance, prazo, срок, 截止日期, 期限",
    "deadline_weight": "deadline weight",  # a plain "Weight" is an estimate in GitLab's exports
    "parent": "parent, parent task, parent issue, parent id, parent key, epic link, deliverable",
    "outline": "outline number, wbs, psp code",
    "level": "outline level, level, gliederungsebene",
    "status": "status, state, status category, statut, estado, статус, 状态",
    "started": "actual start, actual start date, started, started at, started on, date started, "
    "aktueller anfang, tatsächlicher anfang, début réel, comienzo real, inicio real, início real, "
    "фактическое начало, 实际开始时间, 実績開始日",
    "closed": "actual finish, actual finish date, actual end, actual end date, aktuelles ende, "
    "tatsächliches ende, fin réelle, fin real, término real, фактическое окончание, 实际完成时间, "
    "実績終了日, finished, finished at, finished on, date finished, completed at, completed on, "
    "completed, date completed, completed date, done, erledigt, canceled, resolved, resolved at, "
    "resolution date, closed at, closed date, resolution",
    "assumed_start": "assumed start",
    "assumed_finish": "assumed finish",
    "fixed_start": "fixed start",
    "progress_mode": "progress mode",
    "overrun": "overrun",
    "percent": "% complete, percent complete, % done, percent done, completion, progress, "
    "% work complete, % abgeschlossen, % achevé",
    "remaining": "remaining, remaining estimate, remaining duration",
    "spent": "spent, time spent, hours spent, actual time",
    "priority": "priority, priorität, priorité",
    "type": "type, issue type, task type",
    "milestone": "milestone",
}
_REPEATED = {"id", "predecessors", "successors", "parent", "status", "closed"}
_SHARING = {"units", "needs", "capacity"}
_AMOUNTS = {"duration", "work", "remaining", "spent"}
_OTHER_NAMES = {"task": "id", "assignee": "role", "estimate": "work", "after": "predecessors"}
_OTHER_NAMES |= {"release": "start", "deadline": "due", "due_date": "due", "outline_level": "level"}
_OTHER_NAMES |= {"actual_start": "started", "actual_finish": "closed", "finished": "closed"}
_OTHER_NAMES |= {"weight": "deadline_weight"}
_UNIT = re.compile(
    r"(.*?)(?:^|[\s_(\[]+)(?:in )?"
    r"(s|secs?|seconds|mins?|minutes|h|hrs?|hours|d|days|w|wks|weeks)[)\]]?"
)
_IN_HOURS = {"hours spent", "stunden", "heures", "horas"}
_CUSTOM = re.compile(r"custom field \((start date|actual start|actual end|epic link)\)")
_COUNTED = re.compile(r"(?<=\D)[._ ]\d+$")  # as pandas and spreadsheets tell repeated titles apart


def _key(title: str) -> str:
    return plain(title.replace("%", "percent").replace("#", "number"))


_KNOWN = {field: [_key(each) for each in titles.split(", ")] for field, titles in TITLES.items()}


class Column(NamedTuple):
    position: int
    title: str
    unit: Unit | None = None  # the unit that its title names


Columns = dict[str, list[Column]]


def recognise(titles: Sequence[str], mapping: Mapping[str, str]) -> Columns:
    """Return the columns of each field: first by `mapping`, and then by the known titles.

    A field that is mapped to an empty title has no column.
    """
    columns: Columns = {}
    for field, title in mapping.items():
        columns[field_named(field)] = [
            Column(position, each, _without_unit(each)[1])
            for position, each in enumerate(titles)
            if title and (_key(each) or each) == (_key(title) or title)
        ]
    taken = {each.position for some in columns.values() for each in some}
    by_key: dict[str, list[Column]] = {}
    for position, title in enumerate(titles):
        text = _CUSTOM.sub(r"\1", _COUNTED.sub("", title.lower()))
        bare, unit = _without_unit(text)
        by_key.setdefault(_key(bare or text), []).append(Column(position, title, unit))
    for field in (each for each in _KNOWN if each not in columns):
        found = [each for key in _KNOWN[field] for each in by_key.get(key, ())]
        found = [c for c in found if c.position not in taken and (field in _AMOUNTS or not c.unit)]
        columns[field] = found if field in _REPEATED else found[:1]
        taken.update(each.position for each in columns[field])
    if "work" in map(field_named, mapping) and "duration" not in mapping:
        del columns["duration"]
    # By itself, such a title often means something else, like the units of a quantity.
    if len(sharing := [field for field in _SHARING if columns[field]]) == 1:
        columns |= {field: [] for field in sharing if field not in map(field_named, mapping)}
    return {field: some for field, some in columns.items() if some}


def find_header(rows: Sequence[Sequence[str]], mapping: Mapping[str, str]) -> tuple[int, int]:
    """Return the number of fields in the likeliest header, or 0 if there is none, and its row."""
    best = 0, 0
    for position, row in enumerate(rows[:ROWS_ABOVE_A_HEADER]):
        columns = recognise(row, mapping)
        about_tasks = columns.keys() & {"id", "name"} or len(columns) > 1
        if about_tasks and len(columns) > best[0]:
            best = len(columns), position
    return best


def field_named(written: str) -> str:
    field = written.lower().replace(" ", "_").replace("-", "_")
    if (field := _OTHER_NAMES.get(field, field)) not in TITLES:
        raise DriftlineError(
            f"--map: there is no field {quoted(written)}, only {', '.join(TITLES)}"
        )
    return field


def check_mapping(titles: Sequence[str], mapping: Mapping[str, str], place: str) -> None:
    columns = recognise(titles, mapping)
    for field, title in mapping.items():
        if title and field_named(field) not in columns:
            nearest = get_close_matches(title, titles, n=1, cutoff=0)[0]
            raise DriftlineError(
                f"{place}: --map names the column {quoted(title)}, which is not there (the nearest "
                f"is {quoted(nearest)})"
            )


def _without_unit(title: str) -> tuple[str, Unit | None]:
    if title.lower() in _IN_HOURS:
        return title, "h"
    if not (match := _UNIT.fullmatch(title.lower())):
        return title, None
    units: dict[str, Unit] = {"s": "s", "m": "m", "h": "h", "d": "d", "w": "w"}
    return match[1], units[match[2][0]]
