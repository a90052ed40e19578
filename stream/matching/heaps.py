"""The ends at each vertex, as a pairing heap with the largest dual part on top.

Adding an end costs O(1), and removing one costs O(log degree), amortised. Ends with equal dual
parts are ordered by `heavier`, unless those parts are 0.
"""

from stream.jit.decorators import jit_inline, prefetch
from stream.matching.model import Graph, at, dual_part, heavier
from stream.storage.table import Indices, touch


@jit_inline
def attach(graph: Graph, end: int) -> None:
    """Put an end into its vertex's heap, together with its subtree."""
    index = at(graph, end).vertex
    vertex = graph.vertices[index]
    top = _meld(graph, vertex.top, end) if vertex.top else end
    if top != vertex.top:
        vertex.top = top
        touch(graph.vertices, index)


@jit_inline
def detach(graph: Graph, end: int) -> None:
    """Take an end out of its heap. Its children stay in the heap."""
    this = at(graph, end)
    successor, this.child = _meld_siblings(graph, this.child), 0
    _replace(graph, end, successor)


@jit_inline
def lift(graph: Graph, end: int) -> None:
    """Restore the heap's order after an end's dual part has grown."""
    if at(graph, end).before:
        _replace(graph, end, 0)
        attach(graph, end)


@jit_inline
def list_top_ends(graph: Graph, index: int, found: Indices) -> int:
    """Fill `found` with a vertex's ends, from the top of its heap down. Return how many fit."""
    found[0] = graph.vertices[index].top
    count, parent = 1 if found[0] else 0, 0
    while parent < count < len(found):
        end = at(graph, found[parent]).child
        while end and count < len(found):
            prefetch(graph.edges, at(graph, end).child >> 1, 0)
            prefetch(graph.vertices, at(graph, end ^ 1).vertex, 8)
            found[count], count, end = end, count + 1, at(graph, end).sibling
        parent += 1
    return count


@jit_inline
def _replace(graph: Graph, end: int, successor: int) -> None:
    """Put `successor` in an end's place in the heap. If it is 0, just cut out the end's subtree."""
    this = at(graph, end)
    before, sibling, this.before, this.sibling = this.before, this.sibling, 0, 0
    touch(graph.edges, end >> 1)
    if not before:
        graph.vertices[this.vertex].top = successor
        touch(graph.vertices, this.vertex)
        return
    if at(graph, before).child == end:
        at(graph, before).child = successor or sibling
    else:
        at(graph, before).sibling = successor or sibling
    touch(graph.edges, before >> 1)
    if successor:
        at(graph, successor).before, at(graph, successor).sibling = before, sibling
    if sibling:
        at(graph, sibling).before = successor or before
        touch(graph.edges, sibling >> 1)


@jit_inline
def _meld(graph: Graph, one: int, other: int) -> int:
    """Join two heaps, and return the top of the result."""
    first, second = dual_part(graph, one), dual_part(graph, other)
    if second > first or (second == first > 0 and heavier(graph, other >> 1, one >> 1)):
        one, other = other, one
    upper, lower = at(graph, one), at(graph, other)
    lower.before, lower.sibling, upper.child = one, upper.child, other
    if lower.sibling:
        at(graph, lower.sibling).before = other
        touch(graph.edges, lower.sibling >> 1)
    touch(graph.edges, one >> 1)
    touch(graph.edges, other >> 1)
    return one


@jit_inline
def _meld_siblings(graph: Graph, end: int) -> int:
    """Meld a list of siblings into one heap, and return its top.

    They are melded in pairs from first to last, and then those pairs from last to first.
    """
    stack = 0
    while end:
        second = at(graph, end).sibling
        following = at(graph, second).sibling  # end 0 has none
        pair = _meld(graph, end, second) if second else end
        at(graph, pair).sibling, stack, end = stack, pair, following
    top, stack = stack, at(graph, stack).sibling
    while stack:
        following = at(graph, stack).sibling
        top, stack = _meld(graph, top, stack), following
    if top:
        at(graph, top).before = at(graph, top).sibling = 0
        touch(graph.edges, top >> 1)
    return top
