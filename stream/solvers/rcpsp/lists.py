"""Operations on activity lists. Each keeps every activity behind its predecessors.

A list for a backward pass is the other way round: it has every activity behind its successors.
"""

from typing import Any, NamedTuple

import numpy as np

from stream.jit.casts import widen
from stream.jit.decorators import jit_inline, jit_no_refcount
from stream.solvers.random_numbers import draw
from stream.solvers.rcpsp.project import Network
from stream.storage.table import Indices

_DIGIT_BITS = 8


class Scratch(NamedTuple):
    keys: Indices  # by activity
    spare: Any  # room for a list
    counts: Any  # by digit of a key
    marked: Any  # by activity; all False between operations
    rng: Indices  # one number, the state of the random generator


def new_scratch(count: int, seed: int) -> Scratch:
    return Scratch(
        np.zeros(count, np.int64),
        np.zeros(count, np.uint32),
        np.zeros(8 * count + (1 << _DIGIT_BITS), np.uint32),
        np.zeros(count, np.bool_),
        np.array([seed], np.int64),
    )


@jit_inline
def random_below(scratch: Scratch, limit: int) -> int:
    scratch.rng[0], drawn = draw(scratch.rng[0], limit)
    return drawn


@jit_inline
def copy_list(source: Any, target: Any) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@jit_no_refcount
def sort_by(order: Any, keys: Indices, highest: int, scratch: Scratch) -> None:
    """Sort a list by keys from 0 to `highest`, and keep the order of equal ones (a radix sort)."""
    counts, shift = scratch.counts, 0
    mask = -1 if highest < len(counts) else (1 << _DIGIT_BITS) - 1
    while highest >> shift:
        digits = highest + 1 if mask < 0 else mask + 1
        for digit in range(digits):
            counts[digit] = 0
        for index in order:
            counts[keys[index] >> shift & mask] += 1
        total = 0
        for digit in range(digits):
            counts[digit], total = total, total + counts[digit]
        for index in order:
            digit = keys[index] >> shift & mask
            scratch.spare[counts[digit]] = index
            counts[digit] += 1
        copy_list(scratch.spare, order)
        shift = 63 if mask < 0 else shift + _DIGIT_BITS


@jit_no_refcount
def raise_keys_along_links(network: Network, direction: int, order: Any, keys: Indices) -> None:
    """Raise each key to those of the activities that it follows, so that sorting keeps links."""
    firsts = network.first_arcs[direction]
    for index in order:
        for arc in range(firsts[index], firsts[index + 1]):
            keys[index] = max(keys[index], keys[network.arcs[arc].moment >> 1])


@jit_inline
def cross(mother: Any, father: Any, first: int, last: int, child: Any, scratch: Scratch) -> None:
    """Two-point crossover: fill positions `first` up to `last` in the father's order.

    The positions before and after those are filled in the mother's order.
    """
    marked, spare = scratch.marked, scratch.spare
    for position in range(first):
        child[position] = mother[position]
        marked[mother[position]] = True
    filled, position = first, 0
    while filled < last:
        index = father[position]
        child[filled] = index
        filled, position = filled + (not marked[index]), position + 1
        marked[index] = True
    left = 0
    for position in range(first, len(mother)):
        spare[left] = mother[position]
        left += not marked[mother[position]]
    copy_list(spare[:left], child[last:])
    for index in range(len(marked)):
        marked[index] = False


@jit_inline
def shift(network: Network, order: Any, position: int, scratch: Scratch) -> None:
    """Move the activity at a position to a random place that its links allow."""
    index = order[position]
    _mark_linked(network, widen(index), scratch, True)
    first = last = position
    while first > 0 and not scratch.marked[order[first - 1]]:
        first -= 1
    while last + 1 < len(order) and not scratch.marked[order[last + 1]]:
        last += 1
    _mark_linked(network, widen(index), scratch, False)
    target = first + random_below(scratch, last + 1 - first)
    step = 1 if target > position else -1
    for moved in range(position, target, step):
        order[moved] = order[moved + step]
    order[target] = index


@jit_inline
def _mark_linked(network: Network, index: int, scratch: Scratch, mark: bool) -> None:
    for direction in range(2):
        firsts = network.first_arcs[direction]
        for arc in range(firsts[index], firsts[index + 1]):
            scratch.marked[network.arcs[arc].moment >> 1] = mark
