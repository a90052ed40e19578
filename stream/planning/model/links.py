"""Adds and removes links, all or nothing, and describes the cycle when a link is refused.

The sub-activities of a task have copies of its links. `Rewiring` keeps those copies in step, and
`links_in` and `links_out` leave out the links to and from sub-activities.
"""

from collections.abc import Iterator
from itertools import groupby, pairwise, product
from types import TracebackType
from typing import NamedTuple, Self

from stream.graph.acyclic import put_in_order, shortest_path
from stream.graph.adjacency import add_arc, find_arc, remove_arc
from stream.jit.casts import widen
from stream.jit.decorators import jit_entry
from stream.planning.model.dormant_links import wake
from stream.planning.model.nodes import DONE, DUMMY, FACT, TASK, Bookkeeping, Node, Staffing
from stream.planning.model.plan import Plan
from stream.planning.model.rows import SEQUENCE, Link, PlanArrays
from stream.storage.table import Rows, touch
from stream.wire.errors import RejectedError, quoted

_ADDED, _PRESENT, _CYCLE = range(3)
_LONGEST_CYCLE_SHOWN = 24


class End(NamedTuple):
    """A link, as seen from one of its nodes."""

    other: int
    kind: int
    lag: int
    elapsed: bool


class Rewiring:
    """A block of changes to links, which are undone if the block ends in an exception.

    Undoing a removal does not restore the link's lag. So remove a link that has a lag only when
    nothing can fail any more.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._done: list[tuple[bool, int, int, int]] = []  # was it added, source, target, kind

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        if error is not None:
            for added, *link in self._done[::-1]:
                (self.remove if added else self.add)(*link)

    @property
    def changed(self) -> bool:
        return bool(self._done)

    def add(self, source: int, target: int, kind: int) -> None:
        self.plan.links.reserve(1)
        outcome = _add(*self._tables(), source, target, kind)
        if outcome == _CYCLE:
            raise RejectedError("cycle", _describe_cycle(self.plan, source, target))
        if outcome == _ADDED:
            self._done.append((True, source, target, kind))
            for ends in self._copies(source, target):
                self.plan.links.reserve(1)
                _add(*self._tables(), *ends, kind)

    def set_lag(self, source: int, target: int, kind: int, lag: int, elapsed: bool) -> None:
        for ends in [(source, target), *self._copies(source, target)]:
            _set_lag(*self._tables(), *ends, kind, lag, elapsed)

    def remove(self, source: int, target: int, kind: int) -> None:
        if _remove(self.plan.arrays, source, target, kind):
            self._done.append((False, source, target, kind))
            for ends in self._copies(source, target):
                _remove(self.plan.arrays, *ends, kind)

    def remove_all(self, index: int) -> None:
        for link in list(links_in(self.plan, index)):
            self.remove(link.other, index, link.kind)
        for link in list(links_out(self.plan, index)):
            self.remove(index, link.other, link.kind)

    def _tables(self) -> tuple[Rows[Node], Rows[Bookkeeping], Rows[Link]]:
        """Return only the arrays that adding a link needs, since passing each one takes time."""
        return self.plan.nodes.rows, self.plan.nodes.part(Bookkeeping), self.plan.links.rows

    def _copies(self, source: int, target: int) -> list[tuple[int, int]]:
        """Return the ends of the copies that sub-activities have of a link."""
        plan = self.plan
        if not (plan.nodes[source].next_part or plan.nodes[target].next_part):
            return []
        return list(product(plan.parts(source), plan.parts(target)))[1:]


def links_in(plan: Plan, index: int) -> Iterator[End]:
    position = plan.nodes[index].first_in
    while position:
        link = plan.links[position]
        if not plan.nodes[link.source].main_task:
            yield End(link.source, link.kind, link.lag, link.elapsed)
        position = link.next_in


def links_out(plan: Plan, index: int) -> Iterator[End]:
    position = plan.nodes[index].first_out
    while position:
        link = plan.links[position]
        if not plan.nodes[link.target].main_task:
            yield End(link.target, link.kind, link.lag, link.elapsed)
        position = link.next_out


def id_of(plan: Plan, index: int) -> str:
    """Return the id of a task or deliverable, given its node, a dummy node or a sub-activity."""
    node = plan.nodes[index]
    return plan.item_ids[node.parent if node.kind == DUMMY else node.main_task or index]


def _describe_cycle(plan: Plan, source: int, target: int) -> str:
    main_tasks = plan.nodes.column(Staffing.main_task)
    path = shortest_path(
        plan.nodes.rows, plan.nodes.part(Bookkeeping), plan.links.rows, target, source, main_tasks
    ).tolist()
    names = [name for name, _ in groupby(id_of(plan, index) for index in [source, *path])]
    waiter, awaited = id_of(plan, target), id_of(plan, source)
    if len(names) == 1:
        return f"{quoted(waiter)} cannot wait for itself: {waiter} → {waiter} would be a cycle"
    if len(names) > _LONGEST_CYCLE_SHOWN:
        half = _LONGEST_CYCLE_SHOWN // 2
        names[half:-half] = [f"({len(names) - 2 * half} more)"]
    cycle = f"{' → '.join(names)} would be a cycle{_hint(plan, path)}"
    return f"{quoted(waiter)} cannot wait for {quoted(awaited)}: {cycle}"


def _hint(plan: Plan, path: list[int]) -> str:
    """Explain a step of a cycle that comes from the order of a sequential deliverable.

    Nobody declared such a link. There is no hint if a summary deliverable would have the cycle too.
    """
    passed = set(path)
    for before, after in pairwise(path):
        node = plan.nodes[after]
        is_in_sequence = (before, SEQUENCE) in (link[:2] for link in links_in(plan, after))
        parent_nodes = node.parent, plan.nodes[node.parent].start_node
        if node.kind in (TASK, DONE) and is_in_sequence and passed.isdisjoint(parent_nodes):
            return (
                f" (the tasks of {quoted(plan.item_ids[node.parent])} run in the order they "
                'joined, unless "sequential" is false)'
            )
    return ""


@jit_entry
def _add(
    nodes: Rows[Node],
    bookkeeping: Rows[Bookkeeping],
    links: Rows[Link],
    source: int,
    target: int,
    kind: int,
) -> int:
    if find_arc(nodes, links, source, target, kind):
        return _PRESENT
    if not put_in_order(nodes, bookkeeping, links, source, target):
        return _CYCLE
    add_arc(nodes, links, source, target, kind)
    bookkeeping[source].dirty = bookkeeping[target].dirty = True
    return _ADDED


@jit_entry
def _set_lag(
    nodes: Rows[Node],
    bookkeeping: Rows[Bookkeeping],
    links: Rows[Link],
    source: int,
    target: int,
    kind: int,
    lag: int,
    elapsed: bool,
) -> None:
    index = find_arc(nodes, links, source, target, kind)
    if (links[index].lag, links[index].elapsed) != (lag, elapsed):
        links[index].lag, links[index].elapsed = lag, elapsed
        bookkeeping[source].dirty = bookkeeping[target].dirty = True
        touch(links, index)
        touch(nodes, source)
        touch(nodes, target)


@jit_entry
def _remove(plan: PlanArrays, source: int, target: int, kind: int) -> bool:
    nodes, links, bookkeeping = plan.nodes, plan.links, plan.bookkeeping
    link = find_arc(nodes, links, source, target, kind)
    if link:
        if nodes[source].basis == FACT and nodes[source].kind != DUMMY:
            wake(plan, widen(link))
        remove_arc(nodes, links, link)
        bookkeeping[source].dirty = bookkeeping[target].dirty = True
        bookkeeping[target].may_split = True
    return link != 0
