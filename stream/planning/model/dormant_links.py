"""Keeps finished work from slowing down the scheduling of the deliverable that it is in.

Among the finished parts of a deliverable, only the one that began first and the one that finished
last affect its times. The links from the others are *dormant*: they lie at the end of its list of
incoming links, and the scheduler's loops stop at the first of them. A dormant link is woken by
whatever could make it matter again, which is a change to its own source or to one of those two
parts.
"""

from stream.graph.adjacency import move_in
from stream.jit.casts import widen
from stream.jit.decorators import jit_no_refcount
from stream.planning.model.nodes import DELIVERABLE, DONE, FACT
from stream.planning.model.rows import CONTAINS, Link, PlanArrays
from stream.planning.model.rules import first_start
from stream.storage.table import touch

FEWEST_DORMANT = 8  # fewer links from finished parts than this are left awake


@jit_no_refcount
def make_dormant(plan: PlanArrays, index: int) -> None:
    """Make a node's links from finished parts dormant, except for the two that matter."""
    nodes, links = plan.nodes, plan.links
    count = first = last = last_awake = 0
    link = widen(nodes[index].first_in)
    while link and not links[link].dormant:
        if _is_from_finished_part(plan, links[link]):
            count += 1
            source, earliest = nodes[links[link].source], nodes[links[first].source]
            if not first or first_start(plan, source) < first_start(plan, earliest):
                first = link
            if not last or source.end > nodes[links[last].source].end:
                last = link
        link, last_awake = widen(links[link].next_in), link
    if count < FEWEST_DORMANT:
        return
    plan.hierarchy[index].has_dormant = True
    link = widen(nodes[index].first_in)
    while link and not links[link].dormant:
        following = widen(links[link].next_in)
        if link != first and link != last and _is_from_finished_part(plan, links[link]):
            if link != last_awake:
                move_in(nodes, links, link, last_awake)
            links[link].dormant = True
            touch(links, link)
        link = following


@jit_no_refcount
def wake(plan: PlanArrays, link: int) -> None:
    """Wake what may matter again when a link's finished source changes, or the link is removed.

    A dormant link wakes alone. Any other may be one of the two that matter, so it wakes them all.
    """
    nodes, links = plan.nodes, plan.links
    target = nodes[links[link].target]
    hierarchy = plan.hierarchy[target.row]
    if links[link].kind != CONTAINS or not hierarchy.has_dormant:
        return
    if links[link].dormant:
        links[link].dormant = False
        move_in(nodes, links, link, 0)
        return
    hierarchy.has_dormant = False
    index = widen(target.first_in)
    touch(nodes, links[link].target)
    while index:
        links[index].dormant = False
        touch(links, index)
        index = widen(links[index].next_in)


@jit_no_refcount
def _is_from_finished_part(plan: PlanArrays, link: Link) -> bool:
    source = plan.nodes[link.source]
    is_finished = source.kind == DONE or (
        source.kind == DELIVERABLE and plan.hierarchy[source.row].preceded
    )
    return link.kind == CONTAINS and source.basis == FACT and is_finished
