"""Tabu search for a shorter makespan. An iteration costs one pass over a component.

Each iteration makes the best move, even one for the worse, and forbids undoing it for a few
iterations. After many iterations without an improvement, the search restarts from its best
solution.

Some operations have a limit on their end. The target is always one second below the best makespan,
and a limit becomes the tail margin that would take its operation from the limit to the target. So a
longest path within the target keeps every limit, and a path that breaks a limit is shortened like
any other.
"""

from typing import NamedTuple

import numpy as np

from stream.jit.casts import widen
from stream.jit.decorators import jit_entry, jit_inline
from stream.solvers.job_shop.moves import Move, best_move, tabu_slot, trace_chain
from stream.solvers.job_shop.shop import (
    HEAD,
    TAIL,
    Part,
    Shop,
    clear_sequences,
    link_sequences,
    move,
    sweep,
)
from stream.solvers.random_numbers import random_below
from stream.storage.table import Indices, Rows

TENURE, TENURE_SPREAD = 4, 8  # a move stays tabu for TENURE iterations, plus a random few
PATIENCE = 100_000  # iterations without an improvement before a restart
PERSISTENCE = 200  # the search ends after this times n² iterations without an improvement
MAX_DEAD_ENDS = 100  # critical chains in a row that offer no move


class Memory(NamedTuple):
    """The best solution so far, and the iteration until which each move is tabu."""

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
    """Take `order` as the first solution. Each limit that it breaks is relaxed until it holds."""
    for number in range(len(parts)):
        part = parts[number]
        link_sequences(shop, part)
        sweep(shop, part, HEAD, part.first)
        for sink in range(part.first_sink, part.last_sink):
            shop.limits[sink] = max(shop.limits[sink], shop.views[HEAD][shop.sinks[sink]].through)
        _save_best(shop, part, memory)
        part.initial_makespan = part.best


@jit_entry
def search(shop: Shop, parts: Rows[Part], memory: Memory, number: int, iterations: int) -> None:
    """Continue the search of component `number` for some iterations."""
    part, dead_ends = parts[number], 0
    if len(parts) > 1:  # each component counts its own iterations, so the tabu list is stale
        memory.tabu.fill(0)
    for _ in range(iterations):
        part.iteration += 1
        length, count = trace_chain(shop, part)
        if length < part.best:
            _save_best(shop, part, memory)
            continue
        chosen = best_move(shop, part, memory.tabu, count)
        dead_ends = 0 if chosen.operation else dead_ends + 1
        exhausted = part.iteration - part.improved_at > PERSISTENCE * (part.last - part.first) ** 2
        if exhausted or (dead_ends > MAX_DEAD_ENDS and length == part.best):
            part.finished = True
            return
        if dead_ends > MAX_DEAD_ENDS or part.iteration - part.restarted_at > PATIENCE:
            _restart_from_best(shop, part, memory)
            dead_ends = 0
        elif chosen.operation:
            _make(shop, part, memory.tabu, chosen)


@jit_inline
def _make(shop: Shop, part: Part, tabu: Indices, chosen: Move) -> None:
    """Make a move and forbid undoing it. If it would make a cycle, make its operation tabu."""
    index, side, near = chosen.operation, chosen.side, shop.views[chosen.side]
    operation = shop.operations[index]
    until = part.iteration + TENURE + random_below(part, TENURE_SPREAD)
    role, left_behind = widen(operation.role), near[index].neighbour
    if not move(shop, part, index, chosen.before, chosen.duration):
        operation.tabu_until = until
    elif operation.role != role:
        tabu[tabu_slot(tabu, HEAD, role, index)] = until
    else:
        other = near[index].neighbour
        while other != left_behind:
            tabu[tabu_slot(tabu, side, index, widen(other))] = until
            other = near[other].neighbour


@jit_inline
def _save_best(shop: Shop, part: Part, memory: Memory) -> None:
    """Record the current solution as the best, and set the margins for the new target."""
    part.best, part.improved_at, part.restarted_at = 0, part.iteration, part.iteration
    for index in range(part.first, part.last):
        operation, end = shop.operations[index], shop.views[HEAD][index].through
        memory.order[index], memory.starts[index] = shop.order[index], end - operation.duration
        memory.roles[index], memory.durations[index] = operation.role, operation.duration
        part.best = max(part.best, end)
    for sink in range(part.first_sink, part.last_sink):
        shop.views[TAIL][shop.sinks[sink]].margin = max(part.best - 1 - shop.limits[sink], 0)
    sweep(shop, part, TAIL, part.last - 1)


@jit_inline
def _restart_from_best(shop: Shop, part: Part, memory: Memory) -> None:
    part.restarted_at = part.iteration
    clear_sequences(shop, part)
    for index in range(part.first, part.last):
        operation, shop.order[index] = shop.operations[index], memory.order[index]
        operation.role, operation.duration = memory.roles[index], memory.durations[index]
    link_sequences(shop, part)
    for side in range(2):
        sweep(shop, part, side, part.first if side == HEAD else part.last - 1)
