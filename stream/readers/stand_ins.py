"""Finds the roles that an earlier reader of Project XML made in place of a resource's capacity.

That reader gave a resource `7` that did three tasks at once the further roles `7/2` and `7/3`, each
a copy of role `7`. A workspace does not record who made a role, so only one that has such an id and
is still such a copy counts as a stand-in.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from stream.readers.plans import Fields, PlanFile
from stream.wire.errors import quoted

_STAND_IN = re.compile(r"(.+)/(?:[2-9]|[1-9]\d+)", re.S)
_COPIED = "name", "calendar", "start", "end"


def roles_named(event: Any) -> Iterator[str]:
    """Yield each role that an event names, also in its options, needs, windows and steps."""
    yield from filter(None, (event.get("role"), *event.get("roles", ()), *event.get("via", ())))
    for field in ("options", "needs", "windows"):
        for each in event.get(field) or ():
            yield from roles_named(each)


def retire_stand_ins(existing: list[Any], plans: list[PlanFile]) -> None:
    """Have the plans remove those stand-ins that nothing uses once the plans are published.

    `existing` holds the events that rebuild the workspace.
    """
    roles = {event["role"]: event for event in existing if event["type"] == "role.set"}
    named = {role for plan in plans for role in plan.roles}
    candidates = [
        (plan, role, match[1])
        for role in roles
        if role not in named and (match := _STAND_IN.fullmatch(role)) and match[1] in roles
        for plan in plans
        if match[1] in plan.resources
    ]
    if not candidates:
        return
    tasks = {name for plan in plans for name in plan.items}  # those that are restated or removed
    tasks |= {event["task"] for plan in plans for event in plan.opening if "task" in event}
    uses = defaultdict[str, list[Fields]](list)
    for event in (each for each in existing if each["type"] != "role.set"):
        for role in roles_named(event):
            uses[role].append(event)
    for plan, role, resource in candidates:
        if not _is_copy(roles[role], roles[resource]):
            continue
        staying = [each for each in uses[role] if each.get("task") not in tasks]
        if "name" not in roles[role] and len(staying) == len(uses[role]):
            continue  # only its id suggests that it came from the file
        absences = [_absence(each) for each in uses[resource] if _absence(each)]
        if all(_absence(each) in absences for each in staying):
            plan.outdated_roles.append(role)
            what = "roles that stood in for a resource's capacity, removed"
        else:
            what = (
                "roles that stood in for a resource's capacity, kept while they have a task, a "
                "request or an absence that the file does not know of"
            )
        plan.notes.add(what, quoted(role))


def _is_copy(role: Fields, original: Fields) -> bool:
    copied = {field: original[field] for field in _COPIED if field in original}
    return role == {"type": "role.set", "role": role["role"], **copied}


def _absence(event: Fields) -> tuple[str, str] | None:
    """Return the times of an absence of a whole role. One of some units does not count."""
    is_whole = event["type"] == "absence.set" and not event.get("units")
    return (event["start"], event["end"]) if is_whole else None
