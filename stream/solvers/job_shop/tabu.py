"""Tabu search for a shorter makespan. A turn costs one pass over a component.

Each turn makes the best move, even for the worse, and forbids undoing it for a few turns. After
many without a gain, the search goes back to its best.

Some operations have a limit on their end. The aim is always one second below the best makespan,
and a limit becomes the margin that would take its operation to the aim. So a longest path within
the aim keeps every limit, and one that breaks a limit is worked on like any other.
"""

from typing import NamedTuple

import numpy as np

from stream.jit.casts import widen
from stream.jit.decorators import jit_entry, jit_inline
from stream.solvers.job_shop.moves import Move, best_move, pair, trace_chain
from stream.solvers.job_shop.shop import (
    HEAD,
    TAIL,
    Part,
    Shop,
    empty_rings,
    line_up,
    move,
    roll,
    sweep,
)
from stream.storage.table import Indices, Rows

TENURE, TENURE_SPREAD = 4, 8  # turns for which undoing is forbidden: the least, and how many more
PATIENCE = 100_000  # turns without a gain before it goes back
PERSISTENCE = 200  # it gives up after this many times the square of the operations
MAX_DEAD_ENDS = 100  # chains in a row that offer no move


class Memory(NamedTuple):
    """The best solution so far, and what is forbidden until which turn."""

    order: Indices
    starts: Indices  # by operation, like the next two
    roles: Indices
    durations: Indices
    tabu: Indices


def new_memory(operations: int) -> Memory:
    order, starts, roles, durations = np.zeros((4, operations), np.int64)
    return Memory(order, starts, roles, durations, np.zeros(1 << 14, np.int64))


@jit_entry
def begin(shop: Shop, parts: Rows[Part], memory: Memory) -> None:
    """Take `order` as the first solution. A limit that it breaks is eased until it does not."""
    for number in range(len(parts)):
        part = parts[number]
        line_up(shop, part)
        sweep(shop, part, HEAD, part.first)
        for sink in range(part.first_sink, part.last_sink):
            shop.limits[sink] = max(shop.limits[sink], shop.views[HEAD][shop.sinks[sink]].through)
        _keep(shop, part, memory)
        part.begun_at = part.best


@jit_entry
def search(shop: Shop, parts: Rows[Part], memory: Memory, number: int, turns: int) -> None:
    """Go on with one component."""
    part, dead_ends = parts[number], 0
    if len(parts) > 1:  # each counts its own turns
        memory.tabu.fill(0)
    for _ in range(turns):
        part.turn += 1
        length, count = trace_chain(shop, part)
        if length < part.best:
            _keep(shop, part, memory)
            continue
        chosen = best_move(shop, part, memory.tabu, count)
        dead_ends = 0 if chosen.operation else dead_ends + 1
        spent = part.turn - part.gained > PERSISTENCE * (part.last - part.first) ** 2
        if spent or (dead_ends > MAX_DEAD_ENDS and length == part.best):
            part.finished = True
            return
        if dead_ends > MAX_DEAD_ENDS or part.turn - part.restarted > PATIENCE:
            _go_back(shop, part, memory)
            dead_ends = 0
        elif chosen.operation:
            _make(shop, part, memory.tabu, chosen)


@jit_inline
def _make(shop: Shop, part: Part, tabu: Indices, chosen: Move) -> None:
    index, side, near = chosen.operation, chosen.side, shop.views[chosen.side]
    operation, until = shop.operations[index], part.turn + TENURE + roll(part, TENURE_SPREAD)
    role, left_behind = widen(operation.role), near[index].neighbour
    if not move(shop, part, index, chosen.before, chosen.duration):
        operation.resting = until
    elif operation.role != role:
        tabu[pair(tabu, HEAD, role, index)] = until
    else:
        other = near[index].neighbour
        while other != left_behind:
            tabu[pair(tabu, side, index, widen(other))], other = until, near[other].neighbour


@jit_inline
def _keep(shop: Shop, part: Part, memory: Memory) -> None:
    part.best, part.gained, part.restarted = 0, part.turn, part.turn
    for index in range(part.first, part.last):
        operation, end = shop.operations[index], shop.views[HEAD][index].through
        memory.order[index], memory.starts[index] = shop.order[index], end - operation.duration
        memory.roles[index], memory.durations[index] = operation.role, operation.duration
        part.best = max(part.best, end)
    for sink in range(part.first_sink, part.last_sink):
        shop.views[TAIL][shop.sinks[sink]].margin = max(part.best - 1 - shop.limits[sink], 0)
    sweep(shop, part, TAIL, part.last - 1)


@jit_inline
def _go_back(shop: Shop, part: Part, memory: Memory) -> None:
    part.restarted = part.turn
    empty_rings(shop, part)
    for index in range(part.first, part.last):
        operation, shop.order[index] = shop.operations[index], memory.order[index]
        operation.role, operation.duration = memory.roles[index], memory.durations[index]
    line_up(shop, part)
    for side in range(2):
        sweep(shop, part, side, part.first if side == HEAD else part.last - 1)
