"""Union-find whose sets can be listed.

Union by size keeps `find` at O(log n). Paths are not compressed, so looking something up changes
no row and adds nothing to a commit. A circular list through each set lists it in O(size).
"""

import numpy as np

from stream.jit.decorators import jit_entry, jit_no_refcount
from stream.storage.table import Fields, Indices, Int32, Row, Rows, touch


class Member(Fields):
    leader: Int32  # its parent in the tree; a root is its own leader
    ring: Int32  # the next member of the set
    size: Int32  # the size of the set; it is valid only at the root


@jit_no_refcount
def find(members: Rows[Member], index: int) -> int:
    while members[index].leader != index:
        index = members[index].leader
    return index


@jit_no_refcount
def union(rows: Rows[Row], members: Rows[Member], first: int, second: int) -> tuple[int, int]:
    """Join the sets of two different roots. Returns the root that stays, and the other.

    `rows` is the first part of the table that `members` belongs to, which lists the changes.
    """
    if members[first].size < members[second].size:
        first, second = second, first
    root, child = members[first], members[second]
    child.leader = first
    root.size += child.size
    root.ring, child.ring = child.ring, root.ring
    touch(rows, first)
    touch(rows, second)
    return first, second


@jit_entry
def roots_of(members: Rows[Member], indices: Indices) -> Indices:
    roots = np.empty(len(indices), np.int64)
    for position in range(len(indices)):
        roots[position] = find(members, indices[position])
    return roots


@jit_entry
def members_of(members: Rows[Member], roots: Indices) -> Indices:
    """Return the members of the sets with these roots: set by set, each in ring order."""
    count = 0
    for root in roots:
        count += members[root].size
    found, count = np.empty(count, np.int64), 0
    for index in roots:
        for _ in range(members[index].size):
            found[count], index = index, members[index].ring
            count += 1
    return found
