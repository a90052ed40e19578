"""Caches what views derive from a whole plan, so that scrolling does not derive it again."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

from stream.planning.model.plan import Plan

# A revision differs for each state of a plan. It is None if the state is not known.
Revision = Hashable | None
Value = TypeVar("Value")

MAX_VARIANTS = 4  # values of one purpose, for viewers who look at a plan in different ways

_cache = WeakKeyDictionary[Plan, dict[str, tuple[Revision, dict[Hashable, Any]]]]()


def cached(
    plan: Plan, revision: Revision, purpose: str, make: Callable[[], Value], variant: Hashable = ""
) -> Value:
    """Return the value cached for this revision, purpose and variant, or else call `make`.

    The value must not refer to the plan, or the plan would never be freed.
    """
    if revision is None:
        return make()
    purposes = _cache.setdefault(plan, {})
    if purpose not in purposes or purposes[purpose][0] != revision:
        purposes[purpose] = revision, {}
    values = purposes[purpose][1]
    values[variant] = values.pop(variant) if variant in values else make()
    if len(values) > MAX_VARIANTS:
        del values[next(iter(values))]
    return cast(Value, values[variant])
