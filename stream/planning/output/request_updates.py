"""Says which requests are admitted, and which of those decisions a batch has changed."""

import math
from typing import Any

import numpy as np

from stream.planning.edits.requests import role_id_of
from stream.planning.model.plan import Plan
from stream.planning.model.request_rows import Request
from stream.wire.updates import Admitted, Requests
from stream.wire.values import format_times


def take_changes(plan: Plan, sums_before: tuple[float, ...]) -> list[dict[str, Any]]:
    """Return the body of a batch's `requests.updated`, if any, and note it as reported."""
    if not len(touched := plan.requests.touched()):
        return []
    unreported = touched[~plan.requests.column(Request.reported)[touched]].tolist()
    unreported = [index for index in unreported if plan.request_ids[index]]
    removed, plan.notes.removed_requests = plan.notes.removed_requests, []
    for index in unreported:
        plan.requests[index].reported = True
    if not (unreported or removed) and sums(plan) == sums_before:
        return []
    return [{"type": "requests.updated", "removed": removed, **listing(plan, unreported)}]


def sums(plan: Plan) -> tuple[float, float]:
    """Return the total value of the admitted requests, and an upper bound on that of any choice."""
    value, bound = (
        math.fsum(c[c > 0])
        for c in map(plan.requests.column, (Request.admitted_value, Request.bound))
    )
    return value, max(bound, value)


def listing(plan: Plan, requests: list[int]) -> Requests:
    requests = sorted(requests, key=plan.request_ids.__getitem__)
    admitted = np.array([index for index in requests if plan.requests[index].role], np.int64)
    starts, ends = (
        format_times(plan.requests.column(side)[admitted]) for side in (Request.start, Request.end)
    )
    value, bound = sums(plan)
    return Requests(
        admitted=[
            Admitted(
                request=plan.request_ids[index],
                role=role_id_of(plan, index),
                start=start,
                end=end,
                value=plan.requests[index].admitted_value,
            )
            for index, start, end in zip(admitted.tolist(), starts, ends, strict=True)
        ],
        declined=[plan.request_ids[index] for index in requests if not plan.requests[index].role],
        value=value,
        upper_bound=bound,
    )
