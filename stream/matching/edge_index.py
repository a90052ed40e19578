"""Finds the edge between two vertices in O(1), in a hash table with linear probing.

The table is not stored. A slot holds 31 bits of the pair's hash above the number of its edge, so
that probing reads no edge but the right one.
"""

import numpy as np

from stream.jit.decorators import jit_entry, jit_inline
from stream.matching.model import Edge
from stream.storage.table import Indices, Rows

_LOW = 2**32 - 1


@jit_inline
def pair_hash(source: int, target: int) -> int:
    pair = np.uint64(min(source, target) << 32 | max(source, target))
    mixed = pair * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93)
    return int(np.int64(mixed >> np.uint64(33)))


@jit_inline
def home(slots: Indices, code: int) -> int:
    """Return the slot at which probing for a hash begins."""
    return code * len(slots) >> 31


@jit_inline
def locate(slots: Indices, edges: Rows[Edge], source: int, target: int) -> int:
    """Return the slot of the edge between two vertices, or the empty slot where it would go."""
    code = pair_hash(source, target)
    slot = home(slots, code)
    while slots[slot]:
        edge = edges[slots[slot] & _LOW]
        if slots[slot] >> 32 == code and edge.source == source and edge.target == target:
            break
        slot = slot + 1 if slot + 1 < len(slots) else 0
    return slot


@jit_inline
def likely_edge(slots: Indices, one: int, other: int) -> int:
    """Guess the edge between two vertices from the hash alone, without reading any edge."""
    code = pair_hash(one, other)
    slot = home(slots, code)
    while slots[slot] and slots[slot] >> 32 != code:
        slot = slot + 1 if slot + 1 < len(slots) else 0
    return edge_in(slots, slot)


@jit_inline
def edge_in(slots: Indices, slot: int) -> int:
    return int(slots[slot] & _LOW)


@jit_inline
def occupy(slots: Indices, edges: Rows[Edge], slot: int, edge: int) -> None:
    slots[slot] = pair_hash(edges[edge].source, edges[edge].target) << 32 | edge


@jit_inline
def vacate(slots: Indices, hole: int) -> None:
    """Empty a slot, and move later entries up so that no probe ends too soon."""
    slot = hole
    while True:
        slot = slot + 1 if slot + 1 < len(slots) else 0
        if not slots[slot]:
            break
        wanted = home(slots, slots[slot] >> 32)
        if not (hole < wanted <= slot if hole < slot else wanted > hole or wanted <= slot):
            slots[hole], hole = slots[slot], slot
    slots[hole] = 0


@jit_entry
def fill(slots: Indices, edges: Rows[Edge], used: Indices) -> None:
    for edge in used:
        occupy(slots, edges, locate(slots, edges, edges[edge].source, edges[edge].target), edge)
