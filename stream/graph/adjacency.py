"""A directed graph as two doubly linked lists for each vertex: arcs out, and arcs in.

Adding and removing an arc cost O(1); finding one costs the smaller of the two degrees. An
undirected graph stores each edge in one direction and walks both lists.
"""

from stream.jit.decorators import jit, jit_no_refcount
from stream.storage.table import Int8, Int32, Row, Rows, allocate, release, touch


class Vertex(Row):
    first_out: Int32
    first_in: Int32


class Arc(Row):
    source: Int32
    target: Int32
    next_out: Int32
    next_in: Int32
    previous_out: Int32
    previous_in: Int32
    kind: Int8  # two vertices may be joined by one arc of each kind


@jit
def add_arc(vertices: Rows[Vertex], arcs: Rows[Arc], source: int, target: int, kind: int) -> int:
    index = allocate(arcs)
    arc = arcs[index]
    arc.source, arc.target, arc.kind = source, target, kind
    arc.next_out, arc.next_in = vertices[source].first_out, vertices[target].first_in
    if arc.next_out:
        arcs[arc.next_out].previous_out = index
        touch(arcs, arc.next_out)
    if arc.next_in:
        arcs[arc.next_in].previous_in = index
        touch(arcs, arc.next_in)
    vertices[source].first_out = vertices[target].first_in = index
    touch(vertices, source)
    touch(vertices, target)
    return index


@jit
def remove_arc(vertices: Rows[Vertex], arcs: Rows[Arc], index: int) -> None:
    arc = arcs[index]
    if arc.previous_out:
        arcs[arc.previous_out].next_out = arc.next_out
    else:
        vertices[arc.source].first_out = arc.next_out
    if arc.next_out:
        arcs[arc.next_out].previous_out = arc.previous_out
    for neighbour in (arc.previous_out, arc.next_out):
        touch(arcs, neighbour)
    touch(vertices, arc.source)
    _unlist_in(vertices, arcs, arc)
    release(arcs, index)


@jit_no_refcount
def move_in(vertices: Rows[Vertex], arcs: Rows[Arc], index: int, previous: int) -> None:
    """Move an arc behind `previous` in its target's incoming list, or to the front if that is 0."""
    arc = arcs[index]
    _unlist_in(vertices, arcs, arc)
    arc.previous_in = previous
    if previous:
        arc.next_in, arcs[previous].next_in = arcs[previous].next_in, index
    else:
        arc.next_in, vertices[arc.target].first_in = vertices[arc.target].first_in, index
    if arc.next_in:
        arcs[arc.next_in].previous_in = index
    touch(arcs, index)
    touch(arcs, arc.previous_in)
    touch(arcs, arc.next_in)


@jit_no_refcount
def _unlist_in(vertices: Rows[Vertex], arcs: Rows[Arc], arc: Arc) -> None:
    """Take an arc out of its target's incoming list."""
    if arc.previous_in:
        arcs[arc.previous_in].next_in = arc.next_in
    else:
        vertices[arc.target].first_in = arc.next_in
    if arc.next_in:
        arcs[arc.next_in].previous_in = arc.previous_in
    touch(arcs, arc.previous_in)
    touch(arcs, arc.next_in)
    touch(vertices, arc.target)


@jit
def find_arc(vertices: Rows[Vertex], arcs: Rows[Arc], source: int, target: int, kind: int) -> int:
    """Return the arc of this kind from `source` to `target`, or 0."""
    outgoing, incoming = vertices[source].first_out, vertices[target].first_in
    while outgoing and incoming:
        if arcs[outgoing].target == target and arcs[outgoing].kind == kind:
            return outgoing
        if arcs[incoming].source == source and arcs[incoming].kind == kind:
            return incoming
        outgoing, incoming = arcs[outgoing].next_out, arcs[incoming].next_in
    return 0
