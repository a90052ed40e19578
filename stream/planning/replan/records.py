"""What a batch asks of the ladder, and what the ladder says that it did."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from stream.planning.schedule.route_order import RouteOrder
from stream.solvers.load_balancing.choice import Solution
from stream.storage.table import Indices
from stream.wire.events import RankPropose
from stream.wire.updates import Drift, Kept, Reason, Scope


@dataclass
class Instructions:
    """What the events of a batch asked for, besides their edits."""

    reason_for_all: Reason | None = None  # why the whole workspace is to be rescheduled, if it is
    components: list[int] = field(default_factory=list)  # to reschedule, by a node in each
    roles: set[int] = field(default_factory=set)  # to reschedule
    epsilon: float | None = None  # how close to the best the choice of options is to come
    proposal: RankPropose | None = None
    settings_changed: bool = False
    split: bool = False  # whether to split every component that has fallen apart


class Step(NamedTuple):
    """A full reschedule or a repair that was made. Each becomes a `schedule.updated`."""

    scope: Scope
    reason: Reason
    nodes: Indices  # those that a full reschedule covered; empty for a repair
    kept: Kept | None = None  # if a full reschedule was compared with the repaired plan


class Replanning(NamedTuple):
    """All that bringing the schedule up to date has done and found."""

    steps: list[Step]  # the full reschedules, and last one step of scope "role" or "none"
    drift: Drift
    merged: list[tuple[int, int]]
    split: list[tuple[int, int]]
    solution: Solution | None  # of the last rebalancing, if that covered every task
    route_orders: list[RouteOrder]  # of the last full reschedule


def combined(rounds: Sequence[Replanning]) -> Replanning:
    """Sum up a batch that was replanned several times, with one step of each kind."""
    last = rounds[-1]
    if len(rounds) == 1:
        return last
    covered: dict[tuple[Scope, Reason, Kept | None], list[Indices]] = {}
    for scope, reason, nodes, kept in (step for each in rounds for step in each.steps[:-1]):
        covered.setdefault((scope, reason, kept), []).append(nodes)
    steps = [
        Step(scope, reason, np.concatenate(nodes), kept)
        for (scope, reason, kept), nodes in covered.items()
    ]
    repairs = [each.steps[-1] for each in rounds if each.steps[-1].scope == "role"]
    solutions = [each.solution for each in rounds if each.solution]
    return last._replace(
        steps=[*steps, repairs[-1] if repairs else last.steps[-1]],
        merged=[pair for each in rounds for pair in each.merged],
        split=[pair for each in rounds for pair in each.split],
        solution=solutions[-1] if solutions else None,
    )
