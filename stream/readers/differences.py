"""Works out what to remove from a workspace when files are published to it again.

Three things are always removed: an item that has turned from a task into a deliverable or back, a
part that a Project task no longer has, and a dependency that a plan no longer has between two of
its items. With `--sync`, everything that the files do not name is removed too, but only of the
kinds that they hold. So an edge list removes no task, and a plan removes no edge.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

from stream.readers.plans import PlanFile, whole_of
from stream.readers.recorded import Recorded
from stream.readers.stand_ins import retire_stand_ins, roles_named
from stream.wire.decode import RawEvent, workspace_of
from stream.wire.errors import DriftlineError, RejectedError

REMOVAL = "what left the file"  # the source of these events

_Key = tuple[str, ...]  # a kind of thing, and the values of its `_FIELDS`
_FIELDS = {
    "dependency": ("before", "after", "kind"),
    "route": ("route",),
    "task": ("task",),
    "deliverable": ("deliverable",),
    "request": ("request",),
    "edge": ("u", "v"),
}
_PLAN_KINDS = {"dependency", "route", "task", "deliverable"}


def removals_for_update(
    existing: list[Any], plans: list[PlanFile], now: int | None = None
) -> list[RawEvent]:
    """Return the removals to publish before the plans, and trim the plans in place.

    `existing` holds the events that rebuild the workspace. The plans are changed to leave alone
    what they only guess at or cannot see, and to report only what is new. They also remove the
    roles that stood in for a capacity. `now` is the time of a workspace that has no clock of its
    own.
    """
    present, recorded = _keys(existing), Recorded(existing, plans, now)
    for plan in plans:
        plan.clears_links = False
        for name, item in plan.items.items():
            if item.work_is_guessed and ("task", name) in present:
                del item.fields["work"]
                report = (item.progress or {}).items()
                item.progress = {k: v for k, v in report if k not in ("spent", "remaining")}
        recorded.keep_only_changes(plan)
    retire_stand_ins(existing, plans)
    kinds = {
        name: "deliverable" if item.is_deliverable else "task"
        for plan in plans
        for name, item in plan.items.items()
    }
    listed = {name for plan in plans if plan.has_links for name in plan.items}
    links = {
        ("dependency", link.before, link.after, (link.fields or {}).get("kind", "FS"))
        for plan in plans
        for link in plan.links
    }

    from_project = {name for plan in plans if plan.resources for name in plan.items}

    def is_outdated(key: _Key) -> bool:
        if key[0] == "dependency":
            return key not in links and listed.issuperset(key[1:3])
        if key[0] == "task" and key[1] not in kinds:
            return whole_of(key[1]) in from_project
        return key[0] in ("task", "deliverable") and kinds.get(key[1], key[0]) != key[0]

    return _removals(filter(is_outdated, present))


def with_sync_removals(
    existing: list[Any], coming: list[RawEvent], workspace: str, *, with_links: bool
) -> list[RawEvent]:
    """Return the coming events, surrounded by the events that remove all that they do not name.

    Roles are removed last, because a role can go only once its tasks have left it.
    """
    events = [_checked(each) for each in coming if workspace_of(each.event, workspace) == workspace]
    wanted, present = _keys(events), _keys(existing)
    if not (kinds := {key[0] for key in wanted} & _FIELDS.keys()):
        raise DriftlineError(
            "--sync needs files that hold something, and these name no task or edge"
        )
    kinds |= _PLAN_KINDS if kinds & _PLAN_KINDS else set()
    kinds -= set() if with_links else {"dependency"}
    gone = [key for key in present if key[0] in kinds and key not in wanted]
    restated = defaultdict[str, set[str]](set)  # the fields that name roles, by task
    for event in (each for each in events if each["type"] == "task.set"):
        for fields in ({"role", "options"}, {"needs"}):
            restated[event["task"]] |= fields if event.keys() & fields else set()

    def staying() -> Iterator[Any]:
        """Yield the existing events that stay in force, without the fields that are replaced."""
        for event in existing:
            kind = event["type"].partition(".")[0]
            if kind == "task" and (kind, event["task"]) in wanted:
                yield {field: event[field] for field in event.keys() - restated[event["task"]]}
            elif kind != "role" and kind not in kinds:
                yield event

    needed = wanted | _keys(staying())
    had_work = _keys(each for each in existing if each["type"].partition(".")[0] in kinds)
    roles = [key for key in had_work if key[0] == "role" and key not in needed]
    last = [RawEvent(REMOVAL, {"type": "role.remove", "role": role}) for _, role in roles]
    return [*_removals(gone), *coming, *last]


def _checked(given: RawEvent) -> Any:
    try:
        return given.decoded()
    except RejectedError as error:
        raise DriftlineError(
            f"{given.source}: {error}. Nothing was published, since --sync might remove what "
            "cannot be read"
        ) from None


def _keys(events: Iterable[Any]) -> dict[_Key, None]:
    """Return the keys of all that the events name, as an ordered set."""
    return dict.fromkeys(key for event in events for key in _named_by(event))


def _named_by(event: Any) -> Iterator[_Key]:
    """Yield the key of each thing that an event creates, and of each role that it uses."""
    kind, _, verb = event["type"].partition(".")
    if verb not in ("set", "add"):
        return
    if kind == "dependency":
        yield kind, event["before"], event["after"], event.get("kind") or "FS"
    elif kind == "edge":
        yield kind, *sorted((event["u"], event["v"]))
    elif kind in _FIELDS:
        yield kind, event[kind]
    if kind == "task":
        yield from (("dependency", each, event["task"], "FS") for each in event.get("after") or ())
    steps = [f"{event['route']}/{n + 1}" for n in range(len(event.get("via", ())))]
    yield from (("task", step) for step in steps)
    yield from (("dependency", *pair, "FS") for pair in pairwise(steps))
    yield from (("role", role) for role in roles_named(event))


def _removals(keys: Iterable[_Key]) -> list[RawEvent]:
    """Return an event that removes each thing, with the kinds in the order of `_FIELDS`."""
    return [
        RawEvent(
            REMOVAL, {"type": f"{kind}.remove", **dict(zip(_FIELDS[kind], values, strict=True))}
        )
        for kind, *values in sorted(keys, key=lambda key: list(_FIELDS).index(key[0]))
    ]
