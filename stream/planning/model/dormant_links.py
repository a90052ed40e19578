"""Keeps finished work from slowing down the deliverable that it is in.

Of all the finished parts of a deliverable, only the one that began first and the one that finished
last bear on its times. The links from the others are *dormant*: they lie at the end of its list of
incoming links, where the scheduler's loops stop. Whatever could make one of them matter again wakes
it: a change to its own source, or to one of those two.
"""

from stream.graph.adjacency import move_in
from stream.jit.decorators import light
from stream.planning.model.rows import CONTAINS, DELIVERABLE, DONE, FACT, Link, Node, first_start
from stream.storage.table import Rows, touch

FEWEST_DORMANT = 8  # with fewer finished parts awake, they are left as they are


@light
def make_dormant(nodes: Rows[Node], links: Rows[Link], index: int) -> None:
    """Make a node's links from finished parts dormant, but for the two that matter."""
    count = first = last = last_awake = 0
    link = nodes[index].first_in + 0
    while link and not links[link].dormant:
        if _is_from_finished_part(nodes, links[link]):
            source, count = nodes[links[link].source], count + 1
            if not first or first_start(source) < first_start(nodes[links[first].source]):
                first = link
            if not last or source.end > nodes[links[last].source].end:
                last = link
        link, last_awake = links[link].next_in + 0, link
    if count < FEWEST_DORMANT:
        return
    nodes[index].has_dormant, link = True, nodes[index].first_in + 0
    while link and not links[link].dormant:
        following = links[link].next_in + 0
        if link != first and link != last and _is_from_finished_part(nodes, links[link]):
            if link != last_awake:
                move_in(nodes, links, link, last_awake)
            links[link].dormant = True
            touch(links, link)
        link = following


@light
def wake(nodes: Rows[Node], links: Rows[Link], link: int) -> None:
    """Take account of a link from finished work whose source changes, or that is to be removed."""
    target = nodes[links[link].target]
    if links[link].kind != CONTAINS or not target.has_dormant:
        return
    if links[link].dormant:
        links[link].dormant = False
        move_in(nodes, links, link, 0)
        return
    target.has_dormant, index = False, target.first_in + 0
    touch(nodes, links[link].target)
    while index:
        links[index].dormant = False
        touch(links, index)
        index = links[index].next_in + 0


@light
def _is_from_finished_part(nodes: Rows[Node], link: Link) -> bool:
    source = nodes[link.source]
    is_finished = source.kind == DONE or (source.kind == DELIVERABLE and source.preceded)
    return link.kind == CONTAINS and source.basis == FACT and is_finished
